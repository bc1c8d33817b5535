import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from monoquad import approximate, compare, cumulative, expect, integrate
from tests.support import square


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("run", [integrate, approximate])
def test_each_box_and_the_interpolant_are_drawn(run):
    ax = plt.subplots()[1]
    assert run(square, 0, 1, 0, max_nfev=4).plot(ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [0.5, 0.25], [0.75, 0.5625], [1, 1]]
    boxes = [path.get_extents().extents.tolist() for path in ax.collections[0].get_paths()]
    assert boxes == [[0, 0, 0.5, 0.25], [0.5, 0.25, 0.75, 0.5625], [0.75, 0.5625, 1, 1]]


@pytest.mark.parametrize("run", [integrate, approximate])
def test_turning_points_are_marked_and_leave_the_axes_as_they_were(run):
    ax = run(lambda x: 100 + np.sin(x), 0, 6, 0.1, turns=2).plot()
    (marks,) = (drawn for drawn in ax.collections if drawn.get_label() == "turning points")
    places = [segment[0, 0] for segment in marks.get_segments()]
    np.testing.assert_allclose(places, [np.pi / 2, 3 * np.pi / 2], atol=0.01)
    assert ax.get_ylim()[0] > 98


def test_a_million_boxes_are_merged_and_a_jump_stays_sharp():
    ax = integrate(lambda x: x + (x > 0.3), 0, 1, 0, max_nfev=10**6).plot()
    x, y = ax.lines[0].get_data()
    assert len(ax.collections[0].get_paths()) <= 4000
    assert (x[0], x[-1]) == (0, 1)
    assert np.diff(x)[np.diff(y).argmax()] < 1e-9


def test_the_walk_to_an_open_end_does_not_hide_the_picture():
    ax = integrate(lambda x: 1 / (np.sqrt(x) * (1 + x * x)), 0, np.inf, 1e-3).plot()
    assert ax.get_xlim()[1] < 1e4
    assert ax.get_ylim()[1] < 1e4


def test_a_study_has_log_axes_and_dashed_certificates():
    study = compare(square, 0, 1, [16, 64], methods=["montecarlo", "stochastic"], repeats=5, rng=0)
    ax = study.plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), study.rmse["montecarlo"])
    np.testing.assert_array_equal(ax.lines[2].get_ydata(), study.certificate["stochastic"])
    assert ax.get_legend().get_texts()[-1].get_text() == "claims a root mean square"


def test_what_is_missing_is_named(monkeypatch):
    with pytest.raises(ValueError, match="keep_points"):
        integrate(square, 0, 1, 0.1, keep_points=False).plot()
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        integrate(square, 0, 1, 0.1).plot()


def test_cumulative_draws_its_finite_limits_in_order():
    ax = cumulative(lambda t: np.exp(-t), 0, [2, np.inf, 1], 1e-4).plot()
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose([x, y], [[1, 2], -np.expm1([-1, -2])], atol=1e-4)


def test_a_study_has_bands_and_markers_and_may_be_drawn_against_time():
    study = compare(square, 0, 1, [16, 64], methods=["montecarlo", "stratified"], repeats=9, rng=0)
    ax = study.plot(x="seconds")
    assert sorted(ax.lines[1].get_xdata()) == sorted(study.seconds["stratified"])
    assert ax.lines[0].get_marker() != ax.lines[1].get_marker()
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == set(study.rmse_interval["montecarlo"].ravel())


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize(
    ("f", "a", "b", "lows", "highs", "scales"),
    [
        (lambda x: x**-1.5, 1, np.inf, (1, 1), (1e5, 1e7), ("log", "log")),
        (lambda x: x**-0.5, 0, 1, (1e-7, 1e-4), (1, 1), ("log", "log")),
        (lambda x: np.exp(-x * x), -np.inf, np.inf, (-4, -2), (2, 4), ("linear", "linear")),
        (lambda x: np.exp(-x), 0, 1e6, (0, 0), (6, 12), ("linear", "linear")),
    ],
)
def test_the_frame_holds_nearly_all_of_the_integral(f, a, b, lows, highs, scales, method):
    ax = integrate(f, a, b, 1e-6, method, turns="auto", rng=0).plot()
    x = ax.lines[0].get_xdata()
    assert lows[0] <= x[0] <= lows[1]
    assert highs[0] <= x[-1] <= highs[1]
    assert (ax.get_xscale(), ax.get_yscale()) == scales
    assert any("not shown" in text.get_text() for text in ax.texts)
    (first,) = (line for line in ax.lines if line.get_label() == "panels")
    np.testing.assert_allclose(first.get_ydata(), f(first.get_xdata()), atol=1e-4, rtol=1e-4)


def test_a_measure_is_framed_by_its_mass_even_after_pickling():
    result = expect(stats.norm(100, 2))
    for each in (result, pickle.loads(pickle.dumps(result))):
        lo, hi = each.plot().lines[0].get_xdata()[[0, -1]]
        assert 90 < lo < 95 < 105 < hi < 110
