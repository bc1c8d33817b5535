"""Predicting the radius of a draw before paying for it. This steers, and proves nothing."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import Floats
from ..._core.records import Bracket, Cover, Errors
from ..._fit import COST_OF_DRAWS
from ..._proof import confidence
from .mesh import Mesh
from .rounds import Shortfall, room_in
from .strips import roughness


@dataclass(frozen=True)
class Forecast:
    """A draw should have this `radius`, and there is this much `room` for it."""

    radius: float
    room: float
    prefer_bracket: bool


def expected_errors(
    mesh: Mesh, cover: Cover, bracket: Bracket, shortfall: Shortfall, risk: float
) -> Errors:
    """Predict the errors of a draw in these boxes, judging each by the slopes of its neighbours."""
    sizes, rough = np.abs(shortfall.sizes), roughness(cover)
    noise = confidence.draw_noise(cover, cover) * (sizes > 0)
    unit = float((sizes + noise).max())
    # Predict each draw's distance from the chord by the box's roughness. At a lone jump that is
    # 0.41 of the rise, in root mean square. On a gentle curve it is less than this formula gives.
    z = sizes * rough * (0.2 + 0.22 * rough) / unit
    z[::2] *= -1
    expected = confidence.bounds(z, noise / unit, risk)
    radius = (expected.for_any_weight() if mesh.problem.goal.any_weight else expected.interval())[1]
    return confidence.errors(cover, bracket, sizes, radius * unit, bracket.slack)


def forecast(mesh: Mesh, shortfall: Shortfall) -> Forecast:
    """Compare the next draw with the room for it, and with a bracket."""
    bracket, sizes = mesh.bracket(), np.abs(shortfall.sizes)
    errors = expected_errors(mesh, mesh.cover, bracket, shortfall, mesh.ledger.next_risk)
    radius, fixed = errors.draws, errors.boxes + errors.noise
    room = room_in(mesh, bracket, fixed)
    # Noise enters the error of a draw three times, and that of a bracket once. So it may leave no
    # room for a draw where a bracket would still do.
    bracket_room = min(shortfall.room, room_in(mesh, bracket, bracket.slack))
    crowded = room < bracket_room / 8 or fixed >= mesh.problem.target(bracket.middle) > 0
    cheap = crowded and cost_of_bracket(sizes, bracket_room) < mesh.remaining
    return Forecast(radius, room, cheap or not math.isfinite(radius + fixed))


def cost_of_draws(cover: Cover, room: float) -> float:
    """Predict the values that `bernstein` would take, from its count on smooth functions."""
    return COST_OF_DRAWS * float(np.sqrt(np.abs(cover.areas) / room).sum()) if room else math.inf


def cost_of_bracket(sizes: Floats, room: float) -> float:
    """Return the boxes that GreedyBox would split these into, if f is smooth in them."""
    return 0.53 * float(np.sqrt(sizes / room).sum() ** 2)


def cost_to_finish(mesh: Mesh, shortfall: Shortfall) -> float:
    """Predict the values that GreedyBox still needs."""
    live = shortfall.sizes > 0
    is_jump = roughness(mesh.cover) > 0.99
    # Each value halves the area at a jump, but not on a slope.
    halvings = math.log2(shortfall.error) - math.log2(shortfall.room)
    slopes = shortfall.sizes[live & ~is_jump]
    on_slopes = max(cost_of_bracket(slopes, shortfall.room) - slopes.size, 0.0)
    return on_slopes + max(int((live & is_jump).sum()) * halvings, 1.0)
