"""Which way f goes in each variable, and so at which corner of a cell it is least or greatest.

The user need not say. An edge is a pair of corners that differ in one variable, and the first edge
along which f changes gives that variable its direction. Until then both ends of its interval are
tried. A later edge that goes the other way shows that f is not monotone.
"""

import math
from itertools import product

import numpy as np

from .._core.messages.errors import NotMonotoneError, not_finite, point_at
from .._core.messages.refusals import far_in_a_tail, not_monotone_in
from .._core.numerics.floats import Floats, Mask
from .._core.records import RAISE, SKIP, Ledger, OnFailure, Steps, Table
from .._core.records.monotone import NO_SETBACK, NOISE_LIKE, Noise, setback_among

# A side picks one of the extremes of a cell: -1 its least value, and 1 its greatest.
BOTH_SIDES = np.array([-1.0, 1.0])
# A point is far out in a tail if less than this share of the mass lies beyond it. That is about
# three standard deviations, past which people seldom think about what their model does.
TAIL_SHARE = 1e-3


class Directions:
    """The `signs` of the variables: 1 where f rises, -1 where it falls, and 0 until an edge shows.

    `scale` is the size of f at the first corners, against which rounding is judged. `setback` holds
    the largest steps against the directions that were excused as noise. Any step up to `wobble` is
    excused, whatever the size of the values.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.scale, self.setback = ledger, 0.0, NO_SETBACK
        self.wobble = 0.0
        self.signs = np.array([variable.direction for variable in ledger.problem.variables])
        self._edges: dict[int, Table] = {}
        self._least, self._most = math.inf, -math.inf
        self._mass = math.prod(variable.mass for variable in ledger.problem.variables)

    @property
    def noise(self) -> Noise:
        """The noise that the user has stated, and that rounding explains."""
        return self.ledger.noise(self.scale)

    @property
    def tolerated(self) -> Noise:
        """That noise, and any more that is too small to matter to the tolerance."""
        magnitude = max(self._most, -self._least, 0.0) * self._mass
        one_sign = not self._least < 0 < self._most
        noise = self.ledger.noise(self.scale, self.wobble)
        return noise.at_least(self.ledger.problem.excusable(magnitude, one_sign))

    @property
    def cost(self) -> int:
        """The number of corners that must be tried to find one extreme of a cell."""
        return int(2 ** np.count_nonzero(self.signs == 0))

    def look(self, x: Floats, on_failure: OnFailure = RAISE) -> Steps[Floats]:
        """Get f at some points. Under RAISE, a failure that was excused earlier raises now."""
        y = yield from self.ledger.look(x, on_failure)
        if on_failure is RAISE and not (finite := np.isfinite(y)).all():
            raise not_finite(point_at(x, row := int(finite.argmin())), y[row])
        return y

    def corners(self, lo: Floats, hi: Floats, sides: Floats, free: Mask | None = None) -> Floats:
        """Return the corners at which f may be least (side -1) or greatest (1) in some cells.

        On the `free` axes both ends are taken, which is right whichever way f goes. By default
        those are the axes with no direction yet. The shape is choices × cells × variables.
        """
        free = self.signs == 0 if free is None else free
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
        """Return the least or the greatest value in each cell, and learn from its edges."""
        free = self.signs == 0 if free is None else free
        x = self.corners(lo, hi, sides, free)
        y = (yield from self.look(x.reshape(-1, free.size), on_failure)).reshape(len(x), -1)
        if np.isfinite(y).all():
            self.scale = self.scale or float(np.abs(y).max())
            self._least, self._most = min(self._least, y.min()), max(self._most, y.max())
            for place, variable in enumerate(free.nonzero()[0].tolist()):
                # The choices count in binary. Two that differ only in this digit form an edge.
                ends = (np.moveaxis(a.reshape(2**place, 2, -1, *a.shape[2:]), 1, 2) for a in (x, y))
                points, values = ends
                self._learn(variable, points.reshape(-1, 2, free.size), values.reshape(-1, 2))
        return np.asarray(np.where(sides > 0, y.max(axis=0), y.min(axis=0)))

    def is_real(self, steps: Floats, sizes: Floats) -> Mask:
        """Say which steps are more than noise, in values of these sizes."""
        return ~self.noise.excuses(steps - 2 * self.noise.stated, sizes)

    def excuse(self, setbacks: Floats, sizes: Floats) -> int | None:
        """Note some steps against the directions. If one cannot be excused, return its row."""
        noise = self.tolerated
        setbacks = setbacks - 2 * noise.stated
        if not (excused := noise.excuses(setbacks, sizes)).all():
            return int(np.where(excused, 0.0, setbacks).argmax())
        self.setback |= setback_among(setbacks, sizes, noise)
        return None

    def _learn(self, variable: int, x: Floats, y: Floats) -> None:
        """Take the direction from some edges, which are rows. Raise if they contradict it."""
        rises, sizes = y[:, 1] - y[:, 0], np.abs(y).max(axis=1)
        rises[~self.is_real(np.abs(rises), sizes)] = 0.0
        if not self.signs[variable] and rises.any():
            row = int(np.abs(rises).argmax())
            self.signs[variable], self._edges[variable] = np.sign(rises[row]), Table(x[row], y[row])
        against = -self.signs[variable] * rises
        if against.max() > 0 and (worst := self.excuse(against, sizes)) is not None:
            raise self._against(variable, Table(x[worst], y[worst]))

    def _against(self, variable: int, edge: Table) -> NotMonotoneError:
        """Return the error for an edge that goes the wrong way. It cites the first edge too."""
        both = self._edges.get(variable, Table()).add(edge.x, edge.y)
        return self._error(variable, both, float(np.ptp(edge.y)))

    def _error(self, variable: int, cited: Table, setback: float) -> NotMonotoneError:
        noise_like = setback if setback <= NOISE_LIKE * self.scale else None
        overflowed = self.ledger.store.overflowed_at(cited.x)
        return not_monotone_in(self.ledger.problem, variable, cited, noise_like, overflowed)

    def blame(self, point: Floats, lo: Floats, hi: Floats, side: float) -> Steps[NotMonotoneError]:
        """Return the error for a point whose value is above (side 1) or under those of its cell.

        Go from the point to the extreme corner, one variable at a time. f must go the wrong way on
        one of those steps, and the worst step names the variable.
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

    def note_a_far_tail(self, error: NotMonotoneError) -> Steps[None]:
        """Add to an error's message each tail without which its points would be in order."""
        tails = []
        for number, variable in enumerate(self.ledger.problem.variables):
            if variable.measure.uniform or not variable.measure.atomless:
                continue
            inner = variable.quantiles(np.array([TAIL_SHARE, 1 - TAIL_SHARE]), TAIL_SHARE / 64)
            for place, draw_in in zip(inner.tolist(), (np.maximum, np.minimum), strict=True):
                x = error.x.copy()
                x[:, number] = draw_in(x[:, number], place)
                self.ledger.allow(len(x))
                if (x != error.x).any() and (yield from self._are_in_order(x, error)):
                    tails.append((number, "under" if draw_in is np.maximum else "over", place))
        if tails:
            error.args = (f"{error} {far_in_a_tail(tails)}",)

    def _are_in_order(self, x: Floats, error: NotMonotoneError) -> Steps[bool]:
        """Say whether f no longer shows an error's contradiction, if its points are moved to x."""
        y = yield from self.ledger.look(x, SKIP)
        if y.size == 2:  # one edge, which went against a direction that was given
            return bool((y[1] - y[0]) * (error.y[1] - error.y[0]) <= 0)
        return bool((y[1] - y[0]) * (y[-1] - y[-2]) >= 0)
