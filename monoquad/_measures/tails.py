"""Cumulative probabilities that keep their digits in both tails, and bounds on their errors.

Far to the right a CDF rounds to 1, so its differences are 0. The survival function is used there
instead. The two meet at a pivot near the median.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.table import Table

Function: TypeAlias = Callable[[Floats], Floats]

# The relative error that a CDF is assumed to have near 1/2. In a tail it is multiplied by
# 1 - log(tail), since a tail is often an exponential, which magnifies the rounding of its argument.
CDF_ACCURACY = 256 * EPS
# The absolute error that every tail is assumed to have, since a smaller one has lost digits to
# underflow.
_UNDERFLOW = 1e-310
# A tail that is this far under 0 is wrong by more than rounding. The CDF of a circular distribution
# does that beyond one period.
_OVERRUN = 1e-12
# To confirm that a tail under 0 is that of a circular distribution, it is read this many times
# further from the pivot. A circular one loses 1 with each period, so it is under -1 there, while
# one that is merely inaccurate is not.
_PERIODS = 8


class Tails:
    """The mass up to x where x <= pivot, and the mass above x elsewhere.

    Each value is computed once, and stored. The distribution lies within (`start`, `stop`].

    Three attributes add to the error. `findings` gives what a check against the density has shown.
    If the functions round (x - loc) / scale first, `rounding` holds loc and the distribution's
    spread. If they subtract nearly equal numbers, `cancellation` holds the absolute error that this
    leaves in the lower tail and in the upper one.
    """

    cancellation = 0.0, 0.0

    def __init__(
        self, cdf: Function, sf: Function, pivot: float, support: tuple[float, float]
    ) -> None:
        self._functions, self.pivot = (cdf, sf), pivot
        self.start, self.stop = support
        self.findings: Function | None = None
        self.rounding: tuple[float, float] | None = None
        self.forget()
        # The absolute rounding of each tail. One that is computed as 1 - something gives only
        # multiples of about EPS. That is assumed, until a small value shows finer digits.
        self.steps = [EPS / 2, EPS / 2]

    def forget(self) -> None:
        """Drop the stored tails."""
        # New rows gather in a small table, so that a small batch does not copy the large one.
        self._settled, self._recent = Table(), Table()

    def __call__(self, x: Floats) -> Floats:
        tails, found = self._settled.find(x)
        if not found.all():
            missing = x[~found]
            values, found_recently = self._recent.find(missing)
            if not found_recently.all():
                new = np.unique(missing[~found_recently])
                self._recent = self._recent.add(new, self._compute(new))
                values = self._recent.find(missing)[0]
            tails[~found] = values
            if self._recent.x.size > self._settled.x.size // 8:
                self._settled = self._settled.add(self._recent.x, self._recent.y)
                self._recent = Table()
        return tails

    def _compute(self, x: Floats) -> Floats:
        tails = np.zeros(x.shape)
        inside = (x > self.start) & (x < self.stop)
        for side, function in enumerate(self._functions):
            rows = inside & ((x > self.pivot) == side)
            if rows.any():
                tails[rows] = values = np.clip(function(x[rows]), 0.0, 1.0)
                self._note_steps(side, values[(values > 0) & (values < 2.0**-10)])
        return tails

    def overrun(self, x: float) -> float | None:
        """Return how far the tail is under 0 at x if the distribution is circular, or else None."""
        if not self.start < x < self.stop:
            return None
        function = self._functions[x > self.pivot]
        excess = -function(np.array([x])).item(0)
        if not excess > _OVERRUN:
            return None
        far = self.pivot + _PERIODS * (x - self.pivot)
        return excess if function(np.array([far])).item(0) < -1 else None

    def _note_steps(self, side: int, small: Floats) -> None:
        """Lower a side's rounding to the least bit that is set in any of these small values."""
        if small.size and self.steps[side] > _UNDERFLOW:
            fractions, exponents = np.frexp(small)
            digits = np.ldexp(fractions, 53).astype(np.int64)
            step = float(np.ldexp(digits & -digits, exponents - 53).min())
            # Anything much finer than EPS shows that the function does not cancel.
            self.steps[side] = min(self.steps[side], step) if step > EPS / 64 else 0.0

    def between(self, lo: Floats, hi: Floats) -> Floats:
        """Return the mass of (lo, hi]."""
        at_lo, at_hi = self(lo), self(hi)
        masses = np.where(lo > self.pivot, at_lo - at_hi, at_hi - at_lo)
        across = (lo <= self.pivot) & (hi > self.pivot)
        masses[across] = (0.5 - at_lo[across]) + (0.5 - at_hi[across])
        return np.where(lo < hi, np.maximum(masses, 0.0), 0.0)

    def doubt(self, x: Floats) -> Floats:
        """Bound the error of each tail."""
        tails = self(x)
        doubt = CDF_ACCURACY * tails * (1 - np.log(np.maximum(tails, _UNDERFLOW)))
        doubt += 4 * np.where(x > self.pivot, self.steps[1], self.steps[0])
        doubt += _UNDERFLOW
        if any(self.cancellation):
            lower, upper = self.cancellation
            # Each tail was divided by the mass between the ends, which has the errors of both.
            doubt += np.where(x > self.pivot, upper, lower) + (lower + upper) * tails
        if self.findings:
            doubt += self.findings(x)
        if self.rounding:
            doubt += self._moved(x, *self.rounding)
        return np.where((x > self.start) & (x < self.stop), doubt, 0.0)

    def _moved(self, x: Floats, loc: float, spread: float) -> Floats:
        """Bound the mass across which the rounding of (x - loc) / scale can move each point."""
        offsets = np.abs(x - loc)
        scales = np.minimum(
            np.minimum(x - self.start, self.stop - x), spread + np.abs(x - self.pivot)
        )
        # The rounding matters only where x - loc is far larger than the distance over which the
        # tail changes. Elsewhere it is a few ulps of the tail, which CDF_ACCURACY covers.
        rows = np.flatnonzero((offsets > 16 * scales) & (scales > 0))
        moved = np.zeros(x.shape)
        if rows.size:
            # The shift may be under one double. Measure the mass over a whole one, and scale it.
            at, shift = x[rows], 2 * EPS * offsets[rows]
            steps = np.maximum(shift, np.spacing(np.abs(at)))
            inner = at + np.copysign(steps, self.pivot - at)
            masses = self.between(np.minimum(at, inner), np.maximum(at, inner))
            moved[rows] = 2 * masses * (shift / steps)
        return moved


def pivot_within(median: float, start: float, stop: float) -> float:
    """Return a point at which to change from the CDF to the survival function."""
    if not math.isfinite(median):
        raise ValueError(
            f"The distribution gives {median} as its median. Check that its parameters are valid."
        )
    return min(max(median, start), math.nextafter(stop, -math.inf))
