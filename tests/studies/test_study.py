"""The uncertainty, coverage and efficiency of a study."""

import dataclasses
import functools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from monoquad import Study, compare, integrate
from monoquad._studies import estimators, summary
from monoquad._studies.statistics import rmse_interval, slope, variance_of_log_rmse
from tests.support import square


@pytest.fixture(scope="module")
def study():
    methods = ["montecarlo", "stratified", "stochastic", "trapezoid", "spotcheck"]
    return compare(square, 0, 1, [128, 512, 2048], methods=methods, repeats=60, rng=0)


def test_the_figures_follow_from_the_estimates(study):
    for name, estimates in study.estimates.items():
        assert estimates.shape == (3, 60)
        errors = estimates - study.reference
        np.testing.assert_allclose(study.rmse[name], np.sqrt((errors**2).mean(axis=1)))
        np.testing.assert_allclose(study.bias_error[name], stats.sem(errors, axis=1), atol=1e-16)
        low, high = study.rmse_interval[name]
        assert np.all((low <= study.rmse[name]) & (study.rmse[name] <= high))
    assert abs(study.slope["stratified"] + 1.5) < 3 * study.slope_error["stratified"] < 0.2


def test_a_deterministic_method_has_intervals_of_no_width(study):
    assert study.rmse_interval["trapezoid"].tolist() == [study.rmse["trapezoid"].tolist()] * 2
    assert study.bias_error["trapezoid"].tolist() == [0, 0, 0]
    assert study.slope_error["trapezoid"] == 0
    assert study.coverage["trapezoid"].tolist() == [1, 1, 1]
    assert np.isnan(study.coverage["montecarlo"]).all()


def test_errors_at_rounding_level_are_marked_and_left_out(study):
    assert study.at_rounding["spotcheck"].all()
    assert not study.at_rounding["stratified"].any()
    assert math.isnan(study.slope["spotcheck"])
    assert np.isnan(study.efficiency()["spotcheck"]).all()
    assert "* is only rounding" in str(study)
    odd = compare(np.sin, -1, 1, [16, 64], methods=["antithetic"], repeats=5, rng=0)
    assert odd.at_rounding["antithetic"].all()


@pytest.mark.parametrize("repeats", [50, 200])
@pytest.mark.parametrize(
    ("law", "least"),
    [
        (stats.norm(), 0.93),
        (stats.uniform(), 0.93),
        (stats.bernoulli(0.3), 0.93),
        (stats.bernoulli(0.1), 0.93),
        (stats.poisson(0.5), 0.92),
        (stats.laplace(), 0.91),
        (stats.expon(), 0.86),
    ],
)
def test_the_interval_holds_about_95_times_in_100(law, least, repeats):
    errors = law.rvs((1500, repeats), random_state=0) - law.mean()
    low, high = np.array(list(map(rmse_interval, errors))).T
    assert least <= np.mean((low <= law.std()) & (law.std() <= high)) <= 0.985


def test_the_slopes_error_is_its_spread_over_studies():
    rng, counts, fits = np.random.default_rng(0), np.array([16.0, 64, 256, 1024]), []
    for _ in range(500):
        errors = rng.laplace(size=(4, 100)) / counts[:, None]
        variances = np.array(list(map(variance_of_log_rmse, errors)))
        fits.append(slope(counts, np.sqrt((errors**2).mean(axis=1)), variances, counts > 0))
    slopes, claimed = np.transpose(fits)
    assert 0.92 <= np.mean(np.abs(slopes + 1) <= 1.96 * claimed) <= 0.98


def test_an_estimator_may_claim_an_error():
    turns = iter([0.0, 1.0, -2.0, 3.0])
    methods = {
        "pair": lambda f, a, b, n, rng: (next(turns), 2.0),
        "result": lambda f, a, b, n, rng: integrate(f, a, b, 0, max_nfev=n),
        "plain": lambda f, a, b, n, rng: np.array([1.0]),
    }
    study = compare(lambda x: x, -1, 1, [9], methods=methods, repeats=4, reference=0)
    assert (study.coverage["pair"][0], study.certificate["pair"][0]) == (0.75, 2)
    assert study.coverage["result"][0] == 1
    assert np.isnan(study.coverage["plain"][0])


