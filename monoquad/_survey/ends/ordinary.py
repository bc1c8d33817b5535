"""Ending a walk early at an ordinary tail, which needs none of the harder checks in `walk`.

A tail is ordinary if it falls monotonically until it underflows, or until the remainder is below
rounding. Only the rungs from its highest value on are judged, so f may turn before that.
"""

import math
from operator import mul, sub

import numpy as np

from ..._core.numerics.floats import EPS, TINY, all_finite
from ..._core.records.domain import NOTHING_BEYOND, Beyond
from ..._proof.ends import one_sided
from .decay import decay
from .enclosure import underflows
from .ladder import FEW_DIGITS, Ladder
from .remainder import Reach
from .rungs import CLOSE_RUNGS, LARGE_AREA

# A tail is a slow power if x f(x) falls more slowly than x to minus this power. Where such a tail
# underflows, too much is lost for its zero to count as a true one. So nothing is gained by finding
# where that zero begins.
_SLOW_RATE = 3.5


def ordinary_reach(ladder: Ladder) -> Reach | None:
    """Return how far boxes may go, if the rungs so far show an ordinary tail."""
    y = ladder.values
    if not all_finite(y):
        y = y[: ladder.finite]
    if not (ladder.outward and any(y) and len(y) > 1) or ladder.cut_short:
        return None
    distances = [abs(point - ladder.anchor) for point in ladder.points[: len(y)]]
    sizes, strides = list(map(abs, y)), list(map(sub, distances[1:], distances))
    magnitude = sum(map(mul, strides, map(min, sizes[1:], sizes)))
    top = sizes.index(max(sizes))
    if not _falls_to_zero(y[top:]) or _largest_leap(strides, sizes) > LARGE_AREA * magnitude:
        return None
    live = len(y) - y[top:].count(0.0)
    if live < len(y) and underflows(distances, sizes, live, magnitude):
        return Reach(ladder.points[live], NOTHING_BEYOND)
    rows = _with_digits(sizes, top, live)
    return _lost_in_rounding(ladder, rows, magnitude) if len(rows) > 2 else None


def _falls_to_zero(y: list[float]) -> bool:
    """Say whether values go in order towards zero, and not past it."""
    return y == sorted(y, reverse=y[0] > 0) and y[-1] * math.copysign(1.0, y[0]) >= 0


def _largest_leap(strides: list[float], sizes: list[float]) -> float:
    """Return the largest area that the first stride, or one of the long far ones, may hide."""
    far = map(mul, strides[CLOSE_RUNGS:], sizes[CLOSE_RUNGS:])
    return max([strides[0] * abs(sizes[1] - sizes[0]), *far])


def _with_digits(sizes: list[float], top: int, live: int) -> range:
    """Return the rungs between the top and the first zero whose values have digits."""
    last = live - 1
    while last > 0 and sizes[last] <= FEW_DIGITS:
        last -= 1
    return range(max(top, 1), last + 1)


def _lost_in_rounding(ladder: Ladder, rows: range, magnitude: float) -> Reach | None:
    """End the boxes at the last of some rungs, if the remainder there is below rounding.

    That is done only if more rungs could prove nothing: f fails further on, or is a slow power.
    """
    last, value = rows[-1], ladder.values[rows[-1]]
    s = np.log(ladder.distances[rows.start : rows.stop])
    rest = decay(s, s + np.log(np.abs(ladder.y[rows.start : rows.stop])))
    fails = not all_finite(ladder.values) and ladder.values[ladder.finite - 1] != 0
    is_slow_power = last > CLOSE_RUNGS and rest.rate < _SLOW_RATE
    if not (rest.error <= EPS * magnitude < math.inf and (fails or is_slow_power)):
        return None
    lower, upper, _ = one_sided(value, 0.0, 0.0, 0.0, value)
    estimate, error = math.copysign(rest.size, value), max(rest.error, TINY)
    return Reach(ladder.points[last], Beyond(estimate, error, lower, upper, end=ladder.end))
