"""The boxes between known points, which trap the graph of a monotone function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..numerics.caching import cached_property
from ..numerics.floats import BLOCK, HUGE, NO_POINTS, Floats, Indices, distinct, dot, midpoints
from ..numerics.interleave import interleave
from .measure import LEBESGUE, BaseMeasure
from .monotone import NO_SETBACK, Noise, Setback, excused_setbacks


class Cover:
    """Ascending points x with values y. Box k spans the open interval (x[k], x[k + 1]).

    f is monotone between neighbouring `knots`, which are inner points. Values that are not
    raise ContradictionError, unless their `setback` is given, or is within `noise` or what is
    `excusable`. The boxes that start at `gaps` surround a singularity: they cover nothing, and have
    width zero. A cover never changes, so results can share its arrays.
    """

    def __init__(
        self,
        x: Floats = NO_POINTS,
        y: Floats = NO_POINTS,
        measure: BaseMeasure = LEBESGUE,
        noise: Noise | None = None,
        knots: Floats = NO_POINTS,
        gaps: Floats = NO_POINTS,
        setback: Setback | None = None,
        excusable: Callable[[float, bool], float] | None = None,
    ) -> None:
        self.x, self.y, self.measure, self.knots, self.gaps = x, y, measure, knots, gaps
        self.noise, self._excusable = noise or Noise(), excusable
        self.in_one_piece = not (knots.size or gaps.size)
        self.setback = setback or NO_SETBACK
        if setback is None and x.size > 1 and not self._in_order():
            self.noise = self.tolerated()
            self.setback = self._excused()

    def _excused(self) -> Setback:
        """Return the cheaper account of the setbacks, or raise ContradictionError.

        A relative setback is added to the error everywhere. That is costly if it was seen only
        where f is tiny, as at the far turns of a damped wave.
        """
        x, y, edges = self.x, self.y, self.edges
        widely = locally = NO_SETBACK
        for piece in (np.minimum.reduceat(self.rises, edges[:-1]) < 0).nonzero()[0]:
            rows = slice(edges[piece], edges[piece + 1] + 1)
            accounts = excused_setbacks(x[rows], y[rows], self.noise)
            widely, locally = widely | accounts[0], locally | accounts[1]
        return widely if widely == locally else min(widely, locally, key=self._cost)

    def _cost(self, setback: Setback) -> float:
        start, stop = self.x.searchsorted([setback.start, setback.stop])
        where_seen = float(self.widths[start:stop].sum())
        return setback.relative * dot(self.widths, self.heights) + 2 * setback.absolute * where_seen

    @property
    def heights(self) -> Floats:
        """The largest size of f in each box."""
        sizes = np.abs(self.y)
        return np.maximum(sizes[:-1], sizes[1:])

    def tolerated(self) -> Noise:
        """Return the noise, with all that the tolerance can excuse in values of this size."""
        if self._excusable is None:
            return self.noise
        one_sign = not (np.count_nonzero(self.y < 0) and np.count_nonzero(self.y > 0))
        return self.noise.at_least(self._excusable(dot(self.widths, self.heights), one_sign))

    def _in_order(self) -> bool:
        y = self.y
        if self.in_one_piece:
            return not np.count_nonzero(y[1:] > y[:-1] if y[-1] < y[0] else y[1:] < y[:-1])
        return not np.count_nonzero(self.rises < 0)

    def with_values(self, x: Floats, y: Floats, ulp: float) -> Cover:
        """Return a cover of the same pieces, from values that are rounded to `ulp`."""
        noise = self.noise if ulp == self.noise.ulp else self.noise._replace(ulp=ulp)
        return Cover(x, y, self.measure, noise, self.knots, self.gaps, None, self._excusable)

    def with_setback(self, setback: Setback) -> Cover:
        """Return the same boxes, with a setback that was seen between their points."""
        both = self.setback | setback
        return Cover(self.x, self.y, self.measure, self.noise, self.knots, self.gaps, both)

    def thinned(self, count: int) -> Cover:
        """Return about this many of the boxes' points, with every knot and gap among them."""
        gaps = self.x.searchsorted(self.gaps)
        spread = np.arange(0, self.x.size, self.x.size // count + 1)
        rows = np.unique(np.concatenate([spread, self.edges, gaps, gaps + 1]))
        x, y = self.x[rows], self.y[rows]
        return Cover(x, y, self.measure, self.noise, self.knots, self.gaps, self.setback)

    @cached_property
    def edges(self) -> Indices:
        """The rows at which pieces start, and the last row."""
        last = max(self.x.size - 1, 0)
        if not self.knots.size:
            return np.array([0, last])
        return np.concatenate([[0], self.x.searchsorted(self.knots), [last]])

    @cached_property
    def widths(self) -> Floats:
        """The mass of each box's open interval."""
        widths = self._weigh(self.x[:-1], self.x[1:])
        if self.gaps.size:
            widths[np.searchsorted(self.x, self.gaps)] = 0.0
        return widths

    @cached_property
    def atoms(self) -> Floats:
        """The mass of each point."""
        return self.measure.atom(self.x)

    @cached_property
    def rises(self) -> Floats:
        """The change across each box, in its piece's direction. Noise can make it negative."""
        y = self.y
        if self.knots.size:
            edges = self.edges
            ends = y.take(edges)
            signs: Floats = np.where(ends[1:] < ends[:-1], -1.0, 1.0).repeat(edges[1:] - edges[:-1])
            return (y[1:] - y[:-1]) * signs
        return y[:-1] - y[1:] if y.size and y[-1] < y[0] else y[1:] - y[:-1]

    @cached_property
    def height(self) -> float:
        """The largest absolute value, but for noise."""
        y = self.y
        if self.knots.size:
            return float(max(map(abs, y.take(self.edges).tolist())))
        return max(abs(y.item(0)), abs(y.item(-1))) if y.size else 0.0

    @cached_property
    def areas(self) -> Floats:
        """Width times rise."""
        x, y = self.x, self.y
        if self.height > HUGE / 2:  # a rise may overflow although the area does not
            return 2 * (self.widths * np.abs(np.diff(y / 2)))
        if not self.measure.uniform or not self.in_one_piece or not x.size:
            return self.widths * self.rises
        # Multiply widths by rises in blocks, with no whole array of either: fresh memory costs more
        # than arithmetic.
        areas = np.empty(x.size - 1)
        high, low = (y[:-1], y[1:]) if y[-1] < y[0] else (y[1:], y[:-1])
        for start in range(0, areas.size, BLOCK):
            block = slice(start, start + BLOCK)
            widths = np.subtract(x[1:][block], x[:-1][block], out=areas[block])
            widths *= high[block] - low[block]
        return areas

    def stuck(self) -> Indices:
        """Return the boxes between adjacent doubles, which cannot be split."""
        lo, hi = self.x[:-1], self.x[1:]
        middle = midpoints(lo, hi)
        return np.flatnonzero((middle <= lo) | (middle >= hi))

    def insert(self, boxes: Indices, x: Floats, y: Floats, ulp: float) -> Cover:
        """Return the cover with ascending new points x, which lie strictly inside `boxes`."""
        points, values = interleave(boxes, (self.x, x), (self.y, y))
        cover = self.with_values(points, values, ulp)
        if not self.measure.uniform:
            # A distribution is slow to ask, so untouched boxes keep their widths.
            (cover.widths,) = interleave(boxes, (self.widths, np.full(x.size, np.nan)))
            cover.widths[boxes + np.arange(x.size)] = np.nan
            changed = np.flatnonzero(np.isnan(cover.widths))
            cover.widths[changed] = self._weigh(points[changed], points[changed + 1])
            if not self.measure.atomless:
                (cover.atoms,) = interleave(boxes, (self.atoms, self.measure.atom(x)))
        return cover

    def new_points(self, x: Floats) -> tuple[Indices, Floats]:
        """Sort candidates, and keep those strictly inside a box of positive width."""
        x = distinct(x[(x > self.x[0]) & (x < self.x[-1])])
        boxes = self.x.searchsorted(x) - 1
        inside = (x < self.x[1:].take(boxes)) & (self.widths.take(boxes) > 0)
        return boxes[inside], x[inside]

    def _weigh(self, lo: Floats, hi: Floats) -> Floats:
        widths = self.measure.mass(lo, hi)
        if not self.measure.uniform and np.isnan(widths).any():
            box = int(np.isnan(widths).argmax())
            raise ValueError(
                f"The measure gives NaN as the mass of ({lo[box]}, {hi[box]}). Check its "
                "parameters, or restrict the limits to where its CDF can be computed."
            )
        return widths
