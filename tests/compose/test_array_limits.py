"""`quad` with arrays as limits, and inside another integral."""

import math

import numpy as np
import pytest
from scipy import integrate as scipy_integrate
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import quad
from monoquad._core.numerics.ranges import covering_minima, range_sums
from tests.support import METHODS, TOLERANCE, Counter, assert_right, square

INF = math.inf


def decay(t):
    return np.exp(-t)


def assert_all_right(answer, exact, epsabs=TOLERANCE, epsrel=TOLERANCE):
    values, errors = answer
    assert values.shape == errors.shape == np.shape(exact)
    assert np.all(np.abs(values - exact) <= errors + 1e-15 * np.abs(exact))
    assert np.all(errors <= np.maximum(epsabs, epsrel * np.abs(values)))


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (0, [3, 1, 1, INF, 0, -2]),
        ([3, 1, 1, INF, 0, -2], 1),
        ([[0], [50]], INF),
        ([0, 5, 2, INF, 1, 1], [1, 4, INF, 3, 1, 2]),
        ([[0], [1], [7]], [0.5, 2, INF]),
        ([0], (1, 2)),
        ([1, 2], [1, 2]),
        (0, []),
        (np.empty((0, 3)), [1, 2, 3]),
    ],
)
def test_limits_may_be_unsorted_repeated_reversed_or_infinite(a, b):
    assert_all_right(quad(decay, a, b), np.exp(-np.array(a)) - np.exp(-np.array(b)))


def test_an_array_of_one_stays_a_scalar():
    assert list(map(type, quad(square, np.array([0.0]), [[1]]))) == [float, float]


@pytest.mark.parametrize("method", [name for name in METHODS if name != "stochastic"])
def test_every_method_takes_pairs(method):
    a, b = np.array([0, 0.25, 0.9, 0.1]), np.array([0.5, 1, 0.3, 0.2])
    answer = quad(square, a, b, epsabs=1e-4, epsrel=0, method=method)
    assert_all_right(answer, (b**3 - a**3) / 3, 1e-4)


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (square, [0, 1e6], [1e6, 1e6 + 2**-20], [1e18 / 3, 2**-20 * (1e12 + 1e6 * 2**-20)]),
        (decay, [0, 500, 50], [1, 501, INF], np.exp([0, -500, -50]) - np.exp([-1, -501, -INF])),
        (np.exp, [0, 300, 0], [600, 301, 1], np.exp([600, 301, 1]) - np.exp([0, 300, 0])),
        (lambda t: t**3, [-1000, 5, -1], [2000, 6, 2], [15e12 / 4, 671 / 4, 15 / 4]),
        (lambda t: t**-0.5, [0, 1, 0], [4, 9, 1e-20], [4, 4, 2e-10]),
        (np.floor, [0, 2.5, 7.25], [3, 3.5, 7.5], [3, 2.5, 1.75]),
    ],
)
def test_a_short_range_far_out_meets_its_own_tolerance(f, a, b, exact, method):
    assert_all_right(quad(f, a, b, epsabs=0, method=method), exact, epsabs=0)


def test_a_few_small_integrals_keep_their_digits():
    values, _ = quad(decay, [0, 50], [1, 51])
    assert values[1] == pytest.approx(math.exp(-50) * (1 - 1 / math.e), rel=1e-8, abs=0)


def test_many_pairs_cost_about_as_much_as_one():
    a, b = np.random.default_rng(0).uniform(0, 30, (2, 5000))
    counter = Counter(decay)
    assert_all_right(quad(counter, a, b), np.exp(-a) * -np.expm1(a - b))
    assert len(counter.points) < 200_000


def test_bins_of_a_peak_and_of_a_measure():
    edges = np.array([-INF, -2, -0.5, 1, 3, INF])
    masses = np.diff(special.ndtr(edges))
    assert_all_right(quad(stats.norm.pdf, edges[:-1], edges[1:], turns="auto"), masses)
    means = quad(lambda x: x, edges[:-1], edges[1:], measure=stats.norm())
    assert_all_right(means, -np.diff(stats.norm.pdf(edges)))


