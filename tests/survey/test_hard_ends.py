"""Ends and limits at which a run could be wrong in silence, or fail where SciPy does not."""

import math

import numpy as np
import pytest
from scipy import integrate as scipy_integrate
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, Status, cumulative, expect, integrate, quad
from tests.support import assert_right

INF = math.inf
BOTH = pytest.mark.parametrize("method", ["auto", "chebyshev"])


def slow_sech(t):
    return np.cosh(t) ** -0.01


@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (slow_sech, 800, INF),
        (slow_sech, -INF, -800),
        (slow_sech, 800, 900),
        (lambda t: 1 / np.log(1 + np.exp(t)), 800, 900),
        (lambda t: (1 + t**400) ** -0.005, 10, 20),
    ],
)
def test_zeros_that_come_with_an_overflow_are_not_believed(f, a, b):
    with pytest.warns(IntegrationWarning, match="overflows inside"):
        assert quad(f, a, b)[1] == INF


@pytest.mark.parametrize("a", [40, 11665, 1e10, 1e100])
def test_a_tail_that_underflows_before_it_overflows_is_zero(a):
    assert quad(stats.norm.pdf, a, INF) == quad(stats.norm.pdf, -INF, -a) == (0, 0)


def test_false_zeros_spoil_each_limit_among_them():
    with pytest.warns(IntegrationWarning, match="overflows inside"):
        assert cumulative(slow_sech, 800, [850, 900]).error.tolist() == [INF, INF]


def spike(k):
    return lambda t: np.where(t > 0, k * np.exp(-k * t), 0) - t


@BOTH
@pytest.mark.parametrize("k", [1e6, 1e10, 1e30])
def test_a_spike_behind_the_value_at_a_limit_is_found(k, method):
    f = spike(k)
    assert_right(quad(f, 0, 1, method=method), 0.5)
    assert_right(quad(lambda t: f(-t), -1, 0, method=method), 0.5)
    assert_right(integrate(f, 0, 1, 1e-8, method, rng=0), 0.5)
    values, errors = cumulative(f, 0, [-1, 0.5, 1], method=method)
    assert np.all(np.abs(values - [-0.5, 0.875, 0.5]) <= errors)
    assert_right(quad(f, 0, 1, weight="cos", wvar=1, method=method), 2 - math.cos(1) - math.sin(1))


def test_a_steep_end_under_a_weight_is_fitted_frugally():
    value, error, info = quad(
        spike(1e6), 0, 1, weight="alg", wvar=(0, 1), method="chebyshev", full_output=1
    )
    assert_right((value, error), 5 / 6 - 1e-6)
    assert info["neval"] < 1000


@pytest.mark.parametrize("reach", [1e10, 1e20, 1e300])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_principal_value_in_a_wide_range(reach, scale):
    answer = quad(
        lambda t: np.exp(-((t / scale) ** 2)),
        -reach,
        reach,
        points=[0],
        weight="cauchy",
        wvar=scale,
    )
    assert_right(answer, -math.pi / math.e * special.erfi(1))


@BOTH
@pytest.mark.parametrize(("power", "epsrel"), [(0.5, 1.49e-8), (0.8, 1e-3), (0.95, 0.1)])
@pytest.mark.parametrize("pole", [0, 0.3, 1])
def test_a_pole_behind_a_guard_is_an_open_end(pole, power, epsrel, method):
    def f(t):
        return np.where(t > pole, np.abs(t - pole) ** -power, 0.0)

    value, error = quad(f, -1, 2, epsrel=epsrel, turns="auto", method=method)
    assert abs(value - (2 - pole) ** (1 - power) / (1 - power)) <= error


@pytest.mark.parametrize("loc", [3, -2])
def test_a_distribution_that_wraps_is_refused_beyond_its_period(loc):
    dist = stats.vonmises(2, loc=loc)
    with pytest.raises(ValueError, match="wraps around"):
        expect(dist, lambda x: 1.0, lb=-np.pi, ub=np.pi)
    # The two remedies of the message.
    assert_right(expect(dist, lb=loc - np.pi, ub=loc + np.pi), loc)
    assert_right(quad(dist.pdf, -np.pi, np.pi, turns="auto"), 1)


@pytest.mark.parametrize("power", [0.5, 2, 3, 10])
def test_a_tail_may_end_smoothly(power):
    assert_right(quad(lambda t: max(1 - t / 7, 0) ** power, 0, INF), 7 / (power + 1))


