"""The domain of a problem: its pieces, and the walks to their open ends."""

import math
from typing import NamedTuple

import numpy as np

from .._core.domain import NOTHING_BEYOND, Domain, End, Turns
from .._core.errors import not_finite
from .._core.floats import HUGE, Floats
from .._core.ledger import Ledger, Steps
from .corners import inner_points, joints
from .ends.ordinary import ordinary_tail
from .ends.walk import approach, false_zero_at


class _Side(NamedTuple):
    """One end of a piece: the corner, and the nearest point to it with a value, or NaN if open."""

    corner: float
    inner: float

    @property
    def is_open(self) -> bool:
        return self.inner != self.inner


class _Piece(NamedTuple):
    """The range that boxes can cover, its open ends, and the size of f at a typical point."""

    reach: tuple[float, float]
    ends: tuple[End, ...]
    scale: float


def survey(ledger: Ledger, turns: Turns, distrust_limits: bool = False) -> Steps[Domain]:
    """Return the domain, from what is known and as few new values as will do.

    With `distrust_limits`, the values at the two limits are not taken to continue f.
    """
    problem = ledger.problem
    measure = problem.measure
    lo, hi = measure.clip(problem.lo, problem.hi)
    if lo > hi or (lo == hi and not (math.isfinite(lo) and measure.atom(np.array([lo]))[0])):
        return Domain([], turns)
    limits = [limit for limit in (lo, hi) if -math.inf < limit < math.inf]
    values = yield from ledger.look(limits)
    if not (
        limits or turns.points or measure.bounded or math.isfinite((yield from ledger.look_at(0.0)))
    ):
        turns = Turns((0.0,))
    if turns.given or turns.found or distrust_limits:
        return (yield from _in_pieces(ledger, turns, (lo, hi), distrust_limits))
    closed, scale = [], 0.0
    for limit, value in zip(limits, values, strict=True):
        if -math.inf < value < math.inf:
            closed.append(limit)
            scale = max(scale, abs(value))
        elif measure.atom(np.array([limit]))[0] > 0:
            raise not_finite(limit, value)
    if len(closed) == 2 and hi - lo < math.inf and not ledger.store.overflowed:
        return Domain([(lo, hi)], turns, scale)
    left, right = (_Side(end, end if end in closed else math.nan) for end in (lo, hi))
    piece = yield from _piece(ledger, left, right)
    return _with_ends(Domain([piece.reach], turns, max(scale, piece.scale)), piece.ends)


def _with_ends(domain: Domain, ends: tuple[End, ...]) -> Domain:
    remainders = [end.beyond for end in ends if end.beyond.end is not None]
    return domain._replace(ends=ends, beyond=sum(remainders, NOTHING_BEYOND))


def _in_pieces(
    ledger: Ledger, turns: Turns, limits: tuple[float, float], distrust_limits: bool
) -> Steps[Domain]:
    """Survey the pieces between turning points. There may be very many, but few are open."""
    corners = np.array([limits[0], *turns.points, limits[1]])
    inner = yield from inner_points(ledger, corners, distrust_limits)
    values, known = ledger.store.find(inner.ravel())
    scale, reach = float(np.abs(values[known]).max(initial=0.0)), inner.copy()
    hard = ~np.isfinite(inner[:, 1] - inner[:, 0])
    if ledger.store.overflowed:
        hard |= (known & (values == 0)).reshape(inner.shape).any(axis=1)
    ends: list[End] = []
    for row in hard.nonzero()[0].tolist():
        left, right = map(_Side, corners[row : row + 2].tolist(), inner[row].tolist())
        piece = yield from _piece(ledger, left, right)
        reach[row], scale = piece.reach, max(scale, piece.scale)
        ends += piece.ends
    counted, knots, gaps = joints(ledger, corners, reach, reach == inner)
    pieces = [(lo, hi) for lo, hi in reach.tolist()]
    return _with_ends(
        Domain(pieces, turns, scale, corners=counted, knots=knots, gaps=gaps), tuple(ends)
    )


def _piece(ledger: Ledger, left: _Side, right: _Side) -> Steps[_Piece]:
    """Walk to each open side of a piece, and check each closed one for a false zero."""
    if left.is_open or right.is_open:
        anchor = yield from _anchor(ledger, left, right)
    else:
        anchor = left.inner
        if math.isinf(right.inner - left.inner) and ledger.remaining:
            yield from ledger.look_at(left.inner / 2 + right.inner / 2)  # so that widths are finite
    reach, ends = [], []
    for side, other in ((left, right), (right, left)):
        end: End | None = None
        if side.is_open:
            stride = _stride(ledger, anchor, side, other)
            end = yield from ordinary_tail(ledger, anchor, side.corner, stride)
            end = end or (yield from approach(ledger, anchor, side.corner, stride))
        elif ledger.store.overflowed:
            end = yield from false_zero_at(
                ledger, anchor if other.is_open else other.inner, side.inner
            )
        reach.append(end.last if end else side.inner)
        ends += [end] if end else []
    typical = yield from ledger.look_at(anchor)
    return _Piece(
        (reach[0], reach[1]), tuple(ends), abs(typical) if math.isfinite(typical) else 0.0
    )


def _stride(ledger: Ledger, anchor: float, side: _Side, other: _Side) -> float:
    """Return the natural first step from the anchor towards a side."""
    if (centre := ledger.problem.measure.centre(anchor, side.corner)) is not None:
        return abs(centre - anchor)
    travelled = abs(anchor - other.corner)
    return travelled if other.is_open and math.isfinite(travelled) else 1.0


def _anchor(ledger: Ledger, left: _Side, right: _Side) -> Steps[float]:
    """Return a point of a piece with an open side at which f has a value."""
    measure = ledger.problem.measure
    centre = measure.centre(left.corner, right.corner)
    if centre is not None and math.isfinite((yield from ledger.look_at(centre))):
        return centre
    for side in (left, right):
        if not side.is_open:
            return side.inner
    # Both sides are open, so nothing tells the scale of f. Scan for where most of it lies.
    origin, far = sorted((left.corner, right.corner), key=abs)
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
        y = yield from ledger.look_at_many(x)
        weights = np.where(np.isfinite(y), np.abs(y) * np.abs(x - origin), -1.0)
        if weights.max(initial=0.0) > 0:
            break
    if not np.isfinite(y).any():
        raise not_finite(*((x[0], y[0]) if x.size else (origin, math.nan)))
    return float(x[_first_summit(np.abs(x - origin), weights)])


def _first_summit(distances: Floats, weights: Floats) -> int:
    """Climb from the first point with weight, and return the first that is near the top.

    A higher summit further off may be only cancellation in f. The walks will come to it anyway.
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
    # The one nearest the start leaves room on both sides.
    return int(order[next(row for row in path if heights[row] >= heights[path[-1]] / 4)])
