"""Many limits of one function in one run: the work of `cumulative`, and of `quad` on arrays."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._calling.calling import Calling
from .._compose.pairs import Pairs, between_pairs
from .._compose.parts import in_parts
from .._compose.prefixes import Side, prefixes
from .._core.floats import Floats
from .._core.problem import Problem
from .._core.result import Result
from .._engine.driver import drive, finished
from .options import Goal, array, broadcast_shape, limits_of, new_problem


def from_one_limit(
    calling: Calling,
    a: float,
    limits: Floats,
    eps: Any,
    method: Any,
    goal: Goal,
    options: dict[str, Any],
) -> tuple[Floats, Floats, Result]:
    """Return the integrals from a to each limit, their errors, and the result of the run."""
    lo, hi = float(limits.min(initial=a)), float(limits.max(initial=a))
    if math.isinf(lo) and math.isinf(hi) and lo < a < hi:  # the sides are integrated apart
        given = options.get("points")
        options["points"] = np.append([] if given is None else array(given, "points"), a)
    problem = _problem(lo, hi, eps, method, goal, options)

    distinct, rows = np.unique(limits.ravel() + 0.0, return_inverse=True)
    below, above = int(distinct.searchsorted(a)), int(distinct.searchsorted(a, "right"))
    if below < above and problem.measure.atom(np.array([a]))[0]:
        above = below
    sides = [Side(a, distinct[above:], downward=False), Side(a, distinct[:below][::-1], True)]
    steps = partial(prefixes, [side for side in sides if side.x.size])
    result = finished(drive(problem, calling, partial(in_parts, steps=steps)))

    up, down = sides
    at_a = np.zeros(above - below)
    integrals = np.concatenate([0.0 - down.integrals[::-1], at_a, up.integrals])
    errors = np.concatenate([down.errors[::-1], at_a, up.errors])
    integrals, errors = (both.take(rows).reshape(limits.shape) for both in (integrals, errors))
    return integrals, errors, result


def between_limits(
    calling: Calling, a: Any, b: Any, eps: Any, method: Any, goal: Goal, options: dict[str, Any]
) -> tuple[Floats, Floats, Result]:
    """Do the same for limits that broadcast against each other."""
    a, b = limits_of(a, "a"), limits_of(b, "b")
    shape = broadcast_shape({"a": a, "b": b})
    a, b = np.broadcast_to(a, shape), np.broadcast_to(b, shape)
    if not a.size or (a == (start := a.item(0))).all():
        return from_one_limit(calling, start if a.size else 0.0, b, eps, method, goal, options)
    if (b == b.item(0)).all():
        integrals, errors, result = from_one_limit(
            calling, b.item(0), a, eps, method, goal, options
        )
        return np.where(a == b, integrals, 0.0 - integrals), errors, result

    wanted = a != b
    lo, hi = np.minimum(a, b)[wanted], np.maximum(a, b)[wanted]
    edges, rows = np.unique(np.concatenate([lo, hi]) + 0.0, return_inverse=True)
    lowest, highest = edges[[0, -1]].tolist() if edges.size else (0.0, 0.0)
    problem = _problem(lowest, highest, eps, method, goal, options)
    if not problem.measure.atomless:
        raise ValueError(
            "Under a measure with atoms, only one of a and b may be an array. For pairs of "
            "limits, use quad_many(func, a, b, measure=...)."
        )
    pairs = Pairs(edges, rows[: lo.size], rows[lo.size :])
    steps = partial(between_pairs, pairs) if edges.size else partial(prefixes, [])
    result = finished(drive(problem, calling, partial(in_parts, steps=steps)))
    integrals, errors = np.zeros((2, *shape))
    integrals[wanted], errors[wanted] = pairs.integrals, pairs.errors
    return np.where(a > b, 0.0 - integrals, integrals), errors, result


def _problem(
    lo: float, hi: float, eps: Any, method: Any, goal: Goal, options: dict[str, Any]
) -> Problem:
    if isinstance(method, str) and method == "stochastic":
        raise ValueError(
            "'stochastic' bounds a mean square error, which does not hold for many limits at "
            "once. Use 'bernstein' or 'auto'."
        )
    return new_problem(lo, hi, eps, method, goal, **options)._replace(any_weight=True)
