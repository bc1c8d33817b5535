"""What lies beyond the cells, where a distribution has a tail or f fails at a limit.

Each open end is cut off at a far quantile, which moves out for as long as the rest could matter.

1. If f is bounded, the rest is at most its mass times that bound, which is a proof. Booleans lie
   in [0, 1]. Any other f is bounded by its values at the extreme corners of the doubles, unless
   it overflowed inside there.
2. Otherwise the rest is estimated, from three signs. One is the last slab before the cut. Another
   is a *ladder* of points, its *rungs*, ever further past the cut in that variable alone. The
   third is a *diagonal*: a ladder on which several variables go past their cuts at once.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from .._core.messages.errors import NotMonotoneError
from .._core.numerics.caching import cached_property
from .._core.numerics.floats import HUGE, TINY, UNDERFLOW, Floats, Mask, dot
from .._core.records import SKIP, Cells, Errors, Steps, Table, Variable, product_of
from .._core.records.domain import NOTHING_BEYOND, Beyond
from .._proof.cells import beyond_the_cuts
from .._survey.ends.ladder import MASSLESS
from .directions import Directions

# One step of a cut leaves this share of the mass that lay beyond it. Under a normal distribution
# that is about one standard deviation.
_STEP = 1e-4
# A cut starts this many steps from the median, which is far enough for most tolerances.
_FIRST_STEPS = 2
# A bound on f is used only if it is at most this many times the size of f at the first corners. A
# larger one comes from an f that grows without end, and the cut would have to move very far.
_USEFUL_BOUND = 1e100
# f counts as bounded in truth, and not only because the doubles end, if its bound is at most this
# many times its value at the last of `_CHECKED_RUNGS`. Even a logarithm grows by more.
_LEVEL = 2
# The estimate is this many times the largest of its signs, since a few points bound nothing.
_GENEROSITY = 4
# The integral over a slab is taken to be at most this many times its lower bound. Early in a run
# the bounds on all the cells are much further apart, and their ratio would send every cut far out.
_MOST_SHORTFALL = 64
# No cut lies further out than this, so that the product of two coordinates is finite.
_FURTHEST = 1e150
# For each rung, how many times the distance from the median to the cut is doubled; or, towards a
# finite end, how many times the distance to that end is halved. A light tail has no mass left after
# a few, and a heavy one needs many.
_DOUBLINGS = np.array([0.0, 1, 2, 3, 4, 6, 8, 16, 32, 64, 128, 256, 512])
# The indices of the rungs at which f is compared with its value at the extreme corner. If f is
# larger at one, that value came from an overflow, and is no bound.
_CHECKED_RUNGS = [2, 6, 8, 10]
# From this many doublings on, abs(f) times the mass beyond must at least halve from rung to rung,
# or the integral is taken to diverge. Nearer in, it may grow although the integral exists.
_FAR_DOUBLINGS = 32
# A ladder, or a check of a bound, takes at most the values left in the budget divided by this.
_ONE_IN = 32
# An infinite value at a rung is believed only if an earlier rung had this many times f's size at
# the first corners. Otherwise a part of f has probably overflowed, as in log(1 + exp(x)).
_STEEP = 2.0**64


@dataclass(eq=False)
class Cut:
    """The cells reach to `place` in the variable of this `number`, on the way to its open `end`.

    The last slab began at `previous`, if there is one. A cut that `is_final` can move no further.
    If that is because f turns just beyond it, `refusal` holds the error that shows so. `error` is
    the latest bound or estimate for the integral beyond it.
    """

    number: int
    variable: Variable
    end: float
    place: float
    previous: float | None = None
    is_final: bool = False
    refusal: NotMonotoneError | None = None
    error: float = math.inf
    # The place and some rungs past it, each with the mass beyond it times the size of f there.
    ladder: Table | None = None
    toward: float = field(init=False)

    def __post_init__(self) -> None:
        self.toward = math.copysign(1.0, self.end - self.place)

    def mass_past(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mass between some points and the end, and a bound on the error in that."""
        measure, end = self.variable.measure, np.full(x.size, self.end)
        return measure.between(x, end), (measure.doubt(x) + measure.doubt(end)) * (x != end)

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

    def rungs(self, median: float) -> Floats:
        """Return points ever further past the cut, one for each of `_DOUBLINGS`."""
        x = self.end - (self.end - self.place) * 2.0 ** -(1 + _DOUBLINGS)
        if math.isinf(self.end):
            x = (self.place + (self.place - median) * 2.0**_DOUBLINGS).clip(-HUGE, HUGE)
        return self.variable.measure.snap(x, self.end).clip(-HUGE, HUGE)


