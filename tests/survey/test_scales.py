"""Features at small scales, and runs that have seen nothing above their tolerance."""

import math

import numpy as np
import pytest
from scipy import stats

from monoquad import NotMonotoneError, approximate, cumulative, integrate, quad

INF = math.inf
ENTRIES = {
    "fitted": lambda f, a, b: quad(f, a, b, turns="auto", method="chebyshev"),
    "many limits": lambda f, a, b: quad(f, a, [b, b], turns="auto", method="chebyshev"),
    "proved": lambda f, a, b: quad(f, a, b, epsrel=1e-6, turns="auto"),
    "integrate": lambda f, a, b: integrate(f, a, b, 1e-5, "auto", turns="auto", rng=0),
    "cumulative": lambda f, a, b: cumulative(f, a, [b], 1e-5, turns="auto"),
}


def shell(r, radius):
    """Its integral over r > 0 is 2."""
    return (r / radius) ** 2 * np.exp(-np.abs(r) / radius) / radius


def ring(r, width):
    """Its integral over r > 0 is 1."""
    return r / width**2 * np.exp(-((r / width) ** 2) / 2)


SMALL = {
    "a core in a halo": (lambda r: ring(r, 1e-6) + ring(r, 1), 0, INF, 2),
    "a core on a decay": (lambda r: shell(r, 1e-15) + np.exp(-r), 0, INF, 3),
    "a dip at an inner zero": (lambda x: 5 + x - shell(x, 1e-9), -1, 2, 12.5),
    "a core at the upper limit": (lambda x: ring(-x, 1e-11) - x, -1, 0, 1.5),
    "a lone shell in a finite range": (lambda r: shell(r, 1e-30), 0, 1, 2),
    "both sides of a lone shell": (lambda x: shell(x, 1.3e-15), -1, 2, 4),
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("name", SMALL)
def test_a_feature_at_a_small_scale_is_found(name, entry):
    *call, exact = SMALL[name]
    value, error = ENTRIES[entry](*call)
    assert np.all(abs(value - exact) <= error)
    assert np.all(error < 1e-4)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        # This one grows without bound as it loses its digits, and the next only has spikes.
        (lambda x: (math.exp(x) - 1 - x) / x / x, lambda k: 1 / math.factorial(k + 2)),
        (
            lambda x: (x - math.sin(x)) / x / x / x - 1 / 6 + x,
            lambda k: (-1) ** (k // 2) / math.factorial(k + 3) * (k % 2 == 0 < k) + (k == 1),
        ),
    ],
)
def test_a_formula_that_loses_its_digits_at_zero_has_no_core(f, exact):
    value, error, info = quad(f, -1, 2, full_output=1, turns="auto", method="chebyshev")
    whole = sum(exact(k) * (2 ** (k + 1) - (-1) ** (k + 1)) / (k + 1) for k in range(30))
    assert abs(value - whole) <= error + 1e-14
    assert not info["result"].turns.size
    assert info["neval"] < 250


@pytest.mark.parametrize(
    ("f", "b", "exact"),
    [
        (stats.norm(170, 7).pdf, 1e4, 1),
        (stats.norm(25, 5).pdf, 1e6, stats.norm.cdf(5)),
        (lambda x: x * np.exp(-x * x), 1000, 0.5),
    ],
)
def test_a_run_that_has_seen_nothing_above_its_tolerance_searches(f, b, exact):
    with pytest.raises(NotMonotoneError):
        integrate(f, 0, b, 1e-4)
    with pytest.raises(NotMonotoneError):
        approximate(f, 0, b, 1e-4)
    assert abs(integrate(f, 0, b, 1e-4, turns="auto").integral - exact) <= 1e-4


def test_that_search_takes_a_tenth_of_the_budget_and_none_without_probes():
    def zero(x):
        return 0 * x

    assert 16 < integrate(zero, 0, 1, max_nfev=1000).nfev <= 16 + 100
    assert integrate(zero, 0, 1, max_nfev=100).nfev == 16
    assert integrate(zero, 0, 1, probes=0).nfev == 2
    small = integrate(lambda x: 1e-9 * x, 0, 1)
    assert small.success
    assert 16 < small.nfev < 400


def test_a_run_that_has_seen_more_than_its_tolerance_keeps_the_papers_points():
    ours, papers = (integrate(np.sqrt, 0, 1, 0.01, probes=probes) for probes in (16, 0))
    assert np.array_equal(ours.points, papers.points)
