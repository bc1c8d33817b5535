"""Finding the point that divides an interval's mass in a given ratio.

Methods need such points to halve boxes and to draw from them. A distribution's own quantile
function may be missing or inaccurate, so it gives only a first guess. That is checked against the
masses, and corrected by secant steps within a bracket.
"""

import numpy as np

from .._core.numerics.floats import EPS, HUGE, Floats, Indices, midpoints, rank, unrank
from .._core.records.measure import BaseMeasure
from .._core.stored.migration import State
from .tails import Tails

# The most steps for one quantile. It is enough to stride from 1 to the largest double, and then to
# bisect down to adjacent doubles.
_MAX_STEPS = 1400


def _fallback(left: Floats, right: Floats, step: int) -> Floats:
    """Return a point of each interval that makes progress whatever the measure is."""
    # Every fourth step halves the number of doubles and not the length, to cross many decades.
    x = unrank(rank(left) // 2 + rank(right) // 2) if step % 4 == 2 else midpoints(left, right)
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

    def resolution(self, lo: Floats, hi: Floats) -> Floats | float:
        """Return the mass that is lost in rounding, in each interval."""
        return 0.0

    def settle(self, x: Floats, left: Floats, right: Floats) -> Floats:
        """Move trial points onto the support within (left, right)."""
        return x

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        widths = self.mass(lo, hi)
        x = np.empty(lo.shape)
        rows: Indices = np.arange(lo.size)
        # Masses are differences of tails, and cannot be matched more finely than those round.
        wanted, leeway = q * widths, (tolerance + 4 * EPS) * widths + self.resolution(lo, hi)
        # The answer stays in (left, right). `start` and `stop` are the masses from lo to each.
        left, right, start, stop = lo, hi, np.zeros(lo.shape), widths
        guess = self.guess(lo, hi, q)
        secant = lo + q * (hi - lo)
        trial = secant if guess is None else np.where(np.isnan(guess), secant, guess)
        previous, its_miss = lo, -wanted
        for step in range(_MAX_STEPS):
            inside = (trial > left) & (trial < right)
            if not inside.all():
                trial = np.where(inside, trial, _fallback(left, right, step))
            x[rows] = trial = self.settle(trial, left, right)
            before = self.mass(lo, trial)
            through = before if self.atomless else before + self.atom(trial)
            short, past = through < wanted - leeway, before > wanted + leeway
            going = (short | past) & (trial > left) & (trial < right)
            left, start = np.where(short, trial, left), np.where(short, through, start)
            right, stop = np.where(past, trial, right), np.where(past, before, stop)
            if going.any():
                # Stop at adjacent doubles, or once the bracket's mass is lost in the CDF's error.
                going &= np.nextafter(left, right) < right
                if step % 4 == 3:
                    going[going] = (stop - start)[going] > self.doubt(trial[going]) / 64
            if not going.any():
                break
            # Take secant steps while they halve the miss. Otherwise every other trial is made NaN,
            # so that `_fallback` replaces it and the bracket is sure to shrink.
            miss = before - wanted
            secant = trial - miss * ((trial - previous) / (miss - its_miss))
            converging = (np.abs(miss) < np.abs(its_miss) / 2) | (step % 2 == 0)
            previous, its_miss, trial = trial, miss, np.where(converging, secant, np.nan)
            rows = rows[going]
            lo, wanted, leeway = lo[going], wanted[going], leeway[going]
            left, right, start, stop = left[going], right[going], start[going], stop[going]
            previous, its_miss, trial = previous[going], its_miss[going], trial[going]
        return x


class FromTails(Solved):
    """A distribution whose masses are differences of its tails."""

    _tails: Tails

    def resolution(self, lo: Floats, hi: Floats) -> Floats | float:
        return 16 * EPS * np.maximum(self._tails(lo), self._tails(hi)) if self.atomless else 0.0

    def forget(self) -> None:
        self._tails.forget()

    def state(self) -> State:
        return {**super().state(), "steps": list(self._tails.steps)}

    def restore(self, state: State) -> None:
        self._tails.steps = list(state["steps"])
