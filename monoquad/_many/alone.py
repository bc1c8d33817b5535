"""One element by the path of `quad`, with its refusal kept as its own figure and not raised."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._calling.arguments import PerPoint
from .._calling.calling import Calling
from .._calling.calls import REFUSALS, Caller, Flag
from .._calling.confirming import ArrayMismatchError
from .._calling.integrand import Integrand
from .._calling.logarithms import FarAboveError
from .._calling.workers import Workers
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.records.ledger import Ledger
from .._engine.driver import by_scalars_if_need_be, feed_and_confirm, own_exception
from .._engine.exchange import Exchange
from .._engine.notice import Notice
from .._engine.plan import plan
from .elements import Elements, Figures


@dataclass(frozen=True)
class Resources:
    """What the work on a block has to hand. Once `cancelled` is set, it is to stop."""

    calling: Calling
    cancelled: Flag
    workers: Workers | None = None
    notice: Notice | None = None


def run_alone(elements: Elements, row: int, resources: Resources, figures: Figures) -> None:
    """Integrate one element, within what is left of its budget. What f raises passes through.

    f gets that element's plain arguments, as in a loop. But code that is written for `quad_many`
    may take nothing but arrays of them, so the other form is tried if f refuses the first.
    """
    arguments = elements.arguments
    forms = [None, PerPoint(arguments, row)] if arguments.own else [None]
    if resources.calling.vectorized and not arguments.may_wrap:
        forms.reverse()
    calling = resources.calling._replace(
        caller=Caller(resources.calling.caller.f, arguments.of_one(row))
    )
    errors: list[BaseException] = []
    for per_point in forms:
        run = partial(_run, elements, row, resources, int(figures.nfev[row]), per_point)
        exchange, error = by_scalars_if_need_be(run, calling)
        if isinstance(error, FarAboveError):
            figures.nfev[row] += exchange.ledger.nfev
            raise error
        if error is None:
            with np.errstate(all="ignore"):
                figures.record(row, exchange)
            if elements.is_single:
                if exchange.refusal:
                    raise exchange.refusal
                figures.result = exchange.result()
            return
        errors.append(error)
        if not isinstance(error, REFUSALS):
            break
    with suppress(Exception), np.errstate(all="ignore"):
        figures.record(row, exchange)
    raise errors[0] if isinstance(error, REFUSALS) else errors[-1]


def _run(
    elements: Elements,
    row: int,
    resources: Resources,
    spent: int,
    per_point: PerPoint | None,
    calling: Calling,
) -> tuple[Exchange, BaseException | None]:
    """Take a run to its end. Return it, and any exception that is not its own refusal."""
    problem = elements.problem(row)
    ledger = Ledger(problem._replace(max_nfev=problem.max_nfev - spent))
    exchange, integrand = Exchange(ledger, plan(ledger)), Integrand(calling, resources.workers)
    integrand.per_point = per_point
    try:
        feed_and_confirm(
            exchange, integrand, lambda _: not resources.cancelled.value, resources.notice
        )
    except ArrayMismatchError:
        raise
    except (IntegrandError, NotMonotoneError) as error:
        if error is not exchange.refusal:
            return exchange, error
        if own := own_exception(error, exchange, calling):
            own.__cause__ = error
        return exchange, own
    except BaseException as error:
        return exchange, error
    finally:
        problem.measure.forget()  # a measure that the elements share would only grow
    return exchange, None
