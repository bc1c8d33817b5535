"""Answering a request: finding out whether f takes arrays, and dealing points out in chunks."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import TypeAlias

import numpy as np

from .._core.messages.errors import IntegrandError
from .._core.numerics.floats import Floats, Indices
from .._core.records.ledger import EVERYWHERE, Look, Request
from .batch import Batch
from .calls import Caller, Mode, Outcome, OverflowFlag, Task
from .confirming import ArrayMismatchError, discrepancy
from .values import Reader, finite_floats
from .workers import Workers

# Scalar code can pass for array code on one or two points, so the trial waits for a larger batch.
_TRIAL_POINTS = 3
# A chunk should take long enough to be worth sending, and be short enough to show progress.
_WORKER_SECONDS, _SERIAL_SECONDS = 0.005, 0.1
# Order matters in an array only to someone who watches a short run.
_ALWAYS_ORDERED = 64
_ALL_ROWS = slice(None)

# The values at some rows of a request. After an error, no more parts need follow.
Part: TypeAlias = tuple[Indices | slice, Outcome]


class Integrand:
    """The user's function, behind one way of asking. Use it while `overflow` is watching.

    `excused` lists the points at which f raised and was excused. If arrays were taken up unasked,
    `by_scalars` holds the points that did not go to f in one, and `discrepancy` is the largest
    relative difference seen between the two ways.
    """

    def __init__(
        self,
        caller: Caller,
        vectorized: bool | None,
        max_batch: int | None = None,
        overflow: OverflowFlag | None = None,
    ) -> None:
        self._caller, self._max_batch = caller, max_batch
        self.workers: Workers | None = None
        self._mode: Mode = "first" if vectorized is None else "array" if vectorized else "scalar"
        self._undecided = vectorized is None
        self._seconds_per_point = math.inf
        self._reader = Reader()
        self._unfinished: tuple[Request, list[Indices], Batch] | None = None
        self.overflow = overflow or OverflowFlag()
        self.excused: list[float] = []
        self.by_scalars: list[float] = []
        self.discrepancy = 0.0

    @property
    def on_trust(self) -> bool:
        """Whether f gets arrays only because it passed the trial."""
        return self._mode == "either"

    @property
    def takes_arrays(self) -> bool:
        return self._mode in ("array", "either")

    def on_floats(self, look: Look) -> list[float] | Part | None:
        """Answer a look point by point, if that is the way. Plain values come back as a list."""
        points, mode = look.points, self._mode
        count = len(points)
        if mode == "array" or (mode == "either" and count > 1) or self.workers or self._max_batch:
            return None
        if count >= _TRIAL_POINTS and (
            self._wants_trial(look, count) or count * self._seconds_per_point > _SERIAL_SECONDS
        ):
            return None
        self.overflow.value, start = False, time.perf_counter()
        self.overflow.caution = look.excusable is EVERYWHERE
        answers = raw, _, failure = self._caller.on_floats(points, look.tolerant, look.excusable)
        seconds, self.overflow.caution = time.perf_counter() - start, False
        if not (failure or self.overflow.value or self._reader.unit) and (y := finite_floats(raw)):
            self._seconds_per_point = (seconds + 1e-9) / count
            self._mode = "scalar" if mode == "first" else mode
            if self._reader.unit is None and any(y):
                self._reader.unit = ""
            self.by_scalars += points
            return y
        mode = "first" if mode == "first" else "scalar"
        task = Task(look.x, mode, look.tolerant, look.excusable, answers=answers)
        outcome = self._caller.evaluate(task, self.overflow)
        outcome.seconds += seconds
        self._learn(outcome, mode, look.x)
        return np.arange(outcome.y.size), outcome

    def at_once(self, request: Request) -> Part | None:
        """Answer a request by one task in this process, if that is the way to answer it."""
        x, mode = request.x, self._mode
        count = x.size
        if self.workers or self._max_batch or self._wants_trial(request, count):
            return None
        if count == 1 and mode == "either":
            mode = "scalar"
        by_array = mode == "array" or mode == "either"
        quick = count < _TRIAL_POINTS or count * self._seconds_per_point < _SERIAL_SECONDS
        if not (by_array or quick):
            return None
        rows: Indices | slice = _ALL_ROWS
        if request.priority and count > 1 and (count <= _ALWAYS_ORDERED or not by_array):
            rows = request.order()
            x = x[rows]
        task = Task(x, mode, request.tolerant, request.excusable, True)
        outcome = self._caller.evaluate(task, self.overflow)
        self._learn(outcome, mode, x)
        if outcome.error:
            rows = np.arange(count)[rows][: outcome.y.size]
        return rows, outcome

    def answer(self, request: Request) -> Generator[Part, None, None]:
        """Yield parts that together answer the request. If it is left early, close it."""
        self._unfinished = None
        rows = request.order()
        while self._mode == "first" and rows.size:
            yield from self._parts(request, [rows[:1]], "first")
            rows = rows[1:]
        size = min(_TRIAL_POINTS, self._max_batch or _TRIAL_POINTS)
        if self._wants_trial(request, rows.size) and size > 1:
            # Points that are far apart are the likeliest to lie on both sides of a branch in f.
            spread = [0, rows.size // 2, rows.size - 1][-size:]
            yield from self._parts(request, [rows.take(spread)], "trial")
            rows = np.concatenate([rows[size - 2 : spread[-2]], rows[spread[-2] + 1 : -1]])
        if rows.size:
            size = self._chunk_size(rows.size)
            chunks = [rows[start : start + size] for start in range(0, rows.size, size)]
            alone = request.x.size == 1 and self.on_trust
            yield from self._parts(request, chunks, "scalar" if alone else self._mode)

    def compared(self, x: list[float], y: list[float], typical: float) -> float:
        """Return the largest relative difference between some values and scalar calls there."""
        task = Task(np.array(x), "scalar", True, x)
        outcome = self._caller.evaluate(task, self.overflow)
        if outcome.error and not isinstance(outcome.error, Exception):
            raise outcome.error
        return discrepancy(y[: outcome.y.size], outcome.y.tolist(), typical)

    def _wants_trial(self, request: Request, count: int) -> bool:
        return self._undecided and count >= _TRIAL_POINTS and not request.brief

    def _parts(self, request: Request, chunks: list[Indices], mode: Mode) -> Iterator[Part]:
        tasks = (
            Task(request.x[rows], mode, request.tolerant, request.excusable) for rows in chunks
        )
        if not self.workers:
            for rows, task in zip(chunks, tasks, strict=True):
                outcome = self._caller.evaluate(task, self.overflow)
                self._learn(outcome, mode, task.x)
                yield rows[: outcome.y.size], outcome
            return
        batch = Batch(map(self._to_be_sent, tasks))
        self._unfinished = request, chunks, batch
        with closing(self.workers.run(batch)) as parcels:
            for parcel in parcels:
                rows, outcome = chunks[parcel.number], parcel.outcome
                self._learn(outcome, mode, request.x[rows])
                yield rows[: outcome.y.size], outcome
        self._unfinished = None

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
        if outcome.reader.unit != self._reader.unit:
            self._reader.note_unit(outcome.reader.unit, x.item(0))

    def _learn(self, outcome: Outcome, mode: Mode, x: Floats) -> None:
        """Take in what an outcome shows about f: its cost, and how it is to be called."""
        if outcome.y.size:
            self._seconds_per_point = (outcome.seconds + 1e-9) / outcome.y.size
        if mode == "first" and len(outcome.excused) < x.size:
            self._mode = "array" if outcome.takes_arrays else "scalar"
            self._undecided = not outcome.takes_arrays
        elif mode == "trial":
            self._mode, self._undecided = "either" if outcome.takes_arrays else "scalar", False
            self.discrepancy = outcome.discrepancy
        elif outcome.discrepancy:
            raise ArrayMismatchError
        if (self._undecided or self._mode == "either") and not outcome.takes_arrays:
            self.by_scalars += x.tolist()
        self._note(outcome, x)

    def _chunk_size(self, count: int) -> int:
        """Return the points for one task. It depends on timing, but the values do not."""
        size = count
        if self.workers:
            # Several chunks for each worker even out uneven costs.
            chunks = self.workers.count * (8 if self._mode == "scalar" else 1)
            worthwhile = math.ceil(_WORKER_SECONDS / self._seconds_per_point)
            size = max(math.ceil(count / chunks), worthwhile)
        elif self._mode == "scalar" and not self._max_batch:
            size = max(int(_SERIAL_SECONDS / self._seconds_per_point), 1)
        return min(size, self._max_batch or size)

    def _to_be_sent(self, task: Task) -> Task:
        """List the excusable points, since the rule that finds them holds the whole problem."""
        if task.excusable and task.excusable is not EVERYWHERE:
            task.excusable = {x for x in task.x.tolist() if x in task.excusable}
        if self.workers and self.workers.caller is not self._caller:
            task.args = self._caller.args
        return task
