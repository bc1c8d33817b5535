"""The cells that trap a function of several variables, if it is monotone in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..numerics.caching import cached_property
from ..numerics.floats import Floats, Indices
from .axis import Axis

Rows = NDArray[np.int32]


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
