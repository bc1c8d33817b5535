import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from monoquad import Measure, expect, integrate
from tests.support import METHODS, Counter, assert_right, assert_within

INF = math.inf
needs_binomial = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


class AtomsAndDensity:
    """0.2 at 0, 0.3 at 1.5, and 0.5 spread over (1, 2)."""

    def mass(self, lo, hi):
        spread = 0.5 * (np.clip(hi, 1, 2) - np.clip(lo, 1, 2))
        return spread + 0.2 * ((lo < 0) & (hi > 0)) + 0.3 * ((lo < 1.5) & (hi > 1.5))

    def atom(self, x):
        return 0.2 * (x == 0) + 0.3 * (x == 1.5)

    def quantile(self, lo, hi, q):
        before = self.mass(np.full(lo.shape, -INF), lo) + self.atom(lo)
        level = before + q * self.mass(lo, hi)
        x = np.interp(level, [0.2, 0.45, 0.75, 1], [1, 1.5, 1.5, 2])
        return np.where((level <= 0.2) & (lo < 0), 0.0, x)


class RoughQuantiles(AtomsAndDensity):
    def quantile(self, lo, hi, q):
        return super().quantile(lo, hi, q**2)


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, x):
        return special.expit(x)

    def _pdf(self, x):
        raise NotImplementedError("the density is not needed")


SAMPLE = np.random.default_rng(0).exponential(size=300).round(1)
HISTOGRAM = stats.rv_histogram(([1, 0, 3], [0, 1, 2, 4]), density=False)
TABLE = stats.rv_discrete(values=([1, 2.5, 7], [0.2, 0.3, 0.5]))
MIXTURE = [stats.Normal(mu=-30, sigma=1), stats.Normal(mu=100, sigma=0.01)]
MEANS = {
    "loc and scale": (stats.gamma(2.5, loc=-1, scale=3), 6.5),
    "unfrozen, without shapes": (stats.expon, 1),
    "a shifted lattice": (stats.poisson(3, loc=0.1), 3.1),
    "a positional shift": (stats.binom(10, 0.3, -0.7), 2.3),
    "keyword shapes": (stats.zipf(a=4, loc=1), 1 + special.zeta(3) / special.zeta(4)),
    "a pmf alone": (stats.betabinom(50, 2, 3), 20),
    "a histogram": (HISTOGRAM, 2.375),
    "a table": (TABLE, 4.45),
    "a shifted table": (TABLE(loc=0.1), 4.55),
    "a new object": (stats.Normal(mu=3, sigma=2), 3),
    "a mixture": (stats.Mixture(MIXTURE, weights=[0.3, 0.7]), 61),
    "a transformed object": (stats.exp(stats.Normal()), math.exp(0.5)),
    "a sample": (SAMPLE, SAMPLE.mean()),
    "a list": ([3, 1, 1, 7], 3),
    "a column": (pd.Series(SAMPLE), SAMPLE.mean()),
    "an ecdf": (stats.ecdf(SAMPLE), SAMPLE.mean()),
    "no ppf": (OnlyCdf()(loc=2), 2),
    "the protocol": (AtomsAndDensity(), 1.2),
    "rough quantiles": (RoughQuantiles(), 1.2),
}


