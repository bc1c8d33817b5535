"""The cells of a run, and all that changes them: splits, and slabs that are added at the cuts.

Every value that comes in is held against the least and the greatest value of its cell. So the
bracket of the cells only ever narrows, and an f that is not monotone is noticed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.messages.errors import NotMonotoneError
from .._core.numerics.floats import Floats, Indices, widen
from .._core.records import RAISE, SKIP, Request, Setback, Steps
from .._core.records.answer import Answer, Bracket, Claim, Errors, Stop
from .._core.records.cells import Axis, Cells, Rows, ends_of, masses_of
from .._core.records.problem import NOISE_SHARE
from .._methods.shared.conclusion import best_claim, with_estimated_masses
from .._proof.cells import enclose_cells
from .directions import BOTH_SIDES, Directions
from .outside import Cut, Outside, first_cuts

# Directions that were given are checked at all the corners of the first cell, if that takes at
# most this share of the budget. People give them in order to save those values.
_FOR_A_CHECK = 1 / 16
# The evidence on an axis's slope is weighed against this many splits that went as expected, so
# that one or two splits do not swing it.
_PRIOR = 2.0
# One round of splits changes a slope by at most this factor. At a jump most splits shrink no rise
# at all, which would otherwise rule an axis out for good.
_MOST_CHANGE = 1.2
# No slope falls under this share of the largest. At 0 its axis could never be split again.
_LEAST_SLOPE = 1e-100
# While f has only been zero, a cut moves this many steps at once, since it may have far to go.
_LEAP = 8
# A setback may be rounding if it is under this share of the size of f. A formula that cancels loses
# about that much, while a bump that is hit stands far higher.
MOST_WOBBLE = 1e-5


class _Splits(NamedTuple):
    """One round of splits. The `chosen` cells were halved `along` some axes, at some `places`.

    Each lower half kept its parent's number. The upper halves are numbered from `first` on.
    """

    first: int
    chosen: Indices
    along: Indices
    places: Floats


class _Slab(NamedTuple):
    """The cell `owner` was added past a `place` on one axis, on the side that is `toward`."""

    owner: int
    axis: int
    place: float
    toward: float


class CellMesh:
    """`cells` that grow in number, all that lies `outside` them, and the claims from draws.

    `hull` holds the lower and the upper ends of all the cells together. `slopes` says how fast f is
    thought to change along each axis, and `stuck` lists the cells that cannot be split.
    """

    def __init__(self, directions: Directions, cells: Cells, cuts: list[Cut]) -> None:
        self.ledger, self.problem = directions.ledger, directions.ledger.problem
        self.directions, self.cells, self.outside = directions, cells, Outside(directions, cuts)
        self.slopes, self.stuck = np.ones(len(cells.axes)), np.empty(0, dtype=np.intp)
        # Each claim from a round of draws, with the slack of the bracket that it includes.
        self._claims: list[tuple[Claim, float]] = []
        self.hull = np.array(ends_of(cells.axes, cells.rows))[:, 0]
        self._history: list[_Splits | _Slab] = []
        self._bracketed: tuple[Cells, Setback, Bracket] | None = None

    @classmethod
    def start(cls, directions: Directions) -> Steps[CellMesh]:
        """Make the first cell. If f fails at one of its corners, the limits are open ends too."""
        variables = directions.ledger.problem.variables
        affordable = 2 ** len(variables) <= _FOR_A_CHECK * directions.ledger.remaining
        free = (directions.signs == 0) | affordable
        for on_failure in (SKIP, RAISE):
            lo, hi, cuts = first_cuts(variables, open_limits=on_failure is RAISE)
            if affordable and any(math.isfinite(cut.end) for cut in cuts):
                directions.wobble = yield from _wobble_near_an_end(directions)
            low, high = yield from directions.extremes(lo, hi, BOTH_SIDES, on_failure, free)
            if math.isfinite(low) and math.isfinite(high):
                break
        axes = [Axis(variable) for variable in variables]
        mesh = cls(directions, _one_cell(axes, lo, hi, min(low, high), high), cuts)
        if low > high:  # the directions that were given are wrong
            corner = directions.corners(lo, hi, BOTH_SIDES[:1])[0]
            yield from mesh.within(np.zeros(1, dtype=np.intp), corner, np.array([low]))
        if cuts:
            yield from mesh.outside.find_bounds(mesh.cells)
        return mesh

    def bracket(self) -> Bracket:
        """Return the bracket on the integral over the present cells."""
        known, setback = self._bracketed, self.directions.setback
        if not (known and known[0] is self.cells and known[1] == setback):
            bracket = enclose_cells(self.cells, self.directions.noise, setback)
            known = self._bracketed = self.cells, setback, bracket
        return known[2]

    def within(self, owners: Indices, x: Floats, y: Floats) -> Steps[Floats]:
        """Return values moved between the extremes of their cells. More than noise is refused."""
        low, high = self.cells.low.take(owners), self.cells.high.take(owners)
        moved = np.minimum(np.maximum(y, low), high)
        if not (rows := (moved != y).nonzero()[0]).size:
            return moved
        steps, sizes = np.abs(y - moved)[rows], np.maximum(np.abs(y), np.abs(moved))[rows]
        if (worst := self.directions.excuse(steps, sizes)) is not None:
            row = rows[worst]
            lo, hi = ends_of(self.cells.axes, self.cells.rows[:, owners[[row]]])
            raise (yield from self.directions.blame(x[row], lo[0], hi[0], np.sign(y - moved)[row]))
        return moved

    def check(self, x: Floats, y: Floats) -> Steps[None]:
        """Refuse any of these finite values that leaves the extremes of its cell."""
        cells, owners = self.cells, self._owners_of(x)
        leaves = (y < cells.low.take(owners)) | (y > cells.high.take(owners))
        rows = leaves.nonzero()[0]
        # A point may lie beyond a cut, or between two atoms, and so in no cell at all.
        lo, hi = ends_of(cells.axes, cells.rows[:, owners[rows]])
        rows = rows[((lo <= x[rows]) & (x[rows] <= hi)).all(axis=1)]
        yield from self.within(owners[rows], x[rows], y[rows])

    def _owners_of(self, x: Floats) -> Indices:
        """Return the one cell that may hold each point, by following it through the history."""
        owners, slots = np.zeros(len(x), dtype=np.intp), np.full(len(self.cells), -1)
        for event in self._history:
            if isinstance(event, _Slab):
                owners[event.toward * (x[:, event.axis] - event.place) > 0] = event.owner
                continue
            slots[event.chosen] = np.arange(event.chosen.size)
            own = slots.take(owners)
            own = own[rows := (own >= 0).nonzero()[0]]
            is_upper = x[rows, event.along[own]] > event.places[own]
            owners[rows[is_upper]] = event.first + own[is_upper]
            slots[event.chosen] = -1
        return owners

    def split(self, chosen: Indices) -> Steps[None]:
        """Halve some cells, each along the axis on which f is thought to change most."""
        cells, directions = self.cells, self.directions
        # Where both ends of an axis have agreed at every corner, a split along it gains nothing.
        widths = [axis.width.take(cells.rows[k, chosen]) for k, axis in enumerate(cells.axes)]
        changes = np.array(widths) * (self.slopes * np.abs(directions.signs))[:, None]
        movable = changes.any(axis=0)
        self.stuck = np.append(self.stuck, chosen[~movable])
        if not (chosen := chosen[movable]).size:
            return
        changes, count = changes[:, movable], chosen.size
        along, halves = changes.argmax(axis=0), np.tile(cells.rows[:, chosen], 2)
        for number in np.unique(along).tolist():
            own = (along == number).nonzero()[0]
            halves[number, own] = lower = cells.axes[number].halves(halves[number, own])
            halves[number, own + count] = lower + 1

        # Each half shares one extreme with its parent, and needs the other.
        sides = np.tile(directions.signs[along], 2) * np.repeat([1.0, -1.0], count)
        lo, hi, cost = *ends_of(cells.axes, halves), directions.cost
        y = yield from directions.extremes(lo, hi, sides)
        owners = np.tile(chosen, 2)
        if ((y < cells.low[owners]) | (y > cells.high[owners])).any():
            x = yield from self._places_of(lo, hi, sides, y)
            y = yield from self.within(owners, x, y)
        low = np.where(sides > 0, cells.low[owners], y)
        high = np.where(sides > 0, y, cells.high[owners])
        new = Cells(cells.axes, halves, masses_of(cells.axes, halves), low, high)
        self._weigh_axes(along, changes.max(axis=0) / changes.sum(axis=0), chosen, new)
        self._history.append(_Splits(len(cells), chosen, along, hi[np.arange(count), along]))
        self.cells = cells.replaced(chosen, new)
        if directions.cost < cost:  # a new direction may let the stuck cells be split
            self.stuck = self.stuck[:0]

    def _places_of(self, lo: Floats, hi: Floats, sides: Floats, y: Floats) -> Steps[Floats]:
        """Return the corners at which some cells have the extremes y. f is known at all of them."""
        x = self.directions.corners(lo, hi, sides)
        values = (yield from self.directions.look(x.reshape(-1, lo.shape[1]))).reshape(len(x), -1)
        return np.asarray(x[np.abs(values - y).argmin(axis=0), np.arange(y.size)])

    def _weigh_axes(self, along: Indices, expected: Floats, chosen: Indices, new: Cells) -> None:
        """Raise the slope of an axis whose splits gained more than expected, and lower the others.

        On a linear f, the two halves' rises sum to 2 - s times their parent's, where s is the
        axis's share of that rise. The slopes had predicted the shares in `expected`.
        """
        rises = (new.high / 2 - new.low / 2).reshape(2, -1).sum(axis=0)
        parents = self.cells.high[chosen] / 2 - self.cells.low[chosen] / 2
        shrunk = np.nan_to_num(2 - rises / parents)
        seen, due = (np.bincount(along, w, self.slopes.size) + _PRIOR for w in (shrunk, expected))
        self.slopes *= np.sqrt(seen / due).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        self.slopes = np.maximum(self.slopes / self.slopes.max(), _LEAST_SLOPE)

    def reach_out(self, small: float) -> Steps[None]:
        """Move the cuts until no more than `small` is thought to lie beyond them."""
        while moving := (yield from self.outside.assess(self.cells, small)):
            steps = 1 if self.cells.heights.any() else _LEAP
            for cut in moving:
                if not (yield from self._move(cut, steps)):
                    return

    def _move(self, cut: Cut, steps: int) -> Steps[bool]:
        """Move a cut by adding a slab, or make it final. Return False if the budget is spent."""
        directions, place = self.directions, cut.further(steps)
        if place == cut.place and math.isfinite(cut.end):
            place = cut.end  # the mass piles up nearer to the end than doubles can resolve
        if place == cut.place:
            cut.is_final = True
            return True
        # A move takes two extremes at each end of the slab. Past an atom the slab begins at a new
        # place, which takes two more.
        if self.ledger.remaining < (4 if cut.variable.measure.atomless else 6) * directions.cost:
            return False

        # Both ends are taken on the cut's own axis, to see that f goes on in its direction.
        (lo, hi), free = self.hull.copy(), directions.signs == 0
        (lo[cut.number], hi[cut.number]), free[cut.number] = sorted((cut.place, place)), True
        x = directions.corners(lo, hi, BOTH_SIDES, free).reshape(-1, free.size)
        has_failed = not np.isfinite((yield from directions.look(x, SKIP))).all()
        overflowed = self.ledger.store.overflowed_at(x[x[:, cut.number] == place])
        if (has_failed or overflowed) and steps > 1:  # the leap may have passed all of f
            return (yield from self._move(cut, 1))
        try:
            if not has_failed:
                yield from directions.extremes(lo, hi, BOTH_SIDES, SKIP, free)
                has_failed = not (yield from self._add_slab(cut, place))
        except NotMonotoneError as error:
            # f is refused for this only if the rest of the tail turns out to matter.
            has_failed, cut.refusal = True, None if overflowed else error
            self.outside.drop_bounds_within(-math.inf, math.inf)
        cut.is_final = has_failed
        return True

    def _add_slab(self, cut: Cut, place: float) -> Steps[bool]:
        """Add the cell from a cut out to a new place. Return False if f fails at a corner."""
        cells, measure, (lo, hi) = self.cells, cut.variable.measure, self.hull.copy()
        start = cut.place
        if not measure.atomless:  # the atom at the cut is in the old cells
            start = measure.snap(np.nextafter([start], cut.end), cut.end).item(0)
        lo[cut.number], hi[cut.number] = sorted((start, place))
        low, high = sorted((yield from self.directions.extremes(lo, hi, BOTH_SIDES, SKIP)).tolist())
        if not (math.isfinite(low) and math.isfinite(high)):
            return False
        self._history.append(_Slab(len(cells), cut.number, cut.place, cut.toward))
        self.cells = cells.replaced(self.stuck[:0], _one_cell(cells.axes, lo, hi, low, high))
        self._claims = []  # they were for the old cells alone
        self.hull[int(cut.toward > 0), cut.number] = place
        cut.previous, cut.place = cut.place, place
        self.outside.drop_bounds_within(low, high)
        return True

    def shares_at(
        self, owners: Indices, levels: Floats, tolerance: float, following: int | None = None
    ) -> Steps[Floats]:
        """Return the share of its cell's rise that f has climbed, as a mean over a pair of points.

        A pair lies at some `levels` u of its owner, and at 1 - u.
        """
        cells, twice = self.cells, np.tile(owners, 2)
        x = cells.points(twice, np.hstack([levels, 1 - levels]), tolerance)
        if any(axis.measure.atomless for axis in cells.axes):
            y = np.array((yield Request(x, following=following, random=True)))
        else:  # where all the variables have atoms, points recur, and are looked up first
            y = yield from self.directions.look(x)
        y, low = (yield from self.within(twice, x, y)).reshape(2, -1) / 2, cells.low[owners] / 2
        return np.asarray(((y - low) / (cells.high[owners] / 2 - low)).mean(axis=0))

    def add_claim(self, claim: Claim) -> None:
        """Keep what a round of draws in the present cells has proved."""
        self._claims.append((claim, self.bracket().slack))

    def answer(self, stop: Stop) -> Answer:
        """Return the best that the cells and the claims can say."""
        problem, bracket, beyond = self.problem, self.bracket(), self.outside.beyond
        # Noise that came to light after a claim was made counts against it too.
        claims = tuple(
            claim._replace(errors=claim.errors.plus(Errors(noise=max(bracket.slack - slack, 0.0))))
            for claim, slack in self._claims
        )
        claim, (lower, upper) = best_claim(problem, bracket, beyond, claims), bracket.bounds
        errors = claim.errors.plus(self.outside.proved, Errors(ends=beyond.uncertified))
        if any(axis.measure.estimated for axis in self.cells.axes):
            errors = with_estimated_masses(errors, bracket)
        if beyond.lower or beyond.upper:
            lower, upper = widen(lower + beyond.lower, upper + beyond.upper, math.ulp(claim.value))
        if not self.problem.noise and min(beyond.lower, self.cells.least) >= 0:
            lower = max(lower, 0.0)  # rounding is not to give a probability a negative bound
        return Answer(
            problem.lo,
            problem.hi,
            value=claim.value,
            errors=errors,
            guarantee=claim.guarantee,
            lower=lower,
            upper=upper,
            magnitude=bracket.magnitude,
            in_boxes=claim.value,
            stop=stop,
            beyond=beyond,
            source=self.cells,
        )


def _wobble_near_an_end(directions: Directions) -> Steps[float]:
    """Return the setback to excuse in a run whose cells come close to a finite open end.

    A formula that is 0 / 0 at that end, such as (1 - exp(-x * y)) / x, loses digits beside it. The
    corners may then be false or huge, so the size of f is taken at the middle. A setback that is
    excused is added to the error, so it may take only a small share of the tolerance.
    """
    problem = directions.ledger.problem
    middle = np.array([[variable.median for variable in problem.variables]])
    if not math.isfinite(size := abs((yield from directions.look(middle, SKIP)).item())):
        return 0.0
    if problem.fixed_budget:
        return MOST_WOBBLE * size
    mass = math.prod(variable.mass for variable in problem.variables) or 1.0
    return min(MOST_WOBBLE * size, NOISE_SHARE * problem.target(size * mass) / mass)


def _one_cell(axes: Sequence[Axis], lo: Floats, hi: Floats, low: float, high: float) -> Cells:
    """Add the intervals from lo to hi to the axes, and return the cell that they make."""
    added = [axis.add(lo[[number]], hi[[number]]) for number, axis in enumerate(axes)]
    rows: Rows = np.array(added, dtype=np.int32)
    return Cells(axes, rows, masses_of(axes, rows), np.array([low]), np.array([high]))
