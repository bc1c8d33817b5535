"""Following the points that were known before a run into their cells, to check them there."""

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .._core.records.cells import Cells, ends_of
from .._core.records.store import Store


class EarlierPoints:
    """The first rows of a store. Each has an owner: the only cell that may hold it."""

    def __init__(self, store: Store) -> None:
        self._store, self._owners = store, np.zeros(store.table().y.size, dtype=np.intp)

    def follow_split(self, old: Cells, chosen: Indices, along: Indices, cuts: Floats) -> None:
        """Move the points past each cut to the upper halves, which come after the old cells."""
        if self._owners.size:
            places = np.full(len(old), -1)
            places[chosen] = np.arange(chosen.size)
            places = places.take(self._owners)
            places = places[rows := (places >= 0).nonzero()[0]]
            is_past = self._store.table().x[rows, along[places]] > cuts[places]
            self._owners[rows[is_past]] = len(old) + places[is_past]

    def follow_new_cell(self, owner: int, lo: Floats, hi: Floats) -> None:
        """Give a cell that was added outside the others its points."""
        x = self._store.table().x[: self._owners.size]
        self._owners[((lo <= x) & (x <= hi)).all(axis=1)] = owner

    def out_of_order(self, cells: Cells) -> tuple[Indices, Floats, Floats]:
        """Return the owners, the points and the values that leave the extremes of their cells."""
        x, y = (column[: self._owners.size] for column in self._store.table())
        leaves = (y < cells.low.take(self._owners)) | (y > cells.high.take(self._owners))
        rows = (leaves & np.isfinite(y)).nonzero()[0]
        lo, hi = ends_of(cells.axes, cells.rows[:, self._owners[rows]])
        rows = rows[((lo <= x[rows]) & (x[rows] <= hi)).all(axis=1)]
        return self._owners[rows], x[rows], y[rows]
