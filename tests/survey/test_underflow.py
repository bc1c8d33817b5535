"""An underflow inside f that ends in a visible drop to zero, beside true steps to zero."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

from monoquad import quad

FALSE = {
    "a small power": (lambda x: np.exp(-x) ** 0.01, 100),
    "a smaller one": (lambda x: np.exp(-x) ** 0.003, 1 / 0.003),
    "Python's floats": (lambda x: -(math.exp(-x) ** 0.01), -100),
    "proportional hazards": (lambda x: stats.weibull_min.sf(x, 0.5) ** 0.01, 20_000),
    "a bell": (lambda x: np.exp(-x * x) ** 0.005, math.sqrt(50 * math.pi)),
}
YEARLY = 0.9 * math.exp(-0.1)
TRUE = {
    "a step": (lambda x: x < 745, 745),
    "a decay that is cut off": (lambda x: np.exp(-x / 100) * (x < 745), -100 * math.expm1(-7.45)),
    "a harmless underflow": (lambda x: (x < 750) / (1 + x) ** 2 + np.exp(-x), 2 - 1 / 751),
    "a floor": (lambda x: np.exp(-np.minimum(x, 4)) * (x < 4.1), 1 - 0.9 * math.exp(-4)),
    "a discounted staircase": (
        lambda x: np.exp(-x / 10) * 0.9 ** np.floor(x) * (x < 50),
        -10 * math.expm1(-0.1) * (1 - YEARLY**50) / (1 - YEARLY),
    ),
    "a loss within the tolerance": (lambda x: np.exp(-x) ** 0.026, 1 / 0.026),
    "a power that a law continues": (lambda x: ((1 + x) ** -40.0) ** 0.03, 5),
}


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize("name", FALSE)
def test_a_false_zero_warns_with_an_error_that_covers(name, method):
    f, exact = FALSE[name]
    with pytest.warns(IntegrationWarning, match="underflows"):
        value, error = quad(f, 0, math.inf, method=method)
    assert abs(value - exact) <= error


@pytest.mark.parametrize("name", TRUE)
def test_any_other_is_right_and_quiet(name):
    f, exact = TRUE[name]
    value, error = quad(f, 0, math.inf)
    assert abs(value - exact) <= error <= 1.5e-8 * max(exact, 1)
