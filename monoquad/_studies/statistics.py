"""The uncertainty of the figures in a study."""

import math

import numpy as np

from .._core.numerics.floats import EPS, Floats, Mask

# An error under this share of the integral of abs(f) is rounding.
ROUNDING = 64 * EPS
# The chance that an interval misses on one side, which gives the usual 95% in all.
_EACH_TAIL = 0.025


def root_mean_square(errors: Floats) -> float:
    """Return it without overflow or underflow."""
    scale = float(np.abs(errors).max())
    return scale * math.sqrt(np.mean((errors / scale) ** 2)) if 0 < scale < math.inf else scale


def _squares(errors: Floats) -> Floats | None:
    """Return the squared errors in units of their mean, unless they are all alike."""
    sizes, scale = np.abs(errors), root_mean_square(errors)
    return (errors / scale) ** 2 if sizes.min() < sizes.max() < math.inf else None


def rmse_interval(errors: Floats) -> tuple[float, float]:
    """Return a 95% interval for the root mean square of the errors' distribution.

    The sum of the squares is taken to have a gamma distribution, with the mean and the variance
    that they show. For normal errors that is the usual chi-squared. A sample of skewed squares
    tends to lack its rare large ones, so the upper end allows for one more excess as large as the
    largest that was seen.
    """
    from scipy.special import gammaincinv

    rmse, count = root_mean_square(errors), errors.size
    if (squares := _squares(errors)) is None or not (spread := count * squares.var(ddof=1)):
        return rmse, rmse
    excess = squares.max() - 1
    totals, variances = np.array([[count, count + excess], [spread, spread + excess**2]])
    ends = gammaincinv(totals**2 / variances, [_EACH_TAIL, 1 - _EACH_TAIL]) * variances / totals
    low, high = (rmse * np.sqrt(ends / count)).tolist()
    return min(low, rmse), max(high, rmse)


def variance_of_log_rmse(errors: Floats) -> float:
    """Return it to first order, from the spread of the squares."""
    squares = _squares(errors)
    return 0.0 if squares is None else float(squares.var(ddof=1)) / (4 * errors.size)


def slope(nfev: Floats, rmse: Floats, log_variances: Floats, usable: Mask) -> tuple[float, float]:
    """Fit log rmse to log nfev. Return the slope, and the standard error that sampling gives it."""
    if np.unique(nfev[usable]).size < 2:
        return math.nan, math.nan
    x = np.log(nfev[usable])
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    return float(weights @ np.log(rmse[usable])), math.sqrt(weights**2 @ log_variances[usable])
