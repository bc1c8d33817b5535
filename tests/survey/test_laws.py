"""Open ends with known integrals, at random ends and scales."""

import math
import warnings

import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import Status, approximate, covering_number, integrate, quad
from tests.support import assert_honest, assert_right

INF = math.inf


def singular_term(rng):
    """Return a term that falls on (0, 1], and its integral there."""
    c, a = 10 ** rng.uniform(-6, 0), 1 - 10 ** rng.uniform(-2.5, 0)
    return [
        (lambda d: c * d**-a, c / (1 - a)),
        (lambda d: -c * np.log(d), c),
        (lambda d: -c * np.log(d) * d**-a, c / (1 - a) ** 2),
        (lambda d: c * np.exp(-d / a), -c * a * math.expm1(-1 / a)),
        (lambda d: c / (d * (2 - np.log(d)) ** 2), c / 2),
    ][rng.choice(5, p=[0.5, 0.15, 0.15, 0.15, 0.05])]


def tail_term(rng):
    """Return a term that falls on [0, inf), and its integral there."""
    c, k = 10 ** rng.uniform(-6, 0), 10 ** rng.uniform(-3, 0.5)
    return [
        (lambda d: c * (1 + d) ** -(1 + k), c / k),
        (lambda d: c * np.exp(-k * d), c / k),
        (lambda d: c * (1 + np.log1p(d)) * (1 + d) ** -(1 + k), c / k + c / k**2),
        (lambda d: c / (1 + d) / (1 + np.log1p(d)) ** (1 + k), c / k),
    ][rng.choice(4, p=[0.55, 0.25, 0.15, 0.05])]


def random_end(seed):
    rng = np.random.default_rng(seed)
    infinite = seed % 2
    terms = [(tail_term if infinite else singular_term)(rng) for _ in range(rng.integers(1, 4))]
    scale = 2.0 ** rng.integers(-60, 60) * rng.choice([-1, 1])
    height = 10 ** rng.uniform(-12, 12) * rng.choice([-1, 1])
    start = scale * rng.choice([0, 0, 1, -1, -1.75, 40.5])

    def f(x):
        return height * sum(term((x - start) / scale) for term, _ in terms)

    exact = height * scale * sum(integral for _, integral in terms)
    return f, start, start + scale * (INF if infinite else 1), exact


