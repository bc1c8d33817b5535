"""Boxes of equal area, one random point in each, and a confidence bound from those points.

The radius is a small multiple of the largest area, where the deterministic error is half the
sum of all areas. That turns a cost of 1 / eps into 1 / sqrt(eps).
"""

import math
from dataclasses import replace

import numpy as np

from .._core.norms import AREA, quantile_bias
from .._core.run import Run, Sampled, Steps
from .multisplit import multisplit
from .shared.confidence import draw_noise, fixed_error, interval, next_risk
from .shared.cuts import cut, looks_smooth
from .shared.draws import draw, spare_splits
from .shared.forecast import cells_for_rough_boxes, cells_to_level, forecast
from .shared.rounds import Shortfall, assess, halve, largest, room_for

_PILOT_BOXES = 256
_MAX_CELLS = 128
# A draw that misses the aim doubles the cost, so boxes are made this much smaller than forecast.
_MARGIN = 1.1
_HEADROOM = 1 + 2.0**-7


def bernstein(run: Run) -> Steps[None]:
    """Refine, then draw, until the radius or the bracket meets the aim."""
    if (yield from prepare(run)):
        yield from draw_until_met(run)
    else:
        yield from multisplit(run)  # either the bracket is tight enough, or drawing cannot help


def draw_until_met(run: Run) -> Steps[None]:
    """Draw in prepared boxes. After a miss, keep the points as boxes, refine, and draw afresh."""
    overshoot = 1.0
    while shortfall := assess(run, AREA):
        before = run.fork()
        radius, room = yield from _sample(run, shortfall)
        if radius <= room:
            return
        if run.exhausted or spare_splits(run, run.cover.areas) < 0:
            run.exhausted = True
            return
        expected = forecast(before, shortfall).factor * float(shortfall.sizes.max())
        overshoot = max(overshoot, radius / expected) * _MARGIN
        if not (yield from prepare(run, overshoot)):
            break
    yield from multisplit(run)


def prepare(run: Run, overshoot: float = 1.0) -> Steps[bool]:
    """Shrink the largest area until a draw should succeed. Return whether to draw.

    `overshoot` is the factor by which earlier radii have exceeded their forecasts.
    """
    test_at, ceiling, margin, passes_left = _PILOT_BOXES, math.inf, _MARGIN, 0
    while shortfall := assess(run, AREA):
        sizes, top = shortfall.sizes, float(shortfall.sizes.max())
        live, limit = int(np.count_nonzero(sizes)), spare_splits(run, sizes)
        if limit < 1:
            run.exhausted = True
            return limit == 0 and math.isfinite(run.bracket().certificate)
        # Early boxes may overflow, though the integral does not.
        if math.isinf(8 * shortfall.error):
            yield from halve(run, shortfall, largest(run, shortfall, limit))
            continue
        # No radius is under four times the largest area, so until then there is nothing to ask.
        if passes_left or live >= test_at or top <= min(ceiling, shortfall.room / 4):
            if not math.isfinite(run.bracket().certificate):
                return False
            prediction = forecast(run, shortfall)
            if prediction.prefer_bracket:
                return False
            room = prediction.room / overshoot
            if top * prediction.factor * margin <= room:
                return True
            if passes_left:
                cells = (
                    cells_for_rough_boxes(shortfall, prediction, ceiling) if ceiling else np.ones(1)
                )
                if 0 < cells.sum() - cells.size <= min(live / 4, limit):
                    passes_left -= 1
                    yield from cut(run, cells)
                    continue
                passes_left = 0
            ceiling = 0.98 * room / (prediction.factor * _MARGIN)
        if live >= test_at:
            level = room / (prediction.smooth_factor * _MARGIN)
            cells = cells_to_level(run, shortfall, level)
            near = cells.max() <= _MAX_CELLS
            test_at = 2 * live if near else 7 * live // 5
            if near and cells.sum() >= sizes.size + 3 * live:
                if (yield from looks_smooth(run, cells)) and (shortfall := assess(run, AREA)):
                    yield from cut(run, cells_to_level(run, shortfall, level))
                    # The boxes are now alike, so a slightly lower ceiling would split them all.
                    test_at, ceiling, margin, passes_left = 4 * run.cover.x.size, level, 1.0, 4
                continue
        above = ceiling if ceiling < top else 0.0
        yield from halve(run, shortfall, largest(run, shortfall, limit, above))
    return False


def _sample(run: Run, shortfall: Shortfall) -> Steps[tuple[float, float]]:
    """Draw in every box with area. Return the radius, and the room that there is for it."""
    cover, bracket, risk = run.cover, run.bracket(), next_risk(run)
    boxes = np.flatnonzero(shortfall.sizes)
    # The proof needs a unit that the draws do not affect, so it has room for noise that they show.
    areas = np.abs(shortfall.sizes[boxes])
    unit = _HEADROOM * float((areas + draw_noise(cover, cover)[boxes]).max())
    draws = yield from draw(run, boxes)
    noise = draw_noise(cover, run.cover)[boxes]
    if (areas + noise).max() > unit:
        return 0.0, -1.0
    z = 2 * (draws.widths * (draws.half_changes - draws.levels * draws.half_rises) / unit)
    centre, radius = interval(z, noise / unit, risk, run.measure.draw_tolerance)
    radius *= unit * (1 + 1e-9)  # for the rounding in the radius itself
    radius += quantile_bias(cover, bracket)

    after = run.bracket()
    fixed = fixed_error(cover, shortfall.sizes, max(bracket.slack, after.slack))
    value = bracket.middle + unit * centre
    if run.sampled is None or radius + fixed < run.sampled.certificate:
        run.sampled = Sampled(value, radius + fixed, "confidence")
    return radius, room_for(run, replace(after, middle=value), fixed)
