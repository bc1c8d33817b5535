"""The integrals from one limit to many others.

Each has its own tolerance, and a small integral may precede a huge one. So each side of the start
is cut into zones, outwards, and a zone is integrated to the least tolerance of any limit from
there on. A pilot tells what those tolerances are.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.estimate import Estimate
from .._core.floats import EPS, Floats
from .._core.model import running_sums
from .._core.run import Run, Steps
from .modelling import Modelled, best_model
from .parts import as_pilot, as_share, count_in, finish, new_part
from .verdict import estimate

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

    def part(self, run: Run, first: int, stop: int, **changes: Any) -> Run:
        """Return a run over the range that leads up to the limits from `first` to `stop`."""
        ends = self.x.item(first - 1) if first else self.start, self.x.item(stop - 1)
        return new_part(run, min(ends), max(ends), **changes)


def prefixes(run: Run, sides: list[Side]) -> Steps[None]:
    """Fill in the integrals and errors of the sides."""
    if not sides:
        run.terms = [Estimate.rounded(run.settings.lo, run.settings.hi, 0.0, 0.0)]
        return
    plans, terms = [], []
    for side in sides:
        tolerances, rough = yield from _tolerances(run, side)
        terms.append(rough)
        plans += [(side, *zone) for zone in (yield from _zones(run, side, tolerances))]
    if run.measure.atomless or len(sides) == 1:
        run.terms = terms
    terms = []
    for number, (side, first, stop, tolerance) in enumerate(plans):
        share = as_share(run, tolerance, number, len(plans))
        part = yield from finish(run, side.part(run, first, stop, **share))
        count_in(run, part)
        terms.append(_fill(side, first, stop, part))
        if first or side is not sides[0]:
            terms += _without_atom(part, part.settings.hi if side.downward else part.settings.lo)
    run.terms = terms
    run.worst = _worst(run, sides)


def _tolerances(run: Run, side: Side) -> Steps[tuple[Floats, Estimate]]:
    """Return the tolerance at each limit, and a bracket on the whole side."""
    settings, count = run.settings, side.x.size
    if not settings.rtol:
        return np.full(count, settings.eps), Estimate(settings.lo, settings.hi)
    pilot = yield from finish(run, side.part(run, 0, count, **as_pilot(run)))
    rough, rows = estimate(pilot).bracket_only(), np.arange(count)
    if _sign(pilot) and count > _SAMPLED_LIMITS:  # the integral grows, so a few limits will do
        rows = np.unique(np.geomspace(1, count, _SAMPLED_LIMITS).round().astype(np.intp)) - 1
    sizes, doubts = np.zeros(rows.size), np.full(rows.size, math.inf)
    stop = rows.size
    for _ in range(_MOST_PILOTS):
        x = side.x[rows[:stop]]
        values, errors = _read(pilot, best_model(pilot), x, side.downward, local=True)
        better = (errors < doubts[:stop] / 2).nonzero()[0]
        sizes[better], doubts[better] = np.abs(values[better]), errors[better]
        # Where the pilot's own size hid an integral, a shorter one shows it.
        unclear = (doubts > sizes / 2) & (settings.rtol * doubts > settings.eps)
        if not (better.size and unclear[: stop - 1].any()):
            break
        stop = int(unclear[: stop - 1].nonzero()[0][-1]) + 1
        pilot = yield from finish(run, side.part(run, 0, rows.item(stop - 1) + 1, **as_pilot(run)))
    least = np.fmax(sizes - doubts, np.where(np.isfinite(doubts), doubts / 1024, 0.0))
    tolerances = np.maximum(settings.eps, settings.rtol * least)
    return tolerances.repeat(np.diff(rows, append=count)), rough


def _sign(part: Run) -> float:
    """Return the sign that f has throughout a part, or 0 if it has none."""
    y = part.cover.y
    return float(y.max(initial=0.0) > 0) - float(y.min(initial=0.0) < 0)


def _zones(run: Run, side: Side, tolerances: Floats) -> Steps[list[tuple[int, int, float]]]:
    """Return the first limit of each zone, the one after its last, and its tolerance."""
    x, least = side.x, np.minimum.accumulate(tolerances[::-1])[::-1]
    cuts = [0]
    while cuts[-1] < x.size:
        cuts.append(int(least.searchsorted(_ZONE_RATIO * least[cuts[-1]], "right")))
    # What is estimated or diverges at an open end must not spoil the limits before it.
    if x.size - 1 > cuts[-2] and not (math.isfinite(x[-1]) and (yield from _has_value(run, x[-1]))):
        cuts.insert(-1, x.size - 1)
    zones, spent = [], 0.0
    for first, stop in pairwise(cuts):
        tolerance = _ZONE_SHARE * least.item(first) - spent
        if stop < x.size and least[stop] <= _ZONE_RATIO * least[first]:
            tolerance /= 2
        zones.append((first, stop, tolerance))
        spent += tolerance if math.isfinite(tolerance) else 0.0
    return zones


def _has_value(run: Run, x: float) -> Steps[bool]:
    on_support = run.measure.snap(np.array([x]), x)[0] == x
    return not on_support or math.isfinite((yield from run.look_at(float(x))))


def _read(
    part: Run, best: Modelled, x: Floats, downward: bool, local: bool = False
) -> tuple[Floats, Floats]:
    """Return the integrals from a part's start to each x, and their errors.

    If `local`, those are estimates from the segments up to x alone.
    """
    if not part.surveyed:
        return np.full(x.size, math.nan), np.full(x.size, math.inf)
    model, sign = best.model, -1 if downward else 1
    values = model.antiderivative(x[::sign], downward)[::sign]
    errors = np.full(x.size, best.certificate + best.uncertified + model.rounding)
    if local and model.edges.size:
        sums = running_sums((model.errors + 64 * EPS * np.abs(model.integrals))[::sign])
        errors = sums.take((sign * model.edges[::sign]).searchsorted(sign * x), mode="clip")
    for last, beyond in part.remainders.items():
        assert beyond.end is not None
        near, far = sorted((sign * last, sign * beyond.end))
        passed, entered = sign * x >= far, sign * x > near
        values[passed] += beyond.estimate
        errors[entered] += beyond.uncertified
        values[entered & ~passed] += beyond.estimate / 2
        errors[entered & ~passed] += abs(beyond.estimate) / 2
    if not (part.remainders or part.settings.noise) and (kept := _sign(part)):
        # Rounding must not give an integral the sign that f never has.
        (np.maximum if kept > 0 else np.minimum)(values, 0.0, out=values)
    errors[~np.isfinite(values)] = math.inf
    return values, errors


def _fill(side: Side, first: int, stop: int, part: Run) -> Estimate:
    """Fill in the limits of one zone. Return the integral over all of it."""
    best, whole = best_model(part), estimate(part)
    values, errors = _read(part, best, side.x[first:stop], side.downward)
    if best.guarantee != "deterministic":
        whole = replace(whole, guarantee=best.guarantee)
    if first:
        before = side.integrals.item(first - 1)
        start = side.x.item(first - 1)
        values += before + sum(term.integral for term in _without_atom(part, start))
        errors += side.errors.item(first - 1) + 2 * EPS * np.nan_to_num(abs(before), posinf=0.0)
    side.integrals[first:stop], side.errors[first:stop] = values, errors
    return whole


def _without_atom(part: Run, x: float) -> list[Estimate]:
    """Return the term that takes back an atom which two neighbouring ranges have both counted."""
    at = np.array([x])
    mass = part.measure.atom(at).item(0)
    if not (mass and part.surveyed):
        return []
    value = mass * part.table_of_cover().find(at)[0].item(0)
    return [Estimate.rounded(x, x, -value, EPS * abs(value))]


def _worst(run: Run, sides: list[Side]) -> tuple[float, float]:
    """Return the error and the target of the limit that is furthest from success."""
    errors = np.concatenate([side.errors for side in sides])
    sizes = np.abs(np.concatenate([side.integrals for side in sides]))
    sizes[~np.isfinite(sizes)] = 0.0
    targets = np.maximum(run.settings.eps, run.settings.rtol * sizes)
    row = int(np.where(errors > 0, errors / targets, 0.0).argmax())
    return errors.item(row), targets.item(row)
