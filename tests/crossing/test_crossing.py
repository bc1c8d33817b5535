"""`crossing` as users call it."""

import math
import multiprocessing
import pickle
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning
from scipy.special import ndtr

from monoquad import Crossing, IntegrandError, NotMonotoneError, Status, crossing, quad


def coin(x, rng):
    return rng.random(np.shape(x) or None) < x


def coin_of(mean):
    return lambda x, rng: coin(mean(x), rng)


def with_own_generator(x, rng, own):
    return coin(x, own)


def bits(found):
    arrays = (found.points, found.counts, found.means)
    return found.x, found.lower, found.upper, *(array.tolist() for array in arrays)


def stop_after(batches):
    calls = count(1)

    def callback(found):
        if next(calls) == batches:
            raise StopIteration

    return callback


@pytest.mark.parametrize("limits", [(0, 1), (1, 0)])
@pytest.mark.parametrize(("mean", "truth"), [(np.square, 0.6), (lambda x: 1 - x * x, 0.8)])
def test_the_tolerance_is_met(mean, truth, limits):
    found = crossing(coin_of(mean), *limits, 0.36, xtol=0.03, vectorized=True, rng=0)
    x, error = found
    assert found.lower <= truth <= found.upper <= found.lower + 0.06
    assert abs(x - truth) <= error < 0.03 + 1e-15
    assert (found.success, found.risk, float(found), found[1]) == (True, 0.01, x, error)
    assert f"{found:.3f}" == f"{x:.3f}"


def test_the_result_holds_what_f_was_asked_and_gave():
    seen = {}

    def f(x, rng, shift):
        seen.setdefault(x, []).append(y := x + shift + rng.uniform(-1, 1))
        return y

    found = crossing(f, 0, 4, 11, bounds=(9, 15), args=10, rng=0)
    assert found.nfev == 10_000
    assert found.lower < 1 < found.upper < found.lower + 0.2
    assert found.points.tolist() == sorted(seen)
    assert found.counts.tolist() == [len(seen[x]) for x in found.points]
    assert found.means == pytest.approx([np.mean(seen[x]) for x in found.points])
    assert "status: CONVERGED" in repr(found)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(("integer", "sign"), [(False, -1), (True, 1), (True, -1)])
def test_on_a_small_budget_the_estimate_is_nearer_than_the_middle(integer, sign):
    f = coin_of(lambda n: ndtr(0.35 * np.sqrt(sign * n) - 1.96))
    options = {"integer": integer, "max_nfev": 400, "vectorized": True}
    runs = [crossing(f, 2 * sign, 1000 * sign, 0.8, rng=seed, **options) for seed in range(20)]
    assert all(found.lower <= found.estimate <= found.upper for found in runs)
    assert {type(found.estimate) for found in runs} == {int if integer else float}
    misses = [[abs(abs(at) - 64.07) for at in (found.estimate, found.x)] for found in runs]
    of_estimate, of_middle = np.median(misses, axis=0)
    assert of_estimate < 0.7 * of_middle


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_with_no_crossing_in_sight_the_estimate_is_x():
    assert math.isnan(crossing(coin, 0, 1, 0.5, max_nfev=2).estimate)
    assert crossing(coin, 0, 0.3, 0.5, vectorized=True, rng=0).estimate == 0.3


@pytest.mark.parametrize("budget", [0, 1, 2, 7, 17])
def test_a_starved_run_keeps_to_its_budget_and_warns(budget):
    with pytest.warns(IntegrationWarning, match="have not shown that the level is crossed"):
        found = crossing(coin, 0.2, 0.8, 0.5, max_nfev=budget, rng=0)
    assert (found.nfev, found.error, found.status) == (budget, math.inf, Status.BUDGET)


@pytest.mark.parametrize(("level", "is_near"), [(101, True), (150, False), (199, True)])
def test_a_starved_run_blames_the_level_only_if_it_is_near_a_bound(level, is_near):
    with pytest.warns(IntegrationWarning, match="have not shown that the level is crossed"):
        found = crossing(lambda x, rng: level, 0, 1, level, bounds=(100, 200), max_nfev=20)
    assert ("near a bound" in found.message) == is_near


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("a", "b", "first"), [(0, 10**9, 38), (10**9, 0, 37), (37, 38, 38)])
def test_integers_end_on_the_first_that_has_reached_the_level(a, b, first, vectorized):
    def f(n, rng):
        assert n.dtype.kind == "i" if vectorized else type(n) is int
        return coin(0.1 + 0.8 * (n > 37), rng)

    found = crossing(f, a, b, 0.5, integer=True, vectorized=vectorized, rng=0)
    assert (found.lower, found.x, found.upper, found.error) == (first, first, first, 0)
    assert type(found.x) is int


