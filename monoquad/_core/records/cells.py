"""The cells that trap a function of several variables, if it is monotone in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..numerics.caching import cached_property
from ..numerics.floats import Floats, Indices, midpoints
from .problem import Variable

Rows = NDArray[np.int32]

# A quantile cannot place a cut nearer to the end of its interval than this share of the mass.
_LEAST_SHARE = 1e-9
# A closed end of a distribution has no normal score. It is given this share of an interval's mass.
_AT_A_CLOSED_END = 1e-3
# So many normal scores count as wide as the whole of a pair of limits.
_SCORES = 11.0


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


@dataclass(frozen=True)
class Cells:
    """Products of intervals. On axis k, cell i has the interval `rows[k, i]`.

    Within a cell f lies between `low` and `high`, its values at two opposite corners. Like a cover,
    cells never change.
    """

    axes: Sequence[Axis]
    rows: Rows
    mass: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return self.mass.size

    @cached_property
    def areas(self) -> Floats:
        """Mass times rise."""
        return 2 * (self.mass * (self.high / 2 - self.low / 2))

    @property
    def heights(self) -> Floats:
        """The largest size of f in each cell."""
        return np.maximum(self.high, -self.low)

    @property
    def least_sizes(self) -> Floats:
        """The least size of f in each cell."""
        return np.maximum(np.maximum(self.low, -self.high), 0.0)

    def replaced(self, gone: Indices, new: Cells) -> Cells:
        """Return the cells with some new ones. The first of those replace the ones `gone`."""
        columns = []
        for name in ("rows", "mass", "low", "high"):
            old, added = getattr(self, name), getattr(new, name)
            columns.append(column := np.concatenate([old, added[..., gone.size :]], axis=-1))
            column[..., gone] = added[..., : gone.size]
        return Cells(self.axes, *columns)

    def points(self, owners: Indices, levels: Floats, tolerance: float) -> Floats:
        """Return a point in each of some cells, from a row of `levels` for each variable."""
        x = np.empty(levels.shape)
        for column, axis, rows, shares in zip(x, self.axes, self.rows, levels, strict=True):
            column[:] = axis.points(rows.take(owners), shares, tolerance)
        return x.T


def masses_of(axes: Sequence[Axis], rows: Rows) -> Floats:
    """Return the mass of each product of intervals."""
    mass = np.ones(rows.shape[1])
    for axis, own in zip(axes, rows, strict=True):
        mass *= axis.mass.take(own)
    return mass


def ends_of(axes: Sequence[Axis], rows: Rows) -> tuple[Floats, Floats]:
    """Return the lower and the upper ends of some products of intervals, a row for each."""
    pairs = list(zip(axes, rows, strict=True))
    lo = np.column_stack([axis.lo.take(own) for axis, own in pairs])
    return lo, np.column_stack([axis.hi.take(own) for axis, own in pairs])