def check_random_end(seed, method="auto", rtol=1e-6):
    f, a, b, exact = random_end(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = integrate(f, a, b, 0, method, rtol=rtol, rng=0, max_nfev=200_000)
    assert result.lower <= exact <= result.upper
    assert not abs(result.integral - exact) > result.error
    assert result.success != bool(caught)
    return result


def test_sums_of_powers_logs_and_exponentials_are_within_their_error():
    successes = [check_random_end(seed).success for seed in range(200)]
    assert np.mean(successes) > 0.5


@pytest.mark.parametrize("degrees", [0.2, 1, 3, 7, 19, 40, 66, 90, 135, 170])
@pytest.mark.parametrize(("module", "sign"), [(np, 1), (math, -1)])
def test_a_pole_that_cancellation_flattens(degrees, module, sign):
    top = math.radians(degrees)
    exact = math.sqrt(2) * special.ellipk(math.sin(top / 2) ** 2)
    answer = quad(lambda t: 1 / module.sqrt(module.cos(t) - module.cos(top)), 0, sign * top)
    assert_right(answer, sign * exact)


ORDINARY = {
    "a root": (lambda t: 1 / np.sqrt(1 - t * t), 0, 1, math.pi / 2),
    "a steeper pole": (lambda t: (1 - t) ** -0.75, 0, 1, 4),
    "a pole and a constant": (lambda t: (1 - t) ** -0.75 - 1, 0, 1, 3),
    "a steep pole that cancels": (lambda t: (1 - t * t) ** -0.8, 0, 1, special.beta(0.5, 0.2) / 2),
    "a pole that cancels at 0": (lambda t: (1 - np.exp(-t)) ** -0.5 - 1, 0, INF, math.log(4)),
    "just short of a pole": (lambda t: (1 - t + 1e-12) ** -0.5, 0, 1, 2 + 1e-12 - 2e-6),
    "a tail past the doubles": (lambda t: t**-1.004, 1, INF, 1 / (1.004 - 1)),
    "a tail that underflows inside": (lambda t: 1e15 * (1 + 1e15 * t) ** -1.25, 0, INF, 4),
    "a tail of 1 - cdf": (lambda t: 1 - t * t / (1 + t * t), 1, INF, math.pi / 4),
    "a heavier one": (lambda t: 1 - (1 - t**-1.5), 1, INF, 2),
    "a faint tail that ends": (
        lambda t: np.exp(-t) + 1e-15 * np.maximum(1 - t / 1e12, 0),
        0,
        INF,
        1.0005,
    ),
    "a power cut by overflow": (
        lambda t: (1 + t * t) ** -0.52,
        0,
        INF,
        special.beta(0.5, 0.02) / 2,
    ),
}


@pytest.mark.parametrize("kind", ORDINARY)
@pytest.mark.parametrize(("scale", "sign"), [(1, 1), (-3.7e-9, 1), (2.0**300, -1)])
def test_ordinary_singularities_and_tails_succeed(kind, scale, sign):
    f, a, b, exact = ORDINARY[kind]
    assert_right(quad(lambda x: sign * f(x / scale), a * scale, b * scale), sign * scale * exact)


@pytest.mark.parametrize("power", [0.01, 0.003, 0.2])
@pytest.mark.parametrize("b", [INF, -INF, 1e6, -1e6])
@pytest.mark.parametrize("vectorized", [None, False])
def test_overflow_inside_f_is_not_the_end_of_a_tail(power, b, vectorized):
    exact = math.copysign(special.beta(power / 2, 0.5) / 2, b) / 3

    def run(**options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IntegrationWarning)
            return integrate(lambda x: np.cosh(3 * x) ** -power, 0, b, 1e-2, **options)

    result = run(vectorized=vectorized)
    assert result.lower <= exact <= result.upper
    assert abs(result.integral - exact) <= result.error
    assert result.success == (power == 0.2)
    if math.isinf(b):
        resumed = run(initial=(result.points, result.values))
        assert abs(resumed.integral - exact) <= resumed.error


def test_an_overflow_that_does_not_cause_the_zero_leaves_it_true():
    result = integrate(lambda x: (x < 900) / (1 + 1 / np.exp(x)), 0, INF, 1e-2, points=[899])
    assert result.uncertified == 0
    assert result.lower < 900 - math.log(2) < result.upper < INF
    logistic = approximate(lambda x: 1 / (1 + np.exp(x)), 0, 1e4)
    assert (logistic(9000), logistic.result.uncertified) == (0, 0)


@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (lambda x: x**-1.01 + 1e-4 * x**-1.00001, 1, INF, 110),
        (lambda x: np.sqrt(1 - (1 - x**-4.0)), 1, INF, 1),
        (lambda x: x**-1.001 + x**-1.002, 1, INF, 1500),
        (lambda x: (1 - x) ** -0.5 + 1e-7 * (1 - x) ** -0.99, 0, 1, 2 + 1e-5),
        (lambda x: (1 - x + 1e-13) ** -0.5 + 0 / (1 - x), 0, 1, 2 - 2 * 1e-13**0.5),
    ],
)
def test_without_one_clean_law_the_error_covers_the_truth(f, a, b, exact):
    assert_honest(lambda: quad(f, a, b, max_nfev=3e5), exact)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_is_named_with_its_start_and_the_integral_up_to_it(sign):
    with pytest.warns(IntegrationWarning, match=r"at 1e-35 from x = -?80\.[56].* is -?(1|0\.9999)"):
        result = integrate(lambda t: np.maximum(np.exp(-sign * t), 1e-35), 0, sign * INF)
    assert (result.integral, result.status) == (sign * INF, Status.DIVERGENT)


@pytest.mark.parametrize("method", ["stochastic", "bernstein"])
def test_boxes_as_wide_as_the_doubles_can_be_drawn_in(method):
    result = integrate(lambda x: x**-1.04, 1, INF, 1e-2, method, rng=0)
    assert abs(result.integral - 25) <= 4 * result.error <= 4e-2


def test_an_lp_run_is_steered_by_its_own_norm():
    wide = approximate(lambda x: x / 1e30, 0, 1e30, 1e12, p=2)
    assert wide.success
    assert wide.certificate <= 1e12
    harmonic = approximate(lambda x: 1 / x, 1, INF, p=2)
    assert harmonic.success
    assert harmonic.certificate + harmonic.uncertified <= 1e-3
    assert (harmonic.result.integral, harmonic.result.success) == (INF, False)
    with pytest.warns(IntegrationWarning, match="L2 norm appears to diverge"):
        assert approximate(lambda x: x**-0.7, 0, 1, p=2).nfev < 2000
    assert covering_number(lambda x: 1.0, 0, 1, 0.1, p=20) == (1, 1)
