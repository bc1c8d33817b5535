"""What a run has paid for, and what it may still spend."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from ..numerics.floats import EPS, TINY, Floats
from .cloud import Cloud
from .monotone import Noise
from .problem import Problem
from .request import MARK, RAISE, OnFailure, Request, Steps
from .store import Store


class OutOfBudgetError(Exception):
    """The budget ended before there were boxes."""


@dataclass(slots=True)
class _NearBreakpoints:
    """The points that f cannot tell from a limit or a break, as in 1 - x near 0."""

    problem: Problem

    def __contains__(self, x: object) -> bool:
        assert isinstance(x, float)
        lo, hi, breaks = self.problem.lo, self.problem.hi, self.problem.breaks
        near, row = 8 * EPS * min(1.0, hi - lo), bisect_left(breaks, x)
        return any(abs(x - place) <= near for place in (lo, hi, *breaks[max(row - 1, 0) : row + 1]))


def _new_store(problem: Problem) -> Store:
    if problem.variables:
        return Cloud(problem)
    return Store(problem.initial, problem.initial_ulp, problem.rng)


class Ledger:
    """The account of one problem: its values, its budget and the risk that is left.

    The parts of a larger problem each have a ledger, and share one `store`. Stages only read that.
    Whoever answers their requests writes into it: the engine, or `_compose/components.py`.
    """

    __slots__ = ("_ceiling", "_near_breakpoints", "_risk", "_start", "inside", "problem", "store")

    def __init__(self, problem: Problem, store: Store | None = None) -> None:
        self.problem, self._near_breakpoints = problem, _NearBreakpoints(problem)
        # What a failure of f means inside a piece. A run that finds turns can also find a pole.
        self.inside = MARK if problem.turns else RAISE
        self.store = store or _new_store(problem)
        self._start, self._risk = self.store.count, problem.risk
        self._ceiling = self._start + problem.max_nfev

    @property
    def nfev(self) -> int:
        return self.store.count - self._start

    @property
    def remaining(self) -> int:
        return self._ceiling - self.store.count

    @property
    def ulp(self) -> float:
        return self.store.ulp

    @property
    def next_risk(self) -> float:
        """The share that the next round of draws will get: half of what is left."""
        return max(self._risk / 2, TINY)

    def allow(self, count: int) -> None:
        """Let a run that is about to raise take so many values more, to say why."""
        self._ceiling = max(self._ceiling, self.store.count + count)

    def take_risk(self) -> float:
        """Return the risk for a round of draws. All rounds together get less than the whole."""
        self._risk = self.next_risk
        return self._risk

    def continued(self, rng: np.random.Generator) -> Ledger:
        """Return a ledger that goes on from this one with other draws, and leaves it as it is."""
        self.store.settle()
        table = self.store.table()
        ledger = Ledger(self.problem._replace(initial=table, initial_ulp=self.ulp, rng=rng))
        ledger.store.count, ledger.store.overflowed = self.nfev, self.store.overflowed
        return ledger

    def noise(self, scale: float, wobble: float = 0.0) -> Noise:
        """Return the noise to allow in values of a function of this size."""
        return Noise(self.problem.noise, self.store.ulp, scale, wobble=wobble)

    @overload
    def look(self, x: float, on_failure: OnFailure = ...) -> Steps[float]: ...
    @overload
    def look(
        self, x: list[float], on_failure: OnFailure = ..., brief: bool = ...
    ) -> Steps[list[float]]: ...
    @overload
    def look(self, x: Floats, on_failure: OnFailure = ...) -> Steps[Floats]: ...
    def look(self, x: Any, on_failure: OnFailure = MARK, brief: bool = False) -> Steps[Any]:
        """Get f at a point, or at a list or an array of them. No known value is asked for again."""
        is_one = isinstance(x, float)
        points, store = [x] if is_one else x, self.store
        if len(wanted := store.missing(points)):
            if len(wanted) > self._ceiling - store.count:
                raise OutOfBudgetError
            yield Request(wanted, on_failure, self._near_breakpoints, brief)
        values = store.values(points)
        return values[0] if is_one else values
