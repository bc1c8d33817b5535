"""Integrating components by the path of `quad_many`, for when the sketch is too hard."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._calling.arguments import Arguments
from .._calling.calling import Calling
from .._calling.calls import Caller
from .._calling.watch import outer_watch
from .._core.numerics.floats import Floats, Indices
from .._core.records import Problem, Status
from .._many.driver import drive_many
from .._many.elements import Elements, Figures
from .table import Table

# The components are taken in groups of this many. If most of a group have no bound on their error,
# the later ones are left out: the call has failed already, and each failure takes milliseconds.
_GROUP = 64


def one_by_one(f: Any, numbers: Indices, problem: Problem) -> Figures:
    """Integrate ``f(x, k)`` for each k among some numbers. f takes arrays of both."""
    problem = problem._replace(reversed=False)  # the report gives the whole array its sign
    lo, hi = (np.full(numbers.size, limit) for limit in (problem.lo, problem.hi))
    arguments, points = Arguments((numbers,), {0: numbers}), np.array(problem.breaks)
    elements = Elements(lo, hi, arguments, lambda *_: problem, points, set())
    drive_many(elements, Calling(Caller(f, ()), vectorized=True), figures := Figures(numbers.size))
    return figures


def by_components(table: Table, problem: Problem) -> tuple[np.ndarray, Floats, Indices]:
    """Return the integrals, errors and statuses. Real and imaginary parts are taken apart."""
    integrals, errors = np.zeros(table.size, complex), np.zeros(table.size)
    statuses = np.full(table.size, Status.CONVERGED)
    for start in range(0, table.size, _GROUP):
        group = np.arange(start, min(start + _GROUP, table.size))
        for part in (np.real, np.imag):
            if part is np.real or table.is_complex:  # the first part may show that f is complex
                figures = one_by_one(partial(_entries, table, part), group, problem)
                # Zeros are no cause for doubt in a component, when f as a whole is not zero. But
                # where another component has raised an exception, this one may be anything.
                is_zero = (figures.status == Status.ALL_ZERO) & (not table.failure)
                own = np.where(is_zero, 0.0, figures.error)
                overflows = (figures.status == Status.RESOLUTION) & (own == math.inf)
                figures.status[overflows] = Status.NOT_FINITE
                statuses[group] = np.where(own > errors[group], figures.status, statuses[group])
                part(integrals)[group], errors[group] = figures.integral, errors[group] + own
        if np.median(errors[group]) == math.inf:
            integrals[start + _GROUP :], errors[start + _GROUP :] = math.nan, math.inf
            break
    return integrals if table.is_complex else integrals.real, errors, statuses


def _entries(table: Table, part: Any, x: Floats, components: Indices) -> Floats:
    """Return a part of one component at each point."""
    points, rows = np.unique(x, return_inverse=True)
    components = np.broadcast_to(components, rows.shape)
    columns = slice(components.min(), components.max() + 1)
    y = np.concatenate([part(block) for _, block in table.blocks(points, columns=columns)])
    if (watch := outer_watch()) and not table.overflowed.isdisjoint(points.tolist()):
        watch.overflowed = True
    return np.asarray(y[rows, components - columns.start])
