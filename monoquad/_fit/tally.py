"""Summing the errors of a fit, and choosing the largest. This steers, and proves nothing."""

import math
from itertools import accumulate
from typing import NamedTuple

from .._core.numerics.floats import EPS
from .._core.records import Domain, Ledger, Panel, room_for
from .records import Box, Tiling

# The share of the integral of abs(f) to which a fit goes when all the digits are wanted.
ALL_DIGITS = 2.0**-46
# A fit that is to be proved may take this share of the room for its own error. A tighter fit is
# cheap beside the draws.
_SHARE_IF_PROVED = 1 / 12
# A fit that goes to all the digits counts only this share of each panel's estimated error. The
# estimate bounds the distance from f, and the integral is better by at least this factor. Otherwise
# the fit would go on subdividing where f has only rounding noise.
_CAUTION = 1 / 16
# An unresolved panel whose values turn more than once counts this many times the error of its
# boxes. f may turn between the nodes too, where those boxes do not hold it.
_ZIGZAG = 3
# Until there is a bracket, its rounding is taken to be this share of the integral of abs(f).
_ROUNDING = 12 * EPS


class Tally(NamedTuple):
    """The `errors` of a tiling that refining can shrink, panels first, and their sum.

    The work goes on to the `goal`, but if the fit `holds` it is good enough already. `slack` is the
    error from rounding and noise that was set aside in finding the `room`.
    """

    tiling: Tiling
    errors: list[float]
    error: float
    room: float
    goal: float
    holds: bool
    slack: float = 0.0

    def largest(self) -> tuple[list[Panel], list[Box], Tiling]:
        """Return the panels and the boxes to subdivide, and a tiling of those to keep.

        The smallest errors are kept, as long as they sum to no more than half the goal.
        """
        ordered = sorted(filter(None, self.errors))
        too_much = (e for e, total in zip(ordered, accumulate(ordered)) if total > self.goal / 2)
        least = next(too_much, max(ordered, default=math.inf))
        panels, boxes, rest = self.tiling
        of_panels, of_boxes = self.errors[: len(panels)], self.errors[len(panels) :]
        kept = Tiling(
            [panel for panel, error in zip(panels, of_panels) if error < least],
            [box for box, error in zip(boxes, of_boxes) if error < least],
            rest,
        )
        failed = [panel for panel, error in zip(panels, of_panels) if error >= least]
        return failed, [box for box, error in zip(boxes, of_boxes) if error >= least], kept

    @property
    def small(self) -> float:
        """The area under which a part gets no panel. It is less the more errors share the goal."""
        return self.goal / (16 + 4 * (len(self.errors) - self.errors.count(0.0)))


def tally_of(
    ledger: Ledger, domain: Domain, tiling: Tiling, to_be_proved: bool, slack: float | None
) -> Tally:
    """Sum the parts. `slack` is that of the last bracket, if there has been one."""
    value, magnitude, fixed, errors = _sums(tiling)
    error = sum(errors)
    if not (error < math.inf and magnitude < math.inf):
        return Tally(tiling, errors, error, room=math.inf, goal=0.0, holds=False)
    if slack is None:
        slack = (_ROUNDING + 2 * ledger.store.ulp) * magnitude
    room = room_for(ledger.problem, domain.beyond, value, magnitude, fixed + slack)
    goal = _SHARE_IF_PROVED * room if to_be_proved else room
    digits, count = ALL_DIGITS * magnitude, len(tiling.panels)
    holds = error <= (goal or digits)
    if to_be_proved or not room:
        errors[:count] = [_CAUTION * error for error in errors[:count]]
        error, goal = sum(errors), min(_CAUTION * goal or digits, digits)
    return Tally(tiling, errors, error, room, goal, holds or error <= goal, slack)


def _sums(tiling: Tiling) -> tuple[float, float, float, list[float]]:
    """Return the integrals of f and abs(f), the error that is fixed, and those that are not."""
    value, magnitude, fixed, errors = tiling.rest.integral, tiling.rest.magnitude, 0.0, []
    for panel in tiling.panels:
        value += panel.integral
        magnitude += panel.magnitude
        if not panel.resolved:
            errors.append(panel.box_error * (_ZIGZAG if panel.reversals > 1 else 1))
        elif panel.deviation <= panel.noise:
            errors.append(0.0)
            fixed += 2 * panel.deviation
        else:
            errors.append(2 * panel.deviation)
    for box in tiling.boxes:
        value += (middle := box.mass * (box.left / 2 + box.right / 2))
        magnitude += abs(middle)
        error = box.error
        if math.nextafter(box.lo, box.hi) == box.hi:
            fixed, error = fixed + error, 0.0
        errors.append(error)
    return value, magnitude, fixed, errors
