"""The one loop that feeds values of f to a method."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Task
from .._calling.confirming import ArrayMismatchError
from .._calling.integrand import Integrand
from .._calling.workers import open_workers
from .._core.errors import IntegrandError, NotMonotoneError
from .._core.messages import warn
from .._core.result import Result, Status
from .._core.run import Run, Steps
from .arrays import array_error, confirm_witnesses
from .exchange import Exchange
from .plan import plan
from .progress import progress_bar
from .verdict import estimate


@contextmanager
def open_integrand(calling: Calling) -> Iterator[Integrand]:
    """Provide f with its workers, for as long as they are needed."""
    with open_workers(calling.caller, calling.workers) as workers:
        yield Integrand(calling.caller, calling.vectorized, calling.max_batch, workers)


def drive(
    run: Run,
    calling: Calling,
    steps: Callable[[Run], Steps[None]] = plan,
    *,
    with_points: bool = True,
) -> Result:
    """Take a run to its end. If f's arrays turn out to mislead, begin again with scalars.

    Merging the points takes a tenth of a quick run, so a caller that ignores them may say so.
    """
    blank = dict(vars(run))
    try:
        return _drive(run, calling, steps(run), with_points)
    except ArrayMismatchError:
        vars(run).update(blank)
    return _drive(run, replace(calling, vectorized=False), steps(run), with_points)


def _drive(run: Run, calling: Calling, steps: Steps[None], with_points: bool) -> Result:
    """Any exception passes through with the result so far attached."""
    exchange = Exchange(run, steps)

    def go_on(batch_ended: bool) -> bool:
        show()
        try:
            if calling.callback and (batch_ended or calling.max_batch):
                calling.callback(exchange.result())
        except StopIteration:
            return False
        return True

    excused: list[float] = []
    try:
        with open_integrand(calling) as integrand, progress_bar(run, calling.progress) as show:
            excused = integrand.excused
            with integrand.overflow.watching():
                try:
                    feed(exchange, integrand, go_on)
                except (IntegrandError, NotMonotoneError) as error:
                    confirm_witnesses(integrand, error)
                    raise
                _confirm(integrand, run)
        if not with_points:
            run.settings = replace(run.settings, keep_points=False)
        return exchange.result()
    except ArrayMismatchError:
        raise
    except BaseException as caught:
        if isinstance(caught, MemoryError):
            traceback.clear_frames(caught.__traceback__)  # they hold the last round's arrays
        own = _original(caught, exchange, calling)
        with suppress(Exception):  # some exceptions take no attributes
            # What f raised at a limit may have been this same fault, so a resumed run asks again.
            (own or caught).partial_result = exchange.last_result(excused)  # type: ignore[attr-defined]
        if own:
            raise own from caught
        raise


def feed(
    exchange: Exchange, integrand: Integrand, go_on: Callable[[bool], bool] = lambda _: True
) -> None:
    """Answer requests until there are no more, or `go_on(batch_ended)` says to stop."""
    exchange.start()
    while exchange.request:
        try:
            part = integrand.at_once(exchange.request)
            with closing(
                (p for p in [part]) if part else integrand.answer(exchange.request)
            ) as parts:
                for rows, outcome in parts:
                    exchange.receive(rows, outcome.y, outcome.reader.ulp, outcome.overflowed)
                    if outcome.error:
                        raise outcome.error
                    if not exchange.answered and not go_on(False):
                        return
        finally:
            if leftovers := integrand.leftovers():
                exchange.salvage(leftovers)
        exchange.advance()
        if not go_on(True):
            return


def _confirm(integrand: Integrand, run: Run) -> None:
    if integrand.on_trust:
        best = estimate(run)
        table = run.table_of_cover() if run.surveyed else run.known
        aim = run.settings.aim(best.integral, best.magnitude) or best.error
        run.array_error = array_error(integrand, table, run.settings, run.ulp, best.magnitude, aim)
        if best.error <= run.settings.target(best.integral) < best.error + 2 * run.array_error:
            raise ArrayMismatchError


def _original(error: BaseException, exchange: Exchange, calling: Calling) -> Exception | None:
    """Return f's own exception, if it was taken for an open end and turned out not to be one."""
    if isinstance(error, IntegrandError) and error.x is not None:
        x = np.array([error.x])
        value, tolerated = exchange.run.known.find(x)
        if tolerated[0] and not np.isfinite(value[0]) and not calling.vectorized:
            with np.errstate(all="ignore"):
                own = calling.caller(Task(x, "scalar", tolerant=False)).error
            if isinstance(own, Exception):
                return own
    return None


def reported(result: Result) -> Result:
    """Warn unless the run succeeded or the user stopped it."""
    if result.status not in (Status.CONVERGED, Status.STOPPED):
        warn(result.message)
    return result
