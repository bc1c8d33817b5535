"""Turning points that the run finds by itself, and bumps in flat boxes."""

import math
import re

import numpy as np
import pytest
from scipy import integrate as scipy_integrate
from scipy import optimize, special, stats
from scipy.integrate import IntegrationWarning

from monoquad import (
    Integrator,
    NotMonotoneError,
    Status,
    approximate,
    expect,
    integrate,
    quad,
)
from tests.support import METHODS, Counter, allowing_failure, assert_right, assert_within

INF = math.inf


def bell(x, centre=0.0, width=1.0):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


# Each kind: f, its limits, its integral, and its number of turning points.
PEAKED = {
    "a peak and a tail": (lambda t: t * np.exp(-t), 0, INF, 1, 1),
    "the whole line": (bell, -INF, INF, 1, 1),
    "zero at both ends": (lambda t: t * np.exp(-t * t), 0, 1000, 0.5, 1),
    "a far bump": (lambda t: bell(t, 700), 0, INF, 1, 1),
    "a far bump on the line": (lambda t: bell(t, -300), -INF, INF, 1, 1),
    "two lobes": (lambda t: t * bell(t, 1, 2), -1001, 1001, 1, 2),
    "a spectrum": (lambda w: w**-5.0 / np.expm1(1 / w), 0, 8e15, math.pi**4 / 15, 1),
    "a cusp": (lambda t: np.exp(-abs(t - 0.3)), -INF, INF, 2, 1),
    "a cusp at zero": (np.abs, -1, 2, 2.5, 1),
    "a pole at the middle": (lambda t: np.abs(t) ** -0.5, -1, 1, 4, 1),
    "a hole on the line": (lambda t: np.exp(-t * t) * t / t, -INF, INF, math.sqrt(math.pi), 1),
    "a window": (lambda t: 1.0 * (t > 2) * (t < 2.5), 0, 10, 0.5, 1),
    "a plateau": (lambda t: np.minimum(1 - np.abs(t), 0.5), -1, 1, 0.75, 1),
    "jumps against the direction": (lambda t: t % 1, 0, 3.5, 1.625, 3),
    "a bump past a tail": (
        lambda t: np.exp(-t * t) + bell(t, 500, 4),
        0,
        INF,
        1 + math.pi**0.5 / 2,
        2,
    ),
    "a bump on a flat": (lambda t: (t > 1) + bell(t, 40, 0.3), 0, 100, 100, 1),
    "many waves": (np.sin, 0, 100, 1 - math.cos(100), 32),
}


@pytest.mark.parametrize("kind", PEAKED)
@pytest.mark.parametrize(("scale", "sign"), [(1, 1), (-3e-6, 1), (5e4, -1)])
def test_each_kind_is_right_with_turns_and_refused_without(kind, scale, sign):
    f, a, b, exact, count = PEAKED[kind]
    problem, exact = (lambda x: sign * f(x / scale), a * scale, b * scale), sign * scale * exact
    value, error, info = quad(*problem, full_output=1, turns=count)
    assert_right((value, error), exact)
    assert info["result"].turns.size == count
    assert_right(quad(*problem, turns="auto", method="chebyshev"), exact)
    with pytest.raises(ValueError, match=r'turns="auto"|points=\['):
        quad(*problem)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_turns(method):
    result = integrate(np.sin, 0, 10, 1e-3, method, turns=3, rng=0)
    assert_within(result, 1 - math.cos(10), 1e-3)
    np.testing.assert_allclose(result.turns, np.pi * np.array([0.5, 1.5, 2.5]), atol=1e-6)
    with pytest.raises(ValueError, match="read-only"):
        result.turns[0] = 0


def test_turns_join_the_given_points_and_no_value_is_lost():
    counter = Counter(np.sin)
    result = integrate(counter, 0, 7, 1e-6, "auto", points=[3], turns=2, vectorized=True, rng=0)
    np.testing.assert_allclose(result.turns, [np.pi / 2, 3, 1.5 * np.pi], atol=1e-6)
    np.testing.assert_array_equal(result.points, sorted(counter.points))


def test_ask_and_tell_approximate_and_a_lattice():
    job = Integrator(0, 3, 1e-3, turns=1)
    while not job.done:
        job.tell(job.ask(), np.sin(job.ask()))
    assert tuple(job.result()) == tuple(integrate(np.sin, 0, 3, 1e-3, turns=1))
    band = approximate(np.sin, 0, 3, turns=1)
    assert band.lower(1.57) <= math.sin(1.57) <= band.upper(1.57)
    assert_right(expect(stats.poisson(7.5), lambda k: (k - 7.5) ** 2, turns=1), 7.5)
    assert_right(expect(stats.binom(9, 0.5), lambda k: k % 2, turns="auto"), 0.5)
    assert_right(expect(stats.gamma(3), lambda x: (x - 3) ** 2, turns=1), 3)


