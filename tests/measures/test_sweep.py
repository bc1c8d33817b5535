"""SciPy's distributions, against sums of the pmf and integrals of the pdf."""

import math
import warnings

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats._distr_params import distcont, distdiscrete

from monoquad import expect

# Their CDFs take tens of microseconds a point or more, mostly in quadrature.
SLOW = {
    *("gausshyper", "genhyperbolic", "geninvgauss", "irwinhall", "ksone", "kstwo"),
    *("levy_stable", "norminvgauss", "studentized_range"),
}
CONTINUOUS = {name: shapes for name, shapes in distcont if name not in SLOW}
DISCRETE = {name: shapes for name, shapes in distdiscrete if isinstance(name, str)}


@pytest.mark.parametrize("name", DISCRETE)
def test_every_discrete_distribution(name):
    dist = getattr(stats, name)(*DISCRETE[name])
    centre, (first, last) = dist.median(), dist.support()

    def g(k):
        return np.tanh((k - centre) / 3 + 0.3)

    k = np.arange(max(first, -2000), min(last, 2000) + 1)
    exact = 1 + math.fsum(dist.pmf(k) * (g(k) - 1))
    result = expect(dist, g, eps=1e-9, rtol=0)
    assert abs(result.integral - exact) <= result.error <= 1e-9


@pytest.mark.parametrize("name", CONTINUOUS)
def test_every_quick_continuous_distribution(name):
    dist = getattr(stats, name)(*CONTINUOUS[name], loc=0.5, scale=2)
    lo, hi = dist.ppf([0.2, 0.9])

    def g(x):
        return np.clip((x - lo) / (hi - lo), 0, 1) ** 2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inner = integrate.cubature(lambda x: g(x) * dist.pdf(x), [lo], [hi], rtol=1e-10)
    result = expect(dist, g, eps=1e-6, rtol=0)
    assert abs(result.integral - (inner.estimate.item() + 0.1)) <= result.error <= 1e-6
