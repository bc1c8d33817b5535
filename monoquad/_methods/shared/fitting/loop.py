"""The adaptive loop: fit, find the largest errors, subdivide there."""

import math
from dataclasses import replace

import numpy as np

from ...._core.floats import Floats, Indices, Mask, dot
from ...._core.panels import DEGREE, INTEGRAL, NO_PANELS, Fit, Panels
from ...._core.run import Run, Steps
from ..rounds import room_for
from .interpolation import interpolate
from .start import first_spans
from .subdivision import subdivide

# A panel counts only if its error is this far under that of its boxes. Otherwise its coefficients
# have not begun to fall, and say nothing.
_RESOLVED = 1 / 16
# The share of the integral to which a fit goes when all the digits are wanted.
_ALL_DIGITS = 2.0**-46
# A panel's integral is at least this much better than its estimated error.
_CAUTION = 1 / 16
# After its first round, a fit may take this many values, and this share of what drawing would.
_FREE_VALUES, _SHARE_OF_DRAWS = 160, 0.15
# Once the fit will do, it stops after this many rounds that fail to halve its error: that is noise.
_IDLE_ROUNDS = 2


def cost_of_draws(run: Run, room: float) -> float:
    """Predict the values that `bernstein` would take, from its count on smooth functions."""
    return 6 * float(np.sqrt(np.abs(run.cover.areas) / room).sum()) if room else math.inf


def fit(run: Run, budget: int, share: float = 1.0, all_digits: bool = False) -> Steps[bool]:
    """Fit until the error is within this `share` of the room, or fitting does not pay.

    The outcome is `run.fit`, which is kept up to date. Return whether it holds. If the run has a
    fit already, go on from its panels.
    """
    if not (
        run.measure.atomless and math.isfinite(run.beyond.uncertified) and run.cover.x.size > 1
    ):
        return False
    panels, stop_at = run.fit.panels if run.fit else NO_PANELS, run.nfev + budget
    if not len(panels):
        spans, probes = first_spans(run, _negligible(run, all_digits))
        if (DEGREE + 1) * spans.lo.size + probes.size > budget:
            return False
        if spans.lo.size:
            panels = yield from interpolate(run, spans, probes)
    begun, best, idle = run.nfev, math.inf, 0
    while True:
        errors, boxes, room = _tally(run, panels)
        assert run.fit is not None
        error, needed = float(errors.sum()), share * room
        digits = _ALL_DIGITS * run.bracket().magnitude
        holds = error <= (needed or digits)
        goal = needed
        if all_digits or not room:
            errors[: len(panels)] *= _CAUTION
            error, goal = float(errors.sum()), min(needed * _CAUTION or digits, digits)
        idle = idle + 1 if error > best / 2 else 0
        best, before = min(best, error), run.nfev
        holds |= error <= goal
        if error <= goal or (holds and idle >= _IDLE_ROUNDS) or not math.isfinite(room):
            break
        if not holds and before - begun > _FREE_VALUES + _SHARE_OF_DRAWS * cost_of_draws(run, room):
            break
        chosen = _largest(errors, goal / 2)
        failed, loose = chosen[: len(panels)], boxes[chosen[len(panels) :]]
        if before + 2 * (DEGREE + 1) * int(failed.sum()) + loose.size > stop_at:
            break
        small = goal / (16 + 4 * np.count_nonzero(errors))
        spans = yield from subdivide(run, panels[failed], loose, small)
        if (DEGREE + 1) * spans.lo.size > min(stop_at - run.nfev, run.remaining):
            _tally(run, panels)
            break
        panels = panels[~failed]
        if spans.lo.size:
            panels += yield from interpolate(run, spans, np.empty(0))
        elif run.nfev == before and not failed.any():
            holds = True  # only boxes between adjacent doubles are left
            break
    run.fit = replace(run.fit, holds=holds)
    return holds


def _negligible(run: Run, all_digits: bool) -> float:
    """Return an area that cannot matter, from a lower bound on the integral of abs(f)."""
    cover = run.cover
    if cover.x.size == 2:
        return 0.0
    sizes = np.abs(cover.y)
    least = dot(cover.widths, np.minimum(sizes[:-1], sizes[1:]))
    aim = 0.0 if all_digits else run.settings.aim(0.0, least)
    return max(aim, _ALL_DIGITS * least) / 64


def _tally(run: Run, panels: Panels) -> tuple[Floats, Indices, float]:
    """Set `run.fit`. Return the errors that refining can shrink, the loose boxes, and the room.

    The errors are those of the panels, and then those of the boxes that lie in no panel.
    """
    cover, bracket = run.cover, run.bracket()
    # The boxes of panel k are those from bounds[2 k] up to bounds[2 k + 1].
    bounds = cover.x.searchsorted(panels.table[:, :2].ravel())
    regions = bounds.searchsorted(np.arange(cover.areas.size), "right")
    halves = np.abs(cover.areas) / 2
    by_region = np.bincount(regions, halves, bounds.size + 1)
    estimates = 2 * panels.deviation
    resolved = estimates < _RESOLVED * by_region[1::2]
    in_boxes = np.ones(by_region.size, dtype=bool)
    in_boxes[1::2] = ~resolved
    counted = in_boxes.take(regions)
    middles = cover.widths[counted] * (cover.y[:-1][counted] / 2 + cover.y[1:][counted] / 2)
    accepted = panels[resolved]
    value = math.fsum([*(accepted.coefficients @ INTEGRAL).tolist(), float(middles.sum())])
    box_error, panel_error = float(by_region[in_boxes].sum()), float(estimates[resolved].sum())
    run.fit = Fit(accepted, value, box_error, panel_error)

    settled = resolved & (panels.deviation <= panels.floor)
    errors = np.where(settled, 0.0, np.where(resolved, estimates, by_region[1::2]))
    boxes = ((regions & 1 == 0) & (halves > 0)).nonzero()[0]
    fixed = bracket.slack + float(estimates[settled].sum())
    if boxes.size:
        stuck = np.nextafter(cover.x[boxes], math.inf) == cover.x[boxes + 1]
        fixed, boxes = fixed + float(halves[boxes[stuck]].sum()), boxes[~stuck]
        errors = np.concatenate([errors, halves[boxes]])
    if not math.isfinite(bracket.certificate):
        return errors, boxes, math.inf
    return errors, boxes, room_for(run, replace(bracket, middle=value), fixed)


def _largest(errors: Floats, rest: float) -> Mask:
    """Choose the fewest errors that leave no more than `rest`."""
    ordered = np.sort(errors)
    row = min(int(ordered.cumsum().searchsorted(rest, "right")), errors.size - 1)
    return errors >= ordered.item(row)
