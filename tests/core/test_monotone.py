import pickle

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, Status, integrate
from tests.support import METHODS, Counter


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("f", "a", "b"),
    [
        (np.sin, 0, 10),
        (lambda x: x * x, -0.1, 1),
        (stats.norm.pdf, -1000, 1000),
        (stats.norm.pdf, -1000, 77),
        (lambda x: x - 0.01 * (abs(x - 0.4) < 0.01), 0, 1),
        (lambda x: x * np.exp(-x), 0, np.inf),
        (lambda x: x * np.log(x), 0, 1),
        (lambda x: np.cos(10 * x) / np.sqrt(x), 0, 1),
    ],
)
def test_a_turn_raises_with_a_true_witness(f, a, b, method):
    with pytest.raises(NotMonotoneError, match='turns="auto"') as caught:
        integrate(f, a, b, 1e-5, method, rng=0)
    x, y = caught.value.x, caught.value.y
    assert x[0] < x[1] < x[2]
    np.testing.assert_allclose(y, f(x), rtol=1e-14)
    assert np.sign(y[1] - y[0]) == -np.sign(y[2] - y[1]) != 0


def test_the_error_pickles_with_its_witness_and_claims_no_bracket():
    with pytest.raises(NotMonotoneError) as caught:
        integrate(np.sin, 0, 10)
    copy = pickle.loads(pickle.dumps(caught.value))
    np.testing.assert_array_equal(copy.x, caught.value.x)
    assert (copy.partial_result.lower, copy.partial_result.upper) == (-np.inf, np.inf)
    assert set(copy.x) <= set(copy.partial_result.points)


def test_probes_look_inside_and_can_be_turned_off():
    assert integrate(lambda x: 1.0, 0, 1).nfev == 16
    assert integrate(lambda x: 1.0, 0, 1, max_nfev=5).nfev == 5
    assert integrate(lambda x: 1.0, 0, 1, probes=0).nfev == 2
    counter = Counter(np.ones_like)
    integrate(counter, -1, 7, vectorized=True)
    assert {3.0, 0.0} <= set(counter.points)


def test_wobble_of_a_few_ulps_is_absorbed_and_charged():
    calm = integrate(lambda x: 1.0 + 0 * x, 0, 1)
    wobbly = integrate(lambda x: 1 + 2e-14 * np.sin(1e3 * x), 0, 1)
    assert wobbly.lower <= 1 + 2e-17 * (1 - np.cos(1e3)) <= wobbly.upper
    assert calm.certificate < 1e-14 < wobbly.certificate < 1e-13


def test_scipy_cdfs_pass_at_the_spacing_of_doubles():
    a, b = 2.0, 2 + 2000 * np.spacing(2.0)
    for cdf in (special.ndtr, stats.gamma(2.5).cdf, stats.t(5).cdf):
        result = integrate(cdf, a, b, 0, max_nfev=3000)
        assert result.integral == pytest.approx((b - a) * cdf(a), rel=1e-11)


def noisy(x):
    return x + 1e-4 * np.sin(1e7 * x)


@pytest.mark.parametrize("method", METHODS)
def test_stated_noise_widens_the_bracket(method):
    with pytest.raises(NotMonotoneError):
        integrate(noisy, 0, 1, 1e-8, method, rng=0)
    result = integrate(noisy, 0, 1, 2.5e-4, method, noise=1e-4, rng=0)
    assert result.lower <= 0.5 - 1e-4
    assert result.upper >= 0.5 + 1e-4


def test_a_biased_function_is_covered_by_its_noise():
    result = integrate(lambda x: x + 1e-3, 0, 1, 1.01e-3, "auto", noise=1e-3, rng=0)
    assert abs(result.integral - 0.5) <= result.error


def test_noise_above_the_tolerance_ends_the_run_promptly():
    with pytest.warns(IntegrationWarning, match="noise"):
        result = integrate(noisy, 0, 1, 1e-9, noise=1e-4)
    assert result.status is Status.RESOLUTION
    assert result.nfev < 200_000


def test_noise_does_not_excuse_a_slow_descent():
    with pytest.raises(NotMonotoneError):
        integrate(np.sin, 0, 2, 0.03, noise=0.01)
