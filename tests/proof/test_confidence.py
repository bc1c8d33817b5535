"""Each term of bernstein's radius, against the formulas of the proofs worked out afresh.

Random runs cannot see a missing term, since the bounds are seldom tight.
"""

import math

import numpy as np
import pytest

from monoquad._core.records.cover import Cover
from monoquad._proof import confidence
from monoquad._proof.bracket import enclose

RISK, TAU = 0.01, 1 / 32
L = math.log(6 / RISK)
LAMBDAS = [0.9, 0.7, 0.5, 0.3, *(0.3 / 2**k for k in range(1, 9))]
# Two draws are clipped above, and one below.
Z = [0.5, -0.25, 0.01, -0.02, 0.04, 0.0]
CLIPPED = [TAU, -TAU, 0.01, -0.02, TAU, 0.0]


def radius(squares):
    assert len(LAMBDAS) == 12
    return min((L + math.log(12) + (-math.log(1 - k) - k) * squares) / k for k in LAMBDAS)


def bounds(z, noise=0.0, tolerance=0.0):
    return confidence.bounds(np.array(z), np.full(len(z), noise), RISK, tolerance)


@pytest.mark.parametrize("copies", [1, 40, 10_000])
def test_both_radii_count_six_bounds_and_twelve_tilts(copies):
    found = bounds(Z * copies)
    assert found.plain == pytest.approx(radius(copies * sum(z * z for z in Z)), rel=1e-12)
    squares = copies * sum((y / TAU) ** 2 for y in CLIPPED)
    assert found.clipped == pytest.approx(TAU * radius(squares), rel=1e-12)


@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_what_was_clipped_off_and_the_term_for_rough_quantiles(tolerance):
    found = bounds(Z, tolerance=tolerance)
    for side, count in ((found.above, 2), (found.below, 1)):
        squares = (L + 2.4 * count) / 2  # this bounds the sum of p²
        assert side == pytest.approx(squares / 2 + 2 * tolerance * math.sqrt(len(Z) * squares))


def test_noise_enlarges_every_draw():
    assert bounds(Z, noise=0.1).plain == pytest.approx(radius(sum((abs(z) + 0.1) ** 2 for z in Z)))
    assert bounds(Z, noise=0.1).above == pytest.approx((L + 2.4 * 5) / 4)


def test_the_interval_holds_the_intersection():
    found = bounds(Z)
    centre, half = found.interval()
    low = max(sum(Z) - found.plain, sum(CLIPPED) - found.clipped - found.below)
    high = min(sum(Z) + found.plain, sum(CLIPPED) + found.clipped + found.above)
    assert (centre, half) == pytest.approx((sum(Z), max(sum(Z) - low, high - sum(Z))))


def test_a_prefix_adds_both_clipped_parts_and_half_a_box():
    terms, half = bounds(Z).for_any_weight()
    squares = sum((y / TAU) ** 2 for y in CLIPPED)
    assert terms.tolist() == CLIPPED
    assert half == pytest.approx(TAU * radius(squares) + (2 * L + 2.4 * 3) / 4 + 0.5)


def test_a_box_with_no_draw_counts_in_full_and_noise_thrice():
    cover = Cover(np.array([0.0, 1, 3]), np.array([0.0, 2, 7]))
    errors = confidence.errors(cover, enclose(cover), np.array([1.0, 0.0]), 0.25, 1e-3)
    assert errors[:3] == pytest.approx((5, 0.25, 3e-3))
    assert errors.certificate == pytest.approx(5.253)
