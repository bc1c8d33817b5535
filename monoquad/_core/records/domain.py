"""What the survey finds: the pieces, the turning points and the open ends."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..numerics.floats import NO_POINTS, Floats, ragged
from .table import Table


@dataclass(frozen=True)
class Beyond:
    """The part of the integral that no box covers.

    `estimate` is thought to be within `uncertified` of it, and `lower` and `upper` surely bound
    it. `lp_error` estimates the Lp error of continuing f as a constant. `end` is the open end that
    matters most, of the `variable` with this name. If f levels off there, `level` holds the point
    where it does, and its value.
    If f `overflows` on the way there, the estimate is infinite although the integral may exist.
    """

    estimate: float = 0.0
    uncertified: float = 0.0
    lower: float = 0.0
    upper: float = 0.0
    lp_error: float = 0.0
    lp_divergent: bool = False
    end: float | None = None
    level: tuple[float, float] | None = None
    overflows: bool = False
    variable: str = "x"

    @property
    def divergent(self) -> bool:
        return not (math.isfinite(self.estimate) or self.overflows)

    def __add__(self, other: Beyond) -> Beyond:
        def severity(part: Beyond) -> tuple[bool, float, bool, float]:
            return part.lp_divergent, part.lp_error, part.divergent, part.uncertified

        return replace(
            max(other, self, key=severity),
            estimate=self.estimate + other.estimate,
            uncertified=self.uncertified + other.uncertified,
            lower=self.lower + other.lower,
            upper=self.upper + other.upper,
            lp_error=self.lp_error + other.lp_error,
        )


NOTHING_BEYOND = Beyond()


class End(NamedTuple):
    """An open end at `place`. A walk from `anchor` found that boxes may reach to `last`.

    If `cut_short`, the budget ended the walk. Past `last_true`, if that is given, f's values are
    false. An `ordinary` tail was judged by its far part alone; any other, on the assumption that f
    is monotone from the anchor on. If f `cancels`, it loses its digits on the way.
    """

    place: float
    anchor: float
    last: float
    beyond: Beyond = NOTHING_BEYOND
    ordinary: bool = False
    cut_short: bool = False
    last_true: float | None = None
    cancels: bool = False


class Turns(NamedTuple):
    """The turning points: those `given`, as moved to where f turns, and those `found`."""

    given: tuple[float, ...] = ()
    found: tuple[float, ...] = ()

    @property
    def points(self) -> tuple[float, ...]:
        return tuple(sorted({*self.given, *self.found})) if self.found else self.given


NO_TURNS = Turns()


class Assumptions(NamedTuple):
    """What a survey takes f to be. After a contradiction, a remedy gives others.

    f is monotone between the `turns`, but for setbacks up to the `wobble`. If `limits_aside`, its
    values at the limits need not continue it. The limits that are `opened` are open ends, although
    f has a value there.
    """

    turns: Turns = NO_TURNS
    wobble: float = 0.0
    limits_aside: bool = False
    opened: tuple[float, ...] = ()


class Domain(NamedTuple):
    """The ranges within which values are believed, in order. f is monotone on each of the `pieces`.

    Between two pieces lies a turning point, and the values at `breakpoints` count too. `knots` and
    `gaps` are those of a cover. `scale` is the size of f at the closed ends, and `beyond` sums what
    lies past the open ones. Setbacks up to the `wobble` are excused.
    """

    pieces: list[tuple[float, float]]
    turns: Turns = NO_TURNS
    scale: float = 0.0
    ends: tuple[End, ...] = ()
    beyond: Beyond = NOTHING_BEYOND
    breakpoints: Floats = NO_POINTS
    knots: Floats = NO_POINTS
    gaps: Floats = NO_POINTS
    wobble: float = 0.0

    @property
    def remainders(self) -> list[End]:
        """The open ends past which something may lie."""
        return [end for end in self.ends if end.beyond.end is not None]

    @property
    def monotone_ranges(self) -> Floats:
        """The pieces as rows, divided at any knots that a fit has found within them."""
        ends = np.array(self.pieces).ravel()
        if self.knots.size:
            inside = ends.searchsorted(self.knots) & ends.searchsorted(self.knots, "right") & 1
            ends = np.sort(np.append(ends, self.knots[inside > 0].repeat(2)))
        return ends.reshape(-1, 2)

    def within(self, table: Table) -> tuple[Floats, Floats]:
        """Return the points of a table that boxes may have, and their values."""
        x, y = table.x, table.y
        if len(self.pieces) == 1 and not self.breakpoints.size:
            start, stop = self.pieces[0]
            if x.item(0) == start and x.item(-1) == stop:
                return x, y
            rows = slice(x.searchsorted(start), x.searchsorted(stop, "right"))
            return x[rows], y[rows]
        ends = np.array(self.pieces).reshape(-1, 2)
        first, last = x.searchsorted(ends[:, 0]), x.searchsorted(ends[:, 1], "right")
        inside = np.zeros(x.size, dtype=bool)
        inside[ragged(first, np.maximum(last - first, 0))[1]] = True
        inside[x.searchsorted(self.breakpoints)] = True
        return x[inside], y[inside]
