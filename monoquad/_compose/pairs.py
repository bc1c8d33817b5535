"""The integrals between many pairs of limits.

The limits divide the whole range into intervals, and neighbouring intervals are joined into zones.
Each zone is one run, to the tolerance of the most demanding integral that touches it. An integral
is then the sum of its own intervals, so a small one does not inherit the errors of large ones.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .._core.numerics.ranges import covering_minima, paired, range_sums
from .._core.records import Answer, Problem, Steps, summed
from .._methods import METHODS
from .._proof.sums import intervals_of, kept_sign, over_ranges, prefixes_of
from .parts import Parts
from .reading import worst_limit

# To learn the size of each interval, f is evaluated at up to this many of the limits. The sizes
# only steer, so more limits than this need not cost more values.
_SAMPLED_LIMITS = 4096
# Proving a zone takes about this many values, times the sum of sqrt(area / tolerance) over its
# boxes.
_COST_OF_CHECK = 3
# Setting up the run for a zone takes as long as this many values of a cheap f.
_COST_OF_ZONE = 10_000
# Intervals are not joined if the tolerance would be under this share of the zone's integral. The
# rounding of the large intervals would then be too near the tolerance of the small ones.
_RESOLVED = 2.0**-40
# A single run tightens its absolute tolerance for an integral under 1, to keep its digits. The same
# is done here if it is forecast to take at most this many values, which is a fraction of a second.
_COST_OF_DIGITS = 2**19
# The share of an integral's tolerance that a zone may use. The zone's error counts twice, once at
# each limit, and a little is left for rounding.
_ZONE_SHARE = 0.47
# With up to this many zones, the random points of each are kept for an interrupted run's result.
# With more, merging those points into the table of values would take most of the time.
_FEW_ZONES = 16


@dataclass
class Pairs:
    """Integrals from `edges[start]` up to `edges[stop]`. The edges ascend."""

    edges: Floats
    start: Indices
    stop: Indices

    def __post_init__(self) -> None:
        self.integrals = np.full(self.start.size, math.nan)
        self.errors = np.full(self.start.size, math.inf)

    def summed(self, terms: Floats) -> Floats:
        """Sum a term for each interval over each pair."""
        return range_sums(terms, self.start, self.stop)

    def zones_touched(self, borders: Indices) -> tuple[Indices, Indices]:
        """Return the first zone of each pair, and the one after its last."""
        return borders.searchsorted(self.start, "right") - 1, borders.searchsorted(self.stop)


class _Intervals(NamedTuple):
    """For each interval, rough bounds on its integral, and the square root of its box's area."""

    lower: Floats
    upper: Floats
    roots: Floats


def between_pairs(pairs: Pairs, parts: Parts) -> Steps[Answer]:
    """Fill in the integrals and errors of the pairs, and return the integral over all of them."""
    problem, edges = parts.problem, pairs.edges
    # 1. The size of each integral, from a pilot and from f at the limits.
    pilot = yield from parts.run(parts.as_pilot(), problem.lo, problem.hi)
    parts.so_far = pilot.bracket_only()
    intervals = yield from _intervals(parts, edges)
    rough = np.abs(pairs.summed(np.diff(prefixes_of(pilot, edges, False)[0])))
    least = np.fmax(pairs.summed(intervals.lower), -pairs.summed(intervals.upper))
    sizes = np.nan_to_num(np.fmax(least, rough - 2 * pilot.error), posinf=0.0).clip(0.0)

    # 2. The zones, and their tolerances. First try to keep the digits of small integrals, and fall
    # back on the absolute tolerance as it was given if that would cost too much.
    is_cheap = METHODS[problem.method].cost_exponent <= 1 / 2
    for eps in (problem.eps * np.minimum(sizes, 1.0), problem.eps):
        aims = np.maximum(eps, problem.rtol * sizes)
        borders, cost = _zones(problem, pairs, intervals, aims)
        if is_cheap and cost <= min(_COST_OF_DIGITS, parts.ledger.remaining / 4):
            break
    first, stop = pairs.zones_touched(borders)
    tolerances = covering_minima(_ZONE_SHARE * aims / (stop - first), first, stop, borders.size - 1)

    # 3. A run for each zone that an integral touches.
    parts.keeps_draws = borders.size <= _FEW_ZONES
    values, errors, terms = np.zeros(edges.size - 1), np.zeros(borders.size - 1), []
    for number, (lo, hi) in enumerate(pairwise(borders.tolist())):
        if tolerances[number] == math.inf and problem.eps < math.inf:
            continue
        share = parts.as_share(tolerances.item(number), number, borders.size - 1)
        if hi - lo == 1 and (kept_sign(pilot) or not tolerances[number]):
            # A zone of one interval lies wholly within each integral that touches it. If f keeps
            # its sign, those are no smaller than the zone, so a relative tolerance is safe. It
            # is also the only one left where the absolute tolerance is zero.
            share = share._replace(rtol=_ZONE_SHARE * problem.rtol)
        terms.append(zone := (yield from parts.run(share, edges.item(lo), edges.item(hi))))
        values[lo:hi], errors[number] = intervals_of(zone, edges[lo : hi + 1])

    ranges = pairs.start, pairs.stop
    pairs.integrals, pairs.errors = over_ranges(values, ranges, errors, (first, stop))
    return summed(terms)._replace(worst=worst_limit(problem, pairs.integrals, pairs.errors))


