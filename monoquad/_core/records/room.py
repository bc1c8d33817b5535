"""How much error more values may leave. This steers, and proves nothing."""

import math

from .domain import Beyond
from .problem import Problem

# Refining may always leave this share of the fixed error, unless that would miss a target which is
# in reach. To go further would hardly change the total.
_OF_FIXED = 1 / 16
# If the fixed error is infinite, no run can succeed. The boxes are still refined to this share of
# the integral of abs(f), which is cheap and gives a useful bracket.
_FAIR = 1 / 64
# If the fixed error is infinite because f levels off at a constant, the boxes are refined to this
# share of the integral of abs(f). It is finer than `_FAIR` because the message then quotes the
# integral up to that point.
_QUOTED = 1 / 1024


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
