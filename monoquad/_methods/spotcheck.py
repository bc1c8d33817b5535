"""A polynomial fit, then random checks that prove it. `_proof/stretches.py` has the bound."""

import math
from itertools import pairwise

import numpy as np

from .._core.numerics.floats import BLOCK, Floats, Indices
from .._core.records import Domain, Grid, Ledger, Model, Panel, Panels, Steps, Table
from .._core.records.answer import Answer, Claim, Stop
from .._core.records.monotone import ContradictionError
from .._fit import Fit, fit, remeasured
from .._proof import stretches as proof
from .._proof.bracket import enclose
from .._proof.fitted import outside_of
from .._proof.stretches import Stretches
from .fallback import bracket_or_draw
from .shared.completion import completed
from .shared.forecast import cost_of_draws
from .shared.mesh import Mesh
from .shared.norms import AREA
from .shared.pilot import finds_slope
from .shared.rounds import assess, room_in
from .shared.strips import divide

# Tau, the distance that is allowed between f and the fit, takes at least this share of the room.
# With less, rounding alone could fail a check.
_TAU_SHARE = 1 / 64
# The most rounds of fitting and checking. Each failure lets the fit mend some dents. If it still
# fails after this many, f is too rough for it, and boxes take over.
_MOST_CHECKS = 4
# The most that the fit may take of the budget that is left. The rest is for the draws.
_BUDGET_SHARE = 0.5
# The share of the room that the draws aim to fill. The rest is kept for rounding, and for any noise
# or disorder that the draws and the search of flats show.
_USED_ROOM = 1 - 2.0**-7
# After a failure, this many of the worst points go into the cover, to show the fit where it is off.
_WITNESSES = 16


class _MisfitError(Exception):
    """A value was too far from the fit, or from its neighbours' order."""


def auto(ledger: Ledger, domain: Domain) -> Steps[Answer]:
    """End with the cheapest proof, or with a certain one if that takes at most twice the values.

    That is one from boxes alone, or else from a fit where that holds, or else from `bernstein`.
    """
    return spotcheck(ledger, domain, only_if_costly=True)


def spotcheck(ledger: Ledger, domain: Domain, only_if_costly: bool = False) -> Steps[Answer]:
    """Fit and check. Where f is a staircase, or the fit does not hold, go on with boxes."""
    mesh, worth_fitting = None, True
    try:
        mesh = Mesh(ledger, domain)
        worth_fitting = yield from finds_slope(mesh, only_if_costly)
    except ContradictionError:
        if not ledger.problem.turns:
            raise
        mesh = None  # the fit does not need f to be monotone, and shows where it turns
    panels: list[Panel] = []
    for _ in range(_MOST_CHECKS if worth_fitting else 0):
        budget = int(_BUDGET_SHARE * ledger.remaining)
        if not (
            fitted := (yield from fit(ledger, domain, budget, to_be_proved=True, panels=panels))
        ):
            break
        fitted = yield from completed(ledger, fitted)
        domain, mesh = fitted.domain, Mesh(ledger, fitted.domain, fitted.cover)
        if not (fitted.holds and fitted.panels):
            break
        mesh.unproved = fitted.claim
        try:
            if (stop := (yield from _check(mesh, fitted))) is not None:
                return mesh.answer(stop)
            break
        except _MisfitError:
            mesh.unproved, panels = None, fitted.panels
    mesh = mesh or Mesh(ledger, domain)
    return mesh.answer((yield from bracket_or_draw(mesh)))


