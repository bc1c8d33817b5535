"""The first boxes: the ends, the turning points, and the walks to the open ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.cover import Cover
from .._core.errors import not_finite
from .._core.floats import HUGE, Floats, Mask, distinct, dot, ragged
from .._core.measure import LEBESGUE
from .._core.run import Run, Steps
from .._core.table import Table
from .ends import approach, closed_end
from .turning import check_given

# Beside a limit at 0, f is asked this far away, since a subnormal would underflow to 0 inside it.
_BESIDE_ZERO = 2.0**-960
# f is asked at these multiples of the gap to the next double, to see whether it has a pole.
_NEAR = np.array([1.0, 16.0, 256.0])
# A value at a corner is kept if it is within this many times the rest of f: it then does no harm.
_LONE = 16


@dataclass(frozen=True)
class _Side:
    """One end of a piece: the corner, and the nearest point to it with a value, or NaN if open."""

    corner: float
    inner: float

    @property
    def is_open(self) -> bool:
        return math.isnan(self.inner)


def limits(run: Run) -> tuple[float, float]:
    """Return the limits, drawn in to the measure's support. They cross if none is between."""
    lo, hi, snap = run.settings.lo, run.settings.hi, run.measure.snap
    if run.measure is LEBESGUE or lo == hi:
        return lo, hi
    return float(snap(np.array([lo]), hi)[0]), float(snap(np.array([hi]), lo)[0])


def survey(run: Run, distrust_ends: bool = False) -> Steps[None]:
    """Give the run its first cover, from what it knows and as few new values as will do.

    With `distrust_ends`, the values at the two limits are not taken to continue f.
    """
    lo, hi = limits(run)
    if lo > hi or (lo == hi and not (math.isfinite(lo) and run.measure.atom(np.array([lo]))[0])):
        run.surveyed = True
        return
    at_limits = yield from run.look(np.array([end for end in (lo, hi) if math.isfinite(end)]))
    if not run.given_checked:
        yield from check_given(run, lo, hi)
        run.given_checked = True
    if math.isinf(lo) and math.isinf(hi) and run.measure is LEBESGUE and not run.corners.size:
        run.given = np.zeros(int(not math.isfinite((yield from run.look_at(0.0)))))
    corners = np.concatenate([[lo], run.corners, [hi]])
    closed = corners.size == at_limits.size == np.count_nonzero(np.isfinite(at_limits))
    if closed and not (distrust_ends or run.overflows or math.isinf(hi - lo)):
        run.spans = corners[None]
        x, y = run.known.x, run.known.y
        rows = slice(x.searchsorted(lo), x.searchsorted(hi, "right"))
        scale = max(map(abs, at_limits.tolist()))
        run.adopt(_cover(run, x[rows], y[rows], np.empty(0), np.empty(0), scale))
    else:
        inner = yield from _inner_points(run, corners, distrust_ends)
        run.spans, typical = inner.copy(), inner.ravel().tolist()
        hard = np.isinf(inner[:, 1] - inner[:, 0]) | np.isnan(inner).any(axis=1)
        if run.overflows:
            hard |= (run.known.find(inner)[0] == 0).any(axis=1)
        for row in hard.nonzero()[0].tolist():
            left, right = map(_Side, corners[row : row + 2].tolist(), inner[row].tolist())
            run.spans[row], anchor = yield from _span(run, left, right)
            typical.append(anchor)
        run.adopt(_assemble(run, corners, inner, np.array(typical)))
    run.surveyed = True


