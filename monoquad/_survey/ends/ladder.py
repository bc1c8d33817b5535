"""The rungs of a walk to an open end, and what can be read from their values."""

import math

import numpy as np

from ..._core.numerics.caching import cached_property
from ..._core.numerics.floats import HUGE, TINY, UNDERFLOW, Floats, Indices, Numbers, listed
from ..._core.records import Ledger, Steps
from ..._core.records.monotone import monotone_prefix
from .decay import Decay, decay

# A mass counts as lost in rounding if it is under this many times its own error bound. That happens
# far out in a distribution that has only a pdf.
MASSLESS = 32
# Masses that are lost in rounding level off. So a rung that fails the test of `MASSLESS` counts as
# lost only if its mass is also under this many times the least on the ladder. If other rungs have
# far smaller masses, this one is only inaccurate, and the bracket allows for its error.
_FALLS_ON = 2.0**20
# A subnormal under this has fewer than ten digits. Such values are not used to measure a decay,
# since a slow tail would seem to level off among them.
FEW_DIGITS = 1e-313
# The cached properties, which new rungs make stale.
_DERIVED = {"x", "y", "distances", "d", "finite", "doubt", "vanishing", "ordered", "shells"}


class Ladder:
    """The rungs from an anchor towards the end: `points` and `values`, or as arrays x and y.

    Each rung has a weight d, as this package's docstring defines it. The walk may still take
    `allowance` values; if `cut_short`, it wanted more. Past `last_true`, if that is given, the
    values are false. If f `cancels`, it has been seen to lose its digits on the way. The run may
    excuse setbacks up to the `wobble`, but the ladder does so only after `excuse`.
    """

    def __init__(
        self, ledger: Ledger, end: float, anchor: float, value: float, wobble: float = 0.0
    ) -> None:
        self.ledger, self.end, self.anchor = ledger, end, anchor
        self.measure, self.toward = ledger.problem.measure, 1.0 if end > anchor else -1.0
        # An earlier walk to this end may have struck out the values that it found to be false.
        struck = ledger.store.struck.get(end, anchor)
        self.last_true = struck if min(anchor, end) < struck < max(anchor, end) else None
        self.outward = math.isinf(end) and not self.measure.bounded
        # Most of a small budget is left for the boxes.
        self.allowance = max(ledger.remaining // 3, min(ledger.remaining // 2, 6))
        self.cut_short = self.cancels = False
        self._rungs, self.wobble = {anchor: value}, wobble
        self._noise = ledger.noise(abs(value))
        self._refresh()

    def _refresh(self) -> None:
        """List the rungs in order. Most walks end before they need any array."""
        self.points = sorted(self._rungs, reverse=self.toward < 0)
        if (last := self.last_true) is not None:
            self._rungs.update((x, math.nan) for x in self.points if self.toward * (x - last) > 0)
        self.values = list(map(self._rungs.__getitem__, self.points))
        for derived in _DERIVED.intersection(vars(self)):
            del vars(self)[derived]

    @cached_property
    def x(self) -> Floats:
        return np.array(self.points)

    @cached_property
    def y(self) -> Floats:
        return np.array(self.values)

    @cached_property
    def distances(self) -> Floats:
        return self.distance(self.x)

    @cached_property
    def d(self) -> Floats:
        """The weight of each rung."""
        if self.outward:
            return self.distances
        return np.minimum(self.measure.between(np.full(self.x.shape, self.end), self.x), HUGE)

    @cached_property
    def finite(self) -> int:
        """Count the rungs before any at which f or the measure fails."""
        good = np.isfinite(self.y) & (self.d == self.d)
        return good.size if good.all() else int(good.argmin())

    def distance(self, x: Floats) -> Floats:
        """Return the distance from the end or, if that is infinite, from the anchor."""
        return np.minimum(np.abs(x - (self.anchor if math.isinf(self.end) else self.end)), HUGE)

    def place(self, distances: Numbers) -> list[float]:
        """Return the points at these distances, each moved onto the measure's support."""
        start, step = (
            (self.anchor, self.toward) if math.isinf(self.end) else (self.end, -self.toward)
        )
        x = [
            p if -HUGE <= (p := start + step * d) <= HUGE else step * HUGE
            for d in listed(distances)
        ]
        return x if self.measure.uniform else listed(self.measure.snap(np.array(x), self.end))

    def add(self, x: Numbers) -> Steps[bool]:
        """Add rungs, nearest the anchor first, within the allowance. Say whether any were new."""
        ledger, (lo, hi) = self.ledger, sorted((self.anchor, self.end))
        new = [point for point in set(listed(x)).difference(self._rungs) if lo < point < hi]
        if len(new) > self.allowance:
            wanted = np.sort(new)[:: int(self.toward)]
            affordable = np.cumsum(~ledger.store.find(wanted)[1]) <= self.allowance
            self.cut_short |= not affordable.all()
            new = wanted[affordable].tolist()
        if not new:
            return False
        before = ledger.nfev
        self._rungs.update(zip(new, (yield from ledger.look(new))))
        self.allowance -= ledger.nfev - before
        self._refresh()
        return True

    def discard_after(self, row: int) -> None:
        """Record that f has no true value past this rung."""
        self.last_true = self.points[row]
        self._refresh()

    def excuse(self) -> bool:
        """Excuse the setbacks that a cover will. Say whether that puts more rungs in order."""
        before, relative = self.ordered, self.ledger.problem.excusable(self.magnitude, True)
        self._noise = self._noise._replace(wobble=self.wobble).at_least(relative)
        self._refresh()
        return self.ordered > before

    @cached_property
    def doubt(self) -> Floats:
        """The error of each weight."""
        return self.measure.doubt(self.x)

    @cached_property
    def vanishing(self) -> int | None:
        """The rung from which f stays zero in an outward walk, or the mass is lost in any other."""
        count = self.finite
        if self.outward:
            nonzero = self.y[:count].nonzero()[0]
            row = int(nonzero[-1]) + 1 if nonzero.size else 0
            return row if row < count else None
        d = self.d[:count]
        lost = d <= MASSLESS * self.doubt[:count]
        # A mass that goes on falling is only inaccurate, and the bracket allows for its error.
        least = d[d > UNDERFLOW].min(initial=math.inf)
        massless = (lost & (d < _FALLS_ON * least)).nonzero()[0]
        return int(massless[0]) if massless.size else None

    @property
    def weighty(self) -> int:
        """Count the leading rungs that have a value, up to the first with no mass beyond it."""
        return self.finite if self.outward or self.vanishing is None else self.vanishing + 1

    @cached_property
    def ordered(self) -> int:
        """Count the leading weighty rungs whose values are monotone."""
        return monotone_prefix(self.y[: self.weighty], self._noise._replace(ulp=self.ledger.ulp))

    @cached_property
    def shells(self) -> tuple[Floats, float]:
        """The box's area on each weighty stride, and a lower bound on the integral of abs(f)."""
        x, y = self.x[: self.weighty], self.y[: self.weighty]
        lo, hi = (x[:-1], x[1:]) if self.toward > 0 else (x[1:], x[:-1])
        masses, sizes = self.measure.mass(lo, hi), np.abs(y)
        least = (masses * np.minimum(sizes[:-1], sizes[1:]))[: self.ordered - 1]
        return masses * np.abs(y[1:] - y[:-1]), float(least.sum())

    @property
    def magnitude(self) -> float:
        return self.shells[1]

    def with_digits(self, count: int) -> Indices:
        """Return those of the first rungs whose weight and value still have digits."""
        if self.outward:
            return ((self.d[:count] > 0) & (np.abs(self.y[:count]) > FEW_DIGITS)).nonzero()[0]
        return (self.d[:count] > 4 * MASSLESS * self.doubt[:count]).nonzero()[0]

    def decay(self, count: int, p: float = 1.0) -> Decay:
        """Judge the p-norm of f beyond the first rungs, by its size alone."""
        rows = self.with_digits(count)
        if not rows.size:
            return Decay()
        log_d, sizes = np.log(self.d[rows]), np.abs(self.y[rows])
        s = np.maximum.accumulate(log_d if self.outward else -log_d)
        rounding = p * TINY / max(sizes.item(-1), FEW_DIGITS)
        return decay(s, log_d + p * np.log(sizes), p, rounding)
