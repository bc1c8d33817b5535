"""Many limits of one function in one run: the work of `cumulative`, and of `quad` on arrays."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._compose.pairs import Pairs, between_pairs
from .._compose.parts import Parts, in_parts
from .._compose.prefixes import Side, prefixes
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records import Answer, Goal, Problem, Result, Status, Steps
from .._engine.driver import drive, finished
from .arguments.arrays import broadcast_shape, limits_of
from .arguments.settings import Settings

# An integral under this many times its proved error may lack digits, so it is fitted again.
_FAINT = 1e3
# The relative tolerance with which an integral under `_FAINT` times its error is fitted again. It
# is about that of a single call.
_DIGITS = 1e-8
# Small integrals are not fitted again with fewer values than this left in the budget, since the fit
# would gain nothing.
_LEAST_BUDGET = 1000
# The second fit of small integrals takes at most this many values, since it only adds digits that
# were not asked for.
_MOST_BUDGET = 100_000


class Asked(NamedTuple):
    """All of a call but its limits."""

    f: Callable[..., Any]
    settings: Settings
    goal: Goal

    def problem(self, lo: float, hi: float) -> Problem:
        if self.settings.method == "stochastic":
            raise ValueError(
                "'stochastic' bounds a mean square error, which does not hold for many limits at "
                "once. Use 'bernstein' or 'auto'."
            )
        return self.settings.problem(lo, hi, self.goal._replace(any_weight=True))

    def run(self, problem: Problem, steps: Callable[[Parts], Steps[Answer]]) -> Result:
        return finished(
            drive(problem, self.settings.calling(self.f), partial(in_parts, steps=steps))
        )

    def changed(self, **settings: Any) -> "Asked":
        return self._replace(settings=self.settings._replace(**settings))


class Integrals(NamedTuple):
    """The integrals up to some limits, with their errors, and the result of the run.

    `bracket` computes their lower and upper bounds, which most callers do not need.
    """

    values: Floats
    errors: Floats
    result: Result
    bracket: Callable[[], tuple[Floats, Floats]]


def from_one_limit(asked: Asked, a: float, limits: Floats) -> Integrals:
    """Integrate from a to each limit. Far tails keep their digits, as they do in single calls.

    Under the absolute tolerance a proof says nothing of those, so they come from a fit. The error
    grows by as much as that moves the value.
    """
    proved = _in_one_run(asked, a, limits)
    integrals, errors, result, _ = proved
    eps, method = asked.settings.eps, asked.settings.method
    faint = np.asarray((np.abs(integrals) < _FAINT * errors) & np.isfinite(limits))
    if not (math.isinf(a) and method == "auto" and result.success and eps and faint.any()):
        return proved
    budget = min(asked.settings.max_nfev - result.nfev, _MOST_BUDGET)
    if budget < _LEAST_BUDGET:
        return proved
    with suppress(IntegrandError, NotMonotoneError):  # the proved values will do
        fit = asked.changed(eps=0.0, rtol=_DIGITS, method="chebyshev", max_nfev=budget)
        fitted = _in_one_run(fit, a, limits[faint])
        moved = errors[faint] + np.abs(fitted.values - integrals[faint])
        faint[faint] = allowed = moved <= eps
        integrals[faint], errors[faint] = fitted.values[allowed], moved[allowed]
        result = replace(result, nfev=result.nfev + fitted.result.nfev)
    return proved._replace(result=result)


def _in_one_run(asked: Asked, a: float, limits: Floats) -> Integrals:
    lo, hi = float(limits.min(initial=a)), float(limits.max(initial=a))
    if math.isinf(lo) and math.isinf(hi) and lo < a < hi:  # the sides are integrated apart
        given = asked.settings.points
        asked = asked.changed(points=np.union1d([] if given is None else given, [a]))
    problem = asked.problem(lo, hi)

    distinct, rows = np.unique(limits.ravel() + 0.0, return_inverse=True)
    below, above = int(distinct.searchsorted(a)), int(distinct.searchsorted(a, "right"))
    if below < above and problem.measure.atom(np.array([a]))[0]:
        above = below
    sides = [Side(a, distinct[above:], downward=False), Side(a, distinct[:below][::-1], True)]
    steps = partial(prefixes, [side for side in sides if side.x.size])
    result = asked.run(problem, steps)

    up, down = sides

    def shaped(downwards: Floats, upwards: Floats) -> Floats:
        column = np.concatenate([downwards[::-1], np.zeros(above - below), upwards])
        return column.take(rows).reshape(limits.shape)

    def bracket() -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            negated, (lower, upper) = 0.0 - down.bracket(), up.bracket()
        return shaped(negated[1], lower), shaped(negated[0], upper)

    integrals = shaped(0.0 - down.integrals, up.integrals)
    errors = unless_all_zero(shaped(down.errors, up.errors), limits != a, result)
    return Integrals(integrals, errors, result, bracket)


def between_limits(asked: Asked, a: Any, b: Any) -> tuple[Floats, Floats, Result]:
    """Return the integrals between limits that broadcast, their errors, and the run's result."""
    a, b = limits_of(a, "a"), limits_of(b, "b")
    shape = broadcast_shape({"a": a, "b": b})
    a, b = np.broadcast_to(a, shape), np.broadcast_to(b, shape)
    if not a.size or (a == (start := a.item(0))).all():
        return from_one_limit(asked, start if a.size else 0.0, b)[:3]
    if (b == b.item(0)).all():
        integrals, errors, result, _ = from_one_limit(asked, b.item(0), a)
        return np.where(a == b, integrals, 0.0 - integrals), errors, result

    wanted = a != b
    lo, hi = np.minimum(a, b)[wanted], np.maximum(a, b)[wanted]
    edges, rows = np.unique(np.concatenate([lo, hi]) + 0.0, return_inverse=True)
    lowest, highest = edges[[0, -1]].tolist() if edges.size else (0.0, 0.0)
    problem = asked.problem(lowest, highest)
    if not problem.measure.atomless:
        raise ValueError(
            "Under a measure with atoms, only one of a and b may be an array. For pairs of "
            "limits, use quad_many(func, a, b, measure=...)."
        )
    pairs = Pairs(edges, rows[: lo.size], rows[lo.size :])
    steps = partial(between_pairs, pairs) if edges.size else partial(prefixes, [])
    result = asked.run(problem, steps)
    integrals, errors = np.zeros((2, *shape))
    integrals[wanted], errors[wanted] = pairs.integrals, pairs.errors
    errors = unless_all_zero(errors, wanted, result)
    return np.where(a > b, 0.0 - integrals, integrals), errors, result


def unless_all_zero(errors: Floats, has_range: Any, result: Result) -> Floats:
    """Return the errors. After nothing but zeros they have no bound, as in a single call."""
    return np.where(has_range & (result.status is Status.ALL_ZERO), math.inf, errors)
