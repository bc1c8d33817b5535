import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from examples.paper.specimens import lp_distance
from monoquad import NotMonotoneError, approximate, from_samples
from tests.support import polylines, square

LP_METHODS = ["greedybox", "trapezoid", "greedywidthbox"]


def exact_lp_power(f, approximation, p):
    """The integral of |f - interpolant| ** p, in exact arithmetic."""
    xs, ys = list(map(Fraction, approximation.points)), list(map(Fraction, approximation.values))
    total = 0
    for x0, x1, y0, y1 in zip(xs, xs[1:], ys, ys[1:], strict=False):
        edges = [x0, *(k for k in f.exact_knots if x0 < k < x1), x1]
        for lo, hi in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            u = f.exact(lo) - y0 - (y1 - y0) * (lo - x0) / (x1 - x0)
            v = f.exact(lo if f.stepped else hi) - y0 - (y1 - y0) * (hi - x0) / (x1 - x0)
            mean = (
                abs(u) ** p if u == v else (v * abs(v) ** p - u * abs(u) ** p) / (v - u) / (p + 1)
            )
            total += (hi - lo) * mean
    return total


@settings(max_examples=200)
@given(polylines(50), st.sampled_from(LP_METHODS), st.sampled_from([1, 2, 3]), st.integers(2, 40))
def test_the_true_error_is_within_the_certificate(f, method, p, budget):
    result = approximate(f, f.a, f.b, 0, method, p=p, max_nfev=budget, vectorized=False)
    assert exact_lp_power(f, result, p) <= Fraction(result.certificate) ** p


@given(polylines(50), st.integers(2, 40), st.floats(0, 1))
def test_the_band_the_running_integral_and_the_inverse_hold(f, budget, share):
    result = approximate(f, f.a, f.b, 0, max_nfev=budget, vectorized=False)
    x = min(f.a + share * (f.b - f.a), f.b)
    assert result.lower(x) <= min(f(x), result(x)) <= max(f(x), result(x)) <= result.upper(x)
    low, high = result.cumulative(x)
    assert low <= f.integral(x) <= high
    low, high = result.inverse(f(x))
    assert low <= x
    assert f(high) == f(x) or x <= high


@given(
    st.lists(st.floats(0, 1), min_size=2, max_size=50),
    st.sampled_from([1, 2, 3]),
    st.integers(2, 20),
)
def test_the_certificate_holds_under_atoms(sample, p, budget):
    def f(x):
        return np.sqrt(x) + (x > 0.4)

    x = np.array(sample)
    result = approximate(f, 0, 1, 0, p=p, measure=x, max_nfev=budget)
    assert np.mean(np.abs(f(x) - result(x)) ** p) ** (1 / p) <= result.certificate
    for end in (0, 0.3, x[0], 1):
        low, high = result.cumulative(end)
        assert low <= math.fsum(f(x[x <= end])) / x.size <= high


@pytest.mark.parametrize("p", [1, 2, 7.5, 200])
def test_the_certificate_is_the_stated_formula(p):
    for measure, divisor in [(None, 1 + p), (stats.uniform(), 1)]:
        result = approximate(lambda x: x, 0, 1, 0, p=p, measure=measure, max_nfev=1025)
        assert result.certificate == pytest.approx(divisor ** (-1 / p) / 1024, rel=1e-8)


@pytest.mark.parametrize(
    ("power", "p", "slopes"),
    [
        (2, 1, [-1.85, -2, -2]),
        (2, 2, [-1.56, -2, -2]),
        (0.1, 1, [-1.87, -1.1, -1.87]),
        (0.1, 2, [-1.56, -0.6, -1.56]),
    ],
)
def test_rates_of_the_true_error(power, p, slopes):
    def f(x):
        return x**power

    counts = 2 ** np.arange(5, 13) + 1
    for method, slope in zip(LP_METHODS, slopes, strict=True):
        runs = [approximate(f, 0, 1, 0, method, p=p, max_nfev=n) for n in counts]
        errors = [lp_distance(f, run.points, run.values, p) for run in runs]
        assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(slope, abs=0.07)


def test_rates_on_a_step():
    def error(method, count):
        run = approximate(lambda x: x >= 0.3, 0, 1, 0, method, max_nfev=count)
        return lp_distance(lambda x: x >= 0.3, run.points, run.values, jumps=[0.3])

    # The jump's place in its box repeats every four halvings.
    assert error("greedybox", 30) / error("greedybox", 10) == pytest.approx(2**-20, rel=1e-4)
    assert error("greedywidthbox", 60) / error("greedywidthbox", 20) == pytest.approx(
        2**-20, rel=1e-4
    )
    assert error("trapezoid", 4097) / error("trapezoid", 17) == pytest.approx(2**-8, rel=1e-4)


