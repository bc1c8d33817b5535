"""The integral from a fit: its panels, and the boxes outside them. See "The bracket"."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.numerics.floats import Mask
from .._core.records.cover import Cover
from .._core.records.panels import Panel


def tile(cover: Cover, panels: Sequence[Panel]) -> bool:
    """Say whether some panels, which are in order, leave no box of a cover out."""
    starts = [*(panel.lo for panel in panels), cover.x.item(-1)]
    return starts == [cover.x.item(0), *(panel.hi for panel in panels)]


def outside_of(cover: Cover, panels: Sequence[Panel]) -> Mask:
    """Say which boxes lie in none of some panels, which are in order."""
    bounds = np.array([end for panel in panels for end in (panel.lo, panel.hi)])
    return np.asarray(bounds.searchsorted(cover.x[:-1], "right") & 1 == 0)


def fitted_integral(cover: Cover, panels: Sequence[Panel]) -> tuple[float, float, float]:
    """Return the integral, the proved error of the boxes, and the estimated one of the panels."""
    terms, box_error = [panel.integral for panel in panels], 0.0
    if not tile(cover, panels):
        outside, halves = outside_of(cover, panels), cover.y / 2
        terms.append(float(np.add.reduce((cover.widths * (halves[:-1] + halves[1:]))[outside])))
        box_error = float(np.add.reduce(np.abs(cover.areas[outside]))) / 2
    value = math.fsum(terms) if math.isfinite(plain := sum(terms)) else plain
    # A deviation holds over the whole of t, from -1 to 1.
    return value, box_error, 2 * sum([panel.deviation for panel in panels])
