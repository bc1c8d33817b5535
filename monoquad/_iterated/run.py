"""A whole iterated integral: its passes, its budget, those who watch it, and its `Result`."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._calling.calling import Calling
from .._calling.confirming import ArrayMismatchError
from .._calling.integrand import Integrand
from .._calling.watch import in_present_state
from .._calling.workers import open_workers
from .._core.messages.statuses import CANCELS, FALSE_ZEROS, OVERFLOWS, TOLERANCE_MET
from .._core.records import OutOfBudgetError, Result, Status
from .._engine.driver import attach_partial, by_scalars_if_need_be, own_exception
from .._engine.progress import new_bar
from .._proof.disorder import discrepancy_error
from .evaluator import Evaluator
from .iteration import Iteration
from .levels import integrals_along
from .lines import Lines
from .region import Level, Tolerance
from .troubles import UnsettledError

# If the lines cancel each other, their errors may add up to more than the tolerance. A second pass
# then tightens them by what was missed, and by this factor more, since the first errors were
# probably well under their aims.
_MARGIN = 1 / 64
# A second pass multiplies the lines' tolerances by no less than this, which takes any ordinary
# tolerance down to rounding.
_TIGHTEST = 2.0**-40

_ESTIMATED = f"{TOLERANCE_MET} The error is an estimate."
_STOPPED = "The run stopped before its end. The error is an estimate."


class Statement(NamedTuple):
    """An iterated integral. `levels` and their `names` are in the order of f's arguments."""

    levels: list[Level]
    names: list[str]
    tolerance: Tolerance
    max_nfev: int
    noise: float
    probes: int


class _StoppedError(Exception):
    """The callback has asked for the run to end."""


def iterate(statement: Statement, calling: Calling) -> Result:
    """Return the integral. Any exception passes through with the result so far attached."""
    return by_scalars_if_need_be(lambda way: _iterate(statement, way), calling)


def _iterate(statement: Statement, calling: Calling) -> Result:
    bar = new_bar(desc="chebyshev", unit=" values") if calling.progress else None
    with nullcontext() if bar is None else bar, open_workers(calling.caller, calling.workers) as at:
        integrand = Integrand(calling, at)
        evaluator = Evaluator(integrand, statement.tolerance, statement.max_nfev, statement.noise)
        callback = calling.callback and in_present_state(calling.callback)
        run = _Run(statement, calling._replace(callback=callback), evaluator)
        if bar is not None:
            evaluator.on_values = lambda: bar.update(evaluator.nfev - bar.n)
        try:
            with integrand.overflow.watching():
                return run.to_its_end()
        except ArrayMismatchError:
            raise
        except BaseException as error:
            attach_partial(error, lambda: run.result(Status.STOPPED, _STOPPED))
            raise


@dataclass
class _Run:
    """Holds the best `integral` so far, and its `error`."""

    statement: Statement
    calling: Calling
    evaluator: Evaluator
    integral: float = math.nan
    error: float = math.inf

    def to_its_end(self) -> Result:
        try:
            iteration = self._pass(1.0, self._on_tally)
            target = self.statement.tolerance.target(self.integral)
            if target < self.error < math.inf and not iteration.trouble:
                tightening = max(_MARGIN * target / self.error, _TIGHTEST)
                iteration = self._pass(tightening, lambda *_: self._call_back())
        except _StoppedError:
            return self.result(Status.STOPPED, _STOPPED)
        except OutOfBudgetError:
            return self.result(
                Status.BUDGET,
                f"The budget is spent: after {self.evaluator.nfev} evaluations, the next round "
                f"would not fit. The estimated error is {self.error:.3g}. Raise max_nfev, or "
                "loosen the tolerance.",
            )
        except UnsettledError as unsettled:
            trouble, self.error = unsettled.trouble, math.inf
            if trouble.refusal is None:
                return self.result(trouble.status, trouble.describe(self.statement.names))
        else:
            return self._judged(iteration)
        if own := own_exception(trouble.refusal, None, self.calling):
            raise own from trouble.refusal
        raise trouble.refusal

    def result(self, status: Status, message: str) -> Result:
        return Result(
            integral=self.integral,
            certificate=0.0,
            guarantee="estimated",
            risk=math.nan,
            uncertified=self.error,
            lower=-math.inf,
            upper=math.inf,
            nfev=self.evaluator.nfev,
            points=np.empty((0, len(self.statement.levels))),
            values=np.empty(0),
            status=status,
            message=message,
            method="chebyshev",
        )

    def _pass(self, tightening: float, on_tally: Any) -> Iteration:
        levels, tolerance = self.statement.levels, self.statement.tolerance
        probes = self.statement.probes
        iteration = Iteration(levels, self.evaluator, tolerance, probes, tightening, on_tally)
        try:
            integrals, errors = integrals_along(iteration, len(levels) - 1, Lines.outermost())
        except (OutOfBudgetError, UnsettledError, _StoppedError):
            self.evaluator.confirm_all_over()  # such a run has an answer too
            raise
        self.evaluator.confirm_all_over()
        relative = sum(level.scores.accuracy for level in levels if level.scores)
        size = abs(integrals.item())
        self.integral = integrals.item() + 0.0
        self.error = errors.item() + self.evaluator.discrepancy * size
        self.error += discrepancy_error(relative, size)
        return iteration

    def _on_tally(self, integral: float, error: float, aim: float) -> None:
        # An error that looks small enough has not yet been put to the test of the probes.
        self.integral, self.error = float(integral), float(error) if error > aim else math.inf
        self._call_back()

    def _call_back(self) -> None:
        if self.calling.callback:
            try:
                self.calling.callback(self.result(Status.STOPPED, _STOPPED))
            except StopIteration:
                raise _StoppedError from None

    def _judged(self, iteration: Iteration) -> Result:
        evaluator, target = self.evaluator, self.statement.tolerance.target(self.integral)
        if evaluator.least == evaluator.most == 0 and (
            evaluator.overflowed or iteration.is_unbounded
        ):
            self.error = math.inf
            if not iteration.is_unbounded:
                return self.result(Status.TAIL, FALSE_ZEROS)
            return self.result(
                Status.ALL_ZERO,
                f"f was zero at all {evaluator.nfev} points tried, but a range is unbounded, so "
                "the part that matters may have been missed. Pass finite limits around it, or "
                "shift the variables so that it lies near 0.",
            )
        if self.error <= target:
            return self.result(Status.CONVERGED, _ESTIMATED)
        miss = f"The estimated error {self.error:.3g} is above the tolerance {target:.3g}."
        if trouble := iteration.trouble:
            status = Status.RESOLUTION if trouble.refusal else trouble.status
            return self.result(status, f"{miss} {trouble.describe(self.statement.names)}")
        if not math.isfinite(self.integral):
            return self.result(Status.RESOLUTION, OVERFLOWS)
        if abs(self.integral) <= self.error and not self.statement.tolerance.eps:
            return self.result(Status.RESOLUTION, CANCELS)
        return self.result(
            Status.RESOLUTION,
            f"{miss} Rounding or noise in f keeps it from shrinking. Loosen the tolerance, or "
            "shift and rescale the problem.",
        )
