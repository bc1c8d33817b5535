"""A user's own object that follows the Measure protocol."""

from collections.abc import Callable

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.measure import Measure
from .._core.stored.migration import State
from .solved import Solved


class Custom(Solved):
    """A wrapper that checks what the user's object returns.

    The object is given copies of arrays, since it might change them in place.
    """

    atomless = False

    def __init__(self, measure: Measure) -> None:
        self._measure = measure

    def state(self) -> State:
        return {"kind": "own", "source": self._measure}

    @staticmethod
    def _ask(method: Callable[..., Floats], name: str, *arrays: Floats) -> Floats:
        shape = arrays[0].shape
        if not arrays[0].size:
            return np.empty(shape)
        answer = np.array(method(*(array.copy() for array in arrays)), dtype=float)
        if answer.shape != shape:
            raise ValueError(
                f"measure.{name} returned shape {answer.shape} for arrays of shape {shape}. "
                "It must work elementwise."
            )
        return answer

    def _masses(self, method: Callable[..., Floats], name: str, *arrays: Floats) -> Floats:
        masses = self._ask(method, name, *arrays)
        # A difference of two CDF values may be a rounding error below zero.
        valid = np.isfinite(masses) & (masses >= -64 * EPS)
        if not valid.all():
            row = int(valid.argmin())
            where = ", ".join(repr(float(array[row])) for array in arrays)
            raise ValueError(
                f"measure.{name}({where}) is {masses[row]}. Masses must be finite and not negative."
            )
        return np.maximum(masses, 0.0)

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        masses, proper = np.zeros(lo.shape), lo < hi
        masses[proper] = self._masses(self._measure.mass, "mass", lo[proper], hi[proper])
        return masses

    def atom(self, x: Floats) -> Floats:
        masses, finite = np.zeros(x.shape), np.isfinite(x)
        masses[finite] = self._masses(self._measure.atom, "atom", x[finite])
        return masses

    def guess(self, lo: Floats, hi: Floats, q: Floats) -> Floats:
        return self._ask(self._measure.quantile, "quantile", lo, hi, q)

    def doubt(self, x: Floats) -> Floats:
        # The object does not state its accuracy. Assume the rounding that it would have if it took
        # differences of its CDF or its survival function, whichever is smaller.
        infinity = np.full(x.shape, np.inf)
        return 4 * EPS * np.minimum(self.mass(-infinity, x), self.mass(x, infinity))

    def snap(self, x: Floats, limit: float) -> Floats:
        limits = np.full(x.shape, limit)
        lo, hi = np.minimum(x, limits), np.maximum(x, limits)
        # A point that is no atom moves towards the limit, to where the mass begins. That is the
        # quantile at 0 or 1; or the limit itself, if that is an atom and no mass lies between.
        loose = self.atom(x) == 0
        empty = loose & (self.mass(lo, hi) == 0)
        rows = np.flatnonzero(loose & ~empty)
        edge = self.guess(lo[rows], hi[rows], (x[rows] > limit).astype(float))
        # The object's quantile may be inaccurate, so it is used only if no mass is skipped.
        plausible = np.isfinite(edge) & (edge >= lo[rows]) & (edge <= hi[rows])
        rows, edge = rows[plausible], edge[plausible]
        harmless = self.mass(np.minimum(x[rows], edge), np.maximum(x[rows], edge)) == 0
        snapped = x.copy()
        snapped[rows[harmless]] = edge[harmless]
        snapped[empty & (self.atom(limits) > 0)] = limit
        return snapped
