"""What `quad_vec` reports of a run: SciPy's fields and statuses, with messages of our own."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.result import Status
from .applying import on_panels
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
    Status.TAIL: (2, "It converges slowly at an end, or not at all. Loosen the tolerance."),
    Status.DIVERGENT: (3, "It appears to diverge. Check f and the limits."),
    Status.NOT_FINITE: (3, "f is NaN or infinite inside the range. Restrict the limits."),
}


@dataclass(frozen=True)
class Info:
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


def report_of(run: Run, by_intervals: bool) -> Report:
    """Return the report. To give it `by_intervals` takes another pass over the table."""
    table, sign, (component, detail) = run.table, -1 if run.problem.reversed else 1, run.blamed
    code, message = _ENDINGS[run.status]
    if code:
        index = ", ".join(map(str, np.unravel_index(component or 0, table.shape or 1)))
        message = (
            f"The error of quad_vec is {run.error:.3g} after {table.nfev} evaluations, and the "
            f"tolerance {run.target:.3g}. "
            + f"Component [{index}] has failed. " * (component is not None and table.size > 1)
            + (detail or message)
        )
    value = (sign * run.integrals + 0.0).reshape(table.shape)
    rows = [(run.problem.lo, run.problem.hi, run.integrals, run.error)]
    if by_intervals and run.panels and not (table.unkept or run.sketch.aside.any()):
        sums = zip(run.panels.lo, run.panels.hi, on_panels(table, run.panels), strict=True)
        rows = [(lo, hi, own, run.norm(errors)) for lo, hi, (own, errors, _) in sums]
    lo, hi, integrals, errors = map(np.array, zip(*rows, strict=True))
    intervals, integrals = (
        np.column_stack([lo, hi][::sign]),
        integrals.reshape(lo.size, *table.shape),
    )
    info = Info(not code, code, message, table.nfev, intervals, sign * integrals, errors)
    return Report(value if table.shape else value.item(), run.error, info)
