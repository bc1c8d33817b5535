"""Finding the points at which a running integral reaches some levels, with no new values of f.

A run leaves a model of f, whose integral can be read at any point. This module reads it on a grid
of nodes, and then takes secant steps between the two nodes around each level.

Points here ascend from the start. If the integral runs leftwards, they have been negated.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices, distinct, midpoints
from .._proof.inverse import Reading, bounds_from, is_past
from .prefixes import Zone

# The number of nodes in each box. With this many, two or three secant steps give all the digits.
_NODES_IN_A_BOX = 4
# If the boxes have this many points, they are narrow enough to serve as nodes by themselves.
_MANY_NODES = 20_000
# The most steps for one level. Every fourth step halves the bracket, and 1,100 halvings bring any
# two doubles together.
_MOST_STEPS = 4 * 1100
# A bound is sought where the integral differs from the level by this many times its error. Anything
# over 1 proves the bound, and more only loosens it.
_MARGIN = 1.25
# The search for a bound may miss its aim by this many times the integral's error. `_MARGIN` less
# this must stay above 1, or the point that is found might prove nothing.
_LEEWAY = 0.2
# The most searches for one bound. The point that a search finds may lie in a zone with a larger
# error, and so prove nothing; the next search then uses that error. The nodes give a bound if all
# of them fail.
_MOST_TRIES = 8


class Running:
    """The integral from the start of a side to any point of its zones. `sign` is -1 leftwards."""

    def __init__(
        self,
        zones: Sequence[Zone],
        sign: float,
        read: Callable[..., tuple[Floats, Floats]] = Zone.read,
    ) -> None:
        self._zones, self._sign, self._read = zones, sign, read
        covers = [zone.answer.basis.cover.x for zone in zones if zone.answer.basis]
        x = distinct(sign * np.concatenate([np.empty(0), *covers]))
        if x.size < _MANY_NODES:
            shares = np.arange(1, _NODES_IN_A_BOX) / _NODES_IN_A_BOX
            x = distinct(np.append(x, x[:-1, None] * (1 - shares) + x[1:, None] * shares))
        every = self.at(x)
        self.known = Reading(*(column[np.isfinite(every.integrals)] for column in every))
        # A polynomial may dip under zero where f does not. The search needs integrals in order.
        self.nodes = self.known._replace(integrals=np.maximum.accumulate(self.known.integrals))

    def at(self, x: Floats) -> Reading:
        """Read the integrals. It is quickest if the points are in order."""
        integrals, errors = np.full(x.size, math.nan), np.full(x.size, math.inf)
        owners = np.searchsorted([self._sign * zone.end for zone in self._zones], x)
        for number, zone in enumerate(self._zones):
            if (rows := (owners == number).nonzero()[0]).size:
                points = self._sign * x[rows]
                integrals[rows], errors[rows] = self._read(zone, points, self._sign < 0)
        return Reading(x, integrals, errors)

    def solve(
        self, levels: Floats, leeway: Floats, upper: bool = True, guess: Floats | None = None
    ) -> Reading:
        """Return a point at which the integral is within its leeway of each level.

        A level outside the nodes gets an infinite point. One that lies between two adjacent doubles
        gets the `upper` of them, or else the lower.
        """
        nodes, after = self.nodes, self.nodes.integrals.searchsorted(levels)
        x = np.where(after, math.inf, -math.inf)
        found = Reading(x, np.full(x.size, math.nan), np.full(x.size, math.inf))
        rows = ((after > 0) & (after < nodes.x.size)).nonzero()[0]
        lo, hi = nodes.x[after[rows] - 1], nodes.x[after[rows]]
        last, last_miss = lo, nodes.integrals[after[rows] - 1] - levels[rows]
        trial = lo - last_miss * self._run_over_rise(after[rows]) if guess is None else guess[rows]
        for step in range(1, _MOST_STEPS):
            if not rows.size:
                break
            if (astray := (~((lo < trial) & (trial < hi)) | (step % 4 == 0)).nonzero()[0]).size:
                middle = midpoints(lo[astray], hi[astray])
                is_inside = (lo[astray] < middle) & (middle < hi[astray])
                trial[astray] = np.where(is_inside, middle, (hi if upper else lo)[astray])
            reading = self.at(trial)
            found.x[rows], found.integrals[rows], found.errors[rows] = reading
            miss = reading.integrals - levels[rows]
            going = ((lo < trial) & (trial < hi) & (np.abs(miss) > leeway[rows])).nonzero()[0]
            rows, x, miss = rows[going], trial[going], miss[going]
            lo, hi = np.where(miss < 0, x, lo[going]), np.where(miss < 0, hi[going], x)
            trial = x - miss * ((x - last[going]) / (miss - last_miss[going]))
            last, last_miss = x, miss
        return found

    def _run_over_rise(self, after: Indices) -> Floats:
        """Return the inverse of the mean slope up to each of these nodes, from the one before."""
        slopes: Floats = np.diff(self.nodes.x) / np.diff(self.nodes.integrals)
        return np.append(slopes, math.nan).take(after - 1, mode="clip")

    def bound(self, levels: Floats, near: Reading, upper: bool) -> Floats:
        """Return points whose integrals are surely over the levels if `upper`, and else under them.

        The search starts from readings `near` the levels. A level with no such point gets infinity.
        """
        side, rows = 1.0 if upper else -1.0, np.arange(levels.size)
        bounds, errors = np.full(levels.size, side * math.inf), near.errors + 4 * EPS * levels
        run_over_rise = self._run_over_rise(self.nodes.integrals.searchsorted(levels))
        for _ in range(_MOST_TRIES):
            aim = levels[rows] + side * _MARGIN * errors
            guess = near.x[rows] + (aim - near.integrals[rows]) * run_over_rise[rows]
            found = self.solve(aim, _LEEWAY * errors, upper, guess)
            is_sure = is_past(found, levels[rows], upper)
            bounds[rows[is_sure]] = found.x[is_sure]
            going = ~is_sure & np.isfinite(found.errors)
            if not (rows := rows[going]).size:
                break
            errors = np.maximum(2 * errors, found.errors)[going]
        nearer = np.minimum if upper else np.maximum
        return np.asarray(nearer(bounds, bounds_from(self.known, levels, upper)))
