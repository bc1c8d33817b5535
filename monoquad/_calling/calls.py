"""Calling f at some points, so that a failure at one of them loses none of the values before it.

A `Task` says where and how to call f, and an `Outcome` holds the values and any exception. This is
all that runs in a worker.
"""

import math
from collections.abc import Callable, Container
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import repeat
from time import perf_counter
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.messages.errors import IntegrandError
from .._core.numerics.floats import Floats, Numbers, all_finite, columns_of, listed
from .._core.records.request import MARK, RAISE, SKIP, OnFailure
from .arguments import PerPoint
from .confirming import discrepancy
from .failures import failure_value, past_a_float_power
from .values import Reader
from .watch import Watch

# How f is called. "scalar" and "array" use that way alone. The others serve a user who did not say:
# - "first" uses scalars, and an array if f refuses those.
# - "trial" uses both, and compares them.
# - "either" follows a trial that passed. It uses an array, and if that fails, scalars, to tell
#   whether f itself fails or only its array call.
Mode: TypeAlias = Literal["scalar", "array", "first", "trial", "either"]

# What code that is written for arrays raises when it is given a float.
REFUSALS = (TypeError, AttributeError, IndexError, ValueError, AssertionError)
# Arrays pass the trial if their values differ from those of scalar calls by at most this share.
# It can be loose, because the difference is weighed against the tolerance when the run ends.
TRIAL_AGREEMENT = 2.0**-20
# In the trial, a value under this share of the largest is compared as if it had that size. Small
# values often have only absolute accuracy, as when f is a tail computed by an inner integral.
_OF_THE_LARGEST = 2.0**-10
# Stands for the answer of an f that raised. None would not do, since f may return it.
_NOTHING = object()


@dataclass(slots=True)
class Flag:
    """A switch that several tasks share."""

    value: bool = False


@dataclass(slots=True)
class Task:
    """Points to evaluate, with a request's policy for a failure. Each column is an argument of f.

    With `may_reuse`, the values may be f's own buffer, good only until its next call. Once the flag
    `cancelled` is set, f is not called again. Any `args`, or any arguments `per_point`, take the
    place of the caller's own.
    """

    points: Numbers
    mode: Mode
    on_failure: OnFailure = RAISE
    breakpoints: Container[float] = ()
    may_reuse: bool = False
    args: tuple[Any, ...] | None = None
    per_point: PerPoint | None = None
    cancelled: Flag | None = None

    def done_by(self, caller: "Caller") -> "Outcome":
        """Evaluate f at the points."""
        return caller(self)

    def excuses(self, x: float) -> bool:
        """Say whether f may raise anything at all at a point."""
        return self.on_failure is SKIP or (self.on_failure is MARK and x in self.breakpoints)

    def excused(self) -> list[float]:
        """Return the first coordinates of the points at which it may."""
        return list(filter(self.excuses, columns_of(np.asarray(self.points))[0].tolist()))


@dataclass(slots=True)
class Outcome:
    """The values at the first points of a task, and the exception that cut it short, if any.

    `excused` holds the points at which f raised something other than an arithmetic error.
    `overflowed` says whether NumPy saw an overflow inside f. `discrepancy` is the relative
    difference between arrays and scalars, if both were tried: infinite if only the array failed.
    """

    y: Numbers
    reader: Reader
    error: BaseException | None = None
    takes_arrays: bool = False
    excused: tuple[float, ...] = ()
    overflowed: bool = False
    discrepancy: float = 0.0
    seconds: float = 0.0


@dataclass(slots=True)
class Caller:
    """f with its extra arguments. Calling it on a task never raises."""

    f: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, task: Task) -> Outcome:
        watch = Watch()
        with watch.watching():
            return self.evaluate(task, watch)

    def evaluate(self, task: Task, watch: Watch) -> Outcome:
        """Do the task. The caller has entered ``watch.watching()``."""
        caller = self if task.args is None else Caller(self.f, task.args)
        watch.overflowed, watch.caution = False, task.on_failure is SKIP
        start = perf_counter()
        outcome = _WAYS[task.mode](caller, task)
        outcome.seconds, outcome.overflowed = perf_counter() - start, watch.overflowed
        watch.caution = False
        return outcome


def _on_scalars(caller: Caller, task: Task, wrapped: bool = False) -> Outcome:
    """Call f point by point: on Python floats, or on arrays of one if `wrapped`."""
    f = _guarded(caller.f, task, wrapped) if wrapped or task.cancelled else caller.f
    points, args, count = task.points, caller.args, len(task.points)
    columns = [points] if isinstance(points, list) else _as_floats(points, bool(task.cancelled))
    width = len(columns)
    if task.per_point:
        columns, args = columns + task.per_point.columns(count, wrapped), ()
    raw: list[Any] = []
    outcome = Outcome(raw, Reader(), None, wrapped)
    # A map calls f with no loop in Python, and `extend` keeps what came before an exception.
    pending = map(f, *columns, *map(repeat, args)) if args else map(f, *columns)
    while len(raw) < count and not outcome.error:
        try:
            raw.extend(pending)
            if len(raw) < count:  # f raised StopIteration, which a map swallows
                raw.append(f(*[column[len(raw)] for column in columns], *args))
        except BaseException as error:  # after Ctrl-C too, the values so far are kept
            point = [column[min(len(raw), count - 1)] for column in columns]
            value = past_a_float_power(error, f, point[:width], (*point[width:], *args))
            if value is None and task.on_failure is not RAISE:
                value = failure_value(error)
            if value is None and isinstance(error, Exception) and task.excuses(point[0]):
                value, outcome.excused = math.nan, (*outcome.excused, point[0])
            if value is None:
                outcome.error = error
            else:
                raw.append(value)
    if (y := outcome.reader.plain_numbers(raw)) is None:
        y = _read_each(lambda point: f(*point, *args), raw, columns, width, outcome)
    outcome.y = y
    return outcome


