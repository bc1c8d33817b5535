"""The first boxes: the ends, the turning points, and the walks to the open ones."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._core.cover import Cover
from .._core.errors import not_finite
from .._core.floats import HUGE, dot
from .._core.measure import LEBESGUE
from .._core.run import Run, Steps
from .ends import approach, closed_end
from .turning import locate


@dataclass(frozen=True)
class _Side:
    """One end of a piece: the corner, and the nearest point to it with a value, unless open."""

    corner: float
    inner: float | None


def limits(run: Run) -> tuple[float, float]:
    """Return the limits, drawn in to the measure's support. They cross if none is between."""
    lo, hi, snap = run.settings.lo, run.settings.hi, run.measure.snap
    return float(snap(np.array([lo]), hi)[0]), float(snap(np.array([hi]), lo)[0])


def survey(run: Run, distrust_ends: bool = False) -> Steps[None]:
    """Give the run its first cover, from what it knows and as few new values as will do.

    With `distrust_ends`, the values at the two limits are not taken to continue f.
    """
    settings, measure = run.settings, run.measure
    lo, hi = limits(run)
    if settings.lo == settings.hi:
        lo = hi = settings.lo
    if lo > hi or (lo == hi and not (math.isfinite(lo) and measure.atom(np.array([lo]))[0])):
        run.surveyed = True
        return
    yield from run.look(np.array([end for end in (lo, hi) if math.isfinite(end)]))

    rough = [lo, *(point for point in settings.breaks if lo < point < hi), hi]
    corners = [lo]
    for before, point, after in zip(rough, rough[1:], rough[2:], strict=False):
        share = run.remaining // (4 * len(rough))
        corners.append((yield from locate(run, point, before, after, share)))
    corners = sorted({*corners, hi})

    pieces = []
    for start, stop in pairwise(corners):
        left = yield from _side(run, start, stop, distrust_ends or start != lo)
        right = yield from _side(run, stop, start, distrust_ends or stop != hi)
        pieces.append((left, right))
    spans, anchors = [], []
    for left, right in pieces:
        span, anchor = yield from _span(run, left, right)
        spans.append(span)
        anchors.append(anchor)
    run.adopt(_assemble(run, corners, pieces, spans, anchors))
    run.surveyed = True


def _side(run: Run, corner: float, toward: float, one_sided: bool) -> Steps[_Side]:
    """Find whether a piece is closed at this corner. If `one_sided`, f may jump there."""
    if math.isinf(corner):
        return _Side(corner, None)
    measure, at = run.measure, np.array([corner])
    if measure.snap(at, toward)[0] == corner:
        value = yield from run.look_at(corner)
        if not math.isfinite(value):
            if measure.atom(at)[0]:
                raise not_finite(corner, value)
            return _Side(corner, None)
    if not one_sided:
        return _Side(corner, corner)
    step = math.nextafter(corner, toward) - corner
    if corner == 0 and corner in limits(run) and abs(toward) > 1e-200:
        step *= 2.0**114  # a subnormal would underflow to 0 again inside f
    near = corner + step * np.array([1.0, 16.0, 256.0])
    inner = float(measure.snap(near[:1], toward)[0])
    if abs(inner - corner) >= abs(toward - corner):
        return _Side(corner, corner)
    if not math.isfinite((yield from run.look_at(inner))):
        return _Side(corner, None)
    if inner == near[0] and abs(near[2] - corner) < abs(toward - corner) and run.remaining > 16:
        # A guard such as `0 if x == c else ...` can hide a singularity.
        sizes = np.abs((yield from run.look(near)))
        growth = sizes[:-1] - sizes[1:]
        if growth[0] >= 0.99 * growth[1] > 1e-3 * sizes[2]:
            return _Side(corner, None)
    return _Side(corner, inner)


