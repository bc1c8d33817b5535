"""How `quad_many` calls f for a family, and what survives a failure, a budget or workers."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import Status, quad_many
from monoquad._calling.calls import Caller

FITTED = {"method": "chebyshev"}
P = np.linspace(1, 3, 200)


def power(x, p):
    return x**p


def failing_power(x, p):
    if np.any(p == 2.5):
        raise LookupError("no such power")
    return x**p


def assert_holds(results, exact):
    assert results.success.all()
    assert (np.abs(results.integral - exact) <= results.error + 4e-16 * np.abs(exact)).all()


def shapes_of_calls(f, p=P, **options):
    calls = []

    def watched(x, p):
        calls.append((np.shape(x), np.shape(p)))
        return f(x, p)

    results = quad_many(watched, 0, 1, (p,), **FITTED, **options)
    assert_holds(results, 1 / (np.asarray(p) + 1))
    return results, calls


def test_scalar_code_is_asked_once_for_each_value():
    results, calls = shapes_of_calls(math.pow)
    assert 0 <= calls.count(((), ())) - results.nfev.sum() < 20  # the rest are the trials


def test_code_that_branches_on_its_argument_still_gets_arrays_of_x():
    results, calls = shapes_of_calls(lambda x, p: x**p if p > 1 else x)
    assert len(calls) < results.nfev.sum() / 20


def test_code_that_takes_only_arrays_of_equal_length():
    def f(x, p):
        y, inside = np.zeros_like(x), x > 0
        y[inside] = x[inside] ** p[inside]
        return y

    for vectorized in (None, True):
        assert len(shapes_of_calls(f, vectorized=vectorized)[1]) < 100 + P.size * (not vectorized)
        proved = quad_many(f, 0, 1, ([1.0, 3.0],), vectorized=vectorized)
        assert_holds(proved, [1 / 2, 1 / 4])


@pytest.mark.parametrize("max_batch", [1, 2, 50])
def test_no_call_has_more_points_than_max_batch(max_batch):
    calls = shapes_of_calls(power, P[:5], max_batch=max_batch)[1]
    assert max(math.prod(shape) for shape, _ in calls) == max_batch


@pytest.mark.parametrize(
    "f",
    [
        lambda x, p: x**p if np.all(p < 2.9) else x ** np.minimum(p, 2.9 if np.ndim(p) else 3),
        lambda x, p: x**p * (np.max(x) < 2 or 0) * (1 + 1e-7 * (np.size(x) > 3)),
        np.vectorize(lambda x, p: 0 if x == 0 else x**p),
    ],
)
def test_arrays_that_differ_from_scalar_calls_are_dropped(f):
    shapes_of_calls(f)


def test_a_small_difference_from_scalar_calls_is_added_to_the_error():
    results, calls = shapes_of_calls(
        lambda x, p: x**p * (1 + 1e-11 * np.ndim(x)), np.arange(1.0, 9)
    )
    assert (results.error > 1e-11 * results.integral).all()
    assert len(calls) < 40


@pytest.mark.parametrize("vectorized", [None, True, False])
def test_pythons_integers_do_not_wrap_round_in_a_large_family(vectorized):
    counts = [20 if row == 77 else row % 3 for row in range(150)] + [21]
    results = quad_many(
        lambda x, n: x * 10 ** (n % 21), 0, 1, (counts,), vectorized=vectorized, **FITTED
    )
    assert_holds(results, [10 ** (n % 21) / 2 for n in counts])


def test_arguments_keep_their_units():
    units = pytest.importorskip("pint").UnitRegistry()
    lengths = np.arange(1.0, 9) * units.km
    results = quad_many(lambda x, d: x * (d / units.m).to(""), 0, 1, (lengths,), **FITTED)
    assert_holds(results, 500 * np.arange(1.0, 9))


def test_an_exception_at_a_limit_is_harmless():
    def f(x, p):
        assert np.all(x > 0)
        return x ** (p - 1.5)

    assert_holds(quad_many(f, 0, 1, (P[:8],), **FITTED), 1 / (P[:8] - 0.5))


def test_failures_leave_the_rest_of_a_family_alone():
    def f(x, k):
        return np.exp(-x) * np.where(k == 7, 1 + 0 * np.sqrt((x - 0.3) * (x - 0.6)), x**k)

    k = np.array([0, -0.5, -1, 7, 0, 1, -0.25])
    with pytest.warns(IntegrationWarning, match=r"3 of 7 .* index 2\. .*diverge") as caught:
        results = quad_many(f, 0, math.inf, (k,), **FITTED)
    assert len(caught) == 1
    assert results.status[[2, 3, 5]].tolist() == [
        Status.DIVERGENT,
        Status.NOT_FINITE,
        Status.NOT_MONOTONE,
    ]
    assert results.integral[results.success] == pytest.approx(special.gamma(1 + k[[0, 1, 4, 6]]))


def test_the_family_and_quad_share_one_budget():
    counts = np.zeros(4, dtype=int)

    def f(x, row):
        np.add.at(counts, np.broadcast_to(row, np.shape(x)), 1)
        return np.floor(10_000 * x**2)

    with pytest.warns(IntegrationWarning, match="budget"):
        results = quad_many(f, 0, 1, (np.arange(4),), max_nfev=16_000, vectorized=True, **FITTED)
    assert results.nfev.tolist() == counts.tolist()
    assert 14_000 < counts.min() <= counts.max() <= 16_000


@pytest.mark.parametrize(
    ("count", "options"), [(20, {"epsrel": 1e-5}), (200, FITTED), (2000, FITTED)]
)
def test_workers_give_the_serial_bits(count, options):
    p = np.linspace(1, 3, count)
    serial = quad_many(power, 0, 1, (p,), rng=np.random.default_rng(1), **options)
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, pool.map):
            spread = quad_many(
                power, 0, 1, (p,), rng=np.random.default_rng(1), workers=workers, **options
            )
            assert spread.integral.tolist() == serial.integral.tolist()
            assert spread.nfev.tolist() == serial.nfev.tolist()


def test_a_worker_takes_whole_integrals():
    rounds = []

    def mapper(job, orders):
        rounds.append(len(orders))
        return map(job, orders)

    assert_holds(quad_many(power, 0, 1, (P[:64],), 1e-4, workers=mapper), 1 / (P[:64] + 1))
    assert len(rounds) == 1


def test_a_generator_gives_each_element_its_own_draws():
    options = {"method": "stochastic", "epsabs": 1e-3}
    assert np.ptp(quad_many(np.exp, 0, [1] * 3, **options).integral) == 0
    drawn = quad_many(np.exp, 0, [1] * 3, rng=np.random.default_rng(0), **options)
    assert np.unique(drawn.integral).size == 3


def test_an_exception_in_a_worker_carries_the_results_so_far():
    p = np.linspace(1, 3, 9)
    with pytest.raises(LookupError, match="no such power") as caught:
        quad_many(failing_power, 0, 1, (p,), 1e-4, workers=2)
    results = caught.value.partial_result
    assert results.status[6] == Status.STOPPED
    assert results.integral[:4] == pytest.approx(1 / (p[:4] + 1), abs=1e-4)


def test_scalar_code_is_called_in_long_runs(monkeypatch):
    tasks, evaluate = [], Caller.evaluate
    monkeypatch.setattr(Caller, "evaluate", lambda *given: tasks.append(1) or evaluate(*given))
    results = quad_many(math.pow, 0, 1, (P,), vectorized=False, **FITTED)
    assert len(tasks) < results.nfev.sum() / 20