def test_it_stands_in_for_f():
    result = pickle.loads(pickle.dumps(approximate(square, 0, 1, 1e-3, p=2)))
    assert (result.success, result.p, result.nfev) == (True, 2, result.points.size)
    assert result.result.lower < 1 / 3 < result.result.upper
    assert type(result(0.3)) is type(result.cumulative(0.3)[0]) is float
    assert result(np.zeros((2, 3))).shape == result.inverse(np.ones((2, 3)))[1].shape == (2, 3)
    for method in (result, result.lower, result.upper):
        np.testing.assert_array_equal(method(result.points), result.values)
    with pytest.raises(ValueError, match="outside"):
        result(1.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_quantiles_are_bracketed_tightly(sign):
    cdf = approximate(lambda x: special.ndtr(sign * x), -6, 6, 1e-4)
    levels = np.linspace(0.01, 0.99, 50)
    low, high = cdf.inverse(levels)
    assert ((low <= sign * special.ndtri(levels)) & (sign * special.ndtri(levels) <= high)).all()
    assert (high - low).max() < 1e-3
    assert cdf.inverse(0.5 + sign) == (6, math.inf)
    assert cdf.inverse(0.5 - sign) == (-math.inf, -6)


def test_open_ends():
    tail = approximate(lambda x: np.exp(-x), 0, np.inf, p=2)
    assert (tail(1e9), tail.upper(1e9), tail.uncertified) == (0, 0, 0)
    assert tail.cumulative(np.inf)[0] < 1 < tail.cumulative(np.inf)[1] < 1.1
    singular = approximate(lambda x: x**-0.5, 0, 1)
    assert 0.99 < singular.cumulative(0.25)[0] < 1
    assert singular.cumulative(0.25)[1] == math.inf
    with pytest.warns(IntegrationWarning):
        assert not approximate(lambda x: x**-0.5, 0, 1, p=2).success


def test_a_function_that_turns_has_a_band_but_no_inverse():
    result = approximate(np.abs, -1, 1, points=[0])
    assert result.lower(-0.3) <= 0.3 <= result.upper(-0.3)
    with pytest.raises(ValueError, match="no inverse"):
        result.inverse(0.5)


@pytest.mark.parametrize(
    "options", [{"p": 0.5}, {"p": np.inf}, {"method": "auto"}, {"keep_points": False}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        approximate(square, 0, 1, **options)


@pytest.mark.parametrize("kind", [list, np.array, lambda v: pd.Series(v, index=list("edcba"))])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_may_be_unsorted_and_repeat_itself(kind, sign):
    table = from_samples(kind([3, 0, 1, 3, 0]), kind([sign * y for y in (9, 0, 1, 9, 0)]), p=2)
    assert (list(table.points), table(2), table.nfev, table.success) == (
        [0, 1, 3],
        sign * 5,
        0,
        True,
    )
    assert table.certificate == pytest.approx(math.sqrt((1 + 2 * 64) / 3))
    assert sorted([sign * table.result.lower, sign * table.result.upper]) == pytest.approx([2, 19])


@pytest.mark.parametrize(
    ("x", "y", "error", "cause"),
    [
        ([0, 1, 2], [0, 1], ValueError, "length.*row 2"),
        ([0, 1, 2], [0, np.nan, 1], ValueError, "y is NaN at row 1"),
        (pd.Series([0, 1, None], dtype="Int64"), [0, 1, 2], ValueError, "x is NaN at row 2"),
        ([0, 1, 0], [0, 2, 1], ValueError, "row 0 has y = 0.0 and row 2"),
        ([3, 2, 1, 0], [3, 2, 9, 0], NotMonotoneError, "at row 2"),
        ([0, 1, 2, 3], [5, 1, 2, 3], NotMonotoneError, "row 0"),
        ([1, 1], [2, 2], ValueError, "two distinct"),
        ([[0, 1]], [[0, 1]], ValueError, "one-dimensional"),
        (["a", "b"], [0, 1], TypeError, "real numbers"),
    ],
)
def test_a_bad_table_names_its_row(x, y, error, cause):
    with pytest.raises(error, match=cause):
        from_samples(x, y)


def test_a_noisy_table_bounds_the_function_behind_it():
    x = np.linspace(0, 1, 400).round(2)
    table = from_samples(x, x + np.random.default_rng(0).uniform(-0.05, 0.05, x.size), noise=0.05)
    at = np.linspace(0, 1, 999)
    assert ((table.lower(at) <= at) & (at <= table.upper(at))).all()
    low, high = table.inverse(at)
    assert ((low <= at) & (at <= high)).all()
    assert np.abs(table(at) - at).mean() <= table.certificate


@pytest.mark.parametrize(("height", "rate", "p"), [(1e-12, 1, 1), (1, 1e6, 2)])
def test_with_rtol_alone_a_small_f_keeps_its_digits(height, rate, p):
    result = approximate(lambda x: height * np.exp(-rate * x), 0, 50, rtol=1e-3, p=p)
    assert result.certificate <= 1.01e-3 * height * (p * rate) ** (-1 / p)
    assert result.nfev < 3000
