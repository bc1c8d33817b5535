"""The walk towards an infinite limit, or towards a point at which f has no value."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.errors import not_finite
from .._core.floats import EPS, HUGE, TINY, Floats, between
from .._core.measure import LEBESGUE
from .._core.monotone import monotone_prefix
from .._core.norms import LpNorm
from .decay import Beyond, Decay, extrapolate
from .run import Run, Steps

# Rungs, in binades from the first: close together over the 18 decades in which cancellation
# shows, then far apart. They are not dyadic, since dyadic points round too well to show it.
_BINADES = np.concatenate([1.93 * np.arange(32), 64 + 15.9 * np.arange(130)])
_STAGES = (8, 16, 32, 96, _BINADES.size)
# A remainder under this share of the integral, or under this size, is lost to underflow.
_LOST_SHARE, _LOST_SIZE = 1e-250, 1e-304
# A mass under this many times its own doubt is rounding.
_MASSLESS = 32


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
    ladder = _Ladder(run, anchor, end, (yield from run.look_at(anchor)))
    if math.isinf(end):
        unit = max(unit, abs(anchor) * 4 * EPS)
        distances = np.minimum(2.0 ** (math.log2(unit) + _BINADES), HUGE)
    else:
        binades = math.log2(abs(end / 2 - anchor / 2) or TINY) - 0.93 - _BINADES
        distances = np.maximum(2.0**binades, abs(math.nextafter(end, anchor) - end))
    for stage in _STAGES:
        yield from ladder.add(distances[:stage])
        if ladder.has_ended():
            break
    if math.isinf(end) and not ladder.y.any():
        yield from ladder.add(unit * 2.0 ** -np.arange(8.0, 1000, 32))  # it may all be very near
    # The strides may have leapt over the scale of f, or over the point where it gives out.
    for _ in range(12):
        count = ladder.x.size
        yield from ladder.add(ladder.gaps_to_fill())
        if ladder.x.size == count:
            break
    return ladder.reach()


@dataclass(frozen=True)
class _Reading:
    """The rungs before `kept` go into the cover. Those before `alive` show f's decay."""

    kept: int
    alive: int
    beyond: Beyond
    enclosed: bool = False
    truncated: bool = False


