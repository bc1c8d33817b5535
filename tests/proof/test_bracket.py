import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import IntegrationWarning

from monoquad import Status, integrate
from monoquad._core.numerics.floats import EPS, between, sum_depth, total
from monoquad._core.records.cover import Cover
from monoquad._core.records.measure import LEBESGUE
from monoquad._core.records.monotone import Noise
from monoquad._proof.bracket import enclose
from tests.support import METHODS, allowing_failure, polylines, square


@settings(max_examples=500)
@given(polylines(), st.sampled_from(METHODS), st.integers(2, 300))
def test_bracket_contains_the_exact_integral_at_any_scale_and_budget(f, method, budget):
    with allowing_failure():
        result = integrate(f, f.a, f.b, 0, method, max_nfev=budget, vectorized=False, rng=0)
    exact = f.integral()
    assert result.lower <= exact <= result.upper
    assert result.nfev <= budget
    if result.success and result.guarantee != "expected":
        assert abs(Fraction(result.integral) - exact) <= result.error


@settings(max_examples=150)
@given(polylines(exponents=100), st.sampled_from(["greedybox", "multisplit", "auto"]))
def test_a_relative_tolerance_is_met_or_the_run_says_so(f, method):
    with allowing_failure():
        result = integrate(f, f.a, f.b, 0, method, rtol=1e-2, max_nfev=2000, rng=0)
    assert abs(Fraction(result.integral) - f.integral()) <= result.error
    assert result.success == (result.error <= 1e-2 * abs(result.integral))


def test_the_bracket_is_no_wider_than_its_boxes():
    result = integrate(lambda x: x, 0, 1, 0, max_nfev=1025)
    assert result.upper - result.lower == pytest.approx(1 / 1024, abs=1e-14)
    assert result.certificate == pytest.approx(1 / 2048, abs=1e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (lambda x: 1e-300 * (x > 5e307), -1e308, 1e308, 5e7),
        (lambda x: np.where(x > 2.5e-11, 1.5e308, -1.5e308), 0, 1e-10, 7.5e297),
        (lambda x: x * 1e300, 0, 1e-300, 5e-301),
        (lambda x: x * 1e-300, 0, 1, 5e-301),
        (lambda x: x * 1e300, 0, 1, 5e299),
    ],
)
def test_extreme_scales_neither_overflow_nor_underflow(f, a, b, exact, method):
    result = integrate(f, a, b, 0, method, rtol=1e-3, rng=0)
    assert result.lower <= exact <= result.upper
    assert result.integral == pytest.approx(exact, rel=3e-3, abs=0)


def test_an_integral_beyond_the_doubles_warns():
    with pytest.warns(IntegrationWarning, match="overflows"):
        result = integrate(lambda x: 1e300, 0, 1e300)
    assert result.upper == math.inf


@pytest.mark.parametrize("method", ["greedybox", "stochastic", "auto"])
def test_adjacent_doubles_end_the_run_promptly(method):
    with pytest.warns(IntegrationWarning, match="adjacent doubles"):
        result = integrate(lambda x: x > 1e15 + 0.5, 1e15, 1e15 + 1, 1e-3, method)
    assert result.status is Status.RESOLUTION
    assert result.nfev <= 9
    assert result.lower <= 0.5 <= result.upper


def test_shifts_scalings_and_reflections_move_the_points_with_them():
    plain = integrate(square, 0, 1, 1e-3)
    moved = integrate(lambda x: 5 - 8 * square((x - 3) / 4), 3, 7, 32e-3)
    mirrored = integrate(lambda x: square(-x), -1, 0, 1e-3)
    np.testing.assert_array_equal(moved.points, 3 + 4 * plain.points)
    assert mirrored.nfev == plain.nfev
    assert moved.integral == pytest.approx(20 - 32 * plain.integral, rel=1e-14)


@pytest.mark.parametrize("count", [0, 1, 128, 129, 1001, 20_000])
def test_sums_stay_within_their_rounding_bound(count):
    terms = np.random.default_rng(count).random(count)
    exact = sum(map(Fraction, terms))
    assert abs(Fraction(total(terms)) - exact) <= sum_depth(count) * Fraction(EPS) / 2 * exact


def test_cuts_between_doubles_are_geometric_and_end_at_neighbours():
    np.testing.assert_array_equal(between(1.0, 16.0, 4), [2, 4, 8])
    np.testing.assert_array_equal(between(-5e-324, 5e-324, 8), [0])
    assert between(1.0, math.nextafter(1, 2), 8).size == 0


@pytest.mark.parametrize(("row", "mass"), [(50, 3), (0, 2)])
def test_a_setback_is_charged_twice_to_its_box_and_the_neighbours(row, mass):
    x, y = np.arange(101.0), np.arange(101.0)
    y[row + 1] = y[row] - 0.25
    cover = Cover(x, y, LEBESGUE, Noise(wobble=0.5))
    assert enclose(cover).slack == pytest.approx(0.25 * 2 * mass)


def test_two_setbacks_are_charged_to_all_that_lies_between():
    x, y = np.arange(101.0), np.arange(101.0)
    y[[11, 31]] = 10 - 0.25, 30 - 0.125
    assert enclose(Cover(x, y, LEBESGUE, Noise(wobble=0.5))).slack == pytest.approx(0.25 * 2 * 23)
