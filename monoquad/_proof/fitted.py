"""The integral from a fit: its panels, and the boxes outside them. See "The bracket"."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import NO_POINTS, Floats, Indices
from .._core.records import Cover, Panel

_NO_BOXES: Indices = np.empty(0, dtype=np.intp)


def outside_of(cover: Cover, panels: Sequence[Panel]) -> Indices:
    """Return the boxes that lie in none of some panels, which are in order."""
    # The boxes outside the panels lie between the first two ends, between the next two, and so on.
    ends = [cover.x.item(0), *[end for p in panels for end in (p.lo, p.hi)], cover.x.item(-1)]
    if ends[::2] == ends[1::2]:
        return _NO_BOXES
    rows = cover.x.searchsorted(ends).tolist()
    return np.concatenate(
        [np.arange(*pair) for pair in zip(rows[::2], rows[1::2], strict=True) if pair[0] < pair[1]]
    )


class Boxes(NamedTuple):
    """Some boxes of a cover: their `rows`, and the integral over each, within its error."""

    rows: Indices
    integrals: Floats = NO_POINTS
    errors: Floats = NO_POINTS


def boxes_outside(cover: Cover, panels: Sequence[Panel]) -> Boxes:
    """Bracket each box that lies in none of some panels."""
    if not (rows := outside_of(cover, panels)).size:
        return Boxes(rows)
    widths, halves = cover.widths[rows], cover.y / 2
    left, right = halves[rows], halves[1:][rows]
    return Boxes(rows, widths * (left + right), widths * np.abs(right - left))


def fitted_integral(panels: Sequence[Panel], boxes: Boxes) -> tuple[float, float, float]:
    """Return the integral, the proved error of the boxes, and the estimated one of the panels."""
    terms, box_error = [panel.integral for panel in panels], 0.0
    if boxes.rows.size:
        terms.append(float(np.add.reduce(boxes.integrals)))
        box_error = float(np.add.reduce(boxes.errors))
    value = math.fsum(terms) if math.isfinite(plain := sum(terms)) else plain
    # A deviation holds over the whole of t, from -1 to 1.
    return value, box_error, 2 * sum([panel.deviation for panel in panels])
