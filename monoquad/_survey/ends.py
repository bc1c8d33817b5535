"""The walk towards an infinite limit, or towards a point at which f has no value."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.beyond import Beyond
from .._core.errors import not_finite
from .._core.floats import EPS, HUGE, TINY, Floats, between
from .._core.run import Run, Steps
from .ladder import Ladder

# Rungs, in binades from the first: close together over the 18 decades in which cancellation
# shows, then far apart. They are not dyadic, since dyadic points round too well to show it.
_BINADES = np.concatenate([1.93 * np.arange(32), 64 + 15.9 * np.arange(130)])
_STAGES = (8, 16, 32, 96, _BINADES.size)


@dataclass(frozen=True)
class Reach:
    """How a walk ended: boxes may extend to `last`, and `beyond` accounts for the rest."""

    last: float
    beyond: Beyond


def approach(run: Run, anchor: float, end: float, unit: float) -> Steps[Reach]:
    """Walk from an anchor, where f is finite, to an open end.

    `unit` is the first stride if the end is infinite. The whole range of doubles is tried, so
    that the estimate concerns only what cannot be computed.
    """
    walk = _Walk(run, anchor, end, (yield from run.look_at(anchor)))
    if math.isinf(end):
        unit = max(unit, abs(anchor) * 4 * EPS)
        distances = np.minimum(2.0 ** (math.log2(unit) + _BINADES), HUGE)
    else:
        binades = math.log2(abs(end / 2 - anchor / 2) or TINY) - 0.93 - _BINADES
        distances = np.maximum(2.0**binades, abs(math.nextafter(end, anchor) - end))
    for stage in _STAGES:
        yield from walk.add(distances[:stage])
        if walk.ladder.has_ended():
            break
    if math.isinf(end) and not walk.ladder.y.any():
        yield from walk.add(unit * 2.0 ** -np.arange(8.0, 1000, 32))  # it may all be very near
    # The strides may have leapt over the scale of f, or over the point where it gives out.
    for _ in range(12):
        count = walk.ladder.x.size
        yield from walk.add(_gaps_to_fill(walk.ladder))
        if walk.ladder.x.size == count:
            break
    return _conclude(run, walk.ladder)


class _Walk:
    """A ladder that grows, and the values that it may still take."""

    def __init__(self, run: Run, anchor: float, end: float, value: float) -> None:
        self.ladder = Ladder(run, end, np.array([anchor]), np.array([value]))
        # Most of a small budget is left for the boxes.
        self.allowance = max(run.remaining // 3, min(run.remaining // 2, 6))

    def add(self, distances: Floats) -> Steps[None]:
        """Add the rungs at these distances, nearest the anchor first, within the allowance."""
        ladder = self.ladder
        run, anchor, end = ladder.run, float(ladder.x[0]), ladder.end
        toward = 1.0 if end > anchor else -1.0
        if math.isinf(end):
            x = np.clip(anchor + toward * distances, -HUGE, HUGE)
        else:
            x = end - toward * distances
        x = toward * np.unique(toward * run.measure.snap(x, end))
        x = x[(toward * x > toward * anchor) & (x != end) & ~np.isin(x, ladder.x)]
        cost = np.cumsum(~run.known.find(x)[1])
        ladder.cut_short |= bool((cost > self.allowance).any())
        x = x[cost <= self.allowance]
        if x.size:
            self.allowance -= int(cost[x.size - 1])
            y = yield from run.look(x)
            x, y = np.concatenate([ladder.x, x]), np.concatenate([ladder.y, y])
            order = np.argsort(toward * x)
            self.ladder = Ladder(run, end, x[order], y[order], ladder.cut_short)


def _gaps_to_fill(ladder: Ladder) -> Floats:
    """Return distances that cut the long strides which matter."""
    reading = ladder.read()
    distances = ladder.distances
    near = np.minimum(distances[:-1], distances[1:])
    near = np.maximum(near, math.ulp(ladder.x[0]) if math.isinf(ladder.end) else 0.0)
    far = np.minimum(np.maximum(distances[:-1], distances[1:]), HUGE)
    areas, magnitude = ladder.shells(reading.kept)
    chosen = np.zeros(near.size, dtype=bool)
    if not reading.beyond.divergent:
        long = np.maximum(ladder.d[:-1], ladder.d[1:]) > 8 * np.minimum(ladder.d[:-1], ladder.d[1:])
        chosen[: areas.size] = (areas > 16 * magnitude) & long[: areas.size]
    if not (reading.enclosed or reading.truncated) and 0 < reading.alive < ladder.x.size:
        # Underflow is worth following to its end; a failure, until the rest is negligible.
        row = reading.alive - 1
        vanished = reading.kept > reading.alive
        matters = vanished or reading.beyond.uncertified > EPS * magnitude
        chosen[row] |= matters and far[row] > (1 + 2.0**-9) * near[row]
    cuts = [between(near[row], far[row], 6) for row in np.flatnonzero(chosen)]
    return np.concatenate([np.empty(0), *cuts])


def _conclude(run: Run, ladder: Ladder) -> Reach:
    """Return how far boxes may go, or raise if f failed where that matters."""
    reading, count = ladder.read(), ladder.finite()
    beyond = reading.beyond
    if reading.kept == count < ladder.x.size and math.isfinite(ladder.end):
        # f failed on the way. Far from the end that is harmless only if f had died away.
        distant = abs(ladder.x[count] - ladder.end) > 2.0**-16 * abs(ladder.x[0] - ladder.end)
        harmless = abs(beyond.estimate) + beyond.uncertified <= EPS * ladder.shells(count)[1]
        overflow = beyond.divergent and np.isinf(ladder.y[count])
        if distant and not (harmless or overflow):
            raise not_finite(ladder.x[count], ladder.y[count])
    if ladder.cut_short and not reading.enclosed:
        run.cut_short = True
    return Reach(float(ladder.x[reading.kept - 1]), beyond)
