"""Checking a whole call of SciPy's dblquad, tplquad or nquad, by our own `nquad`.

All three make one outermost call of quad. Its function holds the user's f, and the ranges in the
order of f's arguments, which is innermost first.
"""

import copy
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._api.nquad import nquad
from .._calling.compiled import python_callable
from .._core.records.result import Result
from .calls import OF_BUDGET, Budget, Call, InnerCalls, Timed, inner_calls, tolerances_in
from .report import Finding, Verdict

# A first proof takes this many values. It shows how many more the time allows.
_FIRST_VALUES = 4000
# A call is confirmed only to within this share of max(1, |integral|), the default of `nquad`.
_LOOSEST = 1e-3


class _NotABox(BaseException):
    """A limit depends on another variable. No run takes that for a failure of f."""


def is_of_nquad(func: Any) -> bool:
    """Say whether this is the inner integral that SciPy's `nquad` or `dblquad` passes to quad."""
    owner = isinstance(func, partial) and getattr(func.func, "__self__", None)
    return type(owner).__name__ == "_NQuad"


def nest_of(func: Any) -> Any:
    """Return SciPy's record of the nested call whose outermost level has this function, if any."""
    return func.func.__self__ if is_of_nquad(func) and func.keywords["depth"] == 1 else None


def detached(inner: Any, **changes: Any) -> Callable[..., Any]:
    """Return a copy of such an inner integral. The original adds each call to its own error."""
    own = copy.copy(inner.func.__self__)
    vars(own).update(full_output=False, **changes)
    return partial(own.integrate, *inner.args, **inner.keywords)


class _Box:
    """The constant `ranges` of a nested call, and the options of quad at each level."""

    def __init__(self, nest: Any, args: tuple[Any, ...]) -> None:
        self._nest, self._args, self._f = nest, args, python_callable(nest.func)
        self.ranges: list[tuple[Any, Any]] = []
        self.options: list[dict[str, Any]] = []
        for limits_at, options_at in zip(nest.ranges[::-1], nest.opts[::-1], strict=True):
            outer = [a / 2 + b / 2 for a, b in self.ranges]
            a, b = limits_at(*outer, *args)
            self.ranges.insert(0, (a, b))
            self.options.append(options_at(*outer, *args))
            if not math.isfinite(b - a) or self.options[-1].get("weight"):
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

    It raises unless the limits are constant and finite, and f is monotone.
    """
    nest = nest_of(inner := call.arguments["func"])
    # 1. SciPy's claim is for the loosest tolerance and the largest error at any level.
    box = _Box(nest, call.arguments["args"])
    epsabs, epsrel = map(max, zip(*map(tolerances_in, box.options), strict=True))
    whole = call._replace(
        arguments={**call.arguments, "epsabs": epsabs, "epsrel": epsrel},
        answer=(call.answer[0], max(call.answer[1], nest.abserr)),
    )

    def finding(verdict: Verdict, result: Result, warned: bool) -> Finding:
        limits = tuple(box.ranges[-2::-1])
        return Finding(
            call.site, verdict, call.limits, whole.answer, warned, result, "", inner_limits=limits
        )

    # 2. A short proof, and then one that is as long as the budget allows.
    f, started = Timed(box), time.perf_counter()
    result = _prove(f, box, budget, _FIRST_VALUES, rng=0)
    affordable = budget.seconds * result.nfev / (time.perf_counter() - started)
    count = int(OF_BUDGET * min(affordable, budget.max_nfev))
    if count > _FIRST_VALUES:
        result = _prove(f, box, budget, count, rng=0)
    if not result.success or _has_warned():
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

    token = inner_calls.set(levels := InnerCalls())
    try:
        if not call.repeats_with(detached(inner, func=recorded)):
            return None
    finally:
        inner_calls.reset(token)
    x, y = np.array(list(seen)), np.array(list(seen.values()))
    initial = x[np.isfinite(y)], y[np.isfinite(y)]
    second = _prove(f, box, budget, max(count, _FIRST_VALUES), rng=1, initial=initial)
    agree = abs(second.integral - result.integral) <= second.error + result.error
    is_wrong = second.success and agree and whole.is_refuted_by(second) and not _has_warned()
    return finding("wrong", second, call.warned or levels.warned) if is_wrong else None


def _prove(f: Timed, box: _Box, budget: Budget, count: int, **options: Any) -> Result:
    f.start(budget)
    count = min(count, budget.max_nfev)
    return nquad(f, box.ranges, rtol=0.0, max_nfev=count, keep_points=False, **options)


def _has_warned() -> bool:
    """Say whether f itself has called SciPy's quad, which warned. Its values are then in doubt."""
    return bool((inner := inner_calls.get()) and inner.warned)
