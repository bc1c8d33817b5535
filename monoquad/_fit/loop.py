"""The adaptive loop of a fit.

1. Lay the first panels.
2. Sum the errors. Unless there is a reason to stop, subdivide the panels and boxes with the largest
   ones, and repeat.
3. Review the fit against every known value. If that shows a larger error, go back to step 2.
"""

import math
from collections.abc import Sequence

from .._core.records import Domain, Ledger, Panel, Steps
from .._survey.covers import cover_of
from .records import Reason, Tiling
from .review import Fit, review, tiling_of
from .rule import cost, interpolate
from .start import first_spans
from .stopping import Progress, why_to_stop
from .subdivision import subdivide
from .tally import Tally, tally_of


def fit(
    ledger: Ledger, domain: Domain, budget: int, to_be_proved: bool, panels: Sequence[Panel] = ()
) -> Steps[Fit | None]:
    """Fit until there is a reason to stop, and every known value agrees.

    It goes on from any `panels` that are given, and to all the digits if it is `to_be_proved`.
    Return None if no fit can begin.
    """
    ceiling = ledger.nfev + budget
    if not (
        ledger.problem.measure.atomless and domain.pieces and domain.beyond.uncertified < math.inf
    ):
        return None
    tiling = (
        Tiling(list(panels))
        if panels
        else (yield from _first_tiling(ledger, domain, budget, to_be_proved))
    )
    if tiling is None:
        return None
    progress = Progress(begun=ledger.nfev, ceiling=ceiling)
    tally = tally_of(ledger, domain, tiling, to_be_proved, slack=None)
    # Panels that were given are reviewed first, since values may have come in after they were made.
    if not panels:
        tally, _ = yield from _refine(ledger, domain, tally, to_be_proved, progress, slack=None)
    while True:
        goal = tally.goal
        fitted, panels = yield from review(ledger, domain, tally.tiling.panels, goal, to_be_proved)
        domain, slack = fitted.domain, fitted.bracket.slack
        if slack == math.inf:
            return fitted._replace(end=Reason.OVERFLOW)
        if fitted.error <= goal and slack <= tally.slack and len(fitted.panels) == len(panels):
            return fitted
        # The review has shown dents, boxes or noise that the loop did not know of.
        tiling, count = tiling_of(fitted.cover, panels), ledger.nfev
        tally = tally_of(ledger, domain, tiling, to_be_proved, slack)
        tally, reason = yield from _refine(ledger, domain, tally, to_be_proved, progress, slack)
        if tally.tiling is tiling and ledger.nfev == count and tally.goal >= goal / 2:
            return fitted._replace(end=reason)


def _first_tiling(
    ledger: Ledger, domain: Domain, budget: int, to_be_proved: bool
) -> Steps[Tiling | None]:
    spans, rest = first_spans(ledger, domain, to_be_proved)
    if cost(spans) > budget:
        return None
    brief = len(spans) == 1 and not to_be_proved
    return Tiling((yield from interpolate(ledger, spans, brief)), rest=rest)


def _refine(
    ledger: Ledger,
    domain: Domain,
    tally: Tally,
    to_be_proved: bool,
    progress: Progress,
    slack: float | None,
) -> Steps[tuple[Tally, Reason]]:
    """Subdivide round after round. Return the last tally, and the reason to stop."""
    while not tally.error <= tally.goal or tally.room == math.inf:
        failed, loose, kept = tally.largest()
        progress.note(tally.error, failed)
        if reason := why_to_stop(ledger, progress, tally, failed, loose):
            return tally, reason
        may_turn = ledger.problem.turns and not progress.suspects_a_pole
        if not may_turn and any(panel.reversals for panel in failed):
            # Values that turn are a contradiction, and this raises it, unless they are only noise.
            cover_of(ledger, domain)

        before = ledger.nfev
        spans, boxes = yield from subdivide(ledger, failed, loose, tally.small)
        # Only boxes are left, and none of them can be divided.
        if ledger.nfev == before and not (failed or spans):
            break
        if cost(spans) > min(progress.ceiling - ledger.nfev, ledger.remaining):
            progress.ceiling = ledger.nfev
            continue
        panels = yield from interpolate(ledger, spans)
        tiling = Tiling(kept.panels + panels, (*kept.boxes, *boxes), kept.rest)
        tally = tally_of(ledger, domain, tiling, to_be_proved, slack)
    return tally, Reason.HOLDS
