"""A call of `quad` from inside the integrand of another run.

The outer run asks about points that no user would, and takes any noise for a feature of f. So the
inner one locates the jumps of a staircase more finely, and treats an overflow as NumPy does there.
"""

from typing import Any

import numpy as np

from .._calling.watch import Watch, outer_watch
from .._core.messages.statuses import OVERFLOWS
from .._core.numerics.floats import VAST
from .._core.records.result import Result
from .._engine.driver import reported


def outer_run() -> Watch | None:
    """Return the watch of the run whose f has made this call, if any, and tell it so."""
    if watch := outer_watch():
        watch.nested = True
    return watch


def report_unless_excused(
    result: Result, values: Any, errors: Any, eps: float, rtol: float
) -> None:
    """Warn if a run failed, unless it is inside another run that can deal with the failure.

    An overflow is reported to the outer run, as NumPy would report one. A failure at a point that
    the outer run asked about only out of caution does not affect its result.
    """
    outer = outer_run()
    if outer and (result.message == OVERFLOWS or max(result.lower, -result.upper) > VAST):
        outer.overflowed = True
        if ((errors <= np.maximum(eps, rtol * np.abs(values))) | np.isinf(values)).all():
            return
    if not (outer and outer.caution):
        reported(result)
