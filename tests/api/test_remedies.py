"""Each test provokes a message, and then does to the letter what it says."""

import ast
import math
import re

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, NotMonotoneError, integrate, quad
from tests.support import assert_right, square

INF = math.inf


def message_of(*args, **options):
    return quad(*args, full_output=1, **options)[3]


def keywords(message, *names):
    """Return the keyword arguments that a message spells out."""
    value = r"""(\[.*?\]|"\w+"|'\w+'|[-+.\de]*\d)"""
    return {name: ast.literal_eval(re.search(f"{name}={value}", message)[1]) for name in names}


@pytest.mark.parametrize("method", ["greedybox", "multisplit", "bernstein", "spotcheck"])
@pytest.mark.parametrize("f", [square, np.exp, np.sqrt])
def test_the_budget_that_is_named_is_enough(f, method):
    eps = 1e-5 if method in ("greedybox", "multisplit") else 1e-8
    with pytest.warns(IntegrationWarning, match="budget is spent"):
        message = integrate(f, 0, 1, eps, method, max_nfev=2000, rng=0).message
    budget = float(re.search(r"raise max_nfev to ([-+.\de]*\d)", message)[1])
    assert integrate(f, 0, 1, eps, method, max_nfev=budget, rng=0).success


def test_the_method_that_is_named_meets_the_tolerance():
    with pytest.warns(IntegrationWarning):
        message = integrate(square, 0, 1, 1e-8, "greedybox", max_nfev=100_000).message
    assert integrate(square, 0, 1, 1e-8, max_nfev=100_000, **keywords(message, "method")).success
    message = message_of(np.exp, 0, 1, epsabs=1e-12, epsrel=0, max_nfev=10_000)
    answer = quad(np.exp, 0, 1, epsabs=1e-12, epsrel=0, **keywords(message, "method"))
    assert_right(answer, math.e - 1)


@pytest.mark.parametrize(("a", "b", "names"), [(0, 1, ["turns"]), (-INF, INF, ["turns", "points"])])
def test_a_function_that_is_truly_zero(a, b, names):
    message = message_of(lambda x: 0.0, a, b, turns="auto")
    assert quad(lambda x: 0.0, a, b, **keywords(message, *names))[0] == 0


def test_a_bump_that_was_missed():
    def bump(x):
        return np.maximum(1 - 1e9 * np.abs(x - 0.3), 0)

    assert "Give its place in points=" in message_of(bump, 0, 1, turns="auto")
    assert quad(bump, 0, 1, turns="auto", points=[0.3])[0] == pytest.approx(1e-9, rel=1e-6)


def test_a_function_that_turns():
    with pytest.raises(NotMonotoneError) as caught:
        quad(np.sin, 0, 3)
    assert_right(quad(np.sin, 0, 3, **keywords(str(caught.value), "turns")), 1 - math.cos(3))
    with pytest.raises(ValueError, match="whole line") as caught:
        quad(lambda x: 1 / (1 + x * x), -INF, INF)
    answer = quad(lambda x: 1 / (1 + x * x), -INF, INF, **keywords(str(caught.value), "turns"))
    assert_right(answer, math.pi)


def test_a_noisy_function():
    def noisy(x):
        return x + 1e-6 * np.sin(1e9 * x)

    with pytest.raises(NotMonotoneError) as caught:
        integrate(noisy, 0, 1, 1e-7, "multisplit")
    noise = keywords(str(caught.value), "noise")["noise"]
    assert abs(quad(noisy, 0, 1, epsabs=4 * noise, noise=noise)[0] - 0.5) <= 4 * noise


def test_a_point_with_no_value():
    def holed(x):
        return math.nan if x == 0.5 else x

    with pytest.raises(IntegrandError) as caught:
        integrate(holed, 0, 1)
    assert_right(quad(holed, 0, 1, **keywords(str(caught.value), "points")), 0.5)


def test_a_floor_that_is_only_a_guard():
    def guarded(t):
        return np.maximum(np.exp(-t), 1e-12)

    stop = float(re.search(r"from x = (\S+) on", message_of(guarded, 0, INF))[1])
    assert_right(quad(guarded, 0, stop), 1)


def test_a_function_that_overflows_inside():
    assert "logarithm" in message_of(lambda t: np.cosh(t) ** -0.01, 800, INF)
    answer = quad(lambda t: np.exp(-0.01 * (np.logaddexp(t, -t) - math.log(2))), 800, INF)
    assert_right(answer, 100 * 2**0.01 * math.exp(-8))


def test_a_tolerance_under_the_rounding():
    assert "use a relative one" in message_of(lambda x: 1e12 + x, 0, 1, epsrel=0)
    assert_right(quad(lambda x: 1e12 + x, 0, 1, epsabs=0), 1e12 + 0.5)
