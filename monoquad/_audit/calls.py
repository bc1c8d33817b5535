"""A call of SciPy's quad, and its f as a check may use it."""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

from .._api.arguments.tolerances import SCIPY_TOLERANCE
from .._calling.integrand import TRIAL_POINTS
from .._core.records.result import Result

# The share of its budget that a proof aims to use. Its cost is only a forecast, and may be higher.
OF_BUDGET = 0.5
# A proof is stopped once it has taken this many times its seconds. Stopping it loses all its work,
# so it is allowed to run well over.
_PATIENCE = 4
# The functions that SciPy's quad passes to itself for a complex f.
_PARTS = {"quad.<locals>.refunc": "real", "quad.<locals>.imfunc": "imaginary"}


@dataclass
class InnerCalls:
    """Whether f has called SciPy's quad during a check, and whether that warned."""

    made: bool = False
    warned: bool = False


# While a check runs, its record of inner calls; and otherwise None. Such calls are not checked.
inner_calls: ContextVar[InnerCalls | None] = ContextVar("inner_calls", default=None)


class Budget(NamedTuple):
    """What one proof may take."""

    max_nfev: int
    seconds: float


class Call(NamedTuple):
    """A call of `scipy_quad` with its `arguments` by name, and what it returned."""

    site: str
    scipy_quad: Callable[..., Any]
    arguments: dict[str, Any]
    answer: tuple[float, float]
    warned: bool

    @property
    def limits(self) -> tuple[Any, Any]:
        return self.arguments["a"], self.arguments["b"]

    @property
    def part(self) -> str:
        """The part of a complex f that is integrated, if any."""
        func = self.arguments["func"]
        return _PARTS.get(func.__qualname__, "") if isinstance(func, FunctionType) else ""

    @property
    def tolerances(self) -> tuple[float, float]:
        return tolerances_in(self.arguments)

    def is_refuted_by(self, result: Result) -> bool:
        """Say whether SciPy's value is further from ours than the errors and tolerances allow."""
        (value, error), (epsabs, epsrel) = self.answer, self.tolerances
        allowed = max(epsabs, epsrel * abs(result.integral), error)
        return not abs(value - result.integral) <= result.error + allowed

    def repeats_with(self, func: Callable[..., Any]) -> bool:
        """Say whether SciPy gives the same value again, for a function that stands for f."""
        again = self.scipy_quad(**{**self.arguments, "func": func, "full_output": 1})[0]
        return bool(again == self.answer[0] or (math.isnan(again) and math.isnan(self.answer[0])))


def tolerances_in(options: dict[str, Any]) -> tuple[float, float]:
    """Return the absolute and the relative tolerance, from the options of SciPy's quad."""
    epsabs, epsrel = (options.get(name, SCIPY_TOLERANCE) for name in ("epsabs", "epsrel"))
    return max(float(epsabs), 0.0), max(float(epsrel), 0.0)


class OutOfTime(BaseException):
    """A proof has passed its deadline.

    It is no `Exception`, so that neither f nor the run catches it as a failure of f.
    """


class Timed:
    """f with a deadline. It counts and times its scalar calls, to forecast the cost of a proof."""

    def __init__(self, f: Callable[..., Any]) -> None:
        self._f, self.deadline = f, math.inf
        self.calls, self.seconds, self.has_had_arrays = 0, 0.0, False

    def start(self, budget: Budget) -> None:
        """Set the deadline for one proof."""
        self.deadline = time.perf_counter() + _PATIENCE * budget.seconds

    def __call__(self, x: Any, *args: Any) -> Any:
        if (start := time.perf_counter()) > self.deadline:
            raise OutOfTime
        value = self._f(x, *args)
        if type(x) is float:
            self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - start
        elif x.size > TRIAL_POINTS:  # f has then passed the trial of arrays
            self.has_had_arrays = True
        return value
