"""What is kept of each of many runs: a few numbers, and one message for them all."""

import math

import numpy as np

from .._core.messages.errors import NotMonotoneError
from .._core.records.result import Status
from .._core.records.table import NO_VALUES
from .exchange import Exchange
from .judge import judge, result_of


class Outcomes:
    """A column for each figure. `failure` is the first element that failed, and its message."""

    def __init__(self, count: int) -> None:
        self.integral, self.error, self.lower, self.upper = (np.empty(count) for _ in range(4))
        self.status, self.nfev = np.empty(count, dtype=np.intp), np.empty(count, dtype=np.intp)
        self.clear()

    def clear(self) -> None:
        """Say of each element that nothing is known."""
        self.integral[:], self.error[:], self.status[:] = math.nan, math.inf, Status.STOPPED
        self.lower[:], self.upper[:], self.nfev[:] = -math.inf, math.inf, 0
        self.failure: tuple[int, str] | None = None
        self.finished = 0

    def record(self, element: int, exchange: Exchange) -> None:
        """Take the answer of a run, or its answer so far. Call it with NumPy's warnings off."""
        ledger, problem, refusal = exchange.ledger, exchange.ledger.problem, exchange.refusal
        self.nfev[element], self.finished = ledger.nfev, self.finished + 1
        if refusal:
            turns = isinstance(refusal, NotMonotoneError)
            self.status[element] = Status.NOT_MONOTONE if turns else Status.NOT_FINITE
            self._note(element, str(refusal))
            return
        answer = exchange.answer()
        self.status[element] = status = judge(problem, answer)
        error = answer.error
        if status is not Status.CONVERGED:
            result = result_of(ledger, answer, NO_VALUES)
            error = result.error
            self._note(element, result.message)
        if problem.reversed:
            answer = -answer
        self.integral[element], self.error[element] = answer.value, error
        self.lower[element], self.upper[element] = answer.lower, answer.upper

    def _note(self, element: int, message: str) -> None:
        if self.failure is None or element < self.failure[0]:
            self.failure = element, message
