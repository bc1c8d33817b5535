"""Advancing many ordinary runs in step, so that their requests can share one call of f."""

from collections.abc import Callable, Container, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller, OverflowFlag
from .._calling.confirming import ROUNDING_ULPS, ArrayMismatchError
from .._calling.integrand import Integrand
from .._calling.joined import Arguments, Joiner, Share
from .._calling.workers import Workers, open_workers
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import EPS
from .._core.records.ledger import Ledger, Look
from .._core.records.problem import NOISE_SHARE, Problem
from .._core.records.result import Status
from .arrays import confirm_disputed, confirm_witnesses, seen_discrepancy
from .driver import by_scalars_if_need_be, feed_and_confirm, feed_once, own_exception
from .exchange import Exchange
from .notice import Notice, notice_for
from .outcomes import Outcomes
from .plan import plan
from .progress import new_bar

# This many runs are under way at once. Memory is bounded, since the later ones wait while the
# earlier ones hold the second number of values.
_GROUP, _VALUES_HELD = 128, 2**18
# If so many joined calls fail before one works, f does not take arrays of its arguments.
_MOST_FAILURES = 3
# Scalar calls confirm one run in so many, and the first few in which f jumps.
_CONFIRM_EVERY, _SUSPECTS = 64, 16


@dataclass(frozen=True)
class Elements:
    """`count` integrals of one function. The `extreme` ones have a least or greatest input."""

    count: int
    problem_of: Callable[[int], Problem]
    arguments: Arguments
    extreme: Container[int]


@dataclass(slots=True, eq=False)
class _Run:
    """One element's run. It has an `integrand` once f has to be called for it alone."""

    element: int
    exchange: Exchange
    integrand: Integrand | None = None


class _GroupNotice(Notice):
    """Counts the values of all the elements."""

    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__()
        self._outcomes = outcomes

    def counts(self, exchange: Exchange) -> tuple[int, int]:
        nfev, (own, left) = self._outcomes.nfev, super().counts(exchange)
        done = nfev[self._outcomes.status != Status.STOPPED]
        each = done.mean() if done.size else own + left
        return int(done.sum()) + own, int(float(f"{each * (nfev.size - done.size):.2g}"))


def drive_many(elements: Elements, calling: Calling, outcomes: Outcomes) -> None:
    """Fill in the outcomes. After an exception, they hold the results so far."""
    notice = notice_for(elements.problem_of(0), calling) and _GroupNotice(outcomes)
    with (
        open_workers(calling.caller, calling.workers) as workers,
        new_bar(total=elements.count, unit=" integrals")
        if calling.progress
        else nullcontext() as bar,
    ):

        def show() -> None:
            if bar is not None:
                bar.update(outcomes.finished - bar.n)

        driver = _Driver(elements, calling, outcomes, workers, notice, show)
        try:
            with driver.overflow.watching():
                if calling.vectorized is not False:
                    with suppress(ArrayMismatchError):
                        return driver.together()
                    outcomes.clear()
                driver.apart()
        except BaseException:
            for run in driver.runs:
                with suppress(Exception), np.errstate(all="ignore"):
                    outcomes.record(run.element, run.exchange)
            raise


