"""The adaptive loop: sum the errors, take the largest, subdivide there, and fit the new spans."""

import math
from collections.abc import Sequence
from itertools import accumulate
from operator import mul, sub
from typing import NamedTuple

from .._core.numerics.floats import EPS
from .._core.records.domain import Domain
from .._core.records.ledger import Ledger
from .._core.records.panels import Panel, rate_of
from .._core.records.request import Steps
from .._core.records.room import room_for
from .._survey.covers import cover_of
from .records import Box, Rest
from .review import Fit, review
from .rule import COUNT, cost, interpolate, layout
from .start import first_spans
from .subdivision import subdivide

# `bernstein` takes about this times sum(sqrt(area / error)) values on a smooth f.
COST_OF_DRAWS = 6
# The share of the integral of abs(f) to which a fit goes when all the digits are wanted.
_ALL_DIGITS = 2.0**-46
# A panel's integral is at least this much better than its estimated error.
_CAUTION = 1 / 16
# After its first round, a fit may take this many values, and this share of what drawing would.
_FREE_VALUES, _SHARE_OF_DRAWS = 160, 0.15
# Boxes would also have to find each turning point, at about this cost.
_COST_OF_TURN = 100
# A fit stops after this many rounds that fail to halve its error, if it will do already; and after
# the second number, if all that is left is this small a share of its panels' heights: noise.
_IDLE_ROUNDS, _NOISY_ROUNDS, _NOISE_LIKE = 2, 3, 2.0**-26
# Such rounds also end a fit that has taken this many values, if its error is under this share of
# the integral of abs(f): what is left is too fine for panels, as the steps of a rounded f are.
_STALLED_VALUES, _FAINT = 1024, 2.0**-18
# An error that grows this many times has found something new, and the count starts again.
_NEW_FEATURE = 16
# Where the nodes zigzag, the turns between them are not known, and add twice the boxes' error.
_ZIGZAG = 3
# A turn that so many rounds have failed to resolve is taken for a pole, and left to the survey.
_ROUNDS_AT_A_POLE = 5
# Until there is a bracket, its rounding is taken to be this share of the integral of abs(f).
_ROUNDING = 8 * EPS
# The boxes that have no record take this share of the goal at most.
_FOR_THE_REST = 1 / 4
# Misplaced nodes are corrected if they may cost this share of the goal.
_MISPLACED = 2.0**-12


class _Tally(NamedTuple):
    """The `errors` that refining can shrink, for the panels and then the boxes, and their sum.

    The work goes on to the `goal`, but if the fit `holds` it is good enough already.
    """

    errors: list[float]
    error: float
    room: float
    goal: float
    holds: bool


def fit(
    ledger: Ledger,
    domain: Domain,
    budget: int,
    share: float = 1.0,
    to_be_proved: bool = False,
    panels: Sequence[Panel] = (),
) -> Steps[Fit | None]:
    """Fit until the error is within this `share` of the room, or fitting does not pay.

    A fit that is `to_be_proved` goes on to all the digits, and has exact turning points. It goes on
    from any `panels` that are given. Return None if no fit can begin.
    """
    problem, ceiling = ledger.problem, ledger.nfev + budget
    if not (problem.measure.atomless and domain.pieces and domain.beyond.uncertified < math.inf):
        return None

    # 1. The first panels.
    boxes: list[Box] = []
    rest, resumed, panels = Rest(), bool(panels), list(panels)
    if not resumed:
        spans, rest = first_spans(ledger, domain, _ALL_DIGITS, to_be_proved)
        if cost(spans) > budget:
            return None
        if spans:
            brief = len(spans) == 1 and not to_be_proved
            panels = yield from interpolate(ledger, spans, 0.0, brief)

    latest: Fit | None = None  # the last review, until anything changes
    reviewed_for, narrowing = 0.0, 0
    slack, begun, best, idle, stuck = None, ledger.nfev, math.inf, 0, False
    while True:
        # 2. Sum the errors, and choose the largest.
        tally = _tally(ledger, domain, panels, boxes, rest, slack, share, to_be_proved)
        failed, loose = [], []
        holds, starved = tally.holds or stuck, False
        if not (tally.error <= tally.goal or stuck or resumed or tally.room == math.inf):
            threshold = _threshold(tally.errors, tally.goal / 2)
            failed = [p for p, error in zip(panels, tally.errors) if error >= threshold]
            loose = [
                b for b, error in zip(boxes, tally.errors[len(panels) :]) if error >= threshold
            ]
            if tally.error > _NEW_FEATURE * best:
                best = math.inf
            idle = idle + 1 if tally.error > best / 2 else 0
            best = min(best, tally.error)
            holds = holds or (idle >= _NOISY_ROUNDS and _is_noise(failed, loose))
            starved = ledger.nfev + 2 * COUNT * len(failed) + len(loose) > ceiling
            stalled = idle >= _NOISY_ROUNDS and _is_faint(ledger.nfev - begun, tally.error, panels)
            if (
                starved
                or stalled
                or (
                    idle >= _IDLE_ROUNDS
                    if holds
                    else _does_not_pay(ledger, panels, boxes, tally.room, begun)
                )
            ):
                failed, loose = [], []

        # 3. If there is nothing to do, see whether all the known values agree.
        if not (failed or loose):
            if latest and tally.goal >= reviewed_for / 2:
                return latest._replace(holds=holds, starved=starved and not holds)
            latest, panels, boxes, rest = yield from review(
                ledger, domain, panels, tally.goal, to_be_proved
            )
            slack, reviewed_for, resumed, stuck = latest.bracket.slack, tally.goal, False, False
            if slack == math.inf:  # the boxes overflow
                return latest
            continue

        # 4. Subdivide, and fit the new spans.
        turning = [panel for panel in failed if panel.reversals]
        narrowing = narrowing + 1 if _closes_in_on_a_turn(turning) else 0
        if turning and (not problem.turns or narrowing >= _ROUNDS_AT_A_POLE):
            cover_of(ledger, domain)  # this raises, unless that is only noise
        before, small = (
            ledger.nfev,
            tally.goal / (16 + 4 * (len(tally.errors) - tally.errors.count(0.0))),
        )
        spans, new_boxes = yield from subdivide(ledger, failed, loose, small)
        stuck = ledger.nfev == before and not (failed or spans)
        latest = latest if stuck else None
        if cost(spans) > min(ceiling - ledger.nfev, ledger.remaining):
            ceiling = ledger.nfev
            continue
        panels = [p for p, error in zip(panels, tally.errors) if error < threshold]
        gone = set(loose)
        boxes = [box for box in boxes if box not in gone] + new_boxes
        if spans:
            panels += yield from interpolate(ledger, spans, _MISPLACED * tally.goal)