def _check(mesh: Mesh, fitted: Fit) -> Steps[Stop | None]:
    """Give the mesh the claim that the draws prove. Return None if boxes are the better way."""
    ledger, bracket = mesh.ledger, fitted.bracket._replace(middle=fitted.value)
    fixed = fitted.box_error + bracket.slack
    room = room_in(mesh, bracket, fixed)
    # The radius is this times c, the bound on slope times squared width that every stratum meets.
    factor = -proof.K * math.log(ledger.next_risk)
    yield from _shorten_stretches(mesh, fitted.panels, room / factor)

    panels = remeasured(mesh.cover, fitted.panels)
    if room and 2 * sum(panel.deviation for panel in panels) > fitted.panel_error + room / 4:
        raise _MisfitError  # one of the new points has shown a dent
    stretches = proof.stretches_of(mesh.cover, Panels(mesh.measure, panels), _TAU_SHARE * room)
    roots = np.sqrt(stretches.areas)
    if stretches.error > room / 2 > 0:
        shortfall = assess(mesh, AREA)
        if not shortfall or cost_of_draws(mesh.cover, shortfall.room) < mesh.remaining:
            return None
    if not (roots.size <= mesh.remaining and math.isfinite(stretches.error + roots.sum())):
        return None
    room = _USED_ROOM * room_in(mesh, bracket, fixed + stretches.error)
    strata = np.maximum(np.ceil(roots / math.sqrt(room / factor)), 1.0)
    stop = Stop.DONE
    if not strata.sum() <= mesh.remaining:
        strata, stop = _affordable(roots, mesh.remaining), Stop.BUDGET

    risk = ledger.take_risk()
    grid = yield from _draw(mesh, stretches, strata.astype(np.intp))
    # The value is the fit's, so the rounding in the grid's own sums does not enter its error.
    noisy = mesh.cover.with_setback(grid.setback)
    slack = (bracket if noisy.setback == fitted.cover.setback else enclose(noisy)).slack
    errors = proof.errors(stretches, strata, risk, fitted.box_error, slack)
    mesh.claims = (Claim(fitted.value, errors, "confidence", Model(mesh.cover, panels)),)
    overrun = errors.total + mesh.domain.beyond.uncertified - mesh.problem.target(fitted.value)
    if stop is Stop.DONE and 0 < overrun < slack - bracket.slack < room / 2:
        mesh.dissolve_grid()  # the draws have shown noise, for which the next check leaves room
        raise _MisfitError
    return stop


def _shorten_stretches(mesh: Mesh, panels: list[Panel], c: float) -> Steps[None]:
    """Divide the boxes within panels, since the slope's bound is tighter on a shorter stretch."""
    roots = np.sqrt(np.abs(mesh.cover.areas))
    roots[outside_of(mesh.cover, panels)] = 0.0
    strata = roots / max(math.sqrt(c), float(roots.sum()) / max(mesh.remaining, 1))
    # Each new stretch costs a value or two, but its tighter bound saves a share of its strata. The
    # root balances the two.
    strips = np.maximum(np.floor(np.sqrt(strata) / 4), 1.0)
    if strips.max() > 1:
        yield from divide(mesh, strips)


def _affordable(roots: Floats, budget: int) -> Floats:
    """Return the strata in each stretch that a budget buys."""
    spare = (budget - roots.size) / (roots.sum() or math.inf)
    strata: Floats = 1 + np.floor(roots * spare * (1 - 1e-12))
    strata[np.argsort(-roots / strata)[: budget - int(strata.sum())]] += 1
    return strata


def _draw(mesh: Mesh, stretches: Stretches, strata: Indices) -> Steps[Grid]:
    """Draw a point in each stratum, a block at a time. Raise _MisfitError at the first failure."""
    mesh.grid = grid = Grid(mesh.cover, mesh.problem.keep_points, stretches.tolerance)
    totals = strata.cumsum()
    size = totals[-1] / math.ceil(totals[-1] / BLOCK)
    starts = totals.searchsorted(np.arange(0, totals[-1] - 0.5, size), "right")
    for start, stop in pairwise([*dict.fromkeys(starts.tolist()), strata.size]):
        block, counts = slice(start, stop), strata[start:stop]
        x = proof.points(stretches, block, counts, mesh.ledger.store.rng.random(int(counts.sum())))
        following = int(strata[stop:].sum())
        y = yield from _values(mesh, stretches.boxes[block], counts, x, following)
        grid.record_draws(stretches.boxes[block], counts, x, y, mesh.ledger.ulp)
        excess = proof.excess(stretches, block, counts, x, y)
        if not excess.max() <= 0:
            worst = np.argsort(-np.nan_to_num(excess, nan=math.inf))[:_WITNESSES]
            mesh.dissolve_grid()
            boxes, witnesses = mesh.cover.new_points(x[worst[~(excess[worst] <= 0)]])
            mesh.insert(boxes, witnesses, Table().add(x, y).find(witnesses)[0])
            raise _MisfitError
    return grid


def _values(
    mesh: Mesh, boxes: Indices, counts: Indices, x: Floats, following: int
) -> Steps[Floats]:
    """Get f at a block of draws, which some more are `following`."""
    stops, ends = counts.cumsum(), mesh.cover.x
    inside = (x[stops - counts] > ends[boxes]) & (x[stops - 1] < ends[1:][boxes])
    if inside.all() and not np.count_nonzero(x[1:] <= x[:-1]):
        request = mesh.request(x)
        request.following = following
        return (yield request)
    # In a very narrow stretch, draws round to the same double, or to an end.
    np.clip(x, ends[boxes].repeat(counts), ends[1:][boxes].repeat(counts), out=x)
    known = mesh.corners()
    if (wanted := np.unique(x[~known.find(x)[1]])).size:
        known = known.add(wanted, (yield mesh.request(wanted)).copy())
    return known.find(x)[0]
