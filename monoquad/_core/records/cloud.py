"""The known values of a function of several variables."""

import math
from functools import reduce

import numpy as np

from ..numerics.floats import Floats, Indices, Mask, Numbers
from .problem import Problem
from .store import Store
from .table import NO_VALUES, Table

# An odd multiplier with well-mixed bits, 2 ** 64 over the golden ratio, which spreads the keys.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _keys(x: Floats) -> Floats:
    """Return a whole number for each point, which two points seldom share."""
    keys = np.zeros(len(x), dtype=np.uint64)
    for column in (x + 0.0).T:  # that turns -0.0 into 0.0
        keys ^= column.view(np.uint64)
        keys ^= keys >> np.uint64(32)
        keys *= _MIXER
    return (keys >> np.uint64(11)).astype(float)


def _are_equal(x: Floats, other: Floats) -> Mask:
    """Compare points, a column at a time. NumPy is slow along a short row."""
    return np.asarray(reduce(np.logical_and, map(np.equal, x.T, other.T)))


def first_rows(x: Floats) -> Indices:
    """Return the first row that equals each row; or itself, if an unequal one took its key."""
    _, first, twins = np.unique(_keys(x), return_index=True, return_inverse=True)
    rows = first[twins]
    return np.where(_are_equal(x, x.take(rows, axis=0)), rows, np.arange(len(x)))


class Cloud(Store):
    """A store whose points are rows, in the order in which they came.

    Neighbouring cells share corners, so points must be looked up. An index leads from a hash of a
    point, its key, to its row. Random points never recur, so they are left out of the index, and
    are dropped altogether unless the problem keeps its points. No room is made past the budget.
    """

    __slots__ = ("_held", "_index", "_keeps_draws", "_most", "_size", "_x", "_y")

    def __init__(self, problem: Problem) -> None:
        super().__init__(NO_VALUES, problem.initial_ulp, problem.rng)
        initial = problem.initial
        self._x, self._y, self._size = np.empty((0, initial.x.shape[1])), np.empty(0), 0
        self._most, self._keeps_draws = problem.max_nfev + initial.y.size, problem.keep_points
        self._index, self._held = NO_VALUES, 0
        self.record(initial.x, initial.y)

    def record(self, x: Numbers, y: Numbers, random: bool = False) -> None:
        held, self._held = self.held().x, 0
        if random and not self._keeps_draws:
            return
        if held.size and not np.array_equal(held, x[: len(held)]):
            # The parts came in another order, and an earlier result has a view of them.
            self._x, self._y = self._x.copy(), self._y.copy()
        del held  # a view would keep the arrays from growing in place
        rows = self._write(self._size, x, y)
        self._size = rows.stop
        if not random:
            keys = _keys(self._x[rows])
            order = keys.argsort()
            self._index = self._index.add(keys[order], (order + rows.start).astype(float))

    def record_cautiously(self, x: Floats, y: Floats) -> None:
        # In one variable a failure is dropped, since boxes are made from all the known values.
        # Cells take only the values that they ask for, so here it can stay.
        self.record(x, y)

    def hold(self, x: Floats, y: Numbers) -> None:
        """Put a part of an unfinished batch after the known rows, until all of it is recorded."""
        self._held = self._write(self._size + self._held, x, y).stop - self._size

    def held(self) -> Table:
        """Return the parts of the unfinished batch."""
        rows = slice(self._size, self._size + self._held)
        return Table(self._x[rows], self._y[rows])

    def _write(self, start: int, x: Numbers, y: Numbers) -> slice:
        rows = slice(start, start + len(y))
        if rows.stop > self._y.size:
            self._grow(max(rows.stop, min(rows.stop * 5 // 4, self._most)))
        self._x[rows], self._y[rows] = x, y
        return rows

    def _grow(self, size: int) -> None:
        """Make room in place if nobody has a view, since a copy would double the peak of memory."""
        shape = size, self._x.shape[1]
        try:
            self._x.resize(shape)
            self._y.resize(size)
        except ValueError:
            self._x, self._y = np.resize(self._x, shape), np.resize(self._y, size)

    def missing(self, x: Numbers) -> Numbers:
        x = np.asarray(x)
        x = x[~self.find(x)[1]]
        return np.asarray(x[first_rows(x) == np.arange(len(x))])

    def values(self, x: Numbers) -> Numbers:
        x = np.asarray(x)
        y, found = self.find(x)
        # The index holds only one of two points that share a key.
        for row in (~found).nonzero()[0].tolist():
            same = self._y[: self._size][(self._x[: self._size] == x[row]).all(axis=1)]
            y[row] = same[0] if same.size else math.nan
        return y

    def find(self, x: Floats) -> tuple[Floats, Mask]:
        y, keys = np.empty(len(x)), _keys(x)
        order = keys.argsort()  # a search is far quicker in order
        places, found = self._index.find(keys[order])
        asked: Indices = order[found]
        rows = places[found].astype(np.intp)
        y[asked], known = self._y[rows], np.zeros(len(x), dtype=bool)
        known[asked] = _are_equal(self._x.take(rows, axis=0), x.take(asked, axis=0))
        return y, known

    def table(self, extra: int = 0) -> Table:
        """Return a view of the known rows, followed by so many `extra` ones of those on hold."""
        return Table(self._x[: self._size + extra], self._y[: self._size + extra])

    def shed(self) -> None:
        self._x, self._y, self._size, self._index = self._x[:0].copy(), np.empty(0), 0, NO_VALUES
        self._held = 0
