"""The turning points: those given, moved to where f turns, and those that are found."""

import math
from dataclasses import replace

import numpy as np

from .._core.errors import NotMonotoneError, not_finite
from .._core.floats import Floats, Indices, Mask, distinct, ragged
from .._core.monotone import Noise, not_monotone
from .._core.run import Run, Steps
from .extrema import NO_EXTREMA, Extrema, as_points, find_extrema, locate

# A ladder on each side of a given point has a rung every four binades, down to the next double.
# Many points get short ladders: a turn that those miss shows later, as a contradiction.
_MOST_RUNGS, _ALL_RUNGS, _LEAST_RUNGS = 32, 2048, 3
# A turn that weighs under this share of the heaviest waits, since it may be noise in a far tail.
_LIGHT = 2.0**-30
# While new turns keep appearing, each bracket gets only this many rounds.
_TRIAL_ROUNDS = 2
# A turn within this share of a given point's reach belongs to that point.
_BESIDE = 2.0**-12


def check_given(run: Run, lo: float, hi: float) -> Steps[None]:
    """Look on both sides of each given point. A turn nearby shows on a geometric ladder."""
    given = run.given = run.given[(run.given > lo) & (run.given < hi)]
    if not given.size:
        return
    on_support = run.measure.snap(given, hi) == given
    regular = np.ones(given.size, dtype=bool)
    regular[on_support] = np.isfinite((yield from run.look(given[on_support])))
    rungs = min(run.remaining // (8 * (given.size + 2)), _MOST_RUNGS)
    rungs = min(rungs, max(_ALL_RUNGS // given.size, _LEAST_RUNGS))
    points, reaches = given[regular], _reaches(given, lo, hi)[:, regular]
    ladders = [
        _ladders(run, points, reach, limit, rungs)
        for reach, limit in zip(reaches, (lo, hi), strict=True)
    ]
    x = np.concatenate(ladders)
    yield from run.look(x[(x >= lo) & (x <= hi)])
    near = np.nextafter(points, -math.inf), np.nextafter(points, math.inf)
    spans = np.column_stack([np.minimum(points - reaches[0], near[0]), *near, points + reaches[1]])
    yield from find_turns(run, np.clip(spans, lo, hi).reshape(-1, 2), lo, hi, whole=False)


def _reaches(given: Floats, lo: float, hi: float) -> Floats:
    """Return how far each point may move down and up: a quarter of the way to its neighbours."""
    gaps = np.diff(np.concatenate([[lo], given, [hi]]) / 4)
    reaches = np.array([gaps[:-1], gaps[1:]])
    return np.where(np.isfinite(reaches), reaches, np.maximum(np.abs(given), 1.0))


def _ladders(run: Run, points: Floats, reaches: Floats, limit: float, rungs: int) -> Floats:
    """Return points from the next double out to each reach, on the side of the limit."""
    adjacent = np.abs(np.nextafter(points, limit) - points)
    nearest = np.maximum(adjacent, np.where(points == 0, reaches * 2.0**-56, 0.0))
    binades = np.maximum(np.log2(reaches) - np.log2(nearest), 0.0)
    counts = np.minimum(np.ceil(binades / 4), rungs).astype(np.intp)
    owners, numbers, _ = ragged(np.zeros_like(counts), counts)
    distances = reaches[owners] * 2.0 ** -(binades[owners] * numbers / counts[owners])
    owners, distances = np.append(np.arange(points.size), owners), np.append(adjacent, distances)
    x = run.measure.snap(points[owners] + np.copysign(distances, limit - points[owners]), limit)
    return x[np.abs(x - points[owners]) <= 1.001 * np.maximum(reaches, adjacent)[owners]]


def find_turns(run: Run, spans: Floats, lo: float, hi: float, whole: bool = True) -> Steps[bool]:
    """Turn the contradictions within some spans into turning points. Say whether there were any.

    `whole` says that the spans cover the range, and not just the sides of the given points.
    """
    allowed = run.settings.turns - run.found.size
    # A jump against f's direction is a peak and a valley, but only one turning point.
    most, count, failures = 2 * (allowed + run.given.size), 0, np.empty(0)
    while True:
        x, y, starts = _values_in(run, spans)
        if not (finite := np.isfinite(y)).all():
            failures = _isolated(x, y, finite) if whole else failures
            x, y, starts = x[finite], y[finite], np.append(0, finite.cumsum())[starts]
        if x.size < 3 or failures.size:
            extrema, directions = NO_EXTREMA, np.zeros((starts.size, 2))
            break
        noise = _noise(run, x, y, whole)
        extrema, directions = find_extrema(x, y, starts, noise, most)
        if len(extrema) > most:
            raise _too_many(run, x, y, extrema)
        weights = extrema.prominence * run.measure.mass(extrema.x[:, 0], extrema.x[:, 2])
        if len(extrema) <= count:
            break
        count = len(extrema)
        heavy = ~(weights < _LIGHT * weights.max()) | (not whole)
        yield from locate(run, extrema[heavy], _TRIAL_ROUNDS)
    if not (len(extrema) or failures.size):
        return False
    turns = failures
    if len(extrema):
        turns = yield from as_points(run, (yield from locate(run, extrema)))
    idle = _idle(run, x, y, starts, spans, directions)
    given, turns = _move_given(run.given, idle, turns, lo, hi)
    if turns.size > allowed:
        raise _too_many(run, x, y, extrema)
    before = run.corners
    run.given, run.found = given, distinct(np.append(run.found, turns))
    return not np.array_equal(before, run.corners)


def _values_in(run: Run, spans: Floats) -> tuple[Floats, Floats, Indices]:
    """Return the known values in the spans, one span after another, and where each starts."""
    known = run.known
    first, last = known.x.searchsorted(spans[:, 0]), known.x.searchsorted(spans[:, 1], "right")
    _, rows, starts = ragged(first, np.maximum(last - first, 0))
    return known.x[rows], known.y[rows], starts


def _isolated(x: Floats, y: Floats, finite: Mask) -> Floats:
    """Return the points with no value. Each is a singularity, unless its neighbour fails too."""
    if (stretch := ~(finite[:-1] | finite[1:])).any():
        raise not_finite(x[:-1][stretch][0], y[:-1][stretch][0])
    return x[~finite]


def _noise(run: Run, x: Floats, y: Floats, whole: bool) -> Noise:
    """Return what the cover excuses or, before there is one, no less than it will."""
    if whole:
        return replace(run.tolerated, ulp=run.ulp)
    sizes = np.abs(y)
    least = float(run.measure.mass(x[:-1], x[1:]) @ np.minimum(sizes[:-1], sizes[1:]))
    noise = run.noise(max(sizes[0], sizes[-1]))
    excusable = run.settings.excusable(least, one_sign=True)
    return replace(noise, relative=max(noise.relative, excusable))


def _idle(
    run: Run, x: Floats, y: Floats, starts: Indices, spans: Floats, directions: Floats
) -> Mask:
    """Say which given points f passes without turning, or jumping back."""
    after = np.clip(spans[:, 0].searchsorted(run.given, "right"), 1, max(starts.size - 1, 1))
    if starts.size < 2 or x.size < 2:
        return np.zeros(run.given.size, dtype=bool)
    rows = np.clip(starts[after], 1, x.size - 1)
    step = y[rows] - y[rows - 1]
    step[np.abs(step) <= run.tolerated.relative_limit(np.abs(y[rows])) + 2 * run.settings.noise] = 0
    signs = np.array([directions[after - 1, 1], np.sign(step), directions[after, 0]])
    values, known = run.known.find(run.given)
    return np.asarray((signs.max(axis=0) * signs.min(axis=0) >= 0) & (np.isfinite(values) | ~known))


def _move_given(
    given: Floats, idle: Mask, turns: Floats, lo: float, hi: float
) -> tuple[Floats, Floats]:
    """Move idle points to the nearest turn within reach. Return them, and the turns left over."""
    if not given.size:
        return given, turns
    reaches, padded = _reaches(given, lo, hi), np.concatenate([[-math.inf], turns, [math.inf]])
    above = padded.searchsorted(given)
    distances = np.array([given - padded[above - 1], padded[above] - given])
    distances[distances > reaches] = math.inf
    nearest, rows = distances.min(axis=0), above - 1 + distances.argmin(axis=0)
    moved = idle & np.isfinite(nearest)
    # A point just past a jump is a turn itself, and then needs a second one at the jump.
    joined = ~idle & (nearest <= _BESIDE * reaches.min(axis=0))
    points = distinct(np.append(np.where(moved, padded[rows], given), padded[rows[joined]]))
    return points, np.delete(turns, rows[moved | joined] - 1)


def _too_many(run: Run, x: Floats, y: Floats, extrema: Extrema) -> NotMonotoneError:
    if not (len(extrema) and run.corners.size):
        return not_monotone(x, y, run.settings.turns)
    # The witness is the turn that stands out most, on the scale of the whole table.
    row = int(extrema.prominence.argmax())
    corners = np.concatenate([[-math.inf], run.corners, [math.inf]])
    piece = int(corners.searchsorted(extrema.x[row, 1]))
    inside = (x > corners[piece - 1]) & (x < corners[piece])
    return not_monotone(x[inside], y[inside], run.settings.turns, float(np.ptp(y)))
