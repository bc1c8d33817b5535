"""Many limits of one function in one run: the work of `cumulative`, and of `quad` on arrays."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._compose.pairs import Pairs, between_pairs
from .._compose.parts import Parts, in_parts
from .._compose.prefixes import Side, prefixes
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records.answer import Answer
from .._core.records.problem import Goal, Problem
from .._core.records.request import Steps
from .._core.records.result import Result
from .._engine.driver import drive, finished
from .arguments.arrays import broadcast_shape, limits_of
from .arguments.settings import Settings

# A value under so many times its error may lack digits. A fit then goes to this relative tolerance,
# within these budgets.
_FAINT, _DIGITS, _LEAST_BUDGET, _MOST_BUDGET = 1e3, 1e-8, 1000, 100_000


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


def from_one_limit(asked: Asked, a: float, limits: Floats) -> tuple[Floats, Floats, Result]:
    """Return the integrals from a to each limit, their errors, and the result of the run."""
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
    at_a = np.zeros(above - below)
    integrals = np.concatenate([0.0 - down.integrals[::-1], at_a, up.integrals])
    errors = np.concatenate([down.errors[::-1], at_a, up.errors])
    integrals, errors = (both.take(rows).reshape(limits.shape) for both in (integrals, errors))
    return integrals, errors, result


def between_limits(asked: Asked, a: Any, b: Any) -> tuple[Floats, Floats, Result]:
    """Do the same for limits that broadcast against each other."""
    a, b = limits_of(a, "a"), limits_of(b, "b")
    shape = broadcast_shape({"a": a, "b": b})
    a, b = np.broadcast_to(a, shape), np.broadcast_to(b, shape)
    if not a.size or (a == (start := a.item(0))).all():
        return _with_digits(asked, start if a.size else 0.0, b)
    if (b == b.item(0)).all():
        integrals, errors, result = _with_digits(asked, b.item(0), a)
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
    return np.where(a > b, 0.0 - integrals, integrals), errors, result


def _with_digits(asked: Asked, a: float, limits: Floats) -> tuple[Floats, Floats, Result]:
    """Do as `from_one_limit`, but let far tails keep their digits, as they do in single calls.

    Under the absolute tolerance a proof says nothing of those, so they come from a fit. The error
    grows by as much as that moves the value.
    """
    integrals, errors, result = from_one_limit(asked, a, limits)
    eps, method = asked.settings.eps, asked.settings.method
    faint = (np.abs(integrals) < _FAINT * errors) & np.isfinite(limits)
    if not (math.isinf(a) and method == "auto" and result.success and eps and faint.any()):
        return integrals, errors, result
    budget = min(asked.settings.max_nfev - result.nfev, _MOST_BUDGET)
    if budget < _LEAST_BUDGET:
        return integrals, errors, result
    with suppress(IntegrandError, NotMonotoneError):  # the proved values will do
        fit = asked.changed(eps=0.0, rtol=_DIGITS, method="chebyshev", max_nfev=budget)
        fitted = from_one_limit(fit, a, limits[faint])[0]
        moved = errors[faint] + np.abs(fitted - integrals[faint])
        faint[faint] = allowed = moved <= eps
        integrals[faint], errors[faint] = fitted[allowed], moved[allowed]
    return integrals, errors, result
