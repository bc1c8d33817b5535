"""Telling why f has too many turns, where allowing more of them would not help.

Either a formula cancels near a limit, and its rounding makes a saw of tiny jumps. Or f is a wave
that goes on all the way to an open end. This only chooses the words of a refusal.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.messages.refusals import endless_turns, lost_digits
from ..._core.numerics.floats import EPS, Floats
from ..._core.records import SKIP, Domain, Ledger, Noise, Steps
from .extrema import WAVE_TURNS, Extrema, find_extrema, locate

# The turns are taken to begin at this quantile of their distances from a limit. The few that are
# further off may be f's own, and not those of rounding.
_MOST = 0.99
# Turns that begin within this distance of a limit crowd there, as those of rounding do.
_CROWDED = 2.0**-8
# Nearer to a limit than this, a term that cancels is lost whole. A saw there is an underflow, or a
# wave that is finer than the doubles.
_ALL_LOST = EPS**2
# A turn is a jump if f changes by this share of itself across the few doubles at its top. A smooth
# top is level there, and a formula that has lost half of its digits jumps by this much.
_JUMP = 2.0**-26
# A wave is endless if it still turns this many times nearer to the limit than where its turns
# begin. A mere crowd of them, as in sin(1000 / x) from 0.001, has ended long before.
_DEEPER = 2.0**32
# The multiples of a distance at which to look for turns. They are uneven, so that no period fits.
_PROBES = np.sqrt(np.linspace(1, 60, 32))


class _Side(NamedTuple):
    """Distances from a `limit`, on the scale of the range. From infinity, that of x is 1 / x."""

    limit: float
    other: float

    @property
    def unit(self) -> float:
        """The step inwards from a finite limit, or the point, that has the distance 1."""
        limit, other = self
        if math.isinf(limit):
            return math.copysign(max(abs(other), 1.0) if math.isfinite(other) else 1.0, limit)
        return math.copysign(min(max(abs(limit), 1.0), abs(other - limit)), other - limit)

    def distances(self, turns: Extrema) -> Floats:
        x = turns.x[:, 1]
        if math.isinf(self.limit):
            return 1 / np.maximum(x / self.unit, 1.0)
        return np.minimum((x - self.limit) / self.unit, 1.0)

    def probes(self, distance: float) -> Floats:
        distances = distance * _PROBES
        x = self.unit / distances if math.isinf(self.limit) else self.limit + self.unit * distances
        return np.unique(x[np.isfinite(x)])


def diagnosis(ledger: Ledger, domain: Domain, noise: Noise, is_faint: bool) -> Steps[str | None]:
    """Return the cause of a refusal and its remedy, if either of the two is seen.

    Noise in f turns without end too. So if the disorder `is_faint`, only a tail can be a wave.
    """
    measure, turns = ledger.problem.measure, _turns_seen(ledger, noise)
    if not (len(turns) and measure.atomless):
        return None
    lo, hi = measure.clip(ledger.problem.lo, ledger.problem.hi)
    for side in (_Side(hi, lo), _Side(lo, hi)):
        distances = side.distances(turns)
        begins, middle = float(np.quantile(distances, _MOST)), distances.argsort()[len(turns) // 2]
        is_saw = False
        if begins < _CROWDED:
            top = yield from locate(ledger, turns[np.array([middle])])
            is_jump = _JUMP * np.abs(top.y).max() < top.prominence.item() < math.inf
            is_saw = is_jump and (yield from _is_wavy(ledger, noise, side, distances[middle]))
        is_open = any(end.place == side.limit for end in domain.ends) and not is_faint
        may_go_on = len(turns) >= WAVE_TURNS and (is_open or math.isinf(side.limit))
        cancels = is_saw and distances[middle] > _ALL_LOST
        if (
            may_go_on
            and not cancels
            and (yield from _is_wavy(ledger, noise, side, begins / _DEEPER))
        ):
            return endless_turns(side.limit)
        if is_saw:
            return lost_digits(side.limit, ledger.problem.turns)
    return None


def _is_wavy(ledger: Ledger, noise: Noise, side: _Side, distance: float) -> Steps[bool]:
    """Say whether f turns many times at about some distance from a limit, or nearer."""
    x = side.probes(distance)
    if not (x.size and ledger.problem.measure.mass_of(x.item(0), side.limit) > 0):
        return False
    yield from ledger.look(x, SKIP)
    is_near = side.distances(_turns_seen(ledger, noise)) <= distance * _PROBES[-1]
    return int(is_near.sum()) >= WAVE_TURNS


def _turns_seen(ledger: Ledger, noise: Noise) -> Extrema:
    x, y = ledger.store.table()
    finite = np.isfinite(y)
    # Only the relative noise is excused, since a wave is tiny far out in a tail.
    relative = Noise(noise.stated, ledger.ulp, relative=noise.relative)
    return find_extrema(x[finite], y[finite], np.zeros(1, dtype=np.intp), relative)[0]
