"""Equal cells inside the boxes of a cover, of which only the sums need be kept."""

from dataclasses import dataclass, field, replace

import numpy as np

from .cover import Cover
from .floats import EPS, Floats, Indices
from .monotone import Setback, excused_setback
from .table import Table


def grid_slack(cover: Cover) -> Floats:
    """Bound the error, in each box, of treating its cells as equal and summing them plainly."""
    lo, hi = cover.x[:-1], cover.x[1:]
    # Summation by parts: moving each point by d moves the sum by at most d times the rise.
    moved: Floats = np.minimum(2 * cover.measure.draw_rounding(lo, hi, cover.widths), cover.widths)
    # NumPy sums along a row pairwise, which rounds a term fewer than 64 times.
    heights = np.maximum(np.abs(cover.y[:-1]), np.abs(cover.y[1:]))
    slack: Floats = moved * np.abs(cover.rises) + 32 * EPS * cover.widths * heights
    return slack


@dataclass
class Grid:
    """Box k of the cover is cut into `cells[k]` cells, and f sums to `sums[k]` at the cuts."""

    cover: Cover
    keep_points: bool
    setback: Setback = field(default_factory=Setback)
    blocks: list[tuple[Indices, Floats, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.cells = np.ones(self.cover.widths.size)
        self.sums = np.zeros(self.cover.widths.size)

    def record(self, boxes: Indices, x: Floats, y: Floats, ulp: float) -> None:
        """Check and sum a block, which has a row of cuts for each of some boxes of one piece."""
        left, right = self.cover.y[boxes], self.cover.y[1:][boxes]
        falls = np.greater if left[0] <= right[-1] else np.less
        flat = y.ravel()
        if (
            np.count_nonzero(falls(flat[:-1], flat[1:]))
            or np.count_nonzero(falls(left, y[:, 0]))
            or np.count_nonzero(falls(y[:, -1], right))
        ):
            self.setback |= excused_setback(
                np.column_stack([self.cover.x[boxes], x, self.cover.x[boxes + 1]]).ravel(),
                np.column_stack([left, y, right]).ravel(),
                replace(self.cover.noise, ulp=ulp),
            )
        self.sums[boxes] = y.sum(axis=1)
        self.cells[boxes] = y.shape[1] + 1
        if self.keep_points:
            self.blocks.append((boxes, x, y.copy()))

    def table(self) -> Table:
        """Return the points of the cover and of every block that was kept."""
        counts = np.ones(self.cover.x.size, dtype=np.intp)
        for boxes, x, _ in self.blocks:
            counts[boxes] += x.shape[1]
        rows = np.cumsum(counts) - counts
        points, values = np.empty(counts.sum()), np.empty(counts.sum())
        points[rows], values[rows] = self.cover.x, self.cover.y
        for boxes, x, y in self.blocks:
            inner = rows[boxes, None] + np.arange(1, x.shape[1] + 1)
            points[inner], values[inner] = x, y
        return Table(points, values)
