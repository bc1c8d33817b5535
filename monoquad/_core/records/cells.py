"""The cells that trap a function of several variables, if it is monotone in each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..numerics.caching import cached_property
from ..numerics.floats import Floats, Indices, midpoints
from .problem import Variable

Rows = NDArray[np.int32]

# A split leaves at least this share of an interval's mass on the side of the nearer tail. A
# quantile cannot place it more finely, since a level near 1 has few digits left.
_LEAST_SHARE = 1e-9
# A split leaves at most this share of an interval's mass on the side of the nearer tail, so that
# rounding in the scores cannot empty the other half.
_MOST_SHARE = 0.99
# The normal score of a closed end is infinite. So this share of an interval's own mass is taken to
# lie beyond such an end, which gives a score a little further out than the interval's bulk.
_AT_A_CLOSED_END = 1e-3
# So many normal scores count as wide as the whole of a pair of limits. The first cell spans about
# that many, so that all its axes start out equal.
_SCORES = 11.0
# The widest interval, in normal scores. A tail beyond 40 has a mass that doubles cannot hold.
_MOST_SCORES = 80.0
# An interval of fewer normal scores than this is split at half its mass. The two rules then agree,
# and the difference of two scores has lost its digits.
_NARROW = 1e-3
# `Axis.divided` stops at this many intervals. The doubles span so few normal scores that more are
# a sign of masses that have lost their digits.
_MOST_DIVISIONS = 256


class Axis:
    """A growing table of closed intervals. Cells share them, so a measure is asked once for each.

    The `mass` of an interval is known to within its `doubt`. Its `width` steers the choice of
    splits, and is 0 if it cannot be split. Two halves share a point, unless the measure has atoms,
    which must not be counted twice.
    """

    def __init__(self, variable: Variable) -> None:
        self.variable, self.measure = variable, variable.measure
        self._room: Floats = np.empty((6, 0))
        self.lo, self.hi, self.mass, self.doubt, self.width, self._split_at = self._room
        self._lower_half: Indices = np.empty(0, dtype=np.intp)

    def add(self, lo: Floats, hi: Floats) -> Indices:
        """Add intervals, and return their rows."""
        measure, rows = self.measure, np.arange(lo.size) + self.lo.size
        mass = measure.closed_mass(lo, hi)
        # The mass of an atom at an end is a difference of its own.
        doubt = (measure.doubt(lo) + measure.doubt(hi)) * (1 if measure.atomless else 3)
        width, split_at = self._shape(lo, hi, mass)
        width[~((np.nextafter(lo, hi) if measure.atomless else lo) < hi)] = 0.0
        start, stop = self.lo.size, self.lo.size + lo.size
        if stop > self._room.shape[1]:  # growing by a share keeps the copying linear
            old, self._room = self._room, np.empty((6, stop + stop // 4))
            self._room[:, :start] = old[:, :start]
        self._room[:, start:stop] = lo, hi, mass, doubt, width, split_at
        self.lo, self.hi, self.mass, self.doubt, self.width, self._split_at = self._room[:, :stop]
        self._lower_half = np.append(self._lower_half, np.full(lo.size, -1))
        return rows

    def halves(self, rows: Indices) -> Indices:
        """Return the row of the lower half of some intervals. The upper half is the next row."""
        if (new := np.unique(rows[self._lower_half[rows] < 0])).size:
            lo, hi = self.lo[new], self.hi[new]
            place, after = self._split_places(lo, hi, self._split_at[new])
            starts, stops = np.column_stack([lo, after]), np.column_stack([place, hi])
            first = self.add(starts.ravel(), stops.ravel())[::2]
            self._lower_half[new] = first
        return self._lower_half[rows]

    def divided(self, lo: float, hi: float, scores: float, most: int = _MOST_DIVISIONS) -> Indices:
        """Divide an interval into ones that span at most so many normal scores, in order.

        The halving stops early once there are more than `most`.
        """
        rows = self.add(np.array([lo]), np.array([hi]))
        while (is_wide := self.width[rows] * _SCORES > scores).any() and rows.size <= most:
            lower = self.halves(rows[is_wide])
            rows = np.concatenate([rows[~is_wide], lower, lower + 1])
        return rows[self.lo[rows].argsort()]

    def scores_at_ends(self, rows: Indices) -> Floats:
        """Return the normal scores at which some adjacent intervals begin, and the last ends."""
        from scipy.special import ndtri

        first = self.measure.mass(np.array([-np.inf]), self.lo[rows[:1]])
        last = self.measure.mass(self.hi[rows[-1:]], np.array([np.inf]))
        masses = np.concatenate([first, self.mass[rows], last])
        # Each score comes from the smaller tail, which keeps its digits.
        below, above = masses.cumsum()[:-1], masses[::-1].cumsum()[-2::-1]
        return np.asarray(np.sign(above - below) * ndtri(np.minimum(below, above) / masses.sum()))

    def points(self, rows: Indices, levels: Floats, tolerance: float) -> Floats:
        """Return the points of some intervals that have these shares of the mass below them."""
        x = self.measure.closed_quantile(self.lo[rows], self.hi[rows], levels, tolerance)
        self.measure.forget()  # random points never recur
        return x

    def _shape(self, lo: Floats, hi: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """Return the width of intervals, and the share of the mass at which each is to be split.

        Under a distribution, both go by normal scores. Halving the mass would take a split for each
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
        share = np.where(last - first > _NARROW, share.clip(_LEAST_SHARE, _MOST_SHARE), 0.5)
        width = np.fmin(np.fmax(last - first, mass / total), _MOST_SCORES) / _SCORES
        return width, np.where(below <= above, share, 1 - share)

    def _split_places(self, lo: Floats, hi: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return where the lower halves end, and where the upper ones begin."""
        measure = self.measure
        # Any split gives a true bracket, so its level need only be right to a sixteenth.
        place = measure.closed_quantile(
            lo, hi, shares, cast("float", np.minimum(shares, 1 - shares) / 16)
        )
        if measure.atomless:
            place = np.where((lo < place) & (place < hi), place, midpoints(lo, hi))
            return place, place
        place = np.minimum(place, measure.snap(np.nextafter(hi, lo), -np.inf)).clip(lo)
        return place, np.minimum(measure.snap(np.nextafter(place, hi), np.inf), hi)


@dataclass(frozen=True)
class Cells:
    """Products of intervals. On axis k, cell i has the interval `rows[k, i]`.

    Within a cell f lies between `low` and `high`, its values at two opposite corners. A split
    makes a new `Cells`, so an earlier result may keep the old one.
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
        """Mass times rise, which is the width of each cell's bracket. Halving avoids overflow."""
        return 2 * (self.mass * (self.high / 2 - self.low / 2))

    @cached_property
    def least(self) -> float:
        """The least value of f in any cell."""
        return float(self.low.min())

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


def product_of(factors: Iterable[Floats]) -> Floats:
    """Multiply up to some hundreds of arrays. Only the result may underflow or overflow."""
    fractions, exponents = np.ones(1), np.zeros(1, dtype=np.int32)
    for fraction, exponent in map(np.frexp, factors):
        fractions, exponents = fractions * fraction, exponents + exponent
    return np.ldexp(fractions, exponents)


def masses_of(axes: Sequence[Axis], rows: Rows) -> Floats:
    """Return the mass of each product of intervals."""
    return product_of(axis.mass.take(own) for axis, own in zip(axes, rows, strict=True))


def ends_of(axes: Sequence[Axis], rows: Rows) -> tuple[Floats, Floats]:
    """Return the lower and the upper ends of some products of intervals, a row for each."""
    pairs = list(zip(axes, rows, strict=True))
    lo = np.column_stack([axis.lo.take(own) for axis, own in pairs])
    return lo, np.column_stack([axis.hi.take(own) for axis, own in pairs])
