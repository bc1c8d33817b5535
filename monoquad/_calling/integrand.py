"""Answering a request: finding out whether f takes arrays, and dealing points out in chunks."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from .._core.floats import Floats, Indices
from .._core.run import Request
from .calls import Caller, Mode, Outcome, Task
from .values import Reader
from .workers import RemoteTracebackError, Workers

# Scalar code can pass for array code on one or two points, so the trial waits for a larger batch.
_TRIAL_POINTS = 3
# A chunk should take long enough to be worth sending, and be short enough to show progress.
_WORKER_SECONDS, _SERIAL_SECONDS = 0.005, 0.1
_ALWAYS_ORDERED = 64


# The values at some rows of a request. After an error, no more parts need follow.
Part: TypeAlias = tuple[Indices | slice, Outcome]


class Integrand:
    """The user's function, behind one way of asking."""

    def __init__(
        self,
        caller: Caller,
        vectorized: bool | None,
        max_batch: int | None,
        workers: Workers | None,
    ) -> None:
        self._caller, self._max_batch, self._workers = caller, max_batch, workers
        self._mode: Mode = "first" if vectorized is None else "array" if vectorized else "scalar"
        self._undecided = vectorized is None
        self._seconds_per_point = math.inf
        self._reader = Reader()
        # The limits at which f raised, and was excused.
        self.excused: list[float] = []

    def answer(self, request: Request) -> Iterator[Part]:
        """Yield parts that together answer the request."""
        x, count = request.x, request.x.size
        alone = not (self._workers or self._max_batch)
        if alone and (self._mode == "array" or (self._mode == "scalar" and count == 1)):
            # One call takes all. Order matters only to someone who watches a short run.
            ordered = request.priority and 1 < count <= _ALWAYS_ORDERED
            rows: Indices | slice = request.order() if ordered else slice(None)
            task = Task(x[rows], self._mode, request.tolerant, request.at_limits, may_reuse=True)
            outcome = self._caller(task)
            if outcome.error:
                rows = np.arange(count)[rows][: outcome.y.size]
            self._note(outcome, x)
            yield rows, outcome
            return
        rows = request.order()
        while self._mode == "first" and rows.size:
            yield from self._parts(request, [rows[:1]], "first")
            rows = rows[1:]
        size = min(_TRIAL_POINTS, self._max_batch or count)
        if self._undecided and rows.size >= _TRIAL_POINTS and size > 1:
            yield from self._parts(request, [rows[:size]], "trial")
            rows = rows[size:]
        if rows.size:
            size = self._chunk_size(rows.size)
            chunks = [rows[start : start + size] for start in range(0, rows.size, size)]
            yield from self._parts(request, chunks, self._mode)

    def _parts(self, request: Request, chunks: list[Indices], mode: Mode) -> Iterator[Part]:
        tasks = (
            Task(request.x[rows], mode, request.tolerant, request.at_limits) for rows in chunks
        )
        workers = self._workers
        outcomes = workers.run(list(tasks)) if workers else enumerate(map(self._caller, tasks))
        for number, outcome in outcomes:
            self._learn(outcome, mode)
            self._note(outcome, request.x[chunks[number][:1]])
            yield chunks[number][: outcome.y.size], outcome

    def _note(self, outcome: Outcome, x: Floats) -> None:
        self.excused += outcome.excused
        self._reader.note_unit(outcome.reader.unit, x.item(0))

    def _learn(self, outcome: Outcome, mode: Mode) -> None:
        if outcome.error and outcome.trace:
            outcome.error.__cause__ = RemoteTracebackError(outcome.trace)
        if outcome.y.size:
            self._seconds_per_point = max(outcome.seconds, 1e-9) / outcome.y.size
        if mode == "trial" or (mode == "first" and not outcome.excused):
            self._mode = "array" if outcome.takes_arrays else "scalar"
            self._undecided = mode == "first" and not outcome.takes_arrays

    def _chunk_size(self, count: int) -> int:
        """Return the points for one task. It depends on timing, but the values do not."""
        size = count
        if self._workers:
            # Several chunks for each worker even out uneven costs.
            chunks = self._workers.count * (8 if self._mode == "scalar" else 1)
            worthwhile = math.ceil(_WORKER_SECONDS / self._seconds_per_point)
            size = max(math.ceil(count / chunks), worthwhile)
        elif self._mode == "scalar" and not self._max_batch:
            size = max(int(_SERIAL_SECONDS / self._seconds_per_point), 1)
        return min(size, self._max_batch or size)
