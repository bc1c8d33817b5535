import inspect
import math
import subprocess
import sys
import sysconfig
import typing
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import monoquad
from monoquad import integrate
from tests.support import METHODS, Counter, assert_within, square


@pytest.mark.parametrize("method", METHODS)
def test_reversed_limits_negate(method):
    forward, backward = (integrate(square, a, 1 - a, 1e-3, method, rng=0) for a in (0, 1))
    assert (backward.integral, backward.error) == (-forward.integral, forward.error)
    assert (backward.lower, backward.upper) == (-forward.upper, -forward.lower)


@pytest.mark.parametrize("method", METHODS)
def test_equal_limits_make_no_call(method):
    counter = Counter(square)
    result = integrate(counter, 2, 2, method=method)
    assert (*result, result.lower, result.upper, result.success) == (0, 0, 0, 0, True)
    assert not counter.calls


@pytest.mark.parametrize("method", METHODS)
def test_a_relative_tolerance(method):
    result = integrate(lambda x, c: c * x * x, 0, 1, 0, method, rtol=1e-5, args=3e-40, rng=0)
    assert_within(result, 1e-40, 1e-5 * result.integral)
    # A proof stops once it meets the tolerance. A fit of a parabola is exact but for rounding.
    least, most = (0, 1e-54) if method == "chebyshev" else (0.5e-45, 1.0001e-45)
    assert least < result.error < most


def test_limits_may_be_any_real_numbers():
    assert integrate(square, Fraction(0), np.array(1), 1e-3).integral == pytest.approx(
        1 / 3, abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"f": [1, 2]}, TypeError, "callable"),
        ({"a": "0"}, TypeError, "limit a"),
        ({"b": None}, TypeError, "limit b"),
        ({"b": 1j}, TypeError, "limit b"),
        ({"b": [1, 2]}, TypeError, "limit b"),
        ({"a": math.nan}, ValueError, "limit a is NaN"),
        ({"eps": -1}, ValueError, "eps.*non-negative"),
        ({"eps": math.nan}, ValueError, "eps is NaN"),
        ({"rtol": -1e-3}, ValueError, "rtol"),
        ({"method": "simpson"}, ValueError, "'greedybox', 'trapezoid'.*'stochastic'"),
        ({"risk": 0}, ValueError, "risk"),
        ({"risk": 1}, ValueError, "risk"),
        ({"max_nfev": 1}, ValueError, "max_nfev"),
        ({"max_nfev": 2.5}, ValueError, "max_nfev"),
        ({"max_batch": 0}, ValueError, "max_batch"),
        ({"noise": -1}, ValueError, "noise"),
        ({"probes": -1}, ValueError, "probes"),
        ({"vectorized": "yes"}, TypeError, "vectorized"),
        ({"points": [math.nan]}, ValueError, "points"),
        ({"points": ["a"]}, TypeError, "points"),
        ({"rng": "seed", "method": "auto"}, TypeError, "rng"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": "all"}, TypeError, "workers"),
        ({"callback": 3}, TypeError, "callback"),
        ({"initial": 3}, TypeError, "initial"),
        ({"initial": ([0, 1], [0])}, ValueError, "initial has 2 points"),
        ({"initial": ([0, 0], [0, 1])}, ValueError, "initial gives both"),
    ],
)
def test_bad_input_is_named(options, error, cause):
    with pytest.raises(error, match=cause):
        integrate(**{"f": square, "a": 0, "b": 1, **options})


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match="max_nfevs"):
        monoquad.quad(square, 0, 1, max_nfevs=10)


def test_the_mean_size_of_the_standard_librarys_files():
    sizes = np.sort(
        [path.stat().st_size for path in Path(sysconfig.get_path("stdlib")).glob("*.py")]
    )

    def survival(t):
        return 1 - np.searchsorted(sizes, t, side="right") / sizes.size

    result = integrate(survival, 0, np.inf)
    assert abs(result.integral - sizes.mean()) <= result.error <= 1e-6


def test_a_run_loads_no_heavy_or_optional_module():
    code = (
        "import sys, monoquad; monoquad.quad(abs, 0, 1); monoquad.expect([1, 2]);"
        "print([*{'scipy.stats', 'matplotlib', 'tqdm', 'distributed'} & set(sys.modules)])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_signature_is_short_and_its_type_names_every_method():
    assert len(str(inspect.signature(integrate))) < 800
    assert set(typing.get_args(typing.get_type_hints(integrate)["method"])) == set(METHODS)


def test_a_result_formats_as_its_integral():
    result = integrate(lambda x: x, 0, 1, 1e-2)
    assert f"{result:7.3f}" == "  0.500"
    assert f"{result}" == repr(result)
