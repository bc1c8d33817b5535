"""Deciding whether f's values on arrays can stand, when nobody said that it takes arrays.

A few are compared with scalar calls. A small difference is added to the error as noise. After a
large one, the run starts again with scalars alone.
"""

import math

import numpy as np

from .._calling.calls import TRIAL_AGREEMENT
from .._calling.confirming import (
    ArrayMismatchError,
    difference_error,
    most_disordered_rows,
    scattered_rows,
    telling_rows,
    thinned,
)
from .._calling.integrand import Integrand
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import SAME_VALUE, irregular
from .._core.records import Problem, Store, Table
from .exchange import Exchange
from .judge import judge

# In several variables, the points to confirm are chosen from this many of the run's, and from as
# many of its last. Those are the search's, which lie evenly.
_CANDIDATES = 4096


def charge_discrepancy(exchange: Exchange, relative: float) -> None:
    """Add a relative difference from scalar calls to a run's error, or raise ArrayMismatchError."""
    problem, answer = exchange.ledger.problem, exchange.answer()
    aim = problem.aim(answer.value, answer.magnitude) or answer.error
    if added := difference_error(relative, exchange.ledger.ulp, answer.magnitude, aim):
        charged = answer.charged(added)
        if judge(problem, charged) is not judge(problem, answer):
            raise ArrayMismatchError
        exchange.final = charged


def seen_discrepancy(integrand: Integrand, exchange: Exchange) -> float:
    """Return the largest relative difference between a run's values and a few scalar calls."""
    problem, answer = exchange.ledger.problem, exchange.answer()
    table = Table(answer.basis.cover.x, answer.basis.cover.y) if answer.basis else exchange.table()
    relative = max(integrand.discrepancy, _discrepancy(table, integrand, problem, answer.magnitude))
    if answer.errors.disorder:  # arrays may be the cause of it
        table = exchange.table()
        rows = most_disordered_rows(table.y)
        relative = max(relative, integrand.compared(table.x[rows], table.y[rows]))
    return relative


def confirm_table(table: Table, integrand: Integrand, problem: Problem) -> None:
    """Raise ArrayMismatchError unless scalar calls bear out a sample with no claimed error."""
    if max(integrand.discrepancy, _discrepancy(table, integrand, problem, 0.0)) > SAME_VALUE:
        raise ArrayMismatchError


def confirm_witnesses(integrand: Integrand, error: IntegrandError | NotMonotoneError) -> None:
    """Raise ArrayMismatchError if scalar calls do not bear out the values that an error cites."""
    if error.x is None:
        return
    cited = Table(np.array([error.x]), np.array([math.nan]))
    if isinstance(error, NotMonotoneError):
        cited = Table(error.x, error.y)
    if integrand.compared(cited.x, cited.y) > SAME_VALUE:
        raise ArrayMismatchError


def confirm_disputed(integrand: Integrand, store: Store) -> None:
    """Raise ArrayMismatchError if scalar calls do not bear out values that are out of order.

    The run is about to explain those, as by a turning point, so they must be f's own.
    """
    table, store.disputed = store.disputed, None
    if table and integrand.compared(table.x, table.y) > TRIAL_AGREEMENT:
        raise ArrayMismatchError


def _discrepancy(table: Table, integrand: Integrand, problem: Problem, magnitude: float) -> float:
    """Return the largest relative difference from scalar calls, at a few telling points."""
    if table.x.ndim > 1:
        return _scattered_discrepancy(table, integrand, problem)
    x, y = thinned(table.x, table.y)
    if x.size < 2:
        return 0.0
    suspect, asked = np.ones(x.size, dtype=bool), np.array(integrand.by_scalars)
    rows = x.searchsorted(asked)
    suspect[rows[x.take(rows, mode="clip") == asked]] = False
    if problem.initial.x.size:
        suspect &= ~problem.initial.find(x)[1]
    widths = problem.measure.mass(x[:-1], x[1:])
    chosen = telling_rows(widths, y, suspect)
    mean = magnitude / (float(widths.sum()) or math.inf)
    return integrand.compared(x[chosen], y[chosen], mean if mean < math.inf else 0.0)


def _scattered_discrepancy(table: Table, integrand: Integrand, problem: Problem) -> float:
    """Do as `_discrepancy` in several variables, at points all over the region."""
    first, stop = problem.initial.y.size, table.y.size
    start = max(stop - _CANDIDATES, first)
    earlier = first + (irregular(min(_CANDIDATES, start - first)) * (start - first)).astype(np.intp)
    rows = np.append(np.unique(earlier), np.arange(start, stop))
    if not (rows := rows[np.isfinite(table.y[rows])]).size:
        return 0.0
    x, y = table.x[rows], table.y[rows]
    # A distribution's own function may be slow, and the ranks of the points serve as well.
    shares = [
        (column - each.lo) / (each.hi - each.lo or 1.0)
        if each.measure.uniform
        else np.sort(column).searchsorted(column) / column.size
        for column, each in zip(x.T, problem.variables, strict=True)
    ]
    rows = scattered_rows(np.array(shares), np.abs(y))
    return integrand.compared(x[rows], y[rows], float(np.median(np.abs(y[rows]))))
