"""The values of f for the innermost lines: within the budget, and confirmed by scalar calls."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._calling.confirming import difference_error, scattered_rows
from .._calling.integrand import Integrand
from .._core.numerics.floats import EPS, GOLDEN, Floats, Indices, Mask, irregular, is_constant
from .._core.records.ledger import OutOfBudgetError
from .._engine.notice import tell_of_scalar_calls
from .._family import Values, joined
from .region import Tolerance

# Scalar calls confirm three values in each of this many first calls. A fault in array code depends
# on what the array holds, and the first rounds differ most from each other.
_FIRST_CALLS = 24
# After the first `_FIRST_CALLS` array calls, scalar calls confirm one in this many.
_CONFIRM_EVERY = 8
# Of each array call, this many values divided by the count so far are the share that is kept for
# the scalar calls at the end. So the first calls, which cover the region, are kept almost whole.
_KEPT = 1024
# Later calls that would add fewer values than this to those kept are passed over, to save time.
_FEW = 32
# Arrays must agree with scalar calls to this share, however loose the tolerance is. A larger
# difference shows a fault, which may be far larger at the points that were not compared.
_LOOSEST = 1e-6


class _Sample(NamedTuple):
    """Points as columns, with their values, and where they lie. See `Lines` for the last two."""

    points: Floats
    y: Floats
    along: Floats
    reach: Floats


# A function that gives the `along` and the `reach` of some of the points in a call.
Locate = Callable[[Indices], tuple[Floats, Floats]]


class Evaluator:
    """Gives values of f, and keeps what they show as a whole.

    `least` and `most` bound the finite values so far. `discrepancy` is the share of the integral to
    add to its error, since arrays differ from scalar calls. `on_values` is called whenever some
    have come in.
    """

    def __init__(
        self, integrand: Integrand, tolerance: Tolerance, max_nfev: int, noise: float
    ) -> None:
        self._integrand, self._tolerance = integrand, tolerance
        self.max_nfev, self.noise = max_nfev, noise
        self.nfev = self._calls = 0
        self.least, self.most = math.inf, -math.inf
        self.discrepancy, self.overflowed = 0.0, False
        self._samples, self._ulp = list[_Sample](), EPS
        self.on_values: Callable[[], object] = lambda: None

    @property
    def is_constant(self) -> bool:
        return is_constant(self.least, self.most)

    def __call__(self, points: Floats, may_fail: Mask, locate: Locate) -> Values:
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
        self._calls, self._ulp = self._calls + 1, max(self._ulp, outcome.reader.ulp)
        if self._integrand.on_trust:
            self._sample(points, y, locate)
        self.on_values()
        errors = np.full(y.size, self.noise) if self.noise else None
        return Values(y, errors, outcome.reader.ulp, outcome.overflowed)

    def confirm_all_over(self) -> None:
        """Raise ArrayMismatchError unless scalar calls bear out values from the whole region."""
        if self._samples:
            points, y, along, reach = joined(self._samples)
            rows = scattered_rows(along, np.abs(y) * reach)
            self._confirm(points.T[rows], y[rows])
            tell_of_scalar_calls(self._integrand.seconds_confirming)

    def _sample(self, points: Floats, y: Floats, locate: Locate) -> None:
        """Keep some values of a call. If it is due, confirm its largest value and two more."""
        if (count := min(_KEPT * y.size // self.nfev, y.size)) >= _FEW or self.nfev < _KEPT:
            rows = np.arange(count) if count == y.size else (irregular(count) * y.size).astype(int)
            rows = rows[np.isfinite(y[rows])]
            self._samples.append(_Sample(points[rows].T, y[rows], *locate(rows)))
        if self._calls <= _FIRST_CALLS or self._calls % _CONFIRM_EVERY == 0:
            share = self._calls * GOLDEN % 1
            three = [int(np.abs(y).argmax()), int(share * y.size), int((share + 0.5) % 1 * y.size)]
            self._confirm(points[three], y[three])

    def _confirm(self, points: Floats, y: Floats) -> None:
        sizes = sorted(size if size < math.inf else 0.0 for size in np.abs(y).tolist())
        seen = self._integrand.compared(points, y, sizes[y.size // 2] if sizes else 0.0)
        seen = max(seen, self._integrand.discrepancy)
        aim = min(self._tolerance.rtol or self._tolerance.eps, _LOOSEST)
        self.discrepancy = max(self.discrepancy, difference_error(seen, self._ulp, 1.0, aim))
