"""What a run has paid for and may still spend, and the way in which a stage asks for values."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Container, Generator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from ..numerics.caching import cached_property
from ..numerics.floats import EPS, TINY, Floats, Indices, distinct
from .answer import Answer
from .monotone import Noise
from .problem import Problem
from .store import FEW, Holder, Store
from .table import Table

# Gives the answer so far, with some values that the asker has not received yet.
Present: TypeAlias = Callable[[Table], Answer]


@dataclass
class Request:
    """Distinct ascending points at which values are wanted.

    If `tolerant`, f's arithmetic may fail there, and the answer is NaN or infinite. At the points
    that are `excusable`, so may anything else. A `brief` request may well be the last, so it is not
    worth a trial of arrays. `priority` computes a rank for each point. A `holder` keeps the values
    itself, so that the store needs no copy. `following` counts the values that the method will ask
    for after these, if it knows.
    """

    x: Floats
    tolerant: bool = False
    excusable: Container[float] = ()
    brief: bool = False
    priority: Callable[[], Floats] | None = None
    holder: Holder | None = None
    present: Present | None = None
    following: int | None = None

    @property
    def size(self) -> int:
        return self.x.size

    def order(self) -> Indices:
        """Return the rows, most urgent first, so that an interrupted batch has done most good."""
        if self.priority is None:
            return np.arange(self.x.size)
        return (-self.priority()).argsort(kind="stable")


class Look(Request):
    """A request for a few `points`, whose values the asker reads from the store.

    Scalar code can answer it without an array being made on either side.
    """

    def __init__(
        self, points: list[float], tolerant: bool, excusable: Container[float], brief: bool
    ) -> None:
        self.points, self.tolerant, self.excusable, self.brief = points, tolerant, excusable, brief

    @property
    def size(self) -> int:
        return len(self.points)

    @cached_property
    def x(self) -> Floats:  # type: ignore[override]
        return np.array(self.points)


T = TypeVar("T")
# A generator that yields requests, is sent their values, and returns a T. It must copy any values
# that it wants after its next request.
Steps: TypeAlias = Generator[Request, Floats, T]


def presenting(steps: Steps[T], present: Present, always: bool = False) -> Steps[T]:
    """Take the steps, and give the answer so far to each request that has none, or `always`."""
    try:
        request = next(steps)
        while True:
            if always or request.present is None:
                request.present = present
            request = steps.send((yield request))
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]


class OutOfBudgetError(Exception):
    """The budget ended before there were boxes."""


class _Everywhere:
    def __contains__(self, x: object) -> bool:
        return True

    def __reduce__(self) -> str:
        return "EVERYWHERE"


# The excusable points of a request that is made only out of caution. A failure there is not kept.
EVERYWHERE = _Everywhere()


@dataclass(slots=True)
class _Corners:
    """The points that f cannot tell from a limit or a break, as in 1 - x near 0."""

    problem: Problem

    def __contains__(self, x: object) -> bool:
        assert isinstance(x, float)
        lo, hi, breaks = self.problem.lo, self.problem.hi, self.problem.breaks
        near, row = 8 * EPS * min(1.0, hi - lo), bisect_left(breaks, x)
        return any(
            abs(x - corner) <= near for corner in (lo, hi, *breaks[max(row - 1, 0) : row + 1])
        )


class Ledger:
    """The account of one problem: its values, its budget and the risk that is left.

    The parts of a larger problem each have a ledger, and share one `store`. Stages only read that;
    the engine writes the answers to their requests into it.
    """

    __slots__ = ("_ceiling", "_corners", "_risk", "_start", "problem", "store")

    def __init__(self, problem: Problem, store: Store | None = None) -> None:
        self.problem, self._corners = problem, _Corners(problem)
        self.store = store or Store(problem.initial, problem.initial_ulp, problem.rng)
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

    def look(
        self, x: list[float], tolerant: bool = True, brief: bool = False
    ) -> Steps[list[float]]:
        """Get values at a few points, in any order. Known ones are not asked for again."""
        if len(x) > FEW:
            return (yield from self.look_at_many(np.array(x), tolerant)).tolist()  # type: ignore[no-any-return]
        store = self.store
        if wanted := store.missing(x):
            if len(wanted) > self._ceiling - store.count:
                raise OutOfBudgetError
            yield Look(wanted, tolerant, self._corners if tolerant else (), brief)
        return list(map(store.few.__getitem__, x))

    def look_if_possible(self, x: list[float]) -> Steps[list[float]]:
        """Look at a few points out of caution. If f raises anything there, the answer is NaN."""
        if wanted := self.store.missing(x):
            yield Look(wanted, True, EVERYWHERE, brief=True)
        return [self.store.few.get(point, math.nan) for point in x]

    def look_at(self, x: float) -> Steps[float]:
        """Look at one point, where f may fail."""
        return (yield from self.look([x]))[0]

    def look_at_many(
        self, x: Floats, tolerant: bool = True, optional: bool = False
    ) -> Steps[Floats]:
        """Look at an array of points. If they are `optional`, f may raise anything there."""
        if x.size <= FEW and not optional:
            return np.array((yield from self.look(x.tolist(), tolerant)))
        y, found = self.store.find(x)
        missing = ~found
        if (wanted := distinct(x := x[missing])).size:
            if wanted.size > self.remaining:
                raise OutOfBudgetError
            excusable = EVERYWHERE if optional else self._corners if tolerant else ()
            values = yield Request(wanted, tolerant, excusable)
            y[missing] = values.take(wanted.searchsorted(x))
        return y
