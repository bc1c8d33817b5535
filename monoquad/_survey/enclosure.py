"""What is proved at an open end: a tail is enclosed only by a true zero, of f or of the mass."""

import math

import numpy as np

from .._core.floats import EPS, TINY
from .decay import continued
from .ladder import Ladder

# Underflow counts as a true zero if it loses under this share of the integral, or this much.
LOST_SHARE, _LOST_SIZE = 1e-250, 1e-304
UNDERFLOW = 1e-300
# A tail that has fallen to this share of its largest value may be ending by rounding: a difference
# of two numbers near 1 ends at 2 ** -53, and its square root at 2 ** -26.
_FADED, _CANCELLED = 2.0**-20, 2.0**-48
# Rounding holds a value for about a binade. One that is held this much longer is a real step.
_HELD = 8
# Past here a product of Python floats can overflow, and raises no flag.
_UNFLAGGED = 2.0**100


def _lost_to_underflow(ladder: Ladder, lost: float) -> bool:
    """Say whether a remainder is too small for doubles to hold beside the integral."""
    return lost <= max(LOST_SHARE * ladder.magnitude, _LOST_SIZE)


def underflows(ladder: Ladder, row: int) -> bool:
    """Say whether f, which is zero from this rung on, got there by a decay like exp(-x)."""
    rows = ladder.with_digits(row)
    if not rows.size:
        return row != 1 or _lost_to_underflow(ladder, ladder.d[1] * abs(ladder.y[0]))
    sizes = np.abs(ladder.y[:row])
    h = ladder.d[:row] * (sizes + TINY)
    if h[-1] < _FADED * h.max() and _lost_to_underflow(ladder, h[-1]):
        return True
    # The last stride may be long, if the decay before it already leads to underflow.
    s, at_zero = np.log(ladder.d[rows]), np.log(ladder.d[row : row + 1])
    steep = continued(s, np.log(sizes[rows]), at_zero)[0] < math.log(UNDERFLOW)
    return bool(steep and h[-1] < EPS * ladder.magnitude and sizes[-1] > UNDERFLOW)


def fades_out(ladder: Ladder, row: int) -> bool:
    """Say whether f comes to its zero at this rung as it would by rounding."""
    sizes = np.abs(ladder.y[:row])
    last, largest = sizes[-1], sizes.max()
    cancelled = last < _CANCELLED * ladder.run.ulp / EPS and last < largest * _FADED**0.5
    held_since = ladder.d[np.argmax(sizes == last)]
    faded = last < max(UNDERFLOW, _FADED * largest) or cancelled
    return bool(faded and _HELD * held_since > ladder.d[row - 1])


def may_be_out_of_range(ladder: Ladder, row: int) -> bool:
    """Say whether f may be zero at this rung through underflow, or through a silent overflow."""
    last = abs(ladder.y.item(row - 1))
    halfway = abs(ladder.y.item(int(ladder.d.searchsorted(ladder.d[row - 1] / 2))))
    return last < UNDERFLOW or (abs(ladder.x[row]) > _UNFLAGGED and last > halfway / 16)
