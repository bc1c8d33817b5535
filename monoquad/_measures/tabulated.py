"""A measure for a density that has no CDF.

Its tails come from a fit of the density. A fit can miss a narrow peak, but the total mass then
falls short of 1. In that case a fine grid is searched for peaks, and the fit is made again.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import NO_POINTS, Floats
from .continuous import Continuous
from .support import support_within
from .tails import Function, Tails, pivot_within

# A density's mass may be this far from 1, beyond the fit's own error, and still be accepted. That
# allows for a constant that was found by quadrature. The difference is added to the error.
_MASS_TOLERANCE = 1e-7
# If mass is missing, the density is tried on grids of about this many points. Neighbours then
# differ by under a thousandth of their distance from 0 or from an end.
_SEARCH = 2**18


@dataclass(frozen=True)
class Tabulated:
    """A density's `total` mass with its `error`, and the mass `below` some points x.

    `tails` give the mass below and above any point, and `doubts` the errors of those.
    """

    total: float
    error: float
    x: Floats
    below: Floats
    tails: tuple[Function, ...]
    doubts: tuple[Function, ...]


# Fits a density between two limits, with some break points. The engine supplies one, since that
# takes a run of its own.
Tabulator: TypeAlias = Callable[[Function, float, float, Floats], Tabulated]


def from_table(
    table: Tabulated,
    support: tuple[float, float],
    origin: float = 0.0,
    sign: float = 1.0,
    power: float = 1.0,
) -> Continuous:
    """Return the distribution of x, from a table in the variable (sign * (x - origin)) ** power."""
    order = slice(None, None, int(sign))
    (cdf, sf), doubts = table.tails[order], table.doubts[order]
    points = (origin + sign * table.x ** (1 / power))[order]
    levels = (table.below / table.total if sign > 0 else 1 - table.below / table.total)[order]

    def mapped(function: Function) -> Function:
        return lambda x: function((sign * (x - origin)) ** power) / table.total

    def ppf(level: Floats) -> Floats:
        return np.asarray(np.interp(level, levels, points))

    pivot = pivot_within(float(ppf(np.array([0.5]))[0]), *support)
    tails = Tails(mapped(cdf), mapped(sf), pivot, support)
    tails.steps = [0.0, 0.0]  # sums of positive terms do not cancel

    def findings(x: Floats) -> Floats:
        # A tail has its own error, and that of the total by which it is divided.
        own = np.where(x > pivot, mapped(doubts[1])(x), mapped(doubts[0])(x))
        return own + tails(x) * (table.error / table.total)

    tails.findings = findings
    measure = Continuous(tails, (ppf, lambda level: ppf(1 - level)))
    measure.estimated = True
    return measure


def from_density(
    pdf: Function, support: tuple[float, float], tabulate: Tabulator, factor_error: float = 0.0
) -> Continuous:
    """Return the distribution with this density. Its total mass shows whether a bump was missed.

    The density's constant factor may have a relative error of `factor_error`. That does no harm,
    since all masses are divided by the fitted total.
    """
    try:
        table, support = _fit_on_support(pdf, support, tabulate)
    except IntegrandError:
        # A formula may give NaN where it has no mass. If it has some there, the total will show it.
        table, support = _fit_on_support(_zero_for_nan(pdf), support, tabulate)
    miss = max(abs(table.total - 1) - factor_error, 0.0)
    if not (miss <= table.error + _MASS_TOLERANCE and table.error < 0.5):
        raise ValueError(
            f"The distribution has only a density, and that integrates to {table.total:.9g}, "
            "not 1. Normalise it; or, if a narrow peak was missed, narrow its support or give "
            "it a _cdf method."
        )
    measure = from_table(table, support)
    measure.accuracy = miss
    return measure


def _fit_on_support(
    pdf: Function, declared: tuple[float, float], tabulate: Tabulator
) -> tuple[Tabulated, tuple[float, float]]:
    """Return a fit of the density, and its support, which may be narrower than was declared."""
    with suppress(NotMonotoneError):  # a pole at an undeclared end can look like endless turns
        if _has_whole_mass(table := tabulate(pdf, *declared, NO_POINTS)):
            median = float(np.interp(table.total / 2, table.below, table.x))
            support = support_within(pdf, table.x, median, declared)
            refitted = table if support == declared else tabulate(pdf, *support, NO_POINTS)
            return refitted if _has_whole_mass(refitted) else table, support
    # The fit has missed some mass, so search a grid for the support and for the peaks.
    x = _grid(*declared)
    y, support = np.nan_to_num(pdf(x)), declared
    if y.any():
        below = np.append(0.0, (np.minimum(y[:-1], y[1:]) * np.diff(x)).cumsum())
        support = support_within(pdf, x, float(np.interp(below[-1] / 2, below, x)), declared)
    return tabulate(pdf, *support, _peaks(x, y)), support


def _has_whole_mass(table: Tabulated) -> bool:
    return abs(table.total - 1) <= table.error + 1e-12 and table.error < _MASS_TOLERANCE


def _zero_for_nan(pdf: Function) -> Function:
    return lambda x: np.nan_to_num(pdf(x), posinf=math.inf, neginf=-math.inf)


def _grid(lo: float, hi: float) -> Floats:
    """Return points at every distance from 0 and from each end, and even ones between the ends."""
    distances = np.geomspace(1e-12, 1e12, _SEARCH // 4)
    origins = {0.0, *(end for end in (lo, hi) if math.isfinite(end))}
    grids = [origin + sign * distances for origin in origins for sign in (1, -1)]
    if math.isfinite(hi - lo):
        grids.append(np.linspace(lo, hi, _SEARCH))
    x = np.unique(np.concatenate(grids))
    return x[(x > lo) & (x < hi)]


def _peaks(x: Floats, y: Floats) -> Floats:
    """Return the places of the highest local maxima, ascending."""
    # A rise that is only rounding makes no peak.
    rows = 1 + ((y[1:-1] > y[:-2] * (1 + 1e-9)) & (y[1:-1] >= y[2:])).nonzero()[0]
    return np.sort(x[rows[np.argsort(-y[rows])[:64]]])
