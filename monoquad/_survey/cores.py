"""Looking for a narrow core at zero or at a limit, inside the wider halo that a run has found.

A formula may hold two scales, such as those of an atom and of its nucleus. If the smaller part
vanishes at its centre, as a radial density does, then f's value there shows nothing of it.

1. Ask for f on a short ladder of distances from each centre. Usually the values are in order.
2. If one stands far above its box, it may be the foot of a core. It is not if f is higher still
   right beside the centre, or fails there, as a formula does that loses its digits.
3. Ask for f around that foot. If the values show an area that matters, it is a contradiction.
"""

import math

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.answer import Basis
from .._core.records.cover import Cover
from .._core.records.ledger import Ledger
from .._core.records.monotone import ContradictionError
from .._core.records.request import SKIP, Steps
from .._core.records.table import Table
from .breakpoints import beside
from .covers import stays_in_order
from .limits import MATTERS, TALL

# The distances of the ladder, as shares of the halo's width. The steps may grow, since a
# narrower core of the same area is taller, and so its foot shows from further inside it.
_LADDER = 2.0 ** -np.array([8, 12, 17, 23, 30, 39, 51, 66, 86, 112])
# The distances at which f is asked around a foot, as multiples of the foot's own. They reach to the
# next rung outwards, and one of them is near enough to a core's top to show its area.
_AROUND_A_FOOT = 2.0 ** np.arange(-6.0, 27, 2)
# A rung is asked only if its box reaches this many times further from the centre than it does.
# Otherwise the run has a point at that scale already.
_UNSEEN = 4
# A rung is asked only if its distance is over this share of the centre's size. Nearer than that,
# the distance has hardly a digit.
_NEAREST = 2.0**-44
# A core is ignored if its area is under this share of the integral of abs(f). Rounding in a formula
# such as (x - sin(x)) / x**3 makes spikes with less area than that.
_LEAST_SHARE = 2.0**-22


def look_for_cores(ledger: Ledger, basis: Basis) -> Steps[list[float]]:
    """Raise ContradictionError if a core is found.

    Return the new points if their values are out of order all the same. The caller drops them.
    """
    problem, cover, bracket = ledger.problem, basis.cover, basis.bracket
    if not (problem.measure.uniform and cover.height and cover.x.size > 1):
        return []
    width = bracket.magnitude / cover.height
    open_ends = {-math.inf, math.inf, *(end.place for end in basis.domain.ends)}
    sides = [(problem.lo, 1.0), (problem.hi, -1.0)]
    sides += [(0.0, 1.0), (0.0, -1.0)] * (problem.lo < 0 < problem.hi)
    # The walk to an open end has been at every scale already.
    sides = [(centre, sign * width) for centre, sign in sides if centre not in open_ends]
    rungs = {x: centre for centre, reach in sides for x in _rungs(cover, centre, reach, _LADDER)}
    if not 0 < len(new := list(ledger.store.missing(list(rungs)))) <= ledger.remaining:
        return []
    x, y = np.array(list(rungs)), np.array((yield from ledger.look(list(rungs), SKIP, brief=True)))
    if stays_in_order(cover, x, y):
        return []

    heights = _tall_sizes(ledger, cover, x, y)
    if heights.any() and ledger.remaining > _AROUND_A_FOOT.size:
        foot = x.item((heights * np.abs(x - list(rungs.values()))).argmax())
        new += ledger.store.missing([nearest := beside(rungs[foot], foot)])
        if abs((yield from ledger.look(nearest, SKIP))) <= TALL * heights.max():
            around = _rungs(cover, rungs[foot], foot - rungs[foot], _AROUND_A_FOOT)
            new += ledger.store.missing(around)
            yield from _weigh(ledger, basis, rungs[foot], np.array(around))
    return [point for point in new if point in ledger.store.few]


def _weigh(ledger: Ledger, basis: Basis, centre: float, x: Floats) -> Steps[None]:
    """Raise ContradictionError if f at some points around a foot shows an area that matters."""
    cover, bracket = basis.cover, basis.bracket
    y = yield from ledger.look(x, SKIP)
    areas = _tall_sizes(ledger, cover, x, y) * np.abs(x - centre)
    aim = ledger.problem.aim(bracket.middle, bracket.magnitude)
    if areas.max(initial=0.0) > max(MATTERS * aim, _LEAST_SHARE * bracket.magnitude):
        top = [int(areas.argmax())]
        box = cover.x.searchsorted(x[top]) + np.array([-1, 0])
        seen = Table(cover.x[box], cover.y[box]).add(x[top], y[top])
        raise ContradictionError(seen.x, seen.y, cover.tolerated())


def _rungs(cover: Cover, centre: float, reach: float, shares: Floats) -> list[float]:
    """Return the points at some shares of the way from a centre, at scales that have none yet."""
    x = centre + reach * shares
    distances, rows = np.abs(x - centre), cover.x.searchsorted(x)
    outer = cover.x.take(rows - (reach < 0), mode="clip")
    wanted = (np.abs(outer - centre) > _UNSEEN * distances) & (distances > _NEAREST * abs(centre))
    return list(x[wanted & (rows > 0) & (rows < cover.x.size)].tolist())


def _tall_sizes(ledger: Ledger, cover: Cover, x: Floats, y: Floats) -> Floats:
    """Return abs(y) where that is far above abs(f) at both ends of its box, and elsewhere 0."""
    rows, sizes = cover.x.searchsorted(x), np.abs(y)
    around = np.abs(cover.y.take([rows - 1, rows], mode="clip")).max(axis=0)
    return np.where(sizes > TALL * (around + ledger.problem.noise), sizes, 0.0)
