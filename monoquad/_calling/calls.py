"""One chunk of calls of f. This is all that runs in a worker."""

import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.floats import Floats
from .values import Reader

# "first" tries scalars, and arrays if f refuses those. "trial" compares the two ways.
Mode: TypeAlias = Literal["scalar", "array", "first", "trial"]

_REFUSALS = (TypeError, AttributeError, IndexError, ValueError, AssertionError)
_NOTHING = object()


@dataclass(slots=True)
class Flag:
    """A switch that several tasks share."""

    value: bool = False


@dataclass(slots=True)
class Task:
    """Points to evaluate.

    If `tolerant`, arithmetic may fail at any of them, and f may raise anything at those in
    `at_limits`. With `may_reuse`, the values may be f's own buffer, good only until its next call.
    Once the flag `cancelled` is set, f is not called again.
    """

    x: Floats
    mode: Mode
    tolerant: bool
    at_limits: tuple[float, ...] = ()
    may_reuse: bool = False
    cancelled: Flag = field(default_factory=Flag)


@dataclass(slots=True)
class Outcome:
    """The values at the first points of a task, and the exception that cut it short, if any.

    `excused` holds the limits at which f raised something other than an arithmetic error.
    `overflowed` says whether NumPy saw an overflow inside f; only tolerant tasks watch for it.
    """

    y: Floats
    reader: Reader = field(default_factory=Reader)
    error: BaseException | None = None
    takes_arrays: bool = False
    excused: tuple[float, ...] = ()
    overflowed: bool = False
    seconds: float = 0.0


def failure_value(error: BaseException) -> float | None:
    """Return the value that stands for this exception at an open end, or None if it is a bug."""
    if isinstance(error, OverflowError):
        return math.inf
    # Since Python 3.14 the math module says "expected a positive input" and the like.
    domain = ("math domain error", "expected a positive", "expected a non", "expected a number")
    if isinstance(error, ZeroDivisionError | FloatingPointError) or (
        isinstance(error, ValueError) and str(error).startswith(domain)
    ):
        return math.nan
    return None


@dataclass(frozen=True)
class Caller:
    """f with its extra arguments. Calling it on a task never raises."""

    f: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, task: Task) -> Outcome:
        start = time.perf_counter()
        overflows: list[str] = []
        # We choose the far points at which f overflows, and we refuse the value if that matters.
        if task.tolerant:
            state = np.errstate(all="ignore", over="call", call=lambda k, _: overflows.append(k))
        else:
            state = np.errstate(over="ignore", under="ignore", divide="ignore")
        with state:
            if task.mode == "array":
                outcome = self._on_array(task)
            elif task.mode == "scalar":
                outcome = self._each(task)
            else:
                outcome = self._first(task) if task.mode == "first" else self._trial(task)
        outcome.overflowed, outcome.seconds = bool(overflows), time.perf_counter() - start
        return outcome

    def _each(self, task: Task, wrapped: bool = False) -> Outcome:
        """Call f point by point: on Python floats, or on arrays of one if `wrapped`."""
        f, args, reader, values, excused, failure = self.f, self.args, Reader(), [], [], None
        try:
            for x in task.x.tolist():
                if task.cancelled.value:
                    raise CancelledError
                try:
                    value = f(np.array([x]) if wrapped else x, *args)
                except Exception as error:
                    value = failure_value(error) if task.tolerant else None
                    if value is None:
                        if x not in task.at_limits:
                            raise
                        value = math.nan
                        excused.append(x)
                if type(value) is not float or reader.unit != "":
                    value = reader.number(value, x)
                values.append(value)
        except BaseException as error:  # Ctrl-C too: the values so far are paid for
            failure = error
        return Outcome(np.array(values), reader, failure, wrapped, tuple(excused))

    def _on_array(self, task: Task) -> Outcome:
        reader, raw = Reader(), _NOTHING
        try:
            if task.cancelled.value:
                raise CancelledError
            # f may write to its argument, and may reuse its output.
            raw = self.f(task.x.copy(), *self.args)
            y = reader.numbers(raw, task.x)
        except BaseException as error:
            excusable = task.at_limits and isinstance(error, Exception) and raw is _NOTHING
            if task.mode == "array" and task.tolerant and (excusable or failure_value(error)):
                return self._each(task, wrapped=True)
            return Outcome(np.empty(0), error=error)
        return Outcome(y if task.may_reuse else y.copy(), reader, takes_arrays=True)

    def _first(self, task: Task) -> Outcome:
        on_scalars = self._each(task)
        if not (on_scalars.excused or isinstance(on_scalars.error, _REFUSALS)):
            return on_scalars
        on_array = self._on_array(task)
        return on_scalars if isinstance(on_array.error, Exception) else on_array

    def _trial(self, task: Task) -> Outcome:
        """Use the values from an array call only if scalar calls bear them out."""
        # Scalar code may guard what array code cannot. Unlike a filter, this binds one thread only.
        with np.errstate(invalid="ignore"):
            on_array = self._on_array(task)
        if on_array.error:
            return self._each(task) if isinstance(on_array.error, Exception) else on_array
        on_scalars = self._each(task)
        if on_scalars.error:
            return on_scalars
        a, b = on_array.y, on_scalars.y
        with np.errstate(all="ignore"):
            close = np.abs(a - b) <= 8 * max(on_array.reader.ulp, on_scalars.reader.ulp) * np.abs(b)
        # Python raises where NumPy overflows and carries on, so a failure contradicts nothing.
        return on_array if (close | ~np.isfinite(b)).all() else on_scalars
