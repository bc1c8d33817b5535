import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, expect
from tests.support import assert_honest, assert_right


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("sign", [1, -1])
def test_mass_is_found_wherever_it_lies(scale, sign):
    assert_right(expect(stats.norm(40 * sign * scale, scale)), 40 * sign * scale)
    lognormal = stats.lognorm(0.2, scale=scale)
    assert_right(
        expect(lognormal, lambda x: sign * x, ub=3000 * scale), sign * scale * math.exp(0.02)
    )
    payoff = expect(stats.norm(100 * scale, 10 * scale), lambda s: sign * s * (s > 100 * scale))
    assert_right(payoff, sign * scale * (50 + 10 / math.sqrt(2 * math.pi)))


def test_a_law_only_a_few_doubles_wide():
    assert_right(expect(stats.norm(1e12, 1e-3)), 1e12)


@pytest.mark.parametrize("z", [3, 9, 20, 37])
@pytest.mark.parametrize("dist", [stats.norm(), stats.Normal()])
def test_both_tails_keep_their_digits(z, dist):
    tail = float(mpmath.ncdf(-z))
    assert_right(expect(dist, lambda x: x > z), tail)
    assert_right(expect(dist, lambda x: x < -z), tail)
    assert_right(expect(dist, lambda x: 1, lb=z), tail)
    shortfall = float(mpmath.npdf(z)) / tail
    assert_right(expect(dist, lb=z, conditional=True), shortfall)
    assert_right(expect(dist, ub=-z, conditional=True), -shortfall)


@pytest.mark.parametrize(("p", "k"), [(0.01, 200), (0.5, 990), (1e-6, 10**8)])
def test_discrete_tails_keep_their_digits(p, k):
    assert_right(expect(stats.geom(p), lambda n: n > k), math.exp(k * math.log1p(-p)))
    assert_right(expect(stats.binom(1000, 0.5), lambda n: n < 2), 1001 / 2**1000)


def test_a_tail_that_the_distribution_cannot_compute_is_within_the_error():
    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            return special.expit(x)

    for threshold in (30, 50, 500):
        result = expect(Logistic(), lambda x, threshold=threshold: x > threshold)
        assert abs(result.integral - math.exp(-threshold)) <= result.error


@pytest.mark.parametrize(
    "options",
    [{}, {"lb": 2, "ub": 3}, {"lb": 2, "ub": 2}, {"lb": 2}, {"ub": 4, "conditional": True}],
)
@pytest.mark.parametrize("dist", [stats.binom(10, 0.3), stats.gamma(3)])
def test_it_means_what_scipys_expect_means(dist, options):
    assert expect(dist, np.sqrt, **options).integral == pytest.approx(
        dist.expect(np.sqrt, **options), rel=1e-7
    )


def test_bounds_between_atoms_hold_nothing():
    assert tuple(expect(stats.poisson(3), lb=2.2, ub=2.8)) == (0, 0)


@pytest.mark.parametrize(
    ("dist", "lb", "ub"),
    [(stats.poisson(3), 2.2, 2.8), (stats.norm(), 1, 1), (stats.expon(), -2, -1)],
)
def test_conditioning_on_nothing_is_an_error(dist, lb, ub):
    with pytest.raises(ValueError, match="mass is zero"):
        expect(dist, lb=lb, ub=ub, conditional=True)


def test_crossed_bounds_are_an_error():
    with pytest.raises(ValueError, match="lb must not exceed ub"):
        expect(stats.norm(), lb=1, ub=0)


@pytest.mark.parametrize(
    ("dist", "g", "options", "value"),
    [
        (stats.cauchy(), None, {"lb": 3}, math.inf),
        (stats.cauchy(5, 1e-12), None, {"ub": 0, "conditional": True}, -math.inf),
        (stats.cauchy(), None, {}, math.nan),
        (stats.t(1), None, {}, math.nan),
        (stats.pareto(1), None, {}, math.inf),
        (stats.levy_l(), None, {}, -math.inf),
        (stats.zipf(2), None, {}, math.inf),
        (stats.expon(), lambda x: 1 / x, {}, math.inf),
        (stats.lognorm(1), math.exp, {}, math.inf),
    ],
)
def test_a_mean_that_does_not_exist_diverges(dist, g, options, value):
    with pytest.warns(IntegrationWarning, match="diverge"):
        np.testing.assert_equal(expect(dist, g, **options).integral, value)


@pytest.mark.parametrize(
    ("dist", "g"),
    [
        (stats.skewcauchy(0.5), None),
        (stats.yulesimon(1), None),
        (stats.fisk(1), None),
        (stats.betanbinom(5, 1, 1), None),
        (stats.pareto(1), lambda x: 1000 ** np.floor(np.log10(x) / 3)),
        (stats.pareto(1), lambda x: x / (1 + np.log(x))),
    ],
)
def test_a_mean_that_barely_fails_to_exist_is_no_success(dist, g):
    with pytest.warns(IntegrationWarning):
        assert not expect(dist, g).success


def test_heavy_tails_are_right_or_covered():
    assert_right(expect(stats.pareto(1.5)), 3)
    assert_right(expect(stats.zipf(2.5)), special.zeta(1.5) / special.zeta(2.5))
    assert_honest(lambda: expect(stats.pareto(1.01)), 101)
    mean = math.gamma(11.4 / 4.6) * math.gamma(3.6 / 4.6) / math.gamma(10.4 / 4.6)
    assert_honest(lambda: expect(stats.mielke(10.4, 4.6)), mean)


def test_unbounded_functions_and_turning_points():
    assert_right(expect(stats.norm(), math.exp), math.exp(0.5))
    assert_right(expect(stats.expon(), np.log), -np.euler_gamma)
    assert_right(expect(stats.norm(), np.square, points=[0]), 1)
    assert_right(expect(stats.poisson(3), lambda k: (k - 2.5) ** 2, points=[2.5]), 3.25)
    with pytest.raises(NotMonotoneError):
        expect(stats.norm(), np.square)


def test_a_step_under_a_huge_lattice_is_cheap():
    result = expect(stats.poisson(1e7), lambda k: k > 10_001_000)
    assert_right(result, float(1 - mpmath.gammainc(10_001_001, 1e7, regularized=True)))
    assert result.nfev < 200