def _as_floats(x: Floats, was_sent: bool) -> list[Any]:
    """Return each column as a sequence of Python's floats."""
    # A memoryview saves memory, since it makes each float only when that is needed. But it cannot
    # read the type of an array that has been unpickled, so a task that was sent gets lists.
    return [column.tolist() if was_sent else column.data for column in columns_of(x)]


def _read_each(
    at: Callable[[tuple[float, ...]], Any],
    raw: list[Any],
    columns: list[Any],
    width: int,
    outcome: Outcome,
) -> list[float]:
    """Read answers of any type, up to the first that is no number. That is the outcome's error.

    The first `width` columns are the variables.
    """
    values = []
    try:
        # An f that returns its own buffer has overwritten all but its last answer.
        stale = _share_memory([answer for answer in raw if isinstance(answer, np.ndarray)])
        for answer, point in zip(raw, zip(*columns, strict=True), strict=False):
            fresh = at(point) if stale and isinstance(answer, np.ndarray) else answer
            values.append(outcome.reader.number(fresh, point[:width] if width > 1 else point[0]))
    except BaseException as error:
        outcome.error = error
    return values


def _on_array(caller: Caller, task: Task) -> Outcome:
    x, reader, raw = np.asarray(task.points), Reader(), _NOTHING
    try:
        if task.cancelled and task.cancelled.value:
            raise CancelledError
        # f may write to its arguments, and may reuse its output.
        if task.per_point:
            raw = task.per_point.array_call(caller.f, x.copy())
        else:
            raw = caller.f(*[column.copy() for column in columns_of(x)], *caller.args)
        y = reader.numbers(raw, x)
    except BaseException as error:
        return _after_failure(caller, task, error, raised=raw is _NOTHING)
    return Outcome(y if task.may_reuse else y.copy(), reader, takes_arrays=True)


def _after_failure(caller: Caller, task: Task, error: BaseException, raised: bool) -> Outcome:
    """After an array call has failed, call f point by point if that could save the other values."""
    if isinstance(error, Exception) and not isinstance(error, MemoryError | CancelledError):
        if task.mode == "either":
            outcome = _on_scalars(caller, task)
            if not outcome.error and all_finite(outcome.y):
                outcome.discrepancy = math.inf
            return outcome
        if task.on_failure is not RAISE and task.mode != "trial":
            excusable = raised and task.excused()
            if excusable or failure_value(error) is not None:
                return _on_scalars(caller, task, wrapped=True)
    return Outcome([], Reader(), error)


def _first(caller: Caller, task: Task) -> Outcome:
    """Call f on scalars. If it refuses them and takes an array, use that."""
    on_scalars, count = _on_scalars(caller, task), len(task.points)
    if not (isinstance(on_scalars.error, REFUSALS) or len(on_scalars.excused) == count):
        return on_scalars
    # A vector may have as many entries as there are points, and so pass for a value at each.
    if isinstance(on_scalars.error, IntegrandError) and _on_scalars(caller, task, True).error:
        return on_scalars
    on_array = _on_array(caller, task)
    failed = isinstance(on_array.error, Exception) or len(on_array.excused) == count
    return on_scalars if failed else on_array


def _trial(caller: Caller, task: Task) -> Outcome:
    """Use the values from an array call only if scalar calls bear them out."""
    on_array = _on_array(caller, task)
    if on_array.error:
        return _on_scalars(caller, task) if isinstance(on_array.error, Exception) else on_array
    on_scalars = _on_scalars(caller, task)
    if on_scalars.error:
        return on_scalars
    values = listed(on_scalars.y)
    typical = _OF_THE_LARGEST * max(filter(math.isfinite, map(abs, values)), default=0.0)
    on_array.discrepancy = discrepancy(listed(on_array.y), values, typical)
    return on_array if on_array.discrepancy <= TRIAL_AGREEMENT else on_scalars


_WAYS: dict[Mode, Callable[[Caller, Task], Outcome]] = {
    "scalar": _on_scalars,
    "array": _on_array,
    "either": _on_array,
    "first": _first,
    "trial": _trial,
}


def _guarded(f: Callable[..., Any], task: Task, wrapped: bool) -> Callable[..., Any]:
    """Return f as a function of floats, which stops once its task is cancelled."""
    width = len(columns_of(np.asarray(task.points)))

    def guarded(*given: Any) -> Any:
        if task.cancelled and task.cancelled.value:
            raise CancelledError
        return f(*np.array(given[:width])[:, None], *given[width:]) if wrapped else f(*given)

    return guarded


def _share_memory(arrays: list[np.ndarray]) -> bool:
    return len({array.__array_interface__["data"][0] for array in arrays}) < len(arrays)
