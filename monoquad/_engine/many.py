"""Advancing many ordinary runs in step, so that their requests can share one call of f."""

import math
from collections.abc import Callable, Container, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, chain, groupby, islice, pairwise
from typing import Any

import numpy as np

from .._calling.arguments import Arguments
from .._calling.calling import Calling
from .._calling.calls import TRIAL_AGREEMENT, Caller, Outcome, OverflowFlag
from .._calling.confirming import ROUNDING_ULPS, ArrayMismatchError
from .._calling.integrand import ALL_ROWS, Integrand
from .._calling.workers import Workers, open_workers
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import EPS, Floats
from .._core.records.ledger import Ledger
from .._core.records.problem import NOISE_SHARE, Problem
from .._core.records.request import MARK, SKIP, Request
from .._core.records.result import Status
from .arrays import charge_discrepancy, confirm_disputed, confirm_witnesses, seen_discrepancy
from .driver import by_scalars_if_need_be, feed_and_confirm, feed_once, own_exception
from .exchange import Exchange
from .notice import Notice, notice_for
from .outcomes import Outcomes
from .plan import plan
from .progress import new_bar

# This many runs are under way at once. Memory is bounded, since the later ones wait while the
# earlier ones hold the second number of values.
_GROUP, _VALUES_HELD = 128, 2**18
# So many joined calls are compared with scalar calls. If as many fail before one works, f does not
# take arrays of its arguments.
_TRIALS = 3
# To find whose overflow it was, a call is repeated in this many parts.
_PARTS = 16
# Runs are charged this many times the noise that arrays have shown, so that few must start again.
_HEADROOM = 4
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

    @property
    def request(self) -> Request:
        assert self.exchange.request is not None
        return self.exchange.request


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
                driver.run()
        except BaseException:
            for run in driver.runs:
                with suppress(Exception), np.errstate(all="ignore"):
                    outcomes.record(run.element, run.exchange)
            raise


class _MoreNoiseError(Exception):
    """Arrays differ from scalars by more than the runs that have ended were charged for."""


