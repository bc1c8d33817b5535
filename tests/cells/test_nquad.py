"""Several variables: right answers, their costs, a costly f, and bad input."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, NotMonotoneError, Status, compare, expect, nquad
from monoquad._cells.mesh import CellMesh
from tests.released.readings import Ramp
from tests.support import assert_within

INF, UNIT, NORMAL = math.inf, (0, 1), stats.norm()
ALL = pytest.mark.parametrize("method", ["auto", "greedybox", "stochastic"])
SAMPLES = np.random.default_rng(0).normal(size=(2, 500))
# The scattered points and the probes with which every run ends.
SEARCH = 4096 + 1024


def product(x, y):
    return x * y


def excess_of_a_sum(level):
    z = level / math.sqrt(2)
    return math.sqrt(2) * (NORMAL.pdf(z) - z * NORMAL.sf(z))


# f, its ranges, its integral, a tolerance, and a ceiling on the count without the search.
CASES = {
    "smooth": (lambda x, y: np.exp(x + y), [UNIT] * 2, (math.e - 1) ** 2, 1e-5, 2e5),
    "a corner": (lambda x, y: x + y < 1, [(0, 1000)] * 2, 0.5, 1e-4, 5e4),
    "scalar code": (
        lambda x, y: 1 if math.hypot(x, y) < 1 else 0,
        [UNIT] * 2,
        math.pi / 4,
        1e-3,
        1e4,
    ),
    "opposite directions": (lambda x, y, z: x * x - y + z, [(0, 3), UNIT, UNIT], 9, 1e-3, 5e4),
    "one reversed range": (product, [UNIT, (2, 0)], -1, 1e-3, 2e4),
    "two reversed ranges": (product, [(1, 0), (2, 0)], 1, 1e-3, 2e4),
    "a weak variable": (lambda x, y: x - y / 1000 < 0.5, [UNIT] * 2, 0.5005, 1e-5, 1e4),
    "weaker ones": (lambda x, y, z: x + y / 1e3 + z / 1e6 > 0.5, [UNIT] * 3, 0.5005005, 1e-5, 5e4),
    "an unused variable": (lambda x, y: x, [UNIT, (0, 5)], 2.5, 1e-4, 1e4),
    "twelve variables": (lambda *x: sum(x), [UNIT] * 12, 6, 1e-3, 2e5),
    "one variable": (lambda x: x * x, [UNIT], 1 / 3, 1e-6, 5e4),
    "a constant": (lambda x, y: 2, [NORMAL, (0, 3)], 6, 1e-6, 65_536),
    "singular limits": (lambda x, y: math.log(x * y), [UNIT] * 2, -2, 1e-2, 3e4),
    "a rare failure": (lambda x, y: x + y > 7, [NORMAL] * 2, NORMAL.sf(7 / 2**0.5), 1e-3, 4e4),
    "past the first cuts": (
        lambda x, y: x + y > 16,
        [NORMAL] * 2,
        NORMAL.sf(16 / 2**0.5),
        1e-2,
        3e4,
    ),
    "a payoff past them": (
        lambda x, y: np.maximum(x + y - 13, 0),
        [NORMAL] * 2,
        excess_of_a_sum(13),
        1e-2,
        3e4,
    ),
    "a far payoff on a floor": (
        lambda x, y: y + np.maximum(x - 1e15, 0) * 1e16,
        [stats.pareto(2), UNIT],
        10.5,
        1e-2,
        3e4,
    ),
    "a heavy tail": (product, [stats.pareto(1.5), UNIT], 1.5, 1e-2, 2e4),
    "three of them": (lambda *x: math.prod(x), [stats.pareto(2.5)] * 3, (5 / 3) ** 3, 1e-2, 5e4),
    "a ratio at 0": (lambda r, s: s / r > 1, [stats.expon()] * 2, 0.5, 1e-3, 2e4),
    "poles of densities": (np.add, [stats.beta(0.5, 0.5), stats.gamma(0.1)], 0.6, 1e-2, 1e4),
    "counts": (lambda m, n: m + n > 35, [stats.poisson(3)] * 2, stats.poisson.sf(35, 6), 1e-3, 500),
    "large counts": (np.greater, [stats.poisson(1e6)] * 2, 0.5 - special.i0e(2e6) / 2, 1e-3, 1e4),
    "a count and a size": (product, [stats.binom(10, 0.3, loc=0.1), stats.expon()], 3.1, 1e-3, 2e4),
    "samples": (np.greater, list(SAMPLES), (SAMPLES[0][:, None] > SAMPLES[1]).mean(), 1e-3, 1e4),
    "an own measure": (product, [Ramp(), stats.Normal(mu=9, sigma=0.1)], 72, 1e-2, 1e4),
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_right_within_its_count(name):
    f, ranges, exact, rtol, ceiling = CASES[name]
    result = nquad(f, ranges, rtol=rtol)
    assert_within(result, exact, rtol * abs(result.integral))
    assert result.nfev <= ceiling + SEARCH
    assert result.points.shape == (result.nfev, len(ranges))


@pytest.mark.parametrize(
    ("method", "guarantee"),
    [("greedybox", "deterministic"), ("stochastic", "expected"), ("auto", "confidence")],
)
def test_each_method_has_its_guarantee(method, guarantee):
    result = nquad(lambda x, y, k: k * x * y, [UNIT] * 2, args=[4], rtol=1e-2, method=method)
    assert_within(result, 1, 1e-2 * result.integral)
    assert (result.guarantee, result.uncertified) == (guarantee, 0)
    np.testing.assert_array_equal(result.values, 4 * result.points.prod(axis=1))


def test_a_probability_has_a_finite_bracket_and_nothing_estimated():
    result = nquad(lambda r, s: s > r, [stats.lognorm(0.1, scale=300), stats.gumbel_r(150, 9)])
    assert 0 < result.lower < result.upper < 1.2 * result.lower
    assert result.uncertified == 0


def test_what_lies_beyond_the_cuts_of_an_unbounded_f_is_not_called_proved():
    result = nquad(lambda x, y: np.exp(x) + y, [NORMAL] * 2)
    assert result.uncertified > 0
    assert result.upper == INF


def test_an_empty_range_takes_no_value():
    assert tuple(nquad(lambda x, y: 1 / 0, [(1, 1), UNIT])) == (0, 0)


@pytest.mark.parametrize(
    "f",
    [
        np.vectorize(lambda x, y: 0 if x + y < 1 else 0.5),
        lambda x, y: 0 * x + 0.5 * np.all(x + y >= 1),
    ],
)
def test_arrays_that_mislead_give_way_to_scalars(f):
    assert_within(nquad(f, [UNIT] * 2), 0.25, 3e-4)


def test_noise_is_added_to_the_error():
    def f(x, y):
        return (x > 0.5) + y + 1e-4 * np.sin(1e9 * x)

    with pytest.raises(NotMonotoneError, match="pass noise="):
        nquad(f, [UNIT] * 2, rtol=1e-5)
    result = nquad(f, [UNIT] * 2, noise=1e-4)
    assert_within(result, 1, 1.01e-3)
    assert result.error > 1e-4


def test_a_few_hundred_values_bracket_a_rare_failure():
    result = nquad(lambda x, y: x + y > 7, [NORMAL] * 2, rtol=0, method="greedybox", max_nfev=300)
    assert result.upper / 4 < result.lower < NORMAL.sf(7 / math.sqrt(2)) < result.upper


def test_workers_and_batches_give_the_same_bits():
    alone = nquad(product, [UNIT, stats.expon()], rtol=1e-2)
    with ThreadPoolExecutor(2) as pool:
        for options in (
            {"workers": 2},
            {"workers": pool.map},
            {"vectorized": False, "max_batch": 50},
        ):
            assert tuple(nquad(product, [UNIT, stats.expon()], rtol=1e-2, **options)) == tuple(
                alone
            )


def test_a_callback_sees_true_brackets_and_may_stop(capsys):
    seen = []

    def callback(result):
        seen.append(result)
        if result.nfev > 500:
            raise StopIteration

    result = nquad(product, [UNIT] * 2, callback=callback, progress=True)
    assert result.status is Status.STOPPED
    assert all(early.lower <= 0.25 <= early.upper for early in seen)
    assert all((early.values == early.points.prod(axis=1)).all() for early in seen)
    assert "values" in capsys.readouterr().err


@ALL
def test_an_interrupted_run_goes_on_with_no_value_asked_twice(method):
    asked = []

    def f(x, y):
        if len(asked) == 700:
            asked.append(None)
            raise KeyboardInterrupt
        asked.append((x, y))
        return x * y

    options = {"rtol": 1e-2, "method": method, "vectorized": False}
    with pytest.raises(KeyboardInterrupt) as caught:
        nquad(f, [UNIT] * 2, **options)
    partial = pickle.loads(pickle.dumps(caught.value.partial_result))
    assert partial.lower < 0.25 < partial.upper < 0.4
    assert partial.nfev == len(partial.points) == 700
    for initial in (partial, (partial.points, partial.values)):
        del asked[701:]
        result = nquad(f, [UNIT] * 2, initial=initial, **options)
        assert_within(result, 0.25, 2.6e-3)
        assert len(set(asked)) == len(asked) == 701 + result.nfev


@ALL
def test_a_spent_budget_warns_with_a_true_error(method):
    with pytest.warns(IntegrationWarning, match="budget is spent"):
        result = nquad(
            product, [UNIT] * 2, rtol=1e-9, method=method, max_nfev=2000, keep_points=False
        )
    assert_within(result, 0.25, 0.02)
    assert (result.nfev <= 2000, result.points.size) == (True, 0)


@pytest.mark.parametrize(
    ("f", "ranges", "variable"),
    [
        (lambda x, y: x * x + y * y, [(-1, 1)] * 2, 0),
        (product, [(-1, 1)] * 2, 0),
        (lambda x, y: x + (y - 0.3) ** 2, [UNIT] * 2, 1),
        (lambda x, y: x + y * y, [NORMAL] * 2, 1),
        (lambda x, y: x * x + y * y > 9, [NORMAL] * 2, 0),
        (lambda x, y, z: x + y + np.sin(8 * z) / 4, [UNIT] * 3, 2),
    ],
)
@ALL
def test_an_f_that_turns_is_refused_with_its_points_and_its_variable(f, ranges, variable, method):
    with pytest.raises(NotMonotoneError, match=f"in x{variable}.*Split its range") as caught:
        nquad(f, ranges, method=method)
    x, y = caught.value.x, caught.value.y
    np.testing.assert_allclose(f(*x.T), y)
    # Two steps along that variable alone go different ways.
    steps, rises = (np.diff(a, axis=0)[[0, -1]] for a in (x, y))
    assert not np.delete(steps, variable, axis=1).any()
    assert np.prod(rises * steps[:, variable]) < 0
    assert caught.value.variable == variable


def test_directions_save_the_corners_and_are_checked():
    def total(*x):
        return sum(x)

    options = {"method": "greedybox", "rtol": 0, "max_nfev": 200}
    result = nquad(total, [UNIT] * 10, directions=[1] * 10, **options)
    assert 0 < result.lower < 5 < result.upper < 10
    with pytest.raises(NotMonotoneError, match=r"against directions\[0\]"):
        nquad(total, [UNIT] * 10, directions=[-1] * 10, **options)
    with pytest.raises(NotMonotoneError, match=r"against directions\[1\]"):
        nquad(np.subtract, [UNIT] * 2, directions=[1, 1])


@pytest.mark.parametrize(
    ("ranges", "options", "words"),
    [
        ([UNIT, (0, INF)], {}, 'x1 is infinite.*method="chebyshev"'),
        ([stats.poisson(1), (0, INF)], {}, r"x1 is infinite[^=]*Pass finite ones\.$"),
        ([range(10**10), UNIT], {}, "entries in a sample, but it has 10,000,000,000"),
        ([UNIT, (0, math.nan)], {}, "A limit of x1 is NaN"),
        ([lambda y: (0, y), UNIT], {}, 'holds a function.*method="chebyshev"'),
        ([(0, lambda y: y), NORMAL], {}, 'holds a function.*method="chebyshev"'),
        ([(0, lambda *y: 1)] + [UNIT] * 4, {}, "variables. scipy.integrate.nquad takes"),
        (stats.multivariate_normal([0, 0]), {}, "Write f in independent variables"),
        ([stats.dirichlet([1, 1])], {}, "Write f in independent variables"),
        ([SAMPLES.T], {}, "Write f in independent variables"),
        ([UNIT] * 13, {}, "at most 12"),
        ([], {}, "there is none"),
        ([0, 1], {}, r"write \[\(a, b\)\]"),
        ([UNIT], {"opts": {"epsabs": 1e-3}}, "pass eps= and rtol="),
        ([UNIT], {"turns": "auto"}, "Split a range"),
        ([UNIT], {"method": "bernstein"}, "'greedybox'"),
        ([UNIT], {"directions": [1, 1]}, "an entry for each"),
        ([UNIT], {"initial": (np.zeros((3, 2)), np.zeros(3))}, "initial has 2 variables"),
        ([UNIT] * 2, {"initial": ([[0, 0], [1, INF]], [0, 1])}, "index 1 is not finite"),
        ([UNIT] * 2, {"initial": ([[0, 1], [0, 1]], [2, 3])}, r"both 2.0 and 3.0 at x = \(0.0, 1"),
    ],
)
def test_bad_input_is_refused_before_any_call(ranges, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        nquad(lambda *x: pytest.fail("f was called"), ranges, **options)


def test_nan_is_refused_with_its_point():
    with pytest.raises(IntegrandError, match=r"NaN at \(.*Restrict the ranges") as caught:
        nquad(lambda x, y: np.sqrt(x - y), [UNIT] * 2)
    assert caught.value.x[0] < caught.value.x[1]


def test_expect_points_here():
    with pytest.raises(TypeError, match="nquad"):
        expect([NORMAL, NORMAL], product)


@ALL
@pytest.mark.parametrize("ranges", [[(-1, 1)] * 2, [NORMAL] * 2, [(-1, 1)] * 3])
def test_an_integral_that_cancels_warns_soon_and_its_remedy_works(ranges, method):
    def f(x, *others):
        return x**3 + sum(others)

    with pytest.warns(IntegrationWarning, match="cancels.*eps="):
        result = nquad(f, ranges, method=method)
    assert result.nfev < 300_000
    assert_within(result, 0, INF)
    assert_within(nquad(f, ranges, eps=1, method=method), 0, 1)


@pytest.mark.parametrize(
    ("f", "law"),
    [
        (product, stats.pareto(0.9)),
        (np.add, stats.cauchy()),
        (lambda x, y: np.exp(x), stats.lognorm(1)),
        (lambda x, y: x**0.3 * y, stats.pareto(0.2)),
    ],
)
def test_a_mean_that_does_not_exist_warns(f, law):
    with pytest.warns(IntegrationWarning, match="near x0 = "):
        result = nquad(f, [law, UNIT])
    assert result.error == result.upper == INF


def test_an_event_beyond_the_last_cut_warns():
    with pytest.warns(IntegrationWarning):
        assert 0 < nquad(lambda n, y: n > 1000, [stats.poisson(1), UNIT]).upper < 1e-15


def test_the_cells_are_drawn():
    result = nquad(np.greater, [NORMAL, UNIT], rtol=0, method="greedybox", max_nfev=100)
    ax = result.plot()
    assert len(ax.collections[0].get_paths()) > 20
    assert -6 < ax.get_xlim()[0] < -2 < 2 < ax.get_xlim()[1] < 6
    assert len(pickle.loads(pickle.dumps(result)).plot().collections[0].get_offsets()) > 90
    assert nquad(np.exp, [UNIT]).plot().get_xlabel() == "x"
    with pytest.raises(ValueError, match="one or two variables"):
        nquad(lambda *x: sum(x), [UNIT] * 3, rtol=0.1).plot()
    plt.close("all")


def test_a_study_in_two_variables():
    def own(f, a, b, n, rng):
        return np.prod(b - a) * f(*rng.uniform(a, b, (n, 2)).T).mean()

    exact, given = (
        (math.e - 1) * (math.e**2 - 1),
        (lambda x, y: np.exp(x + y), [0, 0], [1, 2], [64, 1024]),
    )
    study = compare(*given, repeats=12, reference=exact, rng=0)
    assert list(study.rmse) == ["montecarlo", "antithetic", "lhs", "rqmc", "stochastic", "auto"]
    plain, *better = (rmse[-1] for rmse in study.rmse.values())
    assert max(better) < plain / 2
    assert all((nfev <= [64, 1024]).all() for nfev in study.nfev.values())
    assert (study.coverage["auto"] == 1).all()
    study = compare(*given, methods=[own, "greedybox"], repeats=50, rng=0)
    assert study.slope["own"] == pytest.approx(-0.5, abs=0.15)
    assert abs(study.reference - exact) <= study.reference_error < 1e-3


def test_a_study_under_two_distributions():
    laws = [stats.expon(), stats.poisson(2)]
    study = compare(product, -INF, INF, [256], measure=laws, repeats=8, reference=2, rng=0)
    assert all(rmse[0] < 0.4 for rmse in study.rmse.values())
    assert study.rmse["stochastic"][0] < study.rmse["montecarlo"][0] / 4


@pytest.mark.parametrize("ranges", [[UNIT] * 2, [stats.bernoulli(0.5)] * 2])
def test_a_bug_in_f_passes_through(ranges):
    with pytest.raises(KeyError) as caught:
        nquad(lambda x, y: {}["rate"], ranges)
    assert np.isfinite(caught.value.partial_result.values).all()


def test_a_budget_under_the_corners_says_so():
    with pytest.warns(IntegrationWarning, match="raise max_nfev"):
        assert nquad(product, [UNIT] * 2, max_nfev=3).error == INF


def test_the_end_of_a_budget_is_not_spent_in_tiny_rounds(monkeypatch):
    shares, split = [], CellMesh.split

    def watched(mesh, chosen):
        shares.append(chosen.size / len(mesh.cells))
        return split(mesh, chosen)

    monkeypatch.setattr(CellMesh, "split", watched)
    nquad(lambda x, y: x + y > 1, [UNIT] * 2, rtol=0, max_nfev=54_000, probes=0)
    assert min(shares[-3:]) > 1 / 256


@ALL
@pytest.mark.parametrize("ranges", [[UNIT] * 2, [NORMAL, stats.uniform()]])
def test_a_bump_that_only_an_earlier_point_shows_is_refused(method, ranges):
    def f(x, y):
        return x + y + 0.2 * (np.hypot(x - 0.7, y - 0.3) < 1e-9)

    # The last two points lie outside the ranges, so their values contradict nothing.
    points, values = [[0.1, 0.2], [0.7, 0.3], [0.5, 2], [0.5, -1]], [0.1 + 0.2, 1.2, -9, 9]
    options = {"method": method, "eps": 0.01}
    assert nquad(f, ranges, initial=(points[2:], values[2:]), **options).success
    with pytest.raises(NotMonotoneError) as caught:
        nquad(f, ranges, initial=(points, values), **options)
    assert [0.7, 0.3] in caught.value.x.tolist()


def test_a_callback_after_every_part_is_shown_the_points_without_a_copy():
    seen = []
    options = {"method": "stochastic", "rtol": 0, "max_nfev": 3000, "max_batch": 10}
    nquad(product, [UNIT] * 2, callback=seen.append, **options)
    assert all(len(early.points) == early.nfev for early in seen)
    assert all((early.values == early.points.prod(axis=1)).all() for early in seen)
    # A copy for each call would make the time grow as the square of the count.
    assert len({id(early.points.base) for early in seen if early.points.base is not None}) < 40
    assert all(early.points.base is not None for early in seen)
