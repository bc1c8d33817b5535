"""Boxes of about equal area, one random point in each, and a confidence bound from those points.

The radius is a small multiple of the largest area, where the deterministic error is half the
sum of all areas. That turns a cost of 1 / eps into 1 / sqrt(eps).
"""

import math

import numpy as np

from .._core.records import Claim, Drawn, Model, Steps, Stop
from .._proof import confidence
from .multisplit import multisplit
from .shared.draws import draw, spare_splits
from .shared.forecast import expected_errors, forecast
from .shared.mesh import Mesh
from .shared.norms import AREA
from .shared.rounds import Shortfall, assess, halve, largest, room_in

# A draw that misses the aim doubles the cost, so boxes are made this much smaller than forecast.
_MARGIN = 1.1
# The unit of a draw is this much above the largest area, for noise that the draws may show.
_HEADROOM = 1 + 2.0**-7


def bernstein(mesh: Mesh) -> Steps[Stop]:
    """Refine, then draw. After a miss, keep the points as boxes, refine, and draw afresh."""
    overshoot = 1.0
    while (yield from ready(mesh, overshoot)) and (shortfall := assess(mesh, AREA)):
        is_last, risk = spare_splits(mesh, shortfall.sizes) < 1, mesh.ledger.next_risk
        cover, bracket = mesh.cover, mesh.bracket()
        radius, room = yield from _sample(mesh, shortfall)
        if radius <= room or is_last:
            return Stop.BUDGET if is_last else Stop.DONE
        overshoot = (
            max(overshoot, radius / expected_errors(mesh, cover, bracket, shortfall, risk).draws)
            * _MARGIN
        )
    # Either the bracket is tight enough, or drawing cannot help.
    return (yield from multisplit(mesh))


def prepare(mesh: Mesh) -> Steps[Stop]:
    """Make the boxes for the first draw."""
    yield from ready(mesh)
    return Stop.DONE


def ready(mesh: Mesh, overshoot: float = 1.0) -> Steps[bool]:
    """Halve the largest boxes until a draw should succeed. Return whether to draw.

    `overshoot` is the factor by which earlier radii have exceeded their forecasts.
    """
    ceiling = math.inf
    while shortfall := assess(mesh, AREA):
        top, limit = float(shortfall.sizes.max()), spare_splits(mesh, shortfall.sizes)
        if limit < 1:
            return limit == 0 and math.isfinite(mesh.bracket().certificate)
        # No radius is under four times the largest area, so a forecast is useless until that fits.
        if top <= min(ceiling, shortfall.room / 4):
            prediction = forecast(mesh, shortfall)
            if prediction.prefer_bracket:
                return False
            shrink = prediction.room / (prediction.radius * overshoot * _MARGIN)
            if shrink >= 1:
                return True
            ceiling = 0.98 * shrink * top
        above = ceiling if ceiling < top else 0.0
        yield from halve(mesh, shortfall, largest(mesh, shortfall, limit, above))
    return False


def _sample(mesh: Mesh, shortfall: Shortfall) -> Steps[tuple[float, float]]:
    """Draw in every box with area. Return the radius, and the room that there is for it."""
    cover, bracket, risk = mesh.cover, mesh.bracket(), mesh.ledger.take_risk()
    boxes = np.flatnonzero(shortfall.sizes)
    areas = np.abs(shortfall.sizes[boxes])
    unit = _HEADROOM * float((areas + confidence.draw_noise(cover, cover)[boxes]).max())
    draws = yield from draw(mesh, boxes)
    noise = confidence.draw_noise(cover, mesh.cover)[boxes]
    if (areas + noise).max() > unit:  # the proof needs a unit that the draws do not affect
        return 0.0, -1.0
    z = 2 * (draws.widths * (draws.half_changes - draws.levels * draws.half_rises) / unit)
    found, model = confidence.bounds(z, noise / unit, risk, mesh.measure.draw_tolerance), None
    if mesh.problem.goal.any_weight:
        terms, radius = found.for_any_weight()
        centre, model = float(terms.sum()), Model(cover, drawn=Drawn(boxes, draws.x, unit * terms))
    else:
        centre, radius = found.interval()

    after = mesh.bracket()
    slack = max(bracket.slack, after.slack)
    errors = confidence.errors(cover, bracket, shortfall.sizes, unit * radius, slack)
    claim = Claim(bracket.middle + unit * centre, errors, "confidence", model)
    # Each round has a risk of its own, so the tightest may be kept.
    mesh.claims += (claim,)
    return errors.draws, room_in(
        mesh, after._replace(middle=claim.value), errors.boxes + errors.noise
    )
