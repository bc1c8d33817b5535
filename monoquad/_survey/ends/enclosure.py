"""What is proved at an open end: a tail is enclosed only by a true zero, of f or of the mass."""

import math
from operator import mul

import numpy as np

from ..._core.numerics.floats import EPS, TINY
from ..._core.records.request import Steps
from .decay import continued
from .ladder import FEW_DIGITS, Ladder

# Underflow counts as a true zero if it loses under this share of the integral, or this much. The
# first serves (1 + x ** 32) ** -1.03, and the second x³ exp(-x) from 500.
LOST_SHARE, _LOST_SIZE = 1e-250, 1e-304
UNDERFLOW = 1e-300
# A tail that has fallen to this share of its largest value may be ending by rounding: a difference
# of two numbers near 1 ends at 2 ** -53, and its square root at 2 ** -26. 1 - tanh(x) from 12 on
# falls by less than the first.
_FADED, _CANCELLED = 2.0**-20, 2.0**-48
# Rounding holds a value for about a binade. One that is held this much longer is a real step. 1e-7
# * (x < 1e40) holds one.
_HELD = 8
# Over the last of so many parts of its length, a tail that ends by rounding falls by a few steps.
# One that ends like a power of the distance to its zero falls by more than the second number. max(1
# - x, 0) ** 2 does.
_JUST_BEFORE, _ABRUPT = 1 / 64, 16
# Past here a product of Python floats can overflow, and raises no flag. x * x does, in 1 / sqrt(1 +
# x * x).
_UNFLAGGED = 2.0**100


def underflows(distances: list[float], sizes: list[float], row: int, magnitude: float) -> bool:
    """Say whether f, which is zero from this rung on, got there by a decay like exp(-x)."""
    # A remainder under this is too small for doubles to hold beside the integral.
    lost = max(LOST_SHARE * magnitude, _LOST_SIZE)
    rows = [k for k in range(1, row) if sizes[k] > FEW_DIGITS]
    if not rows:
        return row != 1 or distances[1] * sizes[0] <= lost
    last = distances[row - 1] * (sizes[row - 1] + TINY)
    if last <= lost and last < _FADED * max(map(mul, distances[:row], sizes)):
        return True
    # The last stride may be long, if the decay before it already leads to underflow.
    s, logs = [math.log(distances[k]) for k in rows], [math.log(sizes[k]) for k in rows]
    steep = continued(s, logs, math.log(distances[row])) < math.log(UNDERFLOW)
    return steep and last < EPS * magnitude and sizes[row - 1] > UNDERFLOW


def ends_by_underflow(ladder: Ladder, row: int) -> bool:
    """Say whether a ladder's tail `underflows` at this rung."""
    return underflows(ladder.d.tolist(), np.abs(ladder.y).tolist(), row, ladder.magnitude)


def fades_out(ladder: Ladder, row: int) -> bool:
    """Say whether f comes to its zero at this rung as it would by rounding."""
    sizes = np.abs(ladder.y[:row])
    last, largest = sizes[-1], sizes.max()
    cancelled = last < _CANCELLED * ladder.ledger.ulp / EPS and last < largest * _FADED**0.5
    held_since = ladder.d[np.argmax(sizes == last)]
    faded = last < max(UNDERFLOW, _FADED * largest) or cancelled
    return bool(faded and _HELD * held_since > ladder.d[row - 1])


def ends_abruptly(ladder: Ladder, row: int) -> Steps[bool]:
    """Say whether f drops to its zero at this rung far faster than rounding can end a tail."""
    if ladder.allowance < 1 or abs(ladder.y.item(row - 1)) < UNDERFLOW:
        return False
    earlier = ladder.place([(1 - _JUST_BEFORE) * ladder.distances.item(row - 1)])
    (value,) = yield from ladder.ledger.look(earlier)
    return abs(value) > _ABRUPT * abs(ladder.y.item(row - 1))


def may_be_out_of_range(ladder: Ladder, row: int) -> bool:
    """Say whether f may be zero at this rung through underflow, or through a silent overflow."""
    last = abs(ladder.y.item(row - 1))
    halfway = abs(ladder.y.item(int(ladder.d.searchsorted(ladder.d[row - 1] / 2))))
    return last < UNDERFLOW or (abs(ladder.x[row]) > _UNFLAGGED and last > halfway / 16)
