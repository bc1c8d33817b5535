"""Running a problem to its end, by calling f for each request that the run makes.

The stages of a run never call f. This is the one loop that does it for them, and so it also deals
with workers, callbacks, progress bars and exceptions.
"""

import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias, TypeVar

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Task
from .._calling.confirming import ArrayMismatchError
from .._calling.integrand import Integrand
from .._calling.watch import in_present_state
from .._calling.workers import open_workers
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.messages.statuses import warn
from .._core.numerics.floats import is_among
from .._core.records import Answer, Ledger, Problem, Result, Status, Steps
from .arrays import charge_discrepancy, confirm_disputed, confirm_witnesses, seen_discrepancy
from .exchange import Exchange
from .notice import Notice, notice_for, tell_of_scalar_calls
from .plan import plan
from .progress import progress_bar
from .randomness import reword_if_random

Plan: TypeAlias = Callable[[Ledger], Steps[Answer]]
# A function that is called as values come in. It is told whether a batch has ended, and returns
# whether the run is to go on.
Watcher: TypeAlias = Callable[[bool], bool]
T = TypeVar("T")


def by_scalars_if_need_be(job: Callable[[Calling], T], calling: Calling) -> T:
    """Do a job. If f proves to give other values on arrays, begin again with scalar calls."""
    try:
        return job(calling)
    except ArrayMismatchError:
        pass
    return job(calling._replace(vectorized=False))


def drive(problem: Problem, calling: Calling, steps: Plan = plan) -> Exchange:
    """Take a run to its end. Any exception passes through with the result so far attached."""
    return by_scalars_if_need_be(lambda way: _drive(problem, way, steps), calling)


def _drive(problem: Problem, calling: Calling, steps: Plan) -> Exchange:
    ledger = Ledger(problem)
    exchange = Exchange(ledger, steps(ledger))
    integrand = Integrand(calling)
    notice = notice_for(problem, calling)
    try:
        if calling.workers is None and not (calling.callback or calling.progress):
            feed_and_confirm(exchange, integrand, None, notice)
        else:
            with open_workers(calling.caller, calling.workers) as workers:
                integrand.workers = workers
                with progress_bar(exchange, calling.progress) as show:
                    feed_and_confirm(exchange, integrand, _watcher(exchange, calling, show), notice)
        return exchange
    except ArrayMismatchError:
        raise
    except BaseException as caught:
        # An exception at a limit was taken for an open end, but it may have had the same cause as
        # this one. Such points are left out of the result, so that a resumed run asks for them
        # again.
        own = own_exception(caught, exchange, calling)
        attach_result(own or caught, exchange, integrand.excused)
        if own:
            raise own from caught
        raise


def attach_partial(error: BaseException, so_far: Callable[[], object]) -> None:
    """Give an exception its `partial_result`. A failure to make that must not hide it."""
    with suppress(Exception):  # besides, some exceptions take no attributes
        error.partial_result = so_far()  # type: ignore[attr-defined]


def attach_result(error: BaseException, exchange: Exchange, without: list[float]) -> None:
    """Give an exception the result so far, less some points."""
    if isinstance(error, MemoryError):
        traceback.clear_frames(error.__traceback__)  # they hold the last round's arrays
    attach_partial(error, lambda: exchange.last_result(without))


def finished(exchange: Exchange) -> Result:
    """Return the result of a run that has ended. Memory may run out as its points are merged."""
    try:
        return exchange.result()
    except BaseException as caught:
        attach_result(caught, exchange, [])
        raise


def _watcher(exchange: Exchange, calling: Calling, show: Callable[[], None]) -> Watcher:
    callback = calling.callback and in_present_state(calling.callback)

    def go_on(batch_ended: bool) -> bool:
        show()
        try:
            if callback and (batch_ended or calling.max_batch):
                callback(exchange.result())
        except StopIteration:
            return False
        return True

    return go_on


def feed_and_confirm(
    exchange: Exchange,
    integrand: Integrand,
    go_on: Watcher | None = None,
    notice: Notice | None = None,
) -> None:
    """Feed a run. Then check its answer, or the values that it refused, by some scalar calls."""
    with integrand.overflow.watching():
        try:
            feed(exchange, integrand, go_on, notice)
        except (IntegrandError, NotMonotoneError) as error:
            if integrand.on_trust:
                confirm_witnesses(integrand, error)
            if isinstance(error, NotMonotoneError) and error is exchange.refusal:
                reword_if_random(error, integrand, exchange.ledger)
            raise
        if integrand.on_trust:
            charge_discrepancy(exchange, seen_discrepancy(integrand, exchange))
            tell_of_scalar_calls(integrand.seconds_confirming)


def feed(
    exchange: Exchange,
    integrand: Integrand,
    go_on: Watcher | None = None,
    notice: Notice | None = None,
) -> None:
    """Answer requests until there are no more, or `go_on` says to stop."""
    exchange.start()
    while request := exchange.request:
        if exchange.ledger.store.disputed and integrand.on_trust:
            confirm_disputed(integrand, exchange.ledger.store)
        answered = False
        try:
            for rows, outcome in integrand.answer(request):
                reader = outcome.reader
                exchange.receive(rows, outcome.y, reader.ulp, outcome.overflowed, reader.booleans)
                if outcome.error:
                    raise outcome.error
                if notice and exchange.request:
                    notice.check(exchange, integrand)
                if go_on and not go_on(exchange.request is not request):
                    return
            answered = True
        finally:
            if not answered and (leftovers := integrand.abandon()) and exchange.request is request:
                exchange.salvage(leftovers)


def own_exception(
    error: BaseException, exchange: Exchange | None, calling: Calling
) -> BaseException | None:
    """Return the exception that f itself raised, if that is the cause of an IntegrandError.

    Such an exception is first taken for an open end, and dropped. So f is called again to get it,
    unless the run's `exchange` shows that nothing was dropped at that point.
    """
    if not isinstance(error, IntegrandError) or error.x is None or calling.vectorized:
        return None
    x = np.array([error.x])
    if exchange:
        table = exchange.ledger.store.table()
        if not is_among(x, table.x[~np.isfinite(table.y)]):
            return None
    return calling.caller(Task(x, "scalar")).error


def reported(result: Result) -> Result:
    """Warn unless the run succeeded or the user stopped it."""
    if result.status not in (Status.CONVERGED, Status.STOPPED):
        warn(result.message)
    return result
