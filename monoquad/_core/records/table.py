"""A sorted table of points and values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.floats import NO_POINTS, Floats, Mask


class Table(NamedTuple):
    """Distinct ascending points, each with a value. Points with columns are in no order."""

    x: Floats = NO_POINTS
    y: Floats = NO_POINTS

    def find(self, x: Floats) -> tuple[Floats, Mask]:
        """Return the values at x, and which of them the table holds. The rest are arbitrary."""
        if not self.x.size:
            return np.empty(x.shape), np.zeros(x.shape, dtype=bool)
        rows = self.x.searchsorted(x)
        return self.y.take(rows, mode="clip"), self.x.take(rows, mode="clip") == x

    def add(self, x: Floats, y: Floats) -> Table:
        """Return a table that also has these rows. They replace any at the same points."""
        if not x.size:
            return self
        if x.ndim > 1:
            if self.y.size:
                x, y = np.concatenate([self.x, x]), np.concatenate([self.y, y])
            return Table(x, y)
        if np.count_nonzero(x[1:] <= x[:-1]):
            x, first = np.unique(x, return_index=True)
            y = y[first]
        if not self.x.size:
            return Table(x, y)
        rows = self.x.searchsorted(x)
        found, values = self.x.take(rows, mode="clip") == x, self.y
        if np.count_nonzero(found):
            if np.count_nonzero(values[rows[found]] != y[found]):
                values = values.copy()
                values[rows[found]] = y[found]
            rows, x, y = rows[~found], x[~found], y[~found]
        if not x.size:
            return Table(self.x, values)
        rows += np.arange(x.size)
        is_old = np.ones(self.x.size + x.size, dtype=bool)
        is_old[rows] = False
        merged = np.empty(is_old.size), np.empty(is_old.size)
        for column, old, new in zip(merged, (self.x, values), (x, y), strict=True):
            column[is_old], column[rows] = old, new
        return Table(*merged)


NO_VALUES = Table()
