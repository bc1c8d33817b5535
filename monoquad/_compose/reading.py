"""Judging the integrals of a run with many limits.

Before the proof, their sizes are read from a pilot, to set their tolerances. After it, the one that
is furthest from its tolerance decides whether the call has succeeded.
"""

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records import Answer, Problem
from .._proof.sums import prefixes_of, with_open_ends


def rough_prefixes(part: Answer, x: Floats, downward: bool) -> tuple[Floats, Floats]:
    """Return the integrals from a part's start to each x, with estimated errors.

    Each error counts only the segments up to its x. So, unlike the proved error of the whole part,
    it does not hide a small integral that comes before a large one.
    """
    if part.basis is None or not (model := part.basis.model).edges.size:
        return prefixes_of(part, x, downward)
    sign = -1 if downward else 1
    values = model.antiderivative(x[::sign], downward)[::sign]
    return with_open_ends(part, x, downward, values, model.rough_errors(x, downward))


def worst_limit(problem: Problem, integrals: Floats, errors: Floats) -> tuple[float, float]:
    """Return the error and the target of the integral that is furthest from success."""
    sizes = np.where(np.isfinite(integrals), np.abs(integrals), 0.0)
    return worst_of(errors, np.maximum(problem.eps, problem.rtol * sizes))


def worst_of(errors: Floats, targets: Floats) -> tuple[float, float]:
    """Return the error that is largest beside its target, and that target."""
    row = int(np.where(errors > 0, errors / targets, 0.0).argmax())
    return errors.item(row), targets.item(row)
