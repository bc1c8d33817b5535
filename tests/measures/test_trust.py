"""Distributions that mislead: through their state, their rounding, or tails that are wrong."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from monoquad import expect, quad
from tests.support import allowing_failure, assert_right

INF = math.inf


def assert_covered(dist, g, exact, **options):
    with allowing_failure():
        result = expect(dist, g, **options)
    assert abs(result.integral - exact) <= result.error
    assert result.lower <= exact <= result.upper
    return result


def test_a_subclass_keeps_its_state():
    class Exponential(stats.rv_continuous):
        rate = 1.0

        def _cdf(self, x):
            return -np.expm1(-self.rate * x)

        def _sf(self, x):
            return np.exp(-self.rate * x)

    class Geometric(stats.rv_discrete):
        p = 0.5

        def _pmf(self, k):
            return self.p * (1 - self.p) ** k

    continuous, discrete = Exponential(a=0), Geometric(a=0)
    continuous.rate, discrete.p = 5, 0.2
    assert_right(expect(continuous), 0.2)
    assert_right(expect(discrete), 4)


@pytest.mark.parametrize("beta", [2, 0.1])
@pytest.mark.parametrize(("loc", "scale"), [(-1, 1), (-3e5, 3e5)])
@pytest.mark.parametrize("gap", [1e-10, 1e-14, 1e-18])
def test_the_rounding_of_loc_and_scale_is_doubted(beta, loc, scale, gap):
    assert_covered(stats.beta(1, beta, loc, scale), lambda x: x > -gap * scale, gap**beta)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gap", [1e-18, 1e-200])
def test_the_algebraic_weight_is_exact_at_both_ends(sign, gap):
    powers = (-0.9, 0)[::sign]
    answer = quad(lambda x: sign * x < gap, *sorted([0, sign]), weight="alg", wvar=powers)
    assert_right(answer, 10 * gap**0.1)


class Lomax(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - (1 + x) ** -1.5


@pytest.mark.parametrize("start", [1e11, 1e13, 1e25])
@pytest.mark.parametrize("slope", [1, -1e6])
def test_a_flat_f_does_not_enclose_a_tail_that_is_lost_in_rounding(start, slope):
    exact = 1 + slope * 2 / math.sqrt(1 + start)
    result = assert_covered(Lomax(a=0), lambda x: 1 + slope * np.maximum(x - start, 0), exact)
    assert result.uncertified > 0


@pytest.mark.parametrize("x", [1e3, 3e4, 1e6, 1e9])
@pytest.mark.parametrize("dist", [stats.fisk(3), stats.burr(3, 1), stats.mielke(3, 3)])
def test_a_hidden_one_minus_cdf(dist, x):
    assert assert_covered(dist, lambda t: t > x, 1 / (1 + x**3)).error < 1e-12


class GivesUp(stats.rv_continuous):
    """Cauchy's law, whose CDF gives up where `abs(x)` passes 300."""

    def _pdf(self, x):
        return stats.cauchy.pdf(x)

    def _cdf(self, x):
        return np.where(np.abs(x) > 300, x > 0, stats.cauchy.cdf(x))


@pytest.mark.parametrize("x", [301, 1000, 1e7])
def test_a_cdf_that_gives_up_is_doubted_there_alone(x):
    assert_covered(GivesUp(), lambda t: 1.0, math.atan(1 / x) / math.pi, lb=x)
    assert_covered(GivesUp(), lambda t: t < -x, math.atan(1 / x) / math.pi)
    assert_right(expect(GivesUp(), lambda t: 1.0, lb=-1, ub=1), 0.5)


@pytest.mark.parametrize("size", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("x", [-3, 0.2, 1])
def test_a_cdf_that_is_wrong_in_the_body(size, x):
    class Bent(stats.rv_continuous):
        def _pdf(self, x):
            return stats.norm.pdf(x)

        def _cdf(self, x):
            return special.ndtr(x) + size * x * stats.norm.pdf(x)

    assert_covered(Bent(), lambda t: t < x, special.ndtr(x))


@pytest.mark.parametrize("sigmas", [-5, 3, 4.6, 5, 8])
def test_an_inaccurate_discrete_tail(sigmas):
    k = int(1e7 + sigmas * 1e7**0.5)
    with mpmath.workdps(40):
        exact = float(1 - mpmath.gammainc(k + 1, 1e7, regularized=True))
    assert_covered(stats.poisson(1e7), lambda n: n > k, exact)


@pytest.mark.parametrize("x", [-0.5, 0.1, 0.7, 2])
def test_a_mass_found_by_quadrature(x):
    cdf = stats.laplace.cdf
    dist = stats.truncate(stats.make_distribution(stats.laplace)(), -1, 3)
    assert_covered(dist, lambda t: 1.0, (cdf(x) - cdf(-1)) / (cdf(3) - cdf(-1)), ub=x)


ROUGH = np.random.default_rng(0).integers(0, 9, 20_000)


@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(3, 2),
        stats.laplace(),
        stats.triang(0.3),
        stats.beta(0.5, 0.5),
        stats.t(3),
        stats.binom(10**6, 0.3),
        stats.rv_histogram((ROUGH, np.arange(ROUGH.size + 1.0)), density=False),
        stats.Mixture([stats.Normal(mu=0.0, sigma=1.0), stats.Normal(mu=1.3, sigma=1e-4)]),
    ],
)
def test_a_sound_distribution_loses_no_digits(dist):
    for x in dist.median() + np.array([-0.2, 0.1, 0.4]):
        assert expect(dist, lambda t: 1.0, ub=x).error < 1e-12


