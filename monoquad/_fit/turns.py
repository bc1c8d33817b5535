"""Reading the turning points from a finished fit, each no more finely than the tolerance needs.

1. Find where the known values turn.
2. Where that is on panels, the turning point is the root of the polynomial's slope: one value.
3. A jump that the fit has already chased needs none, and nor does a small turn among many.
4. Climb any other, since it may be the foot of a peak, until it levels off and is small.

If one will not level off, or only exact places will do, the survey must take over.
"""

import math
from bisect import bisect_left
from operator import attrgetter

import numpy as np

from .._core.numerics.floats import Indices, Mask
from .._core.records.domain import Domain, Turns
from .._core.records.ledger import Ledger
from .._core.records.measure import BaseMeasure
from .._core.records.monotone import ContradictionError
from .._core.records.panels import DERIVATIVE, Panel, rate_of
from .._core.records.request import Steps
from .._survey.turns.extrema import WAVE_TURNS, Extrema, find_extrema, locate

# The heights of neighbouring turns in a wave differ by under this factor.
_WAVE_RATIO = 64
# A jump is this many times larger than the steps beside it.
_JUMP_RATIO = 16
# The secant method gains the digits of a root, in t, within this many steps.
_SECANT_STEPS, _ROOT_PRECISION = 24, 1e-11
# Each turn that is not read from a panel may leave this share of the goal, over their number.
_SHARE_OF_GOAL = 1 / 8
# A climb that closes in on a turn ends among this many doubles.
_ADJACENT = 8


def read_turns(
    ledger: Ledger, domain: Domain, panels: list[Panel], seen: ContradictionError, goal: float
) -> Steps[tuple[Domain, float]]:
    """Return the domain with the turning points, and what their rough places add to the error.

    The `panels` are resolved, and in order. With a `goal` of 0 no place may be rough. What cannot
    be read is left as the contradiction that was `seen`.
    """
    problem = ledger.problem
    allowed = problem.turns - len(domain.turns.found)
    x, y = domain.within(ledger.store.table())
    if allowed < 1 or not np.isfinite(seen.y).all():
        raise seen
    starts = x.searchsorted([-math.inf, *domain.knots.tolist()])
    extrema = find_extrema(x, y, starts, seen.noise, 2 * allowed)[0]
    if not 0 < len(extrema) <= 2 * allowed:
        raise seen

    brackets, signs = extrema.x.tolist(), extrema.signs.tolist()
    roots = [_root(problem.measure, panels, bracket) for bracket in brackets]
    smooth = {row: root for row, root in enumerate(roots) if root is not None}
    if (len(smooth) < len(roots) and not goal) or len(smooth) > ledger.remaining:
        raise seen
    values = yield from ledger.look(list(smooth.values()))
    turns = []
    for (row, root), value in zip(smooth.items(), values):
        is_better = signs[row] * (value - extrema.y.item(row, 1)) >= 0
        turns.append(root if is_better else brackets[row][1])
    knots, error = turns, 0.0
    if len(smooth) < len(roots):
        rough = np.array([root is None for root in roots])
        places, others, error = yield from _rough_turns(ledger, domain, extrema, rough, goal, seen)
        turns, knots = turns + places, turns + places + others
    if len(turns) > allowed:
        raise seen
    found = Turns(domain.turns.given, tuple(sorted([*domain.turns.found, *turns])))
    return domain._replace(
        turns=found, knots=np.array(sorted({*domain.knots.tolist(), *knots}))
    ), error


def _root(measure: BaseMeasure, panels: list[Panel], bracket: list[float]) -> float | None:
    """Return the point at which the fit turns within a bracket, if it is smooth there."""
    lo, _, hi = bracket
    for row in range(bisect_left(panels, lo, key=attrgetter("hi")), len(panels)):
        if (panel := panels[row]).lo >= hi:
            break
        if panel.hi == lo:
            continue
        rate, start = rate_of(panel.bend), panel.x[0]
        growth, ends = math.expm1(2 * rate), (max(lo, panel.lo), min(hi, panel.hi))
        masses = measure.masses([(min(start, end), max(start, end)) for end in ends])
        one, other = (math.log1p(mass / panel.mass * growth) / rate - 1 for mass, _ in masses)
        # With f = h / m' and m'' = rate m', the slope of f has the sign of h' - rate h.
        h = np.array(panel.coefficients)
        if (t := _zero((h @ DERIVATIVE - rate * h).tolist()[::-1], one, other)) is not None:
            share = math.expm1(rate * (t + 1)) / growth
            root = measure.along([(start, panel.x[-1], [share])], _ROOT_PRECISION)[0][0]
            return root if lo < root < hi else None
    return None


