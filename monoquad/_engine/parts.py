"""A run that is made of others: it keeps the budget, the values and the turns that they share."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.floats import TINY, distinct
from .._core.run import OutOfBudgetError, Run, Steps, Walks
from .._core.table import Table
from .plan import plan

# A pilot only steers. It is this much looser than the run, and takes at most this share of it.
_PILOT_LOOSENESS, _PILOT_SHARE = 64, 0.25
# Within this range of relative tolerances, a pilot is both cheap and of some use.
_PILOT_RTOL = 1e-6, 0.05


def in_parts(run: Run, steps: Steps[None]) -> Steps[None]:
    """Take steps that leave their outcome in `run.terms`."""
    try:
        yield from steps
    except OutOfBudgetError:
        run.exhausted = True
    if run.saw_only_zeros:  # one part may well be zero throughout
        run.saw_only_zeros = not np.nan_to_num(run.known.y).any()


def as_pilot(run: Run) -> dict[str, Any]:
    """Return the settings of a part that finds the size of the integral."""
    settings = run.settings
    return {
        "method": "chebyshev",
        "eps": _PILOT_LOOSENESS * settings.eps,
        "rtol": min(max(_PILOT_LOOSENESS * settings.rtol, _PILOT_RTOL[0]), _PILOT_RTOL[1]),
        "max_nfev": int(_PILOT_SHARE * run.remaining),
    }


def as_share(run: Run, tolerance: float, number: int, count: int) -> dict[str, Any]:
    """Return the settings of one of `count` parts, which has an absolute tolerance."""
    settings, later = run.settings, count - 1 - number
    # Each later part is left at least half of an equal share of the budget, and so gets its digits.
    fair = run.remaining // (1 + later)
    reserve = fair if settings.fixed_budget else min(fair, settings.max_nfev // (2 * count))
    return {
        "eps": 0.0 if settings.fixed_budget else max(tolerance, TINY),
        "rtol": 0.0,
        "risk": settings.risk / count,
        "max_nfev": run.remaining - later * reserve,
    }


def new_part(run: Run, lo: float, hi: float, /, walks: Walks | None = None, **changes: Any) -> Run:
    """Return a run on [lo, hi] that starts from all that is known there.

    `walks` names any limit that lies on the way to an open end, so that a fit is graded towards it.
    """
    given, found = (x[(x > lo) & (x < hi)] for x in (run.given, run.found))
    rows = slice(run.known.x.searchsorted(lo), run.known.x.searchsorted(hi, "right"))
    shared = {
        "lo": lo,
        "hi": hi,
        "reversed": False,
        "breaks": tuple(given.tolist()),
        "turns": run.settings.turns and max(run.settings.turns - run.found.size + found.size, 1),
        "initial": Table(run.known.x[rows], run.known.y[rows]),
        "initial_ulp": run.ulp,
        "keep_points": True,
        "max_nfev": min(changes.pop("max_nfev", run.remaining), run.remaining),
    }
    part = Run(replace(run.settings, **shared, **changes), run.rng)
    part.found, part.overflows, part.walks = found, run.overflows, walks or {}
    return part


def finish(run: Run, part: Run, steps: Steps[None] | None = None) -> Steps[Run]:
    """Take a part to its end, or through some steps, and keep its values and turning points."""
    run.part, relayed = part, steps or plan(part)
    with suppress(StopIteration):
        request = next(relayed)
        while True:
            before = run.nfev
            y = yield request
            part.nfev += run.nfev - before
            part.ulp, part.overflows = run.ulp, run.overflows
            request = relayed.send(y)
    lo, hi = part.settings.lo, part.settings.hi
    run.known, run.part = run.table(), None
    run.given, run.found = (
        distinct(np.append(old[(old <= lo) | (old >= hi)], new))
        for old, new in ((run.given, part.given), (run.found, part.found))
    )
    run.saw_only_zeros |= part.saw_only_zeros
    part.saw_only_zeros = False
    return part


def count_in(run: Run, part: Run) -> None:
    """Note what would explain a failure: a part's open ends, and its lack of budget."""
    run.beyond += part.beyond
    run.exhausted |= part.exhausted
    run.cut_short |= part.cut_short


def reusing(run: Run, steps: Steps[None], table: Table) -> Steps[None]:
    """Take the same steps, but ask only for the values that the table lacks."""
    with suppress(StopIteration):
        request = next(steps)
        while True:
            y, found = table.find(request.x)
            if request.tolerant and run.overflows:
                found[:] = False  # only a call of f shows where it overflows
            if not found.all():
                y[~found] = yield replace(request, x=request.x[~found], priority=None)
            request = steps.send(y)
