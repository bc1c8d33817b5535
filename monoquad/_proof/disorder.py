"""The error that is added for values which contradict the boxes slightly. See "Setbacks"."""

import numpy as np

from .._core.numerics.floats import Floats, norm
from .._core.records import Cover, Noise


def disorder_error(cover: Cover, noise: Noise, x: Floats, y: Floats, power: float) -> float:
    """Return the norm of how far further values leave the boxes of a cover, beyond noise."""
    left = cover.y.take(cover.x.searchsorted(x, "right") - 1, mode="clip")
    right = cover.y.take(cover.x.searchsorted(x), mode="clip")
    excess = np.maximum(y - np.maximum(left, right), np.minimum(left, right) - y)
    excess[noise.excuses(excess - 2 * noise.stated, np.abs(y))] = 0.0
    # Each excess is taken to last as far as the next value, on both sides.
    heights = np.maximum(excess[:-1], excess[1:])
    rows = heights.nonzero()[0]
    masses = np.concatenate([cover.measure.mass(x[rows], x[rows + 1]), cover.measure.atom(x)])
    return norm(masses ** (1 / power) * np.concatenate([heights[rows], excess]), power)


def discrepancy_error(relative: float, magnitude: float) -> float:
    """Bound the effect of a `relative` difference between f on arrays and f on scalars.

    Each value may be off by that share of itself, or of the mean of abs(f), and so it counts twice.
    """
    return 2 * relative * magnitude
