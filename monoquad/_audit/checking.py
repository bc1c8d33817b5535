"""Checking one call of SciPy's quad against a proof."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from .._api.arguments.tolerances import SCIPY_TOLERANCE
from .._api.quad import quad
from .._calling.compiled import python_callable
from .._core.records.result import Result, Status
from .calls import OF_BUDGET, Budget, Call, InnerCalls, OutOfTime, Timed, inner_calls
from .nested import contrary_estimate, detached, is_of_nquad, judge_whole, nest_of
from .quiet import quietly
from .report import Finding, Verdict

_T = TypeVar("_T")

# The relative tolerance of a first, cheap proof. Its cost shows how tight the real one can be.
_FIRST_TOLERANCE = 1e-4
_NOT_REPEATABLE = "f gave other values when it was asked again. Seed it, or remove its state."
_ONLY_LINES = (
    "Only single lines of this nested call are confirmed. An estimate of the whole, which is no "
    "proof, is {0.integral:.8g} +- {0.error:.1e}. So SciPy has probably missed a part of f."
)
_NESTED = (
    "The values differ, but f calls SciPy's quad inside, whose own errors may be the cause. Use "
    "monoquad.quad for both integrals to settle it."
)


def check(call: Call, budget: Budget) -> Finding:
    """Return the verdict on a call. Only Ctrl-C is raised.

    The outermost level of a nested call is checked as a whole first. That finds gross errors, and
    a check of the level alone may still find a smaller one. But that check trusts SciPy's value on
    every line, so it confirms nothing that an estimate of the whole contradicts.
    """
    is_nested = nest_of(call.arguments["func"]) is not None
    whole = _safely(judge_whole, call, budget) if is_nested else None
    if isinstance(whole, Finding) and whole.verdict == "wrong":
        return whole
    judged = _safely(_judge, call, budget)
    verdict: Verdict
    verdict, result, reason = ("undecided", None, judged) if isinstance(judged, str) else judged
    if isinstance(whole, Finding) and verdict != "wrong":
        return whole
    if is_nested and verdict == "confirmed":
        estimate = _safely(contrary_estimate, call, budget)
        if isinstance(estimate, Result):
            verdict, reason = "undecided", _ONLY_LINES.format(estimate)
    return Finding(
        call.site, verdict, call.limits, call.answer, call.warned, result, reason, call.part
    )


def _safely(judge: Callable[[Call, Budget], _T], call: Call, budget: Budget) -> _T | str:
    """Judge a call, hiding what f prints or warns of. If that raises, return the reason."""
    token = inner_calls.set(InnerCalls())
    try:
        with quietly():
            try:
                return judge(call, budget)
            except KeyboardInterrupt:
                raise
            except OutOfTime:
                return "f is too slow for a proof. Allow more seconds."
            except BaseException as error:  # f may even exit, at a point that SciPy never asks for
                return _described(error)
    finally:
        inner_calls.reset(token)


def _described(error: BaseException) -> str:
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__


def _judge(call: Call, budget: Budget) -> tuple[Verdict, Result, str]:
    # 1. A loose proof, and then one that is as tight as was asked, or as the budget allows.
    func, (_, epsrel) = call.arguments["func"], call.tolerances
    f = Timed(detached(func) if is_of_nquad(func) else python_callable(func))
    epsrel = max(epsrel, SCIPY_TOLERANCE)
    result = _prove(call, f, budget, loose := max(epsrel, _FIRST_TOLERANCE), rng=0)
    if not result.success:
        return "undecided", result, result.message
    if epsrel < loose:
        # A proof's error falls about as the square of its number of values.
        epsrel = max(epsrel, loose / _affordable_growth(result, f, budget) ** 2)
        tighter = _prove(call, f, budget, epsrel, rng=0)
        # If the tighter proof only ran out of budget, digits or range, the loose one still holds.
        # Any other failure puts the loose one in doubt too.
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


def _affordable_growth(loose: Result, f: Timed, budget: Budget) -> float:
    """Return how many times more values than a loose proof's the budget can buy."""
    count = OF_BUDGET * budget.max_nfev
    if not f.has_had_arrays:  # a call on an array costs about the same for any count
        count = min(count, budget.seconds * f.calls / max(f.seconds, 1e-9))
    return max(count / max(loose.nfev, 1), 1.0)


def _prove(call: Call, f: Timed, budget: Budget, epsrel: float, **options: Any) -> Result:
    given = call.arguments
    weight = {name: given[name] for name in ("weight", "wvar") if name in given}
    f.start(budget)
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


def _what_scipy_saw(call: Call, f: Timed) -> tuple[list[float], list[float]] | None:
    """Repeat SciPy's call, and return its points and values; or None if its answer changes."""
    seen: dict[float, float] = {}

    def recorded(x: float, *args: Any) -> Any:
        value = f(x, *args)
        if math.isfinite(number := float(value)) and math.isfinite(x):
            seen[x] = number
        return value

    f.deadline = math.inf
    return (list(seen), list(seen.values())) if call.repeats_with(recorded) else None
