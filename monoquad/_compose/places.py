"""Turning the proved integrals along a side into the place of each level, with its bounds."""

import math
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, Floats, Mask
from .._proof.inverse import (
    Reading,
    Total,
    bounds_from,
    in_boxes,
    is_never_reached,
    levels_of_shares,
    miss_at,
)
from .prefixes import Side
from .reach import Way
from .solving import Running

# A level is solved for to this share of the integral's error, so that solving adds nothing to it.
_SHARE_OF_ERROR = 2.0**-10
# The integral at x must match its level to this share of the level, if that is tighter than
# `_SHARE_OF_ERROR` asks. A fit is often much better than its proof, and x should have those digits.
_PRECISION = 1e-13


class Levels(NamedTuple):
    """Ascending positive values `y`, to be reached along a `way`; or shares of its total."""

    way: Way
    y: Floats
    are_shares: bool


class Places(NamedTuple):
    """Where the levels are reached.

    Each `x` is within its `error` of the truth, which lies between the bound that is `near` to the
    start and the one that is `far` from it. The integral up to x is within `miss` of the level.
    """

    x: Floats
    error: Floats
    near: Floats
    far: Floats
    miss: Floats

    @classmethod
    def unknown(cls, levels: Levels) -> "Places":
        """Return what can be said with no values of f."""
        start, sign = levels.way.start, levels.way.sign
        fills = math.nan, math.inf, start, sign * math.inf, math.inf
        return cls(*(np.full(levels.y.size, fill) for fill in fills))


class _Bounds(NamedTuple):
    """Bounds on ascending places, and which of the levels are surely `never` reached."""

    near: Floats
    far: Floats
    never: Mask


def place(levels: Levels, side: Side, is_estimated: bool) -> Places:
    """Return the places of the levels. No bound uses an error that is estimated."""
    sign, running = levels.way.sign, Running(side.zones, levels.way.sign)
    is_whole = not side.x.size or side.x[-1] == levels.way.stop
    last = Total(side.integrals.item(-1), side.errors.item(-1)) if side.x.size else Total(0.0, 0.0)
    total = last if is_whole else Total()
    scale = total.value if levels.are_shares else 1.0

    least, most = _range_of(levels, total)
    found = _solved(running, scale * levels.y)
    near, far = running.bound(least, found, upper=False), running.bound(most, found, upper=True)
    near, far, never = bounds = _settled(levels, near, far, total)
    x = np.where(never, math.inf, found.x.clip(near, far))
    error = np.nan_to_num(np.maximum(x - near, far - x), nan=math.inf, posinf=math.inf)
    miss = np.nan_to_num(miss_at(found, least, most) / abs(scale), nan=math.inf, posinf=math.inf)
    error[never] = miss[never] = 0.0
    if is_estimated:
        bounds = _from_boxes(levels, side, is_whole)
    return Places(sign * x, error, sign * bounds.near, sign * bounds.far, miss)


def _range_of(levels: Levels, total: Total) -> tuple[Floats, Floats]:
    """Return the least and the most that the integral may have to reach, for each level."""
    return levels_of_shares(levels.y, total) if levels.are_shares else (levels.y, levels.y)


def _solved(running: Running, y: Floats) -> Reading:
    """Return a point at which the model's integral reaches each y, or else comes nearest to it.

    The model may end just under a level that the true integral reaches. So no point is infinite
    here: only a proof that a level is never reached makes it so.
    """
    nodes = running.nodes
    if not nodes.x.size:
        return Reading(*(np.full(y.size, fill) for fill in (math.nan, math.nan, math.inf)))
    y = np.minimum(y, nodes.integrals[-1] * (1 - 4 * EPS))
    errors = nodes.errors.take(nodes.integrals.searchsorted(y), mode="clip")
    found = running.solve(y, np.fmin(_SHARE_OF_ERROR * errors, _PRECISION * y) + 4 * EPS * y)
    # A level may be passed before the first node, in the estimated part of an open end.
    is_early = found.x == -math.inf
    for column, at_nodes in zip(found, nodes, strict=True):
        column[is_early] = at_nodes[0]
    found.x[np.isnan(y)] = math.nan
    return found


def _settled(levels: Levels, near: Floats, far: Floats, total: Total) -> _Bounds:
    """Narrow the bounds by the ends of the range.

    Every share is reached by the stop. A value that is surely over the total is never reached.
    """
    sign, (start, stop) = levels.way.sign, levels.way
    near = np.maximum(near, sign * start)
    if levels.are_shares:
        return _Bounds(near, np.minimum(far, sign * stop), np.zeros(near.size, dtype=bool))
    never = is_never_reached(levels.y, total)
    return _Bounds(np.where(never, math.inf, near), far, never)


def _from_boxes(levels: Levels, side: Side, is_whole: bool) -> _Bounds:
    """Return the bounds that the boxes give without the fit."""
    boxes, last = in_boxes([zone.answer for zone in side.zones], side.downward)
    total = last if is_whole else Total()
    least, most = _range_of(levels, total)
    near, far = bounds_from(boxes, least, upper=False), bounds_from(boxes, most, upper=True)
    return _settled(levels, near, far, total)
