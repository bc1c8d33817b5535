"""Telling a random f from one that turns.

Both give values that are out of order, but no number of turning points will help a random f. So
before a run is refused, f is asked again at a point that the refusal cites.
"""

from itertools import cycle, islice

import numpy as np

from .._calling.integrand import Integrand
from .._core.messages.errors import NotMonotoneError, point_at, random_values
from .._core.messages.refusals import NOISE_MARGIN
from .._core.numerics.floats import is_among
from .._core.records.ledger import Ledger

# A value must change by this share of the step that is out of order. A smaller change, as from
# rounding in a sum over threads, cannot be what put the values out of order.
_SHARE_OF_SETBACK = 2.0**-10
# How often f is asked again if its values are whole numbers. Those may be outcomes such as 0 and 1,
# which repeat by chance: a fair coin does so this many times in a row once in 4,096.
_REPEATS_FOR_OUTCOMES = 12


def reword_if_random(error: NotMonotoneError, integrand: Integrand, ledger: Ledger) -> None:
    """Give the error another message, if f does not repeat the values that it cites."""
    problem, x, y = ledger.problem, error.x, error.y
    steps = np.abs(np.diff(y))
    if not (steps > 0).any():
        return
    setback = float(steps[steps > 0].min())
    allowed = max(_SHARE_OF_SETBACK * setback, 2 * problem.noise)
    are_outcomes = bool((y == np.rint(y)).all())
    # The second point comes first, since of three it is the one that stands out. A value from
    # `initial` may differ only because it is that of another f.
    rows = [row for row in (*range(1, y.size), 0) if not is_among(x[row], problem.initial.x)]
    for row in islice(cycle(rows), _REPEATS_FOR_OUTCOMES if are_outcomes else 1):
        outcome = integrand.values(x[row : row + 1])
        if isinstance(outcome.error, Exception):
            return
        if outcome.error:
            raise outcome.error
        first, second = y.item(row), float(outcome.y[0])
        if allowed < (change := abs(second - first)) < np.inf:
            noise = None if are_outcomes else NOISE_MARGIN * max(change, setback)
            error.args = (random_values(point_at(x, row), first, second, noise),)
            return
