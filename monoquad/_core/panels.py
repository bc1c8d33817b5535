"""Polynomials that stand in for f, each on its own panel.

A panel has a variable t in [-1, 1]. If its bend is 0, t is linear in the mass. Otherwise t is the
log of the mass from a point outside, and runs from the end nearer that point: the lower end if the
bend is positive. abs(bend) is the range of that log. The polynomial is h = f dm/dt, so that its
integral over t is that of f over the mass m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .floats import BLOCK, Floats, Indices, Mask
from .measure import LEBESGUE, BaseMeasure

DEGREE = 16
NODES = np.sin(np.pi * np.arange(-DEGREE, DEGREE + 1, 2) / (2 * DEGREE))
_IDENTITY = np.eye(DEGREE + 1)
# Each of these multiplies rows of values or coefficients from the right.
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
DERIVATIVE = np.pad(chebyshev.chebder(_IDENTITY).T, ((0, 0), (0, 1)))
ANTIDERIVATIVE = chebyshev.chebint(_IDENTITY, lbnd=-1).T
INTEGRAL = ANTIDERIVATIVE.sum(axis=1)
# With a bend this small the formulas give the linear case, to the last bit.
_STRAIGHT = 2.0**-60


def series(coefficients: Floats, owners: Indices, t: Floats) -> Floats:
    """Evaluate each point's own row of Chebyshev coefficients. One owner may stand for all."""
    if t.size <= BLOCK // 64:  # few calls of NumPy, but a cosine for each term
        terms = np.cos(np.arccos(t)[:, None] * np.arange(coefficients.shape[1]))
        terms *= coefficients.take(owners, axis=0)
        return np.asarray(terms.sum(axis=1))
    values, columns = np.empty(t.size), np.ascontiguousarray(coefficients.T[::-1])
    for start in range(0, t.size, BLOCK):
        block = slice(start, start + BLOCK)
        own = owners if owners.size == 1 else owners[block]
        twice, (last, before, spare) = 2 * t[block], np.zeros((3, t[block].size))
        for column in columns:  # Clenshaw's recurrence, in place
            np.multiply(twice, last, out=spare)
            spare -= before
            spare += column.take(own)
            last, before, spare = spare, last, before
        values[block] = last - t[block] * before
    return values


class Spans:
    """The places of panels: their ends, bends and masses."""

    def __init__(self, measure: BaseMeasure, lo: Floats, hi: Floats, bend: Floats) -> None:
        self.measure, self.lo, self.hi, self.bend = measure, lo, hi, bend
        self.widths = measure.mass(lo, hi)
        self.rates = np.abs(bend) / 2 + _STRAIGHT
        self.growth = np.expm1(2 * self.rates)
        self.start = np.where(bend < 0, hi, lo)

    def nodes(self) -> Floats:
        """Return points at about the Chebyshev nodes: a row for each panel."""
        shares = np.expm1(self.rates[:, None] * (NODES[1:-1] + 1)) / self.growth[:, None]
        x = np.empty((len(shares), NODES.size))
        x[:, 0], x[:, -1] = self.start, np.where(self.bend < 0, self.lo, self.hi)
        if self.measure is LEBESGUE:
            x[:, 1:-1] = x[:, :1] + shares * (x[:, -1:] - x[:, :1])
            return x
        levels = np.where(self.bend[:, None] < 0, 1 - shares, shares).ravel()
        lo, hi = self.lo.repeat(DEGREE - 1), self.hi.repeat(DEGREE - 1)
        # The fit corrects for a miss of 1e-8 in t, to first order.
        tolerance = 1e-8 / (1 + float(self.growth.max()))
        x[:, 1:-1] = self.measure.quantile(lo, hi, levels, tolerance).reshape(shares.shape)
        return x

    def masses(self, owners: Indices, x: Floats) -> Floats:
        """Return the mass from the start of its panel to each point."""
        start = self.start.take(owners)
        if self.measure is LEBESGUE:
            return np.abs(x - start)
        return self.measure.mass(np.minimum(x, start), np.maximum(x, start))

    def position(self, owners: Indices, x: Floats) -> tuple[Floats, Floats]:
        """Return t at each point, and dm/dt."""
        rates, growth, widths = (a.take(owners) for a in (self.rates, self.growth, self.widths))
        grown = self.masses(owners, x) / widths * growth
        t = np.minimum(np.log1p(grown) / rates - 1, 1.0)
        return t, widths * (rates / growth * (1 + grown))


@dataclass(frozen=True)
class Panels:
    """Fitted panels, as the rows of one table, in order of x.

    h is thought to be within `deviation` of the polynomial. Of that, `floor` is what rounding and
    noise explain. `misfit` is the known point that is furthest off, or NaN if the last
    coefficients are the greater worry.
    """

    table: Floats

    @classmethod
    def of(cls, spans: Spans, nodes: Floats, coefficients: Floats, *errors: Floats) -> Panels:
        """Make the table. `errors` are the deviations, the floors and the misfits."""
        columns = np.array([spans.lo, spans.hi, spans.bend, *errors]).T
        return cls(np.concatenate([columns, nodes, coefficients], axis=1))

    lo = property(lambda self: self.table[:, 0])
    hi = property(lambda self: self.table[:, 1])
    bend = property(lambda self: self.table[:, 2])
    deviation = property(lambda self: self.table[:, 3])
    floor = property(lambda self: self.table[:, 4])
    misfit = property(lambda self: self.table[:, 5])
    nodes = property(lambda self: self.table[:, 6 : 7 + DEGREE])
    coefficients = property(lambda self: self.table[:, 7 + DEGREE :])

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Indices | Mask) -> Panels:
        return Panels(self.table[rows])

    def __add__(self, other: Panels) -> Panels:
        if not len(self):
            return other
        table = np.concatenate([self.table, other.table])
        return Panels(table[table[:, 0].argsort()])

    def spans(self, measure: BaseMeasure) -> Spans:
        return Spans(measure, self.lo, self.hi, self.bend)


NO_PANELS = Panels(np.empty((0, 8 + 2 * DEGREE)))


@dataclass(frozen=True)
class Fit:
    """The integral over the cover, from `panels` where they hold and boxes elsewhere.

    `box_error` is proved, and `panel_error` estimated. If `holds`, more fitting would not help.
    """

    panels: Panels
    value: float
    box_error: float
    panel_error: float
    holds: bool = False
