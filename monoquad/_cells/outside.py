"""Open ends in several variables. Each is cut off at a far quantile, which moves out as need be.

1. If f has values at the extreme corners of the doubles, they bound what lies beyond every cut.
2. If they are too large for that, each cut gets a slab of cells before it. What lies beyond is
   taken to be no more than the slab holds, or than a few points further out show.
3. While either could matter, the cut moves out by another slab.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from .._core.numerics.caching import cached_property
from .._core.numerics.floats import HUGE, Floats
from .._core.records.cells import Cells
from .._core.records.domain import NOTHING_BEYOND, Beyond
from .._core.records.problem import Variable
from .._core.records.request import SKIP, Steps
from .._core.records.table import Table
from .._proof.cells import beyond_the_cuts
from .._survey.ends.ladder import MASSLESS
from .directions import Directions

# A step leaves this share of the mass beyond a cut. The first cut is so many steps out.
_STEP, _FIRST_STEPS = 1e-4, 2
# Bounds on f up to this size are worth moving a cut for, as those of an indicator are.
_USEFUL_BOUND = 1e100
# The part beyond a cut is taken to be at most this many times what is seen before or past it.
_GENEROSITY = 4
# The lower bound of a slab is taken to be at most this many times too low.
_MOST_SHORTFALL = 64
# No cut lies further out, so that the product of two coordinates is finite.
_FURTHEST = 1e150
# The points past a cut lie this many binades further out.
_BINADES = np.array([0.0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512])


@dataclass
class Cut:
    """Cells reach to `place` on one variable, on the way to its open `end`.

    The last slab began at `previous`, if there is one. A cut that `is_final` can move no further.
    `ladder` holds its place and points past it, each with the mass beyond times the size of f.
    """

    number: int
    variable: Variable
    end: float
    place: float
    previous: float | None = None
    is_final: bool = False
    ladder: Table | None = None
    toward: float = field(init=False)

    def __post_init__(self) -> None:
        self.toward = math.copysign(1.0, self.end - self.place)

    def mass_past(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mass between points and the end, and its doubt."""
        measure, end = self.variable.measure, np.full(x.size, self.end)
        return measure.between(x, end), measure.doubt(x) + measure.doubt(end)

    def further(self, steps: int) -> float:
        """Return the place that is some steps further out, or as many as the measure can take."""
        place, level = self.place, np.array([1 - _STEP if self.toward > 0 else _STEP])
        for _ in range(steps):
            mass, doubt = self.mass_past(np.array([place]))
            if not mass[0] > MASSLESS * doubt[0]:
                break
            lo, hi = np.sort([[place], [self.end]], axis=0)
            new = self.variable.measure.quantile(lo, hi, level, _STEP / 2).item(0)
            if not (lo[0] < new < hi[0] and abs(new) < _FURTHEST):
                break
            place = new
        return place


def first_cuts(
    variables: tuple[Variable, ...], open_limits: bool
) -> tuple[Floats, Floats, list[Cut]]:
    """Return the corners of the first cell, and its cuts.

    A distribution's end is closed only at an atom, and a limit unless there are `open_limits`.
    """
    corners, cuts = np.empty((2, len(variables))), []
    for number, variable in enumerate(variables):
        measure = variable.measure
        corners[:, number] = ends = variable.support
        if measure.uniform and not open_limits:
            continue
        middle = variable.median
        for side, end in enumerate(ends):
            if math.isinf(end) or not (measure.atom(np.array([end]))[0] or end == middle):
                cuts.append(cut := Cut(number, variable, end, middle))
                corners[side, number] = cut.place = cut.further(_FIRST_STEPS)
    return corners[0], corners[1], cuts


