"""Each term of spotcheck's radius, and the check that it rests on."""

import math

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from monoquad import integrate
from monoquad._core.records.cover import Cover
from monoquad._core.records.measure import LEBESGUE
from monoquad._core.records.panels import Panel, Panels
from monoquad._proof import stretches as proof

DEVIATION, ALLOWANCE, EVERY = 1e-6, 2e-6, slice(None)
# In h, which on a straight panel of width 2 is f itself.
TAU = 3 * DEVIATION + ALLOWANCE / 2


def cubic(t):
    """Its slope is 1 at 0, and 0 at both ends."""
    return t - t**3 / 3


def stretches(f, x, bend=0.0, noise=0.0):
    """Return the stretches between the points x, in one panel that matches f."""
    x, lo, hi = np.array(x, dtype=float), x[0], x[-1]

    def h(t):
        if not bend:
            return f(lo + (hi - lo) * (t + 1) / 2) * (hi - lo) / 2
        offset = (hi - lo) / math.expm1(bend)
        distance = offset * np.exp(bend * (t + 1) / 2)
        return f(lo - offset + distance) * distance * bend / 2

    fields = dict.fromkeys(Panel._fields, 0.0) | {"lo": lo, "hi": hi, "mass": hi - lo}
    fields |= {"x": [lo], "bend": bend, "deviation": DEVIATION, "noise": noise}
    panel = Panel(**fields | {"coefficients": Chebyshev.interpolate(h, 16).coef.tolist()})
    return proof.stretches_of(Cover(x, f(x)), Panels(LEBESGUE, [panel]), ALLOWANCE)


@pytest.mark.parametrize("x", [[-1, 1], [-1, -0.5, 0.4, 1], np.linspace(-1, 1, 12).tolist()])
@pytest.mark.parametrize("bend", [0.0, 1.0])
def test_the_slope_is_bounded_between_the_ends_of_a_stretch_too(x, bend):
    found = stretches(cubic, x, bend)
    steepest = (1 - np.linspace(found.lo, found.hi, 1001) ** 2).max(axis=0)
    assert (found.areas / np.diff(x) ** 2 >= steepest).all()


def test_the_slopes_bound_is_tight_on_short_stretches():
    x = np.linspace(-1, 1, 201)
    assert (stretches(cubic, x.tolist()).areas / 0.01**2 <= 1.001).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("fault", "passes"), [(0.99 * TAU, True), (1.01 * TAU, False)])
def test_a_planted_fault_of_either_sign_fails_just_past_tau(sign, fault, passes):
    x = np.array([-0.9, -0.3, 0.2, 0.7])
    y = cubic(x) + sign * fault * (x == 0.2)
    excess = proof.excess(stretches(cubic, [-1, 0, 1]), EVERY, np.array([2, 2]), x, y)
    assert (excess <= 0).tolist() == [True, True, passes, True]


def test_a_draw_may_fall_anywhere_in_its_stratum():
    found, strata = stretches(cubic, [-1, 0, 1]), np.array([2, 4])
    starts, widths = np.array([-1, -0.5, 0, 0.25, 0.5, 0.75]), np.repeat([0.5, 0.25], strata)
    for level in (0, 0.1, 0.5, 0.999):
        x = proof.points(found, EVERY, strata, np.full(6, float(level)))
        np.testing.assert_allclose(x, starts + level * widths, atol=1e-15)


def test_tau_is_charged_over_the_whole_length():
    assert stretches(cubic, [-1, 0.3, 1]).error == pytest.approx(2 * TAU, rel=1e-6)


def test_a_term_that_is_not_evaluated_is_charged_twice():
    dropped = TAU / 10
    found = stretches(lambda t: t + dropped * Chebyshev.basis(5)(t), [-1, 0.3, 1])
    assert found.degrees.tolist() == [1]
    assert found.error == pytest.approx(2 * (TAU + 2 * dropped), rel=1e-6)


def test_tau_follows_the_noise_if_that_is_above_the_deviation():
    assert stretches(cubic, [-1, 1], noise=5 * DEVIATION).tau == pytest.approx(TAU + 12 * DEVIATION)


def test_in_a_bent_panel_tau_is_charged_where_the_scale_is_least():
    # dm/dt starts at 1 / (e - 1) on this panel, whose mass is 2.
    assert stretches(cubic, [-1, 1], bend=1.0).error >= 2 * (math.e - 1) * TAU


def test_a_draw_that_misses_its_level_is_charged_by_the_rises(monkeypatch):
    monkeypatch.setattr(LEBESGUE, "draw_tolerance", 1e-8)
    line = stretches(lambda x: x, [0, 2])
    assert line.error - 2 * TAU == pytest.approx(1e-8 * (4 + 2 * 4), rel=1e-4)


def test_a_draw_that_rounding_moves_is_charged_by_the_rises():
    far = 2.0**40  # the doubles are 2 ** -12 apart here
    line = stretches(lambda x: x - far, [far, far + 1, far + 2])
    # In each stretch the fit rises by 1 and f by 1, which counts twice.
    assert line.error - 2 * TAU >= 2 * 2.0**-13 * (1 + 2) * 0.999


def test_the_radius_has_every_term():
    line = stretches(lambda x: 3 * x, [0, 0.5, 2])
    errors = proof.errors(line, np.array([10.0, 50.0]), 1e-3, 0.125, 0.0625)
    c = 3 * max(0.5 / 10, 1.5 / 50) ** 2
    expected = 0.4073 * c * math.log(1000) + 2 * TAU + 0.125 + 0.0625
    assert errors.certificate == pytest.approx(expected, rel=1e-7)


def test_a_run_reports_that_radius_with_the_box_at_its_jump(monkeypatch):
    reported, errors = [], proof.errors
    monkeypatch.setattr(
        proof, "errors", lambda *given: reported.append(errors(*given)) or reported[0]
    )
    result = integrate(lambda x: x + (x > 0.3), 0, 1, 1e-6, "spotcheck", rng=0)
    assert result.certificate == reported[0].certificate
    row = result.points.searchsorted(0.3, "right")
    assert reported[0].boxes >= (result.points[row] - result.points[row - 1]) / 2 > 0
