import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, Result, Results, Status, expect, quad, quad_many
from tests.support import METHODS

INF = math.inf
FITTED = {"method": "chebyshev"}


def power(x, p):
    return x**p


def scalar_power(x, p):
    return math.pow(x, p)


def assert_holds(results, exact, rows=...):
    exact = np.asarray(exact)
    assert results.integral[rows].shape == exact.shape
    assert results.success[rows].all()
    assert np.all(
        np.abs(results.integral[rows] - exact) <= results.error[rows] + 1e-15 * abs(exact)
    )
    assert np.all((results.lower[rows] <= exact) & (exact <= results.upper[rows]))


def test_limits_and_arguments_broadcast():
    b, p = np.array([[1], [2], [0]]), np.array([1, 2, 3, 4])
    results = quad_many(power, 0.5, b, args=(p,))
    assert_holds(results, (b ** (p + 1) - 0.5 ** (p + 1)) / (p + 1))
    values, errors = results
    assert values is results.integral
    assert errors is results.error
    assert results.nfev.shape == results.status.shape == (3, 4)


@pytest.mark.parametrize("f", [lambda x, c: x * x * c, lambda x, c: float(x * x * c)])
@pytest.mark.parametrize("method", METHODS)
def test_each_element_is_an_ordinary_run(f, method):
    scales, options = [1.0, 2.0, 0.5], {"epsabs": 1e-4, "method": method}
    results = quad_many(f, 0, 1, args=(scales,), **options)
    for row, scale in enumerate(scales):
        value, error, info = quad(f, 0, 1, args=(scale,), full_output=1, **options)
        assert (results.integral[row], results.error[row]) == (value, error)
        assert results.nfev[row] == info["neval"]


def test_the_runs_share_their_calls():
    calls, shapes = [], np.linspace(0.5, 4, 300)

    def survival(t, shape):
        calls.append(np.size(t))
        return np.exp(-(t**shape))

    assert_holds(
        quad_many(survival, 0, INF, args=(shapes,), **FITTED), special.gamma(1 + 1 / shapes)
    )
    assert len(calls) < 100 + shapes.size  # a scalar call confirms each element


@pytest.mark.parametrize(
    "f",
    [
        lambda x, p: x ** float(p),
        lambda x, p: x**p if np.all(p > 1.5) else x + 0 * p,
        np.vectorize(lambda x, p: 0 if x == 0 else x**p),
    ],
)
def test_code_that_is_not_elementwise_gets_the_scalar_answer(f):
    assert_holds(quad_many(f, 0, 1, args=([1, 2, 3],), **FITTED), [1 / 2, 1 / 3, 1 / 4])


def test_arguments_that_are_not_arrays_are_passed_as_they_are():
    results = quad_many(lambda x, g, p, d: g(x, p) * d["k"], 0, 1, args=(power, [1, 3], {"k": 2}))
    assert_holds(results, [1, 1 / 2])
    assert_holds(quad_many(power, 0, 1, args=1), 0.5)


def test_code_that_takes_only_arrays():
    def f(x, p):
        return np.power(x[:, None], p[:, None]).ravel()

    for options in ({}, {"vectorized": True}, {"vectorized": True, "max_batch": 7}):
        assert_holds(quad_many(f, 0, 1, args=([1, 3],), **FITTED, **options), [1 / 2, 1 / 4])


def test_turns_points_and_measures():
    means = np.array([-3, 0, 10])
    assert_holds(quad_many(stats.norm.pdf, -INF, INF, args=(means,), turns="auto"), np.ones(3))
    assert_holds(quad_many(abs, [-1, -2, 1], 2, points=[0]), [2.5, 4, 1.5])
    assert_holds(quad_many(power, 0, INF, args=([1, 2],), measure=stats.poisson(3)), [3, 12])


@pytest.mark.parametrize("f", [power, scalar_power])
def test_workers_give_the_serial_bits(f):
    serial = quad_many(f, 0, 1, args=([1, 2, 3],), epsabs=1e-5)
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, pool.map):
            parallel = quad_many(f, 0, 1, args=([1, 2, 3],), epsabs=1e-5, workers=workers)
            assert parallel.integral.tolist() == serial.integral.tolist()


def test_progress_counts_the_integrals(capsys):
    quad_many(power, 0, 1, args=([1, 2, 3],), progress=True, **FITTED)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize("vectorized", [None, False])
def test_failures_leave_the_other_elements_alone(vectorized):
    def f(x, kind):
        cases = [
            x,
            1 / np.float64(x),
            np.sin(9 * x),
            np.sqrt((x - 0.3) * (x - 0.6)) * 0 + x,
            1e6 * x,
        ]
        return np.choose(kind, cases)

    with pytest.warns(IntegrationWarning, match=r"4 of 6 .* index 1\. .*diverge") as caught:
        results = quad_many(
            f, 0, 1, ([0, 1, 2, 3, 4, 0],), 1e-4, 0, max_nfev=3000, vectorized=vectorized
        )
    assert len(caught) == 1
    assert caught[0].filename == __file__
    statuses = ["DIVERGENT", "NOT_MONOTONE", "NOT_FINITE", "BUDGET"]
    assert [Status(status).name for status in results.status[1:5]] == statuses
    assert np.isnan(results.integral[2:4]).all()
    assert results.error[1:4].tolist() == [INF] * 3
    assert abs(results.integral[4] - 5e5) <= results.error[4] < INF
    assert_holds(results, [0.5, 0.5], [0, 5])


