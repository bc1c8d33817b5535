"""The rule of `_fit/rule.py`, applied to many panels by one product of matrices.

As there, a panel has a variable t in [-1, 1], and its polynomial is h = f dx/dt. With a positive
bend, t is the log of the distance from a point below the panel, so the nodes crowd at its lower
end; with a negative one they crowd at its upper end. Here t always rises with x. The values of a
panel are a column, since NumPy sums down columns far more quickly than along short rows.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, NO_POINTS, TINY, Floats, Indices, Mask
from .._core.records.panels import NODES, TO_COEFFICIENTS, rate_of, series
from .._fit.rule import COUNT, LATE, MULTIPLE, WEIGHTS, grading
from .family import STANDS_OUT, Family, Points

# Bends are rounded to multiples of this, so that the nodes can be looked up in a table. Any bend
# gives a true interpolant, and this little change in it does not make the fit worse.
_BEND_STEP = 1 / 16
# The largest bend. With more, the nodes would crowd beyond what doubles can tell apart.
MOST_BEND = 16.0
# A panel is unresolved if its error is over this share of its integral of abs(f). Only such panels
# are searched for the foot of a bell, since that is the slowest step in reading one.
UNRESOLVED = 1 / 64

# The first row takes a panel's h to its integral, and the others to its late coefficients.
RULE = np.vstack([WEIGHTS, TO_COEFFICIENTS.T[LATE]])


class Spans(NamedTuple):
    """Where panels are to go, and which of their ends are limits of the integral."""

    member: Indices
    lo: Floats
    hi: Floats
    bend: Floats
    lo_is_limit: Mask
    hi_is_limit: Mask

    @classmethod
    def inside(cls, member: Indices, lo: Floats, hi: Floats, bend: Floats) -> "Spans":
        """Return spans whose ends need no guards."""
        neither = np.zeros(lo.size, dtype=bool)
        return cls(member, lo, hi, bend, neither, neither)


class Interpolants(NamedTuple):
    """Panels with their values `y`, which lie between `least` and `most`.

    `error` is the estimated error of the `integral`. A panel cannot be improved once that is under
    its `noise`. `y_error` bounds the errors of the values themselves. `suspect` is a point at which
    f is not what the panel makes of it, or NaN. A panel is `probed` once it was searched for bumps.
    """

    member: Indices
    lo: Floats
    hi: Floats
    bend: Floats
    y: Floats
    least: Floats
    most: Floats
    y_error: Floats
    integral: Floats
    magnitude: Floats
    error: Floats
    noise: Floats
    suspect: Floats
    probed: Mask

    @property
    def heights(self) -> Floats:
        """The largest abs(f) at the nodes of each panel."""
        return np.maximum(self.most, -self.least)


_NO_VALUES = np.empty((COUNT, 0))
NO_ROWS: Indices = np.empty(0, dtype=np.intp)
NO_SPANS = Spans.inside(NO_ROWS, NO_POINTS, NO_POINTS, NO_POINTS)
NO_PANELS = Interpolants(
    NO_ROWS, *(NO_POINTS,) * 3, _NO_VALUES, *(NO_POINTS,) * 8, probed=NO_ROWS > 0
)


@cache
def _tables() -> tuple[Floats, Floats]:
    """Return for each bend where the nodes of a unit panel lie from its crowded end, and dx/dt."""
    rates = rate_of(np.arange(0.0, MOST_BEND + _BEND_STEP, _BEND_STEP))
    shares, scales = grading(rates, np.expm1(2 * rates), NODES[:, None] + 1)
    return np.hstack([-shares[::-1, :0:-1], shares]), np.hstack([scales[::-1, :0:-1], scales])


def _columns(bend: Floats) -> Indices:
    return (bend / _BEND_STEP + (MOST_BEND / _BEND_STEP + 0.5)).astype(np.intp)


def rounded(bend: Floats) -> Floats:
    """Return the nearest bends that the table has."""
    return _columns(np.minimum(np.maximum(bend, -MOST_BEND), MOST_BEND)) * _BEND_STEP - MOST_BEND


def _scaled(table: Floats, panels: Spans | Interpolants) -> Floats:
    """Return the column of a table for each panel's bend, times the panel's width."""
    if not np.count_nonzero(panels.bend):
        return table[:, table.shape[1] // 2, None] * (panels.hi - panels.lo)
    columns = table.take(_columns(panels.bend), axis=1)
    columns *= panels.hi - panels.lo
    return columns


def nodes_of(panels: Spans | Interpolants) -> Floats:
    """Return the nodes, ascending down each column."""
    x = _scaled(_tables()[0], panels)
    x += np.where(panels.bend < 0, panels.hi, panels.lo)
    x[0], x[-1] = panels.lo, panels.hi
    return x


def scales_of(panels: Spans | Interpolants) -> Floats:
    """Return dx/dt at the nodes."""
    return _scaled(_tables()[1], panels)


def coefficients_of(panels: Interpolants) -> Floats:
    """Return the Chebyshev coefficients of each panel, as a column."""
    h = scales_of(panels)
    h *= panels.y
    return TO_COEFFICIENTS.T @ h


def read(family: Family, spans: Spans, nodes: Points) -> Interpolants:
    """Make panels from the values at the nodes of some spans."""
    y, errors = nodes.y.reshape(COUNT, -1), nodes.error.reshape(COUNT, -1)
    h = scales_of(spans)
    inherited = y_error = np.zeros(spans.lo.size)
    if family.has_errors:
        inherited, y_error = WEIGHTS @ (h * errors), errors.max(axis=0)
    h *= y
    sums = RULE @ h
    integral, deviation = sums[0], MULTIPLE * np.abs(sums[1:], out=sums[1:]).max(axis=0)
    magnitude = WEIGHTS @ np.abs(h, out=h)
    least, most = y.min(axis=0), y.max(axis=0)

    # A node is a double, so it may be half a spacing off its place. That shifts f by its slope.
    spacing = EPS * np.maximum(-spans.lo, spans.hi)
    crowded = np.where(spans.bend < 0, spans.hi, spans.lo)
    spacing = np.where(spans.bend == 0, spacing, EPS * np.abs(crowded))
    rounding = (4 * family.ulp + 8 * EPS) * magnitude + spacing * (most - least)
    rounding += np.where(least < most, 64 * TINY * (1 + (spans.hi - spans.lo)), 0.0)
    error = 2 * deviation + rounding + inherited

    suspect = np.full(error.size, np.nan)
    if (rough := (2 * deviation > UNRESOLVED * magnitude).nonzero()[0]).size:
        sizes = np.abs(y.take(rough, axis=1)) + errors.take(rough, axis=1)
        around = sizes[:-2] + sizes[2:] + (family.noise_heights[spans.member[rough]] + TINY)
        feet = np.abs(y[1:-1].take(rough, axis=1)) > STANDS_OUT * around
        node, column = feet.nonzero()
        suspect[rough[column]] = nodes.x.reshape(COUNT, -1)[node + 1, rough[column]]
        error[rough[column]] = np.inf
    return Interpolants(
        member=spans.member,
        lo=spans.lo,
        hi=spans.hi,
        bend=spans.bend,
        y=y,
        least=least,
        most=most,
        y_error=y_error,
        integral=integral,
        magnitude=magnitude,
        error=error,
        noise=3 * rounding + 2 * inherited,
        suspect=suspect,
        probed=np.zeros(error.size, dtype=bool),
    )


def position(panels: Interpolants, rows: Indices, x: Floats) -> tuple[Floats, Floats]:
    """Return t and dx/dt at some points, each of which lies in the panel at its row."""
    rate, is_reflected = rate_of(panels.bend), panels.bend < 0
    unit = ((panels.hi - panels.lo) / np.expm1(2 * rate)).take(rows)
    distance = np.abs(x - np.where(is_reflected, panels.hi, panels.lo).take(rows))
    rate, signs = rate.take(rows), np.where(is_reflected, -1.0, 1.0).take(rows)
    return signs * np.minimum(np.log1p(distance / unit) / rate - 1, 1.0), rate * (unit + distance)


def point_at(panels: Interpolants, rows: Indices, t: Floats) -> Floats:
    """Invert `position`."""
    bend, lo, hi = panels.bend.take(rows), panels.lo.take(rows), panels.hi.take(rows)
    rate = rate_of(bend)
    distance = (hi - lo) * (np.expm1(rate * (1 + np.where(bend < 0, -t, t))) / np.expm1(2 * rate))
    x: Floats = np.where(bend < 0, hi - distance, lo + distance)
    return np.minimum(np.maximum(x, lo), hi)


def residuals(panels: Interpolants, rows: Indices, points: Points) -> Floats:
    """Return how far h is from the polynomials at some points, beyond the errors of the values."""
    t, scales = position(panels, rows, points.x)
    fitted = series(coefficients_of(panels).T, rows, t)
    explained = 4 * (points.error + panels.y_error[rows]) * scales
    return np.asarray(np.abs(fitted - points.y * scales) - explained)
