"""A sorted table of points and values."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .floats import Floats, Mask


@dataclass(frozen=True)
class Table:
    """Distinct ascending points, each with a value."""

    x: Floats = field(default_factory=lambda: np.empty(0))
    y: Floats = field(default_factory=lambda: np.empty(0))

    def find(self, x: Floats) -> tuple[Floats, Mask]:
        """Return the values at x, and which of them the table holds. The rest are arbitrary."""
        if not self.x.size:
            return np.empty(x.shape), np.zeros(x.shape, dtype=bool)
        rows = np.minimum(np.searchsorted(self.x, x), self.x.size - 1)
        return self.y[rows], self.x[rows] == x

    def add(self, x: Floats, y: Floats) -> Table:
        """Return a table that also has these rows. They replace any at the same points."""
        if x.size > 1 and not (x[1:] > x[:-1]).all():
            x, first = np.unique(x, return_index=True)
            y = y[first]
        if not self.x.size:
            return Table(x, y)
        old, found = self.find(x)
        rows = np.searchsorted(self.x, x)
        points, values = self.x, self.y
        if (old[found] != y[found]).any():
            values = values.copy()
            values[rows[found]] = y[found]
        if not found.all():
            points = np.insert(points, rows[~found], x[~found])
            values = np.insert(values, rows[~found], y[~found])
        return Table(points, values)
