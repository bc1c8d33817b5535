"""The fit of a whole family: it is right, it keeps ordinary members, and it gives up the others."""

import math

import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import Status, quad, quad_many

INF = math.inf
U = np.random.default_rng(0).random(40)
K, SCALES = 0.5 + 4 * U, 10 ** (12 * U[::-1] - 6)
HALF_BELLS = np.sqrt(np.pi / K) / 2 * special.erf(2 * K**0.5)

# Each has an integrand of x and k, its limits, the values of k, the integrals, and a ceiling on the
# mean count of values.
ORDINARY = {
    "bell": (lambda x, k: np.exp(-k * x * x), 0, 2, K, HALF_BELLS, 90),
    "Weibull": (lambda x, k: np.exp(-(x**k)), 0, INF, K, special.gamma(1 + 1 / K), 270),
    "decays": (lambda x, k: np.exp(-k * x), 0, INF, K, 1 / K, 160),
    "scales": (lambda x, s: np.exp(-x / s) / s, 0, 1e3, SCALES, -np.expm1(-1e3 / SCALES), 210),
    "tails": (lambda x, s: 2 / s * (1 + x / s) ** -3, 0, INF, SCALES, 1 + 0 * U, 300),
    "poles": (lambda x, k: x ** (k - 1) * np.exp(-x), 0, INF, K, special.gamma(K), 340),
    "poles at 24": (lambda x, k: k * (x - 24) ** -0.25, 24, 36, K, K * 12**0.75 / 0.75, 300),
    "poles at 1": (lambda x, p: (1 - x) ** -p, 0, 1, 0.1 + 0.8 * U, 1 / (0.9 - 0.8 * U), 300),
    "betas": (
        lambda x, p: (x - x * x) ** (p - 1),
        0,
        1,
        0.2 + U,
        special.beta(*[0.2 + U] * 2),
        600,
    ),
    "logs at 3": (lambda x, k: k * np.log(3 - x), 2, 3, K, -K, 300),
    "slow tails": (lambda x, p: x ** -(1 + p), 1, INF, 0.02 + U / 5, 1 / (0.02 + U / 5), 500),
    "whole line": (lambda x, k: np.exp(-((x - 3 * k) ** 2)), -INF, INF, K, np.pi**0.5 + 0 * U, 520),
    "both ends": (lambda x, k: k * np.log(x) * np.log1p(-x), 0, 1, K, K * (2 - np.pi**2 / 6), 520),
    "reversed": (lambda x, k: x**k, 1, 0, K, -1 / (K + 1), 130),
    "strikes": (lambda x, c: np.maximum(x - c, 0), 0, 1, U, (1 - U) ** 2 / 2, 160),
    "kinks": (lambda x, c: abs(x - c), 0, 1, U, (U**2 + (1 - U) ** 2) / 2, 150),
    "franchises": (lambda x, c: x * (x > c), 0, 1, U**4, (1 - U**8) / 2, 170),
    "drops": (lambda x, c: x * (x < c), 0, 1, U / 2 + 0.1, (U / 2 + 0.1) ** 2 / 2, 170),
    "waves": (lambda x, k: np.sin(4 * k * x), 0, 1, K, (1 - np.cos(4 * K)) / (4 * K), 200),
}


def fitted(f, a, b, k, **options):
    """Return the results, and how many elements went to `quad`, which gives f a plain k."""
    alone = set()

    def watched(x, k):
        if np.ndim(x) and not np.ndim(k):
            alone.add(k)
        return f(x, k)

    options = {"method": "chebyshev", "turns": "auto", **options}
    return quad_many(watched, a, b, (k,), **options), len(alone)


def assert_holds(results, exact):
    slack = 4e-16 * np.abs(exact)
    assert results.success.all()
    assert (np.abs(results.integral - exact) <= results.error + slack).all()
    assert ((results.lower <= exact + slack) & (exact - slack <= results.upper)).all()


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_members_are_settled_together(name):
    *call, exact, ceiling = ORDINARY[name]
    results, alone = fitted(*call)
    assert_holds(results, exact)
    assert alone == 0
    assert results.nfev.mean() < ceiling


@pytest.mark.parametrize("name", ORDINARY)
def test_the_bracket_is_finite_where_that_of_quad_is(name):
    f, a, b, k, _, _ = ORDINARY[name]
    results = fitted(f, a, b, k)[0]
    for row in (k.argmin(), k.argmax()):
        options = {"method": "chebyshev", "turns": "auto", "full_output": 1}
        single = quad(f, a, b, (k[row],), **options)[2]["result"]
        ours = np.isfinite([results.lower[row], results.upper[row]])
        assert (ours >= np.isfinite([single.lower, single.upper])).all()


def test_the_bracket_takes_in_a_peak_between_the_nodes():
    # At so loose a tolerance one panel does, and none of its nodes is near the top of the tent.
    tops = np.linspace(0.54, 0.56, 8)
    results = fitted(lambda x, c: 1e3 - abs(x - c), 0, 1, tops, epsrel=1e-3)[0]
    nodes = (1 - np.cos(np.pi * np.arange(17) / 16)) / 2
    y = 1e3 - abs(nodes[:, None] - tops)
    assert (results.upper > np.diff(nodes) @ np.maximum(y[1:], y[:-1]) + 1e-3).all()