def _tally(
    ledger: Ledger,
    domain: Domain,
    panels: list[Panel],
    boxes: list[Box],
    rest: Rest,
    slack: float | None,
    share: float,
    all_digits: bool,
) -> _Tally:
    """Sum the parts. `slack` is that of the last bracket, if there has been one."""
    problem, (value, magnitude, _), fixed, errors = ledger.problem, rest, 0.0, []
    for panel in panels:
        value += panel.integral
        magnitude += panel.magnitude
        if not panel.resolved:
            errors.append(panel.box_error * (_ZIGZAG if panel.reversals > 1 else 1))
        elif panel.deviation <= panel.noise:
            errors.append(0.0)
            fixed += 2 * panel.deviation
        else:
            errors.append(2 * panel.deviation)
    for lo, hi, left, right, mass, _, _ in boxes:
        value += (middle := mass * (left / 2 + right / 2))
        magnitude += abs(middle)
        error = mass * abs(right / 2 - left / 2)
        if math.nextafter(lo, hi) == hi:
            fixed, error = fixed + error, 0.0
        errors.append(error)
    error = sum(errors)
    if not (error < math.inf and magnitude < math.inf):
        return _Tally(errors, error, math.inf, 0.0, False)

    if slack is None:
        slack = (_ROUNDING + 2 * ledger.store.ulp) * magnitude
    room = room_for(problem, domain.beyond, value, magnitude, fixed + slack)
    goal, digits = share * room, _ALL_DIGITS * magnitude
    # If the rest has more than its share, the review will make records of its boxes.
    holds = error + min(rest.error, _FOR_THE_REST * (goal or digits)) <= (goal or digits)
    if all_digits or not room:
        errors[: len(panels)] = [_CAUTION * error for error in errors[: len(panels)]]
        error, goal = sum(errors), min(_CAUTION * goal or digits, digits)
    error += min(rest.error, _FOR_THE_REST * goal)
    return _Tally(errors, error, room, goal, holds or error <= goal)


def _threshold(errors: list[float], spare: float) -> float:
    """Return the least error that must go, for the others to sum to no more than is `spare`."""
    ordered = sorted(filter(None, errors))
    totals = accumulate(ordered)
    return next(
        (error for error, total in zip(ordered, totals) if total > spare),
        max(ordered, default=math.inf),
    )


def _closes_in_on_a_turn(turning: list[Panel]) -> bool:
    return 0 < sum(panel.reversals for panel in turning if not panel.resolved) <= 2


def _is_noise(failed: list[Panel], loose: list[Box]) -> bool:
    return not loose and all(panel.deviation < _NOISE_LIKE * panel.height for panel in failed)


def _is_faint(spent: int, error: float, panels: list[Panel]) -> bool:
    return spent > _STALLED_VALUES and error < _FAINT * sum(panel.magnitude for panel in panels)


def _does_not_pay(
    ledger: Ledger, panels: list[Panel], boxes: list[Box], room: float, begun: int
) -> bool:
    """Say whether the fit has cost too much, beside boxes that can reach the tolerance."""
    problem, spent = ledger.problem, ledger.nfev - begun
    if spent <= _FREE_VALUES:
        return False
    reversals = sum(panel.reversals for panel in panels)
    if problem.turns and reversals > 2 * problem.turns + 16:
        return True  # the review will refuse them, unless they are noise
    roots = sum(math.sqrt(2 * box.error) for box in boxes)
    for panel in panels:
        areas = map(mul, map(sub, panel.y[1:], panel.y), layout(rate_of(panel.bend)).steps)
        roots += math.sqrt(panel.mass) * sum(map(math.sqrt, map(abs, areas)))
    draws = COST_OF_DRAWS * roots / math.sqrt(room) if room else math.inf
    allowance = (
        _FREE_VALUES + _SHARE_OF_DRAWS * draws + _COST_OF_TURN * reversals * bool(problem.turns)
    )
    return spent > allowance and draws <= ledger.remaining