def test_a_jump_takes_few_outcomes_for_each_digit():
    f = coin_of(lambda x: 0.2 + 0.5 * (x > 0.3712))
    found = crossing(f, 0, 1, 0.5, xtol=1e-6, vectorized=True, rng=0)
    assert found.lower <= 0.3712 <= found.upper
    assert found.nfev < 6000


def test_a_smooth_mean_takes_a_small_multiple_of_the_least_count():
    # A sequential test at each end, by one who knew the mean, takes log(100) / (2 xtol²) outcomes.
    options = {"xtol": 0.04, "vectorized": True}
    counts = [crossing(coin, -30, 70, 0.5, rng=seed, **options).nfev for seed in range(5)]
    assert np.median(counts) < 3 * 2 * math.log(100) / (2 * 0.04**2)


def test_a_tolerance_below_the_spacing_of_doubles_warns():
    f = coin_of(lambda x: 1.0 * (x > 1e15 + 3))
    with pytest.warns(IntegrationWarning, match="no double lies inside"):
        found = crossing(f, 1e15, 1e15 + 99, 0.5, xtol=1e-3, rng=0)
    assert (found.lower, found.upper) == (1e15 + 3, 1e15 + 3.125)
    assert found.status is Status.RESOLUTION


def test_a_million_outcomes_of_a_rare_event_are_not_kept():
    options = {"vectorized": True, "rng": 0}
    crossing(coin, 0, 1, 0.5, xtol=0.4, **options)  # what it imports is not counted below
    tracemalloc.start()
    try:
        found = crossing(coin, 0, 1, 1e-3, max_nfev=10**6, **options)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert found.nfev == 10**6
    assert found.lower < 1e-3 < found.upper
    # One who knew the crossing could show it to within sqrt(2 p log(100) / 500,000), or 1.4e-4.
    assert found.error < 2.5 * 1.4e-4
    assert held < 500_000


@pytest.mark.parametrize(
    ("mean", "words", "interval"),
    [
        (lambda x: 0.6 + 0.4 * x, "above it.*below x = 0", (-math.inf, 0)),
        (lambda x: 1 - 0.4 * x, "above it.*above x = 1", (1, math.inf)),
        (lambda x: 0.4 * x, "below it.*above x = 1", (1, math.inf)),
        (lambda x: 0.4 - 0.4 * x, "below it.*below x = 0", (-math.inf, 0)),
        (lambda x: 0.2 + 0 * x, "below it.*do not show on which side", (-math.inf, math.inf)),
    ],
)
def test_a_level_that_is_not_crossed_warns_with_its_side(mean, words, interval):
    with pytest.warns(
        IntegrationWarning, match="not crossed.*if the mean is monotone.*stays " + words
    ):
        found = crossing(coin_of(mean), 0, 1, 0.5, xtol=0.01, vectorized=True, rng=0)
    assert (found.lower, found.upper, found.status) == (*interval, Status.NOT_CROSSED)
    assert found.nfev < 10_000


def test_a_mean_that_starts_at_the_level_is_not_taken_to_cross_inside():
    with pytest.warns(IntegrationWarning, match="at or near the level at a limit"):
        found = crossing(coin, 0.5, 1, 0.5, vectorized=True, rng=0)
    assert found.lower == -math.inf
    assert 0.5 < found.upper < 0.6


def test_the_advice_for_a_rare_event_works():
    given, options = (coin_of(np.exp), -20, 0, 1e-4), {"vectorized": True, "rng": 0}
    with pytest.warns(IntegrationWarning, match="Raise max_nfev, or pass xtol"):
        first = crossing(*given, **options)
    found = crossing(*given, xtol=3, initial=first, **options)
    assert found.lower <= math.log(1e-4) <= found.upper


def test_the_advice_for_a_hump_between_the_points_works():
    f, options = coin_of(lambda x: x / (x + 1) / (1 + x / 30)), {"vectorized": True, "rng": 0}
    with pytest.warns(IntegrationWarning, match="narrow the limits to where it is monotone"):
        crossing(f, 0, 1000, 0.5, **options)
    found = crossing(f, 0, 5, 0.5, xtol=0.5, **options)
    assert found.lower <= (29 - math.sqrt(721)) / 2 <= found.upper


