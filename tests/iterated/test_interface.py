"""SciPy's conventions in several variables, and the options of an iterated integral."""

import math
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.integrate
from scipy import stats
from scipy.integrate import IntegrationWarning

import monoquad
from monoquad import NotMonotoneError, Status, dblquad, nquad, replace_scipy, tplquad

UNIT, FITTED = (0, 1), {"method": "chebyshev"}


def bump(x, y):
    return np.exp(-100 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))


BUMP = math.pi / 100 * math.erf(5) ** 2


def scipys_own_tests():
    """Yield SciPy's tests, each with its arguments. Of its slow ones, every twelfth is taken."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its own marks are not registered here
        theirs = pytest.importorskip("scipy.integrate.tests.test_quadpack")
    # They are found by their names, since the classes that hold them differ between releases.
    wanted = re.compile("test_.*(double|triple)_integral")
    for group in (group for name, group in vars(theirs).items() if name.startswith("Test")):
        for name in filter(wanted.match, vars(group)):
            marks = {mark.name: mark for mark in getattr(vars(group)[name], "pytestmark", [])}
            rows = marks["parametrize"].args[1] if "parametrize" in marks else [()]
            for row in rows[:: 12 if "xslow" in marks else 1]:
                yield theirs, getattr(group(), name), row


def test_scipys_own_tests_pass(monkeypatch):
    count = 0
    for theirs, test, row in scipys_own_tests():
        monkeypatch.setattr(theirs, "dblquad", dblquad)
        monkeypatch.setattr(theirs, "tplquad", tplquad)
        test(*row)
        count += 1
    assert count > 20


def test_the_order_of_variables_and_limits_is_scipys():
    def f(z, y, x, k):
        return k * x * y**2 * z**3

    given = f, 1, 2, lambda x: x, 3, lambda x, y: x - y, lambda x, y: 2 * y + x, (5,)
    value, error = answer = tplquad(*given)
    assert type(answer) is tuple
    assert type(value) is type(error) is float
    assert value == pytest.approx(scipy.integrate.tplquad(*given)[0], rel=1e-12)
    assert dblquad(lambda y, x, k: k * x, 2, 0, 0, 1, 3)[0] == pytest.approx(-6)


def test_ranges_and_opts_get_the_outer_variables_and_then_args():
    def f(x, y, k):
        return 1 + x + k * (abs(x - y / k) < 1e-4)

    ranges = [lambda y, k: (0, k), lambda k: (1, k)]
    opts = [lambda y, k: {"points": [y / k], "epsrel": 1e-9}, lambda k: {"limit": 50}]
    result = nquad(f, ranges, (3,), opts, **FITTED)
    assert abs(result.integral - 15.0012) < result.error < 2e-8


@pytest.mark.parametrize("make", [np.array, iter, list, dict.fromkeys])
def test_any_iterable_of_args_is_unpacked(make):
    def f(y, x, *p):
        return p[0] * x + len(p)

    assert dblquad(f, 0, 1, 0, 1, make([2.0, 3.0]))[0] == pytest.approx(3)
    assert tplquad(lambda z, *rest: f(*rest), *UNIT * 3, make([2.0, 3.0]))[0] == pytest.approx(3)
    assert nquad(f, [UNIT] * 2, make([2.0, 3.0])).integral == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("method", ["chebyshev", "auto"])
@pytest.mark.parametrize("table", [np.array([2.0, 3.0]), np.array([2.0]), {0: 2.0}])
def test_args_that_f_can_only_take_whole_are_passed_whole(table, method):
    result = nquad(lambda x, y, p: p[0] * x, [UNIT] * 2, table, method=method)
    assert abs(result.integral - 1) <= result.error <= 1e-3


def test_args_that_fit_in_neither_way_raise_as_in_scipy():
    with pytest.raises(TypeError, match="takes 2 positional arguments but 4 were given"):
        dblquad(lambda y, x: x, 0, 1, 0, 1, np.array([2.0, 3.0]))


def test_points_that_are_nan_are_dropped():
    opts = [lambda x: {"points": [np.sqrt(0.25 - x * x)]}, {"points": [math.nan, 0.5]}]
    result = nquad(lambda y, x: x * x + y * y < 0.25, [UNIT] * 2, opts=opts, **FITTED)
    assert abs(result.integral - math.pi / 16) <= result.error < 1e-3


@pytest.mark.parametrize("method", ["chebyshev", "auto"])
def test_full_output_is_scipys(method):
    value, error, info = nquad(np.add, [UNIT] * 2, None, None, True, method=method)
    assert abs(value - 1) <= error
    assert info["neval"] == info["result"].nfev > 0
    with pytest.warns(IntegrationWarning, match="budget is spent"):
        nquad(np.hypot, [UNIT] * 2, full_output=True, method=method, rtol=1e-9, max_nfev=100)


def test_points_make_a_pole_along_the_diagonal_ordinary():
    opts = [lambda y: {"points": [y]}, {}]
    result = nquad(lambda x, y: abs(x - y) ** -0.5, [UNIT] * 2, opts=opts, rtol=1e-8, **FITTED)
    assert abs(result.integral - 8 / 3) <= result.error
    assert result.nfev < 200_000


def test_points_under_a_distribution_are_its_own():
    def f(x, y):
        return x + 1e3 * (abs(x - 7) < 1e-4)

    law = stats.norm(5, 2)
    result = nquad(f, [law, UNIT], opts=[{"points": [7, 1e9]}, {}], rtol=1e-7, **FITTED)
    assert abs(result.integral - 5 - 1e3 * (law.cdf(7 + 1e-4) - law.cdf(7 - 1e-4))) < result.error


@pytest.mark.parametrize(
    ("options", "target"),
    [
        ({}, 1e-3 * BUMP),
        ({"opts": {"epsabs": 1e-12, "epsrel": 0}}, 1e-12),
        ({"opts": [{"epsrel": 1e-3}, {"epsrel": 1e-6}]}, 1e-6 * BUMP),
        ({"opts": {"epsrel": 1e-2}, "rtol": 1e-6}, 1e-6 * BUMP),
    ],
)
def test_the_tightest_tolerance_holds(options, target):
    result = nquad(bump, [UNIT, UNIT], **FITTED, **options)
    assert abs(result.integral - BUMP) <= result.error <= target
    assert result.error > target / 1e4


def test_limit_lets_a_line_take_more_values():
    def stairs(x):
        return np.floor(1500 * x * x)

    exact = sum(1 - math.sqrt(step / 1500) for step in range(1, 1500))
    few = nquad(stairs, [UNIT], opts={"epsrel": 1e-10, "limit": 10_000}, **FITTED)
    assert abs(few.integral - exact) <= few.error
    assert few.nfev > 2**17


@pytest.mark.parametrize(
    ("ranges", "options", "words"),
    [
        ([UNIT] * 5, {}, "at most 4 variables"),
        ([UNIT, stats.poisson(3)], {}, r"ranges\[1\] has atoms"),
        ([UNIT, [1, 2, 3]], {}, r"ranges\[1\] has atoms"),
        ([UNIT] * 2, {"opts": {"weight": "cos", "wvar": 1}}, "cannot take 'weight'"),
        ([UNIT] * 2, {"opts": [lambda y: {"maxp1": 3}, {}]}, "cannot take 'maxp1'"),
        ([UNIT] * 2, {"opts": [{}]}, "for each of the 2 variables"),
        ([UNIT] * 2, {"opts": {"limit": 0}}, "limit must be finite and at least 1"),
        ([UNIT] * 2, {"points": [0.5]}, "takes points as opts="),
        ([UNIT] * 2, {"initial": ([[0, 0]], [0])}, "cannot go on from initial="),
        ([UNIT] * 2, {"rtol": 0}, "needs a tolerance"),
        ([lambda y: y, UNIT], {}, "must give a pair of limits"),
        ([UNIT, (0, math.nan)], {}, "is NaN"),
    ],
)
def test_bad_input_is_refused_before_any_call(ranges, options, words):
    calls = []
    with pytest.raises((TypeError, ValueError), match=words):
        nquad(lambda *x: calls.append(x), ranges, **FITTED, **options)
    assert not calls


@pytest.mark.parametrize(
    ("f", "ranges", "options", "exact"),
    [
        (bump, [UNIT, UNIT], {}, BUMP),
        (bump, [UNIT, UNIT], {"directions": [1, 1]}, BUMP),
        (lambda x, y: abs(x + y) > 3, [stats.norm()] * 2, {}, math.erfc(1.5)),
        (lambda x, y: x * y, [lambda y: (0, y), UNIT], {}, 1 / 8),
        (lambda x, y: x * y, [(0, lambda y: y), UNIT], {}, 1 / 8),
        (lambda x, y: np.exp(-x) * y, [(0, math.inf), UNIT], {}, 1 / 2),
        (lambda x, y: x * y, [UNIT, UNIT], {"opts": {"epsrel": 1e-6}}, 1 / 4),
    ],
)
def test_the_advice_of_a_refused_proof_works(f, ranges, options, exact):
    with pytest.raises((TypeError, ValueError, NotMonotoneError), match='method="chebyshev"'):
        nquad(f, ranges, **options)
    result = nquad(f, ranges, **options, **FITTED)
    assert abs(result.integral - exact) <= result.error <= 1e-3 * exact


def test_dblquad_can_be_asked_for_a_proof():
    value, error = dblquad(lambda y, x: x * y, 0, 1, 0, 2, epsabs=1e-3, method="auto")
    assert abs(value - 1) <= error <= 1e-3


@pytest.mark.parametrize("max_nfev", [10, 2000, 10_000])
def test_a_spent_budget_warns_with_an_error_that_covers(max_nfev):
    with pytest.warns(IntegrationWarning, match="Raise max_nfev"):
        result = nquad(bump, [UNIT, UNIT], rtol=1e-12, max_nfev=max_nfev, **FITTED)
    assert result.status is Status.BUDGET
    assert result.nfev <= max_nfev
    assert result.error == math.inf or abs(result.integral - BUMP) <= result.error


@pytest.mark.parametrize("kind", [KeyboardInterrupt, MemoryError])
def test_an_interruption_carries_the_result_so_far(kind):
    seen = []

    def f(x, y):
        if len(seen) > 1:
            raise kind
        return bump(x, y)

    with pytest.raises(kind) as caught:
        nquad(f, [UNIT, UNIT], rtol=1e-12, callback=seen.append, vectorized=True, **FITTED)
    result = caught.value.partial_result
    assert result.status is Status.STOPPED
    assert abs(result.integral - BUMP) <= result.error < BUMP


def test_a_callback_can_stop_the_run():
    def stop(result):
        raise StopIteration

    result = nquad(bump, [UNIT, UNIT], rtol=1e-12, callback=stop, **FITTED)
    assert result.status is Status.STOPPED
    assert result.nfev < nquad(bump, [UNIT, UNIT], rtol=1e-12, **FITTED).nfev / 2


def test_workers_give_the_serial_bits_and_progress_counts_values(capsys):
    serial = nquad(bump, [UNIT, UNIT], progress=True, **FITTED)
    assert f"{serial.nfev} values" in capsys.readouterr().err
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, pool.map):
            assert tuple(nquad(bump, [UNIT, UNIT], workers=workers, **FITTED)) == tuple(serial)


@pytest.mark.parametrize(
    "f",
    [
        np.vectorize(lambda y, x: 0 if x * y == 0 else x * y),
        lambda y, x: x * y if np.all(x > 1e-3) or not np.ndim(x) else 0 * x,
        lambda y, x: np.prod([x, y]),
    ],
)
def test_code_that_is_not_elementwise_gets_the_scalar_answer(f):
    assert dblquad(f, 0, 1, 0, 1)[0] == pytest.approx(1 / 4, abs=1e-12)


def test_replace_scipy_takes_a_nested_call_whole():
    def corner(y, x):
        return x + y < 1

    with replace_scipy(turns="auto", method="chebyshev"):
        value, error = scipy.integrate.dblquad(lambda y, x: x * y, 0, 1, 0, 1)
        assert abs(value - 1 / 4) <= error < 1e-14
        assert scipy.integrate.dblquad(corner, 0, 1000, 0, lambda x: 1000)[0] == pytest.approx(0.5)
        *answer, info = scipy.integrate.nquad(bump, [UNIT] * 2, full_output=True)
        waves = scipy.integrate.nquad(
            lambda x, y: y, [UNIT, (1, 2)], opts=[{"weight": "cos", "wvar": 1}, {}]
        )
    ours = monoquad.nquad(bump, [UNIT] * 2, eps=1.49e-8, rtol=1.49e-8, **FITTED)
    assert (*answer, info["neval"]) == (*ours, ours.nfev)
    assert waves[0] == pytest.approx(1.5 * math.sin(1))
