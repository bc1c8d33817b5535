"""Functions that are not monotone, as people type them, and what the search for them costs."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, Status, nquad
from monoquad._cells.search import _pair_out_of_order
from tests.support import assert_within

UNIT, NORMAL = (0, 1), stats.norm()

# Each is named for the part of the search that finds it.
TURNING = {
    "the centre": (lambda *x: sum(t * t for t in x) < 1e-12, [(-2, 2)] * 6),
    "near zero": (lambda x, y: x * y * (x + y < 1) * (x > 0.1), [(0, 1e4)] * 2),
    "near the middle": (lambda x, y: np.hypot(x - 5003, y - 5002) < 0.9, [(0, 1e4)] * 2),
    "round numbers": (lambda x, y: x + 1e3 * (np.hypot(x - 300, y - 700) < 0.1), [(0, 1000)] * 2),
    "finer round numbers": (lambda x, y: np.hypot(x - 370, y - 620) < 0.1, [(0, 1000)] * 2),
    "beside the limits": (lambda x, y: (100 - x) * (x + y > 199.9), [(0, 100)] * 2),
    "zero under a distribution": (lambda x, y: np.hypot(x, y) < 0.1, [stats.norm(50, 300)] * 2),
    "stretched scores": (lambda x, y: (x + y > 7) & (x + y < 7.5), [NORMAL] * 2),
    "more of them": (lambda a, b: b > 4 + 20 * a * a, [NORMAL] * 2),
    "atoms": (lambda m, n: (m == 7) & (n == 2), [stats.poisson(1.5)] * 2),
    "a constant with a hole": (lambda x, y: np.hypot(x - 0.313, y - 0.727) > 0.008, [UNIT] * 2),
    "a joint tail": (lambda u, v: (u > 2) & (0.866 * v - 0.5 * u > 2), [NORMAL] * 2),
}


@pytest.mark.parametrize("name", TURNING)
def test_an_f_that_turns_is_refused(name):
    f, ranges = TURNING[name]
    with pytest.raises(NotMonotoneError) as caught:
        nquad(f, ranges)
    np.testing.assert_array_equal(f(*caught.value.x.T), caught.value.y)
    assert ('method="chebyshev"' in str(caught.value)) == (name not in ("the centre", "atoms"))


def test_a_turn_far_in_a_tail_says_so_and_truncating_works():
    def fails(load, area):
        return load / area > 200

    load, area = stats.norm(1000, 100), stats.truncnorm(-4.5, math.inf, 10, 2)
    with pytest.raises(
        NotMonotoneError, match=r"in a tail, with .*x1 under 3\.8.*not where the tail"
    ):
        nquad(fails, [load, stats.norm(10, 2)])
    exact = area.expect(lambda a: load.sf(200 * a), lb=1, ub=10)
    assert_within(nquad(fails, [load, area], rtol=1e-2), exact, 1e-4)


def test_a_turn_in_the_bulk_does_not_blame_a_tail():
    with pytest.raises(NotMonotoneError) as caught:
        nquad(lambda x, y: x * x + y, [NORMAL] * 2)
    assert "tail" not in str(caught.value)


def test_zeros_warn_only_on_an_unbounded_range_and_the_remedy_works():
    def zero(x, y):
        return 0 * x

    assert tuple(nquad(zero, [UNIT, stats.uniform()])) == (0, 0)
    with pytest.warns(IntegrationWarning, match='probes=0.*method="chebyshev"'):
        result = nquad(zero, [UNIT, NORMAL])
    assert (result.status, result.error) == (Status.ALL_ZERO, math.inf)
    assert tuple(nquad(zero, [UNIT, NORMAL], probes=0, eps=1e-9)) == (0, 0)


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({}, 65_000, 67_000),
        ({"method": "stochastic"}, 65_000, 67_000),
        ({"method": "greedybox"}, 4000, 4200),
        ({"max_nfev": 1000}, 50, 100),
        ({"probes": 0}, 0, 0),
    ],
)
def test_the_search_of_a_constant_minds_a_costly_f(options, least, most):
    assert least <= nquad(lambda x, y: 1 + 0 * x, [UNIT] * 2, **options).nfev - 4 <= most


def test_greedybox_searches_with_a_tenth_of_its_own_count():
    options = {"method": "greedybox", "rtol": 0.03}
    own = nquad(np.multiply, [UNIT] * 2, probes=0, **options).nfev
    assert 1.05 * own < nquad(np.multiply, [UNIT] * 2, **options).nfev <= 1.1 * own


@pytest.mark.parametrize("window", [(11.5, 12), (11.3, 11.4)])
def test_greedybox_scatters_some_points_however_soon_it_ends(window):
    def fails(load, speed):
        return (load > 3) | ((window[0] < speed) & (speed < window[1]))

    given = fails, [NORMAL, stats.norm(10, 1)]
    assert nquad(*given, method="greedybox", probes=0).nfev < 100
    with pytest.raises(NotMonotoneError):
        nquad(*given, method="greedybox")


def test_a_constant_is_asked_at_every_outcome_of_a_small_lattice():
    dice = [stats.randint(1, 7)] * 6
    assert nquad(lambda *x: 1 + 0 * x[0], dice).nfev == 6**6
    with pytest.raises(NotMonotoneError):
        nquad(lambda *x: (np.diff(x, axis=0) > 0).all(axis=0), dice)


def test_the_remedy_for_zeros_that_hide_a_known_point_works():
    def hit(a, b):
        return np.hypot(a - 0.3712, b - 1.234) < 1e-6

    ranges = [UNIT, stats.expon()]
    with pytest.warns(IntegrationWarning, match=r"initial=\(\[point\], \[value\]\)"):
        nquad(hit, ranges, max_nfev=2000)
    with pytest.raises(NotMonotoneError):
        nquad(hit, ranges, max_nfev=2000, initial=([(0.3712, 1.234)], [1]))


def test_rounding_at_round_numbers_is_no_contradiction():
    assert_within(nquad(lambda x, y: (x + y) - y >= 0.3, [UNIT] * 2), 0.7, 1e-3)
    assert_within(nquad(lambda x, y: (x - 0.3) / abs(x - 0.3) + y, [UNIT] * 2), 0.9, 1e-3)


@pytest.mark.parametrize(
    ("f", "ranges", "exact"),
    [
        (
            lambda x, y: (1 - np.exp(-x)) / x + y,
            [(0, 10), UNIT],
            special.exp1(10) + math.log(10) + np.euler_gamma + 5,
        ),
        (lambda x, y: x / (np.exp(x) - 1) * y, [(0, 20), UNIT], math.pi**2 / 12),
        (
            lambda x, y: (np.exp(x * y) - 1) / (x * y),
            [UNIT] * 2,
            sum(1 / (n * n * math.factorial(n)) for n in range(1, 20)),
        ),
        (lambda r, t: (1 - np.exp(-r * t)) / r, [(0, 0.1), stats.expon(scale=10)], math.log(2)),
        (
            lambda r, n: (1 - (1 + r) ** -n) / r,
            [stats.expon(scale=0.03), stats.randint(30, 31)],
            stats.expon(scale=0.03).expect(lambda r: sum((1 + r) ** -k for k in range(1, 31))),
        ),
    ],
)
def test_digits_that_are_lost_near_a_limit_are_no_contradiction(f, ranges, exact):
    assert_within(nquad(f, ranges), exact, 1.01e-3 * exact)


def test_a_small_setback_that_only_the_search_finds_is_added_to_the_error():
    def f(x, y):
        return np.maximum(x + y, 1.2) - 1e-5 * (np.hypot(x - 0.1, y - 0.1) < 1e-4)

    bare = nquad(f, [UNIT] * 2, probes=0)
    assert nquad(f, [UNIT] * 2).error - bare.error == pytest.approx(2e-5, rel=1e-3)
    with pytest.raises(NotMonotoneError):
        nquad(f, [UNIT] * 2, rtol=1e-5)


def test_points_that_fit_their_cells_but_contradict_each_other_are_refused():
    known = {(0.30, 0.30): 0.61, (0.31, 0.31): 0.60}

    def f(x, y):
        return known.get((x, y), x + y)

    options = {"method": "greedybox", "eps": 0.5, "probes": 0}
    assert nquad(f, [UNIT] * 2, **options).success
    with pytest.raises(NotMonotoneError):
        nquad(f, [UNIT] * 2, initial=(list(known), list(known.values())), **options)


@pytest.mark.parametrize("seed", range(20))
def test_the_search_for_a_pair_agrees_with_trying_them_all(seed):
    rng = np.random.default_rng(seed)
    ranks = rng.integers(0, 6, (3, 70)).astype(float)
    y = ranks.sum(axis=0)
    y[rng.integers(70)] += seed % 4
    pairs = {
        (i, j)
        for i, j in product(range(70), repeat=2)
        if y[i] > y[j] + 0.5 and all(rank[i] <= rank[j] for rank in ranks)
    }
    assert _pair_out_of_order(list(ranks), y, y + 0.5) in (pairs or {None})


def test_the_search_takes_its_tenth_from_splits_and_draws_alike():
    given = (lambda x, y, z: (x < 1) * y * z * z, [(0, 1e4), (0, 2), (0, 3)])
    searched = nquad(*given, rtol=0, max_nfev=5000)
    assert searched.error == pytest.approx(nquad(*given, rtol=0, max_nfev=4500, probes=0).error)