def test_a_plateau_at_the_level_ends_on_the_budget():
    f = coin_of(lambda x: np.minimum(x + 0.1, 0.5) + np.maximum(x - 0.6, 0))
    with pytest.warns(IntegrationWarning, match="at the level over a range"):
        found = crossing(f, 0, 1, 0.5, xtol=0.01, max_nfev=100_000, vectorized=True, rng=0)
    assert 0.3 < found.lower <= 0.4 < 0.6 <= found.upper < 0.7
    assert (found.status, found.nfev) == (Status.BUDGET, 100_000)


@pytest.mark.parametrize(
    "mean",
    [
        lambda x: 4 * x * (1 - x),
        lambda x: np.abs(2 * x - 1),
        lambda x: 0.5 - 0.4 * np.cos(3 * np.pi * x),
        lambda x: 0.8 if 0.1 < x < 0.25 or x > 0.6 else 0.1,
    ],
)
def test_a_mean_that_passes_the_level_and_returns_is_refused(mean):
    with pytest.raises(NotMonotoneError, match=r"not monotone, or .* not independent") as caught:
        crossing(coin_of(mean), 0, 1, 0.5, rng=0)
    partial = caught.value.partial_result
    assert (partial.error, partial.status) == (math.inf, Status.NOT_MONOTONE)
    with pytest.raises(NotMonotoneError):
        crossing(coin, 0, 1, 0.5, initial=partial)


SLIPS = {
    "one draw": (lambda x, rng: rng.random() < x, "share one draw"),
    "one number": (lambda x, rng: x + rng.normal(0, 0.3) > 0.5, "share one draw"),
    "one draw among others": (
        lambda x, rng: x + rng.normal(0, 0.2) + rng.normal(0, 0.2, x.shape) > 0.5,
        "share one draw",
    ),
    "a seed of its own": (lambda x, rng: coin(x, np.random.default_rng(1)), "own seed"),
}


@pytest.mark.parametrize("name", SLIPS)
def test_an_f_that_shares_or_repeats_draws_is_refused(name):
    f, words = SLIPS[name]
    with pytest.raises(IntegrandError, match=words) as caught:
        crossing(f, 0, 1, 0.5, xtol=0.01, vectorized=True, rng=0)
    partial = caught.value.partial_result
    assert (partial.error, partial.status) == (math.inf, Status.NOT_RANDOM)


@pytest.mark.parametrize("name", ["one draw", "a seed of its own"])
@pytest.mark.parametrize("seed", range(5))
def test_nor_does_it_pass_in_a_run_too_short_to_be_sure(name, seed):
    with pytest.raises((IntegrandError, NotMonotoneError, IntegrationWarning)) as caught:
        crossing(SLIPS[name][0], 0, 1, 0.5, xtol=0.4, vectorized=True, rng=seed)
    assert caught.value.partial_result.error == math.inf


def test_scalar_code_with_a_fixed_seed_warns():
    with pytest.warns(IntegrationWarning, match="for that one simulation"):
        found = crossing(lambda x, rng: random.Random(1).random() < x, 0, 1, 0.5, xtol=0.01)
    assert found.lower <= random.Random(1).random() <= found.upper
    assert found.status is Status.NOT_RANDOM
    with pytest.raises(ValueError, match="start afresh"):
        crossing(coin, 0, 1, 0.5, initial=found)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_that_is_stopped_claims_nothing_of_an_f_with_a_fixed_seed(vectorized):
    f = SLIPS["a seed of its own"][0]
    found = crossing(f, 0, 1, 0.5, vectorized=vectorized, callback=stop_after(3))
    assert (found.lower, found.upper) == (-math.inf, math.inf)


def test_a_generator_that_is_copied_to_other_processes_does_not_pass():
    with pytest.raises((IntegrandError, IntegrationWarning), match="Draw from the generator rng"):
        crossing(with_own_generator, 0, 1, 0.5, xtol=0.1, args=np.random.default_rng(0), workers=2)


@pytest.mark.parametrize("vectorized", [False, True])
def test_other_sound_ways_to_draw_are_quiet(vectorized):
    own = np.random.default_rng(0)
    for f in (
        lambda x, rng: coin(x, own),
        lambda x, rng: coin(x, np.random.default_rng(rng.integers(2**63))),
        lambda x, rng: rng.binomial(1, x),
        coin_of(lambda x: 1.0 * (x > 0.5)),
    ):
        found = crossing(f, 0, 1, 0.5, xtol=0.2, vectorized=vectorized, rng=0)
        assert found.lower <= 0.5 <= found.upper


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("bad", "words"),
    [(math.nan, "NaN"), (1.5, "outside bounds.*median"), (-math.inf, "median"), (None, "None")],
)
def test_a_bad_outcome_is_refused(bad, words, vectorized):
    def f(x, rng):
        return np.where((x > 0) & (x < 1), bad, coin(x, rng))[()]

    with pytest.raises(IntegrandError, match=words) as caught:
        crossing(f, 0, 1, 0.5, vectorized=vectorized, rng=0)
    assert 0 < caught.value.x < 1
    assert caught.value.partial_result.means.tolist() == [0, 1]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kind", [np.array, np.ndarray.tolist])
