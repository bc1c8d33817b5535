import math
import warnings

import numpy as np
import pytest
from scipy import integrate as scipy_integrate
from scipy import special, stats

from monoquad import expect, integrate, quad
from tests.curves import Curve
from tests.support import assert_right, square

INF = math.inf
# Each kind: f, its limits, its integral, and the most values that chebyshev may take.
SMOOTH = {
    "a square": (square, 0, 1, 1 / 3, 40),
    "a distance": (lambda z: (1 + z) ** -1.5, 0, 3, 1, 120),
    "a decay": (lambda t: np.exp(-t), 0, INF, 1, 300),
    "a survival curve": (stats.gamma(3).sf, 0, INF, 3, 300),
    "a wide decay": (lambda t: np.exp(-t / 2) / 2, 0, 1e5, 1, 400),
    "a jump on a curve": (lambda t: np.exp(t) + (t > 0.3), 0, 1, math.e - 0.3, 200),
    "a kink": (lambda t: np.maximum(t - 0.3, 0), 0, 1, 0.245, 200),
    "a dent at a limit": (lambda t: t * (t > 0.001), 0, 1, 0.5 - 5e-7, 200),
    "a steep start": (lambda t: t**0.1, 0, 1, 1 / 1.1, 500),
    "a logarithm": (np.log, 0, 1, -1, 500),
    "a power tail": (lambda t: t**-1.5, 1, INF, 2, 600),
}


@pytest.mark.parametrize("kind", SMOOTH)
@pytest.mark.parametrize(("scale", "height"), [(1, 1), (-3e-7, 1e9), (7e11, -1e-20)])
def test_few_values_give_an_estimate_and_the_default_gives_all_the_digits(kind, scale, height):
    f, a, b, exact, most = SMOOTH[kind]
    problem, exact = (lambda x: height * f(x / scale), a * scale, b * scale), exact * scale * height
    value, error, info = quad(*problem, full_output=1, method="chebyshev")
    assert_right((value, error), exact)
    assert info["neval"] <= most + (80 if scale != 1 and math.isinf(b) else 0)
    assert quad(*problem)[0] == pytest.approx(exact, rel=1e-13, abs=0)


def test_what_is_estimated_stays_apart_from_what_is_proved():
    result = integrate(lambda x: np.exp(x) + (x > 0.3), 0, 1, 1e-8, "chebyshev")
    assert (result.guarantee, math.isnan(result.risk)) == ("estimated", True)
    assert 0 < result.uncertified < result.error == result.certificate + result.uncertified
    darboux = np.diff(result.points) @ np.array([result.values[:-1], result.values[1:]]).T
    assert (result.lower, result.upper) == pytest.approx(darboux, rel=1e-13)
    assert integrate(lambda x: x > 0.3, 0, 1, 1e-8, "chebyshev").guarantee == "deterministic"


def test_no_seeded_curve_is_outside_its_error_and_scipy_takes_more_values():
    ours, theirs = [], []
    for curve in map(Curve, range(1000)):
        value, error, info = quad(curve, 0, 1, full_output=1, method="chebyshev", vectorized=True)
        assert abs(value - curve.integral()) <= error <= 1.49e-8 * max(1, abs(value))
        ours.append(info["neval"])
        if len(theirs) < 100:
            theirs.append(scipy_integrate.quad(curve, 0, 1, full_output=1)[2]["neval"])
    assert np.median(ours) < 0.75 * np.median(theirs)


@pytest.mark.parametrize("method", ["chebyshev", "spotcheck"])
def test_a_density_is_fitted_in_the_scale_of_mass(method):
    for dist, g, exact in [
        (stats.norm(40, 1), None, 40),
        (stats.gamma(3), np.log, special.digamma(3)),
        (stats.pareto(3), None, 1.5),
        (stats.norm(100, 10), lambda s: np.maximum(s - 100, 0), 10 / math.sqrt(2 * math.pi)),
    ]:
        result = expect(dist, g, method=method)
        assert_right(result, exact)
        if method == "chebyshev":
            assert (result.guarantee, result.nfev < 1000) == ("estimated", True)
        else:
            assert result.integral == pytest.approx(exact, rel=1e-13)


def test_the_remedy_for_a_proof_out_of_reach_works():
    tight = {"epsabs": 0, "epsrel": 2e-14, "max_nfev": 200_000}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value, error = quad(np.exp, 0, 1, **tight)
    assert "method='chebyshev'" in str(caught[0].message)
    assert abs(value - (math.e - 1)) < 1e-15 < error < 1e-9
    assert quad(np.exp, 0, 1, **tight, method="chebyshev")[1] < 2e-14 * value


def test_a_fit_at_its_rounding_stops_at_once_with_its_true_error():
    value, error, info, message = quad(
        lambda t: 160 * t * np.cos(80 * t * t),
        0,
        1,
        (),
        1,
        0,
        2e-13,
        turns="auto",
        method="chebyshev",
    )
    assert abs(value - math.sin(80)) <= error < 1e-10
    assert info["neval"] < 20_000
    assert "rounding" in message


def test_boxes_that_cannot_reach_the_tolerance_are_not_tried():
    def stairs(x):  # too fine to chase, and too coarse for a polynomial to match
        return np.floor(x * 2**32) / 2**32

    value, error, info, _ = quad(stairs, 0, 1, (), 1, 0, 2e-14, method="chebyshev")
    assert abs(value - (1 - 2**-32) / 2) <= error < 1e-8
    assert info["neval"] < 5000


@pytest.mark.parametrize("b", [100, 400, 3000])
def test_a_loose_tolerance_locates_no_turn_more_finely_than_it_needs(b):
    def f(t):
        return np.sin(t) ** 2 / (1 + t * t) ** 1.5

    # Up to infinity it is (1 - 2 K1(2)) / 2, and past b the mean of sin² will do.
    exact = (1 - 2 * special.k1(2)) / 2 - (1 - b / math.hypot(1, b)) / 2
    value, error, info = quad(f, 0, b, (), 1, 0, 3e-3, turns="auto", method="chebyshev")
    assert abs(value - exact) <= error
    assert info["neval"] < 2000


def test_a_smooth_turn_costs_one_value_and_full_output_changes_no_bit():
    options = {"turns": "auto", "method": "chebyshev"}
    # Neither range holds 0, around which a run with turns takes further values.
    value, error, info = quad(np.sin, 0.5, 2.2, full_output=1, **options)
    assert (value, error) == quad(np.sin, 0.5, 2.2, **options)
    assert info["neval"] == quad(np.sin, 0.5, 1.4, full_output=1, **options)[2]["neval"] + 1
    assert info["result"].turns == pytest.approx([np.pi / 2], abs=1e-12)


@pytest.mark.parametrize("bits", [28, 30, 36])
def test_steps_that_are_too_fine_for_panels_end_the_fit(bits):
    def stairs(x):
        return np.floor(x * 2**bits) / 2**bits

    value, error, info, _ = quad(stairs, 0, 1, (), 1, 0, 2e-14, method="chebyshev")
    assert abs(value - (1 - 2**-bits) / 2) <= error < 1e-5
    assert info["neval"] < 10_000


@pytest.mark.parametrize("method", ["chebyshev", "auto"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("centre", [-5, 5, 0.5, 100])
def test_a_peak_between_two_equal_values_beside_a_heavy_tail(centre, sign, method):
    def lorentzian(x):
        return 1 / (1 + (2 * (x - centre)) ** 2)

    limits = sorted([centre - sign / 2, sign * math.inf])
    value, error = quad(lorentzian, *limits, turns="auto", method=method)
    assert abs(value - 3 * math.pi / 8) <= error