def _inner_points(run: Run, corners: Floats, distrust_ends: bool) -> Steps[Floats]:
    """Return, for both ends of each piece, the nearest point with a value that continues f.

    It is NaN where the piece is open. f may jump at a turning point, so that is the next double.
    """
    measure = run.measure
    at = np.column_stack([corners[:-1], corners[1:]])
    toward, inner = at[:, ::-1], np.where(np.isfinite(at), at, math.nan)

    def snapped(x: Floats) -> Floats:
        return np.column_stack([measure.snap(x[:, 0], math.inf), measure.snap(x[:, 1], -math.inf)])

    asked = np.isfinite(at) & (snapped(at) == at)
    values = yield from run.look(at[asked])
    if not (finite := np.isfinite(values)).all():
        if (weighty := ~finite & (measure.atom(at[asked]) > 0)).any():
            raise not_finite(at[asked][weighty][0], values[weighty][0])
        inner[asked] = np.where(finite, at[asked], math.nan)
    is_limit = np.zeros(at.shape, dtype=bool)
    is_limit[0, 0] = is_limit[-1, 1] = True
    one_sided = (distrust_ends | ~is_limit) & ~np.isnan(inner)
    if not one_sided.any():
        return inner

    steps = np.nextafter(at, toward) - at
    limit_at_zero = (at == 0) & is_limit & (np.abs(toward) > 1e-200)
    steps = np.where(limit_at_zero, np.sign(steps) * _BESIDE_ZERO, steps)
    beside, room = snapped(at + steps), np.abs(toward - at)
    one_sided &= np.abs(beside - at) < room
    values = yield from run.look(beside[one_sided])
    inner[one_sided] = np.where(np.isfinite(values), beside[one_sided], math.nan)
    # A guard such as `0 if x == c else ...` can hide a singularity.
    guarded = one_sided & (inner == at + steps) & (_NEAR[-1] * np.abs(steps) < room)
    if run.remaining > 16 + 2 * np.count_nonzero(guarded):
        near = at[guarded, None] + steps[guarded, None] * _NEAR
        sizes = np.abs((yield from run.look(near.ravel()))).reshape(near.shape).T
        growth = sizes[:-1] - sizes[1:]
        singular = (growth[0] >= 0.99 * growth[1]) & (growth[1] > 1e-3 * sizes[2])
        inner[guarded] = np.where(singular, math.nan, inner[guarded])
    return inner


def _span(run: Run, left: _Side, right: _Side) -> Steps[tuple[list[float], float]]:
    """Return the range that boxes can cover in a piece, and a point where f is of typical size."""
    if left.is_open or right.is_open:
        run.open_ended = True
        anchor = yield from _anchor(run, left, right)
    else:
        anchor = left.inner
        if math.isinf(right.inner - left.inner) and run.remaining:
            yield from run.look_at(left.inner / 2 + right.inner / 2)  # so that widths are finite
    reached = []
    for side, other in ((left, right), (right, left)):
        if side.is_open:
            reach = yield from approach(run, anchor, side.corner, _stride(run, anchor, side, other))
            if reach.last != anchor:
                run.walks[reach.last] = anchor, side.corner
        else:
            reach = yield from closed_end(run, anchor if other.is_open else other.inner, side.inner)
        if reach.beyond.end is not None:
            run.remainders[reach.last] = reach.beyond
            run.beyond += reach.beyond
        reached.append(reach.last)
    return reached, anchor


def _median(run: Run, start: float, stop: float) -> float | None:
    """Return the measure's median between two points, if it has one there."""
    lo, hi = sorted((start, stop))
    if run.measure is LEBESGUE or not run.measure.mass_of(lo, hi) > 0:
        return None
    median = float(run.measure.median(np.array([lo]), np.array([hi]))[0])
    return median if lo < median < hi else None


def _stride(run: Run, anchor: float, side: _Side, other: _Side) -> float:
    """Return the natural first step from the anchor towards a side."""
    if (median := _median(run, anchor, side.corner)) is not None:
        return abs(median - anchor)
    travelled = abs(anchor - other.corner)
    return travelled if other.is_open and math.isfinite(travelled) else 1.0


