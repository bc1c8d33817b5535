"""One chunk of calls of f. This is all that runs in a worker."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.floats import EPS, Floats
from .values import as_number, as_numbers

# "first" tries scalars, and arrays if f refuses those. "trial" compares the two ways.
Mode: TypeAlias = Literal["scalar", "array", "first", "trial"]

_REFUSALS = (TypeError, AttributeError, IndexError, ValueError, AssertionError)


@dataclass(slots=True)
class Task:
    """Points to evaluate, at which f may fail if `tolerant`.

    With `may_reuse`, the values may be f's own buffer, which is good only until its next call.
    """

    x: Floats
    mode: Mode
    tolerant: bool
    may_reuse: bool = False


@dataclass(slots=True)
class Outcome:
    """The values at the first points of a task, and the exception that cut it short, if any."""

    y: Floats
    ulp: float = EPS
    error: BaseException | None = None
    takes_arrays: bool = False
    seconds: float = 0.0
    trace: str = ""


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
        # We choose the far points at which f overflows, and we refuse the value if that matters.
        invalid: Literal["ignore"] | None = "ignore" if task.tolerant else None
        with np.errstate(over="ignore", under="ignore", divide="ignore", invalid=invalid):
            if task.mode == "array":
                outcome = self._on_array(task)
            elif task.mode == "scalar":
                outcome = self._each(task)
            else:
                outcome = self._first(task) if task.mode == "first" else self._trial(task)
        outcome.seconds = time.perf_counter() - start
        return outcome

    def _each(self, task: Task, wrapped: bool = False) -> Outcome:
        """Call f point by point: on Python floats, or on arrays of one if `wrapped`."""
        f, args, values, ulp = self.f, self.args, [], EPS
        try:
            for x in task.x.tolist():
                try:
                    value = f(np.array([x]) if wrapped else x, *args)
                except Exception as error:
                    value = failure_value(error) if task.tolerant else None
                    if value is None:
                        raise
                if type(value) is not float:
                    value, its_ulp = as_number(value, x)
                    ulp = max(ulp, its_ulp)
                values.append(value)
        except BaseException as error:  # Ctrl-C too: the values so far are paid for
            return Outcome(np.array(values), ulp, error)
        return Outcome(np.array(values), ulp, takes_arrays=wrapped)

    def _on_array(self, task: Task) -> Outcome:
        try:
            # f may write to its argument, and may reuse its output.
            y, ulp = as_numbers(self.f(task.x.copy(), *self.args), task.x)
        except BaseException as error:
            if task.tolerant and failure_value(error) is not None:
                return self._each(task, wrapped=True)
            return Outcome(np.empty(0), error=error)
        return Outcome(y if task.may_reuse else y.copy(), ulp, takes_arrays=True)

    def _first(self, task: Task) -> Outcome:
        on_scalars = self._each(task)
        if on_scalars.y.size or not isinstance(on_scalars.error, _REFUSALS):
            return on_scalars
        on_array = self._on_array(task)
        return on_scalars if isinstance(on_array.error, Exception) else on_array

    def _trial(self, task: Task) -> Outcome:
        """Use the values from an array call only if scalar calls bear them out."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            on_array = self._on_array(task)
        if on_array.error:
            return self._each(task) if isinstance(on_array.error, Exception) else on_array
        on_scalars = self._each(task)
        if on_scalars.error:
            return on_scalars
        a, b = on_array.y, on_scalars.y
        with np.errstate(all="ignore"):
            close = np.abs(a - b) <= 8 * max(on_array.ulp, on_scalars.ulp) * np.abs(b)
        # Python raises where NumPy overflows and carries on, so a failure contradicts nothing.
        return on_array if (close | ~np.isfinite(b)).all() else on_scalars