def _span(run: Run, left: _Side, right: _Side) -> Steps[tuple[tuple[float, float], float]]:
    """Return the range that boxes can cover in a piece, and a point where f is of typical size."""
    if left.inner is not None and right.inner is not None:
        anchor = left.inner
        if math.isinf(right.inner - left.inner) and run.remaining:
            yield from run.look_at(left.inner / 2 + right.inner / 2)  # so that widths are finite
    else:
        run.open_ended = True
        anchor = yield from _anchor(run, left, right)
    reached = []
    for side, other in ((left, right), (right, left)):
        if side.inner is None:
            reach = yield from approach(run, anchor, side.corner, _stride(run, anchor, side, other))
            if reach.last != anchor:
                run.walks[reach.last] = anchor, side.corner
        elif run.overflows:
            inside = anchor if other.inner is None else other.inner
            reach = yield from closed_end(run, inside, side.inner)
        else:
            reached.append(side.inner)
            continue
        run.beyond += reach.beyond
        reached.append(reach.last)
    return (reached[0], reached[1]), anchor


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
    return travelled if other.inner is None and math.isfinite(travelled) else 1.0


def _anchor(run: Run, left: _Side, right: _Side) -> Steps[float]:
    """Return a point of a piece with an open side at which f has a value."""
    median = _median(run, left.corner, right.corner)
    if median is not None and math.isfinite((yield from run.look_at(median))):
        return median
    for side in (left, right):
        if side.inner is not None:
            return side.inner
    # Both sides are open, so nothing tells the scale of f. Scan for where most of it lies.
    origin, far = sorted((left.corner, right.corner), key=abs)
    if math.isinf(origin):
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


def _assemble(
    run: Run,
    corners: list[float],
    pieces: list[tuple[_Side, _Side]],
    spans: list[tuple[float, float]],
    anchors: list[float],
) -> Cover:
    """Build the cover from every known value that lies in a span or at a corner."""
    measure, x, y = run.measure, run.known.x, run.known.y
    if len(pieces) == 1 and spans[0] == (corners[0], corners[1]):
        inside = (x >= corners[0]) & (x <= corners[1])
        return _cover(run, x[inside], y[inside], [], [], anchors + corners)

    inside = np.zeros(x.size, dtype=bool)
    for start, stop in spans:
        inside[np.searchsorted(x, start) : np.searchsorted(x, stop, side="right")] = True
    sides = [side for piece in pieces for side in piece]
    for number, corner in enumerate(corners):
        row = int(np.searchsorted(x, corner))
        if row == x.size or x[row] != corner:
            continue
        beside = sides[max(2 * number - 1, 0) : 2 * number + 1]
        has_mass = measure.atom(x[row : row + 1])[0]
        if has_mass or (math.isfinite(y[row]) and any(s.inner is not None for s in beside)):
            inside[row] = True
    x, y = x[inside], y[inside]

    knots = [point for span in spans for point in span] + corners
    gaps = []
    for (left, right), (start, stop) in zip(pieces, spans, strict=True):
        if left.inner != start > x[0]:
            gaps.append(float(x[np.searchsorted(x, start) - 1]))
        if right.inner != stop < x[-1]:
            gaps.append(stop)
    typical = anchors + [side.inner for side in sides if side.inner is not None]
    return _cover(run, x, y, knots, gaps, typical)


def _cover(
    run: Run, x: np.ndarray, y: np.ndarray, knots: list[float], gaps: list[float], at: list[float]
) -> Cover:
    """Make the cover, with the noise that suits f's size at the points `at`."""
    if not np.isfinite(y).all():
        row = int(np.isfinite(y).argmin())
        raise not_finite(x[row], y[row])
    values, found = run.known.find(np.array(at))
    noise = run.noise(float(np.abs(values[found & np.isfinite(values)]).max(initial=0.0)))
    if x.size > 1:
        sizes = np.abs(y)
        most = dot(run.measure.mass(x[:-1], x[1:]), np.maximum(sizes[:-1], sizes[1:]))
        excusable = run.settings.excusable(most, one_sign=y.min() >= 0 or y.max() <= 0)
        noise = replace(noise, relative=max(noise.relative, excusable))
    inner_knots = np.intersect1d(knots, x[1:-1]) if knots else np.empty(0)
    return Cover(x, y, run.measure, noise, inner_knots, np.array(gaps))
