"""One chunk of calls of f. This is all that runs in a worker."""

import errno
import math
import time
from collections.abc import Callable, Container, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.ledger import EVERYWHERE
from .confirming import discrepancy
from .values import Reader

# "first" tries scalars, and arrays if f refuses those. "trial" compares the two ways. After that,
# "either" uses arrays, and scalars to tell whether a failure is f's or only the array's.
Mode: TypeAlias = Literal["scalar", "array", "first", "trial", "either"]

# What f returned at the first of some points; where it was excused; and what cut it short.
Answers: TypeAlias = tuple[list[Any], tuple[float, ...], BaseException | None]

_REFUSALS = (TypeError, AttributeError, IndexError, ValueError, AssertionError)
# How the math module's domain errors begin. All but the first are from Python 3.14's mathmodule.c.
_DOMAIN_ERRORS = (
    "math domain error",
    "expected a finite input",
    "expected a noninteger or positive integer",
    "expected a nonnegative input",
    "expected a number ",
    "expected a positive input",
    "expected argument value",
)
# Arrays pass the trial if they agree with scalars to this share: no tolerance is the worse for
# that yet, since the difference is weighed against it when the run ends.
TRIAL_AGREEMENT = 2.0**-20
# A value under this share of the largest in the trial is held only to the same absolute agreement.
_OF_THE_LARGEST = 2.0**-10
_NOTHING = object()


@dataclass(slots=True)
class Flag:
    """A switch that several tasks share."""

    value: bool = False


class OverflowFlag(Flag):
    """Set when NumPy sees an overflow, while `watching`.

    An integral inside f finds it there too, and learns whether f is being asked only out of
    `caution`.
    """

    caution = False

    def __call__(self, *_: object) -> None:
        self.value = True

    def watching(self) -> np.errstate:
        """Silence NumPy. We choose the far points, and refuse a spoiled value if it matters."""
        return np.errstate(all="ignore", over="call", call=self)


@dataclass(slots=True)
class Task:
    """Points to evaluate.

    If `tolerant`, arithmetic may fail at any of them, and f may raise anything at those that are
    `excusable`. With `may_reuse`, the values may be f's own buffer, good only until its next call.
    Once the flag `cancelled` is set, f is not called again. If it has had the floats already,
    those `answers` only have to be read. Any `args` take the place of the caller's own.
    """

    x: Floats
    mode: Mode
    tolerant: bool
    excusable: Container[float] = ()
    may_reuse: bool = False
    cancelled: Flag | None = None
    answers: Answers | None = None
    args: tuple[Any, ...] | None = None


@dataclass(slots=True)
class Outcome:
    """The values at the first points of a task, and the exception that cut it short, if any.

    `excused` holds the points at which f raised something other than an arithmetic error.
    `overflowed` says whether NumPy saw an overflow inside f. `discrepancy` is the relative
    difference between arrays and scalars, if both were tried: infinite if only the array failed.
    """

    y: Floats
    reader: Reader = field(default_factory=Reader)
    error: BaseException | None = None
    takes_arrays: bool = False
    excused: tuple[float, ...] = ()
    overflowed: bool = False
    discrepancy: float = 0.0
    seconds: float = 0.0


def failure_value(error: BaseException) -> float | None:
    """Return the value that stands for this exception at an open end, or None if it is a bug."""
    if isinstance(error, OverflowError):
        return math.inf
    if isinstance(error, ZeroDivisionError | FloatingPointError) or (
        isinstance(error, ValueError) and str(error).startswith(_DOMAIN_ERRORS)
    ):
        return math.nan
    return None


def _past_a_float_power(
    error: BaseException, f: Callable[..., Any], x: float, args: tuple[Any, ...]
) -> Any:
    """Return f's finite value in NumPy's arithmetic, if the error is that a float power overflowed.

    Python raises in (1 + x**40) ** -1.025 where NumPy sets its flag and carries on. Scalar calls
    and arrays must agree about such a point, or a walk would end where boxes find values.
    """
    if isinstance(error, OverflowError) and error.args[:1] == (errno.ERANGE,):
        with suppress(Exception):
            if math.isfinite(value := f(np.float64(x), *args)):
                return value
    return None


