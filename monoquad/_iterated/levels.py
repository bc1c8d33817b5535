"""Integrating the lines of a level as families, whose values are f or the lines of the next."""

import math

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask
from .._core.records.result import Status
from .._family import Family, Fitted, Ranges, Values, fit_family, has_room, picked
from .._family.family import Points
from .hard import HardLines
from .iteration import INNER_SHARE, Iteration
from .lines import Lines, along, extents_of, reaches, shares
from .neighbours import Neighbours
from .scores import FARTHEST
from .troubles import Trouble

# The most lines in one family. Larger arrays would fall out of the processor's cache.
_LARGEST_FAMILY = 1024
# The lines of one family may take this many values between them, which bounds its memory.
_VALUES_HELD = 2**21
# A family is small enough that its lines have about this many probes between them, for the same
# reason.
_PROBES_HELD = 2**18
# Lines that need more than their part of `_VALUES_HELD` are begun again in families of this size,
# where each has a larger part.
_SMALL_FAMILY = 32
# Until the whole integral is roughly known, the line that contributes most stands in for it. The
# others may have this share of the error that it would allow, since it may be too large.
_BESIDE_LARGEST = 1 / 16
# A line that is too noisy for its aim may settle for this many times its share of the tolerance.
# The shares are cautious, and if the lines do add up to too much, a second pass tightens them.
_IF_NOISY = 8
# Under a distribution, the points that are spread along a line reach to this normal score.
_LIKELY = 3.0
# Until a core at zero has been found, one line in this many looks for one. Every line would add a
# third to the cost of a smooth integral, for each variable.
_DEEP_EVERY = 16
# A line always looks for a core if an outer variable is this close to zero, and not at it. That is
# where a core in all the variables would be.
_DEEP = 2.0**-40
# A panel that is too narrow to split hides a pole, if its error is over this share of the aim.
_STUCK = 1 / 64


