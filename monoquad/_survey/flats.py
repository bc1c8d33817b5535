"""Looking for a bump that the method has missed.

If f has the same value at both ends of a box, a monotone f is constant there, and so no method
looks inside. A flat is a row of such boxes. If f is not monotone after all, a bump can hide in one.

1. If the run has taken very few values, scatter some more over the range.
2. Find the flats in which a bump as high as f would matter. If all that has been seen of f is under
   the tolerance, the run is *faint*. Its method had no reason to look, so every box counts as flat.
3. Look at a few irregular points in the widest. A thorough search adds graded and even ones (see
   `flat_points`). A dense search takes thousands: it is made if f has only been zero, or is allowed
   to turn in a proved run.
4. If the values are out of order, follow the most prominent turns to their tops. What looks small
   may be the foot of a tall peak.
5. Measure how far the values leave their boxes. If that matters beside the aim, it is a
   contradiction. Otherwise it is added to the error.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import HUGE, Floats, norm
from .._core.records import SKIP, Basis, ContradictionError, Cover, Ledger, Problem, Steps, Table
from .._proof.disorder import disorder_error
from .covers import cover_of
from .flat_points import (
    Flat,
    Terrain,
    even_points,
    graded_points,
    irregular_points,
    scattered_points,
)
from .turns.extrema import WAVE_TURNS, locate, most_prominent

# A box may be flat if its rise is under this share of the largest abs(f). It is not 0, so that a
# tail which is dying away counts too.
_FLAT_RISE = 2.0**-20
# A box counts as flat only if its area is under this share of the aim. A larger one, as in the far
# part of a damped wave, is the method's to refine, and searching it would only add values.
_FLAT_AREA = 1 / 32
# A box is flat by its rise only if that is under this share of the largest abs(f) divided by the
# number of points. Among very many boxes every rise is under `_FLAT_RISE`, so a run resumed from
# "multisplit" would otherwise see flats everywhere.
_OF_MEAN_RISE = 1 / 64
# A box may be flat, whatever its rise, if its slope is under this share of the mean slope. That
# takes in a wide box across a peak or a valley, whose ends happen to have nearly the same value.
_FLAT_SLOPE = 2.0**-10
# A thorough search may take this share of the values that the run has taken, so that it adds little
# to the cost.
_SHARE = 0.1
# A thorough search may take this many values even if `_SHARE` allows fewer. It may take a multiple
# of them if the run has found turning points.
_LEAST = 48
# After a run of fewer values than this, the search of flats adds only enough to reach this total. A
# step function is integrated in some tens of values, and should stay cheap.
_SHORT_RUN = 100
# The points of a search are at most this many times as dense as the run's own. Rounding in f leaves
# tiny flats, which would otherwise get the whole allowance.
_DENSER = 4
# A search that is not thorough skips flats under this share of the mass over which f changes. A
# finished run of "multisplit" has only such flats, and so resumes with no new values.
_WIDE = 2.0**-9
# The values in each pass of a dense search. The first pass finds a wide bump cheaply, and the
# second finds one that covers a thousandth of the range.
_DENSE_PASSES = [256, 4096]
# A dense search of an f that is not zero takes at most this share of the budget that is left. The
# rest is for integrating what it finds, and for any later parts of the problem.
_DENSE_SHARE = 1 / 4
# The search of a faint run takes this share of the whole budget, which with its deep points makes
# at most a tenth. The methods of the paper are chosen for their counts.
_FAINT_SHARE = 0.09
# Beyond this, even a tenth power of x overflows, so a value that rises from zero may be false.
_FAR_OUT = 2.0**100
# Turns in the flats are followed to their tops only if more than this many values are left in the
# budget. That covers the most rounds that `locate` can take.
_COST_OF_CLIMBING = 3072
# Values are a contradiction if they leave their boxes by an area over this share of the aim. The
# last turns of a damped wave leave them by less, and cost less as an error than as turning points.
_MATTERS = 1 / 8


class Search(NamedTuple):
    """The `cover` with any scattered points, and the `disorder` that is to be added to the error.

    `only_zeros` says that f may turn, but has been zero at every point.
    """

    cover: Cover
    disorder: float = 0.0
    only_zeros: bool = False


def search_flats(ledger: Ledger, basis: Basis) -> Steps[Search]:
    """Raise ContradictionError if a bump is found."""
    problem, beyond = ledger.problem, basis.domain.beyond
    basis = yield from _scattered(ledger, basis)
    cover, thorough = basis.cover, problem.goal.thorough or problem.turns > 0
    divergent = beyond.lp_divergent if problem.p else beyond.divergent
    if divergent or not (cover.x.size and ledger.remaining and (thorough or problem.probes)):
        return Search(cover)

    all_zero, bracket = not (cover.height or cover.y.any()), basis.bracket
    aim = 0.0 if all_zero else problem.aim(bracket.middle, bracket.magnitude) or bracket.certificate
    # A flat is narrow if it has under this share of the mass over which f changes. The run's own
    # points are then close enough to all of it.
    narrow = max(_DENSER / cover.x.size, 0.0 if thorough else _WIDE)
    is_dense = problem.turns > 0 and problem.probes > 0 and problem.method != "chebyshev"
    points = max(ledger.nfev, _DENSE_PASSES[-1] if is_dense else 1)
    is_faint = not (problem.goal.thorough or (thorough and all_zero)) and _is_faint(problem, basis)
    least = min(narrow, 1 / points) if thorough else narrow
    flats, scale = _flats(problem, cover, aim, least, is_faint)
    if not flats:
        return Search(cover)

    reach = cover.x.item(0), cover.x.item(-1)
    terrain = Terrain(problem.measure, scale, *reach, bool(basis.domain.ends), all_zero or is_faint)
    if is_faint:
        counts = _faint_counts(problem, all_zero)
    else:
        counts = _counts(ledger, basis, flats, scale, all_zero) if thorough else [0]
    passes = [(terrain, count) for count in counts]
    if is_dense and not all_zero:
        everywhere = terrain._replace(at_every_scale=True)
        passes += [(everywhere, count) for count in _dense_counts(ledger, flats, scale)]
    disorder = 0.0
    for terrain, count in passes:
        x = _points(ledger, terrain, flats, narrow * scale, count)
        if not _in_order(cover, x, (yield from ledger.look(x, SKIP))):
            if ledger.store.overflowed and not all_zero:
                _strike_overflows(ledger, cover)
            disorder = yield from _disorder(ledger, basis, flats, aim)
    return Search(cover, disorder, all_zero and problem.turns > 0)


def _scattered(ledger: Ledger, basis: Basis) -> Steps[Basis]:
    """Return the basis with at least `probes` points, as far as the budget allows."""
    lacking = min(ledger.problem.probes - basis.cover.x.size, ledger.remaining)
    if basis.cover.x.size < 2 or lacking < 1:
        return basis
    yield from ledger.look(scattered_points(basis.cover, lacking), ledger.inside)
    return basis._replace(cover=cover_of(ledger, basis.domain))


def _is_faint(problem: Problem, basis: Basis) -> bool:
    """Say whether the part of abs(f) that lies under the boxes is within the tolerance."""
    cover, bracket = basis.cover, basis.bracket
    target = problem.target(bracket.middle)
    # The bracket settles most runs, without a pass over what may be millions of boxes.
    if not problem.probes or (not problem.p and abs(bracket.middle) - bracket.certificate > target):
        return False
    sizes, power = np.abs(cover.y), problem.p or 1.0
    boxes = cover.widths ** (1 / power) * np.minimum(sizes[:-1], sizes[1:])
    return (
        norm(np.append(boxes, cover.measure.atom(cover.x) ** (1 / power) * sizes), power) <= target
    )


def _faint_counts(problem: Problem, all_zero: bool) -> list[int]:
    """Return the values that each pass may take in a faint run, beside its irregular points."""
    first, allowed = _DENSE_PASSES[0], int(_FAINT_SHARE * problem.max_nfev) - problem.probes
    counts = [max(min(first, allowed), 0), min(_DENSE_PASSES[1], allowed - first)]
    return counts if all_zero and allowed > first else counts[:1]


def _flats(
    problem: Problem, cover: Cover, aim: float, narrow: float, is_faint: bool
) -> tuple[list[Flat], float]:
    """Return the flats that matter, the widest first, and the mass over which f changes.

    There are none if together they have under the share `narrow` of that mass.
    """
    x, y, widths, height = cover.x, cover.y, cover.widths, cover.height
    total, least_rise = float(np.add.reduce(widths)), min(_FLAT_RISE, _OF_MEAN_RISE / x.size)
    # Boxes come in millions, so one array serves for every step.
    work = y[1:] - y[:-1]
    flat = np.abs(work, out=work) <= least_rise * height
    work *= (total or math.inf) / _FLAT_SLOPE / (height or 1.0)
    flat |= work <= widths
    flat |= is_faint
    scale = float(np.add.reduce(np.multiply(widths, ~flat, out=work)))
    # A tail that has come to zero is flat from there to infinity.
    below = problem.lo == -math.inf and not (problem.measure.bounded or y.item(0))
    above = problem.hi == math.inf and not (problem.measure.bounded or y.item(-1))
    if total - scale <= narrow * scale and not (below or above):
        return [], scale

    padded = np.zeros(x.size + 1, dtype=bool)
    np.logical_and(
        flat, np.abs(cover.areas) <= (math.inf if is_faint else _FLAT_AREA * aim), out=padded[1:-1]
    )
    if cover.gaps.size:
        padded[1 + x.searchsorted(cover.gaps)] = False
    padded[0], padded[-1] = below, above
    ends = [-math.inf] * below + x[padded[1:] != padded[:-1]].tolist() + [math.inf] * above
    masses, root = problem.measure.widths(ends)[::2], 1 / (problem.p or 1.0)
    flats = [
        Flat(lo, hi, mass)
        for lo, hi, mass in zip(ends[::2], ends[1::2], masses, strict=True)
        if mass > 0 and (mass**root * height > aim or is_faint or not aim)
    ]
    return sorted(flats, key=lambda flat: -flat.mass), scale


def _counts(
    ledger: Ledger, basis: Basis, flats: list[Flat], scale: float, all_zero: bool
) -> list[int]:
    """Return the values that each pass of a thorough search may take."""
    if all_zero:
        return _DENSE_PASSES
    # An f in which turns have been found may well have more, so it gets more points. That does not
    # apply if many lie within the flats: those belong to a wave that has died away.
    found = basis.domain.turns.found
    in_flats = sum(bisect_left(found, flat.hi) - bisect_left(found, flat.lo) for flat in flats)
    count = max(
        _SHARE * ledger.nfev,
        _LEAST * (1 if in_flats > WAVE_TURNS else min(1 + len(found) ** 2, 32)),
    )
    if scale:  # a narrow flat needs few points
        count = min(count, _DENSER * ledger.nfev * sum(flat.mass for flat in flats) / scale)
    return [int(count) if count > _DENSER else 0]


def _dense_counts(ledger: Ledger, flats: list[Flat], scale: float) -> list[int]:
    """Return the passes that cover the flats at least as densely as a zero f would be covered."""
    problem = ledger.problem
    whole = problem.measure.mass_of(problem.lo, problem.hi)
    # An infinite range has no density of points, so the part where f changes stands in for it.
    extent = whole if whole < math.inf else scale
    share = min(sum(flat.mass for flat in flats) / extent, 1.0) if extent else 1.0
    share = min(share, _DENSE_SHARE * ledger.remaining / sum(_DENSE_PASSES))
    return [int(share * count) for count in _DENSE_PASSES]


def _points(
    ledger: Ledger, terrain: Terrain, flats: list[Flat], narrow: float, count: int
) -> Floats:
    """Return irregular points in the flats that are not `narrow`, and up to `count` others."""
    problem, points = ledger.problem, []
    wide = [flat for flat in flats if flat.mass > narrow]
    around_zero = [flat for flat in flats if flat.lo < 0 < flat.hi and terrain.measure.uniform]
    # Formulas are often centred on 0. So look there, and grade the points towards it as towards an
    # end.
    for flat in around_zero:
        points.append(0.0)
        halves = [Flat(flat.lo, 0.0, -flat.lo), Flat(0.0, flat.hi, flat.hi)]
        flats = sorted(
            [*halves, *(other for other in flats if other != flat)], key=lambda f: -f.mass
        )
        wide = flats if terrain.is_endless(flat) else wide
    points += irregular_points(terrain, wide, max(problem.probes // 2, 1))
    if ledger.nfev < _SHORT_RUN and not terrain.at_every_scale:
        count = min(count, max(_SHORT_RUN - ledger.nfev - len(points), 0))
    graded, deep = graded_points(terrain, flats, count)
    points += graded + even_points(terrain, flats, count - len(graded)) + deep
    x = np.array(points[: ledger.remaining])
    return x[(x > problem.lo) & (x < problem.hi)]


def _in_order(cover: Cover, x: Floats, y: Floats) -> bool:
    """Say whether more values leave each piece monotone. Past the cover, f is to be zero."""
    points = np.concatenate([cover.x, x])
    order = points.argsort(kind="stable")
    values = np.concatenate([cover.y, y]).take(order)
    steps = values[1:] - values[:-1]
    if not cover.knots.size:
        ends = cover.y.item(0), cover.y.item(-1)
        backwards = steps > 0 if ends[1] < ends[0] else steps < 0
        return (values.item(0), values.item(-1)) == ends and not np.count_nonzero(
            backwards | (steps != steps)
        )
    starts = points.take(order).searchsorted([-math.inf, *cover.knots.tolist()])
    rises, falls = np.maximum.reduceat(steps, starts), np.minimum.reduceat(steps, starts)
    return bool(((rises <= 0) | (falls >= 0)).all())


def _strike_overflows(ledger: Ledger, cover: Cover) -> None:
    """Disbelieve values that follow a tail's last zero, far out. A true bump would end in a zero.

    1 - x / sqrt(1 + x * x) comes back as 1 where its square overflows.
    """
    table = ledger.store.table()
    for row, limit in ((0, ledger.problem.lo), (-1, ledger.problem.hi)):
        if math.isinf(limit) and not cover.y[row]:
            sign = math.copysign(1.0, limit)
            ledger.store.strike(sign * (sign * table.x[table.y == 0]).max(initial=_FAR_OUT), limit)


def _disorder(ledger: Ledger, basis: Basis, flats: list[Flat], aim: float) -> Steps[float]:
    """Climb what stands out in the flats, and return how far their values leave the boxes."""
    cover, noise = basis.cover, basis.cover.tolerated()
    table, starts = _values_in(ledger, basis, flats)
    rows = np.unique(table.x.searchsorted([-math.inf, *starts, *cover.knots]))
    # Only relative noise is excused here, so that the foot of a peak shows however low it is, as
    # long as the values around it are lower still.
    extrema = most_prominent(table.x, table.y, rows, noise._replace(scale=0.0, wobble=0.0))
    has_pole = False
    if len(extrema) and ledger.remaining > _COST_OF_CLIMBING:
        has_pole = not np.isfinite((yield from locate(ledger, extrema)).y).all()
        table = _values_in(ledger, basis, flats)[0]
    x, y = table.x, table.y

    disorder = disorder_error(cover, noise, x, y, ledger.problem.p or 1.0)
    if has_pole or disorder > _MATTERS * aim:
        raise ContradictionError(x, y, noise, reach=(x.item(0), x.item(-1)))
    return disorder


def _values_in(ledger: Ledger, basis: Basis, flats: list[Flat]) -> tuple[Table, Floats]:
    """Return the known values in the flats, and the point at which each flat's values start.

    Each flat's values begin one point of the cover before it. An infinite limit counts as a point
    at which f is zero.
    """
    cover, table = basis.cover, ledger.store.table()
    lo, hi, _ = np.array(sorted(flats)).T
    starts = np.minimum(cover.x.take(cover.x.searchsorted(lo) - 1, mode="clip"), lo)
    owners = starts.searchsorted(table.x, "right") - 1
    inside = (owners >= 0) & (table.x <= hi.take(owners)) & np.isfinite(table.y)
    inside &= ~np.isin(table.x, basis.domain.breakpoints)
    table = Table(table.x[inside], table.y[inside])
    for row, end in ((0, lo[0]), (-1, hi[-1])):
        if math.isinf(end) and table.y[row]:
            table = table.add(np.array([math.copysign(HUGE, end)]), np.zeros(1))
    return table, starts
