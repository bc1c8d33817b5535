"""The integrals between many pairs of limits.

The limits cut the whole range into intervals, and neighbouring intervals are joined into zones.
Each zone is one run, to the tolerance of the most demanding integral that touches it. An integral
is then the sum of its own intervals, so a short one far out owes nothing to those before it.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .._core.numerics.ranges import covering_minima, paired, range_sums
from .._core.records.answer import Answer, summed
from .._core.records.problem import Problem
from .._core.records.request import Steps
from .._methods import METHODS
from .._proof.sums import intervals_of, kept_sign, over_ranges, prefixes_of
from .parts import Parts
from .reading import worst_limit

# To learn the size of each interval, f is asked at up to this many of the limits.
_SAMPLED_LIMITS = 4096
# A check takes about this times sum(sqrt(area / tolerance)) values. Setting a zone up takes as
# long as the second number of values.
_COST_OF_CHECK, _COST_OF_ZONE = 3, 10_000
# The rounding in a zone is far below any tolerance over this share of its size. That keeps exp(-x
# ** 4) on [2, 50] apart from [0, 2].
_RESOLVED = 2.0**-40
# Small integrals keep their digits, as in a single run, if that takes at most this many values.
# Thirty windows on exp(-x) would take over a million.
_COST_OF_DIGITS = 2**19
# A zone's error counts twice in an integral that lies within it, and a little is left for rounding.
_ZONE_SHARE = 0.47
# With more zones than this, an interrupted run's result lacks the random points of finished ones.
# Merging them would take most of the time for a hundred decades of a tail.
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

    def zones_touched(self, cuts: Indices) -> tuple[Indices, Indices]:
        """Return the first zone of each pair, and the one after its last."""
        return cuts.searchsorted(self.start, "right") - 1, cuts.searchsorted(self.stop)


class _Intervals(NamedTuple):
    """For each interval, rough bounds on its integral, and the root of its box's area."""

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

    # 2. The zones, and their tolerances.
    is_cheap = METHODS[problem.method].cost_exponent <= 1 / 2
    for eps in (problem.eps * np.minimum(sizes, 1.0), problem.eps):
        aims = np.maximum(eps, problem.rtol * sizes)
        cuts, cost = _zones(problem, pairs, intervals, aims)
        if is_cheap and cost <= min(_COST_OF_DIGITS, parts.ledger.remaining / 4):
            break
    first, stop = pairs.zones_touched(cuts)
    tolerances = covering_minima(_ZONE_SHARE * aims / (stop - first), first, stop, cuts.size - 1)

    # 3. A run for each zone that an integral touches.
    parts.keeps_draws = cuts.size <= _FEW_ZONES
    values, errors, terms = np.zeros(edges.size - 1), np.zeros(cuts.size - 1), []
    for number, (lo, hi) in enumerate(pairwise(cuts.tolist())):
        if tolerances[number] == math.inf and problem.eps < math.inf:
            continue
        share = parts.as_share(tolerances.item(number), number, cuts.size - 1)
        if hi - lo == 1 and (kept_sign(pilot) or not tolerances[number]):
            # Every integral holds all of this zone.
            share = share._replace(rtol=_ZONE_SHARE * problem.rtol)
        terms.append(zone := (yield from parts.run(share, edges.item(lo), edges.item(hi))))
        values[lo:hi], errors[number] = intervals_of(zone, edges[lo : hi + 1])

    ranges = pairs.start, pairs.stop
    pairs.integrals, pairs.errors = over_ranges(values, ranges, errors, (first, stop))
    return summed(terms)._replace(worst=worst_limit(problem, pairs.integrals, pairs.errors))


def _intervals(parts: Parts, edges: Floats) -> Steps[_Intervals]:
    """Box each interval between the known points on both sides of it. This only steers."""
    ledger, measure = parts.ledger, parts.problem.measure
    x = edges.clip(*measure.clip(edges.item(0), edges.item(-1)))
    finite = x[np.isfinite(x)]
    count = min(_SAMPLED_LIMITS, ledger.remaining // 8 + 1)
    yield from ledger.look(finite[:: finite.size // count + 1][: ledger.remaining])
    # Where the mass is endless, f must fall to zero.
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
    """Join neighbours two by two, as long as that saves work. Return the cuts, and their cost."""
    count = intervals.roots.size
    tolerances = _ZONE_SHARE * covering_minima(aims, pairs.start, pairs.stop, count)
    sizes = np.maximum(np.abs(intervals.lower), np.abs(intervals.upper))
    # An interval with an open end stays alone, and its cost is not known.
    roots = np.where(np.isfinite(intervals.roots + sizes), intervals.roots, 0.0)
    if problem.method == "chebyshev":
        roots[:] = 0.0

    def cost_as_one() -> Floats:
        draws = np.where((roots > 0) & (tolerances > 0), roots / np.sqrt(tolerances), 0.0)
        return np.where(tolerances < math.inf, _COST_OF_ZONE + _COST_OF_CHECK * draws, 0.0)

    costs, is_cut, width = cost_as_one(), np.ones(count + 1, dtype=bool), 1
    rows = np.arange(count)
    while costs.size > 1:
        tolerances, width = paired(tolerances, math.inf).min(axis=1), 2 * width
        sizes, roots, costs = (paired(terms, 0.0).sum(axis=1) for terms in (sizes, roots, costs))
        as_one = cost_as_one()
        joined = (as_one <= costs) & (_RESOLVED * sizes <= tolerances) & (sizes < math.inf)
        costs = np.where(joined, as_one, costs)
        is_cut[:-1] &= ~joined[rows // width] | (rows % width == 0)
    return is_cut.nonzero()[0], costs.item(0)
