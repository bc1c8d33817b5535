"""The bounds on an integral of several variables, for an f that is monotone in each.

The cells give a bracket that always holds. Random pairs of points in them give a narrower claim,
which holds with a stated risk, or in root mean square. The manual's proofs derive each term, under
"Several variables".
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, dot, norm, sum_depth, total
from .._core.records import Bracket, Cells, Claim, Errors, Noise, Setback
from .confidence import bernstein_radius

# A small term of a bound is raised by this share, which is far more than its own rounding.
_OWN_ROUNDING = 1e-9
# The share of the sampled area that is charged for rounding in a round of draws. Each pair's share
# is rounded, and the terms are summed in blocks of 16,000, which loses at most 2 ** -38.
_DRAW_ROUNDING = 2.0**-36


def enclose_cells(cells: Cells, noise: Noise, setback: Setback) -> Bracket:
    """Bracket the integral over some cells."""
    mass, heights, count = cells.mass, cells.heights, len(cells.axes)
    lower, upper, most = total(mass * cells.low), total(mass * cells.high), dot(mass, heights)
    middle, spread = lower / 2 + upper / 2, upper / 2 - lower / 2
    # A term is rounded in each width, in each product, and in the sum. A mass may also underflow.
    rounding = (sum_depth(len(cells)) + 4 * count + 6) * EPS * most
    if most or heights.any():
        rounding += (count + 2) * TINY * (float(heights.sum()) + len(cells))
    # A setback counts twice: it is in the value that was seen, and may be in the corner's too.
    absolute = noise.stated + 2 * setback.absolute
    slack = rounding + (2 * noise.ulp + 2 * setback.relative) * most
    if absolute:
        slack += absolute * float(mass.sum()) * (1 + _OWN_ROUNDING)
    mass_error = _mass_error(cells, heights) + most * sum(a.measure.accuracy for a in cells.axes)
    if not math.isfinite(middle + spread + slack + mass_error):
        return Bracket(middle, math.inf, math.inf, math.inf, math.inf)
    magnitude = dot(mass, np.abs(cells.low / 2 + cells.high / 2))
    return Bracket(middle, spread, slack + mass_error, rounding, magnitude, mass_error)


def _mass_error(cells: Cells, heights: Floats) -> float:
    """Bound the effect of the doubt in each interval's mass, with no credit for cancellation."""
    if all(axis.measure.uniform for axis in cells.axes):
        return 0.0
    # The excess is prod(mass + doubt) - prod(mass), summed so that nothing cancels. Powers of two
    # are kept apart, so that no partial product underflows.
    mass, excess, exponents = np.ones(len(cells)), np.zeros(len(cells)), np.zeros(len(cells), "i4")
    for axis, rows in zip(cells.axes, cells.rows, strict=True):
        powers = np.frexp(axis.mass + axis.doubt)[1]
        own, doubt = (np.ldexp(column, -powers).take(rows) for column in (axis.mass, axis.doubt))
        excess = excess * (own + doubt) + mass * doubt
        mass *= own
        exponents += powers.take(rows)
    return dot(np.ldexp(excess, exponents), heights) * (1 + _OWN_ROUNDING)


def beyond_the_cuts(mass: float, least: float, most: float) -> tuple[float, float]:
    """Bound the integral over a region of at most this mass, where f lies between two values."""
    mass *= 1 + _OWN_ROUNDING
    return (mass * least - TINY if least < 0 else 0.0, mass * most + TINY if most > 0 else 0.0)


def draw_bias(cells: Cells, tolerance: float) -> float:
    """Bound the bias from points that miss their levels. Each axis adds a share of the rise."""
    shares = np.zeros(len(cells))
    for axis, rows in zip(cells.axes, cells.rows, strict=True):
        moved = axis.measure.blur(axis.lo, axis.hi, axis.mass) / axis.mass + 4 * EPS
        moved += 0.0 if axis.measure.uniform else tolerance
        shares += np.where(axis.lo < axis.hi, np.fmin(moved, 1.0), 0.0).take(rows)
    return dot(np.minimum(shares, 1.0), cells.areas)


class Sampling(NamedTuple):
    """What is fixed before a round of draws.

    Each cell gets so many `pairs`, each of which counts for its `weight`, area / pairs. A pair's
    mean has climbed some share of its cell's rise, and that is measured from the `centre`.
    """

    pairs: Floats
    weights: Floats
    centre: float

    @classmethod
    def of(cls, cells: Cells, pairs: Floats, centre: float) -> "Sampling":
        return cls(pairs, np.where(pairs > 0, cells.areas / np.maximum(pairs, 1.0), 0.0), centre)

    @property
    def unit(self) -> float:
        """The largest size that a pair's term can have."""
        return float(self.weights.max()) * max(self.centre, 1 - self.centre)


def radius_of(unit: float, squares: float, risk: float) -> float:
    """Bound how far a sum of independent terms is from its mean. `squares` is in that unit."""
    return unit * bernstein_radius(squares, math.log(2) - math.log(risk))


def confidence_claim(
    cells: Cells,
    bracket: Bracket,
    sampling: Sampling,
    sums: tuple[float, float],
    risk: float,
    bias: float,
) -> Claim:
    """Return what a round proves, from the `sums` of its terms and of their squares, in units."""
    value, errors = _estimate(cells, bracket, sampling, sums[0], bias)
    radius = radius_of(sampling.unit, sums[1], risk) * (1 + _OWN_ROUNDING)
    return Claim(value, errors._replace(draws=radius), "confidence")


def root_mean_square(sampling: Sampling) -> float:
    """Bound a round's root mean square error. A share in [0, 1] has a variance of at most 1/4."""
    return norm(sampling.weights * np.sqrt(sampling.pairs), 2.0) / 2


def expected_claim(
    cells: Cells, bracket: Bracket, sampling: Sampling, terms: float, bias: float
) -> Claim:
    """Return the estimate from the sum of a round's `terms`, with its root mean square error."""
    value, errors = _estimate(cells, bracket, sampling, terms, bias)
    return Claim(value, errors._replace(draws=root_mean_square(sampling)), "expected")


def _estimate(
    cells: Cells, bracket: Bracket, sampling: Sampling, terms: float, bias: float
) -> tuple[float, Errors]:
    """Return the estimate, and the errors that are not random."""
    sampled = sampling.pairs > 0
    area, unsampled = total(cells.areas[sampled]), total(cells.areas[~sampled])
    value = bracket.middle + (sampling.centre - 0.5) * area + sampling.unit * terms
    rounding = _DRAW_ROUNDING * area + bracket.rounding
    return value, Errors(boxes=unsampled / 2, noise=bracket.slack + bias + rounding)
