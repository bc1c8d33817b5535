"""A problem that is made of others, which share its values, budget, risk and turning points."""

import math
from collections.abc import Callable

import numpy as np

from .._core.numerics.floats import TINY
from .._core.records.answer import Answer, Stop
from .._core.records.domain import End, Turns
from .._core.records.ledger import Ledger, OutOfBudgetError
from .._core.records.problem import Problem, Surroundings
from .._core.records.request import Steps, presenting
from .._engine.plan import plan
from .._methods import Solver

# A pilot only steers. It is this much looser than the run, and takes at most this share of it.
_PILOT_LOOSENESS, _PILOT_SHARE = 64, 0.25
# Within this range of relative tolerances, a pilot is both cheap and of some use.
_PILOT_RTOL = 1e-6, 0.05


class Parts:
    """Runs parts one after another. `so_far` is the answer to give if the work is interrupted."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.problem = ledger, ledger.problem
        self.turns = Turns(self.problem.breaks)
        # Merging each part's draws with all the earlier ones is slow where there are many parts.
        self.keeps_draws = True
        self.so_far = Answer(self.problem.lo, self.problem.hi)

    def as_pilot(self, part: Problem | None = None) -> Problem:
        """Return the problem, or a part, as a pilot that only finds the size of the integral."""
        return (part or self.problem)._replace(
            method="chebyshev",
            eps=_PILOT_LOOSENESS * self.problem.eps,
            rtol=min(max(_PILOT_LOOSENESS * self.problem.rtol, _PILOT_RTOL[0]), _PILOT_RTOL[1]),
            max_nfev=int(_PILOT_SHARE * self.ledger.remaining),
        )

    def as_share(
        self, tolerance: float, number: int, count: int, keep_digits: bool = False
    ) -> Problem:
        """Return the problem as one of `count` parts, which has an absolute tolerance."""
        problem, remaining, later = self.problem, self.ledger.remaining, count - 1 - number
        # Each later part is left at least half of an equal share of the budget, and so its digits.
        fair = remaining // (1 + later)
        reserve = fair if problem.fixed_budget else min(fair, problem.max_nfev // (2 * count))
        return problem._replace(
            eps=0.0 if problem.fixed_budget else max(tolerance, TINY),
            rtol=0.0,
            risk=problem.risk / count,
            max_nfev=remaining - later * reserve,
            goal=problem.goal._replace(keep_digits=keep_digits),
        )

    def run(
        self,
        part: Problem,
        lo: float,
        hi: float,
        solve: Solver | None = None,
        leads_to: tuple[End, ...] = (),
    ) -> Steps[Answer]:
        """Solve a part on [lo, hi], from all that is known there."""
        problem = self.problem
        given, found = (tuple(x for x in points if lo < x < hi) for points in self.turns)
        # A rough point may lie on the wrong side of a border, or on it.
        listed = (*self.turns.given, *problem.surroundings.listed_limits)
        borders = {lo: any(x <= lo for x in listed), hi: any(x >= hi for x in listed)}
        at_limits = tuple(end for end, listed in borders.items() if listed and math.isfinite(end))
        part = part._replace(
            lo=lo,
            hi=hi,
            breaks=given,
            turns=problem.turns and max(problem.turns - len(self.turns.found) + len(found), 1),
            keep_points=True,
            max_nfev=min(part.max_nfev, self.ledger.remaining),
            surroundings=Surroundings(found=found, leads_to=leads_to, listed_limits=at_limits),
        )
        answer = yield from plan(Ledger(part, self.ledger.store), solve)
        self.ledger.store.settle(only_corners=not self.keeps_draws)
        self.turns = Turns(
            *(
                tuple(sorted({*(x for x in old if not lo < x < hi), *new}))
                for old, new in zip(self.turns, answer.turns, strict=True)
            )
        )
        return answer


def in_parts(ledger: Ledger, steps: Callable[[Parts], Steps[Answer]]) -> Steps[Answer]:
    """Take steps that run parts, and return their sum."""
    parts = Parts(ledger)
    try:
        answer = yield from presenting(steps(parts), lambda _: parts.so_far, always=True)
    except OutOfBudgetError:
        answer = parts.so_far._replace(stop=Stop.BUDGET)
    if answer.stop is Stop.ONLY_ZEROS and np.nan_to_num(ledger.store.table().y).any():
        answer = answer._replace(stop=Stop.DONE)  # one part may well be zero throughout
    return answer._replace(turns=parts.turns)
