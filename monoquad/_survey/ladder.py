"""Reading the values on the way to an open end: which to keep, and what lies beyond them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.beyond import Beyond
from .._core.floats import EPS, HUGE, TINY, Floats, Indices
from .._core.measure import LEBESGUE
from .._core.monotone import monotone_prefix
from .._core.norms import LpNorm
from .._core.run import Run
from .decay import Decay, extrapolate

# A remainder under this share of the integral, or under this size, is lost to underflow.
_LOST_SHARE, _LOST_SIZE = 1e-250, 1e-304
# A mass under this many times its own doubt is rounding.
_MASSLESS = 32


@dataclass(frozen=True)
class Reading:
    """The rungs before `kept` go into the cover. Those before `alive` show f's decay.

    If `enclosed`, nothing lies beyond. If `truncated`, the later rungs are in disorder.
    """

    kept: int
    alive: int
    beyond: Beyond
    enclosed: bool = False
    truncated: bool = False


class Ladder:
    """The rungs x, from an anchor towards the end, and the values y there.

    Each rung has a weight `d`, as in `decay`, which is rounding if it is near its `floor`. If
    `cut_short`, the budget left some rungs out.
    """

    def __init__(self, run: Run, end: float, x: Floats, y: Floats, cut_short: bool = False) -> None:
        self.run, self.end, self.x, self.y, self.cut_short = run, end, x, y, cut_short
        self.outward = math.isinf(end) and run.measure is LEBESGUE
        self.distances: Floats = np.abs(x - (x[0] if math.isinf(end) else end))
        self.floor = run.measure.doubt(x)
        if self.outward:
            self.d = np.minimum(self.distances, HUGE)
        else:
            self.d = run.measure.mass(np.minimum(x, end), np.maximum(x, end))

    def finite(self) -> int:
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
        count = self.finite()
        if count < self.x.size:
            return True
        # A function that has been zero so far may yet start, and one zero may be a crossing.
        row = self._vanishing(count)
        return row is not None and bool(self.y.any()) and row < count - self.outward

    def shells(self, count: int) -> tuple[Floats, float]:
        """Return the areas between the first rungs, and a lower bound on the integral of abs(f)."""
        x, y = self.x[:count], self.y[:count]
        masses = self.run.measure.mass(np.minimum(x[:-1], x[1:]), np.maximum(x[:-1], x[1:]))
        least = np.minimum(np.abs(y[:-1]), np.abs(y[1:]))
        return masses * np.abs(np.diff(y)), float(np.nansum(masses * least))

    def _reliable(self, count: int) -> Indices:
        """Return the rungs whose weight and value still have digits."""
        good = self.d[:count] > 4 * _MASSLESS * self.floor[:count]
        if self.outward:
            good &= np.abs(self.y[:count]) > 1e-313
        return np.flatnonzero(good)

    def _decay(self, count: int, p: float = 1.0) -> Decay:
        rows = self._reliable(count)
        return extrapolate(self.d[rows], self.y[rows], self.outward, p)

    def read(self) -> Reading:
        """Tell whether f turns to noise, vanishes, or goes on past the last rung."""
        count = self.finite()
        vanishing = self._vanishing(count)
        if vanishing is not None and not self.outward:
            count = vanishing + 1
        noise = self.run.noise(abs(float(self.y[0])))
        ordered = monotone_prefix(self.y[:count], noise)
        if ordered < count:
            return self._read_disordered(ordered, count)
        if vanishing is not None:
            return self._read_vanished(vanishing)
        return Reading(count, count, self._open_beyond(count))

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

    def _read_vanished(self, row: int) -> Reading:
        """Decide whether a zero is the true end of the tail, or where the computation gave out."""
        enclosed = Reading(row + 1, row, Beyond(), enclosed=True)
        if not self.y[: row + 1].any() or row == 0:
            return enclosed
        rows = self._reliable(row)
        decay = self._decay(row)
        if not rows.size or (self.outward and self._really_ends(row, int(rows[-1]), decay)):
            return enclosed
        lost = decay.error
        if not self.outward and decay.rate > 0:
            # The boxes reach on to where the mass is rounding; only what follows is lost.
            lost *= min(float(_MASSLESS * self.floor[row] / self.d[rows[-1]]), 1.0) ** min(
                decay.rate, 1.0
            )
        magnitude = self.shells(row + 1)[1]
        flat = decay.flat and self.y[rows[-1]] == self.y[row]
        if flat or lost <= max(_LOST_SHARE * magnitude, _LOST_SIZE):
            return enclosed
        beyond = self._open_beyond(row)
        if not beyond.divergent:
            beyond = replace(beyond, estimate=0.0, uncertified=lost)
        lower, upper = (b if math.isinf(b) else 0.0 for b in (beyond.lower, beyond.upper))
        return Reading(row + 1, row, replace(beyond, lower=lower, upper=upper))

    def _really_ends(self, row: int, last_reliable: int, decay: Decay) -> bool:
        """Say whether a tail comes to zero at this rung by itself, and not by rounding."""
        sizes = np.abs(self.y[:row])
        last, largest = sizes[-1], sizes.max()
        if self.d[row] * largest <= _LOST_SIZE:
            return True
        if last_reliable < row - 1:
            # Subnormals have too few digits to give a rate, but they can show a plunge.
            h = (self.d[:row] * (sizes + TINY))[last_reliable:]
            return math.isinf(decay.error) and bool(h[-1] < 2.0**-20 * h.max())
        faded = last < max(1e-300, 1e-14 * largest, min(2.0**-48, 2.0**-10 * largest))
        # Rounding holds a value for about a binade. One that is held longer is a real step.
        held_since = self.d[np.argmax(self.y[:row] == self.y[row - 1])]
        return not (faded and 8 * held_since > self.d[row - 1])

    def _read_disordered(self, ordered: int, count: int) -> Reading:
        """Cut the ladder before a disorder that weighs nothing, as in (1 - cos x) / x² near 0."""
        areas = self.shells(count)[0]
        disorder = areas[ordered - 1 :]
        # Near a finite end, cancellation leaves values that mean nothing after the first setback.
        weight = float(disorder.sum() if math.isinf(self.end) else disorder[0])
        magnitude = self.shells(ordered)[1]
        if not weight <= 2.0**-22 * magnitude:
            return Reading(count, count, Beyond(), truncated=True)  # the cover will refuse it
        # The fewer rungs are kept, the less noise the boxes meet.
        enough = max(self.run.settings.aim(magnitude, magnitude) / 16, 2.0**-36 * magnitude)
        readings = []
        for kept in range(2, ordered + 1):
            # The rungs that are dropped may show more than the kept ones would predict.
            beyond, dropped = self._open_beyond(kept), 2 * areas[kept - 1 : ordered - 1].sum()
            beyond = replace(beyond, uncertified=max(beyond.uncertified, float(dropped)) + weight)
            readings.append(Reading(kept, kept, beyond, truncated=True))
        return min(readings, key=lambda reading: max(reading.beyond.uncertified, enough))
