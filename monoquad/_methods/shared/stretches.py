"""The boxes within panels, and the stream of random points that compares f with the fit there."""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ..._core.cover import Cover
from ..._core.floats import BLOCK, EPS, TINY, Floats, Indices, ragged
from ..._core.grid import Grid
from ..._core.measure import LEBESGUE
from ..._core.panels import DEGREE, DERIVATIVE, Panels, series
from ..._core.run import Request, Run, Steps
from ..._core.table import Table

_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
)
_POWER_SIZES = np.abs(_TO_POWERS).sum(axis=1)
# Rounding in f goes beyond what the known points show, so tau is this many deviations.
_DEVIATIONS = 3
# After a failure, this many of the worst points go into the cover, to show the fit where it is off.
_WITNESSES = 16


class Stretches:
    """The stretches of some panels, each with its tolerance tau.

    `areas` bounds S times the square of each width. `error` is the sum of tau times width, and of
    what rounding adds to that. The tolerances take about `allowance` more than they must.
    """

    def __init__(self, cover: Cover, panels: Panels, allowance: float) -> None:
        self.spans = spans = panels.spans(cover.measure)
        first, last = cover.x.searchsorted(panels.lo), cover.x.searchsorted(panels.hi)
        self.owners, self.boxes, _ = ragged(first, last - first)
        weighty = cover.widths.take(self.boxes) > 0
        self.owners, self.boxes = owners, boxes = self.owners[weighty], self.boxes[weighty]
        self.lo, self.hi, self.widths = cover.x[boxes], cover.x[1:][boxes], cover.widths[boxes]
        both, ends = np.concatenate([owners, owners]), np.concatenate([self.lo, self.hi])
        t, scales = (a.reshape(2, -1) for a in spans.position(both, ends))
        lengths, scale = np.abs(t[1] - t[0]), scales.min(axis=0)

        # With p = h / m' and m'' = rate m', the slope of p in the mass is g / m'².
        h = panels.coefficients
        g = h @ DERIVATIVE - spans.rates[:, None] * h
        curvature = np.abs(g @ DERIVATIVE @ DERIVATIVE).sum(axis=1)
        most = np.abs(series(g, both, t.ravel())).reshape(2, -1).max(axis=0)
        rounding = 1024 * EPS * np.abs(g).sum(axis=1)
        most += (curvature / 8).take(owners) * lengths**2 + rounding.take(owners)
        self.areas = most * (self.widths / scale) ** 2

        # Terms far under tau are not worth evaluating. What they can add is charged instead.
        in_h = _DEVIATIONS * np.maximum(panels.deviation, panels.floor) + allowance / (2 * len(h))
        dropped = np.abs(h[:, ::-1]).cumsum(axis=1)[:, ::-1]
        kept = np.where(dropped > in_h[:, None] / 8, h, 0.0)
        self._powers = kept @ _TO_POWERS
        self._degrees = np.maximum((dropped > in_h[:, None] / 8).sum(axis=1) - 1, 1)
        evaluation = np.abs(h - kept).sum(axis=1) + 2 * DEGREE * EPS * (np.abs(kept) @ _POWER_SIZES)
        # A draw misses its level by the quantile's tolerance, and by the rounding of x.
        self.tolerance = min(
            cover.measure.draw_tolerance, allowance / 8 / (self.areas.sum() + TINY)
        )
        moved = cover.measure.draw_rounding(self.lo, self.hi, self.widths)
        if cover.measure is not LEBESGUE:
            moved = moved + cover.measure.doubt(self.lo) + cover.measure.doubt(self.hi)
        moved = np.minimum(moved / self.widths + self.tolerance + 1e-14, 1.0)
        self._tau = in_h
        # f may be off by tau at a point that is `moved` from its level.
        charges = (in_h + 2 * evaluation).take(owners) * (self.widths / scale)
        self.error = float((charges + moved * (self.areas + 2 * np.abs(cover.areas[boxes]))).sum())

    def draw(self, run: Run, strata: Indices) -> Steps[bool]:
        """Draw a point in each stratum, a block at a time. Return whether all are within tau."""
        run.grid = Grid(run.cover, run.settings.keep_points, self.tolerance)
        totals = strata.cumsum()
        size = totals[-1] / math.ceil(totals[-1] / BLOCK)
        cuts = totals.searchsorted(np.arange(0, totals[-1] - 0.5, size), "right")
        for start, stop in pairwise([*dict.fromkeys(cuts.tolist()), strata.size]):
            block, counts = slice(start, stop), strata[start:stop]
            x = self._points(run, block, counts)
            y = yield from _values(run, self.boxes[block], counts, x)
            excess = self._excess(self.owners[block], counts, x, y)
            if not excess.max() <= 0:
                worst = np.argsort(-np.nan_to_num(excess, nan=math.inf))[:_WITNESSES]
                run.dissolve_grid()
                boxes, witnesses = run.new_points(x[worst[~(excess[worst] <= 0)]])
                run.insert(boxes, witnesses, Table().add(x, y).find(witnesses)[0])
                return False
        return True

    def _points(self, run: Run, block: slice, counts: Indices) -> Floats:
        """Draw a point in each stratum of a block of stretches."""
        x = run.rng.random(int(counts.sum()))
        # The number of each stratum within its stretch.
        numbers = (counts - counts.cumsum()).repeat(counts)
        numbers += np.arange(x.size)
        x += numbers
        del numbers
        if run.measure is LEBESGUE:
            x *= (self.widths[block] / counts).repeat(counts)
            x += self.lo[block].repeat(counts)
            return x
        lo, hi = self.lo[block].repeat(counts), self.hi[block].repeat(counts)
        return run.measure.quantile(lo, hi, x / counts.repeat(counts), self.tolerance)

    def _excess(self, owners: Indices, counts: Indices, x: Floats, y: Floats) -> Floats:
        """Return how far h is from the polynomial at each point of a block, less tau."""
        spans, ends = self.spans, counts.cumsum()
        masses = None if spans.measure is LEBESGUE else spans.masses(owners.repeat(counts), x)
        excess = np.empty(x.size)
        last = np.append((owners[1:] != owners[:-1]).nonzero()[0], owners.size - 1)
        parts = pairwise([0, *ends[last].tolist()])
        for panel, (start, stop) in zip(owners[last].tolist(), parts, strict=True):
            rows, out = slice(start, stop), excess[start:stop]
            rate, growth, width = (a.item(panel) for a in (spans.rates, spans.growth, spans.widths))
            # This is Spans.position, with the panel's own numbers in place of arrays.
            t = np.abs(x[rows] - spans.start.item(panel)) if masses is None else masses[rows]
            t /= width
            h = y[rows] * (width * (rate / growth))
            if spans.bend.item(panel):
                t *= growth
                h *= t + 1
                np.log1p(t, out=t)
                t *= 1 / rate
            else:
                t *= 2
            t -= 1
            first, *middle, constant = self._powers[panel, self._degrees[panel] :: -1].tolist()
            np.multiply(t, first, out=out)
            for coefficient in middle:
                out += coefficient
                out *= t
            out -= h
            out += constant
            np.abs(out, out=out)
            out -= self._tau.item(panel)
        return excess


def _values(run: Run, boxes: Indices, counts: Indices, x: Floats) -> Steps[Floats]:
    """Get f at a block of draws, and record them in the grid."""
    assert run.grid is not None
    stops, ends = counts.cumsum(), run.cover.x
    inside = (x[stops - counts] > ends[boxes]) & (x[stops - 1] < ends[1:][boxes])
    if inside.all() and not np.count_nonzero(x[1:] <= x[:-1]):
        y = yield Request(x)
    else:  # in a very narrow stretch, draws round to the same double, or to an end
        np.clip(x, ends[boxes].repeat(counts), ends[1:][boxes].repeat(counts), out=x)
        known = run.table_of_cover()
        wanted = np.unique(x[~known.find(x)[1]])
        if wanted.size:
            known = known.add(wanted, (yield Request(wanted)).copy())
        y = known.find(x)[0]
    run.grid.record_draws(boxes, counts, x, y, run.ulp)
    return y