class _Ladder:
    """The points from the anchor towards the end, and the values there."""

    def __init__(self, run: Run, anchor: float, end: float, value: float) -> None:
        self.run, self.anchor, self.end = run, anchor, end
        self.toward = 1.0 if end > anchor else -1.0
        self.outward = math.isinf(end) and run.measure is LEBESGUE
        self.x, self.y = np.array([anchor]), np.array([value])
        # Most of a small budget is left for the boxes.
        self.allowance = max(run.remaining // 3, min(run.remaining // 2, 6))
        self.cut_short = False
        self._weigh()

    def _distances(self) -> Floats:
        distances: Floats = np.abs(self.x - (self.anchor if math.isinf(self.end) else self.end))
        return distances

    def _weigh(self) -> None:
        """Find each rung's weight, and the weight under which it is rounding."""
        measure, ends = self.run.measure, np.full(self.x.shape, self.end)
        self.floor = measure.doubt(self.x)
        if self.outward:
            self.d = np.minimum(self._distances(), HUGE)
        else:
            self.d = measure.mass(np.minimum(self.x, ends), np.maximum(self.x, ends))

    def add(self, distances: Floats) -> Steps[None]:
        """Add the rungs at these distances, nearest the anchor first, within the allowance."""
        if math.isinf(self.end):
            x = np.clip(self.anchor + self.toward * distances, -HUGE, HUGE)
        else:
            x = self.end - self.toward * distances
        x = self.toward * np.unique(self.toward * self.run.measure.snap(x, self.end))
        x = x[(self.toward * x > self.toward * self.anchor) & (x != self.end)]
        x = x[~np.isin(x, self.x)]
        cost = np.cumsum(~self.run.known.find(x)[1])
        self.cut_short |= bool((cost > self.allowance).any())
        x = x[cost <= self.allowance]
        if x.size:
            self.allowance -= int(cost[x.size - 1])
            y = yield from self.run.look(x)
            x, y = np.concatenate([self.x, x]), np.concatenate([self.y, y])
            order = np.argsort(self.toward * x)
            self.x, self.y = x[order], y[order]
            self._weigh()

    def _finite(self) -> int:
        """Count the rungs before the first at which f, or the measure, fails."""
        good = np.isfinite(self.y) & ~np.isnan(self.d)
        return self.x.size if good.all() else int(good.argmin())

    def _vanishing(self, count: int) -> int | None:
        """Return the rung, among the first `count`, from which f or the mass is zero for good."""
        nonzero = np.flatnonzero(self.y[:count])
        if self.outward:
            row = int(nonzero[-1]) + 1 if nonzero.size else 0
            return row if row < count else None
        massless = np.flatnonzero(self.d[:count] <= _MASSLESS * self.floor[:count])
        if not massless.size:
            return None
        # If f is zero wherever there is mass, its first other value still says what was lost.
        return max(int(massless[0]), int(nonzero[0]) if nonzero.size else 0)

    def has_ended(self) -> bool:
        """Say whether further rungs would show nothing."""
        count = self._finite()
        if count < self.x.size:
            return True
        # A function that has been zero so far may yet start, and one zero may be a crossing.
        row = self._vanishing(count)
        return row is not None and bool(self.y.any()) and row < count - self.outward

    def _shells(self, count: int) -> tuple[Floats, float]:
        """Return the areas between the first rungs, and a lower bound on the integral of abs(f)."""
        x, y = self.x[:count], self.y[:count]
        masses = self.run.measure.mass(np.minimum(x[:-1], x[1:]), np.maximum(x[:-1], x[1:]))
        least = np.minimum(np.abs(y[:-1]), np.abs(y[1:]))
        return masses * np.abs(np.diff(y)), float(np.nansum(masses * least))

    def _reliable(self, count: int) -> np.ndarray:
        """Return the rungs whose weight and value still have digits."""
        good = self.d[:count] > 4 * _MASSLESS * self.floor[:count]
        if self.outward:
            good &= np.abs(self.y[:count]) > 1e-313
        return np.flatnonzero(good)

    def _decay(self, count: int, p: float = 1.0) -> Decay:
        rows = self._reliable(count)
        return extrapolate(self.d[rows], self.y[rows], self.outward, p)

    def _read(self) -> _Reading:
        count = self._finite()
        vanishing = self._vanishing(count)
        if vanishing is not None and not self.outward:
            count = vanishing + 1
        noise = self.run.noise(abs(float(self.y[0])))
        ordered = monotone_prefix(self.y[:count], noise)
        if ordered < count:
            return self._read_garbled(ordered, count)
        if vanishing is not None:
            return self._read_vanished(vanishing)
        return _Reading(count, count, self._open_beyond(count))

    def _open_beyond(self, count: int) -> Beyond:
        """Account for everything past the first `count` rungs."""
        decay, value = self._decay(count), float(self.y[count - 1])
        if self.outward:
            sure, trend = 0.0, value
        else:
            sure, trend = float(self.d[count - 1]) * value, value - float(self.y[0])
        error = 1024 * EPS * abs(sure) + float(self.floor[count - 1]) * abs(value)
        if not self.outward:
            error += self.run.settings.noise * float(self.d[count - 1])
        # Past the last rung f goes on in its direction, which bounds the remainder on one side.
        lower = sure - error if trend > 0 else -math.inf
        upper = sure + error if trend < 0 else math.inf
        if decay.divergent and not self.cut_short:
            estimate = math.copysign(math.inf, value)
            return Beyond(estimate, math.inf, lower, upper, math.inf, True, self.end)
        # The decay may have been read a few rungs before the last.
        size = decay.size if self._reliable(count)[-1:].tolist() == [count - 1] else abs(sure)
        uncertified = max(decay.error + error, TINY)
        if self.cut_short and trend == 0:
            uncertified = math.inf  # f has not begun to change, and the budget hid where it does
        estimate = math.copysign(size, value)
        return Beyond(estimate, uncertified, lower, upper, self._lp_error(count), end=self.end)

    def _lp_error(self, count: int) -> float:
        norm = self.run.settings.norm
        return self._decay(count, norm.power).error if isinstance(norm, LpNorm) else 0.0

    def _read_vanished(self, row: int) -> _Reading:
        """Decide whether a zero is the true end of the tail, or where the computation gave out."""
        enclosed = _Reading(row + 1, row, Beyond(), enclosed=True)
        if not self.y[: row + 1].any() or row == 0:
            return enclosed
        rows = self._reliable(row)
        if not rows.size or (self.outward and self._really_ends(row, int(rows[-1]))):
            return enclosed
        decay = self._decay(row)
        lost = decay.error
        if not self.outward and decay.rate > 0:
            # The boxes reach on to where the mass is rounding; only what follows is lost.
            lost *= min(float(_MASSLESS * self.floor[row] / self.d[rows[-1]]), 1.0) ** min(
                decay.rate, 1.0
            )
        magnitude = self._shells(row + 1)[1]
        flat = decay.flat and self.y[rows[-1]] == self.y[row]
        if flat or lost <= max(_LOST_SHARE * magnitude, _LOST_SIZE):
            return enclosed
        beyond = self._open_beyond(row)
        if not beyond.divergent:
            beyond = replace(beyond, estimate=0.0, uncertified=lost)
        lower, upper = (b if math.isinf(b) else 0.0 for b in (beyond.lower, beyond.upper))
        return _Reading(row + 1, row, replace(beyond, lower=lower, upper=upper))

    def _really_ends(self, row: int, last_reliable: int) -> bool:
        """Say whether a tail comes to zero at this rung by itself, and not by rounding."""
        sizes = np.abs(self.y[:row])
        last, largest = sizes[-1], sizes.max()
        if self.d[row] * largest <= _LOST_SIZE:
            return True
        if last_reliable < row - 1:
            # Subnormals have too few digits to give a rate, but they can show a plunge.
            h = (self.d[:row] * (sizes + TINY))[last_reliable:]
            return bool(h[-1] < 2.0**-20 * h.max())
        faded = last < max(1e-300, 1e-14 * largest, min(2.0**-48, 2.0**-10 * largest))
        # Rounding holds a value for about a binade. One that is held longer is a real step.
        held_since = self.d[np.argmax(self.y[:row] == self.y[row - 1])]
        return not (faded and 8 * held_since > self.d[row - 1])

    def _read_garbled(self, ordered: int, count: int) -> _Reading:
        """Cut the ladder before a disorder that weighs nothing, as in (1 - cos x) / x² near 0."""
        areas = self._shells(count)[0]
        disorder = areas[ordered - 1 :]
        # Near a finite end, cancellation leaves values that mean nothing after the first slip.
        weight = float(disorder.sum() if math.isinf(self.end) else disorder[0])
        magnitude = self._shells(ordered)[1]
        if not weight <= 2.0**-22 * magnitude:
            return _Reading(count, count, Beyond(), truncated=True)  # the cover will refuse it
        # The fewer rungs are kept, the less noise the boxes meet.
        enough = max(self.run.settings.aim(magnitude, magnitude) / 16, 2.0**-36 * magnitude)
        readings = []
        for kept in range(2, ordered + 1):
            # The rungs that are dropped may show more than the kept ones would predict.
            beyond, dropped = self._open_beyond(kept), 2 * areas[kept - 1 : ordered - 1].sum()
            beyond = replace(beyond, uncertified=max(beyond.uncertified, float(dropped)) + weight)
            readings.append(_Reading(kept, kept, beyond, truncated=True))
        return min(readings, key=lambda reading: max(reading.beyond.uncertified, enough))

    def gaps_to_fill(self) -> Floats:
        """Return distances that cut the long strides which matter."""
        reading = self._read()
        distances = self._distances()
        near = np.minimum(distances[:-1], distances[1:])
        near = np.maximum(near, math.ulp(self.anchor) if math.isinf(self.end) else 0.0)
        far = np.minimum(np.maximum(distances[:-1], distances[1:]), HUGE)
        areas, magnitude = self._shells(reading.kept)
        chosen = np.zeros(near.size, dtype=bool)
        if not reading.beyond.divergent:
            long = np.maximum(self.d[:-1], self.d[1:]) > 8 * np.minimum(self.d[:-1], self.d[1:])
            chosen[: areas.size] = (areas > 16 * magnitude) & long[: areas.size]
        if not (reading.enclosed or reading.truncated) and 0 < reading.alive < self.x.size:
            # Underflow is worth following to its end; a failure, until the rest is negligible.
            row = reading.alive - 1
            vanished = reading.kept > reading.alive
            matters = vanished or reading.beyond.uncertified > EPS * magnitude
            chosen[row] |= matters and far[row] > (1 + 2.0**-9) * near[row]
        cuts = [between(near[row], far[row], 6) for row in np.flatnonzero(chosen)]
        return np.concatenate([np.empty(0), *cuts])

    def reach(self) -> Reach:
        """Conclude the walk."""
        reading, count = self._read(), self._finite()
        beyond = reading.beyond
        if reading.kept == count < self.x.size and math.isfinite(self.end):
            # f failed on the way. Far from the end that is harmless only if f had died away.
            distant = abs(self.x[count] - self.end) > 2.0**-16 * abs(self.anchor - self.end)
            harmless = abs(beyond.estimate) + beyond.uncertified <= EPS * self._shells(count)[1]
            overflow = beyond.divergent and np.isinf(self.y[count])
            if distant and not (harmless or overflow):
                raise not_finite(self.x[count], self.y[count])
        if self.cut_short and not reading.enclosed:
            self.run.cut_short = True
        return Reach(float(self.x[reading.kept - 1]), beyond)