def test_one_elements_overflow_is_not_anothers():
    def f(t, k):
        return np.where(k > 0, np.cosh(k * t) ** -0.01, 0.0)

    with pytest.warns(IntegrationWarning, match="1 of 2 .* overflows inside"):
        assert quad_many(f, 800, 900, args=([0, 1],)).success.tolist() == [True, False]


@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("vectorized", [None, False])
def test_an_exception_carries_the_results_so_far(kind, vectorized):
    def f(x, p):
        if np.any(p == 200):
            raise kind("stop")
        return x * p

    with pytest.raises(kind) as caught:
        quad_many(f, 0, 1, args=(np.arange(1.0, 301),), vectorized=vectorized, **FITTED)
    results = caught.value.partial_result
    assert_holds(results, np.arange(1, 101) / 2, slice(100))
    assert results.status[199] == results.status[-1] == Status.STOPPED
    assert results.error[-1] == INF


def test_a_function_that_returns_no_number_raises():
    with pytest.raises(IntegrandError, match="None"):
        quad_many(lambda x, p: None, 0, 1, args=([1, 2],))


@pytest.mark.parametrize(
    ("a", "args", "options", "words"),
    [
        ([0, 0], ([1, 2, 3],), {}, r"a has \(2,\), b has \(\), args\[0\] has \(3,\)"),
        ([0, math.nan], (1,), {}, "a is NaN at index 1"),
        ([0, -INF], (1,), {}, "whole line"),
        (0, ([[1], [2, 3]],), {}, "ragged"),
        (np.zeros((10**4, 1)), (np.ones(10**4),), {}, "at most 10,000,000"),
        ([], (1,), {"method": "greedy"}, "Unknown method"),
        (0, ([1, 2],), {"full_output": 1}, "for a single integral"),
    ],
)
def test_refusals_come_before_any_call(a, args, options, words):
    calls = []
    with pytest.raises((ValueError, TypeError), match=words):
        quad_many(lambda *x: calls.append(x), a, INF, args, **options)
    assert not calls


def test_empty_arrays_give_empty_results():
    results = quad_many(power, np.empty((0, 1)), 1, args=([1, 2],))
    assert results.integral.shape == results.success.shape == (0, 2)
    assert "0 of 0" in repr(results)


def test_results_print_briefly_and_pickle_as_plain_state():
    results = quad_many(power, 0, 1, args=(np.linspace(1, 2, 40),), **FITTED)
    assert len(repr(results).splitlines()) < 10
    state = results.__getstate__()
    assert state["version"] == 2
    assert {type(value) for value in state.values()} == {int, float, str, np.ndarray}
    copy = pickle.loads(pickle.dumps(results))
    assert isinstance(copy, Results)
    assert copy.integral.tolist() == results.integral.tolist()


@pytest.mark.parametrize(
    ("dist", "means"),
    [
        (stats.lognorm([0.2, 0.5]), np.exp([0.02, 0.125])),
        (stats.gamma([[1], [3]], scale=[1, 2]), [[1, 2], [3, 6]]),
        (stats.poisson([3, 10], loc=1), [4, 11]),
        (stats.norm([1.0]), [1]),
        (stats.Normal(mu=[1, 2], sigma=3), [1, 2]),
        (stats.Uniform(a=0, b=[1, 2]) * [2, 3] + 1, [2, 4]),
        (stats.exp(stats.Normal(mu=[0, 1], sigma=0.5)), np.exp([0.125, 1.125])),
        (stats.norm(np.empty(0)), np.empty(0)),
    ],
)
def test_expect_takes_arrays_of_parameters(dist, means):
    assert_holds(expect(dist, **FITTED), means)


def test_expect_broadcasts_bounds_and_arguments():
    assert_holds(expect(stats.expon(), lb=[0, 2, 30], conditional=True), [1, 3, 31])
    assert_holds(expect(stats.expon(scale=[1, 2]), power, args=([2, 1],)), [2, 2])
    assert isinstance(expect(stats.poisson_binom([0.1, 0.5])), Result)


def test_expect_names_the_element_that_is_invalid():
    with pytest.raises(ValueError, match="invalid at index 1"):
        expect(stats.lognorm([0.2, -1]))
    with pytest.raises(ValueError, match="does at index 0"):
        expect(stats.norm(), lb=[2, 0], ub=1)


@pytest.mark.parametrize("vectorized", [None, True, False])
@pytest.mark.parametrize("kind", [list, tuple, pd.Series])
def test_pythons_integers_do_not_wrap_round(kind, vectorized):
    given = {"vectorized": vectorized, **FITTED}
    results = quad_many(lambda x, n: x * 10**n, 0, 1, args=(kind([1, 20]),), **given)
    assert results.integral == pytest.approx([5, 5e19])
    # Here the one that wraps is neither the first, the least nor the greatest.
    counts = kind([1, 2, 3, 20, 21, 22, 23, 38])
    results = quad_many(lambda x, n: x * 10 ** (n % 21), 0, 1, args=(counts,), **given)
    assert results.integral == pytest.approx([10 ** (n % 21) / 2 for n in counts])


def test_an_element_gets_the_lists_own_entry():
    def f(x, n):
        return x * len(range(n)) if isinstance(n, int) else x * n

    assert quad_many(f, 0, 1, args=([2, 2.5],), vectorized=False).integral == pytest.approx(
        [1, 1.25]
    )
    results = quad_many(lambda x, on: x * (on + on), 0, 1, args=([True, False],), **FITTED)
    assert results.integral == pytest.approx([1, 0])
