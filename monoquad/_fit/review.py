"""Covering once: the one sort and the one bracket at the end of a fit, and what they show.

The loop knows each panel only by its own nodes. Here every known value has its say.
"""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import ragged
from .._core.records.answer import Bracket, Claim, Errors
from .._core.records.cover import Cover
from .._core.records.domain import Domain
from .._core.records.ledger import Ledger
from .._core.records.model import Model
from .._core.records.monotone import NO_SETBACK, ContradictionError
from .._core.records.panels import Panel, Panels, series
from .._core.records.request import Steps
from .._proof.bracket import enclose, value_noise
from .._survey.covers import cover_of
from .records import Box, Rest, slope
from .rule import SERIES_ROUNDING
from .turns import read_turns

# Noise that the order of the values has shown explains this many times its size in a panel.
_NOISE_MULTIPLE = 4
# Boxes that together have under this share of the goal are not worth a record.
_LUMPED = 1 / 8


class Fit(NamedTuple):
    """The integral over the cover, from resolved `panels` and from boxes elsewhere.

    `box_error` is proved, and `panel_error` estimated. If it `holds`, more fitting would not help.
    If `starved`, the budget ended it.
    """

    domain: Domain
    cover: Cover
    bracket: Bracket
    panels: list[Panel]
    value: float
    box_error: float
    panel_error: float
    holds: bool = False
    starved: bool = False

    @property
    def claim(self) -> Claim:
        errors = Errors(self.box_error, noise=self.bracket.slack, panels=self.panel_error)
        return Claim(self.value, errors, "estimated", Model(self.cover, self.panels))


class Review(NamedTuple):
    """The fit so far, and for the loop to go on with: all the panels, and what lies outside."""

    fit: Fit
    panels: list[Panel]
    boxes: list[Box]
    rest: Rest


def review(
    ledger: Ledger, domain: Domain, panels: list[Panel], goal: float, exact: bool
) -> Steps[Review]:
    """Cover the known values. Unless `exact`, turning points need only be as good as the goal."""
    panels, turn_error = sorted(panels, key=attrgetter("lo")), 0.0
    try:
        cover = cover_of(ledger, domain)
    except ContradictionError as seen:
        resolved = [panel for panel in panels if panel.resolved]
        domain, turn_error = yield from read_turns(
            ledger, domain, resolved, seen, goal * (not exact)
        )
        cover = cover_of(ledger, domain)
    bracket = enclose(cover)
    # Neighbouring panels share a point.
    all_checked = cover.x.size == 1 + sum([panel.checked - 1 for panel in panels])
    if panels and not (all_checked and cover.setback is NO_SETBACK):
        panels = remeasured(cover, panels)
    resolved = [panel for panel in panels if panel.resolved]
    integrals = [panel.integral for panel in resolved]
    panel_error = 2 * sum([panel.deviation for panel in resolved]) + turn_error
    if _tile(resolved, cover):
        fit = Fit(domain, cover, bracket, resolved, _sum(integrals), 0.0, panel_error)
        return Review(fit, panels, [], Rest())

    # The boxes of panel k are those in region 2 k + 1.
    bounds = cover.x.searchsorted([end for panel in panels for end in panel[:2]])
    regions = bounds.searchsorted(np.arange(cover.x.size - 1), "right")
    is_boxes = [True, *(flag for panel in panels for flag in (not panel.resolved, True))]
    counted, outside = np.array(is_boxes).take(regions), regions & 1 == 0
    errors, y = np.abs(cover.areas) / 2, cover.y / 2
    middles = cover.widths * (y[:-1] + y[1:])
    value = _sum([*integrals, float(np.add.reduce(middles[counted]))])
    box_error = float(np.add.reduce(errors[counted]))
    fit = Fit(domain, cover, bracket, resolved, value, box_error, panel_error)

    large = outside & (errors > _LUMPED * goal / max(int(np.count_nonzero(outside)), 1))
    lumped = outside ^ large
    sums = (np.add.reduce(terms[lumped]) for terms in (middles, np.abs(middles), errors))
    return Review(fit, panels, _boxes(cover, large.nonzero()[0].tolist()), Rest(*map(float, sums)))


def _tile(panels: list[Panel], cover: Cover) -> bool:
    """Say whether panels leave no box of a cover out."""
    starts = [*(panel.lo for panel in panels), cover.x.item(-1)]
    return starts == [cover.x.item(0), *(panel.hi for panel in panels)]


def _sum(terms: list[float]) -> float:
    plain = sum(terms)
    return math.fsum(terms) if math.isfinite(plain) else plain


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

    (with_setback, relative), setback = value_noise(cover), cover.setback
    bounds, measured = [*offsets.tolist(), x.size], []
    for row, panel in enumerate(panels):
        deviation, misfit = panel.deviation, panel.misfit
        if not (shown := 2 * (worst[row] - SERIES_ROUNDING * panel.height)) <= deviation:
            furthest = bounds[row] + int(residuals[bounds[row] : bounds[row + 1]].argmax())
            deviation, misfit = shown if shown == shown else math.inf, x.item(furthest)
        set_back = panel.lo < setback.stop and panel.hi > setback.start
        absolute = with_setback if set_back else cover.noise.stated
        # A setback is no noise in a panel whose own points show none, as beside a small step back.
        set_back_by = min(relative * panel.height + absolute * panel.mass, deviation)
        noise = max(panel.noise, _NOISE_MULTIPLE * set_back_by)
        measured.append(Panel(*panel[:10], deviation, noise, misfit, areas[row] / 2, *panel[14:]))
    return measured