def test_an_atom_at_infinity_is_refused_unless_the_limits_leave_it_out():
    dist = stats.rv_discrete(values=([1, 2, INF], [0.25, 0.25, 0.5]))
    with pytest.raises(ValueError, match=r"mass 0\.5 at inf.*finite limit"):
        expect(dist)
    assert_right(expect(dist, ub=5), 0.75)


def test_float32_atoms_and_parameters_count_as_the_numbers_that_they_are():
    table = stats.rv_discrete(values=(np.float32([1, 2, 3]), [0.2, 0.3, 0.5]))
    assert_right(expect(table(loc=0.1)), 2.4)
    a = np.float32(0.3)
    assert_right(expect(stats.binom(10, a)), 10 * float(a))
    assert_right(expect(stats.gamma(a, loc=a, scale=a)), float(a) + float(a) ** 2)
    assert_right(expect(stats.truncexpon(a)), 1 - float(a) / math.expm1(float(a)))
    assert_covered(stats.Uniform(a=a, b=np.float32(1)), None, (1 + float(a)) / 2)


@pytest.mark.parametrize("z", [9, 20, -12])
def test_a_truncation_far_in_a_tail(z):
    dist = stats.truncate(stats.Normal(), *sorted([z, math.copysign(INF, z)]))
    assert_right(expect(dist), math.copysign(stats.norm.pdf(z) / special.ndtr(-abs(z)), z))


def only_a_density(pdf, a=-INF, b=INF):
    class Density(stats.rv_continuous):
        def _pdf(self, x):
            return pdf(x)

        def _cdf_single(self, x):
            raise AssertionError("SciPy's quadrature must not be used")

    return Density(a=a, b=b)


@pytest.mark.parametrize(
    ("pdf", "a", "b", "mean"),
    [
        (lambda x: np.exp(-x), 0, INF, 1),
        (lambda x: np.exp(-x), 0, 1e5, 1),
        (lambda x: 1e9 * np.exp(1e9 * x), -INF, 0, -1e-9),
        (stats.norm(1000, 1).pdf, -INF, INF, 1000),
        (
            lambda x: 0.3 * stats.norm.pdf(x, -4) + 0.7 * stats.norm.pdf(x, 5000, 0.5),
            -INF,
            INF,
            3498.8,
        ),
        (stats.gamma(0.5).pdf, 0, INF, 0.5),
        (stats.beta(2, 0.8).pdf, 0, 1, 2 / 2.8),
        (stats.pareto(2).pdf, 1, INF, 2),
        (lambda x: np.where(x < 1, 0.25, 0.75), 0, 2, 1.25),
    ],
)
def test_a_density_alone_is_integrated_itself(pdf, a, b, mean):
    assert_right(expect(only_a_density(pdf, a, b)), mean)


def test_a_density_alone_with_bounds_a_shift_and_a_far_tail():
    dist = only_a_density(stats.norm.pdf)
    assert_right(expect(dist(3, 2), lambda x: 1.0, ub=1e5), 1)
    assert_right(expect(dist, lambda x: x > 12), special.ndtr(-12))
    assert_right(expect(dist, lb=9, conditional=True), stats.norm.pdf(9) / special.ndtr(-9))
    assert expect(dist).uncertified > 0


def test_a_density_that_does_not_integrate_to_one_is_refused():
    with pytest.raises(ValueError, match="integrates to 2, not 1"):
        expect(only_a_density(lambda x: 2 * np.exp(-x), 0))


@pytest.mark.parametrize(
    ("pdf", "b", "mean"),
    [(lambda x: 2 * x if x < 1 else 0.0, 1, 2 / 3), (lambda x: math.exp(-x), INF, 1)],
)
def test_a_density_in_scalar_code(pdf, b, mean):
    assert_right(expect(only_a_density(pdf, 0, b)), mean)
    assert_right(expect(only_a_density(pdf, 0, b)(3, scale=2)), 3 + 2 * mean)


@pytest.mark.parametrize("mean", [1e6, 2e6, 3e6, 5e6, 1e7, 3e7, 1e8, 1e9, 1e10, 1e12])
def test_a_fault_in_a_far_tail_hardly_moves_the_mean(mean):
    assert_right(expect(stats.poisson(mean)), mean)
