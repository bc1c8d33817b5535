"""What all methods share: how far the error is from its aim, and one batch of splits."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import EPS, Floats, Indices
from ..._core.records import Bracket, Steps, room_for
from ..._proof.bracket import overflows
from .mesh import Mesh
from .norms import SAMPLE, Norm


@dataclass
class Shortfall:
    """Boxes of these `sizes` leave an `error` in this `norm`, where there is only `room`.

    Boxes that cannot be split have size zero here: their share is taken out of the room.
    """

    norm: Norm
    sizes: Floats
    error: float
    room: float


def room_in(mesh: Mesh, bracket: Bracket, fixed: float, cautious: bool = False) -> float:
    """Return the error that splitting may leave, beside a `fixed` part that it cannot touch.

    If `cautious`, a relative tolerance is met wherever in the bracket the final estimate falls.
    """
    problem, beyond = mesh.problem, mesh.domain.beyond
    if not (math.isfinite(fixed) and (problem.p or math.isfinite(bracket.certificate))):
        return 0.0
    value, magnitude = bracket.middle, bracket.magnitude
    if cautious and math.isfinite(beyond.estimate):
        value = max(abs(value + beyond.estimate) - bracket.certificate, 0.0) - beyond.estimate
    if problem.p:
        magnitude = mesh.norm.magnitude(mesh.cover, bracket)
    return room_for(problem, beyond, value, magnitude, fixed)


def assess(mesh: Mesh, norm: Norm) -> Shortfall | None:
    """Return what is left to do, or None if splitting has done all it should, or can."""
    cover = mesh.cover
    sizes, stuck_error = norm.sizes(cover), 0.0
    if mesh.met_stuck_box:
        stuck = cover.stuck()
        stuck_error, sizes = norm.error(sizes[stuck]), sizes.copy()
        sizes[stuck] = 0.0
    error = norm.error(sizes)

    def room(bracket: Bracket) -> float:
        fixed = norm.fixed(cover, bracket) + stuck_error
        return room_in(mesh, bracket, fixed, cautious=norm is SAMPLE) * (1 - 64 * EPS)

    # An old bracket will do for steering, until it is much wider than the present one would be.
    old = mesh.last_bracket
    precise = old is not None and (bool(mesh.problem.p) or old.spread < 1e-3 * abs(old.middle))
    if old is None or not (precise or old.spread < 32 * error) or error <= (left := room(old)):
        left = room(bracket := mesh.bracket())
        # The first boxes may overflow although the integral does not.
        hopeless = mesh.domain.beyond.uncertified == math.inf
        if bracket.slack == math.inf and not mesh.problem.p and (hopeless or overflows(cover)):
            return None
    return Shortfall(norm, sizes, error, left) if error > left else None


def leading(
    mesh: Mesh, shortfall: Shortfall, boxes: Indices, limit: int, priority: Floats | None = None
) -> Indices:
    """Return the boxes to split now, from ascending candidates that all precede any child.

    Candidates are taken by priority (by default their size), leftmost first, for as long as even
    their largest possible gains leave the error above the room. So no box is split after the
    one-at-a-time algorithm would have stopped.
    """
    norm, error = shortfall.norm, shortfall.error
    # What is needed, and what a box can gain at best, as shares of error ** power.
    needed = 1 - (shortfall.room / error) ** norm.power if shortfall.room else math.inf
    best_gain = norm.best_gain(mesh.cover)
    if math.isinf(error):
        needed = math.inf
    if boxes.size <= limit and (best_gain < needed or boxes.size == 1):
        return boxes

    def gains(sizes: Floats) -> Floats:
        shares = sizes / error
        if norm.power == 1:
            shares *= norm.factor * best_gain
            return shares
        return np.abs(shares * norm.factor) ** norm.power * best_gain

    sizes = shortfall.sizes.take(boxes)
    # Even the smallest gains reach what is needed within this many, so the rest need no order.
    least = float(gains(sizes.min(keepdims=True))[0])
    most = int(min(limit, needed / least + 2)) if least > 0 else limit
    if most >= boxes.size and gains(sizes).sum() < needed:
        return boxes
    priority = sizes if priority is None else priority
    rows = _top(priority, most)
    rows = rows.take(np.argsort(-priority.take(rows), kind="stable"))
    count = int(np.searchsorted(np.cumsum(gains(sizes.take(rows))), needed)) + 1
    return boxes.take(np.sort(rows[:count]))


def _top(priority: Floats, count: int) -> Indices:
    """Return the rows of the `count` highest priorities, preferring the leftmost among equals."""
    if count >= priority.size:
        return np.arange(priority.size)
    runner_up = np.partition(priority, -count - 1)[-count - 1]
    chosen = priority > runner_up
    chosen[np.flatnonzero(priority == runner_up)[: count - np.count_nonzero(chosen)]] = True
    return np.flatnonzero(chosen)


def outranking(priority: Floats, shrink: float, above: float = 0.0) -> Indices:
    """Return the boxes that outrank any child, if a split multiplies priority by `shrink`."""
    top = float(priority.max())
    threshold = max(top * shrink, above)
    return (priority > threshold if threshold < top else priority >= top).nonzero()[0]


def largest(mesh: Mesh, shortfall: Shortfall, limit: int, above: float = 0.0) -> Indices:
    """Choose the boxes that GreedyBox would split before any child of theirs."""
    return leading(
        mesh, shortfall, outranking(shortfall.sizes, shortfall.norm.shrink, above), limit
    )


def halve(mesh: Mesh, shortfall: Shortfall, boxes: Indices) -> Steps[None]:
    """Split the boxes at their medians."""
    lo, hi = mesh.cover.x.take(boxes), mesh.cover.x[1:].take(boxes)
    x = mesh.measure.median(lo, hi)
    inside = (x > lo) & (x < hi)
    if np.count_nonzero(inside) < inside.size:
        if mesh.met_stuck_box:
            raise ValueError(
                f"The measure has no median inside ({lo[~inside][0]}, {hi[~inside][0]}), although "
                "it gives that interval mass. Check that its functions agree."
            )
        mesh.met_stuck_box = True  # from now on `assess` sets such boxes aside
        return
    del lo, hi  # the insertion is the peak of memory
    yield from mesh.split(boxes, x, lambda: shortfall.sizes.take(boxes))
