"""When a fit stops, and why."""

import math
from dataclasses import dataclass
from operator import mul, sub

from .._core.records.ledger import Ledger
from .._core.records.panels import Panel, rate_of
from .records import Box, Reason
from .rule import COUNT, layout
from .tally import Tally

# `bernstein` takes about this times sum(sqrt(area / error)) values on a smooth f.
COST_OF_DRAWS = 6
# After its first round, a fit may take this many values, and this share of what drawing would. A
# line of width 2e-6 needs the first, and 1 / (1 + x²) up to 1e8 the second.
_FREE_VALUES, _SHARE_OF_DRAWS = 160, 0.15
# Boxes would also have to find each turning point, at about this cost. So a fit of four peaks pays.
_COST_OF_TURN = 100
# A fit stops after this many rounds that fail to halve its error, if it will do already; and after
# the second number, if all that is left is this small a share of its panels' heights: noise. The
# first serves (sin x - x cos x) / x³ from 1e-12, and the others x + 1e-11 sin(1e9 x).
_IDLE_ROUNDS, _NOISY_ROUNDS, _NOISE_LIKE = 2, 3, 2.0**-26
# Such rounds also end a fit that has taken this many values, if its error is under this share of
# the integral of abs(f). They do on (exp(x) - 1 - x) / x² from 1e-8.
_STALLED_VALUES, _FAINT = 1024, 2.0**-18
# An error that grows this many times has found something new, and the count starts again. Curves
# with several jumps lose digits without that.
_NEW_FEATURE = 16
# A turn that so many rounds have failed to resolve is taken for a pole, and left to the survey.
# abs(x - 0.68) ** -0.5 has one.
_ROUNDS_AT_A_POLE = 5


@dataclass(slots=True)
class Progress:
    """How the rounds have gone. They began at the count `begun`, and may go on to the `ceiling`.

    The last `idle` ones have failed to halve the `best` error, and the last `narrowing` ones have
    closed in on a turn.
    """

    begun: int
    ceiling: int
    best: float = math.inf
    idle: int = 0
    narrowing: int = 0

    def note(self, error: float, failed: list[Panel]) -> None:
        """Count a round that is about to subdivide some panels."""
        if error > _NEW_FEATURE * self.best:
            self.best = math.inf
        self.idle = self.idle + 1 if error > self.best / 2 else 0
        self.best = min(self.best, error)
        turns = sum([panel.reversals for panel in failed if not panel.resolved])
        self.narrowing = self.narrowing + 1 if 0 < turns <= 2 else 0

    @property
    def suspects_a_pole(self) -> bool:
        return self.narrowing >= _ROUNDS_AT_A_POLE


def why_to_stop(
    ledger: Ledger, progress: Progress, tally: Tally, failed: list[Panel], loose: list[Box]
) -> Reason | None:
    """Return the reason not to subdivide some panels and boxes, if there is one."""
    spent, is_stalled = ledger.nfev - progress.begun, progress.idle >= _NOISY_ROUNDS
    is_starved = ledger.nfev + 2 * COUNT * len(failed) + len(loose) > progress.ceiling
    if tally.room == math.inf:
        return Reason.OVERFLOW
    if tally.holds:
        is_done = is_starved or progress.idle >= _IDLE_ROUNDS or not (failed or loose)
        return Reason.HOLDS if is_done else None
    if is_stalled and not loose and all(p.deviation < _NOISE_LIKE * p.height for p in failed):
        return Reason.HOLDS
    if is_starved:
        return Reason.BUDGET
    magnitude = sum([panel.magnitude for panel in tally.tiling.panels])
    if not (failed or loose) or (
        is_stalled and spent > _STALLED_VALUES and tally.error < _FAINT * magnitude
    ):
        return Reason.TOO_FINE
    return (
        Reason.DOES_NOT_PAY
        if spent > _FREE_VALUES and _does_not_pay(ledger, tally, spent)
        else None
    )


def _does_not_pay(ledger: Ledger, tally: Tally, spent: int) -> bool:
    """Say whether the fit has cost too much, beside boxes that can reach the tolerance."""
    problem, (panels, boxes, _), room = ledger.problem, tally.tiling, tally.room
    reversals = sum(panel.reversals for panel in panels)
    if problem.turns and reversals > 2 * problem.turns + 16:
        return True  # the review will refuse them, unless they are noise
    roots = sum(math.sqrt(2 * box.error) for box in boxes)
    for panel in panels:
        areas = map(mul, map(sub, panel.y[1:], panel.y), layout(rate_of(panel.bend)).steps)
        roots += math.sqrt(panel.mass) * sum(map(math.sqrt, map(abs, areas)))
    draws = COST_OF_DRAWS * roots / math.sqrt(room) if room else math.inf
    allowance = (
        _FREE_VALUES + _SHARE_OF_DRAWS * draws + _COST_OF_TURN * reversals * bool(problem.turns)
    )
    return spent > allowance and draws <= ledger.remaining
