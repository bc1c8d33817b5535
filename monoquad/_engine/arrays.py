"""The last word on values that came from arrays: noise to be charged, or a reason to start anew."""

import math

import numpy as np

from .._calling.confirming import ROUNDING_ULPS, ArrayMismatchError, telling_rows, thinned
from .._calling.integrand import Integrand
from .._core.errors import IntegrandError, NotMonotoneError
from .._core.settings import Settings
from .._core.table import Table

# A difference is noise if it can move the integral by under this share of the aim.
_NOISE_SHARE = 1 / 16
# Witnesses that agree to this share show a fault of f, and not of its arrays.
_SAME_WITNESS = 2.0**-40


def array_error(
    integrand: Integrand, table: Table, settings: Settings, ulp: float, magnitude: float, aim: float
) -> float:
    """Ask a few values again as scalars. Return the error to add, or raise ArrayMismatchError."""
    relative = max(integrand.discrepancy, _discrepancy(integrand, table, settings, magnitude))
    if relative <= ROUNDING_ULPS * ulp:
        return 0.0
    # Each value is taken to be off by that share of itself, or of the mean of abs(f).
    error = 2 * relative * magnitude
    if not error < _NOISE_SHARE * aim or relative > _NOISE_SHARE:
        raise ArrayMismatchError
    return error


def confirm_witnesses(integrand: Integrand, error: IntegrandError | NotMonotoneError) -> None:
    """Raise ArrayMismatchError if scalar calls do not bear out the values that an error cites."""
    if not integrand.on_trust or error.x is None:
        return
    x = np.atleast_1d(error.x).tolist()
    y = error.y.tolist() if isinstance(error, NotMonotoneError) else [math.nan]
    if integrand.compared(x, y, 0.0) > _SAME_WITNESS:
        raise ArrayMismatchError


def _discrepancy(integrand: Integrand, table: Table, settings: Settings, magnitude: float) -> float:
    x, y = thinned(table.x, table.y)
    if x.size < 2:
        return 0.0
    suspect, asked = np.ones(x.size, dtype=bool), np.array(integrand.by_scalars)
    rows = x.searchsorted(asked)
    suspect[rows[x.take(rows, mode="clip") == asked]] = False
    if settings.initial.x.size:
        suspect &= ~settings.initial.find(x)[1]
    widths = settings.measure.mass(x[:-1], x[1:])
    chosen = telling_rows(widths, y, suspect)
    mean = magnitude / (float(widths.sum()) or math.inf)
    return integrand.compared(
        x[chosen].tolist(), y[chosen].tolist(), mean if mean < math.inf else 0.0
    )
