import math
import pickle

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import Cumulative, NotMonotoneError, cumulative, quad_many
from tests.curves import Curve
from tests.support import METHODS, TOLERANCE, Counter, allowing_failure, square

INF, NORMAL = math.inf, stats.norm()


def across_a_pole(x):
    return 2 + 2 * np.sign(x) * np.abs(x) ** 0.5


def assert_covers(answer, exact):
    rounding = 4e-16 * np.abs(exact)
    assert (np.abs(answer.integral - exact) <= answer.error + rounding).all()
    assert (answer.lower <= exact + rounding).all()
    assert (exact - rounding <= answer.upper).all()


def assert_met(answer, exact, eps=TOLERANCE, rtol=TOLERANCE):
    assert_covers(answer, exact)
    assert (answer.error <= np.maximum(eps, rtol * np.abs(answer.integral))).all()
    assert answer.success


@pytest.mark.parametrize("method", [m for m in METHODS if m != "stochastic"])
def test_curves_at_every_limit(method):
    eps = TOLERANCE if method in ("auto", "chebyshev") else 1e-4
    for seed in range(12 if eps < 1e-4 else 4):
        curve, rng = Curve(seed), np.random.default_rng(seed)
        a, x = rng.choice([0, 1, rng.random()]), np.append(rng.random(700), curve.places)
        answer = cumulative(curve, a, x, eps, method, rtol=eps, rng=seed)
        assert_met(answer, curve.integral(x) - curve.integral(a), eps, eps)


@pytest.mark.parametrize(
    ("steps", "method", "guarantee"),
    [
        (5, "auto", "deterministic"),
        (300, "auto", "deterministic"),
        (5000, "bernstein", "confidence"),
    ],
)
def test_staircases_at_every_limit(steps, method, guarantee):
    rng = np.random.default_rng(steps)
    places, heights = np.sort(rng.random(steps)), np.append(0, rng.random(steps).cumsum())
    edges = np.concatenate([[0], places, [1]])
    x = np.append(rng.random(500), places)
    exact = np.interp(x, edges, np.append(0, (heights * np.diff(edges)).cumsum()))
    answer = cumulative(lambda t: heights[places.searchsorted(t)], 0, x, 1e-4, method, rtol=1e-6)
    assert_met(answer, exact, 1e-4, 1e-6)
    assert answer.result.guarantee == guarantee


@pytest.mark.parametrize("method", ["bernstein", "spotcheck"])
def test_all_limits_hold_together_at_one_risk(method):
    # The dents lie between dyadic points, so only the draws can see them.
    def f(t):
        return t - (t * 4096 % 1 < 0.25) * (t * 4096 % 1) / 4096 * (t < 0.25)

    x = np.arange(257) / 256
    exact = x * x / 2 - np.minimum(x, 0.25) / 32 / 4096
    answers = [cumulative(f, 0, x, 1e-5, method, rtol=0, risk=0.1, rng=seed) for seed in range(40)]
    assert np.mean([(abs(a.integral - exact) > a.error).any() for a in answers]) <= 0.1


def test_limits_in_any_shape_and_order_on_both_sides():
    x = np.array([[2.0, -1.0, 0.5], [0.5, 2.0, -3.0]])
    answer = cumulative(np.exp, 0.5, x)
    assert_met(answer, np.exp(x) - math.exp(0.5))
    integral, error = answer
    assert integral.shape == error.shape == x.shape
    assert integral[0, 2] == error[0, 2] == 0
    assert answer.result.lower <= math.exp(2) - math.exp(-3) <= answer.result.upper
    assert abs(answer.result.integral - (math.exp(2) - math.exp(-3))) <= answer.result.error
    assert cumulative(np.exp, 0, 1).integral.shape == ()
    assert cumulative(np.exp, 0, []).integral.shape == (0,)
    assert cumulative(np.exp, 1, [1, 1]).nfev == 0


