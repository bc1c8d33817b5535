"""Predicting the radius of a draw before paying for it. This steers, and proves nothing."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.floats import Floats
from ..._core.norms import quantile_bias
from ..._core.run import Run
from .confidence import bounds, draw_noise, fixed_error, next_risk
from .cuts import roughness
from .rounds import Shortfall, room_for


@dataclass(frozen=True)
class Forecast:
    """A draw should have this `radius`, and there is this much `room` for it."""

    radius: float
    room: float
    prefer_bracket: bool


def forecast(run: Run, shortfall: Shortfall) -> Forecast:
    """Judge each box by the slopes of its neighbours."""
    cover, bracket, sizes = run.cover, run.bracket(), np.abs(shortfall.sizes)
    rough = roughness(cover)
    noise = draw_noise(cover, cover) * (sizes > 0)
    unit = float((sizes + noise).max())
    # A jump deviates from its chord by 0.41 of its rise, in root mean square, and a gentle curve
    # by less than this allows.
    z = sizes * rough * (0.2 + 0.22 * rough) / unit
    z[::2] *= -1
    expected = bounds(z, noise / unit, next_risk(run))
    radius = (expected.for_any_weight() if run.settings.any_weight else expected.interval())[1]
    radius = radius * unit + quantile_bias(cover, bracket)
    fixed = fixed_error(cover, sizes, bracket.slack)
    room = room_for(run, bracket, fixed)
    # Noise counts thrice in a draw, so it can rule one out where a bracket would still do.
    bracket_room = min(shortfall.room, room_for(run, bracket, bracket.slack))
    crowded = room < bracket_room / 8 or fixed >= run.settings.target(bracket.middle) > 0
    cheap = crowded and cost_of_bracket(sizes, bracket_room) < run.remaining
    return Forecast(radius, room, cheap or not math.isfinite(radius + fixed))


def cost_of_bracket(sizes: Floats, room: float) -> float:
    """Return the boxes that GreedyBox would cut these into, if f is smooth in them."""
    return 0.53 * float(np.sqrt(sizes / room).sum() ** 2)


def cost_to_finish(run: Run, shortfall: Shortfall) -> float:
    """Predict the values that GreedyBox still needs."""
    live = shortfall.sizes > 0
    is_jump = roughness(run.cover) > 0.99
    # Each value halves the area at a jump, but not on a slope.
    halvings = math.log2(shortfall.error) - math.log2(shortfall.room)
    slopes = shortfall.sizes[live & ~is_jump]
    on_slopes = max(cost_of_bracket(slopes, shortfall.room) - slopes.size, 0.0)
    return on_slopes + max(int((live & is_jump).sum()) * halvings, 1.0)