class Outside:
    """All that lies beyond the `cuts`. `least` and `most` bound f there, and may be infinite.

    `beyond` is the last word on its integral, of which `proved` is the part of the error that is.
    """

    def __init__(self, directions: Directions, cuts: list[Cut]) -> None:
        self.directions, self.ledger, self.cuts = directions, directions.ledger, cuts
        self.least, self.most, self.proved = -math.inf, math.inf, 0.0
        unknown = Beyond(uncertified=math.inf, lower=-math.inf, upper=math.inf, end=math.nan)
        self.beyond = unknown if cuts else NOTHING_BEYOND
        variables = self.ledger.problem.variables
        self._ends = np.array([variable.support for variable in variables]).T
        self._totals = [variable.mass for variable in variables]

    def bound(self, cells: Cells) -> Steps[None]:
        """Look at the extreme corners. A value that is out of order there has overflowed inside."""
        lo, hi = self._ends.clip(-HUGE, HUGE)[:, None, :].repeat(2, axis=1)
        x = self.directions.corners(lo, hi, np.array([-1.0, 1.0]), self.directions.signs == 0)
        if x.size // x.shape[-1] <= self.ledger.remaining:
            y = (yield from self.ledger.look(x.reshape(-1, x.shape[-1]), SKIP)).reshape(-1, 2)
            least, most = float(y[:, 0].min()), float(y[:, 1].max())
            self.least = least if least <= cells.low.min() else -math.inf
            self.most = most if most >= cells.high.max() else math.inf

    def assess(self, cells: Cells, small: float) -> Steps[list[Cut]]:
        """Judge what lies beyond the cuts. Return those that leave over `small` and can move."""
        small, beyond, proved, moving = small / max(len(self.cuts), 1), NOTHING_BEYOND, 0.0, []
        only_zeros = not (cells.high.any() or cells.low.any())
        for cut in self.cuts:
            mass = float(np.sum(cut.mass_past(np.array([cut.place])))) * self._others(cut)
            lower, upper = beyond_the_cuts(mass, self.least, self.most) if mass else (0.0, 0.0)
            error = bound = max(-lower, upper)
            is_bounded = max(-self.least, self.most) < _USEFUL_BOUND
            if bound > small and not only_zeros and (cut.is_final or not is_bounded):
                error = yield from self._estimate(cells, cut, small)
                error = min(error, bound) if is_bounded else error
            if error > small and not cut.is_final:
                moving.append(cut)
                error = bound  # unless it does move, a tail that matters may be of any size
            if error == bound and (bound <= small or (is_bounded and not cut.is_final)):
                proved, error = proved + bound, 0.0
            beyond += Beyond(0.0, error, lower, upper, end=cut.end, variable=f"x{cut.number}")
        self.beyond, self.proved = beyond, proved
        return moving

    def _others(self, cut: Cut) -> float:
        """Return the whole mass of the other variables."""
        return math.prod(self._totals[: cut.number] + self._totals[cut.number + 1 :])

    def _estimate(self, cells: Cells, cut: Cut, small: float) -> Steps[float]:
        if cut.previous is None and not cut.is_final:
            return math.inf
        if not (cut.ladder and cut.ladder.x[:1].tolist() == [cut.place]):
            cut.ladder = yield from self._ladder(cut)
        size = _GENEROSITY * max(_slab_size(cells, cut), cut.ladder.y.max(initial=0.0))
        # If the integral has not died away where the cut must stop, it may not exist.
        return math.inf if cut.is_final and size > small else float(size)

    def _ladder(self, cut: Cut) -> Steps[Table]:
        """Look at a cut and past it, with the other variables at their medians."""
        x = cut.end - (cut.end - cut.place) * 2.0 ** -(1 + _BINADES)
        if math.isinf(cut.end):
            x = cut.place + (cut.place - self._centre[cut.number]) * 2.0**_BINADES
        x = np.append(cut.place, cut.variable.measure.snap(x[np.isfinite(x)], cut.end))
        mass, doubt = cut.mass_past(x)
        rows = np.union1d([0], (mass > MASSLESS * doubt).nonzero()[0])
        rows = rows[: min(1 + self.ledger.remaining // 32, self.ledger.remaining)]
        points = np.tile(self._centre, (rows.size, 1))
        points[:, cut.number] = x[rows]
        sizes = np.nan_to_num(np.abs((yield from self.ledger.look(points, SKIP))))
        return Table(x[rows], (mass + doubt)[rows] * sizes * self._others(cut))

    @cached_property
    def _centre(self) -> Floats:
        return np.array([variable.median for variable in self.ledger.problem.variables])


def _slab_size(cells: Cells, cut: Cut) -> float:
    """Estimate the integral of abs(f) over the last slab before a cut.

    Its upper bound is no guide, since it takes all the other variables at their extremes. So its
    lower bound is scaled up by as much as that of all the cells may fall short.
    """
    if cut.previous is None:
        return 0.0
    axis, rows = cells.axes[cut.number], cells.rows[cut.number]
    in_slab = (axis.lo >= cut.previous if cut.toward > 0 else axis.hi <= cut.previous).take(rows)
    least, most = cells.mass * cells.least_sizes, cells.mass * cells.heights
    shortfall = min(most.sum() / least.sum(), _MOST_SHORTFALL) if least.any() else 1.0
    return float(min(shortfall * least[in_slab].sum(), most[in_slab].sum()))