@dataclass
class _Driver:
    """`runs` are those under way, the oldest first.

    Where arrays are `on_trust`, each run is charged for a relative `noise` in their values.
    """

    elements: Elements
    calling: Calling
    outcomes: Outcomes
    workers: Workers | None
    notice: Notice | None
    show: Callable[[], None]
    overflow: OverflowFlag = field(default_factory=OverflowFlag)
    runs: list[_Run] = field(default_factory=list)
    noise: float = 0.0
    suspects: int = 0
    joined_calls: int = 0

    def __post_init__(self) -> None:
        arguments, on_arrays = self.elements.arguments, self.calling._replace(vectorized=True)
        self.on_trust = self.calling.vectorized is None or arguments.may_wrap
        self._joined = Integrand(on_arrays, self.workers, self.overflow, arguments.of_many)

    def run(self) -> None:
        """Take the runs together if f allows that, and else apart."""
        with suppress(ArrayMismatchError):
            while self.calling.vectorized is not False:
                with suppress(_MoreNoiseError):
                    return self._together()
        self.outcomes.clear()
        for element in range(self.elements.count):
            by_scalars_if_need_be(partial(self._alone, element), self.calling)

    def _alone(self, element: int, calling: Calling) -> None:
        """Take one run to its end, as `quad` would."""
        self.runs = [run := self._new_run(element)]
        integrand = self._integrand(self.elements.arguments.of_one(element), calling.vectorized)
        try:
            feed_and_confirm(run.exchange, integrand, None, self.notice)
        except (IntegrandError, NotMonotoneError) as error:
            self._raise_unless_refusal(run, error)
        self._record(run)

    def _together(self) -> None:
        """Join the runs' requests. Raise ArrayMismatchError if f cannot be called in that way."""
        self.outcomes.clear()
        self.runs, waiting, failures = [], iter(range(self.elements.count)), 0
        while self._admit(waiting):
            served = self._served()
            if self.notice:
                self.notice.check(served[0].exchange, self._joined)
            shares = self._shares(served)
            failures += shares is None
            if failures >= _TRIALS and not (self.joined_calls or self.calling.vectorized):
                raise ArrayMismatchError
            for number, run in enumerate(served):
                self._advance(run, shares[number] if shares else None)

    def _admit(self, waiting: Iterator[int]) -> bool:
        """Start new runs once half of the group has ended. Say whether any is under way."""
        while len(self.runs) <= _GROUP // 2:
            if not (new := list(islice(waiting, _GROUP - len(self.runs)))):
                break
            for element in new:
                self.runs.append(run := self._new_run(element))
                run.exchange.start()
                if not run.exchange.request:
                    self._finish(run)
            run.exchange.ledger.problem.measure.forget()  # what it has kept would only grow
        return bool(self.runs)

    def _served(self) -> list[_Run]:
        held = 0
        for count, run in enumerate(self.runs, 1):
            if (held := held + run.exchange.ledger.nfev + len(run.request.points)) > _VALUES_HELD:
                return self.runs[:count]
        return self.runs.copy()

    def _shares(self, runs: list[_Run]) -> list[Outcome] | None:
        """Answer the requests of some runs by one call of f. Return None if that fails."""
        counts = [len(run.request.points) for run in runs]
        elements = np.repeat([run.element for run in runs], counts)
        points = np.column_stack([_joined([run.request for run in runs]), elements])
        if len(points) == 1 and not self.calling.vectorized:
            return None  # scalar code would pass for array code
        whole = self._joined.values(points)
        if isinstance(whole.error, Exception) and not isinstance(whole.error, MemoryError):
            return None
        if whole.error:
            raise whole.error
        self.joined_calls += 1
        if self.on_trust and self.joined_calls <= _TRIALS:
            self._try(points, np.asarray(whole.y))
        # NumPy's flag belongs to a whole call, and one element's overflow is not another's.
        if whole.overflowed and len(runs) > 1 and any(_heeds_overflow(run.request) for run in runs):
            size = math.ceil(len(runs) / _PARTS)
            parts = [
                self._shares(runs[start : start + size]) for start in range(0, len(runs), size)
            ]
            return None if None in parts else [share for part in parts for share in part or ()]
        return [
            Outcome(whole.y[start:stop], whole.reader, overflowed=whole.overflowed)
            for start, stop in pairwise([0, *accumulate(counts)])
        ]

    def _try(self, points: Floats, y: Floats) -> None:
        """Compare a joined call with scalar calls, at its ends and its middle."""
        for row in sorted({0, y.size // 2, y.size - 1}):
            alone, rows = self._for_scalars(int(points[row, 1])), slice(row, row + 1)
            if (seen := alone.compared(points[rows, 0], y[rows])) > TRIAL_AGREEMENT:
                raise ArrayMismatchError
            self._allow_for(seen, EPS)

    def _advance(self, run: _Run, share: Outcome | None) -> None:
        """Give a run its share. If the joined call failed, ask f for this run alone."""
        exchange = run.exchange
        try:
            if share is None:
                feed_once(exchange, self._own_integrand(run))
            else:
                exchange.receive(ALL_ROWS, share.y, share.reader.ulp, share.overflowed)
        except (IntegrandError, NotMonotoneError) as error:
            if self.on_trust and error is exchange.refusal:
                confirm_witnesses(self._for_scalars(run.element), error)
            self._raise_unless_refusal(run, error)
            self._record(run)
        else:
            if exchange.ledger.store.disputed and self.on_trust:
                confirm_disputed(self._for_scalars(run.element), exchange.ledger.store)
            if not exchange.request:
                self._finish(run)

    def _finish(self, run: _Run) -> None:
        """Record a run that has ended. Scalar calls confirm the values of some."""
        answer, element = run.exchange.answer(), run.element
        jumps = answer.guarantee == "deterministic" or answer.errors.disorder > 0
        self.suspects += jumps
        if self.on_trust and (
            element % _CONFIRM_EVERY == 0
            or element in self.elements.extreme
            or self.elements.arguments.may_wrap
            or (jumps and self.suspects <= _SUSPECTS)
        ):
            seen = seen_discrepancy(self._for_scalars(element), run.exchange)
            self._allow_for(seen, run.exchange.ledger.ulp)
        charge_discrepancy(run.exchange, self.noise)
        self._record(run)

    def _allow_for(self, seen: float, ulp: float) -> None:
        """Raise the noise to a relative difference that was seen between arrays and scalars."""
        if not seen < NOISE_SHARE:
            raise ArrayMismatchError
        if seen > max(self.noise, ROUNDING_ULPS * ulp):
            self.noise = _HEADROOM * seen
            if self.outcomes.finished:
                raise _MoreNoiseError

    def _record(self, run: _Run) -> None:
        self.outcomes.record(run.element, run.exchange)
        self.runs.remove(run)
        self.show()

    def _raise_unless_refusal(self, run: _Run, error: IntegrandError | NotMonotoneError) -> None:
        """Let an element's own refusal end only that element. What f raises ends them all."""
        if error is not run.exchange.refusal:
            raise error
        caller = Caller(self.calling.caller.f, self.elements.arguments.of_one(run.element))
        if own := own_exception(error, run.exchange, self.calling._replace(caller=caller)):
            raise own from error

    def _new_run(self, element: int) -> _Run:
        ledger = Ledger(self.elements.problem_of(element))
        return _Run(element, Exchange(ledger, plan(ledger)))

    def _integrand(self, args: tuple[Any, ...], vectorized: bool | None) -> Integrand:
        calling = self.calling._replace(
            caller=Caller(self.calling.caller.f, args), vectorized=vectorized
        )
        return Integrand(calling, self.workers, self.overflow)

    def _for_scalars(self, element: int) -> Integrand:
        return self._integrand(self.elements.arguments.of_one(element), False)

    def _own_integrand(self, run: _Run) -> Integrand:
        if run.integrand is None:
            arguments, vectorized = self.elements.arguments, self.calling.vectorized
            # An f that is said to take arrays may take nothing else.
            own = (
                arguments.of_many(np.array([run.element]))
                if vectorized
                else arguments.of_one(run.element)
            )
            run.integrand = self._integrand(own, vectorized)
        return run.integrand


def _joined(requests: list[Request]) -> Floats:
    parts: list[Any] = []
    for are_lists, run in groupby(requests, lambda request: isinstance(request.points, list)):
        points = [request.points for request in run]
        # One array for all of the lists is much quicker than one for each.
        parts += [list(chain.from_iterable(points))] if are_lists else points
    return np.concatenate(parts)


def _heeds_overflow(request: Request) -> bool:
    """Say whether a false flag would change a run. The search of flats comes too late for that."""
    return request.on_failure is MARK or (request.on_failure is SKIP and request.brief)
