"""Bounds on top + log(I), from those on an integral I that cannot be negative."""

import numpy as np

from .._core.numerics.floats import EPS, Floats


def _rounding(logs: Floats, tops: Floats) -> Floats:
    """Bound the rounding in `tops + logs`: a few ulps of the logs, and half of one in the sum."""
    return np.where(np.isfinite(logs), EPS * (np.abs(tops) / 2 + 4 * np.abs(logs)), 0.0)


def log_bracket(lower: Floats, upper: Floats, tops: Floats) -> tuple[Floats, Floats]:
    """Return the bracket. Its ends are moved outwards by twice the rounding, as that rounds too."""
    lower, upper = np.log(np.maximum(lower, 0.0)), np.log(upper)
    return tops + (lower - 2 * _rounding(lower, tops)), tops + (upper + 2 * _rounding(upper, tops))


def log_with_error(integrals: Floats, errors: Floats, tops: Floats) -> tuple[Floats, Floats]:
    """Return the logarithms and their errors, which are infinite if the integral may be zero.

    The logarithm is concave, so I - error lies further from I on its scale than I + error does.
    """
    logs, shares = np.log(np.maximum(integrals, 0.0)), errors / integrals * (1 + 2 * EPS)
    widths = np.where((shares >= 0) & (shares < 1), -np.log1p(-shares) * (1 + 4 * EPS), np.inf)
    return tops + logs, np.where(errors == 0, 0.0, widths) + _rounding(logs, tops)
