"""Finding where a table of values turns, and closing in on those places in shared batches."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import TINY, Floats, Indices, Mask, distinct, rank, unrank
from ..._core.records import BaseMeasure, Ledger, Noise, Steps

# The quarters of a box at which a round of climbing adds points.
_STEPS = np.array([1.0, 2.0, 3.0])
# The doubles are dense towards 0, so a box that ends there gets its points at these shares of its
# width.
_TOWARDS_ZERO = np.array([2.0**-40, 2.0**-8, 0.25])
# Values within this many ulps of the best one are level with it, and form a plateau.
_PLATEAU_ULPS = 16
# A climb may end once this many of a round's nine points are within `_PLATEAU_ULPS` of the best
# value, since the top is then level. Waiting for more would cost another round at every turn.
_PLATEAU_POINTS = 4
# A jump is pure if every value beside it is at its upper or its lower level, to within this share
# of its height. A pure jump against f's direction counts as one turning point, and not as two.
_PURE_JUMP = 2.0**-20
# A top is levelling off once its prominence is under this share of the largest that it has had. On
# the foot of a narrow peak the prominence still grows, so the climb goes on.
_LEVELLING = 1 / 4
# This many turns in a row may be a wave, and not separate peaks.
WAVE_TURNS = 6
# Beside an integrable pole, abs(f) falls from one double to the next by more than this share, and
# by less than a half. That tells a pole behind a guard from a smooth top and from a jump.
_POLE_STEP = 1e-3
# The number of turns that are climbed before some disorder is judged, the most prominent first.
# Often only the foot of a narrow peak has been seen, which by itself is too low to matter.
_CLIMBED = 4
# The scan for the most prominent turns stops after this many, since noise turns at most points.
_MOST_SCANNED = 4096
# The most rounds in a climb. Each leaves about a quarter of a bracket, or of the 2 ** 64 doubles in
# it, so these are enough to reach adjacent doubles.
_MOST_ROUNDS = 80


@dataclass(frozen=True)
class Extrema:
    """Peaks (sign 1) and valleys (sign -1). Each has three points, of which the middle is best."""

    x: Floats
    y: Floats
    signs: Floats

    def __len__(self) -> int:
        return self.signs.size

    def __getitem__(self, rows: Indices | Mask) -> "Extrema":
        return Extrema(self.x[rows], self.y[rows], self.signs[rows])

    @property
    def prominence(self) -> Floats:
        """How far each stands out from its neighbours."""
        return np.asarray(np.abs(self.y[:, 1:2] - self.y).max(axis=1))

    def areas(self, measure: BaseMeasure) -> Floats:
        """Return the prominence of each times the mass of its bracket."""
        return self.prominence * measure.mass(self.x[:, 0], self.x[:, 2])


NO_EXTREMA = Extrema(np.empty((0, 3)), np.empty((0, 3)), np.empty(0))


def find_extrema(
    x: Floats, y: Floats, starts: Indices, noise: Noise, most: float = math.inf
) -> tuple[Extrema, Floats]:
    """Return the turns that noise cannot explain, within the segments that begin at `starts`.

    Also return each segment's first and last direction. The search stops after `most` turns.
    """
    # Only the ends of segments and of strictly monotone runs can matter.
    steps = np.sign(y[1:] - y[:-1])
    is_end_of_run = np.ones(x.size, dtype=bool)
    is_end_of_run[1:-1] = steps[1:] != steps[:-1]
    is_end_of_run[starts[starts < x.size]] = is_end_of_run[starts[starts > 0] - 1] = True
    rows = is_end_of_run.nonzero()[0]
    values, bounds = y[rows].tolist(), [*rows.searchsorted(starts).tolist(), rows.size]
    relative, absolute = max(noise.relative, 8 * noise.ulp), noise.absolute_limit
    found: list[int] = []
    signs: list[float] = []
    directions = np.zeros((starts.size, 2))
    for segment in range(starts.size):
        direction, high, low = 0.0, bounds[segment], bounds[segment]
        for row in range(bounds[segment] + 1, bounds[segment + 1]):
            value = values[row]
            high, low = row if value > values[high] else high, row if value < values[low] else low
            for sign, best in ((1.0, high), (-1.0, low)):
                setback = sign * (values[best] - value) - 2 * noise.stated
                if direction == -sign or setback <= absolute:
                    continue
                if setback > relative * max(abs(value), abs(values[best])) + 8 * TINY:
                    if direction:
                        found.append(best)
                        signs.append(sign)
                    else:
                        directions[segment, 0] = -sign
                    direction, high, low = -sign, row, row
                    break
            if len(found) > most:
                break
        directions[segment, 1] = direction
    if not found:
        return NO_EXTREMA, directions
    first = rows.take(found)
    # A plateau's bracket reaches to the first different value on each side.
    changes = steps.nonzero()[0]
    last = changes.take(changes.searchsorted(first), mode="clip")
    around = np.array([first - 1, (first + last) // 2, last + 1]).T
    return Extrema(x.take(around), y.take(around), np.array(signs)), directions


def most_prominent(x: Floats, y: Floats, starts: Indices, noise: Noise) -> Extrema:
    """Return the few turns that stand out most. The arguments are those of `find_extrema`."""
    extrema = find_extrema(x, y, starts, noise, _MOST_SCANNED)[0]
    return extrema[np.argsort(-extrema.prominence)[:_CLIMBED]]


def locate(
    ledger: Ledger, extrema: Extrema, rounds: int = _MOST_ROUNDS, small: float = 0.0
) -> Steps[Extrema]:
    """Climb each extremum until its top is level, has no point inside, or has no value.

    A climb also ends once the bracket's area is `small` and the top has begun to level off, as a
    pole never does.
    """
    x, y, signs = extrema.x.copy(), extrema.y.copy(), extrema.signs[:, None]
    rows, highest = np.arange(len(extrema)), extrema.prominence
    for _ in range(rounds):
        if not rows.size:
            break
        old = x[rows]
        new = _points_inside(old[:, :2].ravel(), old[:, 1:].ravel())
        new = ledger.problem.measure.snap(new.ravel(), math.inf).reshape(-1, 6)
        points = np.sort(np.hstack([old, np.clip(new, old[:, :1], old[:, 2:])]))
        values = (yield from ledger.look(points.ravel())).reshape(points.shape)
        heights = np.where(np.isfinite(values), signs[rows] * values, math.inf)
        top = heights.max(axis=1, keepdims=True)
        level = heights >= top - _PLATEAU_ULPS * ledger.ulp * np.abs(top) - ledger.problem.noise
        level = np.where(np.isinf(top), heights == top, level)
        each, end = np.arange(rows.size), points.shape[1] - 1
        first, last = level.argmax(axis=1), end - level[:, ::-1].argmax(axis=1)
        middle = (first + last) // 2
        best = np.where(level[each, middle], middle, heights.argmax(axis=1))
        around = np.column_stack([np.maximum(first - 1, 0), best, np.minimum(last + 1, end)])
        x[rows], y[rows] = points[each[:, None], around], values[each[:, None], around]
        plateau, width = points[each, last] - points[each, first], x[rows, 2] - x[rows, 0]
        flat = (last - first + 1 >= _PLATEAU_POINTS) & (4 * plateau >= width)
        done = flat | np.isinf(top[:, 0]) | (x[rows] == old).all(axis=1)
        if small:
            now = Extrema(x[rows], y[rows], extrema.signs[rows])
            highest[rows] = np.maximum(highest[rows], now.prominence)
            levelling = now.prominence <= _LEVELLING * highest[rows]
            done |= levelling & (now.areas(ledger.problem.measure) <= small)
        rows = rows[~done]
    return Extrema(x, y, extrema.signs)


def as_points(ledger: Ledger, extrema: Extrema) -> Steps[Floats]:
    """Return the turning points. A peak and a valley with only a jump between need just one."""
    x, y = extrema.x, extrema.y
    # 1. Pair the neighbours that may have only a jump between them.
    drops = np.abs(np.diff(y[:, 1]))
    pairs = np.abs(y[:-1, 2] - y[1:, 1]) <= _PURE_JUMP * drops
    pairs &= np.diff(extrema.signs) != 0
    rows = pairs.nonzero()[0]
    # Between two jumps in a row, the middle extremum can pair with only one neighbour.
    run_start = np.maximum.accumulate(np.where(np.diff(rows, prepend=-2) == 1, 0, rows))
    rows = rows[(rows - run_start) % 2 == 0]
    # 2. Narrow each jump to adjacent doubles, for as long as it looks pure.
    ends, levels = x[rows, 1:], np.column_stack([y[rows, 1], y[rows + 1, 1]])
    going, pure = np.arange(rows.size), np.ones(rows.size, dtype=bool)
    while going.size:
        old = ends[going]
        new = ledger.problem.measure.snap(
            _points_inside(old[:, 0], old[:, 1]).ravel(), math.inf
        ).reshape(-1, 3)
        points = np.sort(np.hstack([old, np.clip(new, old[:, :1], old[:, 1:])]))
        values = (yield from ledger.look(points.ravel())).reshape(points.shape)
        shares = (values - levels[going, :1]) / np.diff(levels[going])
        pure[going] = (np.minimum(np.abs(shares), np.abs(1 - shares)) <= _PURE_JUMP).all(axis=1)
        after = np.maximum((shares > 0.5).argmax(axis=1), 1)[:, None]
        ends[going] = np.take_along_axis(points, after + np.array([-1, 0]), axis=1)
        going = going[pure[going] & (ends[going] != old).any(axis=1)]
    turns = _tops(extrema)
    turns[rows[pure]] = turns[rows[pure] + 1] = ends[pure, 0]
    return distinct(turns)


def _tops(extrema: Extrema) -> Floats:
    """Return the best point of each extremum.

    A guard such as `0 if x == c else ...` puts the best point one double from a pole. Then c is
    returned.
    """
    x, sizes = extrema.x, np.abs(extrema.y)
    tops, sides = x[:, 1].copy(), x[:, ::2].T
    adjacent = (np.nextafter(tops, sides) == sides).all(axis=0)
    for guard, flank in ((0, 2), (2, 0)):
        fall = 1 - sizes[:, flank] / sizes[:, 1]
        steep = (fall > _POLE_STEP) & (fall < 1 / 2)
        guarded = adjacent & steep & (sizes[:, guard] < sizes[:, flank])
        tops[guarded] = x[guarded, guard]
    return tops


def _points_inside(lo: Floats, hi: Floats) -> Floats:
    """Return three points in each box: evenly spaced, or geometric over many binades."""
    # In a box of a few doubles this is exact, and so passes over none: a pole may lie on any.
    new: Floats = lo[:, None] + (hi / 4 - lo / 4)[:, None] * _STEPS
    small, large = np.minimum(np.abs(lo), np.abs(hi)), np.maximum(np.abs(lo), np.abs(hi))
    wide = (large > 64 * small) & (small > 0) & ((lo > 0) | (hi < 0))
    if np.count_nonzero(wide):
        first, last = rank(lo[wide]), rank(hi[wide])
        steps = np.outer((last - first) // 4, [1, 2, 3])
        new[wide] = unrank((first[:, None] + steps).astype(np.int64))
    if np.count_nonzero(at_zero := small == 0):
        far = (lo + hi)[at_zero, None]
        nearest = np.abs(far) < 2.0**-100  # so near that f is taken to turn at 0 itself
        new[at_zero] = np.where(nearest, np.copysign(TINY, far), far * _TOWARDS_ZERO)
    across = (lo < 0) & (hi > 0)
    new[across, np.abs(new[across]).argmin(axis=1)] = 0.0
    return new
