import copy
import subprocess
import sys

import numpy as np
import pytest

from monoquad import IntegrandError, Status, compare, integrate, quad
from monoquad._engine import driver
from tests.support import DETERMINISTIC, METHODS, Counter, assert_within, square


def singular(x):
    return np.exp(-x) / np.sqrt(x)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("f", "b", "exact"), [(square, 1, 1 / 3), (singular, np.inf, np.pi**0.5)])
def test_known_points_are_never_asked_again(method, f, b, exact):
    first = integrate(f, 0, b, 1e-3, method, rng=0)
    counter = Counter(f)
    second = integrate(counter, 0, b, 1e-4, method, initial=first, rng=0, vectorized=True)
    assert not set(counter.points) & set(first.points)
    assert second.points.size == first.nfev + second.nfev
    assert_within(second, exact, 1e-4)


@pytest.mark.parametrize("method", DETERMINISTIC)
def test_a_finished_run_resumes_for_free(method):
    first = integrate(square, 0, 1, 1e-5, method)
    assert integrate(square, 0, 1, 1e-5, method, initial=(first.points, first.values)).nfev == 0


def test_any_table_will_do_to_start_from():
    x = np.array([0.9, -3, 0.1, 0.1, 0.5])
    result = integrate(square, 0, 1, 1e-3, initial=(x, x**2))
    assert result.points.size == result.nfev + 3
    assert result.lower < 1 / 3 < result.upper


def test_random_methods_draw_afresh_even_with_the_same_seed():
    first = integrate(lambda x: x, 0, 1, 0.6, "stochastic", rng=5, probes=0)
    second = integrate(lambda x: x, 0, 1, 0.6, "stochastic", rng=5, probes=0, initial=first)
    level = first.points[1]
    assert second.nfev == 2
    assert second.points[1] != pytest.approx(level * level)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("paid", [0, 1, 2, 100])
def test_an_exception_carries_every_value_so_far(error, paid):
    done = []

    def f(x):
        if len(done) == paid:
            raise error
        done.append(x)
        return x * x

    with pytest.raises(error) as caught:
        integrate(f, 0, 1, 1e-3, vectorized=False)
    partial = caught.value.partial_result
    assert (list(partial.points), partial.nfev) == (sorted(done), paid)
    assert partial.status is Status.STOPPED
    assert partial.lower <= 1 / 3 <= partial.upper
    resumed = integrate(square, 0, 1, 1e-3, initial=partial)
    np.testing.assert_array_equal(resumed.points, integrate(square, 0, 1, 1e-3).points)


def test_a_nan_loses_only_itself():
    counter = Counter(lambda x: np.where(x == 0.625, np.nan, x * x))
    with pytest.raises(IntegrandError) as caught:
        integrate(counter, 0, 1, vectorized=True)
    assert set(caught.value.partial_result.points) == set(counter.points) - {0.625}


@pytest.mark.parametrize("method", METHODS)
def test_the_callback_sees_a_true_bracket_after_each_batch(method):
    seen, counter = [], Counter(square)
    final = integrate(counter, 0, 1, 3e-5, method, callback=seen.append, vectorized=True, rng=0)
    assert [result.nfev for result in seen] == list(np.cumsum(list(map(len, counter.calls))))
    assert all(result.lower < 1 / 3 < result.upper for result in seen)
    assert all(result.points.size == result.nfev for result in seen)
    assert [result.success for result in seen[-2:]] == [False, True]
    assert tuple(final) == tuple(integrate(square, 0, 1, 3e-5, method, rng=0))


def test_the_callback_can_stop_within_a_round():
    def stop(result):
        if result.nfev >= 1000:
            raise StopIteration

    result = integrate(square, 0, 1, callback=stop, max_batch=10)
    assert 1000 <= result.nfev < 1010
    assert (result.status, result.success) == (Status.STOPPED, False)


KILLED = """
import os, sys, numpy as np, monoquad
def f(x):
    if x.size > 500:
        os._exit(9)
    return x * x
def save(result):
    np.savez(sys.argv[1], points=result.points, values=result.values)
monoquad.integrate(f, 0, 1, 1e-4, callback=save)
"""


def test_a_killed_run_resumes_from_its_saved_arrays(tmp_path):
    path = tmp_path / "run.npz"
    assert subprocess.run([sys.executable, "-c", KILLED, path], check=False).returncode == 9
    with np.load(path) as saved:
        points, values = saved["points"], saved["values"]
    resumed, whole = (integrate(square, 0, 1, 1e-4, initial=i) for i in ((points, values), None))
    assert points.size > 500
    assert (tuple(resumed), resumed.nfev) == (tuple(whole), whole.nfev - points.size)


def test_the_progress_bar_shows_the_count_and_the_error(capsys):
    result = integrate(square, 0, 1, 1e-4, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert f"{result.nfev} values" in last
    assert f"error {result.error:.2e}, target 1.00e-04" in last
    compare(
        square, 0, 1, [8, 16], methods=["stratified"], repeats=2, reference=1 / 3, progress=True
    )
    assert "2/2" in capsys.readouterr().err


def test_progress_without_tqdm_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"\[progress\]"):
        integrate(square, 0, 1, progress=True)


@pytest.mark.parametrize("method", ["auto", "bernstein"])
def test_a_resumed_run_draws_from_a_stream_of_its_own(method, monkeypatch):
    streams = []

    def drive(problem, *args):
        streams.append(copy.deepcopy(np.random.default_rng(problem.rng)).random(4).tolist())
        return driver.drive(problem, *args)

    monkeypatch.setattr(sys.modules[quad.__module__], "drive", drive)
    earlier = None
    for epsabs in (1e-5, 1e-6, 1e-7):
        options = {"epsabs": epsabs, "method": method, "initial": earlier, "full_output": 1}
        earlier = quad(np.exp, 0, 1, **options)[2]["result"]
    quad(np.exp, 0, 1, **options)
    assert len({tuple(stream) for stream in streams[:3]}) == 3
    assert streams[3] == streams[2]