@pytest.mark.parametrize(
    ("f", "turns", "most"),
    [
        (np.sin, 5, 500),
        (lambda x: np.sin(1e9 * x), "auto", 1e5),
        (lambda x: np.sin(1e3 / x), 20, 5e3),
    ],
)
def test_too_many_turns_raise_promptly(f, turns, most):
    with pytest.raises(NotMonotoneError, match=r"more than the \d+ times allowed") as caught:
        quad(f, 1e-3, 100, turns=turns)
    assert caught.value.partial_result.nfev < most


def mixture(seed):
    rng = np.random.default_rng(seed)
    count, scale = rng.integers(1, 6), 10 ** rng.uniform(-6, 6)
    centres, widths = (
        scale * rng.uniform(-10, 10, count),
        scale * 10 ** rng.uniform(-1.5, 0.5, count),
    )
    weights = rng.uniform(0.1, 1, count)
    lo, hi = [(-INF, INF), (-50 * scale, 60 * scale), (-50 * scale, INF)][seed % 3]
    return (
        (lambda x: (bell(x[:, None], centres, widths) * weights).sum(axis=1)),
        lo,
        hi,
        weights.sum(),
    )


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
def test_seeded_mixtures_of_bells(method):
    for seed in range(30):
        f, lo, hi, exact = mixture(seed)
        assert_right(quad(f, lo, hi, turns="auto", method=method, vectorized=True), exact)


@pytest.mark.parametrize("method", ["auto", "chebyshev", "bernstein"])
@pytest.mark.parametrize(
    ("f", "a", "b", "peak"),
    [(lambda t: t * np.exp(-t), 0, INF, 1), (bell, -INF, INF, 0), (np.cos, -0.3, 1, 0)],
)
def test_finding_one_peak_costs_little(f, a, b, peak, method):
    found, given = (
        quad(f, a, b, full_output=1, method=method, **options)[2]["neval"]
        for options in ({"turns": "auto"}, {"points": [peak]})
    )
    assert found <= 1.2 * given + 200


def test_only_zeros_warn_with_turns_and_are_believed_without():
    with pytest.warns(IntegrationWarning, match="zero at all"):
        result = integrate(lambda x: bell(x, 1e6, 1e-3), 0, INF, turns="auto")
    assert (result.status, result.error) == (Status.ALL_ZERO, INF)
    assert quad(lambda x: 0 * x, 0, 1) == (0, 0)
    assert tuple(integrate(lambda x: 0 * x, 0, 1)) == (0, 0)
    assert quad(lambda t: t <= 0, -1, 1e4, full_output=1)[2]["neval"] <= 100


def test_noise_is_suggested_only_where_it_is_small_and_the_advice_works():
    with pytest.raises(NotMonotoneError) as caught:
        quad(lambda x: x * bell(x, 1, 2), -1001, 1001)
    assert "noise" not in str(caught.value)

    def noisy(x):
        return x + 1e-6 * np.sin(1e9 * x)

    with pytest.raises(NotMonotoneError) as caught:
        integrate(noisy, 0, 1, 1e-9, "auto", rng=0)
    noise = float(re.search(r"noise=([^,]+),", str(caught.value))[1])
    assert_within(integrate(noisy, 0, 1, 10 * noise, "auto", noise=noise, rng=0), 0.5, 10 * noise)
    with allowing_failure():
        assert integrate(noisy, 0, 1, 1e-9, "auto", noise=noise, rng=0).error < 10 * noise


@pytest.mark.parametrize("options", [{"turns": 1}, {"points": [-9685 / 2 / 26657]}])
def test_noise_near_a_peak_is_not_a_turn(options):
    exact = math.sqrt(math.pi / 26657) * math.exp(9685**2 / 4 / 26657 - 1167)
    answer = quad(lambda u: np.exp(-1167 - 9685 * u - 26657 * u * u), -1, 1, **options)
    assert_right(answer, exact)


def test_a_setback_that_matters_at_the_tolerance_is_a_turn():
    with pytest.raises(NotMonotoneError):
        integrate(lambda x: 1e9 + np.sin(x), 0, 10, 1e-3)


