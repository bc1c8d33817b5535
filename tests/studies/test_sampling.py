"""The quick ways to draw points: that they are taken, and that a wrong one is not."""

import numpy as np
import pytest
from scipy import special, stats

from monoquad import compare
from monoquad._api.arguments.keywords import CHECKS
from monoquad._core.records.problem import Variable
from monoquad._studies.sampling import Sampler

INF = np.inf
LEVELS = np.append(np.random.default_rng(0).random(2000), [1e-15, 1 - 1e-15])


@pytest.fixture(autouse=True)
def as_in_a_study():
    with np.errstate(all="ignore"):
        yield


def sampler(law, lo=-INF, hi=INF):
    return Sampler.of(Variable(lo, hi, CHECKS["measure"](law)))


@pytest.mark.parametrize(
    ("law", "lo", "hi"),
    [
        (stats.norm(), -INF, INF),
        (stats.norm(), 7, INF),
        (stats.gamma(3), 1, 9),
        (stats.Normal(mu=1, sigma=2), -8, 8),
        (stats.poisson(4), 2, INF),
        (np.arange(50.0), 0, 40),
    ],
)
@pytest.mark.parametrize("method", ["montecarlo", "stratified"])
def test_no_estimate_asks_the_measure_for_checked_quantiles(law, lo, hi, method, monkeypatch):
    calls, checked = [], Variable.quantiles
    monkeypatch.setattr(Variable, "quantiles", lambda *args: calls.append(1) or checked(*args))
    compare(np.tanh, lo, hi, [64], methods=method, measure=law, reference=0, repeats=9, rng=0)
    assert len(calls) <= 1


def test_quantiles_keep_their_digits_far_in_the_upper_tail():
    x = sampler(stats.norm(), 7).quantiles(LEVELS)
    np.testing.assert_allclose(special.ndtr(-x) / special.ndtr(-7), 1 - LEVELS, rtol=1e-11)


def test_a_level_between_the_atoms_of_the_table_gets_its_own():
    x = sampler(np.arange(10_000.0)).quantiles(LEVELS)
    assert x.tolist() == np.floor(10_000 * LEVELS).tolist()


@pytest.mark.parametrize(
    ("law", "lo", "hi"), [(stats.norm(), -0.5, 2), (stats.gamma(3), 0, INF), (stats.t(3), -INF, 1)]
)
def test_a_distributions_own_draws_are_kept_within_the_limits(law, lo, hi):
    x = sampler(law, lo, hi).draws(4000, np.random.default_rng(0))
    levels = (law.cdf(x) - law.cdf(lo)) / (law.cdf(hi) - law.cdf(lo))
    assert lo < x.min() < x.max() < hi
    assert stats.kstest(levels, "uniform").pvalue > 0.01


class Rough(stats.rv_continuous):
    """An exponential distribution whose quantiles, and so its draws, are slightly off."""

    def _cdf(self, x):
        return -np.expm1(-x)

    def _ppf(self, q):
        return -np.log1p(-q) * (1 + 1e-8)


def test_rough_quantiles_are_not_trusted():  # _LEVEL_ERROR
    rough = sampler(Rough(a=0))
    x = rough.quantiles(LEVELS)
    np.testing.assert_allclose(-np.expm1(-x), LEVELS, atol=1e-9, rtol=0)
    assert rough.draws is None


def test_nor_are_draws_that_do_not_follow_the_cdf():  # _QUARTILE_ERROR
    law = stats.norm()
    law.rvs = stats.norm(0.5).rvs
    assert sampler(law).draws is None
