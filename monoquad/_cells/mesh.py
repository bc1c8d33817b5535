"""The cells that a run in several variables is refining."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._core.numerics.floats import Floats, Indices, irregular, widen
from .._core.records.answer import Answer, Bracket, Claim, Errors, Stop
from .._core.records.cells import Axis, Cells, Rows, ends_of, masses_of
from .._core.records.ledger import Ledger
from .._core.records.monotone import NO_SETBACK, Setback
from .._core.records.request import RAISE, SKIP, Request, Steps
from .._methods.shared.conclusion import best_claim, with_estimated_masses
from .._proof.cells import enclose_cells
from .directions import Directions
from .earlier import EarlierPoints
from .outside import Cut, Outside, first_cuts

_SIDES = np.array([-1.0, 1.0])
# Directions that were given are checked at all the corners, if those take this share of the budget.
_FOR_A_CHECK = 1 / 16
# The evidence on an axis is weighed against this many splits that went as expected.
_PRIOR = 2.0
# One round changes a slope by at most this factor, since at a jump most cuts shrink no rise at all.
_MOST_CHANGE = 1.2
# While f has only been zero, a cut moves this many steps at once.
_LEAP = 8
# The roots of these are in step with no pattern, nor with each other.
_PRIMES = np.array([2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41])


class CellMesh:
    """`cells` that grow in number, all that lies `outside` them, and the `claims` from draws.

    `slopes` says how fast f is thought to change along each axis, and `stuck` lists the cells that
    cannot be cut. The `earlier` points were known before the run.
    """

    def __init__(
        self, directions: Directions, cells: Cells, cuts: list[Cut], earlier: EarlierPoints
    ) -> None:
        self.earlier = earlier
        self.ledger, self.problem = directions.ledger, directions.ledger.problem
        self.directions, self.cells, self.outside = directions, cells, Outside(directions, cuts)
        self.slopes, self.stuck = np.ones(len(cells.axes)), np.empty(0, dtype=np.intp)
        self.claims: tuple[Claim, ...] = ()
        self._setback, self._hull = NO_SETBACK, np.array(ends_of(cells.axes, cells.rows))[:, 0]
        self._bracketed: tuple[Cells, Setback, Bracket] | None = None

    @classmethod
    def start(cls, ledger: Ledger) -> Steps[CellMesh]:
        """Make the first cell. If f fails at one of its corners, the limits are open ends too."""
        variables, directions = ledger.problem.variables, Directions(ledger)
        earlier = EarlierPoints(ledger.store)
        affordable = 2 ** len(variables) <= _FOR_A_CHECK * ledger.remaining
        free = (directions.signs == 0) | affordable
        for on_failure in (SKIP, RAISE):
            lo, hi, cuts = first_cuts(variables, open_limits=on_failure is RAISE)
            twice = np.tile(lo, (2, 1)), np.tile(hi, (2, 1))
            low, high = yield from directions.extremes(*twice, _SIDES, on_failure, free)
            if math.isfinite(low) and math.isfinite(high):
                break
        axes = [Axis(variable) for variable in variables]
        rows = _added(axes, lo, hi)
        mesh = cls(
            directions,
            Cells(axes, rows, masses_of(axes, rows), np.array([min(low, high)]), np.array([high])),
            cuts,
            earlier,
        )
        if low > high:  # the directions that were given are wrong
            corner = directions.corners(lo[None], hi[None], _SIDES[:1], directions.signs == 0)[0]
            yield from mesh.within(np.zeros(1, dtype=np.intp), corner, np.array([low]))
        if cuts:
            yield from mesh.outside.bound(mesh.cells)
        return mesh

    def bracket(self) -> Bracket:
        """Return the bracket on the integral over the present cells."""
        known = self._bracketed
        if not (known and known[0] is self.cells and known[1] is self._setback):
            bracket = enclose_cells(self.cells, self.directions.noise, self._setback)
            known = self._bracketed = self.cells, self._setback, bracket
        return known[2]

    def within(self, owners: Indices, x: Floats, y: Floats) -> Steps[Floats]:
        """Return values moved between the extremes of their cells. More than noise is refused."""
        low, high = self.cells.low.take(owners), self.cells.high.take(owners)
        moved = np.minimum(np.maximum(y, low), high)
        if not (rows := (moved != y).nonzero()[0]).size:
            return moved
        steps, sizes = np.abs(y - moved)[rows], np.maximum(np.abs(y), np.abs(moved))[rows]
        if (real := self.directions.is_real(steps, sizes)).any():
            row = rows[(steps * real).argmax()]
            lo, hi = ends_of(self.cells.axes, self.cells.rows[:, owners[[row]]])
            raise (yield from self.directions.blame(x[row], lo[0], hi[0], np.sign(y - moved)[row]))
        noise = self.directions.noise
        steps = (steps - 2 * noise.stated).clip(0.0)
        is_relative = steps <= noise.relative_limit(sizes)
        relative = (steps / np.maximum(sizes, 1e-300))[is_relative].max(initial=0.0)
        self._setback |= Setback(float(relative), float(steps[~is_relative].max(initial=0.0)))
        return moved

    def split(self, chosen: Indices) -> Steps[None]:
        """Halve some cells, each along the axis on which f is thought to change most."""
        cells, directions = self.cells, self.directions
        # Where both ends of an axis have agreed at every corner, a cut along it gains nothing.
        widths = [
            axis.width.take(rows)
            for axis, rows in zip(cells.axes, cells.rows[:, chosen], strict=True)
        ]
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
        low, high = (
            np.where(sides > 0, cells.low[owners], y),
            np.where(sides > 0, y, cells.high[owners]),
        )
        new = Cells(cells.axes, halves, masses_of(cells.axes, halves), low, high)
        self._weigh_axes(along, changes.max(axis=0) / changes.sum(axis=0), chosen, new)
        self.earlier.follow_split(cells, chosen, along, hi[np.arange(count), along])
        self.cells = cells.replaced(chosen, new)
        if directions.cost < cost:
            self.stuck = self.stuck[:0]

    def _places_of(self, lo: Floats, hi: Floats, sides: Floats, y: Floats) -> Steps[Floats]:
        """Return the corners at which some products have their extremes y, which are known."""
        x = self.directions.corners(lo, hi, sides, self.directions.signs == 0)
        values = (yield from self.directions.look(x.reshape(-1, lo.shape[1]))).reshape(len(x), -1)
        return np.asarray(x[np.abs(values - y).argmin(axis=0), np.arange(y.size)])

    def _weigh_axes(self, along: Indices, expected: Floats, chosen: Indices, new: Cells) -> None:
        """Move each axis's slope by how much more than expected its cuts have shrunk the rises."""
        rises = (new.high / 2 - new.low / 2).reshape(2, -1).sum(axis=0)
        shrunk = np.nan_to_num(
            2 - rises / (self.cells.high[chosen] / 2 - self.cells.low[chosen] / 2)
        )
        seen, due = (np.bincount(along, w, self.slopes.size) + _PRIOR for w in (shrunk, expected))
        self.slopes *= np.sqrt(seen / due).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        self.slopes = np.maximum(self.slopes / self.slopes.max(), 1e-100)

    def reach_out(self, small: float) -> Steps[None]:
        """Move the cuts until no more than `small` is thought to lie beyond them."""
        while moving := (yield from self.outside.assess(self.cells, small)):
            steps = 1 if self.cells.heights.any() else _LEAP
            for cut in moving:
                if self.ledger.remaining < 2 * self.directions.cost:
                    return
                yield from self._add_slab(cut, cut.further(steps))

    def _add_slab(self, cut: Cut, place: float) -> Steps[None]:
        """Add the cell from a cut out to a new place, unless f fails there."""
        cells, measure, (lo, hi) = self.cells, cut.variable.measure, self._hull.copy()
        start = cut.place
        if not measure.atomless:  # the atom at the cut is in the old cells
            start = measure.snap(np.nextafter([start], cut.end), cut.end).item(0)
        lo[cut.number], hi[cut.number] = sorted((start, place))
        low = high = math.nan
        if place != cut.place:
            twice = np.tile(lo, (2, 1)), np.tile(hi, (2, 1))
            low, high = sorted((yield from self.directions.extremes(*twice, _SIDES, SKIP)).tolist())
        if not (math.isfinite(low) and math.isfinite(high)):
            cut.is_final = True
            return
        rows = _added(cells.axes, lo, hi)
        slab = Cells(
            cells.axes, rows, masses_of(cells.axes, rows), np.array([low]), np.array([high])
        )
        self.earlier.follow_new_cell(len(cells), lo, hi)
        self.cells, self.claims = cells.replaced(self.stuck[:0], slab), ()
        self._hull[int(cut.toward > 0), cut.number], cut.previous, cut.place = (
            place,
            cut.place,
            place,
        )
        # A bound that a later value passes has overflowed inside f.
        self.outside.least = self.outside.least if self.outside.least <= low else -math.inf
        self.outside.most = self.outside.most if self.outside.most >= high else math.inf

    def shares_at(
        self, owners: Indices, levels: Floats, tolerance: float, following: int | None = None
    ) -> Steps[Floats]:
        """Return the mean share of its cell's rise that f has climbed, at each u and 1 - u."""
        cells, twice = self.cells, np.tile(owners, 2)
        x = cells.points(twice, np.hstack([levels, 1 - levels]), tolerance)
        if any(axis.measure.atomless for axis in cells.axes):
            y = np.array((yield Request(x, following=following, random=True)))
        else:  # atoms recur
            y = yield from self.directions.look(x)
        y, low = (yield from self.within(twice, x, y)).reshape(2, -1) / 2, cells.low[owners] / 2
        return np.asarray(((y - low) / (cells.high[owners] / 2 - low)).mean(axis=0))

    def probe_flats(self, count: int) -> Steps[None]:
        """Look at irregular points in the cells with no rise. Equal corners may hide a bowl."""
        cells = self.cells
        masses = (
            cells.mass * ~self.directions.is_real(cells.high - cells.low, cells.heights)
        ).cumsum()
        if count > 0 and 0 < masses[-1] < math.inf:
            owners = masses.searchsorted(irregular(count) * masses[-1])
            levels = np.sqrt(_PRIMES[: len(cells.axes), None]) * np.arange(1, count + 1) % 1
            x = cells.points(owners, levels, 0.02)
            yield from self.within(owners, x, (yield from self.directions.look(x)))

    def answer(self, stop: Stop) -> Answer:
        """Return the best that the cells and the claims can say."""
        problem, bracket, beyond = self.problem, self.bracket(), self.outside.beyond
        claim, (lower, upper) = best_claim(problem, bracket, beyond, self.claims), bracket.bounds
        errors = claim.errors.plus(Errors(boxes=self.outside.proved, ends=beyond.uncertified))
        if any(axis.measure.estimated for axis in self.cells.axes):
            errors = with_estimated_masses(errors, bracket)
        if beyond.lower or beyond.upper:
            lower, upper = widen(lower + beyond.lower, upper + beyond.upper, math.ulp(claim.value))
        if not self.problem.noise and min(beyond.lower, self.cells.low.min()) >= 0:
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


def _added(axes: Sequence[Axis], lo: Floats, hi: Floats) -> Rows:
    """Add the intervals of one cell to the axes, and return their rows."""
    rows = [axis.add(lo[[number]], hi[[number]]) for number, axis in enumerate(axes)]
    return np.array(rows, dtype=np.int32)
