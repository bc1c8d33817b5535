"""Reading the integrals up to many limits from the answer of one run."""

import math

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.answer import Answer, Stop
from .._core.records.model import running_sums
from .._core.records.problem import Problem


def kept_sign(part: Answer) -> float:
    """Return the sign that f has throughout a part, or 0 if it has none."""
    y = part.basis.cover.y if part.basis else np.empty(0)
    return float(y.max(initial=0.0) > 0) - float(y.min(initial=0.0) < 0)


def read_prefixes(
    problem: Problem, part: Answer, x: Floats, downward: bool, local: bool = False
) -> tuple[Floats, Floats]:
    """Return the integrals from a part's start to each x, and their errors.

    If `local`, those are estimates from the segments up to x alone.
    """
    if part.basis is None:
        return np.full(x.size, math.nan), np.full(x.size, math.inf)
    model, sign = part.basis.model, -1 if downward else 1
    values = model.antiderivative(x[::sign], downward)[::sign]
    errors = np.full(x.size, part.errors._replace(ends=0.0).total + model.rounding)
    if local and model.edges.size:
        sums = running_sums((model.errors + 64 * EPS * np.abs(model.integrals))[::sign])
        errors = sums.take((sign * model.edges[::sign]).searchsorted(sign * x), mode="clip")
    for end in (remainders := part.basis.domain.remainders):
        beyond, (near, far) = end.beyond, sorted((sign * end.last, sign * end.place))
        passed, entered = sign * x >= far, sign * x > near
        values[passed] += beyond.estimate
        errors[entered] += beyond.uncertified
        values[entered & ~passed] += beyond.estimate / 2
        errors[entered & ~passed] += abs(beyond.estimate) / 2
    if not (remainders or problem.noise) and (kept := kept_sign(part)):
        # Rounding must not give an integral the sign that f never has.
        (np.maximum if kept > 0 else np.minimum)(values, 0.0, out=values)
    errors[~np.isfinite(values) | (part.stop is Stop.FALSE_ZEROS)] = math.inf
    return values, errors


def worst_limit(problem: Problem, integrals: Floats, errors: Floats) -> tuple[float, float]:
    """Return the error and the target of the integral that is furthest from success."""
    sizes = np.where(np.isfinite(integrals), np.abs(integrals), 0.0)
    targets = np.maximum(problem.eps, problem.rtol * sizes)
    row = int(np.where(errors > 0, errors / targets, 0.0).argmax())
    return errors.item(row), targets.item(row)
