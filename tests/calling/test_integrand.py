import math
import statistics
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest

from monoquad import IntegrandError, cumulative, integrate, quad
from monoquad._calling.calls import Caller, Task
from tests.support import METHODS, Counter, assert_right, square

PAIR, DATA = np.array([0.25, 0.5]), np.linspace(0.1, 0.9, 5)


def in_place(x):
    x *= x
    return x


def reusing_its_output():
    buffer = np.empty(10**6)
    return lambda x: np.multiply(x, x, out=buffer[: x.size])


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (math.exp, math.e - 1),
        (lambda x: max(x - 0.5, 0), 1 / 8),
        (lambda x: x if x > 0.5 else 0, 3 / 8),
        (lambda x: np.sum(PAIR <= x), 1.25),  # noqa: SIM300
        (lambda x: np.mean(DATA <= x), 0.5),  # noqa: SIM300
        (lambda x: 1.0, 1),
        (lambda x: x * np.max(x), 1 / 3),
        (lambda x: np.cumsum(x), 1 / 2),
        (lambda x: x[:] ** 2, 1 / 3),
        (np.vectorize(math.sqrt), 2 / 3),
        (in_place, 1 / 3),
        (reusing_its_output(), 1 / 3),
        (lambda x: int(4 * x), 1.5),
        (lambda x: x > 0.25, 0.75),
        (np.float32, 1 / 2),
        (np.array, 1 / 2),
        (lambda x: np.array([x]), 1 / 2),
        (lambda x: Fraction(x) ** 2, 1 / 3),
        (Decimal, 1 / 2),
        (mpmath.mpf, 1 / 2),
        (pd.Series, 1 / 2),
        (lambda x: [Fraction(t) for t in x], 1 / 2),
    ],
)
@pytest.mark.parametrize("method", ["greedybox", "auto"])
def test_ordinary_code_comes_out_right(f, exact, method):
    result = integrate(f, 0, 1, 2e-4, method, rng=0)
    assert abs(result.integral - exact) <= result.error <= 2e-4


@pytest.mark.parametrize("options", [{}, {"max_batch": 100}, {"method": "multisplit"}])
def test_a_reused_output_buffer_does_not_change_stored_values(options):
    result = integrate(reusing_its_output(), 0, 1, 1e-5, **options)
    np.testing.assert_array_equal(result.values, result.points**2)


def test_float32_values_carry_their_own_rounding():
    result = integrate(lambda x: np.float32(1 / 3) + 0 * np.float32(x), 0, 1)
    assert result.lower <= 1 / 3 <= result.upper


@pytest.mark.parametrize("f", [np.exp, math.exp, lambda x: max(x, 0)])
@pytest.mark.parametrize(("a", "b"), [(-1, 1), (-np.inf, 1)])
def test_the_trial_repeats_at_most_eight_points(f, a, b):
    counter = Counter(f)
    result = integrate(counter, a, b, 1e-2)
    assert 0 <= len(counter.points) - result.nfev <= 8


@pytest.mark.parametrize(("vectorized", "kind"), [(False, float), (True, np.ndarray)])
def test_a_stated_mode_skips_the_trial(vectorized, kind):
    kinds = set()
    integrate(lambda x: kinds.add(type(x)) or x, 0, 1, 1e-2, vectorized=vectorized)
    assert kinds == {kind}


@pytest.mark.parametrize("max_batch", [1, 2, 50])
def test_max_batch_caps_every_call(max_batch):
    counter = Counter(square)
    result = integrate(counter, 0, 1, 1e-3, max_batch=max_batch)
    assert max(map(len, counter.calls)) == max_batch
    np.testing.assert_array_equal(result.points, integrate(square, 0, 1, 1e-3).points)


@pytest.mark.parametrize("method", METHODS)
def test_f_is_never_called_outside_the_limits(method):
    counter = Counter(lambda x: np.abs(x - 0.2) / np.sqrt(x - 0.1))
    integrate(counter, 0.1, 0.3, 1e-4, method, points=[0.2], rng=0)
    assert (min(counter.points), max(counter.points)) == (0.1, 0.3)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (math.nan, "NaN"),
        (math.inf, "inf"),
        (None, "None"),
        (1j, "complex"),
        (np.complex64(1), "complex"),
        (mpmath.mpc(1, 1), "complex"),
        ("1", "'1'"),
        ([1, 2], "shape"),
        (np.ma.masked, "NaN"),
    ],
)
def test_a_bad_value_is_named_with_its_point(bad, cause):
    with pytest.raises(IntegrandError, match=f"{cause}.* at x = 0.75") as caught:
        integrate(lambda x: bad if x == 0.75 else x * x, 0, 1)
    assert caught.value.x == 0.75


