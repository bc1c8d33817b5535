"""What a run has learned of f as a function: polynomials on panels, and chords across boxes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.caching import cached_property
from ..numerics.floats import BLOCK, EPS, Floats, Indices, ragged
from .cover import Cover
from .panels import ANTIDERIVATIVE, INTEGRAL, Panel, Panels, series

# A panel with more points than this is evaluated by itself. That is quicker than to look up its
# coefficients for every point.
_CROWDED = 512


def running_sums(terms: Floats) -> Floats:
    """Return 0 and the running sums. Summing in blocks rounds a term only 2 sqrt(n) times."""
    size = math.isqrt(terms.size) + 1
    blocks = np.zeros(size * size + size)
    blocks[1 : terms.size + 1] = terms
    sums = blocks.reshape(-1, size).cumsum(axis=1)
    sums[1:] += sums[:-1, -1:].cumsum(axis=0)
    return sums.ravel()[: terms.size + 1]


@dataclass(frozen=True)
class Drawn:
    """Random points x in some boxes, and the `shifts` that they add to the chords' integrals."""

    boxes: Indices
    x: Floats
    shifts: Floats


@dataclass
class Model:
    """The range is divided into segments: the panels, and the boxes that lie in none."""

    cover: Cover
    fitted: Sequence[Panel] = ()
    drawn: Drawn | None = None

    @cached_property
    def panels(self) -> Panels:
        return Panels(self.cover.measure, self.fitted)

    @cached_property
    def rows(self) -> Indices:
        """The points of the cover at which segments meet."""
        bounds = self.panels.bounds
        before, through = (bounds.searchsorted(self.cover.x, side) for side in ("left", "right"))
        return np.flatnonzero((before < through) | (before % 2 == 0))

    @cached_property
    def edges(self) -> Floats:
        return self.cover.x[self.rows]

    @cached_property
    def owners(self) -> Indices:
        """The panel of each segment, or -1 for a box."""
        owners = np.full(max(self.rows.size - 1, 0), -1)
        owners[self.edges.searchsorted(self.panels.lo)] = np.arange(len(self.panels))
        return owners

    @cached_property
    def integrals(self) -> Floats:
        """The integral over each open segment."""
        cover, boxes = self.cover, self.rows[:-1]
        integrals = cover.widths[boxes] * (cover.y[boxes] / 2 + cover.y[boxes + 1] / 2)
        if self.drawn:  # there are then no panels
            integrals[self.drawn.boxes] += self.drawn.shifts
        integrals[self.owners >= 0] = self.panels.coefficients @ INTEGRAL
        return integrals

    @cached_property
    def errors(self) -> Floats:
        """The error of each segment: proved for a box, and estimated for a panel."""
        errors = np.abs(self.cover.areas[self.rows[:-1]]) / 2
        errors[self.owners >= 0] = 2 * self.panels.deviation
        return errors

    @property
    def rounding(self) -> float:
        """Bound the rounding in `antiderivative`."""
        return (2 * math.sqrt(self.rows.size) + 32) * EPS * float(np.abs(self.integrals).sum())

    def rough_errors(self, x: Floats, downward: bool) -> Floats:
        """Estimate the error of `antiderivative`, from the segments that it has entered by x."""
        sign = -1 if downward else 1
        sums = running_sums((self.errors + 64 * EPS * np.abs(self.integrals))[::sign])
        return sums.take((sign * self.edges[::sign]).searchsorted(sign * x), mode="clip")

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """The integrals up to and including each edge, from below and from above."""
        at_atoms = self.cover.atoms[self.rows] * self.cover.y[self.rows]
        below = running_sums(self.integrals + at_atoms[1:]) + at_atoms[0]
        above = running_sums((self.integrals + at_atoms[:-1])[::-1])[::-1] + at_atoms[-1]
        return below, above

    def antiderivative(self, x: Floats, downward: bool = False) -> Floats:
        """Integrate from the first point, or the last if `downward`, up to and including x."""
        edges, sums = self.edges, np.zeros(x.size)
        if not edges.size:
            return sums
        if np.count_nonzero(x[1:] < x[:-1]):
            order = x.argsort()
            sums[order] = self.antiderivative(x[order], downward)
            return sums
        # The points strictly within segment k are those from starts[k] up to stops[k + 1].
        stops, starts = x.searchsorted(edges), x.searchsorted(edges, "right")
        if downward:
            sums[: starts[-1]] = self._sums[1].repeat(np.diff(starts, prepend=0))
        else:
            sums[stops[0] :] = self._sums[0].repeat(np.diff(stops, append=x.size))
        counts = stops[1:] - starts[:-1]
        crowded = (self.owners >= 0) & (counts > _CROWDED)
        for segment in crowded.nonzero()[0].tolist():
            for start in range(starts[segment], stops[segment + 1], BLOCK):
                block = slice(start, min(start + BLOCK, stops[segment + 1]))
                sums[block] += self._in_panels(self.owners[[segment]], x[block], downward)
        segments, rows, _ = ragged(starts[:-1], np.where(crowded, 0, counts))
        fitted = self.owners[segments] >= 0
        if (at := rows[fitted]).size:
            sums[at] += self._in_panels(self.owners[segments[fitted]], x[at], downward)
        if (at := rows[~fitted]).size:
            sums[at] += self._in_boxes(self.rows[segments[~fitted]], x[at], downward)
        return sums

    def _in_panels(self, owners: Indices, x: Floats, downward: bool) -> Floats:
        """Integrate the polynomials. One owner may stand for all."""
        t = self.panels.position(owners, x)[0]
        # t runs from the panel's own start. Reflecting the series integrates from its other end.
        signs = np.where((self.panels.bend < 0) != downward, -1.0, 1.0)
        coefficients = self.panels.coefficients * signs[:, None] ** np.arange(len(INTEGRAL))
        t *= signs.take(owners)
        return series(coefficients @ ANTIDERIVATIVE, owners, t)

    def _in_boxes(self, boxes: Indices, x: Floats, downward: bool) -> Floats:
        """Integrate the chord. Over any part of a box, that is within half the box's area."""
        cover, near, far = self.cover, boxes + downward, boxes + (not downward)
        start, widths = cover.x[near], cover.widths[boxes]
        masses = cover.measure.between(start, x)
        masses = np.minimum(masses + cover.measure.atom(x), widths)
        shares = np.where(widths > 0, masses / widths, 0.0) / 2
        return masses * (cover.y[near] * (1 - shares) + cover.y[far] * shares)
