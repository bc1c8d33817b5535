"""Measures made of atoms: on the integers, or on a finite set of points."""

import math

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices
from .._core.records.measure import BaseMeasure
from .._core.stored.migration import State
from .solved import FromTails
from .tails import Function, Tails, pivot_within

# The most integers at which a distribution without a CDF has its pmf summed. The sums are kept in
# memory and in pickles, and this many take 32 MB.
MAX_SUMMED = 2**21


class Lattice(FromTails):
    """Atoms at k + shift for integers k, with `tails` in terms of k.

    All work is done on k: between integers SciPy's CDFs interpolate or give NaN, and a shift
    can round an atom off the lattice.
    """

    atomless = False

    def __init__(self, tails: Tails, shift: float) -> None:
        self._tails, self._shift = tails, shift

    def _at_or_below(self, x: Floats) -> Floats:
        k = np.rint(x - self._shift)
        return k - (k + self._shift > x)

    def _at_or_above(self, x: Floats) -> Floats:
        k = np.rint(x - self._shift)
        return k + (k + self._shift < x)

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        return self._tails.between(self._at_or_below(lo), self._at_or_above(hi) - 1)

    def atom(self, x: Floats) -> Floats:
        # Use the CDF's step and not the pmf. The masses of adjacent atoms and intervals then add up
        # to one difference of the CDF, so the errors at the points between them cancel.
        return self._tails.between(self._at_or_above(x) - 1, self._at_or_below(x))

    def doubt(self, x: Floats) -> Floats:
        doubt = self._tails.doubt
        return np.maximum(doubt(self._at_or_below(x)), doubt(self._at_or_above(x) - 1))

    def snap(self, x: Floats, limit: float) -> Floats:
        up = np.maximum(self._at_or_above(x), self._tails.start + 1)
        down = np.minimum(self._at_or_below(x), self._tails.stop)
        return np.where(x <= limit, up, down) + self._shift

    def settle(self, x: Floats, left: Floats, right: Floats) -> Floats:
        first = np.maximum(self._at_or_below(left), self._tails.start) + 1
        last = np.minimum(self._at_or_above(right) - 1, self._tails.stop)
        atoms: Floats = np.clip(np.rint(x - self._shift), first, last) + self._shift
        return atoms


