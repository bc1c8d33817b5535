"""How much error more values may leave. This steers, and proves nothing."""

import math

from .domain import Beyond
from .problem import Problem

# Where the aim is out of reach, work stops when it has this share of the fixed part left.
_OF_FIXED = 1 / 16
# Where no success is possible, a fair bracket is still cheap. A message quotes it up to a level.
_FAIR, _QUOTED = 1 / 64, 1 / 1024


def room_for(
    problem: Problem, beyond: Beyond, value: float, magnitude: float, fixed: float
) -> float:
    """Return the error that refining may leave, beside a `fixed` part that it cannot touch.

    `value` is about the integral over the boxes, and `magnitude` about that of abs(f).
    """
    fixed += beyond.lp_error if problem.p else beyond.uncertified
    if fixed == math.inf:
        return magnitude * (_QUOTED if beyond.level else _FAIR)
    if not (problem.eps or problem.rtol):
        return 0.0
    integral = value + beyond.estimate
    spare = problem.target(integral) - fixed
    if spare <= 0:
        return _OF_FIXED * fixed
    aim = problem.aim(integral, magnitude + abs(beyond.estimate))
    return max(aim - fixed, min(_OF_FIXED * fixed, spare))
