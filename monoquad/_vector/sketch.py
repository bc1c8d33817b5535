"""The sketch as an integrand, and what it learns of single components on the way."""

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask
from .._family import Values
from .table import OutOfValuesError, Table

# A climb ends after this many rounds in a row that have not doubled the highest value. Its range is
# then an eighth of what it was, in which the foot of a bell would have grown.
_IDLE_ROUNDS = 3


class Sketch:
    """Combines the components, but for those that are set `aside`, by random `weights`.

    Each component has been highest in size, at its `peaks`, at one of the `places`. It has `failed`
    if it had no value at a point where it must have one.
    """

    def __init__(self, table: Table) -> None:
        self.table, self._rng, self._points = table, np.random.default_rng(0), set[float]()
        self.peaks, self.places = np.zeros((2, table.size))
        self.failed, self.aside = np.zeros((2, table.size), dtype=bool)

    def reweigh(self, scales: Floats | float) -> None:
        """Draw new weights, of about 1 / `scales`. None is small, so every component shows."""
        draws = self._rng.uniform(-1, 1, self.table.size)
        self.weights = np.where(self.aside, 0.0, (draws + np.copysign(0.5, draws)) / scales)

    def ask(self, _: Indices | None, x: Floats, may_fail: Mask) -> Values:
        """Return the sketch at some points."""
        table, y = self.table, np.empty(x.size)
        # Values that were not kept will be asked for once more, and the budget must last for that.
        if table.unkept and table.nfev + table.unkept + 2 * x.size > table.max_nfev:
            raise OutOfValuesError
        for part, rows in table.blocks(x, may_fail):
            rows[:, self.aside] = 0.0
            y[part] = rows.real @ self.weights
            if rows.dtype == complex:  # an irrational ratio keeps the two parts from cancelling
                y[part] += np.e / 3 * (rows.imag @ self.weights)
            sizes = np.abs(rows)
            if not np.isfinite(y[part]).all():
                self.failed |= ~np.isfinite(sizes[~may_fail[part]]).all(axis=0)
                sizes[~np.isfinite(sizes)] = 0.0
            highest = sizes.max(axis=0)
            if (higher := (highest > self.peaks).nonzero()[0]).size:
                self.peaks[higher] = highest[higher]
                self.places[higher] = x[part][sizes.take(higher, axis=1).argmax(axis=0)]
        self._points.update(points := x.tolist())
        return Values(y, None, table.ulp, not table.overflowed.isdisjoint(points))

    def around(self, components: Indices | slice) -> Floats:
        """Return the known points below and above some peaks, or NaN where there is none."""
        x = np.array([np.nan, *sorted(self._points), np.nan])
        rows = x[1:-1].searchsorted(self.places[components])
        return x.take([rows, rows + 2])

    def climb(self, components: Indices) -> Floats:
        """Follow the peaks of some components upwards. Return the places of those that grew.

        The far foot of a bell is lost in the sketch, though it stands out in its own component.
        """
        going, first, idle = components, self.peaks[components], np.zeros(components.size)
        while going.size:
            before, x = self.peaks[going], np.unique((self.around(going) + self.places[going]) / 2)
            x = x[np.isfinite(x)]
            self.ask(None, x, np.ones(x.size, dtype=bool))
            idle = np.where(self.peaks[going] > 2 * before, 0, idle + 1)
            going, idle = going[idle < _IDLE_ROUNDS], idle[idle < _IDLE_ROUNDS]
        return np.unique(self.places[components[self.peaks[components] > 2 * first]])
