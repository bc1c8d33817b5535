"""What `quad_vec` reports of a run: SciPy's fields and statuses, with messages of our own."""

from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.result import Status
from .run import Run

# For each way to end: SciPy's status, and the cause with its remedy.
_ENDINGS = {
    Status.CONVERGED: (0, "Target precision reached."),
    Status.STOPPED: (1, "The run was interrupted."),
    Status.BUDGET: (1, "Raise limit or max_nfev, whichever was reached, or loosen the tolerance."),
    Status.NOT_MONOTONE: (
        1,
        'Its waves seem never to end. Integrate it by quad, with weight="cos" or "sin".',
    ),
    Status.ALL_ZERO: (
        1,
        "f was zero at every point, so a narrow bump may have been missed. Give its place in "
        "points=, or narrow the limits. If f is truly zero, pass probes=0.",
    ),
    Status.RESOLUTION: (
        2,
        "Rounding or noise in f keeps it from shrinking. Loosen the tolerance; if the integral may "
        "be zero, pass an absolute one as epsabs=.",
    ),
    Status.TAIL: (
        2,
        "It converges slowly at an end, or not at all, or f overflows there. Rewrite f, or loosen "
        "the tolerance if the error is finite.",
    ),
    Status.DIVERGENT: (3, "It appears to diverge. Check f and the limits."),
    Status.NOT_FINITE: (3, "It is NaN or infinite inside the range. Restrict the limits."),
}
_NO_VALUE = (
    3,
    "which leaves every component without a value there. Restrict the limits, or rewrite f. "
    "NumPy's functions return inf where those of math raise.",
)


class Info(NamedTuple):
    """How a run went. The last three fields have a row for each interval."""

    success: bool
    status: int
    message: str
    neval: int
    intervals: Floats
    integrals: np.ndarray
    errors: Floats


class Report(NamedTuple):
    """What a call returns with `full_output`, and an exception as its `partial_result`."""

    integral: Any
    error: float
    info: Info


def report_of(run: Run) -> Report:
    """Return the report. Where the run has no figures by panels, the range is one interval."""
    table, sums, sign = run.table, run.sums, -1 if run.problem.reversed else 1
    code, message = _ENDINGS[run.status]
    if table.failure and run.error == np.inf and run.status is not Status.STOPPED:
        code, message = _NO_VALUE[0], f"{table.failure}, {_NO_VALUE[1]}"
    elif run.culprit is not None and table.size > 1:
        index = ", ".join(map(str, np.unravel_index(run.culprit, table.shape)))
        message = f"The worst component is [{index}]. {message}"
    if code:
        miss = f"The error of quad_vec is {run.error:.3g} after {table.nfev} evaluations"
        message = f"{miss}, and the tolerance {run.target:.3g}. {message}"
    rows = [(*limits, own, run.norm(errors)) for *limits, own, errors in sums.by_panels]
    rows = rows or [(run.problem.lo, run.problem.hi, sums.integrals, run.error)]
    lo, hi, integrals, errors = map(np.array, zip(*rows, strict=True))
    intervals = np.column_stack([lo, hi][::sign])
    integrals = (sign * integrals).reshape(lo.size, *table.shape)
    info = Info(not code, code, message, table.nfev, intervals, integrals, errors)
    return Report((sign * sums.integrals + 0.0).reshape(table.shape)[()], run.error, info)
