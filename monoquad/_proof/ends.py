"""What is certain of the integral past the last point of a walk. See "Open ends"."""

import math

from .._core.records.monotone import ROUNDING


def one_sided(
    value: float, mass: float, doubt: float, noise: float, trend: float
) -> tuple[float, float, float]:
    """Return two bounds, and the slack in them, if f goes on from `value` in the direction `trend`.

    `mass` lies beyond the point, within `doubt`. For an infinite mass pass 0, and the value as the
    trend: an integrable tail keeps its sign.
    """
    level = mass * value
    slack = ROUNDING * abs(level) + noise * mass + doubt * abs(value)
    return (
        level - slack if trend > 0 else -math.inf,
        level + slack if trend < 0 else math.inf,
        slack,
    )


def fading(value: float, mass: float) -> tuple[float, float]:
    """Return two bounds, if f goes from `value` towards zero and keeps its sign."""
    most = mass * value * (1 + ROUNDING)
    return min(most, 0.0), max(most, 0.0)
