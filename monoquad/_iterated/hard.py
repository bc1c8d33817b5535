"""One line that its family gave up, by the path of `quad`: a slow tail, a pole, or a hole in f."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._calling.integrand import ALL_ROWS
from .._core.numerics.floats import TINY, Floats, Mask
from .._core.records.ledger import Ledger
from .._core.records.problem import Problem
from .._core.records.request import RAISE
from .._core.records.result import Result
from .._core.records.table import NO_VALUES
from .._engine.exchange import Exchange
from .._engine.judge import result_of
from .._engine.plan import plan
from .._family import Values


class Settled(NamedTuple):
    """A line's `result`, the error that it has `inherited` from its values, and its worst `end`."""

    result: Result
    inherited: float
    end: float | None


def run_line(problem: Problem, ask: Callable[[Floats, Mask], Values]) -> Settled:
    """Integrate one line. Raise IntegrandError or NotMonotoneError, as `quad` would."""
    ledger = Ledger(problem)
    exchange, seen = Exchange(ledger, plan(ledger)), []
    exchange.start()
    while request := exchange.request:
        values = ask(request.x, np.full(request.x.size, request.on_failure is not RAISE))
        if values.errors is not None:
            seen.append([request.x, np.abs(values.y), values.errors])
        exchange.receive(ALL_ROWS, values.y, values.ulp, values.overflowed)
    answer, inherited = exchange.answer(), 0.0
    if seen:
        # The errors are taken to be the same share of the whole as they are where f was seen.
        x, sizes, errors = np.hstack(seen)
        rows = x.argsort()[np.isfinite(sizes + errors)[x.argsort()]]
        widths = np.gradient(x[rows]) if rows.size > 1 else np.ones(rows.size)
        inherited = answer.magnitude * (widths @ errors[rows]) / (widths @ sizes[rows] + TINY)
    return Settled(result_of(ledger, answer, NO_VALUES), float(inherited), answer.beyond.end)
