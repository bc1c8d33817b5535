"""Every integral takes the five names of the tolerances."""

import itertools
import math

import numpy as np
import pytest
import scipy.integrate
from scipy import stats

import monoquad as mq
from monoquad._api.arguments.tolerances import Default, pop_tolerances

ABSOLUTE, RELATIVE = ("atol", "eps", "epsabs"), ("rtol", "epsrel")
SQUARE, BOX = (0, 1, 0, 1), [(0, 1)] * 2


def rough(y, x):
    return np.sqrt(x + y) * np.sin(9 * x * y)


def told(**options):
    job = mq.Integrator(0, 1, **options)
    while not job.done:
        job.tell(x := job.ask(), np.sqrt(x))
    return job.result()


def replaced(**options):
    with mq.replace_scipy(method="greedybox", **options):
        return scipy.integrate.quad(np.sqrt, 0, 1)


BOXES = {"method": "greedybox"}
ERRORS = {
    "integrate": lambda **o: mq.integrate(np.sqrt, 0, 1, **o).error,
    "Integrator": lambda **o: told(**o).error,
    "approximate": lambda **o: mq.approximate(np.sqrt, 0, 1, **o).certificate,
    "quad": lambda **o: mq.quad(np.sqrt, 0, 1, **BOXES, **o)[1],
    "quad_many": lambda **o: mq.quad_many(np.power, 0, 1, ([0.5],), **BOXES, **o).error[0],
    "expect": lambda **o: mq.expect(stats.Uniform(a=0, b=1), np.sqrt, **BOXES, **o).error,
    "cumulative": lambda **o: mq.cumulative(np.sqrt, 0, [1], **BOXES, **o).error[0],
    "inverse": lambda **o: mq.inverse_cumulative(np.exp, 0, [1], **BOXES, **o).error[0],
    "nquad": lambda **o: mq.nquad(np.add, BOX, probes=0, **BOXES, **o).error,
    "dblquad": lambda **o: mq.dblquad(np.add, *SQUARE, probes=0, **BOXES, **o)[1],
    "opts": lambda **o: mq.nquad(rough, BOX, opts=o, method="chebyshev").error,
    "replace_scipy": lambda **o: replaced(**o)[1],
}


@pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)
def test_each_name_of_a_tolerance_means_the_same(error):
    (absolute,) = {error(**{name: 0.03}, rtol=0) for name in ABSOLUTE}
    (relative,) = {error(**{name: 0.03}, atol=0) for name in RELATIVE}
    assert 1e-8 < min(absolute, relative) <= max(absolute, relative) <= 0.03


@pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)
def test_two_names_for_one_tolerance_are_refused_even_at_the_default(error):
    for first, second in [*itertools.combinations(ABSOLUTE, 2), RELATIVE]:
        for value in (1.49e-8, 1e-6, 1e-3, 0.0):
            with pytest.raises(TypeError, match=f"{first}= and {second}="):
                error(**{first: value, second: value})


def test_the_reader_takes_any_defaults_and_says_what_was_passed():
    defaults = {"epsabs": Default(1e-200), "epsrel": Default(1e-8)}
    assert pop_tolerances({}, **defaults) == (1e-200, 1e-8, None, None)
    options = {"atol": 1e-200, "turns": 1}
    assert pop_tolerances(options, **defaults) == (1e-200, 1e-8, "atol", None)
    assert options == {"turns": 1}
    assert pop_tolerances({}, **{**defaults, "epsrel": 1e-8}) == (1e-200, 1e-8, None, "epsrel")


def test_opts_do_not_loosen_a_tolerance_that_equals_the_default():
    loose = {"opts": {"epsrel": 0.1}}
    assert mq.dblquad(rough, *SQUARE, **loose)[1] > 1.49e-8
    assert mq.dblquad(rough, *SQUARE, (), 1.49e-8, 1.49e-8, **loose)[1] <= 1.49e-8
    value, error = mq.nquad(rough, BOX, rtol=1e-3, method="chebyshev", **loose)
    assert error <= 1e-3 * abs(value)


@pytest.mark.parametrize("unnamed", [{}, {"limit": 60}, lambda *outer: {}])
def test_under_replace_scipy_a_level_with_no_tolerance_keeps_the_default(unnamed):
    with mq.replace_scipy(method="chebyshev"):
        assert scipy.integrate.nquad(rough, BOX, opts=[{"epsrel": 0.1}, unnamed])[1] <= 1.49e-8
        assert scipy.integrate.nquad(rough, BOX, opts={"epsrel": 0.1})[1] > 1.49e-8


def test_a_calls_own_tolerance_takes_the_place_of_the_blocks():
    with mq.replace_scipy(atol=0.1, rtol=0, method="greedybox"):
        assert scipy.integrate.quad(math.sqrt, 0, 1, epsabs=1e-3)[1] <= 1e-3


@pytest.mark.parametrize("method", ["greedybox", "trapezoid"])
def test_with_no_tolerance_a_large_integral_gets_six_digits(method):
    result = mq.integrate(lambda x: x + 1000, 0, 10, method=method, max_nfev=10**6)
    assert abs(result.integral - 10_050) <= result.error <= 1e-6 * 10_050
    assert result.guarantee == "deterministic"
    assert "1e-06 of the integral" in result.message
    assert result.nfev == mq.integrate(lambda x: x + 1000, 0, 10, 0, method, rtol=1e-6).nfev


@pytest.mark.parametrize(
    "f", [lambda x: 1e6 * (x > 0.3), lambda x: np.floor(300 * x), lambda x: 50 + x / 100]
)
def test_with_no_tolerance_what_the_budget_can_buy_is_bought(f):
    result = mq.integrate(f, 0, 1)
    assert result.message == "The tolerance was met."
    np.testing.assert_array_equal(result.points, mq.integrate(f, 0, 1, 1e-6).points)


@pytest.mark.parametrize("method", ["greedybox", "multisplit", "bernstein", "auto"])
def test_with_no_tolerance_rounding_is_no_failure(method):
    result = mq.integrate(lambda x: 1e12 + x, 0, 1, method=method, max_nfev=10**5, rng=0)
    assert abs(result.integral - (1e12 + 0.5)) <= result.error
    assert "1e-06 of the integral" in result.message


def test_a_tolerance_that_was_passed_is_never_loosened():
    for given in ({"atol": 1e-6}, {"rtol": 0}):
        with pytest.warns(scipy.integrate.IntegrationWarning, match="budget is spent"):
            mq.integrate(lambda x: x + 1000, 0, 10, max_nfev=10**4, **given)


def test_with_rtol_alone_a_small_integral_keeps_its_digits():
    def faint(x):
        return 1e-9 * np.exp(-x)

    result = mq.integrate(faint, 0, 50, rtol=1e-4)
    assert abs(result.integral - 1e-9) <= result.error <= 1e-13
    assert mq.integrate(faint, 0, 50, atol=1e-6, rtol=1e-4).error > 1e-11
    assert mq.integrate(lambda x: x**9, -0.5, 0.5, rtol=1e-4, max_nfev=10**4).success
