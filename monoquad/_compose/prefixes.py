"""The integrals from one limit to many others.

Each has its own tolerance, and a small integral may precede a huge one. So each side of the start
is divided into zones. A zone's error is part of every integral that reaches it, so the zone is
integrated to the least tolerance of those. A pilot tells what the tolerances are.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices
from .._core.records import Answer, Ledger, Problem, Steps, Table, summed
from .._proof.sums import bracket_of_prefixes, carried_error, kept_sign, outwards, prefixes_of
from .parts import Parts
from .reading import rough_prefixes, worst_limit

# The tolerances within a zone differ by less than this factor. Each further zone costs a set-up and
# a share of the risk, while a proof that is this much too tight takes 4 times the values.
_ZONE_RATIO = 16
# The cost of "chebyshev" hardly depends on a relative tolerance between this one and
# `_TIGHTEST_FIT`. So the tolerances within its zones may differ by up to the ratio of the two.
_LOOSEST_FIT = 1e-7
# Under this relative tolerance, a fit comes near to rounding and its cost rises.
_TIGHTEST_FIT = 1e-11
# A zone and the earlier ones together take this share of its tolerance. The rest is for rounding.
_ZONE_SHARE = 0.94
# The most pilots on a side. Each shows integrals that are some five decades smaller than the last
# one could, and the doubles span about 600 decades.
MOST_PILOTS = 128
# If f keeps its sign, the integral only grows, so one limit's tolerance is safe for the later ones.
# To save time, the tolerances are then read from the pilot at no more than this many limits. If
# they jump between two of those, every limit is read after all.
_SAMPLED_LIMITS = 256


class Zone(NamedTuple):
    """A run's `answer` up to its `end`, and the integral `before` it, with its `error`."""

    answer: Answer
    end: float
    before: float = 0.0
    error: float = 0.0

    def read(self, x: Floats, downward: bool) -> tuple[Floats, Floats]:
        """Return the integrals from the start of the side to points of this zone, with errors."""
        values, errors = prefixes_of(self.answer, x, downward)
        return values + self.before, errors + self.error


@dataclass
class Side:
    """Limits in order of their distance from `start`, and the integrals over the ranges between."""

    start: float
    x: Floats
    downward: bool

    def __post_init__(self) -> None:
        self.integrals, self.errors = np.full(self.x.size, math.nan), np.full(self.x.size, math.inf)
        self.zones: list[Zone] = []

    def run(self, parts: Parts, first: int, stop: int, part: Problem) -> Steps[Answer]:
        """Integrate over the range that leads up to the limits from `first` to `stop`."""
        ends = self.x.item(first - 1) if first else self.start, self.x.item(stop - 1)
        return parts.run(part, min(ends), max(ends))

    def bracket(self) -> Floats:
        """Return two rows, which bound the integrals from below and above with no risk."""
        bounds = np.array([-math.inf, math.inf]).repeat(self.x.size).reshape(2, -1)
        distances, first = -self.x if self.downward else self.x, 0
        for zone in self.zones:
            stop = int(distances.searchsorted(-zone.end if self.downward else zone.end, "right"))
            own = np.array(bracket_of_prefixes(zone.answer, self.x[first:stop], self.downward))
            if first:
                for atom in _without_atom(zone.answer, self.x.item(first - 1)):
                    own += [[atom.lower], [atom.upper]]
                own += bounds[:, first - 1, None]
            bounds[:, first:stop], first = outwards(*own), stop
        return bounds


def prefixes(sides: list[Side], parts: Parts) -> Steps[Answer]:
    """Fill in the integrals and errors of the sides, and return the integral over all of them."""
    problem = parts.problem
    if not sides:
        return Answer.rounded(problem.lo, problem.hi, 0.0, 0.0)
    zones, terms = [], []
    for side in sides:
        side.integrals[:], side.errors[:], side.zones = math.nan, math.inf, []
        tolerances, rough = yield from _tolerances(parts, side)
        terms.append(rough)
        zones += [(side, *zone) for zone in (yield from _zones(parts.ledger, side, tolerances))]
    # Two sides would both count an atom at the start, so their sum would not be a true bracket.
    if problem.measure.atomless or len(sides) == 1:
        parts.so_far = summed(terms)
    terms = []
    for number, (side, first, stop, tolerance) in enumerate(zones):
        # To keep its digits, a run multiplies its tolerance by the size of a small integral. A
        # tolerance that came from rtol has that factor already, and must not get it twice.
        absolute = max(tolerance, problem.rtol / _ZONE_RATIO) <= problem.eps
        share = parts.as_share(tolerance, number, len(zones), keep_digits=absolute)
        zone = yield from side.run(parts, first, stop, share)
        _fill(side, first, stop, zone)
        terms.append(zone)
        if math.isinf(zone.value):
            side.integrals[stop:] = side.integrals[stop - 1]
        if first or side is not sides[0]:
            terms += _without_atom(zone, zone.hi if side.downward else zone.lo)
    integrals = np.concatenate([side.integrals for side in sides])
    errors = np.concatenate([side.errors for side in sides])
    return summed(terms)._replace(worst=worst_limit(problem, integrals, errors))


def _before_overflow(ledger: Ledger, side: Side) -> Steps[int]:
    """Bisect for the row of the first limit at which f is infinite, or else of the last limit."""
    lo, hi = -1, side.x.size - 1
    while hi - lo > 1 and ledger.remaining:
        middle = (lo + hi) // 2
        value = yield from _value_at(ledger, side.x.item(middle))
        lo, hi = (lo, middle) if math.isinf(value) else (middle, hi)
    return hi


