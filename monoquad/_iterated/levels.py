"""Integrating the lines of each level as families, whose values are the lines of the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError, not_finite
from .._core.numerics.floats import NO_POINTS, Floats, Indices, Mask
from .._core.records.problem import AUTO_TURNS, LIKE_SCIPY, Problem
from .._core.records.result import Status
from .._family import Family, Fitted, Ranges, Values, fit_family, has_room
from .._family.columns import picked
from .hard import run_line
from .lines import Lines, laid_out, reaches, shares
from .neighbours import Neighbours
from .region import Level, Tolerance
from .scores import FARTHEST
from .source import Source
from .troubles import Trouble, UnsettledError

# The most lines in one family. Larger arrays would fall out of the processor's cache.
_LARGEST_FAMILY = 1024
# The lines of one family may take this many values between them, which bounds its memory.
_VALUES_HELD = 2**21
# One line may take this many values, however few lines there are. SciPy stops at about a thousand.
_MOST_VALUES = 2**16
# It may take this many for each subinterval that the option `limit` allows, if that is more.
_VALUES_PER_SUBINTERVAL = 64
# Each level aims at this share of the tolerance of the next one out, whose noise its errors are.
_INNER_SHARE = 1 / 4
# Until the whole integral is roughly known, the line that contributes most stands in for it. The
# others may have this share of the error that it would allow, since it may be too large.
_BESIDE_LARGEST = 1 / 16
# For each of the `probes`, so many points in all look for a bump where f is flat. By default that
# makes 4,096, as for a proof.
_SCAN = 256
# While f has only been constant, the scan is this many times as large.
_WHILE_CONSTANT = 16
# The scan takes at most this share of the budget, for the sake of a costly f.
_SCAN_SHARE = 1 / 10
# A panel that is too narrow to cut hides a pole, if its error is over this share of the aim.
_STUCK = 1 / 64
# A line that is only being tried is not worth `quad`'s time if the volume that it stands for is
# beyond this, or under its reciprocal, as on the boundary. The outer level extrapolates instead.
_EXTREME = 1e60
# A line that missed its aim has failed if its error is over this share of its value. It may well
# run through a pole, and have no integral.
_NO_DIGITS = 1 / 64
# One or two lines may run through a singular point, and be left out. If this many fail in one
# round, the trouble fills a region.
_MANY_FAILURES = 3


@dataclass
class Iteration:
    """One pass over the whole integral, with its tolerances multiplied by `tightening`.

    `on_tally` is told the integral and its error whenever the outermost level has summed them.
    `trouble` is the latest line that failed or missed its aim, of those that were needed.
    """

    levels: list[Level]
    source: Source
    tolerance: Tolerance
    probes: int
    tightening: float
    on_tally: Callable[[float, float, float], None]
    trouble: Trouble | None = None
    is_unbounded: bool = False
    lines_so_far: int = 0
    rough_lines: int = 0
    neighbours: dict[int, Neighbours] = field(default_factory=dict)

    def integrals(self, number: int, lines: Lines) -> tuple[Floats, Floats]:
        """Return the integrals along some lines of a variable, and their errors. NaN is failure."""
        parts = []
        for start in range(0, count := lines.cap.size, _LARGEST_FAMILY):
            rows = np.arange(start, min(start + _LARGEST_FAMILY, count))
            part = lines if rows.size == count else picked(lines, rows)
            parts.append(_LineFamily(self, number, part).settled())
        integrals, errors = np.hstack(parts)
        return integrals, errors

    def probes_each(self) -> int:
        """Return the points for the flats of one line, so that the levels share the scan."""
        scan = _SCAN * self.probes * (_WHILE_CONSTANT if self.source.is_constant else 1)
        scan = min(scan, int(_SCAN_SHARE * self.source.max_nfev))
        return round(math.pow(scan, 1 / len(self.levels)))


class _LineFamily(Family):
    """Some lines of the variable `number`."""

    allows_holes = True

    def __init__(self, iteration: Iteration, number: int, lines: Lines) -> None:
        self._iteration, self._number, self._lines = iteration, number, lines
        self._level, count = iteration.levels[number], lines.cap.size
        self._layout = layout = laid_out(self._level, lines, iteration.tolerance)
        # Under a distribution, the size of the integrand where the normal scores end.
        self._at_farthest = np.zeros(count)
        self._first_line = iteration.lines_so_far
        iteration.lines_so_far += count
        is_unbounded = self._level.scores is None or not self._level.scores.is_bounded
        iteration.is_unbounded |= is_unbounded and bool((layout.hi - layout.lo == np.inf).any())
        self._most_alone = max(_MOST_VALUES, _VALUES_PER_SUBINTERVAL * layout.limit)
        most = min(_VALUES_HELD // count, self._most_alone) + 2 * iteration.probes_each()
        super().__init__(count, self._values, self._aims, most, iteration.probes)

    def settled(self) -> Floats:
        """Return a row of integrals, and one of their errors."""
        lo, hi, sign, breaks, _, _ = self._layout
        places = self._lines.place.T
        neighbours = self._iteration.neighbours.setdefault(self._number, Neighbours())
        ranges = Ranges(np.arange(self.count), lo, hi).split(breaks)
        fitted = fit_family(self, ranges, neighbours.hints(places, lo, hi), far=NO_POINTS)
        if places.size:
            neighbours.learn(places, fitted)
        self._give_up_at_poles(fitted)
        self.errors[lo == hi] = 0.0
        self.hard |= ~(self.errors < np.inf) | (self._at_farthest > self.aims)
        if self.hard.any():
            self._settle_alone()
        signed = np.where(lo == hi, 0.0, sign * self.integrals)
        return np.array([signed, self.errors], dtype=float)

    def probes_each(self) -> int:
        return self._iteration.probes_each()

    def offsets(self, members: Indices) -> Floats:
        """Stagger the lines' probes, so that together they fill the region."""
        return np.asarray((self._first_line + members + 1) * math.sqrt(2) % 1, dtype=float)

    def on_tally(self) -> None:
        if self._number == len(self._iteration.levels) - 1 and not self.hard[0]:
            integral = self._layout.sign[0] * self.integrals[0] if self.nfev[0] else 0.0
            self._iteration.on_tally(integral, self.errors[0], self.aims[0])

    def _share(self) -> float:
        """Return the share of the whole tolerance that this level works to."""
        depth = len(self._iteration.levels) - 1 - self._number
        return _INNER_SHARE**depth * (self._iteration.tightening if depth else 1.0) / 2

    def _aims(self, integrals: Floats, magnitudes: Floats) -> Floats:
        lines, tolerance = self._lines, self._iteration.tolerance
        # An inner line may cancel without harm, so its relative error is one of its magnitude.
        sizes = magnitudes if lines.outer.size else np.abs(integrals)
        own = np.maximum(tolerance.eps * np.minimum(magnitudes, lines.cap), tolerance.rtol * sizes)
        largest = np.fmax.reduce(magnitudes * lines.reach, where=magnitudes < np.inf, initial=0.0)
        of_largest = max(tolerance.eps * min(largest, 1.0), tolerance.rtol * largest)
        beside = _BESIDE_LARGEST * of_largest * lines.cap * (self.count > 1)
        return np.asarray(np.maximum(self._share() * np.maximum(own, beside), lines.floor))

    def _values(self, members: Indices, z: Floats, may_fail: Mask) -> Values:
        """Return the integrand of this level: f itself, or the lines of the next variable in."""
        scores, lines = self._level.scores, self._lines
        cautious = may_fail | lines.cautious[members]
        if scores is None:
            return self._unweighted(members, z, z, cautious, 1.0)
        weights = scores.weights(np.clip(z, -FARTHEST, FARTHEST))
        values = self._unweighted(members, z, scores.points(z), cautious, weights)
        rows = ((np.abs(z) >= FARTHEST) & np.isfinite(values.y)).nonzero()[0]
        np.maximum.at(self._at_farthest, members[rows], np.abs(weights * values.y)[rows])
        weights = scores.weights(z)
        errors = None if values.errors is None else weights * values.errors
        return values._replace(y=weights * values.y, errors=errors)

    def _unweighted(
        self, members: Indices, z: Floats, x: Floats, cautious: Mask, weights: Floats | float
    ) -> Values:
        lines, iteration = self._lines, self._iteration
        outer = np.vstack([x, lines.outer.take(members, axis=1)])
        if not self._number:
            return iteration.source(outer.T, cautious)
        lo, hi = self._layout.lo[members], self._layout.hi[members]
        own = shares(z, lo, hi) / weights
        inner = Lines(
            outer=outer,
            place=np.vstack([z, lines.place.take(members, axis=1)]),
            cautious=cautious | (z == lo) | (z == hi),
            floor=self._floors()[members] * own,
            cap=lines.cap[members] * own,
            reach=lines.reach[members] * reaches(z, lo, hi) * weights,
        )
        return Values(*iteration.integrals(self._number - 1, inner))

    def _floors(self) -> Floats:
        """Return the error that each line can afford in all of its values together."""
        return _INNER_SHARE / 2 * self._iteration.tightening * np.fmax(self.aims, self._lines.floor)

    def _give_up_at_poles(self, fitted: Fitted) -> None:
        panels = fitted.panels
        is_stuck = ~has_room(panels.lo, panels.hi, gaps=4)
        is_stuck &= panels.error > _STUCK * self.aims[panels.member] + panels.noise
        self.hard[panels.member[is_stuck]] = True

    def _settle_alone(self) -> None:
        """Hand each hard line to `quad`. Raise UnsettledError if many that are needed fail."""
        failures, lines = 0, self._lines
        # The lines that are needed come first, since their failure may end the run.
        for row in sorted(self.hard.nonzero()[0].tolist(), key=lines.cautious.item):
            estimate = self.integrals[row], self.errors[row]
            self.integrals[row], self.errors[row] = math.nan, math.inf
            if lines.cautious[row] and not 1 / _EXTREME < lines.reach[row] < _EXTREME:
                continue
            trouble = self._run_alone(row, estimate)
            if trouble and not lines.cautious[row]:
                self._iteration.trouble = trouble
                failures += math.isnan(self.integrals[row])
                if failures == min(_MANY_FAILURES, self.count) and (
                    self.count >= _MANY_FAILURES or not lines.outer.size
                ):
                    raise UnsettledError(trouble)

    def _run_alone(self, row: int, estimate: tuple[float, float]) -> Trouble | None:
        """Fill in one line as well as `quad` can, and return its trouble if it has any."""
        trouble = partial(Trouble, self._number, outer := self._lines.at(row))
        if error := self._layout.failures.get(row):
            return trouble(Status.NOT_FINITE, refusal=error)
        if self._at_farthest[row] > self.aims[row]:
            return trouble(Status.DIVERGENT)
        if self._iteration.rough_lines >= _MANY_FAILURES and estimate[1] < math.inf:
            self.integrals[row], self.errors[row] = estimate  # `quad` has done no better on others
            return trouble(Status.RESOLUTION)
        members, deeper = np.full(1, row), self._iteration.trouble
        try:
            result, inherited, end = run_line(
                self._problem(row),
                lambda z, may_fail: self._values(members.repeat(z.size), z, may_fail),
            )
        except NotMonotoneError:  # it turns more often than `quad` can follow
            self._iteration.rough_lines += 1
            if estimate[1] < math.inf:
                self.integrals[row], self.errors[row] = estimate
            return trouble(Status.RESOLUTION)
        except IntegrandError as refusal:
            if isinstance(refusal.x, tuple) or refusal.x is None:
                raise  # f returned something that is no number
            if self._number:
                return self._iteration.trouble or deeper or trouble(Status.TAIL)
            z = np.array([refusal.x])
            x = self._level.scores.points(z) if self._level.scores else z
            y = self._values(members, z, np.ones(1, dtype=bool)).y
            return trouble(Status.NOT_FINITE, refusal=not_finite((x.item(), *outer), y.item()))
        if result.status is Status.ALL_ZERO:
            self.integrals[row] = self.errors[row] = 0.0
            return None
        if result.success or result.error < _NO_DIGITS * abs(result.integral):
            self.integrals[row], self.errors[row] = result.integral, result.error + inherited
        if result.success:
            return None
        return trouble(result.status, None if self._level.scores else end)

    def _problem(self, row: int) -> Problem:
        lo, hi, breaks = self._layout.lo.item(row), self._layout.hi.item(row), self._layout.breaks
        own = np.unique(breaks[:, row % breaks.shape[1]])
        tolerance, share = self._iteration.tolerance, self._share()
        eps = min(self._lines.cap.item(row), 1.0) * tolerance.eps * share
        return Problem(
            lo=lo,
            hi=hi,
            method="chebyshev",
            eps=max(eps, self._lines.floor.item(row)),
            rtol=tolerance.rtol * share,
            breaks=tuple(own[(lo < own) & (own < hi)].tolist()),
            turns=AUTO_TURNS,
            max_nfev=self._most_alone,
            noise=0.0 if self._number else self._iteration.source.noise,
            keep_points=False,
            goal=LIKE_SCIPY,
        )
