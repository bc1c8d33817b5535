"""Brackets on many integrals at once. Each column of points is bracketed on its own.

See "The bracket". The terms are rounded outwards by enough to cover their later sum as well.
"""

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats

# The roundings that a term may meet: in its width, in its product, and in a plain sum of the terms
# of one integral, which has at most a few thousand.
_ROUNDINGS = 4096


def over_columns(x: Floats, y: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Bound the integral over each column, if f is within `noise` of monotone in each gap."""
    widths, left, right = x[1:] - x[:-1], y[:-1], y[1:]
    lower = np.einsum("ij,ij->j", widths, np.minimum(left, right))
    upper = np.einsum("ij,ij->j", widths, np.maximum(left, right))
    height = np.maximum(y.max(axis=0), -y.min(axis=0))
    slack = (x[-1] - x[0]) * (noise + _ROUNDINGS * EPS * height) + len(x) * TINY
    return lower - slack, upper + slack


def beyond_edges(x: Floats, y: Floats, limits: Floats, relative: float) -> tuple[Floats, Floats]:
    """Bound the integral from the first point of each column to its limit, where f has no value.

    The points lead towards the limit, and count up to the first that has no value. Values have a
    `relative` rounding. If they go both up and down by more than that, as a damped wave does, each
    gap is taken to have a setback as large as the largest step from that gap on. See "Setbacks".
    """
    known = np.logical_and.accumulate(np.isfinite(y), axis=0)
    last = known.sum(axis=0) - 1, np.arange(limits.size)
    x, y = np.where(known, x, x[last]), np.where(known, y, y[last])
    steps, slack = y[1:] - y[:-1], relative * np.maximum(np.abs(y[1:]), np.abs(y[:-1]))
    rises, falls = (steps > slack).any(axis=0), (steps < -slack).any(axis=0)
    widths = np.abs(x[1:] - x[:-1])
    slack *= 1 + _ROUNDINGS * EPS / relative
    if (wobbles := rises & falls).any():
        slack += wobbles * np.maximum.accumulate(np.abs(steps[::-1]), axis=0)[::-1]
    lower = np.einsum("ij,ij->j", widths, np.minimum(y[1:], y[:-1]) - slack)
    upper = np.einsum("ij,ij->j", widths, np.maximum(y[1:], y[:-1]) + slack)

    # Towards an infinite limit, a monotone f that has an integral goes from its last value to zero.
    # Towards a finite one, it stays on one side of its last value, and nothing bounds the other.
    rest = np.abs(limits - x[-1]) * y[-1]
    margin, is_tail = np.abs(rest) * (relative + _ROUNDINGS * EPS), np.isinf(limits)
    least = np.where(rises & ~falls, rest - margin, -np.inf)
    most = np.where(falls & ~rises, rest + margin, np.inf)
    lower += np.where(is_tail, np.where(y[-1] < 0, -np.inf, 0.0), least)
    upper += np.where(is_tail, np.where(y[-1] > 0, np.inf, 0.0), most)
    return lower, upper
