"""Following jumps and kinks by bisection, at one value a halving."""

import math

import numpy as np

from .._core.records.ledger import Ledger
from .._core.records.monotone import ContradictionError
from .._core.records.request import Steps
from .records import Box, slope

# A half holds the feature if it departs this many times further from its neighbour's slope.
_DOMINANCE = 4


def chase(ledger: Ledger, boxes: list[Box], small: float) -> Steps[list[Box]]:
    """Narrow each box, until it has a `small` area or no feature stands out in either half."""
    halves = ledger.problem.measure.halves
    narrowed, going = list(boxes), list(range(len(boxes)))
    while 0 < len(going) <= ledger.remaining:
        cuts = halves([(narrowed[row].lo, narrowed[row].hi) for row in going])
        values = yield from ledger.look([cut[0] for cut in cuts], ledger.inside)
        still = []
        for row, (middle, below, above), value in zip(going, cuts, values):
            lo, hi, left, right, _, before, after = narrowed[row]
            if not -math.inf < value < math.inf:
                raise ContradictionError(np.array([middle]), np.array([value]), ledger.noise(0.0))
            if not lo < middle < hi:
                continue
            first, second = value - left, right - value
            in_first, in_second = abs(first - below * before), abs(second - above * after)
            if not first or (second and in_second > _DOMINANCE * in_first):
                narrowed[row] = Box(middle, hi, value, right, above, slope(first, below), after)
                area = abs(second) * above
            elif not second or in_first > _DOMINANCE * in_second:
                narrowed[row] = Box(lo, middle, left, value, below, before, slope(second, above))
                area = abs(first) * below
            else:
                continue
            if area > small:
                still.append(row)
        going = still
    return narrowed