@pytest.mark.parametrize(
    "f", [lambda x: 1.0, lambda x: x[:, None], lambda x: x + 0j, lambda x: None]
)
def test_a_bad_array_is_refused(f):
    with pytest.raises(IntegrandError, match="x = 0"):
        integrate(f, 0, 1, vectorized=True)


@pytest.mark.parametrize(
    "f", [lambda x: np.sqrt(x - 0.5), lambda x: x * np.nan, lambda x: np.log(0.9 - x)]
)
def test_nan_over_a_stretch_is_not_an_open_end(f):
    with pytest.raises(IntegrandError, match="NaN"):
        integrate(f, 0, 1)


@pytest.mark.parametrize("error", [KeyError("mine"), ValueError("mine"), StopIteration("mine")])
@pytest.mark.parametrize("where", [(0.75, 0.75), (0, 1e-3), (0.999, 1), (0, 1)])
def test_fs_own_exception_passes_through(error, where):
    def f(x):
        if where[0] <= x <= where[1]:
            raise error
        return x * x

    with pytest.raises(type(error)) as caught:
        integrate(f, 0, 1)
    assert caught.value is error


def test_arithmetic_errors_away_from_the_ends_are_fs_own():
    with pytest.raises(ZeroDivisionError):
        integrate(lambda x: x / (x != 0.5), 0, 1, vectorized=False)
    with pytest.raises(ValueError, match=r"domain|expected a") as caught:
        integrate(lambda x: math.sqrt(x - 0.5), 0, 1)
    assert type(caught.value) is ValueError


def refusing(f, *places):
    def guarded(x):
        if np.isin(x, places).any():
            raise KeyError("not here")
        return f(x)

    return guarded


@pytest.mark.parametrize("places", [(0,), (1,), (0, 1), (0.5,)])
@pytest.mark.parametrize(
    ("f", "vectorized"),
    [(square, None), (square, True), (square, False), (lambda x: x[:] ** 2, None)],
)
def test_any_exception_at_a_limit_or_a_listed_point_opens_it(f, vectorized, places):
    assert_right(quad(refusing(f, *places), 0, 1, points=[0.5], vectorized=vectorized), 1 / 3)


def test_a_point_that_f_rounds_to_its_limit_counts_as_the_limit():
    answer = quad(lambda q: statistics.NormalDist().inv_cdf(1 - q), 0, 0.5)
    assert_right(answer, 1 / math.sqrt(2 * math.pi))


@pytest.mark.parametrize("options", [{}, {"vectorized": True, "max_batch": 1}])
def test_a_squeezed_result_is_taken_on_a_batch_of_one(options):
    result = integrate(lambda x: np.squeeze(np.asarray(x) > 0.3), 0, 1, **options)
    assert abs(result.integral - 0.7) <= result.error <= 1e-6


@pytest.mark.parametrize("mode", ["scalar", "array"])
@pytest.mark.parametrize(
    ("f", "booleans"),
    [
        (lambda x: x > 0.5, True),
        (lambda x: np.asarray(x > 0.5), True),
        (lambda x: 1 * (x > 0.5), False),
        (lambda x: np.float32(x > 0.5), False),
    ],
)
def test_booleans_are_told_from_zeros_and_ones(mode, f, booleans):
    outcome = Caller(f, ())(Task(np.array([0.0, 0.25, 1.0]), mode))
    assert (list(outcome.y), outcome.reader.booleans) == ([0, 0, 1], booleans)


@pytest.mark.parametrize("entry", [quad, integrate, cumulative])
@pytest.mark.parametrize("count", [2, 3, 4])
def test_an_array_among_the_arguments_leads_to_quad_many(entry, count):
    with pytest.raises(IntegrandError, match=r"quad_many.*quad_vec"):
        entry(lambda x, k: np.exp(-k * x), 0, 1, args=(np.arange(1.0, count + 1),))
