"""Boxes of about equal area, one random point in each, and a confidence bound from those points.

The radius is a small multiple of the largest area, where the deterministic error is half the
sum of all areas. That turns a cost of 1 / eps into 1 / sqrt(eps).
"""

import math
from dataclasses import replace

import numpy as np

from .._core.model import Drawn, Model
from .._core.norms import AREA, quantile_bias
from .._core.run import Run, Sampled, Steps
from .multisplit import multisplit
from .shared.confidence import bounds, draw_noise, fixed_error, next_risk
from .shared.draws import draw, spare_splits
from .shared.forecast import forecast
from .shared.rounds import Shortfall, assess, halve, largest, room_for

# A draw that misses the aim doubles the cost, so boxes are made this much smaller than forecast.
_MARGIN = 1.1
# The unit of a draw is this much above the largest area, for noise that the draws may show.
_HEADROOM = 1 + 2.0**-7


def bernstein(run: Run) -> Steps[None]:
    """Refine, then draw. After a miss, keep the points as boxes, refine, and draw afresh."""
    overshoot = 1.0
    while (yield from prepare(run, overshoot)) and (shortfall := assess(run, AREA)):
        before = run.fork()
        radius, room = yield from _sample(run, shortfall)
        if radius <= room or run.exhausted:
            return
        overshoot = max(overshoot, radius / forecast(before, shortfall).radius) * _MARGIN
    yield from multisplit(run)  # either the bracket is tight enough, or drawing cannot help


def prepare(run: Run, overshoot: float = 1.0) -> Steps[bool]:
    """Halve the largest boxes until a draw should succeed. Return whether to draw.

    `overshoot` is the factor by which earlier radii have exceeded their forecasts.
    """
    ceiling = math.inf
    while shortfall := assess(run, AREA):
        top, limit = float(shortfall.sizes.max()), spare_splits(run, shortfall.sizes)
        if limit < 1:
            run.exhausted = True
            return limit == 0 and math.isfinite(run.bracket().certificate)
        # No radius is under four times the largest area, so until then there is nothing to ask.
        if top <= min(ceiling, shortfall.room / 4):
            prediction = forecast(run, shortfall)
            if prediction.prefer_bracket:
                return False
            shrink = prediction.room / (prediction.radius * overshoot * _MARGIN)
            if shrink >= 1:
                return True
            ceiling = 0.98 * shrink * top
        above = ceiling if ceiling < top else 0.0
        yield from halve(run, shortfall, largest(run, shortfall, limit, above))
    return False


def _sample(run: Run, shortfall: Shortfall) -> Steps[tuple[float, float]]:
    """Draw in every box with area. Return the radius, and the room that there is for it."""
    cover, bracket, risk = run.cover, run.bracket(), next_risk(run)
    boxes = np.flatnonzero(shortfall.sizes)
    areas = np.abs(shortfall.sizes[boxes])
    unit = _HEADROOM * float((areas + draw_noise(cover, cover)[boxes]).max())
    draws = yield from draw(run, boxes)
    noise = draw_noise(cover, run.cover)[boxes]
    if (areas + noise).max() > unit:  # the proof needs a unit that the draws do not affect
        return 0.0, -1.0
    z = 2 * (draws.widths * (draws.half_changes - draws.levels * draws.half_rises) / unit)
    found, model = bounds(z, noise / unit, risk, run.measure.draw_tolerance), None
    if run.settings.any_weight:
        terms, radius = found.for_any_weight()
        centre, model = float(terms.sum()), Model(cover, drawn=Drawn(boxes, draws.x, unit * terms))
    else:
        centre, radius = found.interval()
    radius *= unit * (1 + 1e-9)  # for the rounding in the radius itself
    radius += quantile_bias(cover, bracket)

    after = run.bracket()
    fixed = fixed_error(cover, shortfall.sizes, max(bracket.slack, after.slack))
    value = bracket.middle + unit * centre
    if run.sampled is None or radius + fixed < run.sampled.certificate:
        run.sampled = Sampled(value, radius + fixed, "confidence", model)
    return radius, room_for(run, replace(after, middle=value), fixed)
