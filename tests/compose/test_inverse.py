"""The limits at which an integral reaches a value, against closed forms."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, Inverse, NotMonotoneError, cumulative, inverse_cumulative
from tests.support import TOLERANCE, allowing_failure

INF = math.inf
DRAWS = np.random.default_rng(0).exponential(size=300)
SHARES = np.array([1e-12, 1e-3, 0.05, 0.3, 0.6, 0.95, 0.9999])
GOMPERTZ = stats.gompertz(0.01, scale=10)
SHARED = {"normalize": True}
PEAKED = {"normalize": True, "turns": "auto"}


def gompertz(t):
    return 1e-4 * np.exp(0.09 * t)


def gompertz_time(y):
    return np.log1p(900 * y) / 0.09


def cured(y):
    return np.where(y < 1.5, -np.log1p(-np.minimum(y / 1.5, 1 - 1e-16)), INF)


def two_modes(y):
    return np.where(
        y < 0.5, special.ndtri(np.minimum(2 * y, 1)), 30 + special.ndtri(np.maximum(2 * y - 1, 0))
    )


def steps(y):
    return np.interp(y, [0, 0.1, 0.9, 3000.9], [0, 1, 3, 1003])


# f, a, y, b, the options, and the true x from y.
CASES = {
    "Gompertz": (gompertz, 0, DRAWS, INF, {}, gompertz_time),
    "scalar code that overflows": (
        lambda t: 1e-4 * math.exp(0.09 * t),
        0,
        DRAWS[:9],
        INF,
        {},
        gompertz_time,
    ),
    "an overflow before a finite b": (gompertz, 0, DRAWS, 1e6, {}, gompertz_time),
    "a constant": (lambda t: 0.25, 0, DRAWS, INF, {}, lambda y: 4 * y),
    "a tiny scale": (lambda t: 2e18 * t, 0, DRAWS, INF, {}, lambda y: np.sqrt(y) / 1e9),
    "a late start": (lambda t: 1 / t, 65, DRAWS, INF, {}, lambda y: 65 * np.exp(y)),
    "infinite at 0": (lambda t: 0.3 * t**-0.7, 0, DRAWS, INF, {}, lambda y: y ** (1 / 0.3)),
    "infinite at b": (lambda t: 1 / (100 - t), 0, DRAWS, 100, {}, lambda y: -100 * np.expm1(-y)),
    "a ratio that fails far out": (
        lambda t: stats.norm.pdf(t) / stats.norm.sf(t),
        0,
        DRAWS[:20],
        INF,
        {},
        lambda y: -special.ndtri(np.exp(-y) / 2),
    ),
    "a cure fraction": (lambda t: 1.5 * np.exp(-t), 0, DRAWS, INF, {}, cured),
    "a horizon": (lambda t: 1.0, 0, DRAWS, 2, {}, lambda y: np.where(y < 2, y, INF)),
    "steps": (lambda t: 0.1 if t < 1 else 0.4 if t < 3 else 3, 0, DRAWS, INF, {}, steps),
    "a delay": (lambda t: 1.0 * (t > 5), 0, DRAWS, INF, {}, lambda y: 5 + y),
    "a long delay": (lambda t: 1.0 * (t > 1000), 0, DRAWS, INF, {}, lambda y: 1000 + y),
    "rising from minus infinity": (np.exp, -INF, DRAWS, INF, {}, np.log),
    "leftwards": (lambda t: -2 * t, 0, DRAWS, -INF, {}, lambda y: -np.sqrt(y)),
    "a bell": (lambda t: 7 * np.exp(-t * t / 2), -INF, SHARES, INF, PEAKED, special.ndtri),
    "two modes": (
        lambda t: np.exp(-t * t / 2) + np.exp(-((t - 30) ** 2) / 2),
        -INF,
        SHARES,
        INF,
        PEAKED,
        two_modes,
    ),
    "a gap": (
        lambda t: 1.0 * (t < 1 or t > 9),
        0,
        SHARES,
        10,
        PEAKED,
        lambda y: 2 * y + 8 * (y > 0.5),
    ),
    "heavy tails": (stats.cauchy.pdf, -INF, SHARES, INF, {"points": [0]}, stats.cauchy.ppf),
    "NaN far inside a flat start": (stats.levy.pdf, 0, SHARES[1:], INF, PEAKED, stats.levy.ppf),
    "a power tail": (
        lambda t: t**-1.5,
        1,
        SHARES[1:],
        INF,
        {"normalize": True},
        lambda y: (1 - y) ** -2,
    ),
    "an upper tail": (
        stats.norm.pdf,
        INF,
        np.array([1e-30, 1e-9, 0.7]),
        -INF,
        {"turns": "auto"},
        stats.norm.isf,
    ),
    "a share of one": (
        lambda t: 3 * np.exp(-t),
        INF,
        np.array([1e-30, 0.5]),
        0,
        {"normalize": True},
        lambda y: -np.log(y),
    ),
    "a measure": (
        lambda t: 2.0,
        0,
        2 * SHARES[1:],
        INF,
        {"measure": stats.expon()},
        lambda y: -np.log1p(-y / 2),
    ),
}


def assert_bounded(found, exact):
    rounding = np.where(np.isfinite(exact), 1e-14 * np.abs(exact), 0.0)
    assert (found.lower <= exact + rounding).all()
    assert (exact - rounding <= found.upper).all()


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold_and_the_integral_meets_its_tolerance(name, method):
    f, a, y, b, options, inverse = CASES[name]
    found, exact = inverse_cumulative(f, a, y, b, method=method, **options), inverse(y)
    assert found.success
    assert_bounded(found, exact)
    reached = np.isfinite(exact)
    assert (found.x[~reached] == exact[~reached]).all()
    x, error, exact, y = found.x[reached], found.error[reached], exact[reached], y[reached]
    assert (np.abs(x - exact) <= error + 1e-14 * np.abs(exact)).all()
    # The tolerance on the integral, as a distance in x.
    allowed = np.abs(inverse(y * (1 + 1.1 * TOLERANCE)) - exact) + 1e-14 * np.abs(exact)
    assert (error <= allowed).all()


@pytest.mark.parametrize("budget", [2, 10, 60, 300, 3000])
@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold_under_a_starved_budget(name, budget):
    f, a, y, b, options, inverse = CASES[name]
    # A search with few values may miss a peak, which is no fault of the bounds.
    if "turns" in options:
        options = options | {"points": [0, 1, 9, 15, 30]}
    with allowing_failure():
        found = inverse_cumulative(f, a, y, b, max_nfev=budget, **options)
    assert found.nfev <= budget
    assert_bounded(found, inverse(y))
    assert found.success or found.result.message


def test_a_spent_budget_warns():
    with pytest.warns(IntegrationWarning, match="budget is spent"):
        found = inverse_cumulative(gompertz, 0, DRAWS, max_nfev=5000)
    assert not found.success
    assert found.error.max() < 0.1


def test_y_may_have_any_shape_and_order():
    found = inverse_cumulative(lambda t: 2 * t, 0, [[9, 0, 4], [4, INF, 1]])
    np.testing.assert_allclose(found.x, [[3, 0, 2], [2, INF, 1]], rtol=1e-12)
    assert found.error[0, 1] == found.error[1, 1] == found.upper[0, 1] == 0
    assert inverse_cumulative(lambda t: 2 * t, 0, 4).x.shape == ()
    assert inverse_cumulative(lambda t: 2 * t, 0, []).x.shape == (0,)
    assert inverse_cumulative(lambda t: 2 * t, 3, 0).x == 3


@pytest.mark.parametrize(
    ("f", "b", "end"),
    [
        (lambda t: np.exp(-t), INF, INF),
        (lambda t: t, 3, 3),
        (lambda t: np.maximum(2 - t, 0), INF, 2),
    ],
)
def test_the_whole_share_is_reached_where_the_support_ends(f, b, end):
    found = inverse_cumulative(f, 0, [0, 1], b, normalize=True)
    assert found.x.tolist() == [0, end]
    assert found.lower[1] < end <= found.upper[1] == b


def test_a_level_too_near_the_total_has_a_bound_at_infinity():
    found = inverse_cumulative(lambda t: np.exp(-t), 0, [1 - 1e-12, 1, 1 + 1e-12, 1 + 1e-6])
    assert (found.upper == INF).all()
    assert np.isfinite(found.lower).tolist() == [True, True, True, False]
    assert found.error.tolist() == [INF, INF, INF, 0]


def test_in_a_gap_the_bounds_are_far_apart():
    found = inverse_cumulative(lambda t: 1.0 * (t < 1 or t > 9), 0, 1, 10, turns="auto")
    assert (found.lower, found.upper) == pytest.approx((1, 9))
    assert found.lower < 1


def test_the_count_does_not_grow_with_the_levels():
    few, many = (inverse_cumulative(gompertz, 0, np.geomspace(1e-4, 10, n)) for n in (30, 30_000))
    assert many.nfev < 1.5 * few.nfev
    # The integrals are proved to a tolerance 4.5 times tighter, and the count goes by its root.
    assert few.nfev < 2.2 * cumulative(gompertz, 0, few.x, eps=0, rtol=TOLERANCE).nfev


def test_chebyshev_is_quick_and_its_estimate_stays_out_of_the_bounds():
    def dented(t):
        return np.where((t > 0.41) & (t < 0.42), 0.41, t)

    found = inverse_cumulative(dented, 0, 0.4, 1, method="chebyshev")
    assert (found.result.guarantee, found.nfev < 500) == ("estimated", True)
    assert "estimated" in repr(found)
    assert found.lower < math.sqrt(0.8001) < found.upper


def test_an_absolute_tolerance_is_in_the_units_of_y():
    found = inverse_cumulative(lambda t: 1e6 * t, 0, SHARES, 1, normalize=True, eps=1e-4, rtol=0)
    assert (np.abs(np.array([found.lower, found.upper]) ** 2 - SHARES) <= 1e-4).all()
    assert found.nfev < 5000


@pytest.mark.parametrize(
    ("given", "options", "error", "words"),
    [
        ((lambda t: 1 - t, 0, 0.6), {}, IntegrandError, "f is negative.*clip it"),
        ((lambda t: t - 1, 0, 0.6), {}, IntegrandError, "f is negative"),
        ((np.sin, 0, 0.5, 7), PEAKED, IntegrandError, "f is negative"),
        ((stats.norm.pdf, -INF, 0.7), {}, NotMonotoneError, 'turns="auto"'),
        ((np.exp, 0, [1, -1]), {}, ValueError, "negative at index 1"),
        ((np.exp, 0, [[1, math.nan]]), {}, ValueError, "NaN at index 0, 1"),
        ((np.exp, 0, 1.5, 1), {"normalize": True}, ValueError, "above 1"),
        ((np.exp, 0, 0.5), {"normalize": True}, ValueError, "is infinite. Pass a finite b"),
        ((lambda t: 1 / t, 1, 0.5), {"normalize": True}, ValueError, "is infinite"),
        ((lambda t: 0 * t, 0, 0.5), {"normalize": True}, ValueError, "is zero"),
        ((lambda t: 0 * t, 0, 0.5, 1), PEAKED, ValueError, "is zero"),
        ((np.exp, INF, 0.5), {}, ValueError, "pass b=-inf"),
        ((np.exp, 0, 1), {"measure": stats.poisson(1)}, ValueError, "atoms"),
        ((np.exp, 0, 1), {"method": "stochastic"}, ValueError, "'bernstein' or 'auto'"),
    ],
)
def test_bad_input_is_refused(given, options, error, words):
    with pytest.raises(error, match=words):
        inverse_cumulative(*given, **options)


def test_an_integral_that_diverges_at_its_start_warns():
    with pytest.warns(IntegrationWarning):
        assert inverse_cumulative(lambda t: 1 / t, 0, 1).lower == 0


def test_it_pickles_as_plain_state_and_plots():
    found = inverse_cumulative(lambda t: np.exp(-t), 0, [0.5, 0.25, 2], method="chebyshev")
    data = pickle.dumps(found)
    assert b"version" in data
    assert b"monoquad._" not in data
    copy = pickle.loads(data)
    assert isinstance(copy, Inverse)
    for name in ("x", "lower", "upper", "error", "y", "nfev"):
        np.testing.assert_array_equal(getattr(copy, name), getattr(found, name))
    assert copy.plot().lines[0].get_xdata().tolist() == [0.25, 0.5]
    plt.close("all")


@pytest.mark.parametrize("f", [lambda t: 1 - t, lambda t: -1.0, lambda t: -t])
def test_a_negative_value_is_cited_near_by(f):
    with pytest.raises(IntegrandError, match="f is negative") as caught:
        inverse_cumulative(f, 0, [0.1, 2])
    assert f(caught.value.x) < 0 <= caught.value.x < 10


def test_starved_shares_have_true_bounds():
    shares = np.array([1e-6, 1e-3, 0.1, 0.5, 0.9])
    for budget in (30, 41, 44, 51, 55, 59, 62, 90):
        with allowing_failure():
            found = inverse_cumulative(lambda t: np.exp(-t), 0, shares, **SHARED, max_nfev=budget)
        assert_bounded(found, -np.log1p(-shares))


def ratio(t):
    """Return a Gompertz hazard as it is often typed. Far out it is rounding noise, and then NaN."""
    return GOMPERTZ.pdf(t) / GOMPERTZ.sf(t)


def window(start, stop):
    return lambda t: 0.02 + 2.0 * (start <= t < stop)


# f, y, the options, and the true x. The start is 0.
AWKWARD = {
    "noise past x": (ratio, 8, {}, 10 * math.log(801)),
    "turns past x": (lambda t: 2 + np.cos(t), 60 + math.sin(30), {"turns": 20}, 30),
    "an undeclared turn past x": (np.sin, 1 - math.cos(1), {}, 1),
    "negative past x": (lambda t: 1 - t, 0.49, {}, 1 - 0.02**0.5),
    "negative at a small scale": (lambda t: 1 - 1e6 * t, 3.75e-7, {}, 5e-7),
    "negative leftwards": (lambda t: 1 + t, 0.375, {"b": -INF}, -0.5),
    "negative under a measure": (lambda t: 1 - t, 0.1875, {"measure": stats.uniform(0, 2)}, 0.5),
    "a domain error past x": (lambda t: math.sqrt(4 - t), 14 / 3, {}, 3),
    "a table that ends": (lambda t: [0.1, 0.2, 0.4][int(t)], 0.5, {}, 2.5),
    "a window before x": (window(5, 5.08), 0.3, {"turns": "auto"}, 7),
    "x inside a window": (window(6.5, 7.5), 0.23, {"turns": "auto"}, 6.5 + 0.1 / 2.02),
    "x inside a window that is not declared": (window(5, 6), 1.11, {}, 5.5),
    "a window past x": (window(5, 6), 0.09, {}, 4.5),
    "a constant that is 0 / 0 at one point": (lambda t: (t - 3) / (t - 3), 10, {}, 10),
    "just under the total": (lambda t: 1.0 * (t < 1), 1 - 1e-10, {}, 1 - 1e-10),
    "just before b": (lambda t: 1.0, 1 - 1e-12, {"b": 1}, 1 - 1e-12),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_level_that_is_reached_is_found_whatever_f_does_later(name):
    f, y, options, exact = AWKWARD[name]
    found = inverse_cumulative(f, 0, y, **options)
    assert_bounded(found, np.array(exact))
    assert found.x == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("b", [INF, 50, -INF])
@pytest.mark.parametrize("base", [0.02, 0.001])
@pytest.mark.parametrize(("start", "stop"), [(5, 6), (0.3, 0.35), (3, 3.5), (17, 19)])
def test_a_window_on_a_constant_is_seen_although_the_constant_alone_would_go_far(
    start, stop, base, b
):
    def hazard(t):
        return base + 2.0 * (start <= abs(t) < stop)

    y = base * (stop + 1) + 2 * (stop - start)
    with pytest.raises(NotMonotoneError, match='turns="auto"'):
        inverse_cumulative(hazard, 0, y, b=b)
    found = inverse_cumulative(hazard, 0, y, b=b, turns="auto")
    assert found.x == pytest.approx(math.copysign(stop + 1, b), rel=1e-5)


@pytest.mark.parametrize("rate", [1, 1e-3, 1e-9])
def test_the_look_for_a_window_adds_few_values_however_far_x_is(rate):
    counts = [inverse_cumulative(lambda t: rate, 0, 1, probes=n).nfev for n in (0, 16)]
    assert counts[1] <= counts[0] + 100


def test_levels_far_apart_by_boxes():
    y = np.array([1e-12, 1, 2, 100])
    found = inverse_cumulative(lambda t: 1.5 * t**0.5, 0, y, method="greedybox", rtol=1e-3)
    assert_bounded(found, y ** (2 / 3))
    np.testing.assert_allclose(found.x, y ** (2 / 3), rtol=1e-3)


def test_a_level_that_no_double_meets_warns():
    with pytest.warns(IntegrationWarning):
        found = inverse_cumulative(lambda t: 1.0, 1e6, 1e-11)
    assert found.lower <= 1e6 < found.upper


def test_an_empty_range_reaches_nothing():
    assert inverse_cumulative(lambda t: 2 * t, 0, [0, 1], 0).x.tolist() == [0, INF]


def test_it_goes_on_from_an_earlier_one():
    options = {"method": "greedybox", "rtol": 1e-3}
    first = inverse_cumulative(lambda t: 2 * t, 0, 4, **options)
    again = inverse_cumulative(lambda t: 2 * t, 0, 4, initial=first, **options)
    assert again.lower <= 2 <= again.upper
    assert again.nfev < first.nfev / 2


@pytest.mark.parametrize("f", [lambda t, k: k * t, lambda t, k: math.exp(k * t)])
@pytest.mark.parametrize("size", [2, 3, 16, 100])
def test_arrays_of_parameters_are_pointed_to_both_recipes(f, size):
    recipes = r"y / exp\(beta \* z\).*find_root around quad_many.*A hazard for each patient"
    with pytest.raises(IntegrandError, match=recipes):
        inverse_cumulative(f, 0, np.ones(size), args=(np.linspace(1, 2, size),))


def test_an_array_of_coefficients_is_one_function():
    found = inverse_cumulative(lambda t, c: np.polyval(c, t), 0, 6, args=(np.array([2, 1]),))
    assert found.x == pytest.approx(2)
