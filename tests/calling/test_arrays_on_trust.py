"""Functions whose array calls differ from their scalar calls, which are the truth."""

import math

import numpy as np
import pytest

from monoquad import approximate, compare, cumulative, integrate, quad
from tests.support import Counter, assert_right

HALF = np.vectorize(lambda t: 0 if t < 0.5 else 0.5)
RAMP = np.vectorize(lambda t: max(0, t - 2))
THREE = np.array([1.0, 2, 3])
# Each has f, its limits and its integral.
MISLEADING = {
    "a truncated step": (HALF, 0, 1, 0.25),
    "a truncated ramp": (RAMP, -1, 4, 2),
    "a step in a sum": (lambda t: t + HALF(t), 0, 1, 0.75),
    "a late step in a sum": (lambda t: t + HALF(t), -9, 0.5 + 2**-7, -40.375 + 2**-7 + 2**-15),
    "a ramp in a product": (lambda t: 3.0 * RAMP(t), 0, 10, 96),
    "a step among others": (lambda t: np.floor(t) + HALF(t - 2), 0, 6, 16.75),
    "a step in a tail": (
        lambda t: np.exp(-t) * (1 - HALF(t / 9)),
        0,
        np.inf,
        1 - math.exp(-4.5) / 2,
    ),
    "a guard on any": (lambda t: 0 * t if np.any(t < 0.5) else 0 * t + 1, 0, 1, 0.5),
    "a guard on all": (lambda t: t if np.all(t < 0.9) else 2 * t, 0, 1, 0.595),
    "three parameters": (lambda t: t + np.mean(t > THREE), 0, 4, 10),
    "three parameters, all passed": (lambda t: t + np.mean(t > THREE), 3.5, 4, 2.375),
}


@pytest.mark.parametrize("kind", MISLEADING)
@pytest.mark.parametrize("options", [{}, {"turns": "auto"}, {"method": "chebyshev", "turns": 3}])
def test_quad_gives_the_integral_of_the_scalar_calls(kind, options):
    f, a, b, exact = MISLEADING[kind]
    value, error = quad(f, a, b, epsabs=1e-6, epsrel=0, **options)
    assert abs(value - exact) <= error + 1e-14
    assert error <= 1e-6


@pytest.mark.parametrize("kind", MISLEADING)
def test_so_do_the_other_functions_and_they_keep_no_false_value(kind):
    f, a, b, exact = MISLEADING[kind]
    running = cumulative(f, a, [b], 1e-4, rtol=0)
    assert abs(running.integral[0] - exact) <= running.error[0]
    for result in (integrate(f, a, b, 3e-2), approximate(f, a, b, 3e-2).result):
        assert result.lower <= exact <= result.upper
        np.testing.assert_allclose(result.values, [f(x) for x in result.points.tolist()])


@pytest.mark.parametrize("f", [np.exp, np.floor, lambda x: x + (x > 0.3) + (x > 2) + (x > 3)])
def test_confirming_takes_a_handful_of_calls(f):
    counter = Counter(f)
    info = quad(counter, 0, 4, full_output=1)[2]
    assert 3 < len(counter.points) - info["neval"] <= 11
    assert max(map(len, counter.calls)) > 3


def off_by(share):
    return lambda x: (1 + x) * (1 + share * np.ndim(x))


def test_a_small_difference_is_added_to_the_error_and_a_large_one_is_not_used():
    counter = Counter(off_by(1e-11))
    value, error = quad(counter, 0, 1, method="chebyshev", points=[0.3, 0.6])
    assert 1e-11 < abs(value - 1.5) <= error < 1e-9
    assert len(counter.calls) < len(counter.points) / 2
    for share in (1e-7, 1e-3):
        assert quad(off_by(share), 0, 1, epsabs=1e-7) == quad(off_by(0), 0, 1, epsabs=1e-7)


def test_an_error_that_scalars_share_is_fs_own_and_loses_nothing():
    def f(x):
        if np.any(x == 49 / 64):
            raise KeyError
        return x * x

    with pytest.raises(KeyError) as caught:
        integrate(f, 0, 1)
    assert caught.value.partial_result.nfev > 20


def test_a_buffer_that_scalar_calls_share():
    buffer = np.empty(1)
    assert_right(
        quad(lambda x: np.multiply(float(x), x, out=buffer), 0, 1, method="chebyshev"), 1 / 3
    )


def test_truncated_values_in_a_flat_do_not_spoil_the_tolerance():
    ramp = np.vectorize(lambda x: max(0, x - 2))
    values, errors = cumulative(ramp, 0, [10], turns="auto")
    assert abs(values[0] - 32) <= errors[0]


def test_a_study_drops_arrays_that_mislead():
    step = np.vectorize(lambda t: 0 if t < 0.5 else 0.5)
    study = compare(step, 0, 1, [64], methods=["stratified", "trapezoid"], repeats=4, rng=0)
    assert abs(study.reference - 0.25) <= study.reference_error < 1e-4
    assert study.rmse["stratified"][0] <= study.reference_error