def test_the_advice_for_many_outcomes_works(kind, vectorized):
    def many(x, rng):
        return kind(rng.random((*np.shape(x), 50)) < np.expand_dims(x, -1))

    options = {"xtol": 0.05, "vectorized": vectorized, "rng": 0}
    with pytest.raises(IntegrandError, match="return their mean"):
        crossing(many, 0, 1, 0.5, **options)
    found = crossing(lambda x, rng: np.mean(many(x, rng), axis=-1), 0, 1, 0.5, **options)
    assert found.lower <= 0.5 <= found.upper


def test_the_advice_for_a_random_f_works():
    own = np.random.default_rng(0)
    with pytest.raises(NotMonotoneError, match=r"use monoquad\.crossing"):
        quad(lambda x: x + own.normal(0, 0.05), 0, 1)
    with pytest.raises(TypeError, match="second argument be rng"):
        crossing(lambda x: x + own.normal(0, 0.05), 0, 1, 0.3)
    with pytest.raises(IntegrandError, match=r"outcome > threshold, with level=0\.5"):
        crossing(lambda x, rng: x + rng.normal(0, 0.05), 0, 1, 0.3, rng=0)
    found = crossing(lambda x, rng: x + rng.normal(0, 0.05) > 0.3, 0, 1, 0.5, xtol=0.01, rng=0)
    assert found.lower <= 0.3 <= found.upper


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"f": 3}, TypeError, "callable"),
        ({"args": (1,)}, TypeError, r"f\(x, rng, \*args\)"),
        ({"b": math.inf}, ValueError, "finite"),
        ({"b": 0}, ValueError, "must differ"),
        ({"a": math.nan}, ValueError, "NaN"),
        ({"a": 0.5, "integer": True}, ValueError, "whole numbers"),
        ({"b": 2**60, "integer": True}, ValueError, "whole numbers"),
        ({"level": 1}, ValueError, "strictly within bounds"),
        ({"level": 80}, ValueError, "strictly within bounds"),
        ({"level": [0.2, 0.5]}, TypeError, "real number"),
        ({"bounds": 1}, TypeError, "pair"),
        ({"bounds": (1, 0)}, ValueError, "low < high"),
        ({"bounds": (0, math.inf)}, ValueError, "median"),
        ({"xtol": -1}, ValueError, "non-negative"),
        ({"risk": 0}, ValueError, "between 0 and 1"),
        ({"max_nfev": 1.5}, ValueError, "whole number"),
        ({"rng": "seed"}, TypeError, "rng must be"),
        ({"vectorized": "yes"}, TypeError, "vectorized"),
        ({"workers": 0}, ValueError, "workers"),
        ({"callback": 1}, TypeError, "callback"),
        ({"initial": ([0], [1])}, TypeError, "must be a Crossing"),
        ({"f": lambda x, rng: True, "vectorized": True}, IntegrandError, "vectorized=False"),
    ],
)
def test_bad_arguments(change, kind, words):
    with pytest.raises(kind, match=words):
        crossing(**{"f": coin, "a": 0, "b": 1, "level": 0.5, **change})


@pytest.mark.parametrize("kind", [KeyboardInterrupt, RuntimeError, StopIteration])
def test_an_exception_loses_no_outcome_and_going_on_repeats_no_draw(kind):
    draws, calls = [], count()

    def f(x, rng):
        if next(calls) == 201:
            raise kind
        draws.append(rng.random())
        return draws[-1] < x

    with pytest.raises(kind) as caught:
        crossing(f, 0, 1, 0.5, xtol=0.08, rng=0)
    partial = caught.value.partial_result
    assert (partial.nfev, partial.status) == (201, Status.STOPPED)
    found = crossing(f, 0, 1, 0.5, xtol=0.08, rng=0, initial=partial)
    assert partial.lower <= found.lower <= 0.5 <= found.upper <= partial.upper
    assert len(set(draws)) == len(draws) == found.counts.sum() == found.nfev + 201


