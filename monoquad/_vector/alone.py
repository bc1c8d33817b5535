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
from .._core.records.problem import Problem
from .._core.records.result import Status
from .._many.driver import drive_many
from .._many.elements import Elements, Figures
from .table import Table


def one_by_one(f: Any, count: int, problem: Problem) -> Figures:
    """Integrate ``f(x, k)`` for each k under `count`. f takes arrays of both."""
    lo, hi, numbers = np.full(count, problem.lo), np.full(count, problem.hi), np.arange(count)
    arguments, points = Arguments((numbers,), {0: numbers}), np.array(problem.breaks)
    elements = Elements(lo, hi, arguments, lambda *_: problem, points, set())
    drive_many(elements, Calling(Caller(f, ()), vectorized=True), figures := Figures(count))
    return figures


def by_components(table: Table, problem: Problem) -> tuple[np.ndarray, Floats, Indices]:
    """Return the integrals, errors and statuses. Real and imaginary parts are taken apart."""
    integrals, errors = np.zeros(table.size, complex), np.zeros(table.size)
    statuses = np.full(table.size, Status.CONVERGED)
    for part in (np.real, np.imag):
        if part is np.real or table.is_complex:  # the first part may show that f is complex
            figures = one_by_one(partial(_entries, table, part), table.size, problem)
            # Zeros are no cause for doubt in a component, when f as a whole is not zero.
            own = np.where(figures.status == Status.ALL_ZERO, 0.0, figures.error)
            overflows = (figures.status == Status.RESOLUTION) & (own == math.inf)
            figures.status[overflows] = Status.NOT_FINITE
            statuses = np.where(own > errors, figures.status, statuses)
            part(integrals)[:], errors = figures.integral, errors + own
    return integrals if table.is_complex else integrals.real, errors, statuses


def _entries(table: Table, part: Any, x: Floats, components: Indices) -> Floats:
    """Return a part of one component at each point."""
    points, rows = np.unique(x, return_inverse=True)
    y, components = np.empty(rows.size), np.broadcast_to(components, rows.shape)
    for at, block in table.blocks(points):
        own = (rows >= at.start) & (rows < at.stop)
        y[own] = part(block[rows[own] - at.start, components[own]])
    if (watch := outer_watch()) and not table.overflowed.isdisjoint(points.tolist()):
        watch.overflowed = True
    return y
