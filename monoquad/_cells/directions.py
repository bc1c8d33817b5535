"""The extremes of f over products of intervals, and the directions that their corners show."""

from itertools import product

import numpy as np

from .._core.messages.errors import NotMonotoneError, not_finite, point_at
from .._core.messages.refusals import not_monotone_in
from .._core.numerics.floats import Floats, Mask
from .._core.records.ledger import Ledger
from .._core.records.monotone import NOISE_LIKE, Noise
from .._core.records.request import RAISE, SKIP, OnFailure, Steps
from .._core.records.table import Table


class Directions:
    """The `signs` of the variables: 1 where f rises, -1 where it falls, and 0 until an edge shows.

    `scale` is the size of f at the first corners, against which rounding is judged.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.scale = ledger, 0.0
        self.signs = np.array([variable.direction for variable in ledger.problem.variables])
        self._edges: dict[int, Table] = {}

    @property
    def noise(self) -> Noise:
        return self.ledger.noise(self.scale)

    @property
    def cost(self) -> int:
        """The most values that one extreme takes."""
        return int(2 ** np.count_nonzero(self.signs == 0))

    def look(self, x: Floats, on_failure: OnFailure = RAISE) -> Steps[Floats]:
        """Get f at some points. A failure that was excused before may not be now."""
        y = yield from self.ledger.look(x, on_failure)
        if on_failure is RAISE and not (finite := np.isfinite(y)).all():
            raise not_finite(point_at(x, row := int(finite.argmin())), y[row])
        return y

    def corners(self, lo: Floats, hi: Floats, sides: Floats, free: Mask) -> Floats:
        """Return the corners at which f may be least (side -1) or greatest (1) in some products.

        On the `free` axes both ends are taken, which is right whichever way f goes.
        """
        choices = np.array(list(product(*([False, True] if both else [False] for both in free))))
        upper = np.where(free, choices[:, None, :], sides[:, None] * self.signs > 0)
        return np.where(upper, hi, lo)

    def extremes(
        self,
        lo: Floats,
        hi: Floats,
        sides: Floats,
        on_failure: OnFailure = RAISE,
        free: Mask | None = None,
    ) -> Steps[Floats]:
        """Return the least or the greatest value in each product, and learn from its edges."""
        free = self.signs == 0 if free is None else free
        x = self.corners(lo, hi, sides, free)
        y = (yield from self.look(x.reshape(-1, free.size), on_failure)).reshape(len(x), -1)
        if np.isfinite(y).all():
            self.scale = self.scale or float(np.abs(y).max())
            for place, variable in enumerate(free.nonzero()[0].tolist()):
                # Corners that differ only in this variable are on the two sides of a new axis.
                ends = (np.moveaxis(a.reshape(2**place, 2, -1, *a.shape[2:]), 1, 2) for a in (x, y))
                points, values = ends
                self._learn(variable, points.reshape(-1, 2, free.size), values.reshape(-1, 2))
        return np.asarray(np.where(sides > 0, y.max(axis=0), y.min(axis=0)))

    def is_real(self, steps: Floats, sizes: Floats) -> Mask:
        """Say which steps are more than noise, in values of these sizes."""
        return ~self.noise.excuses(steps - 2 * self.noise.stated, sizes)

    def _learn(self, variable: int, x: Floats, y: Floats) -> None:
        """Take the direction from some edges, which are rows. Raise if they contradict it."""
        rises = y[:, 1] - y[:, 0]
        rises[~self.is_real(np.abs(rises), np.abs(y).max(axis=1))] = 0.0
        if not self.signs[variable] and rises.any():
            row = int(np.abs(rises).argmax())
            self.signs[variable], self._edges[variable] = np.sign(rises[row]), Table(x[row], y[row])
        if (against := -self.signs[variable] * rises).max() > 0:
            row = int(against.argmax())
            raise self._against(variable, Table(x[row], y[row]))

    def _against(self, variable: int, edge: Table) -> NotMonotoneError:
        both = self._edges.get(variable, Table()).add(edge.x, edge.y)
        return self._error(variable, both, float(np.ptp(edge.y)))

    def _error(self, variable: int, cited: Table, setback: float) -> NotMonotoneError:
        noise_like = setback if setback <= NOISE_LIKE * self.scale else None
        return not_monotone_in(variable, cited.x, cited.y, noise_like)

    def blame(self, point: Floats, lo: Floats, hi: Floats, side: float) -> Steps[NotMonotoneError]:
        """Return the error for a point whose value is above (side 1) or under those of its cell.

        On the way from it to the extreme corner, one variable at a time, f must go the wrong way.
        """
        found: list[tuple[float, NotMonotoneError]] = []
        self.ledger.allow(2 * point.size + 1)
        for variable, sign in enumerate(self.signs.tolist()):
            x = np.tile(point, (3, 1))
            x[[0, 2], variable] = lo[variable], hi[variable]
            heights = side * (y := (yield from self.ledger.look(x, SKIP)))
            end = 1 + int(side * sign or (1 if heights[2] > heights[0] else -1))
            setback = float(np.nan_to_num(heights[1] - heights[end]))
            rows = sorted([1, end])
            error = self._against(variable, Table(x[rows], y[rows]))
            if not sign or heights[1] > max(heights[0], heights[2]):
                error = self._error(variable, Table(x, y), setback)
            found.append((setback, error))
            point = x[end]
        return max(found, key=lambda pair: pair[0])[1]
