import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

from monoquad import Status, integrate
from tests.support import METHODS, PROVED, Counter, square


def test_it_acts_as_quads_tuple_and_as_a_float():
    result = integrate(square, 0, 1, 1e-3)
    value, error = result
    assert (value, error) == (result[0], result[1]) == (float(result), result.error)
    assert all(type(x) is float for x in (value, error, result.lower, result.upper))
    assert type(result.nfev) is int


def test_it_is_frozen_and_stays_so_through_pickle():
    result = pickle.loads(pickle.dumps(integrate(square, 0, 1, 1e-3)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.integral = 0
    for array in (result.points, result.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    np.testing.assert_array_equal(result.values, result.points**2)


def test_its_repr_is_aligned():
    lines = repr(integrate(square, 0, 1, 1e-3)).splitlines()[1:]
    assert len({line.index(":") for line in lines}) == 1


@pytest.mark.parametrize(
    ("method", "guarantee", "risk"),
    [
        ("greedybox", "deterministic", 0),
        ("stochastic", "expected", math.nan),
        ("auto", "confidence", 1e-9),
    ],
)
def test_it_names_its_guarantee(method, guarantee, risk):
    result = integrate(square, 0, 1, 1e-5, method, rng=0)
    np.testing.assert_equal(
        (result.guarantee, result.risk, result.method), (guarantee, risk, method)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("f", "b"), [(square, 1), (lambda x: np.exp(-x) / np.sqrt(x), np.inf)])
def test_nfev_and_points_match_a_counter(method, f, b):
    counter = Counter(f)
    result = integrate(counter, 0, b, 1e-4, method, vectorized=True, rng=0)
    assert result.nfev == len(counter.points)
    np.testing.assert_array_equal(result.points, sorted(counter.points))


def stop(result):
    raise StopIteration


@pytest.mark.parametrize(
    ("status", "f", "b", "options", "advice"),
    [
        (Status.BUDGET, square, 1, {"eps": 1e-10, "max_nfev": 1000}, r"about 4\.\de\+09.*max_nfev"),
        (Status.RESOLUTION, lambda x: 1e12 + x, 1, {}, "rounding"),
        (Status.TAIL, lambda x: 1 / (2 + x) / np.log(2 + x) ** 2, np.inf, {}, "near x = inf"),
        (Status.DIVERGENT, lambda x: 1 / x, 1, {}, "diverge at x = 0"),
    ],
)
def test_each_failure_warns_at_the_callers_line(status, f, b, options, advice):
    with pytest.warns(IntegrationWarning, match=advice) as caught:
        result = integrate(f, 0, b, **options)
    assert (result.status, result.success) == (status, False)
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, result.message)]


def test_success_and_a_stop_do_not_warn():
    assert integrate(square, 0, 1, 1e-3).status == 0
    assert integrate(square, 0, 1, callback=stop).status is Status.STOPPED


@pytest.mark.parametrize("method", PROVED)
@pytest.mark.parametrize("budget", [2, 3, 17, 5000])
def test_a_spent_budget_still_brackets(method, budget):
    with pytest.warns(IntegrationWarning, match="budget"):
        result = integrate(square, 0, 1, 1e-12, method, max_nfev=budget, rng=0)
    assert result.lower < 1 / 3 < result.upper
    assert 0.9 * budget - 1 <= result.nfev <= budget


@pytest.mark.parametrize("method", PROVED)
def test_a_fixed_budget_is_a_success(method):
    result = integrate(square, 0, 1, 0, method, max_nfev=101, rng=0)
    assert (result.success, result.nfev) == (True, 101)
