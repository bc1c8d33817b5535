"""Checking a fit against all the known values, and bracketing the integral.

The loop judges each panel only by its own nodes. But values from the survey and from discarded
panels may show a dent between those, or a turn. To sort all the values is slow, so it is done only
here, once the loop has stopped.
"""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import all_finite, ragged
from .._core.records import ContradictionError, Cover, Domain, Ledger, Model, Steps, Turns
from .._core.records.answer import Bracket, Claim, Errors
from .._core.records.panels import Panel, Panels, series
from .._proof.bracket import enclose
from .._proof.fitted import boxes_outside, fitted_integral
from .._survey.covers import cover_of
from .._survey.turns.search import Guide, search
from .records import Box, Reason, Rest, Tiling, slope


class Fit(NamedTuple):
    """The integral over the cover, from resolved `panels` and from boxes elsewhere.

    `box_error` is proved, and `panel_error` estimated. `end` says why the loop went no further.
    """

    domain: Domain
    cover: Cover
    bracket: Bracket
    panels: list[Panel]
    value: float
    box_error: float
    panel_error: float
    end: Reason = Reason.HOLDS

    @property
    def error(self) -> float:
        return self.box_error + self.panel_error

    @property
    def holds(self) -> bool:
        return self.end is Reason.HOLDS

    @property
    def claim(self) -> Claim:
        errors = Errors(self.box_error, noise=self.bracket.slack, panels=self.panel_error)
        return Claim(self.value, errors, "estimated", Model(self.cover, self.panels))


def review(
    ledger: Ledger, domain: Domain, panels: list[Panel], goal: float, exact: bool
) -> Steps[tuple[Fit, list[Panel]]]:
    """Cover the known values. Return the fit so far, and all the panels with their new errors.

    Unless `exact`, turning points need only be as good as the goal.
    """
    panels, turn_error = sorted(panels, key=attrgetter("lo")), 0.0
    # At a loose tolerance, the values that place some turns may show others between the nodes.
    while True:
        try:
            cover = cover_of(ledger, domain)
            break
        except ContradictionError as seen:
            guide = Guide([panel for panel in panels if panel.resolved], 0.0 if exact else goal)
            domain, error = yield from _with_turns(ledger, domain, guide, seen)
            turn_error += error
    # If the cover has only the panels' own points, there is nothing new to check them against.
    # Neighbouring panels share a point.
    all_checked = cover.x.size == 1 + sum([panel.checked - 1 for panel in panels])
    if panels and not all_checked:
        panels = remeasured(cover, panels)
    resolved = [panel for panel in panels if panel.resolved]
    value, box_error, panel_error = fitted_integral(resolved, boxes_outside(cover, resolved))
    fit = Fit(domain, cover, enclose(cover), resolved, value, box_error, panel_error + turn_error)
    return fit, panels


def _with_turns(
    ledger: Ledger, domain: Domain, guide: Guide, seen: ContradictionError
) -> Steps[tuple[Domain, float]]:
    """Return the domain with the turns that a fit shows, and the error of their places.

    If that does not explain what was `seen`, it is raised for the plan to remedy.
    """
    given, found = domain.turns
    allowed = ledger.problem.turns - len(found)
    if allowed < 1 or not all_finite(seen.y):
        raise seen
    _, places = yield from search(ledger, domain.monotone_ranges, seen.noise, 2 * allowed, guide)
    is_new = not set(places.points) <= {*domain.knots.tolist()}
    if places.need_survey or len(places.points) > allowed or not is_new:
        raise seen
    turns = Turns(given, tuple(sorted([*found, *places.points])))
    knots = np.array(sorted({*domain.knots.tolist(), *places.points, *places.far_sides}))
    return domain._replace(turns=turns, knots=knots), places.error


def tiling_of(cover: Cover, panels: list[Panel]) -> Tiling:
    """Return the panels, with records of the boxes outside them, and sums over the flat ones."""
    if not (boxes := boxes_outside(cover, panels)).rows.size:
        return Tiling(panels)
    integrals = boxes.integrals[flat := boxes.errors == 0].tolist()
    rest = Rest(sum(integrals), sum(map(abs, integrals)))
    return Tiling(panels, _boxes(cover, boxes.rows[~flat].tolist()), rest)


def _boxes(cover: Cover, rows: list[int]) -> list[Box]:
    """Return records of some boxes of a cover."""
    x, y, widths, last = cover.x.item, cover.y.item, cover.widths.item, cover.x.size - 2
    boxes = []
    for row in rows:
        before = row - 1 if row else min(1, last)
        after = row + 1 if row < last else before
        slopes = (slope(y(box + 1) - y(box), widths(box)) for box in (before, after))
        boxes.append(Box(x(row), x(row + 1), y(row), y(row + 1), widths(row), *slopes))
    return boxes


def remeasured(cover: Cover, panels: list[Panel]) -> list[Panel]:
    """Return the same panels, with errors that take in every point of a cover."""
    stack = Panels(cover.measure, panels)
    first, last = cover.x.searchsorted(stack.bounds).reshape(-1, 2).T
    owners, rows, offsets = ragged(first, last - first + 1)
    x = cover.x.take(rows)
    t, scales = stack.position(owners, x)
    residuals = np.abs(series(stack.coefficients, owners, t) - cover.y.take(rows) * scales)
    worst = np.maximum.reduceat(residuals, offsets).tolist()
    # The last box of each panel's rows belongs to its neighbour.
    areas = np.abs(cover.areas.take(rows, mode="clip"))
    areas[offsets[1:] - 1] = areas[-1] = 0.0
    areas = np.add.reduceat(areas, offsets).tolist()

    bounds, measured = [*offsets.tolist(), x.size], []
    for row, panel in enumerate(panels):
        deviation, misfit = panel.deviation, panel.misfit
        if not (shown := 2 * worst[row]) <= deviation:
            furthest = bounds[row] + int(residuals[bounds[row] : bounds[row + 1]].argmax())
            deviation, misfit = shown if shown == shown else math.inf, x.item(furthest)
        measured.append(
            panel._replace(deviation=deviation, misfit=misfit, box_error=areas[row] / 2)
        )
    return measured
