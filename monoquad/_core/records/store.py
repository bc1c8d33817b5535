"""Every value of f that is known. Nothing is sorted or merged until someone asks for a table."""

import math
from collections.abc import Iterable
from itertools import filterfalse, repeat
from typing import Protocol

import numpy as np

from ..numerics.floats import Floats, Mask, Numbers, distinct, listed, packed
from .table import NO_VALUES, Table

# Up to this many points are quicker in a dict than in arrays.
FEW = 512
# In several variables, the points of a batch that overflowed are noted if it is no larger than
# this. That is enough for all the corners of a cell in the most variables.
_MOST_CORNERS = 2**12
_NANS = repeat(math.nan)


def _hashable(x: Floats) -> Iterable[float | tuple[float, ...]]:
    return x.tolist() if x.ndim == 1 else map(tuple, x.tolist())


class Holder(Protocol):
    """Keeps the values that it asks for: boxes come in millions, and are not to be copied."""

    def corners(self) -> Table:
        """Return the values that are sorted already."""

    def table(self) -> Table:
        """Return all the values."""

    def shed(self) -> None:
        """Give up some values, but keep a true bracket."""


class Store:
    """The values, their `count` and their coarsest rounding, `ulp`.

    `few` holds those that came in small batches. `overflowed` says whether NumPy has seen an
    overflow inside f, and `flagged` holds the points of the small batches in which it did.
    `disputed` holds values that were out of order, until the driver has seen that they are f's own.
    `only_booleans` holds until f returns a number other than True or False. `struck` holds,
    for an open end, the point past which f's values are false.
    """

    __slots__ = (
        "_holders", "_many", "_rng", "_sorted", "count", "disputed", "few", "flagged",
        "only_booleans", "overflowed", "struck", "ulp",
    )  # fmt: skip

    def __init__(self, initial: Table, ulp: float, rng: np.random.Generator | int | None) -> None:
        self.count, self.ulp, self.overflowed, self._rng = 0, ulp, False, rng
        self.only_booleans = True
        self.few: dict[float, float] = {}
        self.flagged: set[float | tuple[float, ...]] = set()
        self.struck: dict[float, float] = {}
        self._sorted, self._many = NO_VALUES, initial
        self.disputed: Table | None = None
        self._holders: list[Holder] = []

    @property
    def rng(self) -> np.random.Generator:
        if not isinstance(self._rng, np.random.Generator):  # seeding is slow; most runs need none
            self._rng = np.random.default_rng(self._rng)
        return self._rng

    def record(self, x: Numbers, y: Numbers, random: bool = False) -> None:
        """Keep values at ascending points. Nobody will ask for `random` ones again."""
        if len(x) > FEW:
            self._many = self._many.add(np.asarray(x), np.array(y))
        else:
            self.few.update(zip(listed(x), listed(y)))

    def record_cautiously(self, x: Floats, y: Floats) -> None:
        """Keep values that were asked out of caution, but no failure, which would spoil a cover."""
        finite = np.isfinite(y)
        self.record(x[finite], y[finite])

    def flag(self, x: Floats) -> None:
        """Note that f overflowed inside at one or more of these points."""
        self.overflowed = True
        if len(x) <= (FEW if x.ndim == 1 else _MOST_CORNERS):
            self.flagged.update(_hashable(x))

    def overflowed_at(self, x: Floats) -> bool:
        """Say whether one of these points was in a batch in which f overflowed inside."""
        return not self.flagged.isdisjoint(_hashable(x))

    def entrust(self, holder: Holder) -> None:
        """Count a holder's values among the known ones."""
        if holder not in self._holders:
            self._holders.append(holder)

    def settle(self, only_corners: bool = False) -> None:
        """Take over the values of holders that have finished; or only those of their boxes."""
        while only_corners and self._holders:
            corners = self._holders.pop().corners()
            self._many = self._many.add(corners.x, corners.y)
        if self._holders:
            self._many, self._holders = self.table(), []

    def strike(self, start: float, stop: float) -> None:
        """Record that f has no true value past `start`, up to and including `stop`."""
        table, sign = self.table(), math.copysign(1.0, stop - start)
        false = table.x[(sign * table.x > sign * start) & (sign * table.x <= sign * stop)]
        self.few.update(dict.fromkeys(false.tolist(), math.nan))
        self._sorted, self.struck[stop] = NO_VALUES, start

    def discard(self, points: list[float]) -> None:
        """Drop a few values that are of no use."""
        for point in points:
            del self.few[point]
            self._sorted = NO_VALUES

    def shed(self) -> None:
        """Free memory: drop all the values but some of those that the last holder keeps."""
        self.few.clear()
        self._sorted = self._many = NO_VALUES
        del self._holders[:-1]
        for holder in self._holders:
            holder.shed()

    def missing(self, x: Numbers) -> Numbers:
        """Return the distinct points with no value, ascending."""
        if len(x) > FEW:
            at = np.asarray(x)
            return distinct(at[~self.find(at)[1]])
        wanted = list(filterfalse(self.few.__contains__, listed(x)))
        if len(wanted) > 1:
            wanted = sorted(dict.fromkeys(wanted))  # unlike a set, that keeps runs in order
        if wanted and (self._holders or self._many is not NO_VALUES):
            at = np.array(wanted)
            y, found = self._find(at, self._many)
            if np.count_nonzero(found):
                self.record(at[found], y[found])  # `values` looks for a few only among the few
                wanted = at[~found].tolist()
        return wanted

    def values(self, x: Numbers) -> Numbers:
        """Return the values at the points that `missing` has just had, or NaN if there is none."""
        if len(x) > FEW:
            y, found = self.find(np.asarray(x))
            y[~found] = math.nan
            return y.tolist() if isinstance(x, list) else y
        if isinstance(x, list):
            return list(map(self.few.get, x, _NANS))
        return np.array(self.values(x.tolist()))

    def find(self, x: Floats) -> tuple[Floats, Mask]:
        """Return the values at x, and which of them are known. The rest are arbitrary."""
        return self._find(x, self._few_sorted(), self._many)

    def _find(self, x: Floats, *tables: Table) -> tuple[Floats, Mask]:
        held = [holder.corners() for holder in self._holders]
        first, *others = [table for table in (*tables, *held) if table.x.size] or tables
        y, found = first.find(x)
        for table in others:
            values, there = table.find(x)
            y = np.where(found, y, values)
            found |= there
        return y, found

    def table(self) -> Table:
        """Return all the values, in order."""
        table = self._few_sorted()
        if self._many is not NO_VALUES:
            table = self._many.add(table.x, table.y)
        for holder in self._holders:
            table = holder.table().add(table.x, table.y)
        return table

    def between(self, lo: float, hi: float) -> tuple[list[float], list[float]]:
        """Return the points from lo to hi, ascending, and their values."""
        if self._holders or self._many is not NO_VALUES:
            table = self.table()
            rows = slice(table.x.searchsorted(lo), table.x.searchsorted(hi, "right"))
            return table.x[rows].tolist(), table.y[rows].tolist()
        x = sorted([point for point in self.few if lo <= point <= hi])
        return x, list(map(self.few.__getitem__, x))

    def _few_sorted(self) -> Table:
        if self._sorted.x.size != (size := len(self.few)):
            x, y = packed(self.few, size), packed(self.few.values(), size)
            order = x.argsort()
            self._sorted = Table(x[order], y[order])
        return self._sorted
