"""Overflows, poles and cancellation at or beside a finite limit, and poles inside the range."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, quad
from tests.support import assert_right

INF = math.inf
BOTH = pytest.mark.parametrize("method", ["auto", "chebyshev"])


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.parametrize("b", [1e10, 1e300, INF])
def test_a_float_power_may_overflow(b, vectorized):
    assert_right(quad(lambda t: (1 + t**40) ** -1.025, 0, b, vectorized=vectorized), 1.0)


def test_a_float_power_may_overflow_in_scalar_code():
    assert_right(quad(lambda t: math.exp(-(t**40)), 0, 1e10), math.gamma(1.025))


@pytest.mark.parametrize("vectorized", [None, False])
def test_a_zero_from_such_an_overflow_is_not_believed(vectorized):
    def f(t):
        return (1 + t**50) ** -0.022

    whole = special.beta(0.02, 0.002) / 50
    assert_right(quad(f, 0, INF, vectorized=vectorized), whole)
    with pytest.warns(IntegrationWarning):
        value, error = quad(f, 0, 1e10, vectorized=vectorized)
    assert abs(value - (whole - 1)) <= error


def around_a_pole(c, power, a, b):
    return ((c - a) ** (1 - power) + (b - c) ** (1 - power)) / (1 - power)


@pytest.mark.parametrize(("method", "step"), [("chebyshev", 1), ("auto", 8)])
def test_a_pole_is_found_at_every_round_place(method, step):
    for c in (k / 100 for k in range(1, 100, step)):
        answer = quad(
            lambda t, c: abs(t - c) ** -0.4, 0, 1, c, full_output=1, turns="auto", method=method
        )
        assert_right(answer, around_a_pole(c, 0.4, 0, 1))
        assert answer[2]["result"].turns.tolist() == [c]


@pytest.mark.parametrize("options", [{}, {"turns": "auto"}, {"points": [0.3]}])
@pytest.mark.parametrize("doubles", [1, 3, 100, -1, -2, -1000])
@pytest.mark.parametrize("power", [0.4, 0.5])
def test_a_pole_may_lie_a_few_doubles_inside_a_limit(power, doubles, options):
    limit = 0.3 + doubles * math.ulp(0.3)
    a, b = (0, limit) if doubles > 0 else (limit, 1)
    answer = quad(lambda t: abs(t - 0.3) ** -power, a, b, method="chebyshev", **options)
    assert_right(answer, around_a_pole(0.3, power, a, b))


def test_a_pole_beside_a_limit_is_proved_too():
    answer = quad(lambda t: abs(t - 0.3) ** -0.4, 0, 0.1 + 0.2, turns="auto")
    assert_right(answer, around_a_pole(0.3, 0.4, 0, 0.1 + 0.2))


def test_doubles_past_a_pole_that_follow_another_law_are_in_doubt():
    b = 0.3 + 1000 * math.ulp(0.3)
    with pytest.warns(IntegrationWarning):
        value, error = quad(
            lambda t: abs(t - 0.3) ** (-0.7 if t > 0.3 else -0.3), 0, b, points=[0.3]
        )
    assert abs(value - 0.3**0.7 / 0.7 - (b - 0.3) ** 0.3 / 0.3) <= error


CANCELLING = {
    "second order": lambda t, m: (1 - m.cos(t)) / t**2,
    "third order": lambda t, m: (t - m.sin(t)) / t**3,
    "a logarithm": lambda t, m: (t - m.log(1 + t)) / t**2,
    "two poles": lambda t, m: 1 / t - 1 / (m.exp(t) - 1),
}


@BOTH
@pytest.mark.parametrize("b", [1e-3, 0.01, 0.25, 1])
@pytest.mark.parametrize("a", [0, 1e-12, 1e-8, -1e-7])
@pytest.mark.parametrize("name", CANCELLING)
def test_cancellation_at_or_near_a_limit_keeps_the_digits(name, a, b, method):
    f = CANCELLING[name]
    with mp.workdps(60):
        exact = float(mp.quad(lambda t: f(t, mp), [a, b], method="gauss-legendre"))
    value, error, info = quad(f, a, b, np, full_output=1, method=method)
    assert abs(value - exact) <= min(error, 1e-6 * exact)
    assert info["neval"] < 100_000


def test_a_true_turn_near_a_limit_is_not_taken_for_cancellation():
    with pytest.raises(NotMonotoneError):
        quad(lambda t: t * np.exp(-t), 1e-8, 1000)


def test_the_witnesses_of_a_turn_are_near_it():
    with pytest.raises(NotMonotoneError) as caught:
        quad(lambda t: np.sinc(t) ** 2, -INF, INF, turns="auto")
    assert np.abs(caught.value.x).max() < 10
    assert caught.value.y[1] > 1.5 * caught.value.y[[0, 2]].max()


def test_an_end_with_no_estimate_says_so_in_words():
    message = quad(lambda t: 1 / (t * np.log(t)), 2, INF, full_output=1)[3]
    assert message.startswith("The error has no bound: an unknown part of the integral may lie")


@pytest.mark.parametrize(("centre", "radius"), [(0.1, 0.001), (0.7, 0.003), (5, 0.1), (-2.3, 0.01)])
def test_a_pole_that_rounding_puts_just_inside_a_shifted_limit(centre, radius):
    def f(x):
        return 1 / np.sqrt(1 - ((x - centre) / radius) ** 2)

    assert_right(
        quad(f, centre - radius, centre + radius / 2, turns="auto"), radius * math.pi / 1.5
    )
