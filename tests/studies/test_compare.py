import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, compare
from tests.support import Counter, square

BUDGETS = [64, 256, 1024, 4096]


@pytest.fixture(scope="module")
def study():
    return compare(square, 0, 1, BUDGETS, rng=0)


def test_the_known_slopes(study):
    expected = {"montecarlo": -0.5, "antithetic": -0.5, "stratified": -1.5, "stochastic": -1.5}
    assert {name: study.slope[name] for name in expected} == pytest.approx(expected, abs=0.07)
    assert study.slope["bernstein"] < -1.9


def test_the_known_variances(study):
    n = np.array(BUDGETS)
    # A variance from 200 repeats has a relative deviation of 0.1.
    np.testing.assert_allclose(study.variance["montecarlo"], 4 / (45 * n), rtol=0.3)
    np.testing.assert_allclose(study.variance["antithetic"], 1 / (90 * n), rtol=0.3)
    np.testing.assert_allclose(study.variance["stratified"], 1 / (9 * n**3), rtol=0.3)


def test_budgets_are_equal_and_certificates_hold(study):
    for nfev in study.nfev.values():
        assert ((nfev <= BUDGETS) & (nfev >= np.subtract(BUDGETS, 1))).all()
    for name in ("stochastic", "bernstein"):
        assert (study.rmse[name] <= study.certificate[name]).all()
    assert np.isnan(study.certificate["rqmc"]).all()


def test_the_reference_is_far_tighter_than_any_error(study):
    assert abs(study.reference - 1 / 3) <= study.reference_error
    assert study.reference_error < min(rmse.min() for rmse in study.rmse.values()) / 50


def test_it_prints_and_becomes_a_frame(study):
    frame = pd.DataFrame(study.to_dict())
    assert frame.shape == (24, 8)
    assert list(frame[frame.method == "rqmc"].rmse) == list(study.rmse["rqmc"])
    assert len({len(line) for line in str(study).splitlines()[:-1]}) == 1


def test_a_loose_reference_is_reported():
    with pytest.warns(IntegrationWarning, match="reference"):
        compare(square, 0, 1, [4096], methods=["stratified"], repeats=5, max_nfev=100, rng=0)


def test_boxes_are_built_once_for_all_repeats():
    counter = Counter(square)
    compare(
        counter, 0, 1, [101], methods=["stochastic"], repeats=10, reference=1 / 3, vectorized=True
    )
    assert len(counter.points) == 51 + 10 * 50


def test_deterministic_methods_and_a_users_estimator():
    def midpoint(f, a, b, n, rng):
        return f(a + (b - a) * (np.arange(n // 2) + 0.5) / (n // 2)).mean() * (b - a)

    study = compare(square, 0, 1, [17, 65], methods=["trapezoid", midpoint], repeats=3)
    np.testing.assert_allclose(
        study.bias["trapezoid"], 1 / (6 * np.array([16, 64]) ** 2), rtol=0.01
    )
    np.testing.assert_allclose(
        study.bias["midpoint"], -1 / (12 * np.array([8, 32]) ** 2), rtol=0.01
    )
    assert list(study.nfev["midpoint"]) == [8, 32]
    assert not study.variance["trapezoid"].any()


def test_a_seed_repeats_a_study_and_streams_differ():
    methods = {"one": "montecarlo", "other": "montecarlo"}
    first, again = (compare(square, 1, 0, [8], methods=methods, repeats=5, rng=1) for _ in range(2))
    assert first.rmse["one"] == again.rmse["one"] != first.rmse["other"]


@pytest.mark.parametrize(
    ("measure", "a", "b", "exact"),
    [(stats.expon(), 0, np.inf, 1), (stats.binom(3, 0.5), 1, 3, 1.5), (None, 2, 0, -2)],
)
def test_every_estimator_is_centred_under_a_measure(measure, a, b, exact):
    study = compare(lambda x: x, a, b, [256], measure=measure, repeats=30, reference=exact, rng=0)
    for name, bias in study.bias.items():
        assert abs(bias) <= 4 * np.sqrt(study.variance[name] / 30) + 1e-12


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["simpson"]}, "'montecarlo'.*'greedybox'"),
        ({"budgets": []}, "at least one"),
        ({"budgets": [1]}, "budget"),
        ({"repeats": 1}, "repeats"),
        ({"repeats": 1e9}, "repeats may be at most 1,000,000"),
        ({"budgets": [10**12]}, "budget may be at most"),
        ({"budgets": range(2, 10**12)}, "at most 10,000 budgets"),
        ({"budgets": itertools.count(2)}, "at most 10,000 budgets"),
        ({"budgets": [10**6], "repeats": 10**6}, r"needs 6e\+12 values"),
        ({"workers": 10**6}, "at most 1,024"),
        ({"b": np.inf}, "infinite interval"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(**{"f": square, "a": 0, "b": 1, "budgets": [8], **options})


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.Philox])
def test_streams_are_numpys_own_children_even_after_a_method_that_needs_none(kind):
    drawn = []

    def drawing(f, a, b, n, rng):
        drawn.append(rng.random())
        return 0.0

    parent, twin = (np.random.Generator(kind(5)) for _ in range(2))
    compare(square, 0, 1, [8], methods=["trapezoid", drawing], repeats=3, reference=0, rng=parent)
    assert drawn == [child.random() for child in twin.spawn(6)[3:]]
    assert parent.spawn(1)[0].random() == twin.spawn(1)[0].random()


def test_repeats_cost_a_deterministic_method_nothing():
    counter = Counter(square)
    budgets, options = range(2, 50), {"reference": 1 / 3, "vectorized": True}
    compare(counter, 0, 1, budgets, methods=["trapezoid"], repeats=1e6, **options)
    assert len(counter.points) == sum(budgets)


@pytest.mark.parametrize("variables", [1, 2])
def test_a_bump_that_only_the_estimators_land_on_gives_no_reference_of_zero(variables):
    def f(*x):
        return 1.0 * (abs(x[0] - 0.31371) < 1e-4)

    limits = (0, 1) if variables == 1 else ([0, 0], [1, 1])
    with pytest.raises(NotMonotoneError):
        compare(f, *limits, [10_000], methods="lhs", repeats=2, rng=0, probes=0)


def test_beyond_twelve_variables_only_cells_are_refused():
    given = (lambda *x: sum(x), [0] * 16, [1] * 16, [256])
    study = compare(*given, repeats=20, reference=8, rng=0)
    assert list(study.rmse) == ["montecarlo", "antithetic", "lhs", "rqmc"]
    assert study.rmse["montecarlo"][0] == pytest.approx(math.sqrt(16 / 12 / 256), rel=0.5)
    for options in ({}, {"methods": "auto", "reference": 8}):
        with pytest.raises(ValueError, match=r"at most 12.*reference="):
            compare(*given, **options)
