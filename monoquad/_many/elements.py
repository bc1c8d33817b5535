"""The integrals of one call, and the few numbers that are kept of each."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from .._calling.arguments import Arguments
from .._calling.calls import Flag
from .._core.messages.errors import NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records import NO_VALUES, Problem, Result, Status
from .._engine.exchange import Exchange
from .._engine.judge import judge, result_of
from .._family import Places

_COLUMNS = ("integral", "error", "lower", "upper", "status", "nfev")


@dataclass(frozen=True)
class Elements:
    """Integrals from `a` to `b`, which are numbered from `start` among those of the whole call.

    `pose` makes a problem from such a number, two limits and that element's `own_points`. All of
    them share the user's `points`. The `extreme` numbers are those at which some input is least or
    greatest.
    """

    a: Floats
    b: Floats
    arguments: Arguments
    pose: Callable[[int, float, float, Floats], Problem]
    points: Floats
    extreme: set[int]
    start: int = 0
    own_points: Places = field(default_factory=Places)
    # Whether f returns logarithms.
    log: bool = False
    # Whether this is the one integral of a call of `quad`, which keeps its `Result`, or raises.
    is_single: bool = False

    @property
    def count(self) -> int:
        return self.a.size

    def problem(self, row: int) -> Problem:
        own = self.own_points.x[slice(*self.own_points.member.searchsorted([row, row + 1]))]
        return self.pose(self.start + row, self.a.item(row), self.b.item(row), own)

    def part(self, start: int, stop: int) -> "Elements":
        """Return a copy of some consecutive elements of the whole call."""
        a, b = self.a.flat[start:stop], self.b.flat[start:stop]
        rows = np.arange(start, start + a.size)
        arguments, points = self.arguments.part(rows), self.own_points.of(rows)
        return replace(self, a=a, b=b, arguments=arguments, start=start, own_points=points)

    def places(self) -> Places:
        """Return all the points of each element."""
        return Places.shared(self.points, self.count).merged(self.own_points)


class Figures:
    """A column for each figure of `Results`. `failure` is the first row that failed, and why.

    Only a single integral has a `result`.
    """

    def __init__(self, count: int) -> None:
        self.integral, self.error, self.lower, self.upper = (np.empty(count) for _ in range(4))
        self.status, self.nfev = np.empty(count, dtype=np.intp), np.empty(count, dtype=np.intp)
        self.clear()

    def clear(self) -> None:
        """Say of each element that nothing is known."""
        self.integral[:], self.error[:], self.status[:] = math.nan, math.inf, Status.STOPPED
        self.lower[:], self.upper[:], self.nfev[:] = -math.inf, math.inf, 0
        self.failure: tuple[int, str] | None = None
        self.result: Result | None = None
        self.seconds_confirming = 0.0

    def record(self, row: int, exchange: Exchange) -> None:
        """Take the answer of a run, or its answer so far. Call it with NumPy's warnings off."""
        ledger, problem, refusal = exchange.ledger, exchange.ledger.problem, exchange.refusal
        self.nfev[row] += ledger.nfev
        if refusal:
            turns = isinstance(refusal, NotMonotoneError)
            self.status[row] = Status.NOT_MONOTONE if turns else Status.NOT_FINITE
            self.note(row, str(refusal))
            return
        answer = exchange.answer()
        self.status[row] = status = judge(problem, answer)
        error = answer.error
        if status is not Status.CONVERGED:
            result = result_of(ledger, answer, NO_VALUES)
            error = result.error
            self.note(row, result.message)
        if problem.reversed:
            answer = -answer
        self.integral[row], self.error[row] = answer.value, error
        self.lower[row], self.upper[row] = answer.lower, answer.upper

    def take(self, start: int, part: "Figures") -> None:
        """Copy the figures of the consecutive elements from `start` on."""
        for name in _COLUMNS:
            getattr(self, name)[start : start + part.status.size] = getattr(part, name)
        self.result = part.result
        self.seconds_confirming += part.seconds_confirming
        if part.failure:
            self.note(start + part.failure[0], part.failure[1])

    def unsettled(self, cancelled: Flag) -> Iterator[int]:
        """Yield the rows that have no answer yet, until the work is cancelled."""
        rows = (self.status == Status.STOPPED).nonzero()[0].tolist()
        return takewhile(lambda _: not cancelled.value, rows)

    def note(self, row: int, message: str) -> None:
        """Keep the reason for a failure, unless an earlier element has failed."""
        if self.failure is None or row <= self.failure[0]:
            self.failure = row, message
