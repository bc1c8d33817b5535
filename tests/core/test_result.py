import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

import monoquad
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
        (Status.RESOLUTION, lambda x: 1e12 + x, 1, {"eps": 1e-6}, "rounding"),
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


SHARED = ("error", "success", "status", "message", "guarantee", "risk", "method", "nfev")


@pytest.mark.parametrize(
    "run",
    [
        lambda **o: monoquad.integrate(np.exp, 0, 1, **o),
        lambda **o: monoquad.quad_many(np.exp, 0, [1, 2], **o),
        lambda **o: monoquad.cumulative(np.exp, 0, [1, 2], **o),
        lambda **o: monoquad.inverse_cumulative(np.exp, 0, [1, 2], **o),
        lambda **o: monoquad.approximate(np.exp, 0, 1, **o),
    ],
)
def test_every_kind_of_result_says_how_its_run_went(run):
    met = pickle.loads(pickle.dumps(run(method="greedybox", atol=0.1)))
    assert (met.guarantee, met.risk, met.method) == ("deterministic", 0.0, "greedybox")
    assert np.all(met.success & (met.status == monoquad.Status.CONVERGED) & (met.nfev > 0))
    with pytest.warns(IntegrationWarning) as caught:
        missed = run(method="greedybox", atol=1e-9, max_nfev=300)
    assert missed.message == str(caught[0].message)
    assert np.all(missed.status == monoquad.Status.BUDGET)
    assert np.max(missed.error) > 1e-9
    assert all(f" {name}: " in repr(missed) for name in SHARED if name != "risk")


@pytest.mark.parametrize("method", ["multisplit", "stochastic", "auto", "chebyshev"])
def test_many_results_have_the_guarantee_of_one(method):
    options = {"method": method, "atol": 1e-5, "risk": 1e-6, "rng": 0}
    many, one = monoquad.quad_many(np.exp, 0, [1], **options), integrate(np.exp, 0, 1, **options)
    np.testing.assert_equal((many.guarantee, many.risk), (one.guarantee, one.risk))


def test_what_an_old_pickle_did_not_store_is_none():
    state = monoquad.quad_many(np.exp, 0, [1], atol=0.1).__getstate__()
    del state["guarantee"], state["risk"]
    (old := object.__new__(monoquad.Results)).__setstate__(state)
    assert (old.guarantee, old.risk) == (None, None)
    assert "guarantee: None" in repr(old)


def test_an_approximation_succeeds_where_only_the_integral_diverges():
    found = monoquad.approximate(lambda x: 1 / x, 1, np.inf, 0.1, p=2)
    assert (found.status.name, found.result.status.name) == ("CONVERGED", "DIVERGENT")
    assert found.error == found.certificate + found.uncertified <= 0.1