@dataclass
class _Driver:
    """`runs` are those under way, the oldest first."""

    elements: Elements
    calling: Calling
    outcomes: Outcomes
    workers: Workers | None
    notice: Notice | None
    show: Callable[[], None]
    overflow: OverflowFlag = field(default_factory=OverflowFlag)
    runs: list[_Run] = field(default_factory=list)
    suspects: int = 0

    def apart(self) -> None:
        """Take one run after another, as a loop over `quad` would."""
        for element in range(self.elements.count):

            def job(calling: Calling, element: int = element) -> None:
                self.runs = [run := self._new_run(element)]
                integrand = self._integrand(run, calling.vectorized)
                try:
                    feed_and_confirm(run.exchange, integrand, None, self.notice)
                except (IntegrandError, NotMonotoneError) as error:
                    self._raise_unless_refusal(run, error)
                self._record(run)

            by_scalars_if_need_be(job, self.calling)

    def together(self) -> None:
        """Join the runs' requests. Raise ArrayMismatchError if f cannot be called in that way."""
        calling, failures = self.calling, 0
        on_trust = calling.vectorized is None or self.elements.arguments.may_wrap
        joiner = Joiner(
            calling.caller, self.elements.arguments, self.workers, calling.max_batch, on_trust
        )
        waiting = iter(range(self.elements.count))
        while self._admit(waiting, joiner):
            served = self._served()
            if self.notice:
                self.notice.check(served[0].exchange, takes_arrays=True)
            requests = [run.exchange.request for run in served if run.exchange.request]
            shares = joiner.answer(np.array([run.element for run in served]), requests)
            failures += shares is None
            if calling.vectorized is None and failures >= _MOST_FAILURES and not joiner.successes:
                raise ArrayMismatchError
            for number, run in enumerate(served):
                self._advance(run, shares[number] if shares else None, joiner)
        if joiner.discrepancy > ROUNDING_ULPS * EPS and not (
            joiner.discrepancy < NOISE_SHARE and self.outcomes.charge(2 * joiner.discrepancy)
        ):
            raise ArrayMismatchError

    def _admit(self, waiting: Iterator[int], joiner: Joiner) -> bool:
        """Start new runs once half of the group has ended. Say whether any is under way."""
        while len(self.runs) <= _GROUP // 2:
            if not (new := list(islice(waiting, _GROUP - len(self.runs)))):
                break
            for element in new:
                self.runs.append(run := self._new_run(element))
                run.exchange.start()
                if not run.exchange.request:
                    self._finish(run, joiner)
            run.exchange.ledger.problem.measure.forget()  # what it has kept would only grow
        return bool(self.runs)

    def _served(self) -> list[_Run]:
        held = 0
        for count, run in enumerate(self.runs, 1):
            assert run.exchange.request is not None
            if (held := held + run.exchange.ledger.nfev + run.exchange.request.size) > _VALUES_HELD:
                return self.runs[:count]
        return self.runs.copy()

    def _advance(self, run: _Run, share: Share | None, joiner: Joiner) -> None:
        """Give a run its share. If the joined call failed, ask f for this run alone."""
        exchange = run.exchange
        try:
            if share is None:
                feed_once(exchange, self._integrand(run, self.calling.vectorized, as_arrays=True))
            elif share.plain and isinstance(exchange.request, Look):
                exchange.deliver(share.y.tolist())
            else:
                exchange.receive(slice(None), share.y, share.ulp, share.overflowed)
                exchange.advance()
        except (IntegrandError, NotMonotoneError) as error:
            if joiner.on_trust and error is exchange.refusal:
                confirm_witnesses(self._integrand(run, None), error)
            self._raise_unless_refusal(run, error)
            self._record(run)
        else:
            if exchange.ledger.store.disputed and joiner.on_trust:
                confirm_disputed(self._integrand(run, None), exchange.ledger.store)
            if not exchange.request:
                self._finish(run, joiner)

    def _finish(self, run: _Run, joiner: Joiner) -> None:
        """Record a run that has ended. Scalar calls confirm the values of some."""
        answer, element = run.exchange.answer(), run.element
        jumps = answer.guarantee == "deterministic" or answer.errors.disorder > 0
        self.suspects += jumps
        if joiner.on_trust and (
            element % _CONFIRM_EVERY == 0
            or element in self.elements.extreme
            or self.elements.arguments.may_wrap
            or (jumps and self.suspects <= _SUSPECTS)
        ):
            seen = seen_discrepancy(self._integrand(run, None), run.exchange)
            if seen > ROUNDING_ULPS * run.exchange.ledger.ulp:
                joiner.discrepancy = max(joiner.discrepancy, seen)
            if not joiner.discrepancy < NOISE_SHARE:
                raise ArrayMismatchError
        self._record(run)

    def _record(self, run: _Run) -> None:
        self.outcomes.record(run.element, run.exchange)
        self.runs.remove(run)
        self.show()

    def _raise_unless_refusal(self, run: _Run, error: IntegrandError | NotMonotoneError) -> None:
        """Let an element's own refusal end only that element. What f raises ends them all."""
        if error is not run.exchange.refusal:
            raise error
        calling = self.calling._replace(caller=self._caller(run.element))
        if own := own_exception(error, run.exchange, calling):
            raise own from error

    def _new_run(self, element: int) -> _Run:
        ledger = Ledger(self.elements.problem_of(element))
        return _Run(element, Exchange(ledger, plan(ledger)))

    def _caller(self, element: int, as_arrays: bool = False) -> Caller:
        arguments = self.elements.arguments
        # An f that is said to take arrays may take nothing else, unless they have misled.
        if self.calling.vectorized and as_arrays:
            return Caller(self.calling.caller.f, arguments.of_many(np.array([element])))
        return Caller(self.calling.caller.f, arguments.of_one(element))

    def _integrand(self, run: _Run, vectorized: bool | None, as_arrays: bool = False) -> Integrand:
        if run.integrand is None:
            caller = self._caller(run.element, as_arrays)
            run.integrand = Integrand(caller, vectorized, self.calling.max_batch, self.overflow)
            run.integrand.workers = self.workers
        return run.integrand