def first_cuts(
    variables: tuple[Variable, ...], open_limits: bool
) -> tuple[Floats, Floats, list[Cut]]:
    """Return the lower and the upper ends of the first cell, and its cuts.

    The end of a distribution is open unless it is an atom. A limit is open only with `open_limits`.
    """
    ends, cuts = np.empty((2, len(variables))), []
    for number, variable in enumerate(variables):
        measure = variable.measure
        ends[:, number] = support = variable.support
        if measure.uniform and not open_limits:
            continue
        middle = variable.median
        for side, end in enumerate(support):
            if math.isinf(end) or not (measure.atom(np.array([end]))[0] or end == middle):
                cuts.append(cut := Cut(number, variable, end, middle))
                ends[side, number] = cut.place = cut.further(_FIRST_STEPS)
    return ends[0], ends[1], cuts


class Outside:
    """All that lies beyond the `cuts`.

    `beyond` holds the bounds on its integral and the part of its error that is estimated, and
    `proved` holds the rest of that error.
    """

    def __init__(self, directions: Directions, cuts: list[Cut]) -> None:
        self.directions, self.ledger, self.cuts = directions, directions.ledger, cuts
        unknown = Beyond(uncertified=math.inf, lower=-math.inf, upper=math.inf, end=math.nan)
        self.beyond, self.proved = unknown if cuts else NOTHING_BEYOND, Errors()
        self._least, self._most, self._levels_off = -math.inf, math.inf, True
        self._variables = self.ledger.problem.variables
        self._ends = np.array([variable.support for variable in self._variables]).T
        self._totals = np.array([variable.mass for variable in self._variables])
        self._first_places = [cut.place for cut in cuts]
        self._on_diagonals: dict[tuple[int, ...], Table] = {}

    @cached_property
    def _medians(self) -> Floats:
        return np.array([variable.median for variable in self._variables])

    @property
    def _are_booleans(self) -> bool:
        return self.ledger.store.only_booleans and self.ledger.nfev > 0

    def find_bounds(self, cells: Cells) -> Steps[None]:
        """Bound f from both sides, as far as the extreme corners of the doubles can."""
        self._least = -(yield from self._bound(-1.0, -float(cells.low.min())))
        self._most = yield from self._bound(1.0, float(cells.high.max()))

    def drop_bounds_within(self, low: float, high: float) -> None:
        """Give up a bound that some later values have passed. It came from overflow inside f."""
        self._least = self._least if self._least <= low else -math.inf
        self._most = self._most if self._most >= high else math.inf

    def _bound(self, side: float, seen: float) -> Steps[float]:
        """Return an upper bound on side * f, which has reached `seen` in the cells."""
        extreme = self._ends.clip(-HUGE, HUGE)
        bound, overflowed = yield from self._at_corner(extreme, side, afresh=True)
        if self._are_booleans or not seen <= bound < math.inf:
            return math.inf
        if overflowed:
            # The value may be false. But if f has the same one at a corner that it can compute,
            # and beyond which there is no mass, then that corner is the bound.
            last = self._where_mass_ends()
            if (yield from self._at_corner(last, side, afresh=True)) != (bound, False):
                return math.inf
        if abs(bound) > _USEFUL_BOUND * max(self.directions.scale, 1.0):
            return math.inf
        # Python's own floats overflow with no flag, so the way to the corner is checked as well.
        affordable = self.ledger.remaining // (_ONE_IN * self.directions.cost)
        value = bound
        for rung in _CHECKED_RUNGS[max(len(_CHECKED_RUNGS) - affordable, 0) :]:
            ends = extreme.copy()
            for cut, rungs in zip(self.cuts, self._first_rungs, strict=True):
                ends[int(cut.toward > 0), cut.number] = rungs.x[rung]
            value, _ = yield from self._at_corner(ends, side)
            if value > bound and self.directions.is_real(np.array(value - bound), np.abs(bound)):
                return math.inf
        self._levels_off &= not abs(bound) > _LEVEL * max(abs(value), self.directions.scale)
        return bound

    def _at_corner(
        self, ends: Floats, side: float, afresh: bool = False
    ) -> Steps[tuple[float, bool]]:
        """Return the most that side * f is between some ends, and whether f overflowed there.

        A value from `initial` does not record an overflow. With `afresh`, f is therefore called at
        the nearest point that has no known value.
        """
        store = self.ledger.store
        x = self.directions.corners(ends[:1], ends[1:], np.array([side]))[:, 0]
        if afresh and self.ledger.problem.initial.y.size and len(x) <= self.ledger.remaining:
            lo, hi = self._ends[:1], self._ends[1:]
            is_far = np.isinf(self.directions.corners(lo, hi, np.array([side]))[:, 0])
            while (is_stale := is_far & store.find(x)[1][:, None]).any():
                x = np.where(is_stale, np.nextafter(x, self._medians), x)
        if len(store.missing(x)) > self.ledger.remaining:
            return math.nan, False
        y = yield from self.ledger.look(x, SKIP)
        return float((side * y).max()), store.overflowed_at(x)

    @cached_property
    def _first_rungs(self) -> list[Table]:
        """For each cut, the rungs past its first place, and the most mass that lies beyond each."""
        ladders = []
        for cut in self.cuts:
            x = cut.rungs(self._medians[cut.number])
            ladders.append(Table(x, np.add(*cut.mass_past(x))))
        return ladders

    def _where_mass_ends(self) -> Floats:
        """Return the nearest ends that are known to have no mass beyond them, in doubles."""
        ends = self._ends.clip(-HUGE, HUGE)
        for cut, rungs in zip(self.cuts, self._first_rungs, strict=True):
            if math.isinf(cut.end) and (is_gone := rungs.y < UNDERFLOW).any():
                ends[int(cut.toward > 0), cut.number] = rungs.x[is_gone.argmax()]
        return ends

    def assess(self, cells: Cells, small: float) -> Steps[list[Cut]]:
        """Judge what lies beyond the cuts. Return those that leave over `small` and can move."""
        small, moving = small / max(len(self.cuts), 1), []
        beyond, proved = NOTHING_BEYOND, Errors()
        for cut in self.cuts:
            mass = self._with_the_others(cut, np.add(*cut.mass_past(np.array([cut.place])))).item()
            lower, upper = self._bracket_beyond(cut, mass, small)
            cut.error = bound = max(-lower, upper)
            # While f has only been zero, an estimate would be zero too, and stop the search for f.
            if bound == math.inf and cells.heights.any():
                cut.error = yield from self._estimate(cells, cut, mass, small)
            if cut.error > small and not cut.is_final:
                moving.append(cut)
                cut.error = bound  # no estimate is trusted until the cut has moved
            if bound < math.inf:
                term = Errors(bounded_ends=bound) if cut.is_final else Errors(boxes=bound)
                proved = proved.plus(term)
            estimated = 0.0 if bound < math.inf else cut.error
            beyond += Beyond(0.0, estimated, lower, upper, end=cut.end, variable=f"x{cut.number}")
        if proved.bounded_ends > beyond.uncertified:  # a message is to name the end that matters
            worst = max(self.cuts, key=lambda cut: cut.error)
            beyond = replace(beyond, end=worst.end, variable=f"x{worst.number}")
        self.beyond, self.proved = beyond, proved
        return moving

    def _bracket_beyond(self, cut: Cut, mass: float, small: float) -> tuple[float, float]:
        """Bound the integral over the `mass` that lies beyond a cut. A side may be infinite."""
        if not mass:
            return 0.0, 0.0
        if self._are_booleans:
            return beyond_the_cuts(mass, 0.0, 1.0)
        lower, upper = beyond_the_cuts(mass, self._least, self._most)
        # A slowly growing f has a bound only because the doubles end. If the cut can move no more
        # and that bound still matters, so may the part past the doubles, and the bound is dropped.
        if cut.is_final and not self._levels_off:
            return lower if lower >= -small else -math.inf, upper if upper <= small else math.inf
        return lower, upper

    def is_negligible(self, x: Floats, heights: Floats, small: float) -> Mask:
        """Say which points are so near a finite open end that the rest cannot matter.

        An f of these `heights` would integrate to under `small` between the point and that end.
        """
        negligible = np.zeros(len(x), dtype=bool)
        for cut, place in zip(self.cuts, self._first_places, strict=True):
            rows = np.flatnonzero(cut.toward * x[:, cut.number] >= cut.toward * place)
            if math.isfinite(cut.end) and rows.size:
                masses = self._with_the_others(cut, np.add(*cut.mass_past(x[rows, cut.number])))
                negligible[rows] |= masses * heights[rows] < small
        return negligible

    def _with_the_others(self, cut: Cut, masses: Floats) -> Floats:
        """Multiply masses in the variable of a cut by the whole mass of the other variables."""
        return product_of([masses, *np.delete(self._totals, cut.number)[:, None]])

    def _estimate(self, cells: Cells, cut: Cut, mass: float, small: float) -> Steps[float]:
        """Estimate the integral of abs(f) over the `mass` that lies beyond a cut."""
        if cut.previous is None and not cut.is_final:
            return math.inf
        if not (cut.ladder and cut.ladder.x[:1].tolist() == [cut.place]):
            cut.ladder = yield from self._ladder(cut)
        # Zeros at a few points prove nothing, so abs(f) past the cut is taken to be at least its
        # mean in the cells. If f turns there, it is taken to be the largest that has been seen.
        height = dot(cells.mass, cells.least_sizes) / (float(cells.mass.sum()) or math.inf)
        if cut.refusal:
            height = max(float(cells.heights.max()), float(np.abs(cut.refusal.y).max()))
        size = _GENEROSITY * max(
            TINY,
            mass * height,
            _slab_size(cells, cut),
            cut.ladder.y.max(initial=0.0),
            (yield from self._most_on_diagonals(cut)),
        )
        # If the integral has not died away where the cut must stop, it may not exist.
        return math.inf if cut.is_final and size > small else float(size)

    def _ladder(self, cut: Cut) -> Steps[Table]:
        """Look at a cut and past it, with the other variables at their medians."""
        x = np.append(cut.place, cut.rungs(self._medians[cut.number]))
        mass, doubt = cut.mass_past(x)
        rows = np.union1d([0], (mass > MASSLESS * doubt).nonzero()[0])
        rows = rows[: min(1 + self.ledger.remaining // _ONE_IN, self.ledger.remaining)]
        points = np.tile(self._medians, (rows.size, 1))
        points[:, cut.number] = x[rows]
        sizes = np.abs((yield from self.ledger.look(points, SKIP)))
        is_far = np.isfinite(sizes) & (np.append(0.0, _DOUBLINGS)[rows] >= _FAR_DOUBLINGS)
        # Beside a finite end, a divisor may round to zero, as in x / (exp(x) - 1).
        sizes = self._believed(sizes) if math.isfinite(cut.end) else np.nan_to_num(sizes)
        terms = self._with_the_others(cut, (mass + doubt)[rows]) * sizes
        return Table(x[rows], _infinite_unless_dying(terms, is_far))

    def _believed(self, sizes: Floats) -> Floats:
        """Return the sizes of f on the way out, with 0 for a failure that no steep rise led to."""
        finite = np.where(np.isfinite(sizes), sizes, 0.0)
        is_steep = np.maximum.accumulate(finite) > _STEEP * self.directions.scale
        return np.where(is_steep, np.nan_to_num(sizes), finite)

    def _most_on_diagonals(self, cut: Cut) -> Steps[float]:
        """Return the most that abs(f) times the mass beyond reaches on the diagonals past a cut.

        exp(r * t) may be tame in each of r and t while the other is at its median, and yet have no
        mean. So the points go out through this cut together with each other cut, and with them all.
        """
        signs, most = self.directions.signs, 0.0
        own = self.cuts.index(cut)
        side = signs[cut.number] * cut.toward
        partners = [
            row
            for row, other in enumerate(self.cuts)
            if other.number != cut.number and side * signs[other.number] * other.toward > 0
        ]
        for group in (partners, *combinations(partners, 1)) if side else ():
            key = tuple(sorted([own, *group]))
            if key not in self._on_diagonals:
                self._on_diagonals[key] = yield from self._diagonal(key, side)
            x, terms = self._on_diagonals[key]
            is_past = cut.toward * x[:, cut.number] >= cut.toward * cut.place
            # A divergence counts even after the cut has passed the point that showed it.
            most = max(most, float(terms[is_past | np.isinf(terms)].max(initial=0.0)))
        return most

    def _diagonal(self, group: tuple[int, ...], side: float) -> Steps[Table]:
        """Go out through a group of cuts at once. Return the points, each with mass times abs(f).

        That mass lies beyond the point in every variable of the group, where side * f is no less.
        Each other variable is at the end where side * f is largest; if that is open, at its median.
        """
        x = np.tile(self._medians, (_DOUBLINGS.size, 1))
        masses = np.tile(self._totals, (_DOUBLINGS.size, 1))
        open_ends = {(cut.number, cut.toward) for cut in self.cuts}
        for number, toward in enumerate(side * self.directions.signs):
            if toward and (number, toward) not in open_ends:
                x[:, number] = self._ends[int(toward > 0), number]
                atom = self._variables[number].measure.atom(x[:1, number]).item()
                masses[:, number] = atom or self._totals[number]
        for row in group:
            cut = self.cuts[row]
            x[:, cut.number] = rungs = self._first_rungs[row].x
            mass, doubt = cut.mass_past(rungs)
            masses[:, cut.number] = mass * (mass > MASSLESS * doubt)
        rows = np.flatnonzero(masses.all(axis=1))[: self.ledger.remaining // _ONE_IN]
        sizes = np.abs((yield from self.ledger.look(x[rows], SKIP)))
        is_far = np.isfinite(sizes) & (_DOUBLINGS[rows] >= _FAR_DOUBLINGS)
        terms = product_of([self._believed(sizes), *masses[rows].T])
        return Table(x[rows], _infinite_unless_dying(terms, is_far))


def _infinite_unless_dying(terms: Floats, is_far: Mask) -> Floats:
    """Return a ladder's terms, each mass times abs(f), with a mark of any divergence.

    The last that `is_far` is made infinite if it is over half the one before. The integral then
    diverges, however small the terms are beside the tolerance.
    """
    far = np.flatnonzero(is_far & (terms > 0))
    if far.size > 1 and terms[far[-1]] > terms[far[-2]] / 2:
        terms[far[-1]] = math.inf
    return terms


def _slab_size(cells: Cells, cut: Cut) -> float:
    """Estimate the integral of abs(f) over the last slab before a cut.

    Its upper bound is no guide, since it takes all the other variables at their extremes. So its
    lower bound is scaled up, by the ratio of the two bounds over all the cells.
    """
    if cut.previous is None:
        return 0.0
    axis, rows = cells.axes[cut.number], cells.rows[cut.number]
    in_slab = (axis.lo >= cut.previous if cut.toward > 0 else axis.hi <= cut.previous).take(rows)
    least, most = cells.mass * cells.least_sizes, cells.mass * cells.heights
    shortfall = min(most.sum() / least.sum(), _MOST_SHORTFALL) if least.any() else 1.0
    return float(min(shortfall * least[in_slab].sum(), most[in_slab].sum()))