@pytest.mark.parametrize(
    ("dist", "mean"), [(stats.triang(0.3, scale=7), 9.1 / 3), (stats.beta(2, 5, scale=10), 20 / 7)]
)
def test_the_survival_curve_of_a_bounded_law(dist, mean):
    assert_right(quad(dist.sf, 0, INF), mean)


@BOTH
@pytest.mark.parametrize(
    ("f", "b", "exact"),
    [
        (lambda r: (np.log(1 + r) - r / (1 + r)) / r**2, INF, 1.0),
        (lambda x: (1 - np.cos(x)) / x**2, 10, special.sici(10)[0] - (1 - math.cos(10)) / 10),
        (lambda x: np.sin(3.3 * x) / (7 * x), 20, special.sici(66)[0] / 7),
    ],
)
def test_values_with_no_digits_are_not_turns(f, b, exact, method):
    assert_right(quad(f, 0, b, turns="auto", method=method), exact)


@pytest.mark.parametrize(("rate", "frequency"), [(0.2, 1), (1, 1), (2, 1)])
def test_a_damped_wave(rate, frequency):
    answer = quad(lambda t: np.exp(-rate * t) * np.cos(frequency * t), 0, INF, turns="auto")
    assert_right(answer, rate / (rate**2 + frequency**2))


@BOTH
@pytest.mark.parametrize(("solver", "stop"), [("RK45", 72), ("LSODA", 100)])
def test_a_solvers_wobble_is_excused_if_it_cannot_matter(solver, stop, method):
    decay = scipy_integrate.solve_ivp(
        lambda t, y: -0.3 * y, (0, stop), [100.0], solver, dense_output=True
    )

    def f(t):
        return decay.sol(t)[0]

    exact = scipy_integrate.quad(f, 0, stop, points=decay.t, limit=500, epsrel=1e-12)[0]
    assert_right(quad(f, 0, stop, method=method), exact)
    with pytest.raises(NotMonotoneError):
        quad(f, 0, stop, epsabs=1e-9, epsrel=0, method="chebyshev")


@BOTH
@pytest.mark.parametrize(("pole", "power", "top"), [(1, 0.5, 4), (0, 0.8, 2), (2, 0.3, 5)])
def test_a_pole_with_a_hump_behind_it(pole, power, top, method):
    def hump(t):
        return 1 + 3 * np.exp(-((t - top) ** 2))

    exact = scipy_integrate.quad(hump, pole, 10, weight="alg", wvar=(-power, 0), epsrel=1e-13)[0]
    answer = quad(lambda t: hump(t) * (t - pole) ** -power, pole, 10, turns="auto", method=method)
    assert_right(answer, exact)


@pytest.mark.parametrize("alpha", [-0.95, -0.999])
def test_a_log_weight_with_an_exponent_near_minus_one(alpha):
    exact = -((alpha + 1) ** -2) - (alpha + 2) ** -2
    assert_right(quad(lambda t: 1 + t, 0, 1, weight="alg-loga", wvar=(alpha, 0)), exact)
    assert_right(quad(lambda t: 2 - t, 0, 1, weight="alg-logb", wvar=(0, alpha)), exact)


@pytest.mark.parametrize("top", [0.001, -0.001, 0.1])
def test_a_rough_point_at_a_limit_or_a_border_is_moved(top):
    def bell(x):
        return np.exp(-((x - top) ** 2))

    def exact(x):
        return math.sqrt(math.pi) / 2 * (special.erf(x - top) + special.erf(top))

    assert_right(quad(bell, 0, 1, points=[0]), exact(1))
    values, errors = cumulative(bell, 0, [-1, 1], points=[0])
    assert np.all(np.abs(values - exact(np.array([-1, 1]))) <= errors)
    weight = {"weight": "alg-loga", "wvar": (0, 0)}
    value, error, info = quad(bell, -1, 1, points=[0], full_output=1, **weight)
    assert_right((value, error), scipy_integrate.quad(bell, -1, 1, epsabs=1e-13, **weight)[0])
    assert info["neval"] < 100_000