def _tolerances(parts: Parts, side: Side) -> Steps[tuple[Floats, Answer]]:
    """Return the absolute tolerance at each limit, and a bracket on the whole side.

    If the integral is infinite from some limit on, the tolerances end with that limit.
    """
    problem, count = parts.problem, side.x.size
    if not problem.rtol:
        return np.full(count, problem.eps), Answer(problem.lo, problem.hi)
    pilot = yield from side.run(parts, 0, count, parts.as_pilot())
    rough = pilot.bracket_only()
    # No tolerance can be met where the integral is infinite, so that limit gets an infinite one.
    hopeless = [math.inf] * math.isinf(pilot.value)
    if hopeless:
        if not (count := (yield from _before_overflow(parts.ledger, side))):
            return np.array(hopeless), rough
        pilot = yield from side.run(parts, 0, count, parts.as_pilot())
    rows = np.arange(count)
    # If f keeps its sign the integral grows, so a limit's tolerance is safe for those after it.
    if kept_sign(pilot) and count > _SAMPLED_LIMITS:
        rows = np.unique(np.geomspace(1, count, _SAMPLED_LIMITS).round().astype(np.intp)) - 1
    tolerances = yield from _tolerances_at(parts, side, pilot, rows)
    # A sampled limit's tolerance is far too tight for the limits after it if the tolerance jumps
    # before the next sample. Then read every limit.
    if ((tolerances[1:] > _ZONE_RATIO * tolerances[:-1]) & (np.diff(rows) > 1)).any():
        tolerances = yield from _tolerances_at(parts, side, pilot, rows := np.arange(count))
    return np.append(tolerances.repeat(np.diff(rows, append=count)), hopeless), rough


def _tolerances_at(parts: Parts, side: Side, pilot: Answer, rows: Indices) -> Steps[Floats]:
    """Return the tolerances at some of the limits, from a pilot and from shorter ones."""
    problem = parts.problem
    sizes, doubts = np.zeros(rows.size), np.full(rows.size, math.inf)
    stop = rows.size
    for _ in range(MOST_PILOTS):
        x = side.x[rows[:stop]]
        values, errors = rough_prefixes(pilot, x, side.downward)
        better = (errors < doubts[:stop] / 2).nonzero()[0]
        sizes[better], doubts[better] = np.abs(values[better]), errors[better]
        # A pilot's error is relative to its whole integral, and may exceed a small one near the
        # start. The next pilot ends at the last such limit, so its error is smaller.
        unclear = (doubts > sizes / 2) & (problem.rtol * doubts > problem.eps)
        if not (better.size and unclear[: stop - 1].any()):
            break
        stop = int(unclear[: stop - 1].nonzero()[0][-1]) + 1
        pilot = yield from side.run(parts, 0, rows.item(stop - 1) + 1, parts.as_pilot())
    # An integral that may still be zero is taken to be a small share of its error.
    least = np.fmax(sizes - doubts, np.where(np.isfinite(doubts), doubts / 1024, 0.0))
    tolerances: Floats = np.maximum(problem.eps, problem.rtol * least)
    return tolerances


def _zones(ledger: Ledger, side: Side, tolerances: Floats) -> Steps[list[tuple[int, int, float]]]:
    """Return the first limit of each zone, the one after its last, and its tolerance."""
    x, least = side.x[: tolerances.size], np.minimum.accumulate(tolerances[::-1])[::-1]
    borders, ratio = [0], float(_ZONE_RATIO)
    if ledger.problem.method == "chebyshev":
        ratio = max(ratio, min(ledger.problem.rtol, _LOOSEST_FIT) / _TIGHTEST_FIT)
    while borders[-1] < x.size:
        borders.append(int(least.searchsorted(ratio * least[borders[-1]], "right")))
    # A last limit that is an open end gets a zone of its own. Its integral may diverge or be partly
    # estimated, which must not spoil the limits before it.
    if x.size - 1 > borders[-2] and not (
        math.isfinite(x[-1]) and math.isfinite((yield from _value_at(ledger, x.item(-1))))
    ):
        borders.insert(-1, x.size - 1)
    zones, spent = [], 0.0
    for first, stop in pairwise(borders):
        tolerance = _ZONE_SHARE * least.item(first) - spent
        if stop < x.size and least[stop] <= ratio * least[first]:
            tolerance /= 2  # the next zone's tolerance is little larger, so leave it a half
        zones.append((first, stop, tolerance))
        spent += tolerance if math.isfinite(tolerance) else 0.0
    return zones


def _value_at(ledger: Ledger, x: float) -> Steps[float]:
    """Return f at a limit; or 0 outside the support, where it is not to be called."""
    on_support = ledger.problem.measure.snap(np.array([x]), x)[0] == x
    return (yield from ledger.look(x)) if on_support else 0.0


def _fill(side: Side, first: int, stop: int, part: Answer) -> None:
    """Add a zone to the side, and fill in the integrals and errors at its limits."""
    rows, before, error = slice(first, stop), 0.0, 0.0
    if first:
        before = side.integrals.item(first - 1)
        error = carried_error(before, side.errors.item(first - 1))
        before += sum(term.value for term in _without_atom(part, side.x.item(first - 1)))
    side.zones.append(zone := Zone(part, side.x.item(stop - 1), before, error))
    side.integrals[rows], side.errors[rows] = zone.read(side.x[rows], side.downward)


def _without_atom(part: Answer, x: float) -> list[Answer]:
    """Return the term that takes back an atom which two neighbouring ranges have both counted."""
    at, cover = np.array([x]), part.basis and part.basis.cover
    if not (cover and (mass := cover.measure.atom(at).item(0))):
        return []
    value = mass * Table(cover.x, cover.y).find(at)[0].item(0)
    return [Answer.rounded(x, x, -value, EPS * abs(value))]
