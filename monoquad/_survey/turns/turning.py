"""Settling the turning points of a run: those that the user gave, and those that are found.

A point that is typed in decimal, or known only roughly, is not exactly where f turns. So f is
examined on both sides of each, and the point may move to a turn within its reach: a quarter of the
way to its neighbours. Any other turn counts against the number that `turns` allows.
"""

import math

import numpy as np

from ..._core.messages.errors import NotMonotoneError, not_finite
from ..._core.messages.refusals import not_monotone
from ..._core.numerics.floats import Floats, Mask, distinct, ragged
from ..._core.records import Ledger, Noise, Problem, Steps, Turns
from .search import Scan, search

# The most rungs on each side of a given point. They lie four binades apart where that is enough to
# come down to the next double.
_MOST_RUNGS = 32
# The rungs on one side of all the given points together. With very many points, each gets a short
# ladder, and a turn that it misses shows later as a contradiction.
_ALL_RUNGS = 2048
# Where there are very many given points, `_ALL_RUNGS` cuts the rungs on each side of one to no
# fewer than this.
_LEAST_RUNGS = 3
# A turn within this share of a given point's reach belongs to that point, and does not count
# against `turns`. Rounding in f can put a jump a double away from its point.
_BESIDE = 2.0**-12


def check_given(ledger: Ledger, turns: Turns) -> Steps[Turns]:
    """Return the given points, moved to where a ladder on each side shows that f turns."""
    problem = ledger.problem
    lo, hi = problem.measure.clip(problem.lo, problem.hi)
    turns = turns._replace(given=tuple(x for x in turns.given if lo < x < hi))
    if not (given := np.array(turns.given)).size:
        return turns
    yield from ledger.look([limit for limit in (lo, hi) if math.isfinite(limit)])
    on_support = ledger.problem.measure.snap(given, hi) == given
    regular = np.ones(given.size, dtype=bool)
    regular[on_support] = np.isfinite((yield from ledger.look(given[on_support])))
    rungs = min(ledger.remaining // (8 * (given.size + 2)), _MOST_RUNGS)
    rungs = min(rungs, max(_ALL_RUNGS // given.size, _LEAST_RUNGS))
    points, reaches = given[regular], _reaches(given, lo, hi)[:, regular]
    ladders = [
        _ladders(ledger, points, reach, limit, rungs)
        for reach, limit in zip(reaches, (lo, hi), strict=True)
    ]
    x = np.concatenate(ladders)
    yield from ledger.look(x[(x >= lo) & (x <= hi)])
    near = np.nextafter(points, -math.inf), np.nextafter(points, math.inf)
    sides = np.column_stack([np.minimum(points - reaches[0], near[0]), *near, points + reaches[1]])
    return (yield from find_turns(ledger, turns, np.clip(sides, lo, hi).reshape(-1, 2), None))


def _reaches(given: Floats, lo: float, hi: float) -> Floats:
    """Return how far each point may move down and up: a quarter of the way to its neighbours."""
    gaps = np.diff(np.concatenate([[lo], given, [hi]]) / 4)
    reaches = np.array([gaps[:-1], gaps[1:]])
    return np.where(np.isfinite(reaches), reaches, np.maximum(np.abs(given), 1.0))


def _ladders(ledger: Ledger, points: Floats, reaches: Floats, limit: float, rungs: int) -> Floats:
    """Return points from the next double out to each reach, on the side of the limit."""
    adjacent = np.abs(np.nextafter(points, limit) - points)
    nearest = np.maximum(adjacent, np.where(points == 0, reaches * 2.0**-56, 0.0))
    binades = np.maximum(np.log2(reaches) - np.log2(nearest), 0.0)
    counts = np.minimum(np.ceil(binades / 4), rungs).astype(np.intp)
    owners, numbers, _ = ragged(np.zeros_like(counts), counts)
    distances = reaches[owners] * 2.0 ** -(binades[owners] * numbers / counts[owners])
    owners, distances = np.append(np.arange(points.size), owners), np.append(adjacent, distances)
    x = ledger.problem.measure.snap(
        points[owners] + np.copysign(distances, limit - points[owners]), limit
    )
    return x[np.abs(x - points[owners]) <= 1.001 * np.maximum(reaches, adjacent)[owners]]


def find_turns(ledger: Ledger, turns: Turns, ranges: Floats, noise: Noise | None) -> Steps[Turns]:
    """Return the turning points, with more for the contradictions within some ranges.

    The ranges and the `noise` are as for `search`.
    """
    problem, given = ledger.problem, np.array(turns.given)
    allowed = max(problem.turns - len(turns.found), 0)
    # A jump against f's direction is a peak and a valley, but only one turning point.
    most = 2 * (allowed + given.size)
    scan, places = yield from search(ledger, ranges, noise, most)
    if len(scan.extrema) > most:
        raise _too_many(problem, turns, scan)
    if not places.points:
        return turns
    idle = _idle(ledger, given, ranges, scan, noise) | (given == problem.lo) | (given == problem.hi)
    limits = problem.measure.clip(problem.lo, problem.hi)
    given, new = _move_given(given, idle, np.array(places.points), *limits)
    if new.size > allowed:
        if scan.failures.size:
            raise not_finite(scan.failures[0], ledger.store.find(scan.failures)[0][0])
        raise _too_many(problem, turns, scan)
    return Turns(tuple(given.tolist()), tuple(sorted({*turns.found, *new.tolist()})))


def _idle(ledger: Ledger, given: Floats, ranges: Floats, scan: Scan, noise: Noise | None) -> Mask:
    """Say which given points are idle: f passes them without turning, or jumping back."""
    if not (given.size and scan.starts.size > 1 and scan.x.size > 1):
        return np.zeros(given.size, dtype=bool)
    # 1. The direction of the step across the point, unless that is only noise.
    after = np.clip(ranges[:, 0].searchsorted(given, "right"), 1, scan.starts.size - 1)
    rows = np.clip(scan.starts[after], 1, scan.x.size - 1)
    step, noise = scan.y[rows] - scan.y[rows - 1], noise or Noise(ledger.problem.noise)
    is_noise = np.abs(step) <= noise.relative_limit(np.abs(scan.y[rows])) + 2 * noise.stated
    across = np.where(is_noise, 0.0, np.sign(step))
    # 2. A point is needed if f both rises and falls around it.
    signs = np.array([scan.directions[after - 1, 1], scan.directions[after, 0], across])
    turning = (signs > 0).any(axis=0) & (signs < 0).any(axis=0)
    # 3. So is one at which f has no value.
    values, known = ledger.store.find(given)
    singular = known & ~np.isfinite(values)
    return np.asarray(~(turning | singular))


def _move_given(
    given: Floats, idle: Mask, turns: Floats, lo: float, hi: float
) -> tuple[Floats, Floats]:
    """Move idle points to the nearest turn within reach. Return them, and the turns left over."""
    if not given.size:
        return given, turns
    reaches, padded = _reaches(given, lo, hi), np.concatenate([[-math.inf], turns, [math.inf]])
    above = padded.searchsorted(given)
    distances = np.array([given - padded[above - 1], padded[above] - given])
    distances[distances > reaches] = math.inf
    nearest, rows = distances.min(axis=0), above - 1 + distances.argmin(axis=0)
    moved = idle & np.isfinite(nearest)
    # A point just past a jump is a turn itself, and then needs a second one at the jump.
    joined = ~idle & (nearest <= _BESIDE * reaches.min(axis=0))
    points = distinct(np.append(np.where(moved, padded[rows], given), padded[rows[joined]]))
    return points, np.delete(turns, rows[moved | joined] - 1)


def _too_many(problem: Problem, turns: Turns, scan: Scan) -> NotMonotoneError:
    """Return the error for an f with more turns than are allowed."""
    x, y, extrema = scan.x, scan.y, scan.extrema
    if not turns.points:
        return not_monotone(x, y, problem.turns)
    # Cite the most prominent turn, with points from its own piece only. The message suggests noise=
    # if the turn is tiny beside the range of f, so it is given the range over all the pieces.
    row = int(extrema.prominence.argmax())
    breakpoints = np.array([-math.inf, *turns.points, math.inf])
    piece = int(breakpoints.searchsorted(extrema.x[row, 1]))
    inside = (x > breakpoints[piece - 1]) & (x < breakpoints[piece])
    return not_monotone(x[inside], y[inside], problem.turns, float(np.ptp(y)))
