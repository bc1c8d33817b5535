"""How to call f for many elements at once, when nobody has said which arrays it takes.

The scalar call is the truth. So a way that uses arrays must pass a trial on three points, and when
a block has been fitted, scalar calls confirm some of its values.
"""

from concurrent.futures import CancelledError
from enum import IntEnum

import numpy as np

from .._calling.arguments import Arguments, PerPoint
from .._calling.calling import Calling
from .._calling.calls import Outcome, Task
from .._calling.confirming import discrepancy
from .._calling.integrand import TRIAL_POINTS, Integrand
from .._core.numerics.floats import EPS, Floats, Indices, Mask, listed
from .._core.records.request import SKIP
from .._family import Values
from .alone import Resources


class Way(IntEnum):
    """What one call of f gets. The quickest comes first."""

    JOINED = 0  # an array of points, and an array of each argument
    APART = 1  # an array of one element's points, and its plain arguments
    SCALARS = 2


def ways_for(calling: Calling, arguments: Arguments) -> list[Way]:
    """Return the ways that the user allows, in the order in which to try them."""
    arrays = [Way.JOINED, Way.APART] if arguments.own else [Way.JOINED]
    if calling.vectorized:
        return arrays
    if calling.vectorized is False or calling.max_batch == 1:
        return [Way.SCALARS]
    return [*arrays, Way.SCALARS]


class WayFailedError(Exception):
    """f raised, or failed its trial. Another way may work; a run alone will show a real fault."""


class Asker:
    """Gets values for the members of a family, in one way. Use it while its `watch` is watching.

    Arrays are `on_trust` unless the user has vouched for them.
    """

    def __init__(self, arguments: Arguments, way: Way, resources: Resources) -> None:
        self._arguments, self._way, self._resources = arguments, way, resources
        self._integrand = Integrand(
            resources.calling._replace(vectorized=way is not Way.SCALARS), resources.workers
        )
        self.seconds_confirming, self.shifts = 0.0, resources.calling.shifts
        self.watch = self._integrand.overflow
        self._needs_trial = way is not Way.SCALARS and resources.calling.vectorized is None
        self.on_trust = self._needs_trial or (way is Way.JOINED and arguments.may_wrap)

    def __call__(self, members: Indices, x: Floats, may_fail: Mask) -> Values:
        if self._resources.cancelled.value:
            raise CancelledError
        per_point = PerPoint(self._arguments, members, self._way is Way.APART)
        if self._needs_trial:
            self._try(per_point, x, may_fail)
        self._integrand.per_point = per_point
        outcome = _unless_failed(self._integrand.values(x, may_fail))
        y, ulp = np.asarray(outcome.y), outcome.reader.ulp
        errors = y * (ulp * self.shifts.rounding(members)) if self.shifts else None
        return Values(y, errors, ulp, outcome.overflowed)

    def by_scalars(self, members: Indices, x: Floats, y: Floats, typical: Floats) -> float:
        """Return the largest relative difference between some values and scalar calls there."""
        task = Task(x, "scalar", SKIP, per_point=PerPoint(self._arguments, members))
        outcome = _unless_failed(self._resources.calling.caller.evaluate(task, self.watch))
        truths, self.seconds_confirming = (
            listed(self._integrand.read(task, outcome).y),
            outcome.seconds,
        )
        # The rounding of a large logarithm is in the errors already.
        rounding = y * (EPS * self.shifts.rounding(members)) if self.shifts else 0.0
        rows = (~(np.abs(y - truths) <= rounding)).nonzero()[0].tolist()
        return max((discrepancy([y[k]], [truths[k]], typical[k]) for k in rows), default=0.0)

    def _try(self, per_point: PerPoint, x: Floats, may_fail: Mask) -> None:
        eligible = ~may_fail | may_fail.all()
        if per_point.apart:  # scalar code can pass for array code on a single point
            members = np.asarray(per_point.elements)
            eligible &= members == members[eligible.argmax()]
        rows = eligible.nonzero()[0]
        rows = rows[np.linspace(0, rows.size - 1, TRIAL_POINTS).astype(np.intp)]
        rows = rows[: self._resources.calling.max_batch]
        task = Task(x[rows], "trial", SKIP, per_point=per_point.at(rows))
        if not _unless_failed(
            self._resources.calling.caller.evaluate(task, self.watch)
        ).takes_arrays:
            raise WayFailedError
        self._needs_trial = False


def _unless_failed(outcome: Outcome) -> Outcome:
    error = outcome.error
    if isinstance(error, Exception) and not isinstance(error, MemoryError | CancelledError):
        raise WayFailedError
    if error:
        raise error
    return outcome
