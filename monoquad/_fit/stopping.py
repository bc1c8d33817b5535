"""Deciding when a fit should stop before it has reached its goal.

Subdividing does not always help. What is left may be noise in f, or steps too fine for panels, and
on a rough f boxes and random points may be cheaper. Each reason to stop has its test here.
"""

import math
from dataclasses import dataclass
from operator import mul, sub

from .._core.records import Ledger, Panel, rate_of
from .records import Box, Reason
from .rule import COUNT, layout
from .tally import Tally

# On a smooth f, `bernstein` takes about this times sum(sqrt(area / error)) values, summed over the
# boxes. That is the cost with which a fit is compared.
COST_OF_DRAWS = 6
# The values that a fit may always take after its first round. That is enough to close in on one
# narrow peak.
_FREE_VALUES = 160
# Beyond `_FREE_VALUES`, a fit may take this share of the values that `bernstein` would. A fit over
# many decades needs that, and a fit that fails then adds little to the cost.
_SHARE_OF_DRAWS = 0.15
# A fit may take this many further values for each turning point before it is given up as too
# costly. That is about what boxes would need to locate one.
_COST_OF_TURN = 100
# A round is idle if it fails to halve the error. A fit that is good enough already stops after this
# many in a row, since its further digits are probably lost in rounding.
_IDLE_ROUNDS = 2
# A fit that is not yet good enough counts as stalled after this many rounds in a row that fail to
# halve its error. `_NOISE_LIKE` and `_STALLED_VALUES` then decide whether it ends.
_NOISY_ROUNDS = 3
# A fit whose error has stopped falling is accepted if each failing panel's deviation is under this
# share of its height. What is left is then taken for noise in f.
_NOISE_LIKE = 2.0**-26
# A fit whose error has stopped falling gives up once it has taken this many values, if that error
# is as small as `_FAINT` asks. Where f cancels, its values are fine steps, which would take many
# more to follow.
_STALLED_VALUES = 1024
# A fit whose error has stopped falling gives up after `_STALLED_VALUES` values only if that error
# is under this share of the integral of abs(f). With a larger error, it is not given up for
# stalling.
_FAINT = 2.0**-18
# If the error grows to this many times its least, a new feature of f has been found, and the rounds
# that fail to halve the error are counted afresh. Otherwise a curve with several jumps would seem
# stalled, and lose digits.
_NEW_FEATURE = 16
# If a turn is still unresolved after this many rounds, it is taken for a pole. Panels would never
# resolve that, so it is raised as a contradiction, and the survey makes an open end of it.
_ROUNDS_AT_A_POLE = 5


@dataclass(slots=True)
class Progress:
    """How the rounds have gone. They began at the count `begun`, and may go on to the `ceiling`.

    The last `idle` rounds have failed to halve the `best` error. In the last `narrowing` ones, the
    unresolved panels had only one or two turns.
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
    """Say whether the fit has cost too much, given that `bernstein` could reach the tolerance."""
    problem, (panels, boxes, _), room = ledger.problem, tally.tiling, tally.room
    reversals = sum(panel.reversals for panel in panels)
    if problem.turns and reversals > 2 * problem.turns + 16:
        # The panels turn far more often than `turns` allows. The review will refuse those turns,
        # unless they are noise.
        return True
    roots = sum(math.sqrt(2 * box.error) for box in boxes)
    for panel in panels:
        areas = map(mul, map(sub, panel.y[1:], panel.y), layout(rate_of(panel.bend)).steps)
        roots += math.sqrt(panel.mass) * sum(map(math.sqrt, map(abs, areas)))
    draws = COST_OF_DRAWS * roots / math.sqrt(room) if room else math.inf
    allowance = (
        _FREE_VALUES + _SHARE_OF_DRAWS * draws + _COST_OF_TURN * reversals * bool(problem.turns)
    )
    return spent > allowance and draws <= ledger.remaining
