"""SciPy's truncated distributions, whose own `cdf` comes from a quadrature that may fail."""

import math

import pytest
from scipy import special, stats

from monoquad import expect
from tests.support import assert_right

NORMAL, PHI = stats.Normal(), special.ndtr
HALF = stats.truncate(NORMAL, lb=0)


def phi(z):
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


# Each distribution with its mean.
BUILT = {
    "reflected": (lambda: -2 * HALF + 1, 1 - 4 * phi(0)),
    "on both sides": (
        lambda: stats.truncate(NORMAL, -1, 2),
        (phi(1) - phi(2)) / (PHI(2) - PHI(-1)),
    ),
    "scaled first": (lambda: stats.truncate(3 * NORMAL + 1, lb=1), 1 + 6 * phi(0)),
    "transformed last": (lambda: stats.exp(HALF), 2 * math.exp(0.5) * PHI(1)),
    "transformed first": (
        lambda: stats.truncate(stats.exp(NORMAL), ub=1),
        2 * math.exp(0.5) * PHI(-1),
    ),
    "without logcdf": (lambda: stats.truncate(stats.make_distribution(stats.gamma)(a=2), 1), 2.5),
    "in a mixture": (lambda: stats.Mixture([HALF, NORMAL + 1]), phi(0) + 0.5),
    "very narrow": (lambda: stats.truncate(NORMAL, 1, 1 + 1e-9), 1 + 5e-10),
}


@pytest.mark.parametrize("name", BUILT)
def test_the_mean_of_a_truncated_distribution(name):
    build, mean = BUILT[name]
    assert_right(expect(build()), mean)


@pytest.mark.parametrize("z", [0.4, 2.35, 6])
def test_its_tail_is_right_at_single_points(z):
    assert_right(expect(HALF, lambda t: t > z), 2 * PHI(-z))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_digits_that_cancel_beside_the_truncation_are_in_the_error(sign):
    value, error = expect(sign * HALF, lambda t: abs(t) < 1e-9)
    assert abs(value - 2e-9 * phi(0)) <= error < 1e-12


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="discrete objects need SciPy 1.16")
@pytest.mark.parametrize(
    ("family", "shapes", "mean"),
    [
        (stats.zipf, {"a": 2.5}, special.zeta(1.5) / special.zeta(2.5)),
        (stats.logser, {"p": 0.5}, 1 / math.log(2)),
    ],
)
def test_a_discrete_object_with_no_formula_for_its_tails_is_taken_as_its_family(
    family, shapes, mean
):
    result = expect(stats.make_distribution(family)(**shapes), eps=1e-3)
    assert abs(result.integral - mean) <= result.error <= 1e-3 * mean
    assert result.integral == expect(family(**shapes), eps=1e-3).integral
