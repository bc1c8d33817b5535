"""Locating a jump or a kink, so that panels can be laid on both sides of it.

To halve a panel costs some thirty values. Here a box is halved for one value, and the search goes
on in the half whose rise is less like that which the slope of f just outside it predicts.
"""

import numpy as np

from .._core.numerics.floats import all_finite
from .._core.records import ContradictionError, Ledger, Steps
from .records import Box, slope

# A half is chosen only if its rise misses the prediction by this many times as much as the other's.
# If the two are closer, the curvature of f could be the cause, and the wrong half be chosen.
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
    """Return the half that holds the jump or kink, or None if that is not clear.

    `below` and `above` are the masses of the halves, and `value` is f at the `middle`.
    """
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