@pytest.mark.parametrize(
    ("f", "a", "x", "antiderivative", "options"),
    [
        (np.exp, -INF, [-INF, -40, 0, 3], np.exp, {}),
        (lambda t: t**-2.0, INF, [1, 10, 1e9], lambda x: -1 / x, {}),
        (stats.norm.pdf, 0, [-INF, -1, 2, INF], lambda x: special.ndtr(x) - 0.5, {}),
        (stats.norm.pdf, -INF, [-9, -1, 2, INF], special.ndtr, {"turns": "auto"}),
        (lambda t: t**-0.5, 0, [1e-300, 1e-9, 1e9], lambda x: 2 * x**0.5, {}),
        (lambda t: (1 - t * t) ** -0.5, 0, [0.3, 1 - 1e-9, 1], np.arcsin, {}),
        (lambda t: abs(t) ** -0.5, -1, [-0.5, 0, 4], across_a_pole, {"points": [0]}),
        (np.sin, 0, np.linspace(0, 13, 600), lambda x: 1 - np.cos(x), {"turns": 4}),
        (np.exp, 0, np.linspace(0, 25, 600), np.expm1, {}),
        (lambda t: 1e3 * (t - 1), 0, [1, 2, 2.001, 3], lambda x: 1e3 * x * (x / 2 - 1), {}),
        (lambda t: t, -INF, [-5, 0, 2, INF], lambda x: -NORMAL.pdf(x), {"measure": NORMAL}),
    ],
)
def test_open_ends_turns_and_scales(f, a, x, antiderivative, options):
    assert_met(cumulative(f, a, x, **options), antiderivative(np.array(x, dtype=float)))


def test_without_an_absolute_tolerance_small_integrals_keep_their_digits():
    x = np.array([-25.0, -12, -3, 0])
    answer = cumulative(stats.norm.pdf, -INF, x, eps=0, rtol=1e-6)
    assert_met(answer, special.ndtr(x), 0, 1e-6)
    assert answer.nfev < 100_000


def test_each_range_includes_the_atoms_at_both_of_its_ends():
    k, x = np.arange(60), np.array([-1, 0, 2.5, 3, 4, 7.5, 20, INF])
    terms = 2.0**k * stats.poisson.pmf(k, 3)
    exact = [
        terms[(k >= 3) & (k <= u)].sum() - terms[(k <= 3) & (k >= u)].sum() * (u < 3) for u in x
    ]
    answer = cumulative(lambda t: 2.0**t, 3, x, measure=stats.poisson(3))
    assert_met(answer, exact)
    assert abs(answer.result.integral - math.exp(3)) <= answer.result.error < 1e-6
    answer = cumulative(lambda t: 30.0**t, 0, k[:9], 0, measure=stats.poisson(3))
    assert_met(answer, (30.0 ** k[:9] * stats.poisson.pmf(k[:9], 3)).cumsum(), 0)


def test_a_divergent_limit_does_not_spoil_the_others():
    with pytest.warns(IntegrationWarning, match="diverge"):
        answer = cumulative(lambda t: 1 / t, 1, [2, INF, 100])
    assert answer.integral[1] == INF
    np.testing.assert_allclose(answer.integral[::2], np.log([2, 100]), rtol=1e-13)
    assert (answer.error[::2] < 1e-7).all()


def test_an_overflow_inside_f_is_not_taken_for_the_end_of_its_tail():
    x = np.array([5.0, 1000, INF])
    exact = special.beta(0.005, 0.5) / 2 - 2**0.01 * 100 * np.exp(-x / 100)
    with allowing_failure():
        answer = cumulative(lambda t: np.cosh(t) ** -0.01, 0, x)
    assert (np.abs(answer.integral - exact)[1:] <= answer.error[1:] + 1e-12).all()


@pytest.mark.parametrize("budget", [20, 300, 5000])
def test_a_small_budget_warns_with_true_errors(budget):
    counter, x = Counter(np.exp), np.linspace(-1, 9, 50)
    with pytest.warns(IntegrationWarning, match="max_nfev"):
        answer = cumulative(counter, 0, x, max_nfev=budget, vectorized=True)
    assert answer.nfev == len(counter.points) <= budget
    assert not (np.abs(answer.integral - np.expm1(x)) > answer.error).any()
    assert not answer.success


