"""Whatever ends a run with workers, its values and f's exception reach the caller."""

import itertools
import math
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster

from monoquad import IntegrandError, Status, integrate
from monoquad._calling.failures import failure_value
from monoquad._calling.transit import PackedError

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")

# The first point of the batch of 128 that the trapezoid rule asks for.
BAD = 1 / 256
KINDS = [
    "map",
    "threads",
    "wrapped threads",
    "executor",
    "pool",
    "imap",
    "processes",
    "joblib",
    "dask",
]


def joblib_map(function, items):
    return joblib.Parallel(2)(joblib.delayed(function)(item) for item in items)


@pytest.fixture(scope="module")
def kinds():
    # The processes are forked before any threads run.
    with multiprocessing.Pool(2) as pool, ProcessPoolExecutor(2) as executor:
        executor.submit(int).result()
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
        with cluster, Client(cluster) as client, ThreadPoolExecutor(3) as threads:
            yield {
                "map": map,
                "threads": threads.map,
                "wrapped threads": lambda function, items: threads.map(function, items),
                "executor": executor.map,
                "pool": pool.map,
                "imap": pool.imap,
                "processes": 2,
                "joblib": joblib_map,
                "dask": client,
            }
    joblib.externals.loky.get_reusable_executor().shutdown()


class SolverError(Exception):
    def __init__(self, code, place):
        super().__init__(f"code {code} at {place}")
        self.code = code


def logged(x, folder, fault):
    time.sleep(0.001)
    if x == BAD and fault == "nan":
        return np.nan
    if x == BAD and fault:
        raise SolverError(7, x)
    (folder / repr(x)).touch()
    return x * x


def paid(folder):
    return sorted(float(path.name) for path in folder.iterdir())


def run(folder, fault, workers, **options):
    options |= {"args": (folder, fault), "vectorized": False, "workers": workers}
    return integrate(logged, 0, 1, 1e-4, "trapezoid", **options)


@pytest.mark.parametrize("kind", KINDS)
def test_an_exception_arrives_whole_with_every_value_paid_for(kinds, kind, tmp_path):
    with pytest.raises(SolverError, match=f"^code 7 at {BAD}$") as caught:
        run(tmp_path, "raise", kinds[kind])
    error, partial = caught.value, caught.value.partial_result
    assert error.code == 7
    assert caught.traceback[-1].name == "logged" or "in logged" in str(error.__cause__)
    assert partial.points.tolist() == paid(tmp_path)
    assert partial.nfev == partial.points.size
    np.testing.assert_array_equal(partial.values, partial.points**2)
    assert partial.lower < 1 / 3 < partial.upper


@pytest.mark.parametrize("kind", ["threads", "pool", "processes"])
def test_a_nan_loses_no_other_value(kinds, kind, tmp_path):
    with pytest.raises(IntegrandError) as caught:
        run(tmp_path, "nan", kinds[kind])
    assert caught.value.partial_result.points.tolist() == paid(tmp_path)


@pytest.mark.parametrize("kind", ["map", "threads", "pool", "processes", "dask"])
def test_a_callback_that_stops_the_run_keeps_every_value(kinds, kind, tmp_path):
    def stop(result):
        if result.nfev > 70:
            raise StopIteration

    result = run(tmp_path, None, kinds[kind], callback=stop, max_batch=4)
    assert (result.points.tolist(), result.status) == (paid(tmp_path), Status.STOPPED)
    assert result.nfev <= 129


def test_joblib_gives_the_bits_of_a_serial_run(kinds):
    serial, shared = (
        integrate(lambda x: x * x, 0, 1, 1e-3, "auto", rng=1, workers=w) for w in (1, joblib_map)
    )
    assert (tuple(shared), shared.nfev) == (tuple(serial), serial.nfev)


def test_work_that_has_not_begun_is_called_off():
    calls = itertools.count()

    def f(x):
        if next(calls) == 130:
            raise SolverError(7, x)
        time.sleep(0.002)
        return x

    with ThreadPoolExecutor(2) as threads, pytest.raises(SolverError):
        integrate(f, 0, 1, 1e-4, vectorized=False, workers=threads.map)
    assert next(calls) < 200  # the batch ends at 257


