"""A polynomial fit p, then random checks that prove it.

Each box within a panel is a stretch, at whose ends |f - p| <= tau has been seen. It is cut into
strata of width w, with S w² <= c where S bounds the slope of p, and one point is drawn in each. If
all of them are within tau too, then, except with probability exp(-L),

    the integral of |f - p| is at most tau * length + K c L.

docs/proofs.rst has the proof.
"""

import math
from dataclasses import replace

import numpy as np

from .._core.floats import Floats
from .._core.model import Model
from .._core.monotone import Setback
from .._core.norms import AREA
from .._core.run import Run, Sampled, Steps
from .fallback import bracket_or_draw
from .shared.confidence import next_risk
from .shared.cuts import cut
from .shared.fitting import cost_of_draws, fit, measured
from .shared.pilot import finds_slope
from .shared.rounds import assess, room_for
from .shared.stretches import Stretches

# The largest value of u² / -log(1 - u), rounded up.
K = 0.4073
# The share of the room that the fit's own error may take, and that tau takes at least.
_FIT_SHARE, _TAU_SHARE = 1 / 12, 1 / 64
# A check that has failed this often is up against more than a few dents.
_MOST_CHECKS = 4
# The fit takes at most this share of a small budget.
_BUDGET_SHARE = 0.5


def spotcheck(run: Run, only_if_costly: bool = False) -> Steps[None]:
    """Fit and check. Where f is a staircase, or the fit does not hold, go on with boxes."""
    if not ((yield from finds_slope(run, only_if_costly)) and (yield from _fit_and_check(run))):
        yield from bracket_or_draw(run)


def _fit_and_check(run: Run) -> Steps[bool]:
    """Return whether the fit was proved. After a failed draw, refit there and check afresh."""
    for _ in range(_MOST_CHECKS):
        holds = yield from fit(run, int(_BUDGET_SHARE * run.remaining), _FIT_SHARE, all_digits=True)
        if not (holds and run.fit and len(run.fit.panels)):
            return False
        passed = yield from _check(run)
        if passed is not False:
            return bool(passed)
        run.fit = replace(run.fit, panels=measured(run.cover, run.fit.panels), holds=False)
    return False


def _check(run: Run) -> Steps[bool | None]:
    """Return whether every draw passed, or None if boxes are the better way."""
    assert run.fit is not None
    fitted, log_odds = run.fit, -math.log(next_risk(run))
    bracket = replace(run.bracket(), middle=fitted.value)
    fixed = fitted.box_error + bracket.slack
    room = room_for(run, bracket, fixed)
    yield from _shorten_stretches(run, room / (K * log_odds))

    panels = measured(run.cover, fitted.panels)
    stretches = Stretches(run.cover, panels, _TAU_SHARE * room)
    roots = np.sqrt(stretches.areas)
    if stretches.error > room / 2 > 0:
        shortfall = assess(run, AREA)
        if not shortfall or cost_of_draws(run, shortfall.room) < run.remaining:
            return None
    if not (roots.size <= run.remaining and math.isfinite(stretches.error + roots.sum())):
        return None
    room = room_for(run, bracket, fixed + stretches.error) * (1 - 2.0**-10)
    strata = _strata(run, roots, math.sqrt(room / (K * log_odds)))
    c = float((roots / strata).max()) ** 2

    run.draws += 1
    if not (yield from stretches.draw(run, strata.astype(np.intp))):
        return False
    radius = K * c * log_odds * (1 + 1e-9) + stretches.error
    assert run.grid is not None
    radius += fitted.box_error + (run.bracket() if run.grid.setback != Setback() else bracket).slack
    run.sampled = Sampled(fitted.value, radius, "confidence", Model(run.cover, panels))
    return True


def _shorten_stretches(run: Run, c: float) -> Steps[None]:
    """Cut the boxes within panels, since the slope's bound is tighter on a shorter stretch."""
    assert run.fit is not None
    cover, panels = run.cover, run.fit.panels
    inside = panels.table[:, :2].ravel().searchsorted(cover.x[:-1], "right") & 1
    roots = np.sqrt(np.abs(cover.areas)) * inside
    strata = roots / max(math.sqrt(c), float(roots.sum()) / max(run.remaining, 1))
    # Each cut costs a value or two. Each stretch wastes a share of its strata that falls with it.
    cells = np.maximum(np.floor(np.sqrt(strata) / 4), 1.0)
    if cells.max() > 1:
        yield from cut(run, cells)


def _strata(run: Run, roots: Floats, root_of_c: float) -> Floats:
    """Return the strata in each stretch: enough for c, or else all that the budget buys."""
    strata: Floats = np.maximum(np.ceil(roots / root_of_c), 1.0)
    if not strata.sum() <= run.remaining:
        run.exhausted = True
        spare = (run.remaining - roots.size) / (roots.sum() or math.inf)
        strata = 1 + np.floor(roots * spare * (1 - 1e-12))
        strata[np.argsort(-roots / strata)[: run.remaining - int(strata.sum())]] += 1
    return strata
