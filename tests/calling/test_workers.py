import multiprocessing
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

from monoquad import integrate, quad, quad_many
from monoquad._calling import workers as pools
from tests.support import square


def run(f=square, eps=1e-5, method="auto", **options):
    return integrate(f, 0, 1, eps, method, rng=3, **options)


def assert_same_bits(result, expected):
    assert (tuple(result), result.nfev) == (tuple(expected), expected.nfev)
    np.testing.assert_array_equal(result.points, expected.points)


def recording_pid(x, folder):
    (folder / str(os.getpid())).touch()
    time.sleep(0.003)
    return float(x) ** 2


def failing(x):
    if x == 0.625:
        raise KeyError("mine")
    return x * x


def dying_once(x, marker):
    if np.size(x) > 100 and not marker.exists():
        marker.touch()
        os._exit(1)
    return x * x


@pytest.mark.parametrize("method", ["greedybox", "multisplit", "stochastic", "auto"])
@pytest.mark.parametrize("vectorized", [None, False])
def test_workers_give_the_bits_of_a_serial_run(method, vectorized):
    expected = run(method=method)
    with ThreadPoolExecutor(3) as threads:
        for workers in (map, threads.map):
            assert_same_bits(run(method=method, workers=workers, vectorized=vectorized), expected)
    assert_same_bits(run(method=method, workers=-1, vectorized=vectorized), expected)


def test_processes_share_the_work_and_end_with_the_call(tmp_path):
    run(recording_pid, 5e-3, "greedybox", args=(tmp_path,), workers=2, vectorized=False)
    pids = {int(path.name) for path in tmp_path.iterdir()}
    assert len(pids - {os.getpid()}) == 2
    assert not multiprocessing.active_children()


def test_cheap_points_are_sent_in_chunks():
    sent = []

    def counting_map(function, items):
        sent.extend(items)
        return map(function, items)

    result = run(method="greedybox", workers=counting_map, vectorized=False)
    assert len(sent) < result.nfev / 20


def test_an_exception_in_a_worker_keeps_its_traceback_and_the_values():
    with pytest.raises(KeyError, match="mine") as caught:
        run(failing, method="greedybox", workers=2, vectorized=False)
    assert "in failing" in str(caught.value.__cause__)
    assert {0, 0.5, 0.75, 1} <= set(caught.value.partial_result.points)
    assert not multiprocessing.active_children()


def test_a_lambda_gets_advice():
    with pytest.raises(TypeError, match=r"pickled.*top level"):
        run(lambda x: x, workers=2)
    with multiprocessing.Pool(1) as pool, pytest.raises(TypeError, match=r"pickled.*top level"):
        run(lambda x: x, workers=pool.map)


def test_a_lambda_gets_advice_from_an_executor_that_pickles_at_once():
    class Eager(ThreadPoolExecutor):
        def submit(self, job, order):
            return super().submit(pickle.loads(pickle.dumps(job)), order)

    with Eager(1) as executor, pytest.raises(TypeError, match=r"pickled.*top level"):
        run(lambda x: x, workers=executor.map)


def test_open_ends_and_complex_parts_travel():
    assert quad(np.exp, -np.inf, 0, workers=2) == quad(np.exp, -np.inf, 0)
    assert quad(square, 0, 1, complex_func=True, workers=2) == quad(square, 0, 1, complex_func=True)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path):
    marker = tmp_path / "died"
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        assert_same_bits(run(lambda x: x * x, workers=client), run())
        assert_same_bits(run(workers=client.map), run())
        with pytest.raises(TypeError, match=r"a Future in place of a result.*pass the Client"):
            run(workers=lambda job, items: client.map(job, items))
        for count, options in ((2000, {"method": "chebyshev"}), (6, {"epsabs": 1e-4})):
            many = partial(quad_many, np.power, 0, 1, (np.linspace(1, 3, count),), **options)
            assert many(workers=client).integral.tolist() == many().integral.tolist()
        assert_same_bits(run(dying_once, args=(marker,), workers=client), run())
    assert marker.exists()


def test_windows_takes_at_most_61_processes(monkeypatch):
    sizes = []

    def pool(caller, count):
        sizes.append(count)
        return nullcontext()

    monkeypatch.setattr(pools, "sys", SimpleNamespace(platform="win32", modules={}))
    monkeypatch.setattr(pools, "_cpu_count", lambda: 128)
    monkeypatch.setattr(pools, "_pool", pool)
    with pools.open_workers(None, -1):
        assert sizes == [61]
    with pytest.raises(ValueError, match="at most 61 processes"):
        integrate(abs, 0, 1, workers=62)


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


FROM_THE_PROMPT = """
import multiprocessing, monoquad
multiprocessing.set_start_method("spawn")
def f(x): return x
try:
    monoquad.quad(f, 0, 1, workers=2)
except Exception as error:
    print(error)
"""


def test_a_function_that_fresh_processes_cannot_import_gets_advice():
    done = python("-c", FROM_THE_PROMPT)
    assert "Move f into a module" in done.stdout
    assert not done.stderr


def test_processes_that_cannot_start_get_advice():
    assert "run that from a file" in python("-", input=FROM_THE_PROMPT).stdout


class Unloadable:
    def __call__(self, x):
        return x

    def __reduce__(self):
        return getattr, (int, "defined_in_a_notebook")


def test_the_users_own_pool_survives_an_f_that_it_cannot_load():
    with multiprocessing.Pool(1) as pool, ProcessPoolExecutor(1) as executor:
        for workers in (pool.map, pool.imap_unordered, executor.map):
            with pytest.raises(TypeError, match=r"defined_in_a_notebook.*Move f into a module"):
                run(Unloadable(), workers=workers)
            assert_same_bits(run(eps=1e-2, workers=workers), run(eps=1e-2))