def _anchor(run: Run, left: _Side, right: _Side) -> Steps[float]:
    """Return a point of a piece with an open side at which f has a value."""
    median = _median(run, left.corner, right.corner)
    if median is not None and math.isfinite((yield from run.look_at(median))):
        return median
    for side in (left, right):
        if not side.is_open:
            return side.inner
    # Both sides are open, so nothing tells the scale of f. Scan for where most of it lies.
    origin, far = sorted((left.corner, right.corner), key=abs)
    if math.isinf(origin):
        if run.measure is LEBESGUE:
            return 0.0
        raise not_finite(median or 0.0, math.nan)
    reach = min(abs(far / 2 - origin / 2), HUGE / 2)
    start = reach if math.isfinite(far) else max(abs(origin), 1.0)
    for binades in (np.arange(-64, 65, 4), np.arange(-1024, 1025, 32)):
        by_size = binades[np.argsort(np.abs(binades), kind="stable")]
        distances = start * 2.0 ** by_size.astype(float)
        distances = distances[distances <= reach][: max(run.remaining // 8, 1)]
        x = origin + np.copysign(distances, far - origin)
        x = x[(x != origin) & (x != far)]
        y = yield from run.look(x)
        weights = np.where(np.isfinite(y), np.abs(y) * np.abs(x - origin), -1.0)
        if weights.max(initial=0.0) > 0:
            break
    if not np.isfinite(y).any():
        raise not_finite(*((x[0], y[0]) if x.size else (origin, math.nan)))
    # Of the points near the best, the one nearest the start leaves room on both sides.
    return float(x[(weights >= min(weights.max(), HUGE) / 4).argmax()])


def _assemble(run: Run, corners: Floats, inner: Floats, typical: Floats) -> Cover:
    """Build the cover from every known value that lies in a span or at a corner."""
    known, spans = run.known, run.spans
    first, last = known.x.searchsorted(spans[:, 0]), known.x.searchsorted(spans[:, 1], "right")
    inside = np.zeros(known.x.size, dtype=bool)
    inside[ragged(first, np.maximum(last - first, 0))[1]] = True
    # A corner counts if it has mass, or if a piece comes up to it.
    values, found = known.find(corners)
    reached = spans == inner
    closed = np.append(reached[:, 0], False) | np.append(False, reached[:, 1])
    counted = found & np.isfinite(values) & closed
    if not run.settings.norm.is_lp:
        counted[counted] = ~_lone(known, corners[counted], values[counted], inside)
    if not run.measure.atomless:
        counted[found] |= run.measure.atom(corners[found]) > 0
    inside[known.x.searchsorted(corners[counted])] = True
    x, y = known.x[inside], known.y[inside]

    starts, stops = spans[~reached[:, 0], 0], spans[~reached[:, 1], 1]
    gaps = np.append(x[x.searchsorted(starts[starts > x[0]]) - 1], stops[stops < x[-1]])
    knots = np.append(spans, corners[counted])
    knots = knots[known.find(knots)[1]]  # a corner that is off the support has no value
    values, found = known.find(typical)
    scale = float(np.abs(values[found & np.isfinite(values)]).max(initial=0.0))
    return _cover(run, x, y, distinct(knots[(knots > x[0]) & (knots < x[-1])]), gaps, scale)


def _lone(known: Table, corners: Floats, values: Floats, in_pieces: Mask) -> Mask:
    """Say which values at corners stand alone, far above all the others. Those have no mass.

    The top of a very narrow peak is not alone: f climbs towards it, or is zero everywhere else.
    """
    x, y = known.x[in_pieces], known.y[in_pieces]
    apart = np.ones(x.size, dtype=bool)
    reach = 2 * _NEAR[-1] * np.spacing(np.abs(corners))
    first, last = x.searchsorted(corners - reach), x.searchsorted(corners + reach, "right")
    apart[ragged(first, last - first)[1]] = False
    background = np.abs(y[apart]).max(initial=0.0)
    lone = (np.abs(values) > _LONE * background) & (background > 0)
    for row in lone.nonzero()[0]:
        lone[row] = np.abs(y[first[row] : last[row]]).max(initial=0.0) <= 2 * background
    return lone


def _cover(run: Run, x: Floats, y: Floats, knots: Floats, gaps: Floats, scale: float) -> Cover:
    """Make the cover, with the noise that suits an f of this size at its ends."""
    sizes, noise = np.abs(y), run.noise(scale)
    if x.size > 1:
        most = dot(run.measure.mass(x[:-1], x[1:]), np.maximum(sizes[:-1], sizes[1:]))
        negative = np.count_nonzero(y < 0)
        excusable = run.settings.excusable(most, not (negative and np.count_nonzero(y > 0)))
        if excusable > noise.relative:
            noise = replace(noise, relative=excusable)
    run.tolerated = noise
    run.check_finite(x, y)
    return Cover(x, y, run.measure, noise, knots, gaps)
