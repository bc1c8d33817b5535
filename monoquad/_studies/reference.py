"""The value that a study measures its errors from, if the user gives none."""

import math

import numpy as np

from .._core.records import Ledger, Status
from .estimators import Subject, Trials, estimator_for, spawned
from .statistics import ROUNDING
from .summary import Reference

# The reference is refined until it is this many times tighter than any error that is measured from
# it. The errors are then right to two digits.
_WANTED_MARGIN = 100
# A sampled reference is the mean of this many estimates, which is enough to show their spread.
_SCRAMBLES = 16
# Its error is this many standard errors. Student's t exceeds that about once in a thousand times.
_STANDARD_ERRORS = 4


def integrated(
    subject: Subject, trials: dict[str, list[Trials]], rng: np.random.Generator
) -> Reference:
    """Integrate ever more tightly, since the errors to be measured depend on the answer."""
    spreads = [each.estimates.std() for per_budget in trials.values() for each in per_budget]
    least = min((spread for spread in spreads if spread > ROUNDING * subject.magnitude), default=0)
    eps, rtol = (least / (2 * _WANTED_MARGIN), 0.0) if least else (1e-6 * subject.magnitude, 1e-6)
    # A bump that the run would miss by itself is refused if one of the estimators has landed on it.
    problem = subject.problem._replace(initial=subject.extremes)
    while True:
        ledger = Ledger(problem._replace(eps=eps, rtol=rtol, rng=rng.spawn(1)[0]))
        result = subject.finish(ledger, subject.plan(ledger)).result()
        if result.status is Status.DIVERGENT:
            raise ValueError(f"There is no reference to measure errors from. {result.message}")
        reference = Reference(result.integral, result.error, subject.magnitude)
        wanted = reference.smallest_error(trials) / _WANTED_MARGIN
        if result.error <= max(wanted, 1e-14 * abs(result.integral)) or not result.success:
            return reference
        eps, rtol = wanted / 2, 1e-14


def sampled(
    subject: Subject, trials: dict[str, list[Trials]], rng: np.random.Generator
) -> Reference:
    """Estimate the integral of any f from Sobol' points, ever more of them."""
    # With fewer points than a method has had in all, it could miss a bump that the method saw.
    seen = max(int(np.nansum(each.nfev)) for per_budget in trials.values() for each in per_budget)
    most = max(subject.problem.max_nfev // _SCRAMBLES, 2)
    count, sobol = min(seen, most), estimator_for("rqmc", subject)
    subject.extremes = subject.problem.initial  # from here on, those of the Sobol' points alone
    while True:
        estimates = subject.repeat(sobol, count, spawned(rng, _SCRAMBLES)).estimates
        error = _STANDARD_ERRORS * float(estimates.std(ddof=1)) / math.sqrt(_SCRAMBLES)
        if not np.ptp(subject.extremes.y):  # equal values say nothing of what lies between them
            error = math.inf
        reference = Reference(float(estimates.mean()), error, subject.magnitude)
        if error < reference.smallest_error(trials) / _WANTED_MARGIN or count == most:
            return reference
        count = min(4 * count, most)