def test_a_divergent_range_leaves_the_others_alone():
    with pytest.warns(IntegrationWarning, match="diverge") as caught:
        values, errors = quad(lambda t: 1 / t, [1, 2, 3], [2, INF, 6])
    assert len(caught) == 1
    assert errors[1] == INF
    assert_all_right((values[::2], errors[::2]), [math.log(2)] * 2)


def test_limits_past_an_overflow_leave_the_others_alone():
    with pytest.warns(IntegrationWarning, match="overflows"):
        values, errors = quad(np.exp, 0, [1, 100, 1e3, 1e6, INF])
    assert values[2:].tolist() == [INF] * 3
    assert_all_right((values[:2], errors[:2]), np.expm1([1, 100]))


@pytest.mark.parametrize(
    ("a", "b", "options", "words"),
    [
        ([0, 1], [1, 2, 3], {}, r"a has \(2,\), b has \(3,\)"),
        (0, [1, math.nan], {}, "b is NaN at index 1"),
        (0, [1, 2], {"weight": "cos", "wvar": 1}, "weight= takes single limits"),
        (0, [1, 2], {"full_output": 1}, "cumulative or quad_many"),
        (0, [1, 2], {"complex_func": True}, "imaginary part apart"),
        ([0, 1], [1, 2], {"measure": stats.poisson(3)}, "use quad_many"),
        (np.zeros((10**5, 1)), np.ones(10**5), {}, "at most 100,000,000"),
    ],
)
def test_refusals_come_before_any_call(a, b, options, words):
    counter = Counter(square)
    with pytest.raises(ValueError, match=words):
        quad(counter, a, b, **options)
    assert not counter.calls


def test_sums_and_minima_over_ranges_agree_with_loops():
    rng = np.random.default_rng(0)
    start, stop = np.sort(rng.integers(0, 38, (2, 60)), axis=0)
    terms, values = rng.integers(0, 100, 37).astype(float), rng.random(60)
    assert range_sums(terms, start, stop).tolist() == [
        terms[i:j].sum() for i, j in zip(start, stop, strict=True)
    ]
    assert covering_minima(values, start, stop, 37).tolist() == [
        values[(start <= row) & (row < stop)].min(initial=INF) for row in range(37)
    ]


GOMPERTZ = math.exp(1 / 900) * special.exp1(1 / 900) / 0.09


@pytest.mark.parametrize(
    ("hazard", "exact"),
    [
        (lambda t: 1e-4 * np.exp(0.09 * t), GOMPERTZ),
        (lambda t: 1e-4 * math.exp(0.09 * t), GOMPERTZ),
        (lambda t: 3 * t * t / 80**3, 80 * math.gamma(4 / 3)),
        (lambda t: 0.05 * t**-0.5, 200),
        (lambda t: 0.01 if t < 40.3 else 0.05, 100 - 80 * math.exp(-0.403)),
    ],
)
def test_a_life_expectancy_needs_only_a_few_inner_runs(hazard, exact):
    survival = Counter(lambda t: np.exp(-quad(hazard, 0, t)[0]))
    assert_right(quad(survival, 0, INF), exact)
    assert len(survival.calls) < 80


def test_an_inner_failure_that_matters_still_warns():
    with pytest.warns(IntegrationWarning, match="budget is spent"):
        quad(lambda t: quad(np.exp, 0, t, max_nfev=20)[0], 1, 2, epsabs=0.1)


def test_an_inner_window_that_slides():
    exact = scipy_integrate.quad(lambda t: math.log((2 + t) / (1 + t)), 0, 3)[0]
    assert_right(quad(lambda t: quad(lambda s: 1 / (1 + s), t, t + 1)[0], 0, 3), exact)


def test_far_tails_keep_their_digits():
    x = np.array([0.0, 30, 300])
    np.testing.assert_allclose(quad(decay, x, INF)[0], np.exp(-x), rtol=1e-8)


@pytest.mark.parametrize(
    ("density", "stop", "mean"),
    [(decay, INF, 1), (decay, 50, 1), (stats.norm.pdf, INF, (2 * math.pi) ** -0.5)],
)
def test_the_integral_of_a_tail_integral(density, stop, mean):
    survival = Counter(lambda t: quad(density, t, stop)[0])
    assert_right(quad(survival, 0, stop), mean)
    assert len(survival.calls) < 80
