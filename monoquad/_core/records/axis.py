"""One of several variables, and the intervals into which cells cut it."""

from typing import NamedTuple, cast

import numpy as np

from ..numerics.floats import Floats, Indices, midpoints
from .measure import LEBESGUE, BaseMeasure

# A quantile cannot place a cut nearer to the end of its interval than this share of the mass.
_LEAST_SHARE = 1e-9
# A closed end of a distribution has no normal score. It is given this share of an interval's mass.
_AT_A_CLOSED_END = 1e-3
# So many normal scores count as wide as the whole of a pair of limits.
_SCORES = 11.0


class Variable(NamedTuple):
    """A closed range under a measure. f rises with it if `direction` is 1; 0 is for not known."""

    lo: float
    hi: float
    measure: BaseMeasure = LEBESGUE
    direction: int = 0

    @property
    def mass(self) -> float:
        return self.measure.closed_mass(np.array([self.lo]), np.array([self.hi])).item(0)

    @property
    def support(self) -> tuple[float, float]:
        return self.measure.clip(self.lo, self.hi)

    def quantiles(self, levels: Floats, tolerance: float) -> Floats:
        """Return the points that have these shares of the mass below them."""
        lo, hi = (np.full(levels.size, end) for end in (self.lo, self.hi))
        return self.measure.closed_quantile(lo, hi, levels, tolerance)

    @property
    def median(self) -> float:
        return self.quantiles(np.array([0.5]), 0.02).item(0)


class Axis:
    """A growing table of closed intervals. Cells share them, so a measure is asked once for each.

    An interval has its `mass` within `doubt`. Its `width` steers the choice of cuts, and is 0 if it
    cannot be cut. Two halves meet in a point, unless that may be an atom, which only one may hold.
    """

    def __init__(self, variable: Variable) -> None:
        self.variable, self.measure = variable, variable.measure
        self._room: Floats = np.empty((6, 0))
        self.lo, self.hi, self.mass, self.doubt, self.width, self._cut_at = self._room
        self._lower_half: Indices = np.empty(0, dtype=np.intp)

    def add(self, lo: Floats, hi: Floats) -> Indices:
        """Add intervals, and return their rows."""
        measure, rows = self.measure, np.arange(lo.size) + self.lo.size
        mass = measure.closed_mass(lo, hi)
        # The mass of an atom at an end is a difference of its own.
        doubt = (measure.doubt(lo) + measure.doubt(hi)) * (1 if measure.atomless else 3)
        width, cut_at = self._shape(lo, hi, mass)
        width[~((np.nextafter(lo, hi) if measure.atomless else lo) < hi)] = 0.0
        start, stop = self.lo.size, self.lo.size + lo.size
        if stop > self._room.shape[1]:  # growing by a share keeps the copying linear
            old, self._room = self._room, np.empty((6, stop + stop // 4))
            self._room[:, :start] = old[:, :start]
        self._room[:, start:stop] = lo, hi, mass, doubt, width, cut_at
        self.lo, self.hi, self.mass, self.doubt, self.width, self._cut_at = self._room[:, :stop]
        self._lower_half = np.append(self._lower_half, np.full(lo.size, -1))
        return rows

    def halves(self, rows: Indices) -> Indices:
        """Return the row of the lower half of some intervals. The upper half is the next row."""
        if (new := np.unique(rows[self._lower_half[rows] < 0])).size:
            lo, hi = self.lo[new], self.hi[new]
            cut, after = self._cuts(lo, hi, self._cut_at[new])
            starts, stops = np.column_stack([lo, after]), np.column_stack([cut, hi])
            first = self.add(starts.ravel(), stops.ravel())[::2]
            self._lower_half[new] = first
        return self._lower_half[rows]

    def points(self, rows: Indices, levels: Floats, tolerance: float) -> Floats:
        """Return the points of some intervals that have these shares of the mass below them."""
        x = self.measure.closed_quantile(self.lo[rows], self.hi[rows], levels, tolerance)
        self.measure.forget()  # random points never recur
        return x

    def _shape(self, lo: Floats, hi: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """Return the width of intervals, and the share of the mass at which each is to be cut.

        Under a distribution, both go by normal scores. Halving the mass would take a cut for each
        bit of a rare event's probability.
        """
        measure, (start, stop) = self.measure, (self.variable.lo, self.variable.hi)
        if measure.uniform:
            return mass / (stop - start), np.full(lo.size, 0.5)
        from scipy.special import ndtr, ndtri

        below = measure.mass(np.full(lo.size, -np.inf), lo)
        above = measure.mass(hi, np.full(lo.size, np.inf))
        below, above = (np.where(m > 0, m, _AT_A_CLOSED_END * mass) for m in (below, above))
        # Levels keep their digits on the side of the smaller tail.
        near, total = np.minimum(below, above), below + mass + above
        first = ndtri(near / total)
        last = np.where(
            near + mass < total / 2,
            ndtri((near + mass) / total),
            -ndtri(np.maximum(below, above) / total),
        )
        share = np.nan_to_num((ndtr((first + last) / 2) * total - near) / mass, nan=0.5)
        share = np.where(last - first > 1e-3, share.clip(_LEAST_SHARE, 0.99), 0.5)
        width = np.fmin(np.fmax(last - first, mass / total), 80.0) / _SCORES
        return width, np.where(below <= above, share, 1 - share)

    def _cuts(self, lo: Floats, hi: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return where the lower halves end, and where the upper ones begin."""
        measure = self.measure
        # Any cut gives a true bracket, so each may be off by a part of its own smaller share.
        cut = measure.closed_quantile(
            lo, hi, shares, cast("float", np.minimum(shares, 1 - shares) / 16)
        )
        if measure.atomless:
            cut = np.where((lo < cut) & (cut < hi), cut, midpoints(lo, hi))
            return cut, cut
        cut = np.minimum(cut, measure.snap(np.nextafter(hi, lo), -np.inf)).clip(lo)
        return cut, np.minimum(measure.snap(np.nextafter(cut, hi), np.inf), hi)