@pytest.mark.parametrize("name", MEANS)
def test_each_kind_of_measure(name):
    assert_right(expect(MEANS[name][0]), MEANS[name][1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["loc and scale", "a shifted lattice", "a sample", "the protocol"])
def test_every_method_takes_a_measure(method, name):
    measure, mean = MEANS[name]
    result = integrate(lambda x: x, -INF, INF, 1e-3, method, measure=measure, rng=0)
    assert result.lower <= mean <= result.upper
    assert_within(result, mean, 1e-3)


@needs_binomial
def test_a_new_discrete_object_stays_on_its_lattice():
    result = expect(stats.Binomial(n=10, p=0.3), lambda k: 1, ub=2.5)
    assert_right(result, sum(math.comb(10, k) * 0.3**k * 0.7 ** (10 - k) for k in range(3)))


def test_the_protocol_is_checked_by_shape():
    assert isinstance(AtomsAndDensity(), Measure)
    assert not isinstance(stats.norm(), Measure)


@given(
    st.lists(st.integers(-20, 20), min_size=1, max_size=30),
    st.integers(-50, 50),
    st.integers(-50, 50),
    st.sampled_from(METHODS),
    st.integers(2, 40),
)
def test_atoms_are_counted_exactly_on_the_closed_interval(sample, a, b, method, budget):
    a, b = a / 2, b / 2
    exact = Fraction(sum(k**3 for k in sample if min(a, b) <= k <= max(a, b)), len(sample))
    exact *= -1 if a > b else 1
    counter = Counter(lambda k: k**3)
    starved = integrate(counter, a, b, 0, method, measure=sample, max_nfev=budget, rng=0)
    full = integrate(counter, a, b, 0, method, measure=sample, rng=0)
    assert starved.lower <= exact <= starved.upper
    assert abs(Fraction(full.integral) - exact) <= full.error < 1e-10
    assert set(counter.points) <= set(sample)


@pytest.mark.parametrize("name", ["a shifted lattice", "a pmf alone", "a shifted table"])
def test_g_is_called_only_on_the_support(name):
    dist, shift = MEANS[name][0], MEANS[name][0].kwds.get("loc", 0)
    counter = Counter(lambda x: np.abs(x - 2.7))
    expect(dist, counter, lb=0.5, points=[2.7], eps=0, rtol=0)
    support = np.append(np.arange(10**5), 2.5) + shift
    assert set(counter.points) <= set(support)


def test_own_measures_keep_g_on_their_support():
    counter = Counter(lambda x: x)
    expect(AtomsAndDensity(), counter, lb=-3, ub=5, eps=1e-5)
    assert all(x == 0 or 1 <= x <= 2 for x in counter.points)


def test_boxes_split_at_conditional_medians():
    result = integrate(stats.expon.cdf, 0, 50, 0, measure=stats.expon(), max_nfev=9)
    np.testing.assert_allclose(result.points[:-1], stats.expon.ppf(np.arange(8) / 8))


@pytest.mark.parametrize(
    "measure", [AtomsAndDensity(), RoughQuantiles(), [0, 1, 1, 1, 1.5, 2, 2, 1.1]]
)
def test_draws_follow_the_conditional_law(measure):
    mean = np.mean(measure) if isinstance(measure, list) else 1.2
    estimates = [
        integrate(
            lambda x: x, 0, 2, 0, "stochastic", measure=measure, max_nfev=3, rng=seed
        ).integral
        for seed in range(300)
    ]
    assert abs(np.mean(estimates) - mean) < 3.5 * np.std(estimates) / math.sqrt(300)


def test_the_cdf_is_asked_on_arrays_and_once_for_each_point():
    asked = []

    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            asked.append(x.copy())
            return special.expit(x)

        def _ppf(self, q):
            return special.logit(q)

    result = expect(Logistic(), np.tanh, eps=1e-6, method="bernstein")
    points = np.concatenate(asked)
    assert np.unique(points).size == points.size < 1.05 * result.nfev
    assert len(asked) < 100


class NegativeMass(AtomsAndDensity):
    def mass(self, lo, hi):
        return -super().mass(lo, hi)


CENSORED = stats.ecdf(stats.CensoredData(uncensored=[1, 2], right=[3]))


@pytest.mark.parametrize(
    ("measure", "error", "cause"),
    [
        (stats.gamma, TypeError, "shape parameters.*Accepted"),
        (stats.Normal, TypeError, "class.*Accepted"),
        ("normal", TypeError, "Accepted"),
        (3.0, TypeError, "Accepted"),
        (stats.norm.pdf, TypeError, "Accepted"),
        (stats.multivariate_normal([0, 0]), TypeError, "Accepted"),
        (stats.norm(0, -1), ValueError, "invalid.*Accepted"),
        (stats.norm(np.nan), ValueError, "invalid.*Accepted"),
        (stats.poisson(-1), ValueError, "invalid.*Accepted"),
        (stats.Normal(mu=0, sigma=-1), ValueError, "invalid.*Accepted"),
        ([], ValueError, "empty"),
        (np.eye(2), ValueError, "1-D"),
        ([1, np.nan], ValueError, "index 1"),
        (CENSORED, ValueError, "censored"),
        (stats.betabinom(10**9, 2, 3), ValueError, "too wide"),
        (NegativeMass(), ValueError, "negative"),
    ],
)
def test_a_bad_measure_is_refused(measure, error, cause):
    with pytest.raises(error, match=cause):
        expect(measure)


def test_one_integral_takes_one_distribution():
    with pytest.raises(ValueError, match="arrays"):
        integrate(abs, 0, 1, measure=stats.norm([0, 1]))