def test_an_exception_of_the_callback_carries_the_result():
    with pytest.raises(ZeroDivisionError) as caught:
        crossing(coin, 0, 1, 0.5, callback=lambda found: 1 / (found.nfev < 100), rng=0)
    assert caught.value.partial_result.nfev >= 100


def test_going_on_from_a_pickle_is_the_same_run():
    options = {"xtol": 0.05, "rng": 0}
    whole = crossing(coin, 0, 1, 0.5, **options)
    part = crossing(coin, 0, 1, 0.5, callback=stop_after(8), **options)
    assert (part.status, part.success) == (Status.STOPPED, False)
    stored = pickle.dumps(part)
    rest = crossing(coin, 0, 1, 0.5, initial=pickle.loads(stored), **options)
    assert bits(rest) == bits(whole)
    assert 0 < rest.nfev == whole.nfev - part.nfev
    assert crossing(coin, 0, 1, 0.5, initial=whole, **options).nfev == 0
    assert repr(pickle.loads(stored)) == repr(part)
    assert b"monoquad._" not in stored


def test_the_stored_state_has_a_version():
    state = crossing(coin, 0, 1, 0.5, xtol=0.3, rng=0).__getstate__()
    assert state["version"] == 2
    # These names are the stored format. To change one takes a step in the migration.
    history = state["history"]
    assert [" ".join(part) for part in (history, *map(history.get, ("question", "evidence")))] == [
        "question evidence counts sums squares lost batches signs",
        "a b level bounds integer risk",
        "points log_wealth excluded",
    ]
    assert " ".join(history["signs"]) == (
        "sharing repeating varied differed drew drew_for_each ran_elsewhere"
    )
    with pytest.raises(ValueError, match="Upgrade monoquad"):
        Crossing.__new__(Crossing).__setstate__({**state, "version": 3})


@pytest.mark.parametrize(
    "change",
    [{"a": -1}, {"b": 2}, {"level": 0.4}, {"bounds": (0, 2)}, {"integer": True}, {"risk": 0.1}],
)
def test_the_result_of_another_problem_is_refused(change):
    problem = {"f": coin, "a": 0, "b": 1, "level": 0.5}
    earlier = crossing(**problem, xtol=0.4, rng=0)
    with pytest.raises(ValueError, match=f"another problem: it has {next(iter(change))}="):
        crossing(**{**problem, **change}, initial=earlier)


def above_a_draw(x, rng):
    return rng.random() < x


def test_any_workers_give_the_same_bits():
    def run(**options):
        return bits(crossing(above_a_draw, 0, 1, 0.5, xtol=0.15, rng=0, **options))

    with ThreadPoolExecutor(3) as pool:
        assert run() == run(workers=pool.map) == run(workers=map) == run(workers=2)
    assert bits(crossing(above_a_draw, 0, 1, 0.5, xtol=0.15, rng=1)) != run()
    assert not multiprocessing.active_children()


def fails_inside(x, rng):
    if 0 < x < 1:
        raise KeyError("inside")
    return coin(x, rng)


def test_an_exception_in_a_worker_carries_the_result():
    with pytest.raises(KeyError, match="inside") as caught:
        crossing(fails_inside, 0, 1, 0.5, workers=2, rng=0)
    assert caught.value.partial_result.means.tolist() == [0, 1]


def test_the_intervals_of_a_run_are_nested():
    seen = []
    found = crossing(coin, 0, 1, 0.5, xtol=0.08, callback=seen.append, rng=0)
    lower, upper = ([getattr(one, end) for one in seen] for end in ("lower", "upper"))
    assert (lower, upper) == (sorted(lower), sorted(upper, reverse=True))
    assert bits(seen[-1]) == bits(found)


def test_the_progress_bar_counts_outcomes(capsys):
    pytest.importorskip("tqdm")
    found = crossing(coin, 0, 1, 0.5, max_nfev=300, progress=True, rng=0)
    shown = capsys.readouterr().err
    assert "300/300" in shown
    assert f"to {found.upper:.6g}" in shown


def test_the_picture_shows_the_means_near_the_interval():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    found = crossing(coin, 0, 100, 0.5, xtol=0.08, rng=0)
    ax = found.plot(figure.subplots())
    x, means = np.asarray(ax.collections[0].get_offsets()).T
    assert x[0] <= found.lower < found.upper <= x[-1] < 2
    assert means.tolist() == found.means[np.isin(found.points, x)].tolist()
    assert [text.get_text() for text in ax.texts] == ["rest not shown"]
