"""The values of f for the innermost lines: within the budget, and confirmed by scalar calls."""

import math
from collections.abc import Callable

import numpy as np

from .._calling.confirming import ROUNDING_ULPS, ArrayMismatchError
from .._calling.integrand import Integrand
from .._core.numerics.floats import GOLDEN, Floats, Mask
from .._core.records.ledger import OutOfBudgetError
from .._core.records.problem import NOISE_SHARE
from .._family import Values
from .region import Tolerance

# Scalar calls confirm three values in each of this many first calls. A fault in array code depends
# on what the array holds, and the first rounds differ most from each other.
_FIRST_CALLS = 24
# After the first `_FIRST_CALLS` array calls, scalar calls confirm one in this many.
_CONFIRM_EVERY = 8
# Values that differ by under this share of their size count as constant. It allows a few thousand
# ulps, for a constant that is computed with rounding errors.
_CONSTANT = 2.0**-40


class Evaluator:
    """Gives values of f, and keeps what they show as a whole.

    `least` and `most` bound the finite values so far. `discrepancy` is the largest relative
    difference between arrays and scalars. `on_values` is called whenever some have come in.
    """

    def __init__(
        self, integrand: Integrand, tolerance: Tolerance, max_nfev: int, noise: float
    ) -> None:
        self._integrand, self._tolerance = integrand, tolerance
        self.max_nfev, self.noise = max_nfev, noise
        self.nfev = self._calls = 0
        self.least, self.most = math.inf, -math.inf
        self.discrepancy, self.overflowed = 0.0, False
        self.on_values: Callable[[], object] = lambda: None

    @property
    def is_constant(self) -> bool:
        return not self.most - self.least > _CONSTANT * max(self.most, -self.least)

    def __call__(self, points: Floats, may_fail: Mask) -> Values:
        """Return f at some rows of points. Raise OutOfBudgetError if they are too many."""
        if self.nfev + len(points) > self.max_nfev:
            raise OutOfBudgetError
        outcome = self._integrand.values(points, may_fail)
        if outcome.error:
            raise outcome.error
        y, self.nfev = np.asarray(outcome.y), self.nfev + len(points)
        if self.is_constant:
            finite = y[np.isfinite(y)]
            self.least, self.most = finite.min(initial=self.least), finite.max(initial=self.most)
            self.overflowed |= outcome.overflowed
        self._calls += 1
        is_due = self._calls <= _FIRST_CALLS or self._calls % _CONFIRM_EVERY == 0
        if self._integrand.on_trust and is_due:
            self._confirm(points, y, outcome.reader.ulp)
        self.on_values()
        errors = np.full(y.size, self.noise) if self.noise else None
        return Values(y, errors, outcome.reader.ulp, outcome.overflowed)

    def _confirm(self, points: Floats, y: Floats, ulp: float) -> None:
        """Raise ArrayMismatchError unless scalar calls bear out the largest value, and two more."""
        share = self._calls * GOLDEN % 1
        rows = [int(np.abs(y).argmax()), int(share * y.size), int((share + 0.5) % 1 * y.size)]
        typical = sorted(np.abs(np.nan_to_num(y[rows], posinf=0.0, neginf=0.0)))[1]
        seen = self._integrand.compared(points[rows], y[rows], typical)
        if (seen := max(seen, self._integrand.discrepancy)) > ROUNDING_ULPS * ulp:
            if not seen < NOISE_SHARE * min(self._tolerance.rtol or self._tolerance.eps, 1e-6):
                raise ArrayMismatchError
            self.discrepancy = max(self.discrepancy, seen)
