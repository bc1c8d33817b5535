"""Finding out cheaply whether a fit is worth trying.

On a staircase a fit gains nothing, and boxes are quick. A staircase is told from a slope by a very
short step into a box: f then changes not at all, or by a whole jump.
"""

import numpy as np

from ..._core.records.request import Steps
from .forecast import cost_of_bracket, cost_of_draws
from .mesh import Mesh
from .norms import AREA
from .rounds import Shortfall, assess, halve, largest

# A fit and its check take about half the values of `bernstein`, and this many more.
_COST_OF_FIT = 150
# The budget below which no fit is tried. One panel, with its guards and the smallest check, takes
# about this many values.
_LEAST_BUDGET = 60
# To test for a slope, f is evaluated this share of the way into a box. f has a slope if it changes
# over that step, but by less than half the box's rise.
_SHORT_STEP = 2.0**-16
# If this many boxes with area have shown no slope, f is taken for a staircase.
_MOST_BOXES = 256


def finds_slope(mesh: Mesh, only_if_costly: bool) -> Steps[bool]:
    """Halve boxes as GreedyBox does, until f shows a slope or there is no need to go on.

    With `only_if_costly`, a slope counts only if a bracket would cost twice what a fit does.
    """
    test_at = 4  # a lone jump never has this many boxes with area
    while mesh.measure.atomless and mesh.remaining > _LEAST_BUDGET and (left := assess(mesh, AREA)):
        live = int(np.count_nonzero(left.sizes))
        if live >= test_at and not (only_if_costly and _bracket_is_cheap(mesh, left)):
            test_at = 4 * live
            if (yield from has_slope(mesh, left, min(1 + live // 64, 8))):
                return True
        elif live > _MOST_BOXES:
            break
        else:
            yield from halve(mesh, left, largest(mesh, left, mesh.remaining))
    return False


def _bracket_is_cheap(mesh: Mesh, left: Shortfall) -> bool:
    affordable = 2 * _COST_OF_FIT + cost_of_draws(mesh.cover, left.room)
    return bool(left.room) and cost_of_bracket(np.abs(left.sizes), left.room) <= affordable


def has_slope(mesh: Mesh, shortfall: Shortfall, count: int) -> Steps[bool]:
    """Say whether a short step into any of the `count` largest boxes shows a slope."""
    cover, boxes = mesh.cover, shortfall.sizes.argsort()[-count:]
    steps = np.full(boxes.size, _SHORT_STEP)
    x = mesh.measure.quantile(cover.x[boxes], cover.x[boxes + 1], steps, _SHORT_STEP / 2)
    boxes, x = mesh.cover.new_points(x)
    y = yield from mesh.split(boxes, x)
    shares = (y - cover.y[boxes]) / (cover.y[boxes + 1] - cover.y[boxes])
    return bool(((shares != 0) & (shares < 0.5)).any())
