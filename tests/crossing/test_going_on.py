"""Going on from an earlier result: after failures, in small calls, and with another f."""

import pickle
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

from monoquad import Crossing, IntegrandError, NotMonotoneError, crossing
from monoquad._calling import workers
from monoquad._crossing.history import History

unwarned = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")


def coin(x, rng):
    return rng.random(np.shape(x) or None) < x


def partial_of(kind, f, **options):
    with pytest.raises(kind) as caught:
        crossing(f, 0, 1, 0.5, rng=0, **options)
    return caught.value.partial_result


def lost(found):
    return found.__getstate__()["history"]["lost"].sum()


def times_out_on_half_of_its_losses(x, rng):
    if not (won := coin(x, rng)) and rng.random() < 0.5:
        raise TimeoutError
    return won


@unwarned
@pytest.mark.parametrize("seed", range(3))
def test_failures_that_depend_on_the_outcome_keep_the_risk(seed):
    # The outcomes that arrive have a mean of 0.8 at x = 2/3.
    found = crossing(coin, 0, 1, 0.8, max_nfev=0)
    while budget := 800 - found.counts.sum():
        try:
            options = {"max_nfev": budget, "initial": found, "rng": seed}
            found = crossing(times_out_on_half_of_its_losses, 0, 1, 0.8, **options)
        except TimeoutError as error:
            found = error.partial_result
    assert found.lower <= 0.8 <= found.upper
    assert "let it catch its failures" in found.message


def test_the_advice_for_many_failures_works():
    def catching(x, rng):
        try:
            return times_out_on_half_of_its_losses(x, rng)
        except TimeoutError:
            return False

    found = crossing(catching, 0, 1, 0.8, xtol=0.1, rng=0)
    assert found.lower <= 0.8 <= found.upper


@pytest.mark.parametrize("mapper", [1, map])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kind", [TimeoutError, IntegrandError])
def test_each_outcome_that_was_begun_is_kept_or_lost(kind, vectorized, mapper):
    begun, calls = [], count()

    def f(x, rng):
        begun.append(np.size(x))
        if next(calls) != (41 if vectorized else 201):
            return coin(x, rng)
        if kind is TimeoutError:
            raise kind
        return np.nan * x

    partial = partial_of(kind, f, vectorized=vectorized, workers=mapper)
    assert (lost(partial), partial.nfev) == (max(begun[41], 1), sum(begun) - begun[41])
    assert "cut" not in partial.message


def test_outcomes_that_arrive_from_workers_after_a_failure_are_kept():
    begun, lock, calls = [], threading.Lock(), count()

    def f(x, rng):
        with lock:
            begun.append(x)
            if next(calls) == 201:
                raise TimeoutError
        return coin(x, rng)

    with ThreadPoolExecutor(3) as pool:
        partial = partial_of(TimeoutError, f, workers=pool.map)
    assert (lost(partial), partial.nfev) == (1, len(begun) - 1)


def test_a_lot_that_a_worker_does_not_return_is_lost_in_full(monkeypatch):
    monkeypatch.setattr(workers, "_GRACE_SECONDS", 0.01)
    stuck, released = threading.Event(), threading.Event()

    def f(x, rng):
        # The first batch has two lots of four outcomes at each limit.
        if x[0] == 0 and not stuck.is_set():
            stuck.set()
            released.wait(10)
            return coin(x, rng)
        begun.append(x.size)
        raise TimeoutError

    begun = []
    with ThreadPoolExecutor(2) as pool:
        partial = partial_of(TimeoutError, f, vectorized=True, workers=pool.map)
        released.set()
    assert 4 + sum(begun) <= lost(partial) <= 16


def test_orders_that_no_worker_took_are_not_lost():
    class Lazy(ThreadPoolExecutor):
        """Does its first order, and leaves the others waiting."""

        calls = count()

        def submit(self, job, order):
            return Future() if next(self.calls) else super().submit(job, order)

    with Lazy(1) as pool:
        assert lost(partial_of(ZeroDivisionError, lambda x, rng: 1 / x, workers=pool.map)) == 1


def test_an_interruption_while_bets_are_settled_drops_none(monkeypatch):
    after, calls, drawn = History.after, count(), []

    def interrupted(*args):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return after(*args)

    monkeypatch.setattr(History, "after", interrupted)
    partial = partial_of(KeyboardInterrupt, lambda x, rng: drawn.append(x) or coin(x, rng))
    assert partial.nfev == len(drawn)


