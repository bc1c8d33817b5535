"""A call leaves the process as it was, and is not disturbed by other calls."""

import math
import platform
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

import monoquad

NORMAL, POISSON = stats.norm(1, 2), stats.poisson(30)
CALLS = {
    "integrate": lambda f: monoquad.integrate(f, 0, 1, 1e-2),
    "quad": lambda f: monoquad.quad(f, -np.inf, 0),
    "expect": lambda f: monoquad.expect(NORMAL, f, eps=1e-2),
    "expect on a lattice": lambda f: monoquad.expect(POISSON, f, eps=1e-2),
    "cumulative": lambda f: np.ravel(list(monoquad.cumulative(f, 0, [-1, 0.5, 1]))),
}


def sleepy(x):
    time.sleep(0.001)
    return 1 / (1 + np.exp(-x))


@pytest.mark.parametrize("name", CALLS)
def test_threads_get_the_serial_bits_and_leave_the_filters_alone(name):
    filters, seen = list(warnings.filters), []

    def f(x):
        seen.append(warnings.filters == filters)
        return sleepy(x)

    serial = tuple(CALLS[name](f))
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda _: tuple(CALLS[name](f)), range(4)))
    assert answers == [serial] * 4
    assert all(seen)
    assert warnings.filters == filters
    with pytest.warns(IntegrationWarning):
        monoquad.integrate(np.exp, 0, 1, max_nfev=20)


def test_nested_calls_get_the_serial_bits():
    def inner(t):
        return monoquad.quad(lambda x: np.exp(t * x), 0, 1, epsabs=1e-5)[0]

    outer = monoquad.integrate(inner, 0, 1, 1e-4, "chebyshev", vectorized=False)
    assert outer.values.tolist() == [inner(t) for t in outer.points.tolist()]
    exact = sum(1 / (k * math.factorial(k)) for k in range(1, 20))
    assert abs(outer.integral - exact) <= 1e-10


def test_random_state_and_numpys_error_state_are_untouched():
    before = np.geterr(), np.random.get_bit_generator().state["state"]["pos"]
    monoquad.quad(np.exp, -np.inf, 0, rng=None)
    assert (np.geterr(), np.random.get_bit_generator().state["state"]["pos"]) == before


RETAINED = """
import numpy as np, monoquad
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096 / 2**20
monoquad.integrate(lambda x: x * x, 0, 1, 1e-5)
before = resident()
np.ones(3 * 2**20)
print(resident() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="This is about glibc's malloc.")
def test_large_arrays_still_go_back_to_the_system_after_a_run():
    retained = subprocess.run([sys.executable, "-c", RETAINED], capture_output=True, check=True)
    assert float(retained.stdout) < 4  # of the array's 24 MiB