def _intervals(parts: Parts, edges: Floats) -> Steps[_Intervals]:
    """Bound each interval roughly, by the nearest known values outside it. This only steers."""
    ledger, measure = parts.ledger, parts.problem.measure
    x = edges.clip(*measure.clip(edges.item(0), edges.item(-1)))
    finite = x[np.isfinite(x)]
    count = min(_SAMPLED_LIMITS, ledger.remaining // 8 + 1)
    yield from ledger.look(finite[:: finite.size // count + 1][: ledger.remaining])
    # Under a measure of infinite mass, f must tend to zero at infinity. Otherwise it is unknown.
    ends = np.array([-math.inf, math.inf]), np.full(2, math.nan if measure.bounded else 0.0)
    known = ledger.store.table().add(*ends)
    left = known.y[known.x.searchsorted(x[:-1], "right") - 1]
    right = known.y[known.x.searchsorted(x[1:])]
    masses = measure.mass(edges[:-1], edges[1:])
    lower, upper = (
        np.where(y == 0, 0.0, masses * y)
        for y in (np.minimum(left, right), np.maximum(left, right))
    )
    rises = np.abs(np.diff(np.interp(x, known.x, known.y)))
    return _Intervals(lower, upper, np.sqrt(np.where(left == right, 0.0, masses * rises)))


def _zones(
    problem: Problem, pairs: Pairs, intervals: _Intervals, aims: Floats
) -> tuple[Indices, float]:
    """Return the rows of the edges at which zones meet, and the forecast cost in values.

    Blocks of 2, 4, 8, ... intervals are tried in turn. A block becomes one zone if that is cheaper
    than the best division of its two halves: it saves a set-up, but takes their least tolerance.
    """
    count = intervals.roots.size
    tolerances = _ZONE_SHARE * covering_minima(aims, pairs.start, pairs.stop, count)
    sizes = np.maximum(np.abs(intervals.lower), np.abs(intervals.upper))
    # The cost of an interval with an open end is not known, and counts as 0 in the forecast. The
    # test of `sizes` in `joined`, below, keeps an interval of infinite size in a zone of its own.
    roots = np.where(np.isfinite(intervals.roots + sizes), intervals.roots, 0.0)
    if problem.method == "chebyshev":
        roots[:] = 0.0  # there is no proof to pay for

    def cost_as_one() -> Floats:
        draws = np.where((roots > 0) & (tolerances > 0), roots / np.sqrt(tolerances), 0.0)
        return np.where(tolerances < math.inf, _COST_OF_ZONE + _COST_OF_CHECK * draws, 0.0)

    costs, is_border, width = cost_as_one(), np.ones(count + 1, dtype=bool), 1
    rows = np.arange(count)
    while costs.size > 1:
        tolerances, width = paired(tolerances, math.inf).min(axis=1), 2 * width
        sizes, roots, costs = (paired(terms, 0.0).sum(axis=1) for terms in (sizes, roots, costs))
        as_one = cost_as_one()
        joined = (as_one <= costs) & (_RESOLVED * sizes <= tolerances) & (sizes < math.inf)
        costs = np.where(joined, as_one, costs)
        is_border[:-1] &= ~joined[rows // width] | (rows % width == 0)
    return is_border.nonzero()[0], costs.item(0)