def test_lost_outcomes_are_stored_and_an_older_pickle_has_none():
    partial = partial_of(TimeoutError, times_out_on_half_of_its_losses)
    assert lost(pickle.loads(pickle.dumps(partial))) == 1
    state, old = crossing(coin, 0, 1, 0.5, xtol=0.2, rng=0).__getstate__(), object.__new__(Crossing)
    del state["history"]["lost"]
    old.__setstate__(state)
    assert old.lower <= old.estimate <= old.upper
    assert lost(crossing(coin, 0, 1, 0.5, xtol=0.1, initial=old, rng=0)) == 0


def in_calls_of(step, total, seed, xtol=0.0):
    found = None
    for _ in range(total // step):
        options = {"xtol": xtol, "max_nfev": step, "initial": found, "vectorized": True}
        found = crossing(coin, 0, 1, 0.5, rng=seed, **options)
    return found


@unwarned
def test_small_calls_reach_a_tolerance_about_as_soon_as_one_call():  # _WITHIN_REACH
    # One who knew the mean would take log(100) / (2 xtol²), or 921, at each end.
    runs = [in_calls_of(250, 10_000, seed, xtol=0.05) for seed in range(4)]
    assert all(found.success for found in runs)
    assert np.mean([found.counts.sum() for found in runs]) < 3 * 2 * 921


@unwarned
def test_small_calls_with_no_tolerance_narrow_about_as_far_as_one_call():
    small, whole = (
        np.mean([in_calls_of(step, 8000, seed).error for seed in range(4)]) for step in (400, 8000)
    )
    assert small < 1.4 * whole


@pytest.mark.parametrize("xtol", [0, 0.01])
@pytest.mark.parametrize("mean", [np.square, np.sqrt, lambda x: 1.25 - x])
@pytest.mark.parametrize("sign", [1, -1])
def test_going_on_with_another_f_is_refused(mean, xtol, sign):  # _RECHECKED
    given, options = (0, sign, 0.5), {"vectorized": True, "rng": 0}
    first = crossing(lambda x, rng: coin(abs(x), rng), *given, max_nfev=2000, **options)
    with pytest.raises(NotMonotoneError, match="leave out any initial="):
        crossing(
            lambda x, rng: coin(mean(abs(x)), rng), *given, xtol=xtol, initial=first, **options
        )


def test_nor_does_an_interval_of_integers_shrink_to_its_end():
    def f(n, rng, half):
        return coin(n / (n + half), rng)

    given, options = (f, 1, 1000, 0.5), {"integer": True, "vectorized": True, "rng": 0}
    first = crossing(*given, args=60, xtol=10, **options)
    with pytest.raises(NotMonotoneError, match="f has changed"):
        crossing(*given, args=150, initial=first, **options)
    found = crossing(*given, args=150, xtol=40, **options)
    assert found.lower <= 150 <= found.upper


def test_with_the_same_f_an_earlier_end_is_seldom_checked():  # _COLLAPSE
    same = 0
    for seed in range(6):
        seen, options = [], {"xtol": 0.04, "vectorized": True, "rng": seed}
        whole = crossing(coin, 0, 1, 0.5, callback=seen.append, **options)
        rest = crossing(coin, 0, 1, 0.5, initial=seen[2 * len(seen) // 3], **options)
        same += rest.counts.tolist() == whole.counts.tolist()
    assert same >= 4


def test_a_jump_at_the_end_of_an_earlier_interval_is_no_contradiction():
    def f(x, rng):
        return coin(0.2 + 0.6 * (x >= 1), rng)

    first = crossing(f, 0, 1, 0.5, xtol=0.1, vectorized=True, rng=0)
    found = crossing(f, 0, 1, 0.5, xtol=1e-4, initial=first, vectorized=True, rng=0)
    assert first.upper == found.upper == 1
    assert found.nfev < 2000


def test_the_advice_for_a_wide_interval_works():
    options = {"xtol": 0.05, "vectorized": True, "rng": 0}
    with pytest.warns(IntegrationWarning, match="pass this result as initial="):
        first = crossing(coin, 0, 1, 0.5, max_nfev=500, **options)
    assert crossing(coin, 0, 1, 0.5, initial=first, **options).success
