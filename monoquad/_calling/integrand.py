"""Answering a request: finding out whether f takes arrays, and dealing points out in chunks."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._core.messages.errors import IntegrandError, point_at
from .._core.numerics.floats import Floats, Indices, Mask, columns_of, listed
from .._core.records.request import MARK, SKIP, Request
from .arguments import PerPoint
from .batch import Batch
from .calling import Calling
from .calls import Mode, Outcome, Task
from .confirming import ArrayMismatchError, discrepancy
from .logarithms import FarAboveError
from .values import Reader
from .watch import Watch
from .workers import Workers

# The number of points in the trial of arrays. Scalar code can pass for array code on one or two
# points, so the trial waits for a request with this many.
TRIAL_POINTS = 3
# The least time that a chunk for a worker should take. A shorter one is not worth sending.
_WORKER_SECONDS = 0.005
# The time that a chunk of scalar calls should take in this process. Progress is shown between
# chunks, so a longer one would make the run seem stuck.
_SERIAL_SECONDS = 0.1
# An array of up to this many points is sorted by their priority, so that someone who follows a
# short run sees the points in the paper's order. In a larger one the sort would be wasted.
_ALWAYS_ORDERED = 64
# The mode in which a run starts, for each value of `vectorized`.
_FIRST_MODES: dict[bool | None, Mode] = {None: "first", True: "array", False: "scalar"}
ALL_ROWS = slice(None)

Rows: TypeAlias = Indices | slice
# The values at some rows of a request. After an error, no more parts need follow.
Part: TypeAlias = tuple[Rows, Outcome]


class _Chosen:
    """The first coordinates of some points. The set is made only if f fails, since that is slow."""

    def __init__(self, x: Floats, chosen: Mask) -> None:
        self._x, self._chosen = x, chosen

    @cached_property
    def _points(self) -> set[float]:
        return set(columns_of(self._x)[0][self._chosen].tolist())

    def __contains__(self, x: object) -> bool:
        return x in self._points


class Integrand:
    """The user's function, behind one way of asking. Use it while `overflow` is watching.

    `excused` lists the points at which f raised and was excused. If arrays were taken up unasked,
    `by_scalars` holds the points that did not go to f in one, and `discrepancy` is the largest
    relative difference seen between the two ways. While `per_point` is set, it gives f its further
    arguments.
    """

    def __init__(
        self, calling: Calling, workers: Workers | None = None, overflow: Watch | None = None
    ) -> None:
        self._caller, self._max_batch = calling.caller, calling.max_batch
        self._shifts = calling.shifts
        self.per_point: PerPoint | None = None
        self.workers, self.overflow = workers, overflow or Watch()
        self._mode: Mode = _FIRST_MODES[calling.vectorized]
        self._undecided = calling.vectorized is None
        self._seconds_per_point = math.inf
        self._reader = Reader()
        self._chunked: Generator[Part, None, None] | None = None
        self._sent: tuple[list[Indices], Batch] | None = None
        self.excused: list[float] = []
        self.by_scalars: list[Any] = []
        self.discrepancy = self.seconds_confirming = 0.0

    @property
    def on_trust(self) -> bool:
        """Whether f gets arrays only because it passed the trial."""
        return self._mode == "either"

    @property
    def takes_arrays(self) -> bool:
        return self._mode in ("array", "either")

    def answer(self, request: Request) -> Iterable[Part]:
        """Return parts that together answer a request. To leave them early, call `abandon`."""
        count, mode = len(request.points), self._mode
        if count == 1 and mode == "either":
            mode = "scalar"
        by_array = mode == "array" or mode == "either"
        quick = count < TRIAL_POINTS or count * self._seconds_per_point < _SERIAL_SECONDS
        if (
            self.workers
            or self._max_batch
            or self._wants_trial(request, count)
            or not (by_array or quick)
        ):
            self._chunked = self._in_chunks(request)
            return self._chunked
        rows: Rows = ALL_ROWS
        if request.priority and count > 1 and (count <= _ALWAYS_ORDERED or not by_array):
            rows = request.order()
        task = self._task(request, rows, mode, may_reuse=True)
        return (self._learn(rows, task, self._caller.evaluate(task, self.overflow)),)

    def abandon(self) -> list[Part]:
        """Stop the work on the last request, and return all that workers have sent for it."""
        if self._chunked:
            self._chunked.close()
        sent, self._chunked, self._sent = self._sent, None, None
        if not sent:
            return []
        (chunks, batch), parts = sent, list[Part]()
        for number, outcome in batch.arrived.copy().items():
            # Values in another unit, or on another scale, are of no use.
            with suppress(IntegrandError, FarAboveError):
                self._note(task := batch.orders[number].task, outcome)
                parts.append((chunks[number][: len(outcome.y)], self.read(task, outcome)))
        return parts

    def values(self, x: Floats, may_fail: Mask | None = None) -> Outcome:
        """Return the values at any points, in one piece; or the first outcome that has an error.

        With a mask, f `may_fail` in any way at those points, and in its arithmetic at the others.
        """
        whole, request = Outcome(y := np.empty(len(x)), Reader()), Request(x)
        if may_fail is not None:
            request = Request(x, SKIP if may_fail.all() else MARK, _Chosen(x, may_fail))
        try:
            for rows, outcome in self.answer(request):
                if outcome.error:
                    return outcome
                y[rows], whole.reader.ulp = outcome.y, max(whole.reader.ulp, outcome.reader.ulp)
                whole.reader.booleans &= outcome.reader.booleans
                whole.overflowed |= outcome.overflowed
        finally:
            self.abandon()
        return whole

    def read(self, task: Task, outcome: Outcome) -> Outcome:
        """Return an outcome with the values to integrate, which differ if f returns logarithms."""
        return self._shifts.applied(task, outcome) if self._shifts else outcome

    def compared(self, x: Floats, y: Floats, typical: float = 0.0) -> float:
        """Return the largest relative difference between some values and scalar calls there."""
        task = Task(x, "scalar", SKIP)
        outcome = self.read(task, self._caller.evaluate(task, self.overflow))
        self.seconds_confirming += outcome.seconds
        if outcome.error and not isinstance(outcome.error, Exception):
            raise outcome.error
        return discrepancy(y[: len(outcome.y)].tolist(), listed(outcome.y), typical)

    def _wants_trial(self, request: Request, count: int) -> bool:
        return self._undecided and count >= TRIAL_POINTS and not request.brief

    def _in_chunks(self, request: Request) -> Generator[Part, None, None]:
        """Learn how f is to be called from the first few points, and deal out the others."""
        rows = request.order()
        while self._mode == "first" and rows.size:
            yield from self._parts(request, [rows[:1]], "first")
            rows = rows[1:]
        if self._mode == "scalar" and self._seconds_per_point == math.inf and not self.workers:
            yield from self._parts(request, [rows[:1]], "scalar")  # its time sizes the chunks
            rows = rows[1:]
        size = min(TRIAL_POINTS, self._max_batch or TRIAL_POINTS)
        if self._wants_trial(request, rows.size) and size > 1:
            # Points that are far apart are the likeliest to lie on both sides of a branch in f.
            spread = [0, rows.size // 2, rows.size - 1][-size:]
            yield from self._parts(request, [rows.take(spread)], "trial")
            rows = np.concatenate([rows[size - 2 : spread[-2]], rows[spread[-2] + 1 : -1]])
        if rows.size:
            size = self._chunk_size(rows.size)
            chunks = [rows[start : start + size] for start in range(0, rows.size, size)]
            alone = len(request.points) == 1 and self.on_trust
            yield from self._parts(request, chunks, "scalar" if alone else self._mode)

    def _parts(self, request: Request, chunks: list[Indices], mode: Mode) -> Iterator[Part]:
        request.points = request.x  # convert a list to an array once, not for each chunk
        tasks = (self._task(request, rows, mode) for rows in chunks)
        if not self.workers:
            for rows, task in zip(chunks, tasks, strict=True):
                yield self._learn(rows, task, self._caller.evaluate(task, self.overflow))
            return
        batch = Batch(map(self._to_be_sent, tasks))
        self._sent = chunks, batch
        with closing(self.workers.run(batch)) as parcels:
            for parcel in parcels:
                task = batch.orders[parcel.number].task
                yield self._learn(chunks[parcel.number], task, parcel.outcome)
        self._sent = None

    def _task(self, request: Request, rows: Rows, mode: Mode, may_reuse: bool = False) -> Task:
        points = request.points if rows is ALL_ROWS else request.x[rows]
        per_point = self.per_point and self.per_point.at(rows)
        return Task(
            points, mode, request.on_failure, request.breakpoints, may_reuse, None, per_point
        )

    def _note(self, task: Task, outcome: Outcome) -> None:
        self.excused += outcome.excused
        self._reader.note_unit(outcome.reader.unit, point_at(task.points, 0))

    def _learn(self, rows: Rows, task: Task, outcome: Outcome) -> Part:
        """Take in what an outcome shows about f: its cost, and how it is to be called."""
        count = len(outcome.y)
        if count:
            self._seconds_per_point = (outcome.seconds + 1e-9) / count
        if task.mode == "first" and len(outcome.excused) < len(task.points):
            self._mode = "array" if outcome.takes_arrays else "scalar"
            self._undecided = not outcome.takes_arrays
        elif task.mode == "trial":
            self._mode, self._undecided = "either" if outcome.takes_arrays else "scalar", False
            self.discrepancy = outcome.discrepancy
        elif outcome.discrepancy:
            raise ArrayMismatchError
        if (self._undecided or self._mode == "either") and not outcome.takes_arrays:
            self.by_scalars += listed(task.points)
        if outcome.excused or outcome.reader.unit != self._reader.unit:
            self._note(task, outcome)
        if outcome.error:
            rows = np.arange(count) if isinstance(rows, slice) else rows[:count]
        return rows, self.read(task, outcome) if self._shifts else outcome

    def _chunk_size(self, count: int) -> int:
        """Return the number of points in a task. It depends on timing, but the values do not."""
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
        """Make a task cheap to pickle, and give it any arguments that the workers lack.

        The request's `breakpoints` may refer to the whole problem, so a plain set replaces them.
        """
        task.breakpoints = set(task.excused()) if task.on_failure is MARK else ()
        if self.workers and self.workers.caller is not self._caller and task.args is None:
            task.args = self._caller.args
        return task
