"""Iterated integrals as people type them, against closed forms."""

import math

import numpy as np
import pytest
from numpy import exp, inf, log, pi, sqrt
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, Status, nquad

UNIT, BOTH, HALF, LINE = (0, 1), (-1, 1), (0, inf), (-inf, inf)
NORMAL = stats.norm()


def chord(x):
    return -math.sqrt(1 - x * x), math.sqrt(1 - x * x)


def estimate(f, ranges, **options):
    return nquad(f, ranges, **{"method": "chebyshev", "rtol": 1e-8, **options})


def assert_right(result, exact):
    assert result.success
    assert abs(result.integral - exact) <= result.error + 1e-15 * abs(exact)


# Each has an integrand, its ranges, its integral, and a ceiling on the count of values.
CASES = {
    "smooth": (lambda x, y: exp(-x * y), [UNIT, UNIT], special.exp1(1) + np.euler_gamma, 2400),
    "a triangle": (lambda y, x: x * y, [lambda x: (0, 1 - x), UNIT], 1 / 24, 2500),
    "one limit a function": (lambda y, x: x * y, [(0, lambda x: 1 - x), UNIT], 1 / 24, 2500),
    "an area": (lambda y, x: 1, [chord, BOTH], pi, 120_000),
    "a dome": (lambda y, x: math.sqrt(1 - x * x - y * y), [chord, BOTH], 2 * pi / 3, 21_000),
    "the plane": (lambda x, y: exp(-x * x - y * y + x * y), [LINE] * 2, 2 * pi / 3**0.5, 120_000),
    "a slow tail": (lambda x, y: (1 + x + y) ** -3, [HALF, HALF], 0.5, 46_000),
    "a tail that moves": (lambda x, y: exp(-x), [lambda y: (y, inf), HALF], 1, 32_000),
    "limits that cross": (lambda x, y: x * x, [lambda y: (y, 0), (-1, 2)], -1.25, 2900),
    "a wide square": (lambda x, y: x * y * exp(-x - y), [(0, 1e6)] * 2, 1, 130_000),
    "a wider one": (lambda x, y: x * y * exp(-x - y), [(0, 1e8)] * 2, 1, 180_000),
    "a corner of one": (lambda x, y: x + y < 1, [(0, 1000)] * 2, 0.5, 31_000),
    "an idle variable": (lambda x, y: y, [UNIT, UNIT], 0.5, 5000),
    "a kink": (lambda x, y: abs(x - y), [UNIT, UNIT], 1 / 3, 7100),
    "stairs": (lambda x, y: np.floor(x + y), [(0, 10)] * 2, 950, 49_000),
    "a ridge": (
        lambda x, y: 1 + exp(-1e6 * (x - y) ** 2),
        [UNIT] * 2,
        1 + pi**0.5 / 1e3 - 1e-6,
        430_000,
    ),
    "a far bump": (
        lambda x, y: exp(-((x - 80) ** 2) - (y - 60) ** 2),
        [(-1e3, 1e3)] * 2,
        pi,
        370_000,
    ),
    "a disc on a base": (
        lambda x, y: 1 + ((x - 3) ** 2 + y * y < 1),
        [(-20, 20)] * 2,
        1600 + pi,
        170_000,
    ),
    "a pole inside": (lambda x, y: 1 / math.hypot(x, y), [BOTH, BOTH], 8 * math.asinh(1), 900_000),
    "a rim": (lambda y, x: 1 / math.sqrt(1 - x * x - y * y), [chord, BOTH], 2 * pi, 56_000),
    "poles at 1": (lambda r, t: r / sqrt(1 - r * r), [UNIT, (0, 2 * pi)], 2 * pi, 30_000),
    "a pole at an inexact limit": (
        lambda y, x: x / sqrt(np.cos(y)),
        [(0, pi / 2), UNIT],
        special.beta(0.25, 0.5) / 4,
        10_900,
    ),
    "a pole just past a limit": (
        lambda y, x: x / sqrt(1 - y + 1e-10),
        [UNIT] * 2,
        sqrt(1 + 1e-10) - 1e-5,
        12_000,
    ),
    "very slow tails": (lambda y, x: (x * y) ** -1.1, [(1, inf)] * 2, 100, 220_000),
    "a slow tail that ends": (lambda y: y**-1.1 * (y < 1e30), [(1, inf)], 9.99, 4900),
    "a ridge on a slope": (
        lambda y, x: x + y + exp(-(((y - 0.43) / 0.004) ** 2)),
        [UNIT] * 2,
        1 + 0.004 * pi**0.5,
        460_000,
    ),
    "a speck": (
        lambda x, y: (x - 13) ** 2 + (y - 7) ** 2 < 0.02,
        [(-20, 20)] * 2,
        0.02 * pi,
        380_000,
    ),
    "lines that cancel": (
        lambda x, y: sqrt(x) * (np.sin(2 * pi * y) + 1e-4),
        [UNIT] * 2,
        2e-4 / 3,
        73_000,
    ),
    "a band far out": (
        lambda x, y: (x + y > 7) & (x + y < 7.2),
        [NORMAL] * 2,
        (special.erfc(3.5) - special.erfc(3.6)) / 2,
        410_000,
    ),
    "singular edges": (lambda x, y: (x * y) ** -0.5, [UNIT, UNIT], 4, 73_000),
    "a singular line": (
        lambda x, y: x * abs(y - 0.3) ** -0.5,
        [UNIT] * 2,
        0.3**0.5 + 0.7**0.5,
        230_000,
    ),
    "0/0 on two edges": (
        lambda x, y: (exp(x * y) - 1) / (x * y),
        [UNIT] * 2,
        1.1464990725286428,
        2700,
    ),
    "cancellation": (
        lambda x, y: np.cos(30 * x) * np.cos(29 * y),
        [UNIT] * 2,
        np.sin(30) * np.sin(29) / 870,
        270_000,
    ),
    "a simplex": (
        lambda z, y, x: x * y * z,
        [lambda y, x: (0, 1 - x - y), lambda x: (0, 1 - x), UNIT],
        1 / 720,
        50_000,
    ),
    "an octant": (lambda x, y, z: exp(-x - 2 * y - z), [HALF] * 3, 0.5, 2_400_000),
    "four variables": (lambda x, y, z, w: x * y * z * w, [UNIT] * 4, 1 / 16, 1_200_000),
    "one variable": (lambda x: exp(-x * x), [LINE], pi**0.5, 670),
    "two tails": (lambda x, y: abs(x + y) > 12, [NORMAL] * 2, special.erfc(6), 530_000),
    "heavy and piled up": (
        lambda x, y: x * y,
        [stats.pareto(1.5), stats.beta(0.3, 0.1)],
        2.25,
        250_000,
    ),
    "a log of a law": (lambda x, y: log(x) * y, [stats.uniform(), UNIT], -0.5, 24_000),
    "a law with a kink": (lambda x, y: x * y, [UNIT, stats.triang(0.3)], 1.3 / 6, 49_000),
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_right_and_under_its_ceiling(name):
    f, ranges, exact, ceiling = CASES[name]
    result = estimate(f, ranges)
    assert_right(result, exact)
    assert result.nfev < ceiling


def test_everything_says_that_the_error_is_estimated():
    result = estimate(lambda x, y: x * y, [UNIT, UNIT])
    assert (result.guarantee, result.certificate, result.method) == ("estimated", 0, "chebyshev")
    assert (result.lower, result.upper, result.error) == (-inf, inf, result.uncertified)
    assert "estimate" in result.message
    assert result.points.shape == (0, 2)


@pytest.mark.parametrize("seed", range(4))
def test_the_tips_of_a_tilted_ellipse_are_followed(seed):
    cx, cy, a, b, angle = np.random.default_rng(seed).uniform([-3, -3, 1, 0.3, 0], [3, 3, 2, 1, 3])

    def inside(x, y):
        u = (x - cx) * np.cos(angle) + (y - cy) * np.sin(angle)
        v = (y - cy) * np.cos(angle) - (x - cx) * np.sin(angle)
        return (u / a) ** 2 + (v / b) ** 2 < 1

    assert_right(estimate(inside, [(-10, 10)] * 2, rtol=1e-6), pi * a * b)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("power", [-0.9, -0.5, -0.1, 0.1, 0.5])
def test_a_weak_singularity_is_not_taken_for_a_smooth_edge(power, rtol):
    for height in 10.0 ** np.arange(-7, 1):
        result = estimate(lambda x, h=height: 1 + h * x ** (power + 1) / x, [UNIT], rtol=rtol)
        assert_right(result, 1 + height / (power + 1))


def test_f_and_a_limit_may_raise_anything_on_the_boundary():
    def f(y, x):
        assert 0 < y < x < 1
        return x * y

    def limits(x):
        if x in (0, 1):
            raise KeyError(x)
        return 0, x

    assert_right(estimate(f, [limits, UNIT]), 1 / 8)


def test_an_integral_of_zero_needs_an_absolute_tolerance():
    with pytest.warns(IntegrationWarning, match="cancels"):
        estimate(lambda x, y: x * y, [BOTH, BOTH])
    assert_right(estimate(lambda x, y: x * y, [BOTH, BOTH], eps=1e-10), 0)


def test_zeros_warn_only_where_a_range_is_unbounded():
    assert_right(estimate(lambda x, y: 0 * x, [UNIT, stats.uniform()]), 0)
    for ranges in ([LINE, UNIT], [UNIT, NORMAL]):
        with pytest.warns(IntegrationWarning, match="zero at all"):
            assert estimate(lambda x, y: 0 * x, ranges).error == inf
    with pytest.warns(IntegrationWarning, match="overflows inside"):
        estimate(lambda x, y: np.cosh(x + y) ** -0.001, [(800, 900), UNIT])


@pytest.mark.parametrize(
    ("f", "ranges", "words"),
    [
        (lambda x, y: y / x, [UNIT, UNIT], r"over x0 at x1 = 0\.\d+ .*diverge, near x0 = 0"),
        (lambda x, y: (x + y) ** -2, [UNIT, UNIT], r"over x1 could not .*diverge, near x1 = 0"),
        (lambda x, y: x + y, [UNIT, HALF], r"over x1 could not .*diverge, near x1 = inf"),
        (lambda x, y: abs(x) * y, [stats.cauchy(), UNIT], "over x0 at x1 = .*diverge"),
    ],
)
def test_a_line_that_cannot_be_settled_is_named(f, ranges, words):
    with pytest.warns(IntegrationWarning, match=words):
        result = estimate(f, ranges)
    assert (result.status, result.error) == (Status.DIVERGENT, inf)


def test_nan_inside_is_refused_with_its_point():
    with pytest.raises(IntegrandError, match="NaN at") as caught:
        estimate(lambda x, y: sqrt(1 - x * x - y * y), [BOTH, BOTH])
    assert math.hypot(*caught.value.x) > 1
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        estimate(lambda x, y: math.log(x - y), [UNIT, UNIT])
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        estimate(lambda x, y: 1, [chord, (-2, 2)])
    with pytest.raises(ValueError, match=r"A limit in ranges\[0\] is NaN"):
        estimate(lambda x, y: 1, [lambda y: (0, np.sqrt(y)), BOTH])


def test_noise_is_added_to_the_error():
    rng = np.random.default_rng(0)

    def noisy(x, y):
        return x * y + rng.uniform(0, 1e-6, np.shape(x))

    result = estimate(noisy, [UNIT, (0, 2)], rtol=1e-4, noise=1e-6, vectorized=True)
    assert_right(result, 1)
    assert result.error > 2e-6
