"""A family gives up an aim that noise puts out of reach, and obeys `probes`."""

import math

import numpy as np
import pytest
from numpy import cos, exp, inf, log, sin
from scipy import stats

from monoquad import dblquad, nquad, quad, quad_many

FITTED = {"method": "chebyshev", "turns": "auto"}


@pytest.mark.parametrize(
    ("f", "b"),
    [
        (lambda y, x: ((x + y) ** 2 - (x * x + 2 * x * y + y * y)) ** 2, 1),
        (lambda y, x: exp(-x - y) * log(exp(-x - y) / (exp(-x) * exp(-y))), 5),
        (lambda y, x: (log(x * y) - log(x) - log(y)) ** 2, 1),
        (lambda y, x: y * (sin(x) ** 2 + cos(x) ** 2 - 1), 9),
        (lambda y, x: exp(-x - y) - exp(-x) * exp(-y), inf),
    ],
)
def test_the_residual_of_an_exact_formula_is_no_failure(f, b):
    assert max(map(abs, dblquad(f, 0, b, 0, b))) < 1e-11


@pytest.mark.parametrize(("scale", "digits"), [(1, 10), (1, 9), (1e-3, 10)])
def test_rounded_values_cost_little(scale, digits):
    result = nquad(
        lambda x, y: round(scale * x * y, digits), [(0, 1)] * 2, method="chebyshev", atol=1.5e-8
    )
    assert abs(result.integral - scale / 4) <= result.error
    assert result.nfev < 20_000


def test_a_small_wave_is_not_taken_for_noise():
    value = dblquad(lambda y, x: 1e-20 * x * cos(2000 * y), 0, 1, 0, 1)[0]
    assert value == pytest.approx(1e-20 * sin(2000) / 4000, rel=1e-6, abs=0)


def test_a_narrow_small_peak_at_a_node_is_not_taken_for_noise():
    results = quad_many(lambda x: 1e-20 / (1 + ((x - 0.5) / 1e-7) ** 2), [0] * 4, 1, **FITTED)
    assert results.integral == pytest.approx(2e-27 * math.atan(5e6), rel=1e-7, abs=0)


@pytest.mark.parametrize("rtol", [1e-1, 1e-2, 1e-3])
def test_a_loose_tolerance_is_no_harder_than_a_tight_one(rtol):
    result = nquad(
        lambda x, y: abs(x - y) < 0.01, [stats.norm()] * 2, method="chebyshev", rtol=rtol
    )
    assert abs(result.integral - math.erf(0.005)) <= result.error


def test_a_formula_in_metres_is_found_in_two_variables():
    def repulsion(s, r):
        return (r * s) ** 2 * exp(-(r + s) / 1e-15) / np.maximum(r, s) / 1e-75

    assert dblquad(repulsion, 0, inf, 0, inf, epsrel=1e-5)[0] == pytest.approx(1.25, rel=1e-5)


@pytest.mark.parametrize(
    ("background", "b", "exact"), [(lambda x: x, 1, 0.5), (lambda x: (1 + x) ** -2, inf, 1)]
)
def test_probes_find_a_window_on_a_slope(background, b, exact):
    def f(x, c):
        return background(x) + ((x > c) & (x < c + 0.003))

    probes = 2000 if b == 1 else 16_000
    results = quad_many(f, 0, b, (np.linspace(0.1, 0.9, 20),), probes=probes, **FITTED)
    assert results.integral == pytest.approx(exact + 0.003)


def test_many_probes_are_asked_in_batches():
    sizes = []

    def f(x, y):
        sizes.append(np.size(x))
        return 1 + 0 * x * y

    quad_many(f, 0, 1, (np.arange(32.0),), probes=20_000, **FITTED)
    dblquad(f, 0, 1, 0, 1, probes=1000)
    assert sum(sizes) > 5_000_000
    assert max(sizes) < 400_000


def test_too_many_probes_are_refused():
    for call in (quad, quad_many):
        with pytest.raises(ValueError, match="probes is at most 10,000,000"):
            call(exp, 0, 1, probes=10**9)


@pytest.mark.parametrize(
    ("f", "b", "exact"),
    [
        (lambda x, p: exp(-x) * cos(p * x), inf, lambda p: 1 / (1 + p * p)),
        (lambda x, p: (x**p - 1) / log(x), 1, np.log1p),
    ],
)
def test_a_negligible_end_that_wobbles_stays_in_its_family(f, b, exact):
    p = np.linspace(0.5, 2, 20)
    results = quad_many(f, 0, b, (p,), **FITTED)
    assert (np.abs(results.integral - exact(p)) <= results.error).all()
    assert ((results.lower <= exact(p)) & (exact(p) <= results.upper)).all()
    assert results.nfev.max() < 700


def test_the_last_step_of_a_rounded_tail_is_believed():
    tails = [(0, inf)] * 2
    result = nquad(lambda x, y: np.round(exp(-x - y), 12), tails, method="chebyshev", atol=1.5e-8)
    assert abs(result.integral - 1) <= result.error
    assert result.nfev < 200_000


def test_an_underflow_is_not_believed_however_small_the_integral():
    k = np.linspace(0.005, 0.01, 4)
    results = quad_many(lambda x, k: 1e-20 * exp(-x) ** k, 0, inf, (k,), **FITTED)
    assert (np.abs(results.integral - 1e-20 / k) <= results.error).all()
