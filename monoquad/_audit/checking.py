"""Checking one call of SciPy's quad against a proof."""

import copy
import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .._api.quad import quad
from .._calling.compiled import python_callable
from .._core.records.result import Result, Status
from .quiet import quietly
from .report import Finding, Verdict

_SCIPYS_TOLERANCE = 1.49e-8
# A first proof is this loose. It shows what f costs, and so how tight the real one can be.
_FIRST_TOLERANCE = 1e-4
# A proof aims to use this share of its budget, and is stopped after so many times its seconds.
_OF_BUDGET, _PATIENCE = 0.5, 4
# An f that gets arrays of more than this many points has passed their trial.
_TRIAL_SIZE = 3
_NOT_REPEATABLE = "f gave other values when it was asked again. Seed it, or remove its state."
_NESTED = (
    "The values differ, but f calls SciPy's quad inside, whose own errors may be the cause. Use "
    "monoquad.quad for both integrals to settle it."
)


@dataclass
class InnerCalls:
    """Whether f has called SciPy's quad during a check, and whether that warned."""

    made: bool = False
    warned: bool = False


# It is set while a check runs.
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
    def tolerances(self) -> tuple[float, float]:
        epsabs, epsrel = (self.arguments.get(k, _SCIPYS_TOLERANCE) for k in ("epsabs", "epsrel"))
        return max(float(epsabs), 0.0), max(float(epsrel), 0.0)

    def is_refuted_by(self, result: Result) -> bool:
        (value, error), (epsabs, epsrel) = self.answer, self.tolerances
        allowed = max(epsabs, epsrel * abs(result.integral), error)
        return not abs(value - result.integral) <= result.error + allowed


class _OutOfTime(BaseException):
    """No handler of f's, nor any of a run's, takes it for a failure of f."""


def check(call: Call, budget: Budget) -> Finding:
    """Return the verdict on a call. Only Ctrl-C is raised."""
    token, result = inner_calls.set(InnerCalls()), None
    try:
        with quietly():
            try:
                verdict, result, reason = _judge(call, budget)
            except KeyboardInterrupt:
                raise
            except _OutOfTime:
                verdict, reason = "undecided", "f is too slow for a proof. Allow more seconds."
            except BaseException as error:  # f may even exit, at a point that SciPy never asks for
                verdict, reason = "undecided", _described(error)
    finally:
        inner_calls.reset(token)
    limits = call.arguments["a"], call.arguments["b"]
    return Finding(call.site, verdict, limits, call.answer, call.warned, result, reason)


def _described(error: BaseException) -> str:
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__


def _judge(call: Call, budget: Budget) -> tuple[Verdict, Result, str]:
    # 1. A loose proof, and then one that is as tight as was asked, or as the budget allows.
    f, (_, epsrel) = _harmless(call.arguments["func"]), call.tolerances
    epsrel = max(epsrel, _SCIPYS_TOLERANCE)
    result = _prove(call, f, budget, loose := max(epsrel, _FIRST_TOLERANCE), rng=0)
    if not result.success:
        return "undecided", result, result.message
    if epsrel < loose:
        epsrel = max(epsrel, loose / _affordable_growth(result, f, budget) ** 2)
        tighter = _prove(call, f, budget, epsrel, rng=0)
        # Rounding may keep f from the tighter one. Any other failure puts the first in doubt too.
        if tighter.success:
            result = tighter
        elif tighter.status in (Status.BUDGET, Status.RESOLUTION, Status.TAIL):
            epsrel = loose
        else:
            return "undecided", tighter, tighter.message
    if not call.is_refuted_by(result):
        return "confirmed", result, ""

    # 2. A second opinion, from another seed and from every value that SciPy saw.
    if (seen := _what_scipy_saw(call, f)) is None:
        return "undecided", result, _NOT_REPEATABLE
    second = _prove(call, f, budget, epsrel, rng=1, initial=seen)
    if not second.success:
        return "undecided", second, second.message
    if not call.is_refuted_by(second):
        return "confirmed", second, ""
    if not abs(second.integral - result.integral) <= second.error + result.error:
        return "undecided", second, "Two proofs disagree, so f has a feature that one missed."
    inner, length = inner_calls.get(), float(call.arguments["b"]) - float(call.arguments["a"])
    if inner and (inner.warned or (inner.made and math.isinf(length))):
        return "undecided", second, _NESTED
    return "wrong", second, ""


def _affordable_growth(loose: Result, f: "_Timed", budget: Budget) -> float:
    """Return how many times more values than a loose proof's the budget can buy."""
    count = _OF_BUDGET * budget.max_nfev
    if not f.has_had_arrays:  # a call on an array costs about the same for any count
        count = min(count, budget.seconds * f.calls / max(f.seconds, 1e-9))
    return max(count / max(loose.nfev, 1), 1.0)


def _prove(call: Call, f: "_Timed", budget: Budget, epsrel: float, **options: Any) -> Result:
    given = call.arguments
    weight = {name: given[name] for name in ("weight", "wvar") if name in given}
    f.deadline = time.perf_counter() + _PATIENCE * budget.seconds
    result: Result = quad(
        f,
        given["a"],
        given["b"],
        given.get("args", ()),
        full_output=1,
        epsabs=max(call.tolerances[0], epsrel),
        epsrel=epsrel,
        points=given.get("points"),
        turns="auto",
        max_nfev=budget.max_nfev,
        keep_points=False,
        **weight,
        **options,
    )[2]["result"]
    return result


def _what_scipy_saw(call: Call, f: "_Timed") -> tuple[list[float], list[float]] | None:
    """Repeat SciPy's call, and return its points and values; or None if its answer changes."""
    seen: dict[float, float] = {}

    def recorded(x: float, *args: Any) -> Any:
        value = f(x, *args)
        if math.isfinite(number := float(value)) and math.isfinite(x):
            seen[x] = number
        return value

    f.deadline = math.inf
    again = call.scipy_quad(**{**call.arguments, "func": recorded, "full_output": 1})[0]
    repeats = again == call.answer[0] or (math.isnan(again) and math.isnan(call.answer[0]))
    return (list(seen), list(seen.values())) if repeats else None


class _Timed:
    """f with a deadline, and an account of its scalar calls."""

    def __init__(self, f: Callable[..., Any]) -> None:
        self._f, self.deadline = f, math.inf
        self.calls, self.seconds, self.has_had_arrays = 0, 0.0, False

    def __call__(self, x: Any, *args: Any) -> Any:
        if (start := time.perf_counter()) > self.deadline:
            raise _OutOfTime
        value = self._f(x, *args)
        if type(x) is float:
            self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - start
        elif x.size > _TRIAL_SIZE:
            self.has_had_arrays = True
        return value


def _harmless(func: Any) -> _Timed:
    """Return f to be called at will. That of `nquad` would add each call to its reported error."""
    if is_of_nquad(func):
        own = copy.copy(func.func.__self__)
        own.full_output = False
        func = partial(own.integrate, *func.args, **func.keywords)
    return _Timed(python_callable(func))


def is_of_nquad(func: Any) -> bool:
    """Say whether this is the inner integral that SciPy's `nquad` or `dblquad` passes to quad."""
    owner = isinstance(func, partial) and getattr(func.func, "__self__", None)
    return type(owner).__name__ == "_NQuad"
