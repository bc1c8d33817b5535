"""The state of one integration, and the only ways in which a method can ask for values."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from .beyond import Beyond
from .bracket import Bracket, enclose
from .cover import Cover
from .errors import NotMonotoneError, not_finite
from .estimate import Estimate
from .floats import Floats, Indices, distinct
from .grid import Grid
from .model import Model
from .monotone import Noise
from .panels import Fit
from .result import Guarantee
from .settings import Settings
from .table import Table


@dataclass(slots=True)
class Request:
    """Distinct ascending points at which values are wanted.

    If `tolerant`, f's arithmetic may fail there, and the answer is NaN or infinite. At the points
    that are `excusable`, so may anything else. `priority` computes a rank for each point.
    """

    x: Floats
    tolerant: bool = False
    priority: Callable[[], Floats] | None = None
    excusable: Collection[float] = ()

    def order(self) -> Indices:
        """Return the rows, most urgent first, so that an interrupted batch has done most good."""
        if self.priority is None:
            return np.arange(self.x.size)
        return (-self.priority()).argsort(kind="stable")


T = TypeVar("T")
# A generator that yields requests, is sent their values, and returns a T. It must copy any values
# that it wants after its next request.
Steps: TypeAlias = Generator[Request, Floats, T]
# For the last point of each walk to an open end: where the walk began, and that end.
Walks: TypeAlias = dict[float, tuple[float, float]]


class OutOfBudgetError(Exception):
    """The budget ended before there were boxes."""


@dataclass(frozen=True)
class Sampled:
    """A random estimate of the integral over the cover. With a `model`, it holds for prefixes."""

    value: float
    certificate: float
    guarantee: Guarantee
    model: Model | None = None


class Run:
    """Everything known so far. Methods change it; the driver reads results from it."""

    def __init__(self, settings: Settings, rng: np.random.Generator | int | None) -> None:
        self.settings = settings
        self.measure = settings.measure
        self._rng = rng
        self.nfev = 0
        self.ulp = settings.initial_ulp
        # Values from before there were boxes, and any that the boxes could not take.
        self.known = settings.initial
        self.draws = 0
        # How many calls of f raised NumPy's overflow flag.
        self.overflows = 0
        # The error that comes from f's arrays not quite agreeing with its scalars.
        self.array_error = 0.0
        # The turning points: those given, as moved so far, and those found.
        self.given, self.found, self.given_checked = np.array(settings.breaks), np.empty(0), False
        # The range of each piece within which values are believed, and the noise allowed in them.
        self.spans, self.tolerated = np.empty((0, 2)), Noise(settings.noise)
        # For a run that is made of others: the one at work, the terms whose sum is the integral,
        # and the error and the target to be judged by, if not those of the sum.
        self.part: Run | None = None
        self.terms: list[Estimate] = []
        self.worst: tuple[float, float] | None = None
        self.reset()

    def reset(self) -> None:
        """Forget the boxes and all that was derived from them."""
        self.surveyed = False
        self.cover = Cover()
        self.beyond = Beyond()
        self.grid: Grid | None = None
        self.sampled: Sampled | None = None
        self.fit: Fit | None = None
        self.walks: Walks = {}
        # What lies beyond each last point, where that is not proved to be nothing.
        self.remainders: dict[float, Beyond] = {}
        self.open_ended = self.saw_only_zeros = False
        # Whether the budget ended the splitting, and whether it ended a walk to an open end.
        self.exhausted = self.cut_short = False
        self.met_stuck_box = False
        # How far values in the flats leave their boxes, in the run's norm.
        self.disorder = 0.0
        # The bracket that was summed last, and if the boxes are still the same, how many blocks
        # of a grid it took in.
        self.last_bracket: Bracket | None = None
        self._bracketed: int | None = None

    @property
    def rng(self) -> np.random.Generator:
        if not isinstance(self._rng, np.random.Generator):  # seeding is slow; most runs need none
            self._rng = np.random.default_rng(self._rng)
        return self._rng

    @property
    def corners(self) -> Floats:
        """The turning points, given or found."""
        return distinct(np.append(self.given, self.found)) if self.found.size else self.given

    @property
    def remaining(self) -> int:
        return self.settings.max_nfev - self.nfev

    def noise(self, scale: float) -> Noise:
        """Return the noise to allow in values of a function of this size."""
        return Noise(self.settings.noise, self.ulp, scale)

    def bracket(self) -> Bracket:
        """Return the bracket on the integral over the present boxes."""
        state = self.grid.recorded if self.grid else 0
        if self.last_bracket is None or self._bracketed != state:
            self.last_bracket, self._bracketed = enclose(self.cover, self.grid), state
        return self.last_bracket

    def adopt(self, cover: Cover) -> None:
        """Replace the boxes."""
        self.cover, self._bracketed = cover, None

    def fork(self, rng: np.random.Generator | None = None) -> Run:
        """Return a run that goes on from here without changing this one."""
        fork = copy.copy(self)
        fork._rng = rng
        return fork

    def table_of_cover(self) -> Table:
        return Table(self.cover.x, self.cover.y)

    def table(self) -> Table:
        """Return every value that is still held."""
        table = self.table_of_cover().add(self.known.x, self.known.y)
        if self.part:
            table = table.spliced(self.part.table())
        return self.grid.table(table) if self.grid else table

    def dissolve_grid(self) -> None:
        """Go back to plain boxes, which can be split again. The grid's points stay known."""
        if self.grid and self.grid.blocks:
            self.known = self.table()
        self.grid, self._bracketed = None, None

    def look(self, x: Floats, optional: bool = False) -> Steps[Floats]:
        """Get values, at any points, that f may fail to give. Known ones are not asked again.

        At `optional` points f may raise anything, and a failure is not kept.
        """
        y, found = self.known.find(x)
        if np.count_nonzero(found) == x.size:
            return y
        wanted = distinct(x[~found])
        if wanted.size > self.remaining:
            raise OutOfBudgetError
        excused = tuple(wanted.tolist()) if optional else self.settings.at_limits(wanted)
        values = yield Request(wanted, tolerant=True, excusable=excused)
        if optional:
            wanted, values = wanted[np.isfinite(values)], values[np.isfinite(values)]
        self.known = self.known.add(wanted, values.copy())
        return self.known.find(x)[0]

    def look_at(self, x: float) -> Steps[float]:
        """Look at one point."""
        row = int(self.known.x.searchsorted(x))
        if row < self.known.x.size and self.known.x.item(row) == x:
            return self.known.y.item(row)
        return (yield from self.look(np.array([x]))).item(0)

    def split(
        self, boxes: Indices, x: Floats, priority: Callable[[], Floats] | None = None
    ) -> Steps[Floats]:
        """Get values at ascending points inside `boxes`, and cut the boxes there."""
        if not x.size:
            return x
        # A run that finds turning points can also find a singularity.
        tolerant = self.settings.turns > 0
        y = yield Request(x, tolerant, priority)
        try:
            if tolerant:
                self.check_finite(x, y)
            self.insert(boxes, x, y)
        except NotMonotoneError:
            self.known = self.known.add(x, y.copy())
            raise
        return y

    def check_finite(self, x: Floats, y: Floats) -> None:
        """Refuse a point with no value: as a contradiction, if that can become a turning point."""
        if np.count_nonzero(finite := np.isfinite(y)) < y.size:
            error = not_finite(x[~finite][0], y[~finite][0])
            if self.found.size < self.settings.turns:
                raise NotMonotoneError(str(error), x[~finite][:1], y[~finite][:1])
            self.known = self.known.add(x, y.copy())
            raise error

    def insert(self, boxes: Indices, x: Floats, y: Floats) -> None:
        """Cut boxes at points whose values have come in."""
        if self.ulp != self.cover.noise.ulp:
            self.adopt(self.cover.with_noise(replace(self.cover.noise, ulp=self.ulp)))
        self.adopt(self.cover.insert(boxes, x, y))

    def new_points(self, x: Floats) -> tuple[Indices, Floats]:
        """Sort candidates, and keep those strictly inside a box of positive width."""
        cover = self.cover
        x = distinct(x[(x > cover.x[0]) & (x < cover.x[-1])])
        boxes = cover.x.searchsorted(x) - 1
        inside = (x < cover.x[1:].take(boxes)) & (cover.widths.take(boxes) > 0)
        return boxes[inside], x[inside]