def test_a_fit_and_a_root_of_a_model_whose_peak_moves():
    def ours(*problem):
        return quad(*problem, turns="auto", method="chebyshev")

    def solve(integrator):
        def model(z, shape, scale):
            density = lambda t: t**shape * math.exp(-t / scale)  # noqa: E731
            return [integrator(density, 0, upper)[0] for upper in z]

        z = np.array([1.0, 3, 9, INF])
        data = special.gammainc(3, z / 1.5) * 2 * 1.5**3
        root = optimize.brentq(lambda shape: model([INF], shape, 1)[0] - 6, 2, 5)
        fitted = optimize.curve_fit(lambda _, *p: model(z, *p), np.arange(4), data, (1.7, 1.3))[0]
        return [*fitted, root]

    np.testing.assert_allclose(solve(ours), [2, 1.5, 3], rtol=1e-7)
    np.testing.assert_allclose(solve(scipy_integrate.quad), [2, 1.5, 3], rtol=1e-7)


def test_many_points_share_their_batches_and_too_many_are_refused():
    counter = Counter(lambda x: x % 1)
    answer = quad(
        counter, 0, 2000.5, points=np.arange(1, 2001), vectorized=True, method="chebyshev"
    )
    assert_right(answer, 1000.125)
    assert len(counter.calls) < 20
    with pytest.raises(ValueError, match="at most 100,000"):
        quad(np.exp, 0, 1, points=np.linspace(0, 1, 200_000))


@pytest.mark.parametrize("turns", [-1, 1.5, "all", True, None, 10**9])
def test_a_bad_count_is_named(turns):
    with pytest.raises(ValueError, match="turns"):
        integrate(np.exp, 0, 1, turns=turns)


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize("place", [0.123, 0.4567, 0.891])
def test_a_function_that_looks_like_zero_gets_the_full_search(place, method):
    assert_right(quad(stats.norm(place, 1e-4).pdf, 0, 1, turns="auto", method=method), 1)


def window(start, stop, height=2.0):
    return lambda t: height * ((start <= t) & (t < stop))


@pytest.mark.parametrize(
    ("f", "b", "exact"),
    [
        (lambda t: 0.02 + window(5, 5.25)(t), 15, 0.8),
        (lambda t: 0.02 + window(5, 5.02)(t), 15, 0.34),
        (lambda t: 1 - window(5, 5.25, 1)(t), 15, 14.75),
        (lambda t: np.floor(t) + window(5.3, 5.35)(t), 15, 105.1),
        (lambda t: np.maximum(t - 10, 0) + window(5, 5.05)(t), 15, 12.6),
        (lambda t: window(9, 10)(t) + window(5, 5.05)(t), 15, 2.1),
        (lambda t: 0.02 * (t < 15) + window(5, 5.1)(t), INF, 0.5),
        (lambda t: np.exp(-t) + window(50, 50.5)(t), INF, 2),
    ],
)
def test_with_turns_a_window_is_found_on_any_flat(f, b, exact):
    assert_right(quad(f, 0, b, turns="auto"), exact)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "chebyshev"])
def test_every_proved_method_finds_a_window_on_a_constant(method):
    result = integrate(lambda t: 1 + window(5, 5.1)(t), 0, 15, 1e-3, method, turns=2, rng=0)
    assert_within(result, 15.2, 1e-3)


@pytest.mark.parametrize("options", [{}, {"turns": "auto", "method": "chebyshev"}])
def test_a_constant_stays_cheap_without_turns_or_a_proof(options):
    assert quad(lambda t: 0.02, 0, 15, full_output=1, **options)[2]["neval"] <= 100


def test_the_search_of_a_constant_leaves_most_of_a_small_budget():
    assert integrate(lambda t: 0.02, 0, 15, turns="auto", max_nfev=1000).nfev < 400


def test_a_long_wave_is_fitted_at_a_loose_tolerance_too():
    def wave(x):
        return special.j0(x) ** 2 * np.exp(-x / 93)

    result = integrate(wave, 0, INF, method="chebyshev", turns="auto", atol=1e-300, rtol=0.1)
    exact = 2 / math.pi * special.ellipk(4 / (4 + 93**-2)) / math.sqrt(4 + 93**-2)
    assert abs(result.integral - exact) <= result.error
    assert result.nfev < 2000


@pytest.mark.parametrize("rtol", [0.3, 1e-2, 1e-6])
def test_an_overflow_far_past_a_tail_is_no_bump_at_any_tolerance(rtol):
    value, error = quad(lambda x: 1 - x / (1 + x**4) ** 0.25, 0, INF, epsrel=rtol, turns="auto")
    assert abs(value - math.gamma(0.75) ** 2 / (2 * math.sqrt(math.pi)) * math.sqrt(2)) <= error
