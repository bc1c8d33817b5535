"""An integral with its errors, before it is judged against a tolerance."""

from __future__ import annotations

import math
from enum import IntEnum
from operator import add
from typing import NamedTuple, TypeAlias

from ..numerics.floats import EPS, TINY, widen
from .cells import Cells
from .cover import Cover
from .domain import NO_TURNS, NOTHING_BEYOND, Beyond, Domain, Turns
from .model import Model
from .result import Guarantee

# From the strongest to the weakest. A sum has the weakest guarantee of its terms.
GUARANTEES: list[Guarantee] = ["deterministic", "confidence", "expected", "estimated"]


class Errors(NamedTuple):
    """The terms of an error. This is the only place where they are summed."""

    # Proved: half the area of the boxes.
    boxes: float = 0.0
    # Proved: the radius that random points give.
    draws: float = 0.0
    # Proved: rounding and noise, in the values and in the masses.
    noise: float = 0.0
    # Proved: the disorder that was seen in flats, or the difference between arrays and scalars.
    disorder: float = 0.0
    # Estimated: the distance from f to the polynomials on panels.
    panels: float = 0.0
    # Estimated: the error of masses that come from a fitted density.
    density: float = 0.0
    # Estimated: the error of the integral past the last points.
    ends: float = 0.0
    # Proved, but beyond the reach of more values: a bounded f past a cut that cannot move.
    bounded_ends: float = 0.0

    @property
    def certificate(self) -> float:
        return self.boxes + self.draws + self.noise + self.disorder + self.bounded_ends

    @property
    def uncertified(self) -> float:
        return self.panels + self.density + self.ends

    @property
    def total(self) -> float:
        return self.certificate + self.uncertified

    def plus(self, *others: Errors) -> Errors:
        total = self
        for other in others:
            total = Errors(*map(add, total, other))
        return total


class Stop(IntEnum):
    """Why the work ended. A sum has the last of its terms' reasons."""

    DONE = 0  # it met its aim, or more values would not help
    ONLY_ZEROS = 1  # f was allowed to turn, and nothing but zeros was found
    BUDGET = 2
    CUT_SHORT = 3  # the budget ended a walk to an open end
    FALSE_ZEROS = 4  # f was zero throughout, but overflowed inside
    OVERFLOW = 5  # the integral is beyond the doubles
    CANCELS = 6  # the integral is too near zero for a relative tolerance
    UNFINISHED = 7


class Bracket(NamedTuple):
    """The integral over a cover lies within `spread + slack` of `middle`.

    Splitting boxes shrinks the spread. It does not shrink the slack, which holds noise, the
    measure's `mass_error` and `rounding`. `magnitude` estimates the integral of abs(f).
    """

    middle: float = 0.0
    spread: float = 0.0
    slack: float = 0.0
    rounding: float = 0.0
    magnitude: float = 0.0
    mass_error: float = 0.0

    @property
    def certificate(self) -> float:
        return self.spread + self.slack

    @property
    def bounds(self) -> tuple[float, float]:
        return widen(self.middle, self.middle, self.spread + self.slack)


class Claim(NamedTuple):
    """A value for the integral over a cover. For `any_weight`, the errors hold for its `model`."""

    value: float
    errors: Errors
    guarantee: Guarantee
    model: Model | None = None


class Basis(NamedTuple):
    """What the answer of a single run rests on. `fit_error` is what an unproved fit would claim."""

    domain: Domain
    cover: Cover
    bracket: Bracket
    claim: Claim
    fit_error: float | None = None

    @property
    def model(self) -> Model:
        return self.claim.model or Model(self.cover)


class Sum(NamedTuple):
    """The answers that were added up."""

    terms: tuple[Answer, ...]


# What an answer was made from: the boxes of a run in one variable, the cells of a run in several,
# or other answers. A closed form has no source, nor has a run that ended before it had any boxes.
Source: TypeAlias = Basis | Cells | Sum | None


class Answer(NamedTuple):
    """The best that can be said of the integral from `lo` to `hi`. By default that is nothing.

    `magnitude` is about the integral of abs(f), and `in_boxes` the value without what lies
    `beyond` them. The type of its `source` says what kind of answer it is. If `worst` is given, it
    holds the error and the target to be judged by.
    """

    lo: float
    hi: float
    value: float = math.nan
    errors: Errors = Errors(boxes=math.inf)
    guarantee: Guarantee = "deterministic"
    lower: float = -math.inf
    upper: float = math.inf
    magnitude: float = 0.0
    in_boxes: float = math.nan
    stop: Stop = Stop.DONE
    beyond: Beyond = NOTHING_BEYOND
    turns: Turns = NO_TURNS
    source: Source = None
    worst: tuple[float, float] | None = None

    @classmethod
    def rounded(cls, lo: float, hi: float, value: float, error: float) -> Answer:
        """Return a value that surely lies within an error."""
        bounds = widen(value, value, error)
        return cls(lo, hi, value, Errors(noise=error), "deterministic", *bounds, 0.0, value)

    @property
    def error(self) -> float:
        return self.errors.total

    @property
    def basis(self) -> Basis | None:
        """The source, if this is the answer of a single run in one variable."""
        return self.source if isinstance(self.source, Basis) else None

    @property
    def terms(self) -> tuple[Answer, ...]:
        """The answers that add up to this one. Unless it is a sum, that is itself alone."""
        return self.source.terms if isinstance(self.source, Sum) else (self,)

    def __neg__(self) -> Answer:
        return self._replace(
            value=0.0 - self.value,
            lower=0.0 - self.upper,
            upper=0.0 - self.lower,
            in_boxes=0.0 - self.in_boxes,
        )

    def __add__(self, other: Answer) -> Answer:  # type: ignore[override]
        value = self.value + other.value
        rounding = EPS * abs(value) if math.isfinite(value) else 0.0
        return Answer(
            min(self.lo, other.lo),
            max(self.hi, other.hi),
            value,
            self.errors.plus(other.errors, Errors(noise=rounding)),
            max(self.guarantee, other.guarantee, key=GUARANTEES.index),
            *widen(self.lower + other.lower, self.upper + other.upper, rounding or TINY),
            self.magnitude + other.magnitude,
            self.in_boxes + other.in_boxes,
            max(self.stop, other.stop),
            self.beyond + other.beyond,
            source=Sum(self.terms + other.terms),
        )

    def charged(self, disorder: float) -> Answer:
        """Return the answer with its error and its bracket widened by some disorder."""
        lower, upper = widen(self.lower, self.upper, disorder)
        errors = self.errors.plus(Errors(disorder=disorder))
        worst = self.worst and (self.worst[0] + disorder, self.worst[1])
        return self._replace(errors=errors, lower=lower, upper=upper, worst=worst)

    def bracket_only(self) -> Answer:
        """Return what is certain: the middle of the bracket, with half its width."""
        middle, radius = self.lower / 2 + self.upper / 2, self.upper / 2 - self.lower / 2
        if not math.isfinite(radius):
            return Answer(self.lo, self.hi, self.value, lower=self.lower, upper=self.upper)
        errors = Errors(boxes=radius, noise=EPS * (abs(middle) + radius))
        return Answer(self.lo, self.hi, middle, errors, lower=self.lower, upper=self.upper)


def summed(terms: list[Answer]) -> Answer:
    """Return the sum of one or more terms."""
    return sum(terms[1:], terms[0])._replace(source=Sum(tuple(terms)))
