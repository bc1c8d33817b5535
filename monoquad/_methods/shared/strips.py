"""Dividing boxes into many equal strips at once, which pays only where f is smooth."""

import numpy as np

from ..._core.numerics.floats import Floats, Indices, irregular, ragged
from ..._core.records import Cover, Steps
from .mesh import Mesh

# The number of boxes whose first strip is tried. That shows what share of the boxes is smooth, to
# about a tenth.
_TEST_STRIPS = 64


def roughness(cover: Cover) -> Floats:
    """Return how unlike its neighbours each box's slope is: 0 on a line, 1 at a lone jump."""
    rises, widths = np.abs(cover.rises), cover.widths
    # The slopes themselves may overflow.
    ratios = rises[1:] / rises[:-1] * (widths[:-1] / widths[1:])
    change = 1 - np.minimum(ratios, 1 / ratios)
    change[np.isnan(change)] = 1.0
    rough = np.zeros(widths.size)
    # A much narrower neighbour says little: it may lie on one tread of a fine staircase.
    shares = np.nan_to_num(widths[:-1] / widths[1:], nan=1.0)
    rough[1:] = change * np.minimum(2 * shares, 1.0)
    rough[:-1] = np.maximum(rough[:-1], change * np.minimum(2 / shares, 1.0))
    return rough


def _points(mesh: Mesh, boxes: Indices, levels: Floats, strips: float) -> Floats:
    cover = mesh.cover
    return mesh.measure.quantile(cover.x[boxes], cover.x[1:][boxes], levels, 0.01 / strips)


def looks_smooth(mesh: Mesh, strips: Floats) -> Steps[bool]:
    """Try the first strip of a few boxes, to learn whether f rises there as it does on average.

    A fine staircase looks like a slope until then, and dividing it evenly would spend most values
    on its flat parts. Boxes are picked in proportion to the strips planned for them.
    """
    if mesh.remaining < 16 * _TEST_STRIPS:
        return False
    cover, planned = mesh.cover, np.cumsum(strips - 1)
    boxes = np.unique(np.searchsorted(planned, irregular(_TEST_STRIPS) * planned[-1]))
    x = _points(mesh, boxes, 1 / strips[boxes], float(strips.max()))
    inside = (x > cover.x[boxes]) & (x < cover.x[boxes + 1])
    tested = boxes[inside]
    y = yield from mesh.split(tested, x[inside])
    share = (y - cover.y[tested]) / (cover.y[tested + 1] - cover.y[tested])
    steepness = share * strips[tested]
    return bool(((steepness >= 0.7) & (steepness <= 2)).sum() >= 0.85 * boxes.size)


def divide(mesh: Mesh, strips: Floats) -> Steps[None]:
    """Divide each box into its number of strips of equal mass."""
    counts = strips.astype(np.intp) - 1
    boxes, numbers, _ = ragged(np.ones_like(counts), counts)
    x = _points(mesh, boxes, numbers / strips[boxes], float(strips.max()))
    ends = mesh.cover.x
    if not ((x[1:] > x[:-1]).all() and (x > ends[boxes]).all() and (x < ends[1:][boxes]).all()):
        # Atoms, or the spacing of doubles, made some points coincide.
        boxes, x = mesh.cover.new_points(x)
    yield from mesh.split(boxes, x)