INTERRUPTED = """
import multiprocessing, os, pathlib, signal, sys, time
from concurrent.futures import ThreadPoolExecutor
import monoquad
folder = pathlib.Path(sys.argv[2])
def f(x):
    if x == 49 / 64:
        time.sleep(0.2)
        os.killpg(0, signal.SIGINT)
    (folder / repr(x)).touch()
    return x * x
if __name__ == "__main__":
    kinds = {"processes": lambda: 2, "threads": lambda: ThreadPoolExecutor(2).map}
    kinds["pool"] = lambda: multiprocessing.Pool(2, signal.signal, (2, signal.SIG_IGN)).map
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        workers = kinds[sys.argv[1]]()
        monoquad.integrate(f, 0, 1, 1e-4, vectorized=False, workers=workers, max_batch=1)
    except KeyboardInterrupt as error:
        print(*error.partial_result.points)
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="Ctrl-C is sent as on a POSIX terminal.")
@pytest.mark.parametrize("kind", ["processes", "threads", "pool"])
def test_ctrl_c_keeps_the_chunks_that_overtook_a_slow_one(kind, tmp_path):
    (script := tmp_path / "script.py").write_text(INTERRUPTED)
    (folder := tmp_path / "paid").mkdir()
    command = [sys.executable, script, kind, folder]
    done = subprocess.run(command, capture_output=True, check=True, start_new_session=True)
    lost = set(paid(folder)) - set(map(float, done.stdout.split()))
    # A Pool sends its results in groups, here of at most four, and the slow one never leaves.
    assert len(paid(folder)) > 33
    assert len(lost) <= (4 if kind == "pool" else 0)


def stuck(x):
    if x == 0.75:
        time.sleep(600)
    if x == 0.25:
        raise SolverError(7, x)
    return x


def test_a_call_that_never_ends_does_not_hold_up_the_exception(monkeypatch):
    monkeypatch.setattr("monoquad._calling.workers._GRACE_SECONDS", 0.05)
    with pytest.raises(SolverError):
        integrate(stuck, 0, 1, workers=2, vectorized=False, max_batch=1)


class TwiceFormattedError(Exception):
    def __init__(self, what, where="nowhere"):
        super().__init__(f"{what} at {where}")


class LockedError(RuntimeError):
    def __init__(self, *, code):
        super().__init__("held")
        self.code, self.lock = code, threading.Lock()


class OwnTextError(Exception):
    def __init__(self, low, high):
        self.low, self.high = low, high

    def __str__(self):
        return f"from {self.low} to {self.high}"


@pytest.mark.parametrize(
    "error",
    [
        KeyError("mine"),
        FileNotFoundError(2, "No such file", "table.csv"),
        subprocess.CalledProcessError(3, "solver", output="log"),
        SolverError(7, 0.5),
        TwiceFormattedError("stall", 0.5),
        LockedError(code=3),
        OwnTextError(1, 2),
        ValueError("bad state", threading.Lock()),
        KeyboardInterrupt(),
    ],
    ids=lambda error: type(error).__name__,
)
def test_an_exception_keeps_its_type_its_message_and_its_plain_attributes(error):
    back = pickle.loads(pickle.dumps(PackedError.of(error))).unpacked()
    assert (type(back), str(back)) == (type(error), str(error))
    assert vars(back) == {name: value for name, value in vars(error).items() if name != "lock"}


def test_a_class_that_cannot_travel_becomes_its_nearest_base():
    class LocalError(ArithmeticError):
        lock = threading.Lock()

    back = PackedError.of(LocalError("no root")).unpacked()
    assert (type(back), str(back)) == (ArithmeticError, "LocalError: no root")
    assert "LocalError: no root" in str(back.__cause__)


@pytest.mark.parametrize(
    "words",
    [
        "math domain error",
        "expected a finite input, got inf",
        "expected a noninteger or positive integer, got 0.0",
        "expected a nonnegative input, got -1.0",
        "expected a number between -1 and 1, got 1.0",
        "expected a number in range from -1 up to 1, got 2.0",
        "expected a positive input, got 0.0",
        "expected argument value > -1, got -1.0",
        "expected argument value not less than 1, got 0.0",
    ],
)
def test_the_math_modules_domain_errors_are_known_by_their_words(words):
    assert math.isnan(failure_value(ValueError(words)))
    assert failure_value(ValueError("expected a list")) is None
