"""Equal strips inside the boxes of a cover, of which only the sums need be kept."""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.floats import Floats, Indices
from .cover import Cover
from .monotone import Setback
from .table import Table


@dataclass
class Grid:
    """Box k of the cover has `strips[k]` equal strips, within a `tolerance` of its width.

    On each strip f is between two known values. Those on the left sum to `sums[0, k]` and the box's
    own left value, and those on the right to `sums[1, k]` and its right value.
    """

    cover: Cover
    keep_points: bool
    tolerance: float = 0.0
    setback: Setback = field(default_factory=Setback)
    blocks: list[tuple[Floats, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.recorded = 0
        # One assignment changes both, so that an interruption cannot leave them at odds.
        self._totals = np.zeros((3, self.cover.widths.size))
        self.sums, self.strips = self._totals[:2], self._totals[2]
        self.strips += 1

    def record(self, boxes: Indices, x: Floats, y: Floats, ulp: float) -> None:
        """Take a block that has a row of points for each of some boxes of one piece."""
        left, right = self.cover.y[boxes], self.cover.y[1:][boxes]
        falls = np.greater if left[0] <= right[-1] else np.less
        flat = y.ravel()
        in_order = not (
            np.count_nonzero(falls(flat[:-1], flat[1:]))
            or np.count_nonzero(falls(left, y[:, 0]))
            or np.count_nonzero(falls(y[:, -1], right))
        )
        self._keep(x.ravel(), flat, in_order, ulp)
        sums = y.sum(axis=1)
        self._totals[:, boxes] = sums, sums, np.full(sums.size, y.shape[1] + 1)

    def record_draws(
        self, boxes: Indices, counts: Indices, x: Floats, y: Floats, ulp: float
    ) -> None:
        """Take a block with one point in each strip. Its neighbours bound f on the strip."""
        left, right = self.cover.y[boxes], self.cover.y[1:][boxes]
        stops = counts.cumsum()
        starts, rising = stops - counts, right >= left
        signs = np.where(rising, 1.0, -1.0)
        outside = (signs * (y[starts] - left) < 0) | (signs * (right - y[stops - 1]) < 0)
        if rising.all() or not rising.any():
            backwards = y[1:] < y[:-1] if rising[0] else y[1:] > y[:-1]
        else:
            backwards = np.diff(y) * signs.repeat(counts)[1:] < 0
        backwards[starts[1:] - 1] = False  # those steps cross a box's end
        self._keep(x, y, not (outside.any() or backwards.any()), ulp)
        sums = np.add.reduceat(y, starts)
        self._totals[:, boxes] = sums - y[stops - 1], sums - y[starts], counts

    def _keep(self, x: Floats, y: Floats, in_order: bool, ulp: float) -> None:
        """Store a block if it is wanted, or if it may raise ContradictionError."""
        if self.keep_points or not in_order:
            self.blocks.append((x, y.copy()))
        self.recorded += 1
        if not in_order:
            both = Table(self.cover.x, self.cover.y).add(x, y)
            self.setback |= self.cover.with_values(both.x, both.y, ulp).setback
            if not self.keep_points:
                self.blocks.pop()

    def table(self, others: Table) -> Table:
        """Return the points of every block that was kept, merged with some others."""
        if not self.blocks:
            return others
        x, y = (np.concatenate(column) for column in zip(*self.blocks, strict=True))
        if np.count_nonzero(x[1:] < x[:-1]):
            order = x.argsort(kind="stable")  # this merges sorted runs in linear time
            x, y = x.take(order), y.take(order)
        # Draws in a very narrow box may coincide.
        return Table().add(x, y).add(others.x, others.y)
