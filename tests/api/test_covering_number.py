import itertools
import math

import numpy as np
import pytest
from scipy import stats

from monoquad import NotMonotoneError, approximate, covering_number
from monoquad._proof.partition import Edges


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("eps", [2, 0.6, 0.3, 0.03, 0.01])
def test_the_diagonal_needs_one_over_eps_boxes(eps, p):
    low, high = covering_number(lambda x: x, 0, 1, eps, p=p)
    assert low <= math.ceil(1 / eps) <= high <= max(1.25 * low, low + 1)


@pytest.mark.parametrize("power", [2, 0.1])
def test_the_bracket_is_tight_around_the_asymptotic_count(power):
    low, high = covering_number(lambda x: x**power, 0, 1, 0.01)
    assert high <= 1.25 * low
    assert low <= 4 * power / (1 + power) ** 2 / 0.01 <= high + 1


@pytest.mark.parametrize("steps", [1, 2, 7])
def test_a_staircase_needs_a_box_for_each_step(steps):
    low, high = covering_number(lambda x: np.ceil(-steps * x), 0, 1, 1e-4)
    assert low <= steps <= high <= 2 * steps


def test_scales_and_measures():
    low, high = covering_number(lambda x: -1e100 * x, 0, 1e-50, 0.03, p=1)
    assert low <= 34 <= high
    low, high = covering_number(stats.expon.cdf, 0, 40, 0.03, measure=stats.expon())
    assert low <= 34 <= high <= 1.25 * low
    # An edge on each of the three inner atoms leaves no mass in any box.
    low, high = covering_number(lambda x: x, 0, 4, 1e-3, measure=[0, 1, 2, 3, 4])
    assert low <= 4 == high


@pytest.mark.parametrize("seed", range(20))
def test_the_fewest_boxes_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.exponential(size=(2, 9)) ** 2, axis=1)
    p = 1 + seed % 3
    budget = (x[-1] - x[0]) * (y[-1] - y[0]) ** p * rng.uniform(0.05, 1) ** 2
    within = [
        len(inner) + 1
        for count in range(8)
        for inner in itertools.combinations(range(1, 8), count)
        if np.diff(x[[0, *inner, 8]]) @ np.diff(y[[0, *inner, 8]]) ** p <= budget
    ]
    assert Edges(x, y, x, y, p).fewest(budget, 3) == ((min(within),) * 2 if within else None)


@pytest.mark.parametrize("f", [lambda x: x * x, lambda x: x**0.1, lambda x: np.floor(5 * x) / 5])
@pytest.mark.parametrize("p", [1, 2])
def test_greedybox_stops_between_the_published_bounds(f, p):
    eps = 0.02
    # The published certificate lacks our factor, which holds for Lebesgue measure.
    boxes = approximate(f, 0, 1, eps * (1 + p) ** (-1 / p), p=p, probes=0).nfev - 1
    assert covering_number(f, 0, 1, 2 * eps, p=p)[1] - 1 <= boxes
    assert (
        boxes
        <= 32 * p**2 * (math.log2(2 / eps**2) + 2) ** 2 * covering_number(f, 0, 1, eps, p=p)[0]
    )


@pytest.mark.parametrize(
    ("f", "b", "eps", "cause"),
    [
        (np.sqrt, 1, 0, "positive"),
        (np.sqrt, 1, 1e-9, "max_nfev"),
        (np.log, 1, 0.1, "finite at both"),
        (np.exp, -np.inf, 0.1, "finite limits"),
    ],
)
def test_what_cannot_be_bracketed_is_refused(f, b, eps, cause):
    with pytest.raises(ValueError, match=cause):
        covering_number(f, 0, b, eps)


@pytest.mark.parametrize("p", [1, 3, 20])
def test_a_few_passes_over_the_table_do_for_any_exponent(p, monkeypatch):
    prices, cheapest = [], Edges.cheapest
    monkeypatch.setattr(Edges, "cheapest", lambda *args: prices.append(args[1]) or cheapest(*args))
    low, high = covering_number(lambda x: x, 0, 1, 0.01, p=p)
    assert low <= 100 <= high <= 1.25 * low
    assert len(prices) <= 12


@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_cuts_are_those_of_the_plain_recurrence(seed):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.exponential(size=(2, 300)) ** 3 * (rng.random((2, 300)) < 0.7), axis=1)
    p, price = 1 + seed % 3, 10 ** rng.uniform(0, 7)
    best = np.zeros(299)
    for end in range(1, 299):  # each box may leave out one row at its start
        costs = (x[end] - x[1 : end + 1]) * (y[end] - y[1 : end + 1]) ** p
        best[end] = (best[:end] + costs).min() + price
    edges = Edges(x[:-1], y[:-1], x[1:], y[1:], p)
    found = edges.cheapest(price)
    assert edges.cost(found) + price * (found.size - 1) == pytest.approx(best[-1], rel=1e-12)


def test_the_table_has_a_limit_whatever_the_budget(monkeypatch):
    monkeypatch.setitem(covering_number.__globals__, "_MOST_ROWS", 500)
    with pytest.raises(ValueError, match=r"500 values.*no table may be larger"):
        covering_number(np.sqrt, 0, 1, 1e-9, max_nfev=1e12)


def test_only_an_f_that_turns_is_to_be_taken_piece_by_piece():
    with pytest.raises(NotMonotoneError, match=r"\d\. Apply it to one piece at a time\.$"):
        covering_number(np.sin, 0, 3, 0.1)
    rng = np.random.default_rng(0)
    with pytest.raises(NotMonotoneError, match=r"random.*noise=") as caught:
        covering_number(lambda x: x + rng.normal(size=np.shape(x)), 0, 1, 0.1)
    assert "piece" not in str(caught.value)
