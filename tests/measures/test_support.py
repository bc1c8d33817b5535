"""Densities that are zero outside a support which they do not declare."""

import math

import numpy as np
import pytest
from scipy import stats

from monoquad import expect
from tests.measures.test_trust import only_a_density
from tests.support import assert_right

# Each density with its mean.
DENSITIES = {
    "a jump at the start": (lambda x: np.where(x > 0, np.exp(-x), 0), 1),
    "a jump at the end": (lambda x: np.where(x < 0, np.exp(x), 0), -1),
    "NaN outside": (lambda x: (x > 0) * np.exp(-x), 1),
    "a heavy tail": (lambda x: np.where(x > 1, 3 / x**4, 0), 1.5),
    "a triangle": (lambda x: np.maximum(1 - abs(x - 3), 0), 3),
    "two blocks": (lambda x: 0.5 * ((abs(x - 0.5) < 0.5) | (abs(x - 4.5) < 0.5)), 2.5),
    "a block far from 0": (lambda x: 0.2 * ((x > 1000) & (x < 1005)), 1002.5),
    "a pole at the end": (stats.beta(2, 0.7).pdf, 2 / 2.7),
    "an underflow before 0": (lambda x: np.where(x > 0, np.exp(-1 / x) / x**4 / 2, 0), 0.5),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_the_mean_is_right_and_quiet(name):
    pdf, mean = DENSITIES[name]
    assert_right(expect(only_a_density(pdf)), mean)


def test_f_is_not_called_outside_the_support():
    dist = only_a_density(lambda x: math.exp(-x) if x > 0 else 0.0)
    assert_right(expect(dist, math.sqrt), math.gamma(1.5))


def test_a_density_with_a_cdf_has_its_support_found_too():
    class Exponential(stats.rv_continuous):
        def _pdf(self, x):
            return np.where(x > 0, np.exp(-x), 0)

        def _cdf(self, x):
            return -np.expm1(-np.maximum(x, 0))

        def _sf(self, x):
            return np.exp(-np.maximum(x, 0))

    assert_right(expect(Exponential()(), math.sqrt), math.gamma(1.5))


def test_nan_where_there_is_mass_is_refused():
    with pytest.raises(ValueError, match="not 1"):
        expect(only_a_density(lambda x: np.where(abs(x - 2) < 1, np.nan, np.exp(-x)), 0))
