"""Textbook functions between round limits, which give equal values and kinks on nodes."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import special

from monoquad import NotMonotoneError, approximate, cumulative, integrate, quad

INF = math.inf
ROUND, ENDLESS = (-3, -1, 0, 1, 5, 7), (-INF, -1, 0, 2, INF)


def tent_integral(x):
    t = min(max(x, -1), 1)
    return t - t * abs(t) / 2


# Each has a function, its antiderivative, the points at which it turns, and some limits.
TEXTBOOK = {
    "a square": (lambda x: x * x, lambda x: x**3 / 3, [0], ROUND),
    "a shifted square": (lambda x: (x - 2) ** 2, lambda x: (x - 2) ** 3 / 3, [2], ROUND),
    "a quartic": (lambda x: x**4 - 2 * x * x, lambda x: x**5 / 5 - x**3 / 1.5, [-1, 0, 1], ROUND),
    "a cube": (lambda x: x**3, lambda x: x**4 / 4, [], ROUND),
    "an absolute value": (abs, lambda x: x * abs(x) / 2, [0], ROUND),
    "a scalar cosine": (math.cos, math.sin, [0, math.pi, 2 * math.pi], ROUND),
    "a wave with whole periods": (
        lambda x: np.cos(2 * np.pi * x),
        lambda x: 0.0,
        np.arange(-3, 7, 0.5),
        ROUND,
    ),
    "a sawtooth": (lambda x: x % 1, lambda x: x / 2, np.arange(-3, 7, 0.5), ROUND),
    "a floor": (math.floor, lambda x: x * (x - 1) / 2, [], ROUND),
    "a payoff": (lambda x: max(x - 1, 0), lambda x: max(x - 1, 0) ** 2 / 2, [], ROUND),
    "a window": (
        lambda x: 1 if abs(x) < 1 else 0,
        lambda x: min(max(x, -1), 1),
        [-0.5, 0.5],
        ROUND,
    ),
    "a tent": (lambda x: np.maximum(1 - abs(x), 0), tent_integral, [0], ROUND + ENDLESS),
    "a bell": (lambda x: np.exp(-x * x), lambda x: math.pi**0.5 / 2 * special.erf(x), [0], ENDLESS),
    "a Lorentzian": (lambda x: 1 / (1 + x * x), math.atan, [0], ROUND + ENDLESS),
}


def last_of_cumulative(f, a, b):
    return [column[0] for column in cumulative(f, a, [b], 1e-5, rtol=1e-5, turns="auto")]


def loosely(method):
    return lambda f, a, b: integrate(f, a, b, 1e-2, method, rtol=1e-3, rng=0)


# Each mode has its call, and whether it accepts an f that turns.
MODES = {
    "quad": (lambda *given: quad(*given, epsabs=1e-5, epsrel=1e-5), False),
    "turns": (lambda *given: quad(*given, epsabs=1e-5, epsrel=1e-5, turns="auto"), True),
    "chebyshev": (lambda *given: quad(*given, turns="auto", method="chebyshev"), True),
    "cumulative": (last_of_cumulative, True),
    "approximate": (lambda *given: approximate(*given, 0.1).result, False),
    **{name: (loosely(name), False) for name in ("greedybox", "multisplit", "bernstein")},
}


@pytest.mark.filterwarnings("ignore:f was zero")
@pytest.mark.parametrize("name", TEXTBOOK)
@pytest.mark.parametrize("mode", MODES)
def test_each_is_right_or_rightly_refused(name, mode):
    (f, antiderivative, turns, limits), (call, accepts_turns) = TEXTBOOK[name], MODES[mode]
    for a, b in combinations(sorted(set(limits)), 2):
        exact = antiderivative(b) - antiderivative(a)
        try:
            value, error = call(f, a, b)
        except ValueError:
            if accepts_turns or not any(a < turn < b for turn in turns):
                raise
        else:
            assert abs(value - exact) <= error + 1e-14, (a, b)


@pytest.mark.parametrize("b", [3, 3.0001, 7, 63])
@pytest.mark.parametrize("method", ["greedybox", "stochastic", "bernstein", "auto"])
def test_a_dip_between_equal_values_is_found(b, method):
    with pytest.raises(NotMonotoneError):
        integrate(abs, -1, b, 1e-2, method, rng=0)


@pytest.mark.parametrize("method", ["greedybox", "trapezoid", "greedywidthbox", "stochastic"])
@pytest.mark.parametrize("f", [lambda x: x > 0.3, lambda x: np.maximum(x - 0.6, 0), np.floor])
def test_the_look_into_flats_adds_a_few_values_and_changes_no_answer(f, method):
    plain, looked = (integrate(f, -1, 4, 1e-3, method, rng=0, probes=n) for n in (0, 16))
    assert (*looked, looked.lower, looked.upper) == (*plain, plain.lower, plain.upper)
    assert set(plain.points) < set(looked.points)
    assert looked.nfev <= plain.nfev + 16


def test_a_wobble_too_small_to_matter_is_added_to_the_error():
    plain = integrate(lambda x: x > 0.5, 0, 1)
    wobbly = integrate(lambda x: (x > 0.5) + 1e-12 * (abs(x - 0.25) < 0.2), 0, 1)
    assert wobbly.success
    assert 0.4e-12 <= wobbly.error - plain.error <= 1e-12


@pytest.mark.parametrize("error", [KeyError, ValueError, ArithmeticError])
@pytest.mark.parametrize("vectorized", [None, True, False])
@pytest.mark.parametrize("call", [quad, integrate])
def test_a_point_chosen_out_of_caution_does_not_fail_the_call(error, vectorized, call):
    def f(x):
        if np.any(x > 12_000):
            raise error
        return np.maximum(1 - x / 2000, 0)

    tolerance = {"epsabs" if call is quad else "eps": 1e-2}
    value, bound = call(f, 0, INF, vectorized=vectorized, **tolerance)
    assert abs(value - 1000) <= bound <= 1e-2