def test_each_kind_of_claim_is_named():
    methods = {name: name for name in ("montecarlo", "trapezoid", "stochastic", "bernstein")}
    methods["pair"] = lambda f, a, b, n, rng: (0.3, 0.1)
    methods["result"] = lambda f, a, b, n, rng: integrate(f, a, b, 0, "stochastic", max_nfev=n)
    study = compare(square, 0, 1, [512], methods=methods, repeats=2, risk=0.05, reference=1 / 3)
    titles = [line.strip() for line in str(study).splitlines()[1:-1:2]]
    assert titles == [
        "montecarlo",
        "trapezoid, claims a certain bound",
        "stochastic, claims a root mean square",
        "bernstein, claims an interval at a risk of 0.05",
        "pair, claims an error of no stated kind",
        "result, claims a root mean square",
    ]
    assert (study.guarantee["stochastic"], study.guarantee["pair"]) == ("expected", None)


@pytest.mark.parametrize("answer", [(1.0, -1.0), (1.0, 2.0, 3.0), ("a", 1.0), (1.0, None)])
def test_a_bad_claim_is_refused(answer):
    with pytest.raises((TypeError, ValueError), match="An estimator's"):
        compare(square, 0, 1, [4], methods=[lambda *_: answer], repeats=2)


def test_an_estimator_that_asks_is_given_the_users_measure():
    seen, law = [], stats.norm()

    def asks(f, a, b, n, rng, measure="its own"):
        seen.append(measure)
        return 0.5

    methods = {"free": asks, "bound": functools.partial(asks, measure="bound")}
    compare(square, 0, 1, [4], methods=methods, repeats=2, reference=0, measure=law)
    compare(square, 0, 1, [4], methods=[asks], repeats=2, reference=0)
    assert seen == [law, law, "bound", "bound", "its own", "its own"]


def test_shared_work_is_charged_to_each_estimate(monkeypatch):
    clock = SimpleNamespace(values=0)
    monkeypatch.setattr(estimators, "perf_counter", lambda: clock.values)

    def f(x):
        clock.values += x.size
        return x * x

    options = {"repeats": 5, "reference": 1 / 3, "vectorized": True, "rng": 0}
    study = compare(f, 0, 1, [101], methods=["montecarlo", "stochastic"], **options)
    assert study.seconds["stochastic"].tolist() == study.seconds["montecarlo"].tolist() == [101]


def test_efficiency_is_the_ratio_of_variance_times_cost(study):
    # On x², one draw has a variance of 4/45, and n strata give 1 / (9 n³).
    gains = study.efficiency("montecarlo")["stratified"]
    np.testing.assert_allclose(gains, 0.8 * study.budgets**2, rtol=0.6)
    speed = study.seconds["montecarlo"] / study.seconds["stratified"]
    np.testing.assert_allclose(study.efficiency(per="seconds")["stratified"], gains * speed)
    with pytest.raises(ValueError, match="baseline must be one of"):
        study.efficiency("rqmc")


def test_the_table_fits_in_100_columns_and_the_frame_has_every_column(study):
    methods = {"a very long label " * 9: lambda f, a, b, n, rng: (-rng.random(), 0.5)}
    huge = compare(square, 0, 1, [10, 10**9], methods=methods, repeats=3, reference=1 / 3, rng=0)
    assert max(map(len, f"{study}\n{huge}".splitlines())) <= 100
    frame = pd.DataFrame(study.to_dict(full=True))
    assert list(frame.columns[:8]) == list(study.to_dict())
    assert frame.shape == (15, 15)
    assert list(frame.rmse_high[:3]) == list(study.rmse_interval["montecarlo"][1])


def test_a_large_study_keeps_its_first_repeats(monkeypatch):
    run = functools.partial(compare, square, 0, 1, [4, 8], methods=["montecarlo"], rng=0)
    whole = run()
    monkeypatch.setattr(summary, "_MOST_ESTIMATES", 20)
    part = run()
    assert part.estimates["montecarlo"].tolist() == whole.estimates["montecarlo"][:, :10].tolist()
    assert part.rmse["montecarlo"].tolist() == whole.rmse["montecarlo"].tolist()


def test_a_study_without_the_later_fields_has_nan_in_them(study):
    names = [field.name for field in dataclasses.fields(Study) if not field.kw_only]
    stored = Study.__new__(Study)
    stored.__setstate__({"version": 2, **{name: getattr(study, name) for name in names}})
    for old in (stored, Study(*(getattr(study, name) for name in names))):
        assert old.estimates["stratified"].shape == (3, 0)
        assert np.isnan(old.rmse_interval["stratified"]).all()
        assert math.isnan(old.slope_error["stratified"])
        assert "stratified, slope" in str(old)
        assert (old.guarantee["stochastic"], old.notes) == (None, ())
    copy = pickle.loads(pickle.dumps(study))
    assert copy.estimates["stratified"].tolist() == study.estimates["stratified"].tolist()
