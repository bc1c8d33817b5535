"""Studies of an f that is not monotone, and the advice of `compare`."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, compare

FEW = {"repeats": 8, "rng": 0}
PLAIN = ["montecarlo", "antithetic", "stratified", "rqmc"]


def hump(x):
    return np.sin(np.pi * x)


def test_our_methods_get_turns_and_have_gaps_where_the_budget_is_too_small():
    study = compare(hump, 0, 1, [16, 512, 1024], **FEW)
    assert abs(study.reference - 2 / math.pi) <= study.reference_error
    assert list(study.rmse) == [*PLAIN, "stochastic", "bernstein"]
    assert np.isnan(study.rmse["bernstein"]).tolist() == [True, False, False]
    assert study.coverage["bernstein"][1:].tolist() == [1, 1]
    assert study.slope["bernstein"] < -1.5
    assert 'turns="auto"' in str(study)
    assert "bernstein is left out at 16 values: The budget is too small" in str(study)
    assert len(study.plot(pytest.importorskip("matplotlib.figure").Figure().subplots()).lines) == 8


def test_estimators_that_assume_nothing_are_not_run_again():
    calls = []
    methods = {"ours": "stochastic", "own": lambda f, a, b, n, rng: calls.append(n) or 0.6}
    for order in (1, -1):
        named = dict(list(methods.items())[::order])
        assert list(compare(hump, 0, 1, [512], methods=named, **FEW).rmse) == list(named)
    assert len(calls) == 2 * FEW["repeats"]


@pytest.mark.parametrize(
    ("f", "a", "b", "options", "exact"),
    [
        (lambda x: np.sin(1e4 * x) ** 2, 0, 1, {}, 0.5 - math.sin(2e4) / 4e4),
        (np.cos, -np.inf, np.inf, {"measure": stats.norm()}, math.exp(-0.5)),
        (lambda x, y: hump(x) * hump(y), [0, 0], [1, 1], {}, 4 / math.pi**2),
        (lambda x, y: x * x + y * y < 1, [-1, 1], [1, -1], {}, -math.pi),
    ],
)
def test_where_ours_cannot_run_they_are_left_out_and_the_reference_holds(f, a, b, options, exact):
    study = compare(f, a, b, [64], **FEW, **options)
    assert len(study.rmse) == 4
    assert "stochastic is left out: " in str(study)
    assert abs(study.reference - exact) <= study.reference_error
    assert study.reference_error < min(map(min, study.rmse.values())) / 50


@pytest.mark.parametrize("variables", [1, 2])
def test_a_bump_that_only_the_estimators_land_on_is_in_the_reference(variables):
    def f(*x):
        return 1.0 * (abs(x[0] - 0.31371) < 1e-4)

    limits = (0, 1) if variables == 1 else ([0, 0], [1, 1])
    with pytest.warns(IntegrationWarning) if variables == 2 else nullcontext():
        study = compare(f, *limits, [7_000], methods="lhs", max_nfev=300_000, **FEW)
    assert abs(study.reference - 2e-4) <= study.reference_error < 5e-5
    assert ("only estimated" in study.notes[-1]) == (variables == 2)


def test_turns_that_are_given_are_obeyed():
    with pytest.raises(NotMonotoneError, match='pass turns="auto"'):
        compare(hump, 0, 1, [64], turns=0, **FEW)
    assert len(compare(hump, 0, 1, [512], turns="auto", **FEW).rmse) == 6


def test_a_method_that_was_named_is_not_left_out_and_the_advice_works():
    with pytest.raises(ValueError, match=r"no estimate from 16 .*Raise the budgets.*points="):
        compare(hump, 0, 1, [16], methods="stochastic", **FEW)
    for budget, points in ((512, None), (64, [0.5])):
        study = compare(hump, 0, 1, [budget], methods="stochastic", points=points, **FEW)
        assert study.rmse["stochastic"] < 0.02


def test_the_advice_for_an_infinite_interval_works():
    given = (lambda x: np.exp(-x), 0, np.inf, [256])
    with pytest.raises(ValueError, match=r"measure=, or name only .*'stochastic'"):
        compare(*given, **FEW)
    assert compare(*given, methods="stochastic", **FEW).reference == pytest.approx(1, abs=1e-4)
    assert compare(*given, measure=stats.expon(), **FEW).reference == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["eps", "atol", "epsabs", "rtol", "epsrel"])
def test_a_tolerance_is_refused_under_any_name(name):
    with pytest.raises(TypeError, match=f"fixed budgets, so {name}= does not apply"):
        compare(hump, 0, 1, [64], **{name: 0.1})


def test_in_several_variables_turns_is_to_be_left_out():
    with pytest.raises(TypeError, match="Leave it out"):
        compare(np.add, [0, 0], 1, [64], turns="auto")


def test_a_reference_from_only_equal_values_warns():
    def f(x, y):
        return 1.0 * (x * x + y * y > 50)

    options = {"measure": [stats.norm()] * 2, "max_nfev": 20_000, **FEW}
    with pytest.warns(IntegrationWarning, match="no bound.*reference="):
        assert compare(f, -np.inf, np.inf, [64], **options).reference_error == math.inf
    study = compare(f, -np.inf, np.inf, [64], reference=math.exp(-25), **options)
    assert not study.at_rounding["rqmc"].any()