def test_the_count_does_not_grow_with_the_limits():
    few, many = (cumulative(square, 0, np.linspace(0, 1, n)).nfev for n in (3, 50_000))
    assert few == many < 45_000  # quad's ceiling for the whole range


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="NaN at index 1, 0"):
        cumulative(square, 0, [[1, 2], [np.nan, 3]])
    with pytest.raises(ValueError, match="'bernstein'"):
        cumulative(square, 0, [1], method="stochastic")
    with pytest.raises(NotMonotoneError, match="turns") as caught:
        cumulative(np.sin, 0, [1, 2, 3])
    assert caught.value.partial_result.points.size == caught.value.partial_result.nfev > 2


def test_an_interrupted_run_keeps_its_values_and_a_bracket():
    def failing(t):
        if len(counter.points) > 500:
            raise KeyboardInterrupt
        return counter(t)

    counter = Counter(square)
    with pytest.raises(KeyboardInterrupt) as caught:
        cumulative(failing, 0, [1, 3], max_batch=100, vectorized=True)
    partial = caught.value.partial_result
    assert partial.points.tolist() == sorted(counter.points)
    assert partial.lower <= 9 <= partial.upper
    # The pilot's 17 Chebyshev points are known: no more than their widest gap times the rise.
    assert partial.upper - partial.lower <= 1.5 * math.sin(math.pi / 16) * 9


def test_it_pickles_and_prints():
    answer = cumulative(square, 0, [1, 3], 1e-3)
    data = pickle.dumps(answer)
    assert b"monoquad._" not in data
    np.testing.assert_array_equal(list(pickle.loads(data)), list(answer))
    assert "success: True" in repr(answer)


def test_many_limits_of_an_integral_that_grows_very_fast():
    x = np.linspace(0, 600, 2000)
    values, errors = cumulative(np.exp, 0, x, method="chebyshev")
    assert np.all(np.abs(values - np.expm1(x)) <= errors)


def test_a_cusp_that_the_pilot_found_only_roughly_does_not_spoil_the_proof():
    x = np.array([0.01, 0.04, 1])
    answer = cumulative(lambda t: np.abs(t - 0.32) ** 0.75, 0, x, turns="auto")
    assert_met(answer, (0.32**1.75 + np.sign(x - 0.32) * np.abs(x - 0.32) ** 1.75) / 1.75)
    assert answer.nfev < 200_000


def test_the_bracket_is_narrow_and_takes_no_estimate_on_trust():
    x = np.array([-1, -0.5, 0.5, 1])
    answer = cumulative(np.exp, 0, x, 1e-4, "greedybox", rtol=0)
    assert (answer.upper - answer.lower <= 2.01e-4).all()
    # The fit takes this f for a straight line, and misses by 5e-5.
    answer = cumulative(
        lambda t: np.where((t > 0.41) & (t < 0.42), 0.41, t), 0, 1, method="chebyshev"
    )
    assert answer.lower < 0.5 - 5e-5 < answer.integral - answer.error


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
def test_a_pickle_without_a_bracket_has_true_bounds(method):
    answer, exact = cumulative(np.exp, 0, [1, 2], method=method), np.expm1([1, 2])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(answer)).lower, answer.lower)
    old, state = object.__new__(Cumulative), answer.__getstate__()
    old.__setstate__(
        {name: state[name] for name in ("version", "integral", "error", "x", "result")}
    )
    assert_covers(old, exact)
    assert np.isfinite(old.upper - old.lower).all() == (method == "auto")


def test_far_tails_keep_their_digits():
    x = np.array([1, 50, 200])
    answer = cumulative(lambda t: np.exp(-t), INF, x)
    assert_met(answer, -np.exp(-x))
    np.testing.assert_allclose(answer.integral, -np.exp(-x), rtol=1e-7)


def test_it_goes_on_from_an_earlier_one():
    first = cumulative(np.exp, 0, [1, 2], 1e-3, "greedybox")
    again = cumulative(np.exp, 0, [1, 2], 1e-3, "greedybox", initial=first)
    assert_met(again, np.expm1([1, 2]), 1e-3)
    assert again.nfev < first.nfev / 10
    with pytest.raises(TypeError, match="a Results keeps none"):
        cumulative(np.exp, 0, 1, initial=quad_many(np.exp, 0, [1, 2], method="chebyshev"))