@pytest.mark.parametrize(
    ("f", "b", "exact"),
    [
        (lambda x, k: k * (1 + x) ** -1.004, INF, 250.0),
        (lambda x, k: k * abs(x - 0.3) ** -0.1, 1, (0.3**0.9 + 0.7**0.9) / 0.9),
        (lambda x, k: k * np.floor(64 * x + 0.5), 1, 32.0),
        (lambda x, k: k * np.exp(-(((x - 0.37) / 2e-5) ** 2)), 1, 2e-5 * np.pi**0.5),
    ],
    ids=["a very slow tail", "a pole inside", "too many values", "only zeros"],
)
def test_hard_members_go_to_quad(f, b, exact):
    results, alone = fitted(f, 0, b, K[:4], epsrel=1e-6)
    assert_holds(results, K[:4] * exact)
    assert alone == 4


def test_a_pole_inside_leaves_the_bracket_open():
    results = fitted(lambda x, c: abs(x - c) ** -0.05, 0, 1, U[:4], epsrel=1e-4)[0]
    assert (results.upper == INF).all()


def test_a_low_floor_far_out_is_a_divergence():
    with pytest.warns(IntegrationWarning, match="4 of 4"):
        results = fitted(lambda x, k: np.maximum(np.exp(-k * x), 1e-30), 0, INF, K[:4])[0]
    assert (results.status == Status.DIVERGENT).all()


@pytest.mark.parametrize(("turns", "points", "refused"), [(0, None, 3), (1, None, 2), (0, [1], 2)])
def test_a_member_may_turn_only_as_it_is_allowed(turns, points, refused):
    with pytest.warns(IntegrationWarning, match=f"{refused} of 5"):
        results = quad_many(
            lambda x: np.sin(np.pi * x / 2),
            0,
            [0.5, 1, 2, 4, 6],
            method="chebyshev",
            turns=turns,
            points=points,
        )
    assert (results.status[-refused:] == Status.NOT_MONOTONE).all()
    assert results.integral[:2] == pytest.approx([(2 - 2**0.5) / np.pi, 2 / np.pi])


def test_points_show_what_no_node_would_see():
    def f(x, k):
        return 1 + k * ((x > 0.31) & (x < 0.3101))

    results, alone = fitted(f, 0, 1, K, points=[0.31005], turns=0)
    assert_holds(results, 1 + K * (0.3101 - 0.31))
    assert alone == 0


def test_a_second_bump_past_the_end_of_a_tail_is_found():
    def f(x, c):
        return np.exp(-x * x) + np.exp(-(((x - c) / 5) ** 2))

    assert_holds(fitted(f, 0, INF, 50 + 20 * U)[0], 5.5 * np.pi**0.5 + 0 * U)


def test_a_narrow_bump_is_found_as_often_as_by_quad():
    places = np.arange(12.0, 110, 2)
    results = fitted(lambda x, c: np.exp(-x) + np.exp(-((x - c) ** 2) / 2), 0, INF, places)[0]
    assert_holds(results, 1 + (2 * np.pi) ** 0.5)
    results = fitted(lambda x, c: 0.01 + ((x > c) & (x < c + 5)), 0, 100, places - 20.5)[0]
    assert_holds(results, 1 + np.clip(places - 15.5, 0, 5))


def test_a_zero_that_comes_from_an_overflow_is_not_believed():
    k = np.linspace(0.005, 0.05, 24)
    with pytest.warns(IntegrationWarning):
        results = fitted(lambda x, k: np.cosh(x) ** -k, 0, INF, k)[0]
    exact = special.beta(k / 2, 0.5) / 2
    assert (np.abs(results.integral - exact) <= results.error + 1e-14 * exact).all()


def test_a_zero_that_comes_from_an_underflow_is_not_believed():
    k = np.linspace(0.005, 0.04, 24)
    with pytest.warns(IntegrationWarning):
        results = fitted(lambda x, k: np.exp(-x) ** k, 0, INF, k)[0]
    assert (np.abs(results.integral - 1 / k) <= results.error + 1e-14 / k).all()
    results = fitted(lambda x, k: k * (1 - x * x / (1 + x * x)), 0, INF, K[:4], epsrel=1e-6)[0]
    assert_holds(results, K[:4] * np.pi / 2)
    results, alone = fitted(lambda x, c: np.exp(-x) * (x < c), 0, INF, 3 * K)
    assert_holds(results, -np.expm1(-3 * K))
    assert alone == 0


def test_equal_limits_take_no_values():
    results = fitted(lambda x, k: k / (1 + x * x), [0, INF, 2, 0], [0, INF, 2, INF], K[:4])[0]
    assert_holds(results, [0, 0, 0, K[3] * np.pi / 2])
    assert results.nfev[:3].tolist() == results.error[:3].tolist() == [0, 0, 0]
    assert not quad_many(np.exp, [1] * 9, 1, method="chebyshev").integral.any()


def test_small_integrals_keep_their_digits():
    results = fitted(lambda x, k: np.exp(-x), 100 * K, INF, K)[0]
    assert results.integral == pytest.approx(np.exp(-100 * K), rel=1e-8, abs=0)


def test_values_in_single_precision_are_not_trusted_beyond_it():
    results = fitted(lambda x, k: np.float32(np.exp(k * x)), 0, 1, K, epsrel=1e-5)[0]
    assert_holds(results, np.expm1(K) / K)
