"""Polynomials that stand in for f, each on its own panel.

A panel has a variable t in [-1, 1]. If its bend is 0, t is linear in the mass. Otherwise t is the
log of the mass from a point outside, and runs from the end nearer that point: the lower end if the
bend is positive. abs(bend) is the range of that log. The polynomial is h = f dm/dt, so that its
integral over t is that of f over the mass m.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics.floats import BLOCK, Floats, Indices, packed
from .measure import BaseMeasure

# The degree of a panel's polynomial. Its nodes are the Chebyshev points, which include both ends.
DEGREE = 16
NODES = np.sin(np.pi * np.arange(-DEGREE, DEGREE + 1, 2) / (2 * DEGREE))
_IDENTITY = np.eye(DEGREE + 1)
# Each of these multiplies rows of values or coefficients from the right.
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
DERIVATIVE = np.pad(chebyshev.chebder(_IDENTITY).T, ((0, 0), (0, 1)))
ANTIDERIVATIVE = chebyshev.chebint(_IDENTITY, lbnd=-1).T
INTEGRAL = ANTIDERIVATIVE.sum(axis=1)
# This is added to every rate, so that the formulas for a bent panel never divide by zero. It is so
# small that they then give a straight one to the last bit.
_STRAIGHT = 2.0**-60
# A panel is resolved if its error is under this share of that of its boxes.
_RESOLVED = 1 / 16
# Up to this many points, a table of all the terms is quicker than a recurrence.
_TABULATED = 640


def series(coefficients: Floats, owners: Indices, t: Floats) -> Floats:
    """Evaluate each point's own row of Chebyshev coefficients. One owner may stand for all."""
    if t.size <= _TABULATED:
        # T_k(t) is the real part of z ** k, for the z on the unit circle above t.
        powers, known = np.empty((coefficients.shape[1] - 1, t.size), complex), 1
        powers[0].real, powers[0].imag = t, np.sqrt((1 - t) * (1 + t))
        while (later := powers[known : 2 * known]).size:
            np.multiply(powers[: len(later)], powers[known - 1], out=later)
            known *= 2
        own = coefficients.T.take(owners, axis=1)
        return np.asarray(np.add.reduce(own[1:] * powers.real) + own[0])
    values, columns = np.empty(t.size), np.ascontiguousarray(coefficients.T[::-1])
    for start in range(0, t.size, BLOCK):
        block = slice(start, start + BLOCK)
        rows = owners if owners.size == 1 else owners[block]
        twice, (last, before, spare) = 2 * t[block], np.zeros((3, t[block].size))
        for column in columns:  # Clenshaw's recurrence, in place
            np.multiply(twice, last, out=spare)
            spare -= before
            spare += column.take(rows)
            last, before, spare = spare, last, before
        values[block] = last - t[block] * before
    return values


class Panel(NamedTuple):
    """A polynomial on [lo, hi], with the nodes `x` from its start on and the values `y` there.

    h is thought to be within `deviation` of the polynomial. Of that, `noise` is what rounding and
    noise explain. `misfit` is the known point that is furthest off, or None if the last
    coefficients are the greater worry. `box_error` is half the area of the boxes between the known
    points, and `reversals` counts the nodes at which the values turn.
    """

    lo: float
    hi: float
    bend: float
    mass: float
    x: list[float]
    y: list[float]
    coefficients: list[float]
    integral: float
    magnitude: float
    height: float
    deviation: float
    noise: float
    misfit: float | None
    box_error: float
    reversals: int
    # The points that `deviation` takes in, the nodes among them.
    checked: int

    @property
    def resolved(self) -> bool:
        """Whether the polynomial is far better than the boxes. Until then it says nothing."""
        return 2 * self.deviation < _RESOLVED * self.box_error


_Bend = TypeVar("_Bend", float, Floats)


def rate_of(bend: _Bend) -> _Bend:
    """Return the derivative of log(dm/dt)."""
    return abs(bend) / 2 + _STRAIGHT


class Panels:
    """Some panels in order of x, as arrays, for work on many points at once."""

    def __init__(self, measure: BaseMeasure, panels: Sequence[Panel]) -> None:
        self.measure, self.records = measure, panels
        numbers: list[float] = []
        for p in panels:
            numbers += p.lo, p.hi, p.bend, p.x[0], p.mass, rate_of(p.bend), *p.coefficients
        table = packed(numbers, len(numbers)).reshape(-1, DEGREE + 7)
        self.lo, self.hi, self.bend = table[:, 0], table[:, 1], table[:, 2]
        self.start, self.widths, self.rates = table[:, 3], table[:, 4], table[:, 5]
        self.coefficients = table[:, 6:]
        # Panel k reaches from bounds[2 k] to bounds[2 k + 1].
        self.bounds = table[:, :2].ravel()
        self.growth = np.expm1(2 * self.rates)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def deviation(self) -> Floats:
        return np.array([panel.deviation for panel in self.records])

    @property
    def noise(self) -> Floats:
        return np.array([panel.noise for panel in self.records])

    def position(self, owners: Indices, x: Floats) -> tuple[Floats, Floats]:
        """Return t at each point, and dm/dt."""
        rates, growth, widths = (a.take(owners) for a in (self.rates, self.growth, self.widths))
        grown = self.measure.between(self.start.take(owners), x) / widths * growth
        t = np.minimum(np.log1p(grown) / rates - 1, 1.0)
        return t, widths * (rates / growth * (1 + grown))
