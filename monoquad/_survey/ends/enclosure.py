"""Deciding whether a tail that has come to zero has truly ended.

A monotone tail that reaches zero stays there, so its remainder is proved to be 0. But a computed
zero may be false: f may have underflowed while its integral still mattered, or lost its last digit
to cancellation, or overflowed inside.
"""

import math
from operator import mul

import numpy as np

from ..._core.numerics.floats import EPS, TINY, UNDERFLOW
from ..._core.records.request import Steps
from .decay import continued
from .ladder import FEW_DIGITS, Ladder

# Underflow counts as a true zero if it loses under this share of the integral. That takes in a
# steep power, as well as an exponential.
LOST_SHARE = 1e-250
# Underflow counts as a true zero if it loses under this much in all, even if that is over
# `LOST_SHARE` of the integral. An integral may be so tiny that no double holds such a share of it.
_LOST_SIZE = 1e-304
# A tail may be ending by rounding if its last value is under this share of its largest. A
# difference of two numbers near 1 ends at 2 ** -53, and its square root at 2 ** -26.
_FADED = 2.0**-20
# A tail may be ending by rounding if its last value is under this, a few ulps of 1. That is for a
# difference of two numbers near 1 that is small from the start, and so cannot fall to `_FADED` of
# its largest value.
_CANCELLED = 2.0**-48
# A tail that ends by rounding repeats its last value while the distance doubles about once. If the
# value is repeated while the distance grows by this factor, it is a real step of f.
_HELD = 8
# To see how a tail ends, f is evaluated this share of the distance before its last value.
_JUST_BEFORE = 1 / 64
# A tail's zero is a true one if f is this many times larger at `_JUST_BEFORE` than at its last
# value. A tail that ends by rounding falls by only a few steps over that stretch, and a power of
# the distance to its zero by far more.
_ABRUPT = 16
# Past this x, a product of Python floats inside f may overflow. That raises no exception and sets
# no flag, so a zero there may be false with nothing to show it.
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
