"""Where a running integral reaches some levels. Points here ascend: leftwards, they are negated."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices, distinct, midpoints
from .._proof.sums import certain_prefixes
from .prefixes import Zone

# Each box gets this many nodes, so that two or three secant steps give the digits.
_NODES_IN_A_BOX, _MANY_NODES = 4, 20_000
# Every fourth step halves the bracket, and a box holds no more doubles than that takes.
_MOST_STEPS = 4 * 1100
# A bound is sought this many errors from its level, to within the second number of them.
_MARGIN, _LEEWAY = 1.25, 0.2
# A bound may fall in a zone with a larger error. It is sought again at most this many times.
_MOST_TRIES = 8


class Reading(NamedTuple):
    """The `integrals` up to some points `x`, and their `errors`."""

    x: Floats
    integrals: Floats
    errors: Floats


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
        nodes = self.at(x)
        known = np.isfinite(nodes.integrals)
        rising = np.maximum.accumulate(nodes.integrals[known])
        self.nodes = Reading(x[known], rising, nodes.errors[known])

    def at(self, x: Floats) -> Reading:
        """Read the integrals. It is quickest if the points are in order."""
        integrals, errors = np.full(x.size, math.nan), np.full(x.size, math.inf)
        owners = np.searchsorted([self._sign * zone.end for zone in self._zones], x)
        for number, zone in enumerate(self._zones):
            if (rows := (owners == number).nonzero()[0]).size:
                integrals[rows], errors[rows] = self._read(
                    zone, self._sign * x[rows], self._sign < 0
                )
        return Reading(x, integrals, errors)

    def solve(
        self, levels: Floats, leeway: Floats, upper: bool = True, guess: Floats | None = None
    ) -> Reading:
        """Return where the integral is within some leeway of each level; infinite past the nodes.

        Secant steps stay within a bracket. Between adjacent doubles, take the `upper` or the lower.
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

        They are sought from readings `near` the levels. Where no point is sure, it is infinite.
        """
        side, rows = 1.0 if upper else -1.0, np.arange(levels.size)
        bounds, errors = np.full(levels.size, side * math.inf), near.errors + 4 * EPS * levels
        run_over_rise = self._run_over_rise(self.nodes.integrals.searchsorted(levels))
        for _ in range(_MOST_TRIES):
            aim = levels[rows] + side * _MARGIN * errors
            guess = near.x[rows] + (aim - near.integrals[rows]) * run_over_rise[rows]
            x, integrals, theirs = self.solve(aim, _LEEWAY * errors, upper, guess)
            is_sure = side * (integrals - levels[rows]) > theirs
            bounds[rows[is_sure]] = x[is_sure]
            going = ~is_sure & np.isfinite(theirs)
            if not (rows := rows[going]).size:
                break
            errors = np.maximum(2 * errors, theirs)[going]
        nearer: Floats = (np.minimum if upper else np.maximum)(
            bounds, bounds_from(self.nodes, levels, upper)
        )
        return nearer

    def certain(self) -> Reading:
        """Return what the boxes alone say of the integrals up to their points."""
        parts, before, error = [Reading(*np.empty((3, 0)))], 0.0, 0.0
        for answer in (zone.answer for zone in self._zones):
            if not (answer.basis and answer.basis.cover.x.size > 1):
                break
            x, integrals, errors = certain_prefixes(answer, self._sign < 0)
            parts.append(Reading(self._sign * x, integrals + before, errors + error))
            before, error = parts[-1].integrals[-1], parts[-1].errors[-1] * (1 + 1e-9)
        return Reading(*map(np.concatenate, zip(*parts, strict=True)))


def bounds_from(known: Reading, levels: Floats, upper: bool) -> Floats:
    """Return the first known point that is surely over each level, or else the last under it."""
    x = np.concatenate([[-math.inf], known.x, [math.inf]])
    if upper:
        least = np.nan_to_num(known.integrals - known.errors, nan=-math.inf)
        return x[np.maximum.accumulate(least).searchsorted(levels, "right") + 1]
    most = np.nan_to_num(known.integrals + known.errors, nan=math.inf)
    return x[np.minimum.accumulate(most[::-1])[::-1].searchsorted(levels)]
