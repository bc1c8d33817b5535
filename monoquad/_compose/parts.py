"""Running one problem as several parts, such as pilots, zones or the terms of a sum.

The parts must together keep to the user's budget and risk, and none should repeat another's work.
So they share one store of values, and the turning points that any of them has found.
"""

import math
from collections.abc import Callable

import numpy as np

from .._core.numerics.floats import TINY
from .._core.records import Answer, End, Problem, Steps, Stop, Surroundings, Turns, presenting
from .._core.records.ledger import Ledger, OutOfBudgetError
from .._engine.plan import plan
from .._methods import Solver

# A pilot's tolerance is this many times the run's, since it only has to find the integral's size.
_PILOT_LOOSENESS = 64
# A pilot takes at most this share of the budget that is left, so that most goes to the answer.
_PILOT_SHARE = 0.25
# A pilot's relative tolerance is no tighter than this, since more digits would not steer better.
_TIGHTEST_PILOT = 1e-6
# A pilot's relative tolerance is no looser than this, since the tolerances of the parts are set
# from its value.
_LOOSEST_PILOT = 0.05


class Parts:
    """Runs parts one after another. `so_far` is the answer to give if the work is interrupted."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.problem = ledger, ledger.problem
        self.turns = Turns(self.problem.breaks)
        # Whether each part's random points stay in the store. Merging them in is slow, so a caller
        # with many parts turns this off.
        self.keeps_draws = True
        self.so_far = Answer(self.problem.lo, self.problem.hi)

    def as_pilot(self, part: Problem | None = None) -> Problem:
        """Return the problem, or a part, as a pilot that only finds the size of the integral."""
        return (part or self.problem)._replace(
            method="chebyshev",
            eps=_PILOT_LOOSENESS * self.problem.eps,
            rtol=min(max(_PILOT_LOOSENESS * self.problem.rtol, _TIGHTEST_PILOT), _LOOSEST_PILOT),
            max_nfev=int(_PILOT_SHARE * self.ledger.remaining),
        )

    def as_share(
        self, tolerance: float, number: int, count: int, keep_digits: bool = False
    ) -> Problem:
        """Return part `number` of `count`, with an absolute tolerance and its share of the risk."""
        problem, remaining, later = self.problem, self.ledger.remaining, count - 1 - number
        # A hard part must not starve the later ones, so half of an equal share of the budget is
        # reserved for each. A fixed budget is always spent, so it is shared equally.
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
        """Solve a part on [lo, hi], from the values and the turning points that are known there.

        `solve` replaces the part's method. `leads_to` lists any open ends of the whole problem
        that lie beyond the part's limits.
        """
        problem = self.problem
        given, found = (tuple(x for x in points if lo < x < hi) for points in self.turns)
        # The user's turning points may be rough. If one is listed at or beyond a limit of this
        # part, f may really turn just inside, so that limit is treated as a listed point too.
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
        # One part saw only zeros, but f is not zero elsewhere, so there is no cause to warn.
        answer = answer._replace(stop=Stop.DONE)
    return answer._replace(turns=parts.turns)