def _zero(series: list[float], one: float, other: float) -> float | None:
    """Return a root of a Chebyshev series, given from its last term down, if it changes sign."""

    def at(t: float) -> float:
        twice, last, before = 2 * t, 0.0, 0.0
        for coefficient in series:
            last, before = twice * last - before + coefficient, last
        return last - t * before

    at_one, at_other = at(one), at(other)
    if not (at_one <= 0 <= at_other or at_other <= 0 <= at_one) or at_one == at_other:
        return None
    for _ in range(_SECANT_STEPS):  # regula falsi, as Anderson and Björck made it converge
        t = other - at_other / (at_other - at_one) * (other - one)
        if abs(t - other) < _ROOT_PRECISION or not (value := at(t)):
            break
        if (value < 0) != (at_other < 0):
            one, at_one = other, at_other
        else:
            at_one *= shrink if (shrink := 1 - value / at_other) > 0 else 0.5
        other, at_other = t, value
    return t


def _rough_turns(
    ledger: Ledger,
    domain: Domain,
    extrema: Extrema,
    rough: Mask,
    goal: float,
    seen: ContradictionError,
) -> Steps[tuple[list[float], list[float], float]]:
    """Return the `rough` turning points, the far sides of jumps, and the error of their places."""
    measure, x = ledger.problem.measure, extrema.x
    small = _SHARE_OF_GOAL * goal / np.count_nonzero(rough)
    jumps = _jumps(measure, extrema, rough, goal)
    in_a_jump = np.zeros(len(extrema), dtype=bool)
    in_a_jump[jumps] = in_a_jump[jumps + 1] = True
    in_a_wave = rough & ~in_a_jump & _in_a_wave(extrema) & (extrema.areas(measure) <= goal)
    climbed = yield from locate(ledger, extrema[rough & ~in_a_jump & ~in_a_wave], small=small)

    lo, top, hi = climbed.x.T
    closed_in = hi - lo <= _ADJACENT * np.spacing(np.abs(top))
    # An odd value at a limit is no turn, and the survey can set it aside.
    at_a_limit = (lo == domain.pieces[0][0]) | (hi == domain.pieces[-1][1])
    if (closed_in | at_a_limit).any() or not np.isfinite(climbed.y).all():
        raise seen
    error = (extrema[in_a_wave].areas(measure).sum() + climbed.areas(measure).sum()) / 2
    places = np.concatenate([x[jumps, 1], x[in_a_wave, 1], top])
    return places.tolist(), x[jumps + 1, 1].tolist(), float(error)


def _jumps(measure: BaseMeasure, extrema: Extrema, rough: Mask, goal: float) -> Indices:
    """Return the extrema that have only a narrow jump between them and the next one."""
    x, y = extrema.x, extrema.y
    drops = np.abs(y[1:, 1] - y[:-1, 1])
    adjacent = rough[:-1] & rough[1:] & (x[:-1, 2] == x[1:, 1])
    beside = np.maximum(np.abs(y[:-1, 1] - y[:-1, 0]), np.abs(y[1:, 2] - y[1:, 1]))
    narrow = drops * measure.mass(x[:-1, 1], x[1:, 1]) <= goal
    rows: Indices = (adjacent & narrow & (drops > _JUMP_RATIO * beside)).nonzero()[0]
    return rows


def _in_a_wave(extrema: Extrema) -> Mask:
    """Say which extrema are among several in a row of about the same height."""
    heights = extrema.prominence
    alike = (heights[1:] < _WAVE_RATIO * heights[:-1]) & (heights[:-1] < _WAVE_RATIO * heights[1:])
    groups = np.append(0, (~alike).cumsum())
    return np.asarray(np.bincount(groups)[groups] >= WAVE_TURNS)
