"""Dividing a range into pieces on which f is monotone, and finding how far boxes can reach.

1. Ask for f at the finite limits. If it has a value at both, and no turning point is known, the
   range is one piece and the survey is done.
2. Otherwise divide the range at the turning points. `breakpoints` says which ends of the pieces are
   open.
3. In a piece with an open end, choose an anchor: a point at which f has a value.
4. Walk from the anchor to each open end. That gives the last point which boxes may have, and an
   estimate of the integral beyond it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.messages.errors import not_finite
from .._core.numerics.floats import HUGE, Floats
from .._core.records import NOTHING_BEYOND, Assumptions, Domain, End, Ledger, Steps, Turns
from .breakpoints import inner_points, joints
from .ends.opening import is_sliver, with_sliver
from .ends.walk import approach, false_zero_at


class _Side(NamedTuple):
    """One end of a piece, at `place`.

    `inner` is the nearest point at which f's value can be used, or NaN if the end is open.
    """

    place: float
    inner: float

    @property
    def is_open(self) -> bool:
        return self.inner != self.inner


class _Piece(NamedTuple):
    """The range that boxes can cover, its open ends, and the size of f at a typical point."""

    reach: tuple[float, float]
    ends: tuple[End, ...]
    scale: float


def survey(ledger: Ledger, assumed: Assumptions) -> Steps[Domain]:
    """Return the domain, from what is known and as few new values as will do."""
    problem, measure = ledger.problem, ledger.problem.measure
    lo, hi = measure.clip(problem.lo, problem.hi)
    if lo > hi or (lo == hi and not (math.isfinite(lo) and measure.atom(np.array([lo]))[0])):
        return Domain([], assumed.turns)
    limits = [limit for limit in (lo, hi) if -math.inf < limit < math.inf]
    values = yield from ledger.look(limits)
    if not (limits or assumed.turns.points or measure.bounded):
        assumed = yield from _on_the_whole_line(ledger, assumed)
    if assumed.turns.points or assumed.limits_aside or assumed.opened:
        return (yield from _in_pieces(ledger, assumed, lo, hi))

    closed = _closed_limits(ledger, limits, values)
    scale = max(map(abs, closed.values()), default=0.0)
    if len(closed) == 2 and hi - lo < math.inf and not ledger.store.overflowed:
        return Domain([(lo, hi)], assumed.turns, scale, wobble=assumed.wobble)
    left, right = (_Side(end, end if end in closed else math.nan) for end in (lo, hi))
    piece = yield from _piece(ledger, left, right, assumed.wobble)
    return _domain(assumed, [piece.reach], max(scale, piece.scale), piece.ends)


def _on_the_whole_line(ledger: Ledger, assumed: Assumptions) -> Steps[Assumptions]:
    """Make 0 a breakpoint if f has no value there, since both walks would start from it."""
    if math.isfinite((yield from ledger.look(0.0))):
        return assumed
    return assumed._replace(turns=Turns(given=(0.0,)))


def _closed_limits(ledger: Ledger, limits: list[float], values: list[float]) -> dict[float, float]:
    """Return the limits at which f has a value, with those values. At an atom it must have one."""
    closed = {}
    for limit, value in zip(limits, values, strict=True):
        if -math.inf < value < math.inf:
            closed[limit] = value
        elif ledger.problem.measure.atom(np.array([limit]))[0] > 0:
            raise not_finite(limit, value)
    return closed


def _domain(
    assumed: Assumptions, pieces: list[tuple[float, float]], scale: float, ends: tuple[End, ...]
) -> Domain:
    beyond = sum([end.beyond for end in ends if end.beyond.end is not None], NOTHING_BEYOND)
    return Domain(pieces, assumed.turns, scale, ends, beyond, wobble=assumed.wobble)


def _in_pieces(ledger: Ledger, assumed: Assumptions, lo: float, hi: float) -> Steps[Domain]:
    """Survey the pieces between turning points.

    There may be very many. So they are handled as arrays, and only the few that need a walk are
    taken one at a time.
    """
    breakpoints = np.array([lo, *assumed.turns.points, hi])
    inner = yield from inner_points(ledger, breakpoints, assumed.limits_aside)
    for limit, side in ((lo, (0, 0)), (hi, (-1, 1))):
        if limit in assumed.opened:
            inner[side] = math.nan
    # A piece of a few doubles between a limit and a pole is too short for a walk. It is dropped
    # here, and its integral is added below to the open end on the pole's other side.
    below, above = (
        is_sliver(breakpoints[:3], inner[:2]),
        is_sliver(breakpoints[:-4:-1], inner[:-3:-1, ::-1]),
    )
    breakpoints, inner = (
        breakpoints[below : breakpoints.size - above],
        inner[below : len(inner) - above],
    )
    values, known = ledger.store.find(inner.ravel())
    scale, reach = float(np.abs(values[known]).max(initial=0.0)), inner.copy()
    hard = ~np.isfinite(inner[:, 1] - inner[:, 0])
    if ledger.store.overflowed:
        hard |= (known & (values == 0)).reshape(inner.shape).any(axis=1)
    ends: list[End] = []
    for row in hard.nonzero()[0].tolist():
        left, right = map(_Side, breakpoints[row : row + 2].tolist(), inner[row].tolist())
        piece = yield from _piece(ledger, left, right, assumed.wobble)
        reach[row], scale = piece.reach, max(scale, piece.scale)
        ends += piece.ends
    if below:
        ends[0] = yield from with_sliver(ledger, ends[0], lo)
    if above:
        ends[-1] = yield from with_sliver(ledger, ends[-1], hi)
    counted, knots, gaps = joints(ledger, breakpoints, reach, reach == inner)
    domain = _domain(assumed, [(start, stop) for start, stop in reach.tolist()], scale, tuple(ends))
    return domain._replace(breakpoints=counted, knots=knots, gaps=gaps)


def _piece(ledger: Ledger, left: _Side, right: _Side, wobble: float) -> Steps[_Piece]:
    """Walk to each open side of a piece, and check each closed one for a false zero."""
    if left.is_open or right.is_open:
        anchor = yield from _anchor(ledger, left, right)
    else:
        anchor = left.inner
        if math.isinf(right.inner - left.inner) and ledger.remaining:
            yield from ledger.look(left.inner / 2 + right.inner / 2)  # so that widths are finite
    reach, ends = [], []
    for side, other in ((left, right), (right, left)):
        end: End | None = None
        if side.is_open:
            stride = _stride(ledger, anchor, side, other)
            end = yield from approach(ledger, anchor, side.place, stride, wobble)
        elif ledger.store.overflowed:
            end = yield from false_zero_at(
                ledger, anchor if other.is_open else other.inner, side.inner
            )
        reach.append(end.last if end else side.inner)
        ends += [end] if end else []
    typical = yield from ledger.look(anchor)
    return _Piece(
        (reach[0], reach[1]), tuple(ends), abs(typical) if math.isfinite(typical) else 0.0
    )


def _stride(ledger: Ledger, anchor: float, side: _Side, other: _Side) -> float:
    """Return the length of the first step from the anchor towards a side."""
    if (centre := ledger.problem.measure.centre(anchor, side.place)) is not None:
        return abs(centre - anchor)
    travelled = abs(anchor - other.place)
    return travelled if other.is_open and math.isfinite(travelled) else 1.0


def _anchor(ledger: Ledger, left: _Side, right: _Side) -> Steps[float]:
    """Return a point of a piece with an open side at which f has a value."""
    measure = ledger.problem.measure
    centre = measure.centre(left.place, right.place)
    if centre is not None and math.isfinite((yield from ledger.look(centre))):
        return centre
    for side in (left, right):
        if not side.is_open:
            return side.inner
    # Both sides are open, so nothing tells the scale of f. Try distances from the end nearer to 0,
    # first over 128 binades and then over all of them. Weigh each by distance times abs(f), which
    # is about the integral over its binade.
    origin, far = sorted((left.place, right.place), key=abs)
    if math.isinf(origin):
        if not measure.bounded:
            return 0.0
        raise not_finite(centre or 0.0, math.nan)
    reach = min(abs(far / 2 - origin / 2), HUGE / 2)
    start = reach if math.isfinite(far) else max(abs(origin), 1.0)
    for binades in (np.arange(-64, 65, 4), np.arange(-1024, 1025, 32)):
        by_size = binades[np.argsort(np.abs(binades), kind="stable")]
        distances = start * 2.0 ** by_size.astype(float)
        distances = distances[distances <= reach][: max(ledger.remaining // 8, 1)]
        x = origin + np.copysign(distances, far - origin)
        x = x[(x != origin) & (x != far)]
        y = yield from ledger.look(x)
        weights = np.where(np.isfinite(y), np.abs(y) * np.abs(x - origin), -1.0)
        if weights.max(initial=0.0) > 0:
            break
    if not np.isfinite(y).any():
        raise not_finite(*((x[0], y[0]) if x.size else (origin, math.nan)))
    return float(x[_first_summit(np.abs(x - origin), weights)])


def _first_summit(distances: Floats, weights: Floats) -> int:
    """Return the row of an anchor: a point whose weight is near the first local maximum.

    The search goes uphill from the first point that has any weight. A higher maximum further off
    may be only cancellation in f, and the walks will come to it anyway.
    """
    order = distances.argsort()
    heights = np.minimum(weights.take(order), HUGE).tolist()
    start = int((weights > 0).argmax() if weights.max() > 0 else (weights == 0).argmax())
    path = [int(order.argsort()[start])]
    while True:
        here = path[-1]
        best = max(range(max(here - 1, 0), min(here + 2, len(heights))), key=heights.__getitem__)
        if not heights[best] > heights[here]:
            break
        path.append(best)
    # Take the first point on the way up that has a quarter of the top's weight. That leaves room
    # for a walk on both sides.
    return int(order[next(row for row in path if heights[row] >= heights[path[-1]] / 4)])
