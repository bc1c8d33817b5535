"""What lies beyond the cuts: a bound where there is one, and an estimate that is called one."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import nquad
from tests.support import assert_within

UNIT, NORMAL, EXPON = (0, 1), stats.norm(), stats.expon()


def logistic_event(x, y):
    return np.exp(x - 6) / (1 + np.exp(x - 6)) > 0.5


def square_event(x, y):
    return y * (x**2 / (400 + x**2) > 0.5)


@pytest.mark.parametrize(
    ("f", "ranges", "exact"),
    [
        (np.multiply, [stats.bernoulli(0.02), stats.beta(0.1, 0.1)], 0.01),
        (lambda n, y: n, [stats.poisson(0.1), stats.gamma(0.001)], 0.1),
        (logistic_event, [NORMAL, UNIT], special.ndtr(-6)),
        (square_event, [EXPON, UNIT], math.exp(-20) / 2),
        (lambda x, y, z: 1 + 0 * x, [(0, 1e-160), (0, 1e-160), (0, 1e300)], 1e-20),
    ],
    ids=["mass at an end", "an idle variable", "overflow", "overflow to 0", "underflow midway"],
)
def test_no_mass_is_lost(f, ranges, exact):
    assert_within(nquad(f, ranges, rtol=1e-2), exact, 1.01e-2 * exact)


def test_a_false_value_from_overflow_is_not_believed_in_initial_either():
    first = nquad(square_event, [EXPON, UNIT], rtol=0.1)
    result = nquad(square_event, [EXPON, UNIT], rtol=0.05, initial=first)
    assert_within(result, math.exp(-20) / 2, 0.06 * math.exp(-20) / 2)


def test_booleans_are_bounded_though_f_overflows():
    result = nquad(logistic_event, [NORMAL, UNIT], rtol=1e-2)
    assert result.uncertified == 0
    assert result.upper < 1.1 * special.ndtr(-6)


def test_a_bounded_f_is_charged_its_bound_where_a_cut_cannot_move():
    with pytest.warns(IntegrationWarning, match="near x0 = inf"):
        result = nquad(lambda n, y: (n > 1000) * y, [stats.poisson(1), UNIT])
    assert result.uncertified == 0
    assert result.error == pytest.approx(result.upper, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("f", "ranges"),
    [
        (lambda r, t: np.exp(r * t), [stats.expon(scale=0.05), EXPON]),
        (lambda x, y: (x + y) ** -2.0, [UNIT] * 2),
    ],
)
def test_a_divergence_on_the_diagonal_is_seen(f, ranges):
    with pytest.warns(IntegrationWarning, match="no bound"):
        assert nquad(f, ranges, max_nfev=20_000).error == math.inf
