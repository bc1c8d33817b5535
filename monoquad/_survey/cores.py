"""Looking for a narrow core at zero or at a limit, inside the wider halo that a run has found.

A formula may hold two scales, such as those of an atom and of its nucleus. If the smaller part
vanishes at its centre, as a radial density does, then f's value there shows nothing of it.

1. Ask for f on a short ladder of distances from each centre. Usually the values are in order.
2. If one stands far above its box, it may be the foot of a core. It is not if f is higher still
   right beside the centre, or fails there, as a formula does that loses its digits.
3. Ask for f around that foot. If the values show an area that matters, it is a contradiction.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import TINY
from .._core.records import SKIP, Basis, ContradictionError, Cover, Ledger, Steps, Table
from .breakpoints import beside
from .limits import MATTERS, TALL

# The distances of the ladder, as shares of the halo's width. The steps may grow, since a
# narrower core of the same area is taller, and so its foot shows from further inside it.
_LADDER = [2.0**-binades for binades in (8, 12, 17, 23, 30, 39, 51, 66, 86, 112)]
# The distances at which f is asked around a foot, as multiples of the foot's own. They reach to the
# next rung outwards, and one of them is near enough to a core's top to show its area.
_AROUND_A_FOOT = [2.0**binades for binades in range(26, -7, -2)]
# A rung is asked only if its box reaches this many times further from the centre than it does.
# Otherwise the run has a point near that scale already, as a fit has in its guards.
_UNSEEN = 64
# A rung is asked only if its distance is over this share of the centre's size. Nearer than that,
# the distance has lost half its digits, and a core could not be integrated.
_NEAREST = 2.0**-26
# A core is ignored if its area is under this share of the integral of abs(f). Rounding in a formula
# such as (x - sin(x)) / x**3 makes spikes with less area than that.
_LEAST_SHARE = 2.0**-22


class _Rung(NamedTuple):
    """A point `x` near a `centre`, with the values at the `inner` and `outer` end of its box."""

    x: float
    centre: float
    inner: float
    outer: float

    def area(self, value: float, noise: float) -> float:
        """Return the distance times the size of a value that is far above the box, and else 0."""
        is_tall = abs(value) > TALL * (max(abs(self.inner), abs(self.outer)) + noise)
        return abs(value * (self.x - self.centre)) if is_tall else 0.0


def look_for_cores(ledger: Ledger, basis: Basis) -> Steps[list[float]]:
    """Raise ContradictionError if a core is found.

    Return the new points if their values are out of order all the same. The caller drops them.
    """
    problem, cover, bracket = ledger.problem, basis.cover, basis.bracket
    if not (problem.measure.uniform and bracket.magnitude and cover.height):
        return []
    width, rungs = max(bracket.magnitude / cover.height, TINY), list[_Rung]()
    sides = [(problem.lo, width), (problem.hi, -width)]
    sides += [(0.0, width), (0.0, -width)] * (problem.lo < 0 < problem.hi)
    # The walk to an open end has been at every scale already.
    open_ends = {-math.inf, math.inf, *[end.place for end in basis.domain.ends]}
    for centre, reach in sides:
        rungs += [] if centre in open_ends else _rungs(cover, centre, reach, _LADDER)
    if not 0 < len(rungs) <= ledger.remaining:
        return []
    new = list(ledger.store.missing(points := [rung.x for rung in rungs]))
    values = yield from ledger.look(points, SKIP, brief=True)
    if _are_in_order(rungs, values):
        return []

    areas = [rung.area(value, problem.noise) for rung, value in zip(rungs, values, strict=True)]
    if max(areas) and ledger.remaining > len(_AROUND_A_FOOT):
        foot, centre, *_ = rungs[areas.index(max(areas))]
        highest = max(abs(value) for value, area in zip(values, areas, strict=True) if area)
        new += ledger.store.missing([nearest := beside(centre, foot)])
        if abs((yield from ledger.look(nearest, SKIP))) <= TALL * highest:
            around = _rungs(cover, centre, foot - centre, _AROUND_A_FOOT)
            new += ledger.store.missing([rung.x for rung in around])
            yield from _weigh(ledger, basis, around)
    return [point for point in new if point in ledger.store.few]


def _rungs(cover: Cover, centre: float, reach: float, shares: list[float]) -> list[_Rung]:
    """Return the points at some shares of the way from a centre, at scales that have none yet.

    Every run with `turns` comes here, and for so few points plain floats are quicker than arrays.
    """
    nearest, x, y, rungs = _NEAREST * abs(centre / reach), cover.x.item, cover.y.item, []
    points, size = [centre + reach * share for share in shares if share > nearest], cover.x.size
    for point, row in zip(points, cover.x.searchsorted(points).tolist(), strict=True):
        inner, outer = (row - 1, row) if reach > 0 else (row, row - 1)
        if 0 < row < size and abs(x(outer) - centre) > _UNSEEN * abs(point - centre):
            rungs.append(_Rung(point, centre, y(inner), y(outer)))
    return rungs


def _are_in_order(rungs: list[_Rung], values: list[float]) -> bool:
    """Say whether the values at rungs, which lead inwards, keep f monotone within each box."""
    box, last = None, math.nan
    for rung, value in zip(rungs, values, strict=True):
        if (own := (rung.x > rung.centre, *rung[1:])) != box:
            box, last = own, rung.outer
        if not (rung.inner <= value <= last or last <= value <= rung.inner):
            return False
        last = value
    return True


def _weigh(ledger: Ledger, basis: Basis, rungs: list[_Rung]) -> Steps[None]:
    """Raise ContradictionError if f at some rungs around a foot shows an area that matters."""
    problem, cover, bracket = ledger.problem, basis.cover, basis.bracket
    aim = problem.aim(bracket.middle, bracket.magnitude)
    values = yield from ledger.look([rung.x for rung in rungs], SKIP)
    for rung, value in zip(rungs, values, strict=True):
        if rung.area(value, problem.noise) > max(MATTERS * aim, _LEAST_SHARE * bracket.magnitude):
            box = cover.x.searchsorted(rung.x) + np.array([-1, 0])
            seen = Table(cover.x[box], cover.y[box]).add(np.array([rung.x]), np.array([value]))
            raise ContradictionError(seen.x, seen.y, cover.tolerated())