@pytest.mark.parametrize("method", ["auto", "chebyshev", "multisplit", "bernstein", "greedybox"])
@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (lambda t: np.exp(t / 10), 0, 8000),
        (lambda t: math.exp(t / 10), 0, 8000),
        (lambda t: 1e300 * t, 0, 1e8),
        (lambda t: -np.exp(-t), -1000, 0),
    ],
)
def test_an_overflow_is_reported_at_once(f, a, b, method):
    *_, info, message = quad(f, a, b, method=method, full_output=1)
    assert "overflows the range of doubles" in message
    assert info["result"].status is Status.RESOLUTION
    assert info["neval"] < 1000


@pytest.mark.parametrize("turns", [0, "auto"])
@pytest.mark.parametrize(
    ("f", "b", "rtol"),
    [
        (lambda x: 1 + x + 1e-6 / x**2, 2, 1e-8),
        (lambda x: 1 + x + 1e-12 / x**2, 2, 1e-8),
        (lambda x: 1 + x + 1e-3 / x**3, 2, 1e-2),
        (lambda x: 1 + 1e-10 * x + 1e-12 / x**2, 2, 1e-8),
        (lambda x: (1 + ((x - 0.6) / 1e4) ** 2) ** -0.5, INF, 1e-8),
    ],
)
def test_a_divergence_is_seen_past_a_turn_that_is_excused(f, b, rtol, turns):
    for entry in (quad, integrate, cumulative):
        with pytest.warns(IntegrationWarning, match="diverge"):
            entry(f, 0, b, rtol=rtol, turns=turns)


def test_a_slow_tail_is_extrapolated_past_a_turn_that_is_excused():
    exact = 5e3 * special.beta(0.5, 0.01) + 0.6
    assert_right(quad(lambda x: (1 + ((x - 0.6) / 1e4) ** 2) ** -0.51, 0, INF), exact)


def test_a_faint_pole_diverges_against_the_slope_too():
    with pytest.warns(IntegrationWarning, match="diverge"):
        quad(lambda x: 1 + x + 1e-30 / x, 0, 2, turns="auto")


@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (lambda x: np.exp(-x + x * x / 400), 0, INF),
        (lambda x: math.exp(x + x * x / 4000), -INF, 0),
        (lambda x: np.exp(-x) * np.exp(x * x / 400), 0, INF),
        (lambda x: np.exp(-1 / x + 1 / x**2 / 400), 0, 1),
        (lambda x: np.exp(x / 10) * stats.lognorm.pdf(x, 0.25), 0, INF),
        (lambda x: np.exp(-x) + np.exp(x) * np.exp(-680.0), 0, INF),
    ],
)
def test_an_f_that_comes_back_to_life_before_it_overflows_warns(f, a, b):
    with pytest.warns(IntegrationWarning):
        assert quad(f, a, b, turns="auto")[1] == INF


def test_an_f_that_overtakes_the_tail_of_a_distribution_diverges():
    with pytest.warns(IntegrationWarning, match="diverge"):
        expect(stats.expon(), lambda x: np.exp(x * x / 400))


@pytest.mark.parametrize(
    ("f", "exact", "most"),
    [
        (lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, 0.5, 120),
        (lambda x: math.cosh(x) ** -1, math.pi / 2, 120),
        (lambda x: x**3 / (np.exp(x) - 1), math.pi**4 / 15, 550),
        (lambda x: np.exp(x) * stats.norm.pdf(x), math.exp(0.5) * special.ndtr(1), 300),
    ],
)
def test_an_overflow_after_f_has_died_away_stays_quiet_and_cheap(f, exact, most):
    result = integrate(f, 0, INF, method="chebyshev", turns="auto")
    assert abs(result.integral - exact) <= result.error
    assert result.nfev <= most


def test_a_spike_behind_the_value_at_the_end_of_a_support_is_found():
    def f(x):
        return math.exp(-x) + 1e12 * math.exp(-x * 1e12) if x > 0 else 1.0

    assert_right(expect(stats.expon(), f), 0.5 + 1e12 / (1e12 + 1))


@pytest.mark.parametrize("entry", [quad, cumulative])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_second_walk_stops_where_the_first_found_false_values(entry, sign):
    with pytest.warns(IntegrationWarning, match="diverge"):
        values, errors = entry(
            lambda x: np.exp(-abs(x)) + 1e-24 / abs(x), sign, [sign * 2, sign * INF]
        )
    assert abs(sign * values[0] - (math.exp(-1) - math.exp(-2))) <= errors[0]
    assert values[1] == sign * INF
