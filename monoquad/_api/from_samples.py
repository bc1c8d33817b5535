"""`from_samples`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._core.messages.errors import NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records import Ledger, Table
from .._engine.exchange import Exchange
from .._engine.plan import plan
from .approximation import Approximation
from .arguments.arrays import column, column_ulp
from .arguments.scalars import at_least
from .arguments.settings import Settings


def from_samples(x: ArrayLike, y: ArrayLike, *, p: float = 1, noise: float = 0.0) -> Approximation:
    """Make an `Approximation` from a table of values of a monotone function.

    Its bounds hold for every monotone function that passes within `noise` of each row.

    Parameters
    ----------
    x, y : array_like
        Points and values: lists, arrays or pandas columns, in any order. Rows may repeat. Errors
        name rows by position, from 0.
    p : float, optional
        The exponent of the certificate's norm.
    noise : float, optional
        A bound on the absolute error in `y`.

    Returns
    -------
    Approximation
        The interpolant on ``[min(x), max(x)]``. Its ``result`` brackets the integral.

    Raises
    ------
    ValueError
        If the lengths differ, an entry is not finite, or two rows give one point different values.
    NotMonotoneError
        If the values both rise and fall.

    Examples
    --------
    >>> import monoquad
    >>> survival = monoquad.from_samples([12, 0, 6, 24], [0.5, 1.0, 0.75, 0.25])
    >>> round(survival.result.lower, 9), round(survival.result.upper, 9)
    (10.5, 16.5)
    """
    p, noise = at_least(p, "p", 1), at_least(noise, "noise", 0)
    given_x, given_y = column(x, "x"), column(y, "y")
    rows, points, values = _distinct_rows(given_x, given_y, noise)
    known = Table(points, values), column_ulp(y)
    settings = Settings(0.0, "greedybox", p, noise=noise, initial=known, max_nfev=0)
    ledger = Ledger(settings.problem(points[0], points[-1]))
    exchange = Exchange(ledger, plan(ledger))
    try:
        with np.errstate(all="ignore"):
            exchange.start()
    except NotMonotoneError as error:
        named = rows[np.searchsorted(points, error.x)]
        shown = ", ".join(f"row {r} has ({given_x[r]}, {given_y[r]})" for r in named)
        raise NotMonotoneError(
            f"The table is not monotone at row {named[1]}: in order of x, {shown}. Correct the "
            "row, or pass noise= if y has errors.",
            error.x,
            error.y,
        ) from None
    return Approximation(exchange, replace(exchange.result(), message="The table was bracketed."))


def _distinct_rows(x: Floats, y: Floats, noise: float) -> tuple[np.ndarray, Floats, Floats]:
    """Return a row number, the point and the value for each distinct point, ascending."""
    if x.size != y.size:
        raise ValueError(
            f"x and y differ in length: x has {x.size} rows and y has {y.size}, so row "
            f"{min(x.size, y.size)} has no partner."
        )
    for name, entries in (("x", x), ("y", y)):
        if not np.isfinite(entries).all():
            row = int(np.isfinite(entries).argmin())
            entry = "NaN" if np.isnan(entries[row]) else entries[row]
            raise ValueError(f"{name} is {entry} at row {row}. Drop that row, or fill it in.")
    order = np.lexsort((y, x))
    points, first = np.unique(x[order], return_index=True)
    if points.size < 2:
        raise ValueError(f"At least two distinct points are needed, but x has {points.size}.")
    least, most = order[first], order[np.append(first[1:], x.size) - 1]
    if (clash := y[most] / 2 - y[least] / 2 > noise).any():
        one, other = sorted((least[clash][0], most[clash][0]))
        raise ValueError(
            f"The table conflicts at x = {x[one]}: row {one} has y = {y[one]} and row {other} has "
            f"y = {y[other]}. Keep one of them, or pass noise= if y has errors."
        )
    return least, points, np.where(y[least] == y[most], y[least], y[least] / 2 + y[most] / 2)