@dataclass(slots=True)
class Caller:
    """f with its extra arguments. Calling it on a task never raises."""

    f: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, task: Task) -> Outcome:
        overflow, caller = OverflowFlag(), self if task.args is None else Caller(self.f, task.args)
        with overflow.watching():
            return caller.evaluate(task, overflow)

    def evaluate(self, task: Task, overflow: OverflowFlag) -> Outcome:
        """Do the task, where the flag is `watching` already."""
        overflow.value, start = overflow.value and bool(task.answers), time.perf_counter()
        overflow.caution = task.excusable is EVERYWHERE
        if task.mode == "scalar":
            outcome = self._each(task)
        elif task.mode == "first":
            outcome = self._first(task)
        else:
            outcome = self._trial(task) if task.mode == "trial" else self._on_array(task)
        overflow.caution = False
        outcome.overflowed, outcome.seconds = overflow.value, time.perf_counter() - start
        return outcome

    def on_floats(
        self,
        points: Sequence[float],
        tolerant: bool,
        excusable: Container[float],
        f: Callable[..., Any] | None = None,
    ) -> Answers:
        """Call f point by point."""
        f = f or self.f
        raw: list[Any] = []
        excused: tuple[float, ...] = ()
        # A map calls f with no loop in Python, and `extend` keeps what came before an exception.
        pending = map(f, points, *map(repeat, self.args)) if self.args else map(f, points)
        while len(raw) < len(points):
            try:
                raw.extend(pending)
                if len(raw) < len(points):  # f raised StopIteration, which a map swallows
                    raw.append(f(points[len(raw)], *self.args))
            except BaseException as error:  # Ctrl-C too: the values so far are paid for
                at = points[min(len(raw), len(points) - 1)]
                value = _past_a_float_power(error, f, at, self.args)
                if value is None and tolerant:
                    value = failure_value(error)
                if value is None and isinstance(error, Exception) and at in excusable:
                    value, excused = math.nan, (*excused, at)
                if value is None:
                    return raw, excused, error
                raw.append(value)
        return raw, excused, None

    def _each(self, task: Task, wrapped: bool = False) -> Outcome:
        """Call f on Python floats, or on arrays of one if `wrapped`, and read its answers."""
        f = _guarded(self.f, task.cancelled, wrapped) if wrapped or task.cancelled else self.f
        answers, task.answers = task.answers, None
        # A view makes each float only as it is needed, but cannot read an unpickled array's type.
        points: Any = task.x.tolist() if task.cancelled else task.x.data
        raw, excused, failure = answers or self.on_floats(points, task.tolerant, task.excusable, f)
        reader = Reader()
        if (y := reader.plain_numbers(raw)) is None:
            y, failure = self._read_each(f, raw, task.x, reader, failure)
        return Outcome(y, reader, failure, wrapped, excused)

    def _read_each(
        self,
        f: Callable[..., Any],
        raw: list[Any],
        x: Floats,
        reader: Reader,
        failure: BaseException | None,
    ) -> tuple[Floats, BaseException | None]:
        """Read answers of any type, up to the first that is no number."""
        values = []
        try:
            # An f that returns its own buffer has overwritten all but its last answer.
            stale = _share_memory([answer for answer in raw if isinstance(answer, np.ndarray)])
            for answer, point in zip(raw, x.tolist(), strict=False):
                fresh = f(point, *self.args) if stale and isinstance(answer, np.ndarray) else answer
                values.append(reader.number(fresh, point))
        except BaseException as error:
            failure = error
        return np.array(values), failure

    def _on_array(self, task: Task) -> Outcome:
        reader, raw = Reader(), _NOTHING
        try:
            if task.cancelled and task.cancelled.value:
                raise CancelledError
            # f may write to its argument, and may reuse its output.
            raw = self.f(task.x.copy(), *self.args)
            y = reader.numbers(raw, task.x)
        except BaseException as error:
            return self._after_failure(task, error, raw is _NOTHING)
        return Outcome(y if task.may_reuse else y.copy(), reader, takes_arrays=True)

    def _after_failure(self, task: Task, error: BaseException, raised: bool) -> Outcome:
        """Find out at which point of an array f fails, if the task can do with that."""
        if isinstance(error, Exception) and not isinstance(error, MemoryError | CancelledError):
            if task.mode == "either":
                outcome = self._each(task)
                if not outcome.error and np.isfinite(outcome.y).all():
                    outcome.discrepancy = math.inf
                return outcome
            if task.tolerant and task.mode != "trial":
                excusable = raised and any(x in task.excusable for x in task.x.tolist())
                if excusable or failure_value(error) is not None:
                    return self._each(task, wrapped=True)
        return Outcome(np.empty(0), error=error)

    def _first(self, task: Task) -> Outcome:
        on_scalars = self._each(task)
        refused = isinstance(on_scalars.error, _REFUSALS) or len(on_scalars.excused) == task.x.size
        if not refused:
            return on_scalars
        on_array = self._on_array(task)
        failed = isinstance(on_array.error, Exception) or len(on_array.excused) == task.x.size
        return on_scalars if failed else on_array

    def _trial(self, task: Task) -> Outcome:
        """Use the values from an array call only if scalar calls bear them out."""
        on_array = self._on_array(task)
        if on_array.error:
            return self._each(task) if isinstance(on_array.error, Exception) else on_array
        on_scalars = self._each(task)
        if on_scalars.error:
            return on_scalars
        values = on_scalars.y.tolist()
        typical = _OF_THE_LARGEST * max(filter(math.isfinite, map(abs, values)), default=0.0)
        on_array.discrepancy = discrepancy(on_array.y.tolist(), values, typical)
        return on_array if on_array.discrepancy <= TRIAL_AGREEMENT else on_scalars


def _guarded(f: Callable[..., Any], cancelled: Flag | None, wrapped: bool) -> Callable[..., Any]:
    """Return f as a function of a float, which stops once its task is cancelled."""

    def guarded(x: float, *args: Any) -> Any:
        if cancelled and cancelled.value:
            raise CancelledError
        return f(np.array([x]) if wrapped else x, *args)

    return guarded


def _share_memory(arrays: list[np.ndarray]) -> bool:
    return len({array.__array_interface__["data"][0] for array in arrays}) < len(arrays)