def integrals_along(
    iteration: Iteration, number: int, lines: Lines, at_once: int = _LARGEST_FAMILY
) -> tuple[Floats, Floats]:
    """Return the integrals along some lines of a variable, and their errors. NaN is failure."""
    parts, at_once = [], min(at_once, _PROBES_HELD // (iteration.probes_each() + 1) + 1)
    for start in range(0, count := lines.cap.size, at_once):
        rows = np.arange(start, min(start + at_once, count))
        part = lines if rows.size == count else picked(lines, rows)
        parts.append(_LineFamily(iteration, number, part).settled())
    integrals, errors = np.hstack(parts)
    return integrals, errors


class _LineFamily(Family):
    """Some lines of the variable `number`."""

    allows_holes = True

    def __init__(self, iteration: Iteration, number: int, lines: Lines) -> None:
        self._iteration, self._number, self._lines = iteration, number, lines
        self._scores, count = iteration.levels[number].scores, lines.cap.size
        self._extents = extents_of(iteration.levels[number], lines, iteration.tolerance)
        self._first_line = iteration.lines_so_far
        iteration.lines_so_far += count
        if not (self._scores and self._scores.is_bounded):
            iteration.is_unbounded |= bool((self._extents.hi - self._extents.lo == np.inf).any())
        most = min(_VALUES_HELD // count, self._extents.most_values) + 2 * iteration.probes_each()
        super().__init__(count, self._values, self._aims, most, iteration.probes)
        self.noise_heights[:] = iteration.noise_heights.setdefault(number, 0.0)

    def settled(self) -> Floats:
        """Return a row of integrals, and one of their errors."""
        extents, places = self._extents, self._lines.place.T
        neighbours = self._iteration.neighbours.setdefault(self._number, Neighbours())
        ranges = Ranges(np.arange(self.count), extents.lo, extents.hi).split(extents.breaks)
        near, spread = neighbours.hints(places, extents.lo, extents.hi), self._spread_points()
        hints = np.append(near[0], spread[0]), np.append(near[1], spread[1])
        fitted = fit_family(self, ranges, hints)
        if self.has_core and not self._iteration.has_core:  # the other lines may have one too
            self._iteration.has_core = True
            if self.count > 1:
                return _LineFamily(self._iteration, self._number, self._lines).settled()
        if places.size:
            neighbours.learn(places, fitted)
        self._give_up_at_poles(fitted)
        beyond = self._beyond_the_scores()
        self.errors[is_empty := extents.lo == extents.hi] = 0.0
        self.hard |= ~(self.errors < np.inf) | ~np.isnan(self.diverges_at)
        signs = np.where(is_empty, 0.0, extents.sign)
        if self.count > _SMALL_FAMILY and (rows := self.exhausted.nonzero()[0]).size:
            again = picked(self._lines, rows)
            found = integrals_along(self._iteration, self._number, again, _SMALL_FAMILY)
            self.integrals[rows], self.errors[rows] = found
            self.hard[rows], signs[rows], beyond[rows] = False, 1.0, 0.0
        if self.hard.any():
            hard = HardLines(self._iteration, self._number, self._lines, extents, self._values)
            hard.settle(self)
        return np.array([signs * self.integrals, self.errors + beyond], dtype=float)

    def glance(self, members: Indices, x: Floats) -> Points:
        iteration = self._iteration
        before, iteration.is_glancing = iteration.is_glancing, True
        seen, iteration.is_glancing = super().glance(members, x), before
        return seen

    def probes_each(self) -> int:
        return self._iteration.probes_each()

    def looks_deep(self, members: Indices) -> Mask:
        iteration, evaluator = self._iteration, self._iteration.evaluator
        is_chosen = (
            members % _DEEP_EVERY == min(_DEEP_EVERY, self.count) // 2
        ) | iteration.has_core
        outer = np.abs(self._lines.outer)
        is_chosen |= np.count_nonzero((outer > 0) & (outer < _DEEP), axis=0)[members] > 0
        is_chosen |= evaluator.nfev > 0 and evaluator.is_constant
        return np.asarray(is_chosen & (self.probes > 0) & (self._scores is None))

    def offsets(self, members: Indices) -> Floats:
        """Stagger the lines' probes, so that together they fill the region."""
        return np.asarray((self._first_line + members + 1) * math.sqrt(2) % 1, dtype=float)

    def take_noise(self, members: Indices, heights: Floats) -> None:
        """Let the noise of one line count for all, since on many it is too sparse to be found."""
        known = self._iteration.noise_heights
        known[self._number] = self.noise_heights[:] = heights.max(initial=known[self._number])

    def on_tally(self) -> None:
        if self._number == len(self._iteration.levels) - 1 and not self.hard[0]:
            integral = self._extents.sign[0] * self.integrals[0]
            self._iteration.on_tally(integral, self.errors[0], self.aims[0])

    def _spread_points(self) -> tuple[Indices, Floats]:
        """Return a few points along each finite line, for a feature on a background that slopes."""
        lo, hi = self._extents.lo, self._extents.hi
        if self._scores:
            lo, hi = np.full((2, self.count), [[-_LIKELY], [_LIKELY]])
        count, members = (
            self._iteration.spread_each(),
            ((lo < hi) & (hi - lo < np.inf)).nonzero()[0],
        )
        levels = (np.arange(count)[:, None] + self.offsets(members)) / max(count, 1)
        return np.tile(members, count), (lo[members] + levels * (hi - lo)[members]).ravel()

    def _aims(self, integrals: Floats, magnitudes: Floats) -> Floats:
        lines, tolerance = self._lines, self._iteration.tolerance
        # An inner line may cancel without harm, so its relative error is one of its magnitude.
        sizes = magnitudes if lines.outer.size else np.abs(integrals)
        own = np.maximum(tolerance.eps * np.minimum(magnitudes, lines.cap), tolerance.rtol * sizes)
        if self.count > 1:
            largest = self._largest(magnitudes)
            allowed = max(tolerance.eps * min(largest, 1.0), tolerance.rtol * largest)
            own = np.maximum(own, _BESIDE_LARGEST * allowed * lines.cap)
        return np.asarray(np.maximum(self._iteration.share(self._number) * own, lines.floor))

    def tolerated(self) -> tuple[Floats, Floats]:
        cap, iteration = self._lines.cap, self._iteration
        if not self._lines.outer.size:
            return iteration.tolerance.eps * cap, self.magnitudes
        largest = self._largest(self.magnitudes)
        whole = _IF_NOISY * iteration.tightening * iteration.tolerance.target(largest)
        return whole * cap, np.maximum(self.magnitudes, largest * cap)

    def _largest(self, magnitudes: Floats) -> float:
        """Return the most that one line adds to the integral of abs(f) over the whole region."""
        parts = magnitudes * self._lines.reach
        return float(parts.max(where=parts < np.inf, initial=0.0))

    def _values(self, members: Indices, z: Floats, may_fail: Mask) -> Values:
        """Return the integrand of this level. Under a distribution, z holds normal scores."""
        cautious = may_fail | self._lines.cautious[members]
        if self._scores is None:
            return self._unweighted(members, z, z, cautious, np.ones(1))
        weights = self._scores.weights(np.clip(z, -FARTHEST, FARTHEST))
        values = self._unweighted(members, z, self._scores.points(z), cautious, weights)
        weights = self._scores.weights(z)
        errors = None if values.errors is None else weights * values.errors
        return values._replace(y=weights * values.y, errors=errors)

    def _unweighted(
        self, members: Indices, z: Floats, x: Floats, cautious: Mask, weights: Floats
    ) -> Values:
        """Return f at some points x of the lines, or else the lines of the next variable in."""
        lines, iteration = self._lines, self._iteration
        outer = np.vstack([x, lines.outer.take(members, axis=1)])

        def locate(rows: Indices | slice) -> tuple[Floats, Floats]:
            own, at = members[rows], z[rows]
            lo, hi = self._extents.lo[own], self._extents.hi[own]
            reach = (
                lines.reach[own] * reaches(at, lo, hi) * (weights[rows] if self._scores else 1.0)
            )
            return np.vstack([along(at, lo, hi), lines.along.take(own, axis=1)]), reach

        if not self._number:
            return iteration.evaluator(outer.T, cautious, locate)
        lo, hi = self._extents.lo[members], self._extents.hi[members]
        shares_along, reach = locate(slice(None))
        density = shares(z, lo, hi) / weights
        affordable = INNER_SHARE / 2 * iteration.tightening * np.fmax(self.aims, lines.floor)
        inner = Lines(
            outer=outer,
            place=np.vstack([z, lines.place.take(members, axis=1)]),
            along=shares_along,
            cautious=cautious | (z == lo) | (z == hi),
            floor=affordable[members] * density,
            cap=lines.cap[members] * density,
            reach=reach,
        )
        return Values(*integrals_along(iteration, self._number - 1, inner))

    def _beyond_the_scores(self) -> Floats:
        """Return the errors that are due to the ends of a distribution. Note any divergence."""
        errors, extents = np.zeros(self.count), self._extents
        if self._scores is None:
            return errors
        for side, z in enumerate(self._scores.last.T):
            rows = ((extents.lo < z[0]) & (z[0] < extents.hi) & ~self.exhausted).nonzero()[0]
            _, _, y, y_errors = self.look(np.tile(rows, 2), z.repeat(rows.size), may_fail=True)
            own, is_endless = self._scores.beyond(side, y.reshape(2, -1), y_errors.reshape(2, -1))
            errors[rows] += own
            matters = own > self.ulp * self.tolerated()[1][rows]
            self.diverges_at[rows[is_endless & matters]] = np.inf
        for row in ((errors > self.aims) & ~self._lines.cautious).nonzero()[0][:1].tolist():
            self._iteration.trouble = Trouble(self._number, self._lines.at(row), Status.TAIL)
        return errors

    def _give_up_at_poles(self, fitted: Fitted) -> None:
        panels = fitted.panels
        is_stuck = ~has_room(panels.lo, panels.hi, gaps=4)
        is_stuck &= panels.error > _STUCK * self.aims[panels.member] + panels.noise
        self.hard[panels.member[is_stuck]] = True
