"""A call of `quad` from inside the integrand of another run.

The outer run asks about points that no user would, and takes any noise for a feature of f. So the
inner one locates the jumps of a staircase more finely, and treats an overflow as NumPy does there.
"""

from typing import Any

import numpy as np

from .._calling.calls import OverflowFlag
from .._core.messages.statuses import OVERFLOWS
from .._core.numerics.floats import VAST
from .._core.records.result import Result
from .._engine.driver import reported


def outer_run() -> OverflowFlag | None:
    """Return the flag of the run whose f is being evaluated, if there is one, and mark it."""
    flag = np.geterrcall()
    if not isinstance(flag, OverflowFlag):
        return None
    flag.nested = True
    return flag


def report_unless_excused(
    result: Result, values: Any, errors: Any, eps: float, rtol: float
) -> None:
    """Warn of a failure, unless an outer run can take it. An overflow is passed on to that."""
    outer = outer_run()
    if outer and (result.message == OVERFLOWS or max(result.lower, -result.upper) > VAST):
        outer.value = True
        if ((errors <= np.maximum(eps, rtol * np.abs(values))) | np.isinf(values)).all():
            return
    if not (outer and outer.caution):
        reported(result)
