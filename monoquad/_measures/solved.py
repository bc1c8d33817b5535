"""Quantiles that are checked against the masses, or found from the masses alone."""

import numpy as np

from .._core.floats import HUGE, Floats, Indices, midpoints, rank, unrank
from .._core.measure import BaseMeasure
from .._core.migration import State
from .tails import Tails

# Enough to stride from 1 to the largest double, and then to bisect down to one double.
_MAX_STEPS = 1400


def _fallback(left: Floats, right: Floats, step: int) -> Floats:
    """Return a point of each interval that makes progress whatever the measure is."""
    x = unrank(rank(left) // 2 + rank(right) // 2) if step % 3 == 0 else midpoints(left, right)
    x = np.where((x > left) & (x < right), x, midpoints(left, right))
    # Strides towards infinity stay modest, since many CDFs misbehave far out.
    x = np.where(np.isinf(right), left + 3 * np.maximum(np.abs(left), 1), x)
    x = np.where(np.isinf(left), right - 3 * np.maximum(np.abs(right), 1), x)
    return np.where(np.isinf(left) & np.isinf(right), 0.0, np.clip(x, -HUGE, HUGE))


class Solved(BaseMeasure):
    """A measure whose quantile function, if it has one, is only a first guess."""

    def guess(self, lo: Floats, hi: Floats, q: Floats) -> Floats | None:
        """Return the measure's own conditional quantiles."""
        return None

    def settle(self, x: Floats, left: Floats, right: Floats) -> Floats:
        """Move trial points onto the support within (left, right)."""
        return x

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        widths = self.mass(lo, hi)
        x = np.empty(lo.shape)
        rows: Indices = np.arange(lo.size)
        wanted, slop = q * widths, (tolerance + 1e-14) * widths
        # The answer stays in (left, right), which starts and ends at these masses from lo.
        left, right, start, stop = lo, hi, np.zeros(lo.shape), widths
        guess = self.guess(lo, hi, q)
        for step in range(_MAX_STEPS):
            if step == 0 and guess is not None:
                trial = guess
            elif step < 3 or step % 3 == 2:
                trial = left + (wanted - start) / (stop - start) * (right - left)
            else:
                trial = left
            inside = (trial > left) & (trial < right)
            if not inside.all():
                trial = np.where(inside, trial, _fallback(left, right, step))
            x[rows] = trial = self.settle(trial, left, right)
            before = self.mass(lo, trial)
            through = before if self.atomless else before + self.atom(trial)
            short, past = through < wanted - slop, before > wanted + slop
            going = (short | past) & (trial > left) & (trial < right)
            left, start = np.where(short, trial, left), np.where(short, through, start)
            right, stop = np.where(past, trial, right), np.where(past, before, stop)
            if going.any():
                # Once the mass that is left is the CDF's own rounding, no point is better.
                going[going] = (stop - start)[going] > self.doubt(trial[going]) / 64
                going &= np.nextafter(left, right) < right
            if not going.any():
                break
            rows = rows[going]
            lo, left, right, start, stop, wanted, slop = (
                array[going] for array in (lo, left, right, start, stop, wanted, slop)
            )
        return x


class FromTails(Solved):
    """A distribution whose masses are differences of its tails."""

    _tails: Tails

    def forget(self) -> None:
        self._tails.forget()

    def state(self) -> State:
        return {**super().state(), "steps": list(self._tails.steps)}

    def restore(self, state: State) -> None:
        self._tails.steps = list(state["steps"])
