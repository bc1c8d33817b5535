"""Interpolating f on panels, and estimating how far it is from each polynomial."""

import numpy as np

from ...._core.bracket import value_noise
from ...._core.cover import Cover
from ...._core.floats import EPS, TINY, Floats, Indices, ragged
from ...._core.measure import LEBESGUE
from ...._core.panels import DERIVATIVE, NODES, TO_COEFFICIENTS, Panels, Spans, series
from ...._core.run import Run, Steps

# A step between two nodes adds about a sixteenth of its height to every late coefficient, and a
# kink can cancel in two or three of them. So the deviation is a multiple of the largest of several.
_LAST, _MULTIPLE = 5, 4
_TO_SLOPES = TO_COEFFICIENTS @ DERIVATIVE @ np.linalg.inv(TO_COEFFICIENTS)


def interpolate(run: Run, spans: Spans, probes: Floats) -> Steps[Panels]:
    """Get f at the nodes of every span and at the probes, in one batch, and fit the panels."""
    x = spans.nodes()
    yield from run.split(*run.new_points(np.concatenate([x.ravel(), probes])))
    return _fitted(run.cover, spans, run.cover.x.searchsorted(x))


def measured(cover: Cover, panels: Panels) -> Panels:
    """Return the same panels, with deviations that take in every point that is now known."""
    return _fitted(cover, panels.spans(cover.measure), cover.x.searchsorted(panels.nodes))


def _fitted(cover: Cover, spans: Spans, nodes: Indices) -> Panels:
    first, last = cover.x.searchsorted(spans.lo), cover.x.searchsorted(spans.hi)
    owners, rows, offsets = ragged(first, last - first + 1)
    x = cover.x.take(rows)
    t, scales = spans.position(owners, x)
    h = cover.y.take(rows) * scales
    at_nodes = nodes + (offsets - first)[:, None]
    values = h.take(at_nodes)
    # A node is a double, or a rough quantile, so its value is moved to where it was meant to be.
    values -= (values @ _TO_SLOPES) * (t.take(at_nodes) - NODES)
    coefficients = values @ TO_COEFFICIENTS

    residuals = np.abs(series(coefficients, owners, t) - h)
    worst = np.maximum.reduceat(residuals, offsets)
    tail = _MULTIPLE * np.abs(coefficients[:, -_LAST:]).max(axis=1)
    misfit = np.maximum.reduceat(np.where(residuals == worst.take(owners), x, -np.inf), offsets)
    # Summing the series rounds too, so a residual of a few ulps shows nothing.
    height = np.abs(values).max(axis=1)
    worst -= 16 * EPS * height
    misfit[tail >= worst] = np.nan
    deviation = np.maximum(np.maximum(tail, 2 * worst), EPS * height + 16 * TINY)

    absolute, relative = value_noise(cover)
    moved = cover.measure.draw_rounding(spans.lo, spans.hi, spans.widths)
    if cover.measure is not LEBESGUE:
        doubts = cover.measure.doubt(spans.lo), cover.measure.doubt(spans.hi)
        moved = moved + np.maximum(*doubts) / 16
    rises = np.abs(cover.y.take(last) - cover.y.take(first))
    floor = _MULTIPLE * (relative * height + absolute * spans.widths + 16 * TINY)
    floor += moved * rises / (1 + spans.growth)
    return Panels.of(spans, cover.x.take(nodes), coefficients, deviation, floor, misfit)