class SummedLattice(Lattice):
    """A lattice distribution that has only a pmf, which is summed once from each side.

    `below` and `above` hold the masses up to and past each integer from `first` on. After
    `MAX_SUMMED` terms the tail is continued as a power law with this `exponent`, and half of it
    counts as doubt. `defect` is the relative error of the sums.
    """

    def __init__(
        self,
        first: float,
        last: float,
        shift: float,
        below: Floats,
        above: Floats,
        exponent: float,
        defect: float,
    ) -> None:
        self._first, self._count, self._below, self._above = first, below.size, below, above
        self._exponent, self._defect = exponent, defect
        median = first + min(int(np.searchsorted(below, 0.5)), below.size - 1)
        pivot = pivot_within(float(median) - 1, first - 1, last)
        super().__init__(Tails(self._cdf, self._sf, pivot, (first - 1, last)), shift)
        self._tails.steps = [0.0, 0.0]  # sums of positive terms do not cancel

    @classmethod
    def of(cls, pmf: Function, first: float, last: float, shift: float) -> "SummedLattice":
        """Sum the pmf over the support from `first` to `last`."""
        if math.isinf(first) or (math.isfinite(last) and last - first >= MAX_SUMMED):
            raise ValueError(
                f"The distribution has no CDF of its own, and its support from {first} to {last} "
                f"is too wide to sum (the limit is {MAX_SUMMED} points). Give it a _cdf method."
            )
        masses = pmf(np.arange(first, min(first + 1024, last + 1)))
        # Double the number of terms, until the later half is all zero and most mass has been seen.
        while first + masses.size <= last and masses.size < MAX_SUMMED:
            if math.isinf(last) and not masses[masses.size // 2 :].any() and masses.sum() > 0.5:
                break
            more = first + np.arange(masses.size, min(2 * masses.size, last - first + 1))
            masses = np.concatenate([masses, pmf(more)])
        rest, exponent = 0.0, 1.0
        if math.isinf(last) and masses[-1] > 0:
            # The tail goes on. Take its power from the last doubling of k. Its mass is what the sum
            # lacks of 1, unless that is so small that it may be the sum's own error.
            exponent = max(math.log2(masses[masses.size // 2] / masses[-1]) - 1, 1e-3)
            unsummed = 1 - float(masses.sum())
            rest = unsummed if unsummed > 1e-9 else masses[-1] * masses.size / exponent
        # What is missing from 1 shows how accurate the pmf is.
        defect = abs(float(masses.sum()) + rest - 1) + masses.size**0.5 * EPS
        if not defect < 1e-6:
            raise ValueError(f"The pmf sums to {masses.sum()}, not 1. Check its parameters.")
        above = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0) + rest
        return cls(first, last, shift, np.cumsum(masses), above, exponent, defect)

    def state(self) -> State:
        names = ("first", "shift", "below", "above", "exponent", "defect")
        sums = {name: getattr(self, f"_{name}") for name in names}
        return {"kind": "sums", "last": self._tails.stop, **sums}

    def _rows(self, k: Floats) -> Indices:
        return np.minimum(k - self._first, self._count - 1).astype(np.intp)

    def _cdf(self, k: Floats) -> Floats:
        return self._below[self._rows(k)]

    def _sf(self, k: Floats) -> Floats:
        overshoot = np.maximum((k - self._first + 1) / self._count, 1.0)
        return self._above[self._rows(k)] * overshoot**-self._exponent

    def doubt(self, x: Floats) -> Floats:
        k = self._at_or_above(x) - 1
        share = np.where(k - self._first >= self._count, 0.5, 4 * self._defect)
        return super().doubt(x) + share * self._tails(k)


class Atoms(BaseMeasure):
    """Finitely many atoms, such as those of a sample.

    `below` and `above` are running sums of their masses from each end. A mass is a difference of
    the smaller ones, to keep its digits. They have the relative error `accuracy`, and the absolute
    error `floor`.
    """

    atomless = False

    def __init__(
        self, points: Floats, below: Floats, above: Floats, accuracy: float, floor: float
    ) -> None:
        self._points, self._below, self._above = points, below, above
        self._accuracy, self._floor = accuracy, floor

    @classmethod
    def of(cls, points: Floats, weights: Floats, floor: float = 0.0) -> "Atoms":
        """Merge equal points, and scale the weights to a total of 1."""
        points, groups = np.unique(points, return_inverse=True)
        weights = np.bincount(groups, weights).astype(float)
        points, weights = points[weights > 0], weights[weights > 0]
        whole = math.fsum(weights)
        below = np.append(0.0, np.cumsum(weights)) / whole
        above = np.append(np.cumsum(weights[::-1])[::-1], 0.0) / whole
        # Sums of whole numbers are exact, so only the division rounds them.
        counts = bool((weights == np.rint(weights)).all())
        return cls(points, below, above, EPS * (2 if counts else 2 + weights.size / 2), floor)

    def state(self) -> State:
        names = ("points", "below", "above", "accuracy", "floor")
        return {"kind": "atoms", **{name: getattr(self, f"_{name}") for name in names}}

    def _rows(self, lo: Floats, hi: Floats) -> tuple[Indices, Indices]:
        """Return the slices of the atoms in each open interval."""
        start = np.searchsorted(self._points, lo, side="right")
        return start, np.maximum(np.searchsorted(self._points, hi), start)

    def _sum(self, start: Indices, stop: Indices) -> Floats:
        from_above = self._above[start] - self._above[stop]
        from_below = self._below[stop] - self._below[start]
        return np.where(self._above[start] < self._below[stop], from_above, from_below)

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        return self._sum(*self._rows(lo, hi))

    def atom(self, x: Floats) -> Floats:
        return self._sum(*(np.searchsorted(self._points, x, side) for side in ("left", "right")))

    def doubt(self, x: Floats) -> Floats:
        below = self._below[np.searchsorted(self._points, x, side="right")]
        above = self._above[np.searchsorted(self._points, x)]
        return self._accuracy * np.minimum(below, above) + self._floor

    def snap(self, x: Floats, limit: float) -> Floats:
        padded = np.concatenate([[-np.inf], self._points, [np.inf]])
        up = np.searchsorted(self._points, x) + 1
        return padded[np.where(x <= limit, up, np.searchsorted(self._points, x, side="right"))]

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        start, stop = self._rows(lo, hi)
        wanted = q * self._sum(start, stop)
        from_below = np.searchsorted(self._below, self._below[start] + wanted)
        from_above = np.searchsorted(-self._above, wanted - self._above[start])
        rows = np.where(self._above[start] < self._below[stop], from_above, from_below) - 1
        atoms: Floats = self._points[np.clip(rows, start, stop - 1)]
        return atoms

    def draw_rounding(self, lo: Floats, hi: Floats, widths: Floats) -> Floats:
        return 2 * EPS * widths
