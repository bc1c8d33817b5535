"""Following jumps and kinks by bisection, at one value a halving."""

import numpy as np

from .._core.numerics.floats import all_finite
from .._core.records.ledger import Ledger
from .._core.records.monotone import ContradictionError
from .._core.records.request import Steps
from .records import Box, slope

# A half holds the feature if it departs this many times further from its neighbour's slope. Else
# the chase in exp(x) + 0.001 (x > 0.25) goes astray.
_DOMINANCE = 4


def chase(ledger: Ledger, boxes: list[Box], small: float) -> Steps[list[Box]]:
    """Narrow each box, until it has a `small` area or no feature stands out in either half."""
    narrowed, going = list(boxes), list(range(len(boxes)))
    while 0 < len(going) <= ledger.remaining:
        halvings = ledger.problem.measure.halves(
            [(narrowed[row].lo, narrowed[row].hi) for row in going]
        )
        values = yield from ledger.look([halving[0] for halving in halvings], ledger.inside)
        if not all_finite(values):
            raise ContradictionError(np.array(halvings)[:, 0], np.array(values), ledger.noise(0.0))
        rows, going = going, []
        for row, halving, value in zip(rows, halvings, values):
            if half := _half_with_the_feature(narrowed[row], *halving, value):
                narrowed[row] = half
                if abs(half.right - half.left) * half.mass > small:
                    going.append(row)
    return narrowed


def _half_with_the_feature(
    box: Box, middle: float, below: float, above: float, value: float
) -> Box | None:
    """Return the half that departs from its neighbour's slope, given the masses of both."""
    lo, hi, left, right, _, before, after = box
    if not lo < middle < hi:
        return None
    first, second = value - left, right - value
    in_first, in_second = abs(first - below * before), abs(second - above * after)
    if not first or (second and in_second > _DOMINANCE * in_first):
        return Box(middle, hi, value, right, above, slope(first, below), after)
    if not second or in_first > _DOMINANCE * in_second:
        return Box(lo, middle, left, value, below, before, slope(second, above))
    return None
