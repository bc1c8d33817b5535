import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

from monoquad import NotMonotoneError, approximate, integrate, quad
from tests.support import METHODS, assert_honest, assert_right, assert_within

THIRD = 1 / 3


@pytest.mark.parametrize("at_turn", [THIRD, 3 - THIRD, 1.0, -5.0, 1e30, math.nan, math.inf])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_at_the_turn_may_have_any_value_there(at_turn, sign):
    def f(x):
        return sign * np.where(x < THIRD, x, np.where(x == THIRD, at_turn, 3 - x))

    assert_right(quad(f, 0, 1, points=[THIRD]), sign * 29 / 18)


SHAPES = {
    "smooth": (lambda t: 1 - t * t, 1 - 1 / 9),
    "kink": (np.abs, 5 / 18),
    "jump": (lambda t: np.where(t < 0, t, 3 - t), 31 / 18),
    "tooth": (lambda t: np.where(t < 0, t + 1, t), 1 / 2),
    "plateau": (lambda t: np.minimum(1 - np.abs(t), 0.9), 13 / 18 - 0.01),
    "cusp": (lambda t: np.abs(t) ** -0.25, (THIRD**0.75 + (2 * THIRD) ** 0.75) / 0.75),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("off", [0, 2e-16, -3e-9, 3e-9, 1e-5, -1e-2])
def test_a_rough_point_is_moved_to_the_turn(shape, off):
    f, exact = SHAPES[shape]
    assert_right(quad(lambda x: f(x - THIRD), 0, 1, points=[THIRD + off]), exact)


@pytest.mark.parametrize("off", [5.9e-7, 7.3e-7, 9.1e-7, -5.3e-7, -1.1e-6, 2.4e-6])
def test_a_point_whose_miss_is_as_small_as_rounding(off):
    exact = math.sin(0.7) + math.sin(0.3)
    assert_right(quad(lambda x: np.cos(x - 0.3), 0, 1, points=[0.3 + off]), exact)
    assert_right(quad(lambda x: 1 - (x - THIRD) ** 2, 0, 1, points=[THIRD + off]), 8 / 9)


@pytest.mark.parametrize("shape", ["smooth", "kink", "jump", "tooth"])
def test_a_wrong_point_raises(shape):
    with pytest.raises(NotMonotoneError):
        quad(lambda x: SHAPES[shape][0](x - THIRD), 0, 1, points=[0.9])


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("centre", [0, 116, -1e6])
def test_a_far_narrow_peak_on_the_whole_line(centre, scale):
    pdf = stats.norm(centre * scale, 3.81 * scale).pdf
    assert_right(quad(pdf, -np.inf, np.inf, points=[centre * scale]), 1)


@pytest.mark.parametrize("method", METHODS)
def test_pieces_share_one_budget_under_every_method(method):
    result = integrate(np.sin, 0, 10, 1e-3, method, points=np.pi * np.array([0.5, 1.5, 2.5]), rng=0)
    assert_within(result, 1 - math.cos(10), 1e-3)
    assert result.upper - result.lower < (2 if method == "chebyshev" else 1)
    assert (result.uncertified == 0) == (method != "chebyshev")


def test_teeth_at_points_that_rounding_has_moved():
    assert_right(quad(lambda x: 10 * x % 1, 0, 1, points=0.1 * np.arange(1, 10)), 0.5)


def test_singular_points_inside():
    assert_right(quad(lambda x: abs(x) ** -0.5, -1, 1, points=[0]), 4)
    assert_right(quad(lambda x: 0 if x <= 0 else x**-0.5, -1, 1, points=[0]), 2)
    assert_honest(lambda: quad(lambda x: 0 if x == 1 else abs(x - 1) ** -0.8, 0, 2, points=[1]), 10)


def test_points_that_change_nothing_are_harmless():
    points = [0.5, 0.5, -3, 0, 1, 7, math.nextafter(0.5, 1), math.nextafter(1, 0)]
    assert_right(quad(np.exp, 0, 1, points=points), math.e - 1)


@pytest.mark.parametrize(("centre", "sign"), [(1, 1), (-3e5, -1)])
def test_a_peak_narrower_than_the_doubles_is_within_the_error(centre, sign):
    def f(x):
        return sign * 1e20 * np.exp(-1e20 * abs(x - centre))

    with pytest.warns(IntegrationWarning, match="adjacent doubles"):
        value, error = quad(f, centre - 1, centre + 1, points=[centre])
    assert abs(value - 2 * sign) <= error


def test_the_band_holds_the_value_at_a_turn():
    cusp = approximate(lambda x: abs(x - 1) ** 0.1, 0, 2, points=[1])
    assert cusp.lower(1) == cusp(1) == 0


@pytest.mark.parametrize("lone", [1e30, -1e300])
def test_a_lone_value_has_no_mass_unless_it_is_the_only_sign_of_f(lone):
    assert_right(quad(lambda x: np.where(x == 1, lone, max(x - 1, 0)), 0, 2, points=[1]), 0.5)
    with pytest.warns(IntegrationWarning, match="adjacent doubles"):
        quad(lambda x: lone * (x == 1), 0, 2, points=[1])


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
def test_the_tolerance_decides_on_rounding_with_too_many_turns(method):
    def residue(x):
        return (x + 1) ** 2 - (x * x + 2 * x + 1)

    value, error = quad(residue, 0, 1, turns="auto", method=method)
    assert abs(value) <= error < 1e-14
    with pytest.raises(NotMonotoneError):
        quad(residue, 0, 1, turns="auto", method=method, epsabs=1e-17)
