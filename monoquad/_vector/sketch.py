"""The sketch as an integrand, its fit, and what it learns of single components on the way."""

import math
import sys

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask
from .._core.records.problem import Problem
from .._family import Ranges, Values, fit_family, picked
from .._family.family import Aim
from .._family.interpolants import UNRESOLVED, Interpolants
from .._family.open_ends import OpenEnds
from .._family.review import compare
from .._many.together import ElementFamily
from .applying import Sums
from .table import OutOfValuesError, Table

# A climb ends after this many rounds in a row that have not doubled the highest value. Each halves
# its range, and a bell's foot may grow only once that is down to a few of the bell's widths.
_IDLE_ROUNDS = 6


class Sketch:
    """Combines the components by random `weights`, and notes where each has its `peaks`."""

    def __init__(self, table: Table) -> None:
        self._table, self._rng, self._points = table, np.random.default_rng(0), set[float]()
        self.peaks, self._places = np.zeros((2, table.size))
        self.reweigh(1.0)

    def reweigh(self, scales: Floats | float) -> None:
        """Draw new weights, of about 1 / `scales`. None is small, so every component shows."""
        draws = self._rng.uniform(-1, 1, self._table.size)
        self.weights = (draws + np.copysign(0.5, draws)) / scales

    def ask(self, _: Indices, x: Floats, may_fail: Mask) -> Values:
        """Return the sketch at some points, as a family wants it."""
        y, table = self.look(x, may_fail), self._table
        return Values(y, None, table.ulp, not table.overflowed.isdisjoint(x.tolist()))

    def look(self, x: Floats, may_fail: Mask | bool = True) -> Floats:
        """Return the sketch at some points."""
        table, y = self._table, np.empty(x.size)
        # Values that were not kept will be asked for once more, and the budget must last for that.
        if table.unkept and table.nfev + table.unkept + 2 * x.size > table.max_nfev:
            raise OutOfValuesError
        for part, rows in table.blocks(x, may_fail):
            # The irrational factor keeps the real and imaginary parts from cancelling.
            y[part] = (rows @ self.weights * (1 + math.e / 3 * 1j * (rows.dtype == complex))).real
            sizes = np.abs(rows)
            if not np.isfinite(y[part]).all():
                sizes[~np.isfinite(sizes)] = 0.0
            highest = sizes.max(axis=0)
            if (higher := (highest > self.peaks).nonzero()[0]).size:
                self.peaks[higher] = highest[higher]
                self._places[higher] = x[part][sizes.take(higher, axis=1).argmax(axis=0)]
        self._points.update(x.tolist())
        return y

    def missed_peaks(self, sums: Sums) -> Floats:
        """Climb the peaks of the unresolved components. Return the places of those that grew.

        The far foot of a bell is lost in the sketch, though it stands out in its own component.
        """
        if not sums.magnitudes.any():
            return np.unique(self._places[self.peaks > 0])
        below, above = self._around(self._places)
        areas, magnitudes = self.peaks * (above - below), sums.magnitudes
        # A component is unresolved too if its integral is far under the area around its peak.
        unresolved = (sums.errors > UNRESOLVED * magnitudes) | (UNRESOLVED * areas > magnitudes)
        going = climbed = (unresolved & (areas > 0)).nonzero()[0]
        first, idle = self.peaks[climbed], np.zeros(climbed.size)
        while going.size:
            before, places = self.peaks[going], self._places[going]
            x = np.unique((self._around(places) + places) / 2)
            self.look(x[np.isfinite(x)])
            idle = np.where(self.peaks[going] > 2 * before, 0, idle + 1)
            going, idle = going[idle < _IDLE_ROUNDS], idle[idle < _IDLE_ROUNDS]
        return np.unique(self._places[climbed[self.peaks[climbed] > 2 * first]])

    def _around(self, places: Floats) -> Floats:
        """Return the known points below and above some places, or NaN where there is none."""
        x = np.array([np.nan, *sorted(self._points), np.nan])
        rows = x[1:-1].searchsorted(places)
        return x.take([rows, rows + 2], mode="clip")


class SketchFamily(ElementFamily):
    """A family of one. It keeps its `latest` panels and ends, and stops at `limit` panels."""

    def __init__(self, sketch: Sketch, problem: Problem, aim: Aim, limit: float) -> None:
        super().__init__(1, sketch.ask, problem)
        # The table keeps to the budget, since it alone knows which values cost a call.
        self.aim, self.most_values, self._sketch, self._limit = aim, sys.maxsize, sketch, limit
        self.latest: tuple[Interpolants, OpenEnds] | None = None

    def fit(self, hints: Floats) -> bool:
        """Fit, and say whether the sketch was ordinary."""
        problem, only = self._problem, np.zeros(1, dtype=np.intp)
        ranges = Ranges(only, np.array([problem.lo]), np.array([problem.hi]))
        ranges = ranges.split(np.array(problem.breaks)[:, None])
        fit_family(self, ranges, (only.repeat(hints.size), hints))
        return not self.hard[0]

    def probes_on_slopes(self) -> int:
        # A component that has only been zero is flat, even where the sketch is not.
        return max(super().probes_on_slopes(), 0 if self._sketch.peaks.all() else self.probes // 2)

    def on_round(self, panels: Interpolants, ends: OpenEnds, is_busy: Mask) -> None:
        # An end that is about to be taken further is missing from one round.
        if not (self.hard[0] or (self.latest and ends.sign.size < self.latest[1].sign.size)):
            self.latest = panels, ends
        if is_busy[0] and panels.lo.size >= self._limit:
            raise OutOfValuesError

    def review(self) -> float:
        """Compare the panels of an unfinished fit with its spare points. Return the error."""
        assert self.latest is not None
        panels, ends = self.latest
        self.latest = (panels := picked(panels, panels.lo.argsort())), ends
        compare(self, panels)
        self.errors[0] = math.inf if self.hard[0] else panels.error.sum() + ends.error.sum()
        return float(self.errors[0])
