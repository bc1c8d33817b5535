"""A confidence interval for the sum of the means of one draw from each box.

A draw z is the distance from f to the chord across its box, times the box's width, in units of
the largest area. So |z| <= 1. Two intervals are intersected; "Bernstein" proves both.

1. Empirical Bernstein, which holds for any independent draws in [-1, 1].
2. The same for the draws clipped to [-CLIP, CLIP], plus a bound on what was clipped off. A
   monotone f that deviates from its chord by s must stay away for a length s. So a draw exceeds
   CLIP with some probability p, and its excess has a mean of at most p² / 2. On a smooth f this
   interval is a third as wide as the first.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, dot
from .._core.records import Bracket, Cover, Errors
from .bracket import value_noise
from .sampling import draw_bias, quantile_bias

# The size to which draws are clipped for the second interval. On a smooth f nearly all are smaller.
CLIP = 1 / 32
# The divisor of the bound on what is clipped off the draws. With `PENALTY`, for all p in [0, 1], it
# must satisfy exp(TILT p² / 2) (1 - p + p exp(-PENALTY)) <= 1.
TILT = 4.0
# What each clipped draw adds to the bound on what is clipped off, before that is divided by `TILT`.
PENALTY = 2.4

# The values that are tried for the free parameter of the Bernstein bound. They share the risk
# equally, so the best of them may be taken.
_LAMBDAS = np.array([0.9, 0.7, 0.5, *(0.3 * 0.5 ** np.arange(9))])
# The factor of the sum of squares in the Bernstein bound, for each of `_LAMBDAS`.
_PSIS = -np.log1p(-_LAMBDAS) - _LAMBDAS


def bernstein_radius(squares: float, log_odds: float) -> float:
    """Bound one side of the deviation of draws in [-1, 1], but with probability exp(-log_odds)."""
    return float(((log_odds + math.log(_LAMBDAS.size) + _PSIS * squares) / _LAMBDAS).min())


@dataclass(frozen=True)
class Bounds:
    """What holds, except with one probability, for the sum of the means of the draws.

    It is within `plain` of the draws' sum. It is within `clipped` of the sum of the clipped draws,
    but for what was clipped off `below` and `above`.
    """

    z: Floats
    plain: float
    clipped: float
    below: float
    above: float

    def interval(self) -> tuple[float, float]:
        """Return the centre and the radius of the two intervals' intersection."""
        centre, clipped_centre = float(self.z.sum()), float(np.clip(self.z, -CLIP, CLIP).sum())
        low = max(centre - self.plain, clipped_centre - self.clipped - self.below)
        high = min(centre + self.plain, clipped_centre + self.clipped + self.above)
        if not low <= centre <= high:
            return ((low + high) / 2, (high - low) / 2) if low <= high else (centre, self.plain)
        return centre, max(centre - low, high - centre)

    def for_any_weight(self) -> tuple[Floats, float]:
        """Return terms to weigh and sum, and a radius for every prefix or any weight in [-1, 1]."""
        clipped = self.clipped + self.below + self.above
        terms = self.z if self.plain <= clipped else np.clip(self.z, -CLIP, CLIP)
        # A prefix may end within a box, where the chord is off by at most half a unit.
        return terms, min(self.plain, clipped) + 0.5


def bounds(z: Floats, noise: Floats, risk: float, tolerance: float = 0.0) -> Bounds:
    """Return the bounds that some draws give.

    Noise may have moved each z by `noise`. That is allowed for in the radii, but not in the
    centre, which it shifts by no more than their sum. A draw may have missed its level by
    `tolerance`.
    """
    # Three bounds, each with two sides.
    log_odds = math.log(6) - math.log(risk)
    size = np.abs(z) + noise
    plain = bernstein_radius(dot(size, size), log_odds)
    far = np.flatnonzero(size > CLIP)
    size[far] = CLIP
    clipped = CLIP * bernstein_radius(dot(size, size) / CLIP**2, log_odds)

    def clipped_off(side: Floats) -> float:
        half_squares = (log_odds + PENALTY * int((side + noise[far] > CLIP).sum())) / TILT
        return half_squares + 2 * tolerance * math.sqrt(2 * z.size * half_squares)

    return Bounds(z, plain, clipped, clipped_off(-z[far]), clipped_off(z[far]))


def draw_noise(cover: Cover, noisy: Cover) -> Floats:
    """Bound how far the noise known to `noisy` moves each box's area, and so a draw in it."""
    absolute, relative = value_noise(noisy)
    sizes = np.abs(cover.y)
    noise: Floats = absolute + (relative + 2 * EPS) * np.maximum(sizes[:-1], sizes[1:])
    return 2 * (cover.widths * noise) + 4 * TINY


def errors(cover: Cover, bracket: Bracket, sampled: Floats, radius: float, slack: float) -> Errors:
    """Return the errors of a round of draws in the boxes whose `sampled` size is not zero."""
    unsampled = float(np.abs(cover.areas[sampled == 0]).sum()) / 2
    # The radius is rounded too. Noise counts once in the bracket's middle, and twice in the
    # distance from f to the chord.
    random = radius * (1 + 1e-9) + quantile_bias(cover, bracket)
    return Errors(unsampled, random, 3 * slack + draw_bias(cover))
