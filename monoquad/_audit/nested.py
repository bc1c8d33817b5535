"""Checking a whole call of SciPy's dblquad, tplquad or nquad, by our own `nquad`.

All three make one outermost call of quad. Its function holds the user's f, and the ranges in the
order of f's arguments, which is innermost first.
"""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._api.nquad import nquad
from .._calling.compiled import python_callable
from .._core.numerics.floats import is_constant
from .._core.records.result import Result
from .calls import OF_BUDGET, Budget, Call, InnerCalls, Timed, inner_calls, tolerances_in
from .report import Finding, Verdict

# The number of values in a first, short proof. Its time shows how many more the budget can buy.
_FIRST_VALUES = 4000
# A call is confirmed only if our error is within this share of max(1, |integral|). It is the
# default tolerance of `nquad`; agreement to fewer digits would say little.
_LOOSEST = 1e-3
# The relative tolerance of an estimate of the whole. It is to show gross errors, and soon.
_ESTIMATE_TOLERANCE = 1e-5


class _NotABox(BaseException):
    """A limit is infinite, or depends on another variable.

    It is no `Exception`, so that a run does not take it for a failure of f and carry on.
    """


def is_of_nquad(func: Any) -> bool:
    """Say whether this is the inner integral that SciPy's `nquad` or `dblquad` passes to quad."""
    owner = isinstance(func, partial) and getattr(func.func, "__self__", None)
    return type(owner).__name__ == "_NQuad"


def nest_of(func: Any) -> Any:
    """Return SciPy's record of the nested call whose outermost level has this function, if any."""
    return func.func.__self__ if is_of_nquad(func) and func.keywords["depth"] == 1 else None


def detached(inner: Any, **changes: Any) -> Callable[..., Any]:
    """Return a copy of an inner integral of SciPy's `nquad`, with some attributes changed.

    Calling the original would change the error and the count that the program is about to get.
    """
    own = copy.copy(inner.func.__self__)
    vars(own).update(full_output=False, **changes)
    return partial(own.integrate, *inner.args, **inner.keywords)


class _Box:
    """The f of a nested call, and its `ranges`, which must be constant and finite."""

    def __init__(self, nest: Any, args: tuple[Any, ...]) -> None:
        self._nest, self._args, self._f = nest, args, python_callable(nest.func)
        self.ranges: list[tuple[Any, Any]] = []
        for limits_at in nest.ranges[::-1]:
            outer = [a / 2 + b / 2 for a, b in self.ranges]
            a, b = limits_at(*outer, *args)
            self.ranges.insert(0, (a, b))
            if not math.isfinite(b - a):
                raise _NotABox

    def __call__(self, *x: Any) -> Any:
        """Return f. Limits may be functions, so each point must show the same ones again."""
        for inner, (a, b) in enumerate(self.ranges[:-1]):
            lo, hi = self._nest.ranges[inner](*x[inner + 1 :], *self._args)
            same = (lo == a) & (hi == b)
            if not (same is True or np.all(same)):
                raise _NotABox
        return self._f(*x, *self._args)


