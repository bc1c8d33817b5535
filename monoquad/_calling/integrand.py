"""Answering a request: finding out whether f takes arrays, and dealing points out in chunks."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import TypeAlias

import numpy as np

from .._core.errors import IntegrandError
from .._core.floats import Floats, Indices
from .._core.run import Request
from .batch import Batch
from .calls import Caller, Mode, Outcome, Task
from .values import Reader
from .workers import Workers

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
        self._unfinished: tuple[Request, list[Indices], Batch] | None = None

    def answer(self, request: Request) -> Generator[Part, None, None]:
        """Yield parts that together answer the request. If it is left early, close it."""
        self._unfinished = None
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
        if not self._workers:
            for rows, task in zip(chunks, tasks, strict=True):
                yield self._part(request, rows, self._caller(task), mode)
            return
        batch = Batch(tasks)
        self._unfinished = request, chunks, batch
        with closing(self._workers.run(batch)) as parcels:
            for parcel in parcels:
                yield self._part(request, chunks[parcel.number], parcel.outcome, mode)
        self._unfinished = None

    def _part(self, request: Request, rows: Indices, outcome: Outcome, mode: Mode) -> Part:
        self._learn(outcome, mode)
        self._note(outcome, request.x[rows[:1]])
        return rows[: outcome.y.size], outcome

    def leftovers(self) -> list[tuple[Indices, Outcome]]:
        """Return all that workers have sent for an answer that was closed early."""
        if not self._unfinished:
            return []
        (request, chunks, batch), parts = self._unfinished, []
        for number, outcome in batch.arrived.copy().items():
            with suppress(IntegrandError):  # values in another unit are of no use
                self._note(outcome, request.x)
                parts.append((chunks[number][: outcome.y.size], outcome))
        return parts

    def _note(self, outcome: Outcome, x: Floats) -> None:
        self.excused += outcome.excused
        self._reader.note_unit(outcome.reader.unit, x.item(0))

    def _learn(self, outcome: Outcome, mode: Mode) -> None:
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
