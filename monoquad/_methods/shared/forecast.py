"""Predicting the radius of a draw before paying for it. This steers, and proves nothing."""

from dataclasses import dataclass

import numpy as np

from ..._core.floats import Floats
from ..._core.norms import quantile_bias
from ..._core.run import Run
from .confidence import CLIP, draw_noise, fixed_error, interval, next_risk
from .cuts import roughness
from .draws import spare_splits
from .rounds import Shortfall, room_for

# A draw under this size, in units of the largest area, hardly widens the radius.
_SMALL_DRAW = CLIP / 2
_MAX_ROUGH_CELLS = 32


@dataclass(frozen=True)
class Forecast:
    """A draw's radius should be `factor` times the largest area, and may be as large as `room`.

    It would be `smooth_factor` times if the few rough boxes were made small. If `prefer_bracket`, a
    bracket is the better way. A draw should deviate from its chord by `deviations` times the rise.
    """

    factor: float
    smooth_factor: float
    room: float
    prefer_bracket: bool
    deviations: Floats


def forecast(run: Run, shortfall: Shortfall) -> Forecast:
    """Judge each box by the slopes of its neighbours."""
    cover, bracket, sizes = run.cover, run.bracket(), np.abs(shortfall.sizes)
    rough = roughness(cover)
    # A jump deviates by 0.41 in root mean square, and a gentle curve by less than this allows.
    deviations = rough * (0.2 + 0.22 * rough)
    noise = draw_noise(cover, cover) * (sizes > 0)
    unit = float((sizes + noise).max())
    z, noise = sizes * deviations / unit, noise / unit

    def factor(z: Floats) -> float:
        z[::2] *= -1
        radius = interval(z, noise, next_risk(run))[1] * unit
        return (radius + quantile_bias(cover, bracket)) / float(sizes.max())

    smooth_factor = factor(np.minimum(z, _SMALL_DRAW))
    fixed = fixed_error(cover, sizes, bracket.slack)
    room = room_for(run, bracket, fixed)
    # Noise counts thrice in a draw, so it can rule one out where a bracket would still do.
    bracket_room = min(shortfall.room, room_for(run, bracket, bracket.slack))
    crowded = room < bracket_room / 8 or fixed >= run.settings.target(bracket.middle) > 0
    prefer_bracket = crowded and cost_of_bracket(sizes, bracket_room) < run.remaining
    return Forecast(factor(z), smooth_factor, room, prefer_bracket, deviations)


def cost_of_bracket(sizes: Floats, room: float) -> float:
    """Return the boxes that GreedyBox would cut these into, if f is smooth in them."""
    return 0.53 * float(np.sqrt(sizes / room).sum() ** 2)


def cells_to_level(run: Run, shortfall: Shortfall, ceiling: float) -> Floats:
    """Return the cells that bring each smooth box under the ceiling, as far as the budget goes."""
    rough = roughness(run.cover)
    # The steepest cell of a box is steeper than the box by about half its roughness.
    roots = np.sqrt(np.maximum(shortfall.sizes, 0.0) * (1 + rough / 2))
    affordable = max(0.98 * spare_splits(run, shortfall.sizes), 0.0) / roots.sum()
    cells = np.floor(roots * min(affordable, np.float64(ceiling) ** -0.5)) + 1
    return np.where(rough < 0.75, cells, np.minimum(cells, 2))


def cells_for_rough_boxes(shortfall: Shortfall, prediction: Forecast, ceiling: float) -> Floats:
    """Return the cells that make each rough box too small to matter, even if it holds a jump."""
    excess = shortfall.sizes / ceiling * np.maximum(prediction.deviations / _SMALL_DRAW, 1.0)
    cells: Floats = np.clip(np.ceil(excess), 1, _MAX_ROUGH_CELLS)
    return cells