def judge_whole(call: Call, budget: Budget) -> Finding | None:
    """Return the verdict on the nested call whose outermost level this is, if one can be had.

    It raises unless the limits are constant and finite, and f is monotone. The verdict settles
    the levels that were undecided, so there is none if all the values of f were equal.
    """
    nest = nest_of(call.arguments["func"])
    # 1. What SciPy has claimed.
    box = _Box(nest, call.arguments["args"])
    if not (whole := _as_a_whole(call, nest)):
        return None

    def finding(verdict: Verdict, result: Result, warned: bool) -> Finding:
        limits = tuple(box.ranges[-2::-1])
        return Finding(
            call.site, verdict, call.limits, whole.answer, warned, result, "", inner_limits=limits
        )

    # 2. A short proof, and then one that is as long as the budget allows.
    f, started = Timed(box), time.perf_counter()
    result = _prove(f, box, budget, _FIRST_VALUES, rng=0, keep_points=True)
    finite = result.values[np.isfinite(result.values)]
    if is_constant(finite.min(initial=math.inf), finite.max(initial=-math.inf)):
        return None  # they fit a constant, and just as well a bump that no point has hit
    result = replace(result, points=np.empty((0, len(box.ranges))), values=np.empty(0))
    affordable = budget.seconds * result.nfev / (time.perf_counter() - started)
    count = int(OF_BUDGET * min(affordable, budget.max_nfev))
    if count > _FIRST_VALUES:
        result = _prove(f, box, budget, count, rng=0)
    if not _is_sound(result):
        return None
    if not whole.is_refuted_by(result):
        is_tight = result.error <= _LOOSEST * max(abs(result.integral), 1.0)
        return finding("confirmed", result, call.warned) if is_tight else None

    # 3. A second opinion, from another seed and from every value that SciPy saw.
    seen: dict[tuple[float, ...], float] = {}

    def recorded(*given: Any) -> Any:
        value = box(*(x := given[: len(box.ranges)]))
        seen[x] = float(value)
        return value

    if not (levels := _repeated(call, func=recorded)):
        return None
    x, y = np.array(list(seen)), np.array(list(seen.values()))
    initial = x[np.isfinite(y)], y[np.isfinite(y)]
    second = _prove(f, box, budget, max(count, _FIRST_VALUES), rng=1, initial=initial)
    agree = abs(second.integral - result.integral) <= second.error + result.error
    if not (_is_sound(second) and agree and whole.is_refuted_by(second)):
        return None
    return finding("wrong", second, call.warned or levels.warned)


def contrary_estimate(call: Call, budget: Budget) -> Result | None:
    """Return an estimate of a whole nested call, if it is at odds with SciPy's value.

    It needs no box and no monotone f. It proves nothing, so it can only withhold a confirmation.
    """
    nest = nest_of(call.arguments["func"])
    if not (whole := _as_a_whole(call, nest)):
        return None
    (f := Timed(python_callable(nest.func))).start(budget)
    args, eps = call.arguments["args"], _ESTIMATE_TOLERANCE
    result = nquad(
        f, nest.ranges, args, eps=eps, rtol=eps, method="chebyshev", max_nfev=budget.max_nfev
    )
    return result if _is_sound(result) and whole.is_refuted_by(result) else None


def _as_a_whole(call: Call, nest: Any) -> Call | None:
    """Return SciPy's claim, which is for the loosest tolerance and largest error at any level."""
    if not (options := _options_used(call, nest)) or any(given.get("weight") for given in options):
        return None
    epsabs, epsrel = map(max, zip(*map(tolerances_in, options), strict=True))
    return call._replace(
        arguments={**call.arguments, "epsabs": epsabs, "epsrel": epsrel},
        answer=(call.answer[0], max(call.answer[1], nest.abserr)),
    )


def _repeated(call: Call, **changes: Any) -> InnerCalls | None:
    """Repeat SciPy's call with stand-ins. Say how its levels fared; None if its value changed."""
    token = inner_calls.set(levels := InnerCalls())
    try:
        return levels if call.repeats_with(detached(call.arguments["func"], **changes)) else None
    finally:
        inner_calls.reset(token)


def _options_used(call: Call, nest: Any) -> list[dict[str, Any]] | None:
    """Return the options of the calls of quad at every level, or None if they cannot be known.

    An entry of `opts` that is a function may give each line its own weight or tolerance. Only
    SciPy's own points matter, so its call is repeated to see them.
    """
    used = [call.arguments]
    inner_levels = nest.opts[:-1]
    if all(type(options_at).__name__ == "_OptFunc" for options_at in inner_levels):
        return used + [options_at() for options_at in inner_levels]

    def recorded(options_at: Callable[..., Any], *outer: Any) -> dict[str, Any]:
        used.append(dict(options_at(*outer)))
        return used[-1]

    stand_ins = [partial(recorded, options_at) for options_at in nest.opts]
    return used if _repeated(call, opts=stand_ins) else None


def _prove(f: Timed, box: _Box, budget: Budget, count: int, **options: Any) -> Result:
    f.start(budget)
    options = {"max_nfev": min(count, budget.max_nfev), "keep_points": False, **options}
    result: Result = nquad(f, box.ranges, rtol=0, **options)
    return result


def _is_sound(result: Result) -> bool:
    """Say whether a run succeeded, with no warning from a call of SciPy's quad inside f."""
    return result.success and not ((inner := inner_calls.get()) and inner.warned)
