"""The integrals from one limit to many others.

Each has its own tolerance, and a small integral may precede a huge one. So each side of the start
is cut into zones, outwards, and a zone is integrated to the least tolerance of any limit from
there on. A pilot tells what those tolerances are.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.answer import Answer, Stop, summed
from .._core.floats import EPS, Floats
from .._core.ledger import Ledger, Steps
from .._core.model import running_sums
from .._core.problem import Problem
from .._core.table import Table
from .parts import Parts

# The tolerances within a zone differ by less than this factor. Zones cost set-up and risk, and
# one that is tighter than need be costs the square root of the factor.
_ZONE_RATIO = 16
# A zone takes this share of its tolerance. The rest is for earlier zones, and for rounding.
_ZONE_SHARE = 0.94
# Each pilot resolves some five decades more of the small integrals, out of the doubles' 600.
_MOST_PILOTS = 128
_SAMPLED_LIMITS = 256


@dataclass
class Side:
    """Limits in order of their distance from `start`, and the integrals over the ranges between."""

    start: float
    x: Floats
    downward: bool

    def __post_init__(self) -> None:
        self.integrals, self.errors = np.full(self.x.size, math.nan), np.full(self.x.size, math.inf)

    def run(self, parts: Parts, first: int, stop: int, **changes: Any) -> Steps[Answer]:
        """Integrate over the range that leads up to the limits from `first` to `stop`."""
        ends = self.x.item(first - 1) if first else self.start, self.x.item(stop - 1)
        return parts.run(min(ends), max(ends), **changes)


def prefixes(sides: list[Side], parts: Parts) -> Steps[Answer]:
    """Fill in the integrals and errors of the sides, and return the integral over all of them."""
    problem = parts.problem
    if not sides:
        return Answer.rounded(problem.lo, problem.hi, 0.0, 0.0)
    zones, terms = [], []
    for side in sides:
        side.integrals[:], side.errors[:] = math.nan, math.inf
        tolerances, rough = yield from _tolerances(parts, side)
        terms.append(rough)
        zones += [(side, *zone) for zone in (yield from _zones(parts.ledger, side, tolerances))]
    if problem.measure.atomless or len(sides) == 1:
        parts.so_far = summed(terms)
    terms = []
    for number, (side, first, stop, tolerance) in enumerate(zones):
        zone = yield from side.run(
            parts, first, stop, **parts.as_share(tolerance, number, len(zones))
        )
        _fill(problem, side, first, stop, zone)
        terms.append(zone)
        if first or side is not sides[0]:
            terms += _without_atom(zone, zone.hi if side.downward else zone.lo)
    return summed(terms)._replace(worst=_worst(problem, sides))


def _tolerances(parts: Parts, side: Side) -> Steps[tuple[Floats, Answer]]:
    """Return the tolerance at each limit, and a bracket on the whole side."""
    problem, count = parts.problem, side.x.size
    if not problem.rtol:
        return np.full(count, problem.eps), Answer(problem.lo, problem.hi)
    pilot = yield from side.run(parts, 0, count, **parts.as_pilot())
    rough, rows = pilot.bracket_only(), np.arange(count)
    if _sign(pilot) and count > _SAMPLED_LIMITS:  # the integral grows, so a few limits will do
        rows = np.unique(np.geomspace(1, count, _SAMPLED_LIMITS).round().astype(np.intp)) - 1
    sizes, doubts = np.zeros(rows.size), np.full(rows.size, math.inf)
    stop = rows.size
    for _ in range(_MOST_PILOTS):
        x = side.x[rows[:stop]]
        values, errors = _read(problem, pilot, x, side.downward, local=True)
        better = (errors < doubts[:stop] / 2).nonzero()[0]
        sizes[better], doubts[better] = np.abs(values[better]), errors[better]
        # Where the pilot's own size hid an integral, a shorter one shows it.
        unclear = (doubts > sizes / 2) & (problem.rtol * doubts > problem.eps)
        if not (better.size and unclear[: stop - 1].any()):
            break
        stop = int(unclear[: stop - 1].nonzero()[0][-1]) + 1
        pilot = yield from side.run(parts, 0, rows.item(stop - 1) + 1, **parts.as_pilot())
    least = np.fmax(sizes - doubts, np.where(np.isfinite(doubts), doubts / 1024, 0.0))
    tolerances = np.maximum(problem.eps, problem.rtol * least)
    return tolerances.repeat(np.diff(rows, append=count)), rough


def _sign(part: Answer) -> float:
    """Return the sign that f has throughout a part, or 0 if it has none."""
    y = part.basis.cover.y if part.basis else np.empty(0)
    return float(y.max(initial=0.0) > 0) - float(y.min(initial=0.0) < 0)


def _zones(ledger: Ledger, side: Side, tolerances: Floats) -> Steps[list[tuple[int, int, float]]]:
    """Return the first limit of each zone, the one after its last, and its tolerance."""
    x, least = side.x, np.minimum.accumulate(tolerances[::-1])[::-1]
    cuts = [0]
    while cuts[-1] < x.size:
        cuts.append(int(least.searchsorted(_ZONE_RATIO * least[cuts[-1]], "right")))
    # What is estimated or diverges at an open end must not spoil the limits before it.
    if x.size - 1 > cuts[-2] and not (
        math.isfinite(x[-1]) and (yield from _has_value(ledger, x[-1]))
    ):
        cuts.insert(-1, x.size - 1)
    zones, spent = [], 0.0
    for first, stop in pairwise(cuts):
        tolerance = _ZONE_SHARE * least.item(first) - spent
        if stop < x.size and least[stop] <= _ZONE_RATIO * least[first]:
            tolerance /= 2
        zones.append((first, stop, tolerance))
        spent += tolerance if math.isfinite(tolerance) else 0.0
    return zones


def _has_value(ledger: Ledger, x: float) -> Steps[bool]:
    on_support = ledger.problem.measure.snap(np.array([x]), x)[0] == x
    return not on_support or math.isfinite((yield from ledger.look_at(float(x))))


def _read(
    problem: Problem, part: Answer, x: Floats, downward: bool, local: bool = False
) -> tuple[Floats, Floats]:
    """Return the integrals from a part's start to each x, and their errors.

    If `local`, those are estimates from the segments up to x alone.
    """
    if part.basis is None:
        return np.full(x.size, math.nan), np.full(x.size, math.inf)
    model, sign = part.basis.model, -1 if downward else 1
    values = model.antiderivative(x[::sign], downward)[::sign]
    errors = np.full(x.size, part.errors._replace(ends=0.0).total + model.rounding)
    if local and model.edges.size:
        sums = running_sums((model.errors + 64 * EPS * np.abs(model.integrals))[::sign])
        errors = sums.take((sign * model.edges[::sign]).searchsorted(sign * x), mode="clip")
    for end in (remainders := part.basis.domain.remainders):
        beyond, (near, far) = end.beyond, sorted((sign * end.last, sign * end.place))
        passed, entered = sign * x >= far, sign * x > near
        values[passed] += beyond.estimate
        errors[entered] += beyond.uncertified
        values[entered & ~passed] += beyond.estimate / 2
        errors[entered & ~passed] += abs(beyond.estimate) / 2
    if not (remainders or problem.noise) and (kept := _sign(part)):
        # Rounding must not give an integral the sign that f never has.
        (np.maximum if kept > 0 else np.minimum)(values, 0.0, out=values)
    errors[~np.isfinite(values) | (part.stop is Stop.FALSE_ZEROS)] = math.inf
    return values, errors


def _fill(problem: Problem, side: Side, first: int, stop: int, part: Answer) -> None:
    """Fill in the limits of one zone."""
    values, errors = _read(problem, part, side.x[first:stop], side.downward)
    if first:
        before = side.integrals.item(first - 1)
        start = side.x.item(first - 1)
        values += before + sum(term.value for term in _without_atom(part, start))
        errors += side.errors.item(first - 1) + 2 * EPS * np.nan_to_num(abs(before), posinf=0.0)
    side.integrals[first:stop], side.errors[first:stop] = values, errors


def _without_atom(part: Answer, x: float) -> list[Answer]:
    """Return the term that takes back an atom which two neighbouring ranges have both counted."""
    at, cover = np.array([x]), part.basis and part.basis.cover
    if not (cover and (mass := cover.measure.atom(at).item(0))):
        return []
    value = mass * Table(cover.x, cover.y).find(at)[0].item(0)
    return [Answer.rounded(x, x, -value, EPS * abs(value))]


def _worst(problem: Problem, sides: list[Side]) -> tuple[float, float]:
    """Return the error and the target of the limit that is furthest from success."""
    errors = np.concatenate([side.errors for side in sides])
    sizes = np.abs(np.concatenate([side.integrals for side in sides]))
    sizes[~np.isfinite(sizes)] = 0.0
    targets = np.maximum(problem.eps, problem.rtol * sizes)
    row = int(np.where(errors > 0, errors / targets, 0.0).argmax())
    return errors.item(row), targets.item(row)
