"""What a run has learned of f as a function: polynomials on panels, and chords across boxes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cover import Cover
from .floats import EPS, Floats, Indices
from .panels import ANTIDERIVATIVE, INTEGRAL, NO_PANELS, Panels, series


def running_sums(terms: Floats) -> Floats:
    """Return 0 and the running sums. Summing in blocks rounds a term only 2 sqrt(n) times."""
    size = math.isqrt(terms.size) + 1
    blocks = np.zeros(size * size + size)
    blocks[1 : terms.size + 1] = terms
    sums = blocks.reshape(-1, size).cumsum(axis=1)
    sums[1:] += sums[:-1, -1:].cumsum(axis=0)
    return sums.ravel()[: terms.size + 1]


@dataclass(frozen=True)
class Model:
    """The range is cut into segments: the panels, and the boxes that lie in none.

    `shifts`, if given, is what random draws add to the integral over each box.
    """

    cover: Cover
    panels: Panels = NO_PANELS
    shifts: Floats | None = None

    @cached_property
    def rows(self) -> Indices:
        """The points of the cover at which segments meet."""
        bounds = self.panels.table[:, :2].ravel()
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
        if self.shifts is not None:
            integrals += self.shifts[boxes]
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

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """The integrals up to and including each edge, from below and from above."""
        at_atoms = self.cover.atoms[self.rows] * self.cover.y[self.rows]
        below = running_sums(self.integrals + at_atoms[1:]) + at_atoms[0]
        above = running_sums((self.integrals + at_atoms[:-1])[::-1])[::-1] + at_atoms[-1]
        return below, above

    def antiderivative(self, x: Floats, downward: bool = False) -> Floats:
        """Integrate from the first point, or the last if `downward`, up to and including x."""
        edges = self.edges
        if not edges.size:
            return np.zeros(x.size)
        reached = edges.searchsorted(x) if downward else edges.searchsorted(x, "right") - 1
        sums = np.append(self._sums[downward], 0.0)[reached]
        segments = reached - downward
        inside = (x > edges[0]) & (x < edges[-1]) & (x != edges.take(reached, mode="clip"))
        owners = np.append(self.owners, -1).take(segments, mode="clip")
        if (rows := (inside & (owners >= 0)).nonzero()[0]).size:
            sums[rows] += self._in_panels(owners[rows], x[rows], downward)
        if (rows := (inside & (owners < 0)).nonzero()[0]).size:
            sums[rows] += self._in_boxes(self.rows[segments[rows]], x[rows], downward)
        return sums

    def _in_panels(self, owners: Indices, x: Floats, downward: bool) -> Floats:
        panels = self.panels
        t = panels.spans(self.cover.measure).position(owners, x)[0]
        # t runs from the panel's own start. Reflecting the series integrates from its other end.
        reflected = (panels.bend < 0) != downward
        signs = np.where(reflected[:, None], (-1.0) ** np.arange(len(INTEGRAL)), 1.0)
        t = np.where(reflected.take(owners), -t, t)
        return series((panels.coefficients * signs) @ ANTIDERIVATIVE, owners, t)

    def _in_boxes(self, boxes: Indices, x: Floats, downward: bool) -> Floats:
        """Integrate the chord. Over any part of a box, that is within half the box's area."""
        cover, near, far = self.cover, boxes + downward, boxes + (not downward)
        start, widths = cover.x[near], cover.widths[boxes]
        masses = cover.measure.mass(np.minimum(start, x), np.maximum(start, x))
        masses = np.minimum(masses + cover.measure.atom(x), widths)
        shares = np.where(widths > 0, masses / widths, 0.0) / 2
        return masses * (cover.y[near] * (1 - shares) + cover.y[far] * shares)
