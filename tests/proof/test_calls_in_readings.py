"""What the results with many answers hand to their bounds: prefixes, inverses and bands.

Where it can, a test takes the worst f that agrees with all the values seen, which is a staircase.
"""

import numpy as np
import pytest
from scipy import stats

from monoquad import Cumulative, approximate, cumulative, inverse_cumulative, quad
from monoquad._api import approximation
from monoquad._compose import pairs, places, prefixes
from monoquad._compose.weighted import waves
from monoquad._methods.shared import conclusion


def staircases(x, y):
    """Return the least and the greatest integral of a monotone f up to each point."""
    ends = np.array([y[:-1], y[1:]])
    return (np.append(0, np.cumsum(np.diff(x) * side)) for side in (ends.min(0), ends.max(0)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_boxes_of_an_inverse_hold_both_staircases_through_all_zones(sign, spy):
    calls = spy(places, "in_boxes")
    levels = [0.01, 1, 1e3, 1e7]
    inverse_cumulative(lambda x: np.exp(sign * x), 0, levels, sign * np.inf, method="chebyshev")
    zones, (boxes, total) = calls[-1].given[0], calls[-1].result
    least, most = staircases(boxes.x, np.exp(boxes.x))
    assert len(zones) > 1
    assert boxes.integrals - boxes.errors == pytest.approx(least, rel=1e-6, abs=1e-6)
    assert boxes.integrals + boxes.errors == pytest.approx(most, rel=1e-6, abs=1e-6)
    assert total.value - total.error <= least[-1] < most[-1] <= total.value + total.error


@pytest.mark.parametrize("method", ["greedybox", "chebyshev"])
def test_the_bounds_on_a_share_hold_for_the_worst_f(method):
    shares = np.array([0.1, 0.5, 0.9])
    found = inverse_cumulative(np.exp, 0, shares, b=1, normalize=True, method=method, rtol=1e-2)
    x = found.result.points
    least, most = staircases(x, np.exp(x))
    # The share is reached soonest if f is as high as can be before that, and as low after it.
    soonest, latest = most / (most + least[-1] - least), least / (least + most[-1] - most)
    assert (np.interp(found.lower, x, soonest) <= shares).all()
    assert (np.interp(found.upper, x, latest) >= shares).all()


def test_the_total_of_a_share_has_the_whole_error_of_its_side(spy):
    sides = spy(places, "_range_of")
    found = inverse_cumulative(np.exp, 0, [0.5], b=1, normalize=True, method="greedybox", rtol=0.01)
    least, most = staircases(found.result.points, np.exp(found.result.points))
    total = sides[-1].given[1]
    assert total.value - total.error <= least[-1] < most[-1] <= total.value + total.error


def test_a_later_zone_carries_the_whole_error_of_the_earlier_ones(spy):
    carried = spy(prefixes, "carried_error")
    found = cumulative(np.exp, 0, [0.01, 5, 20], 0, rtol=1e-2, method="greedybox")
    assert carried
    assert all(call.given[1] in found.error.tolist() for call in carried)


def test_a_stored_cumulative_with_no_bracket_has_its_whole_errors_as_one():
    found = cumulative(np.exp, 0, [1, 2], 1e-2, method="greedybox")
    state, old = found.__getstate__(), object.__new__(Cumulative)
    del state["_bounds"]
    old.__setstate__(state)
    assert (old.lower <= found.integral - found.error).all()
    assert (old.upper >= found.integral + found.error).all()


def test_integrals_between_pairs_of_limits_have_the_errors_of_their_zones(spy):
    zones = spy(pairs, "intervals_of")
    _, errors = quad(np.exp, [0, 1], [3, 2], epsabs=0, epsrel=1e-2, method="greedybox")
    assert errors[0] >= sum(zone.result[1] for zone in zones) > 0


def test_the_band_and_its_inverse_allow_for_all_of_the_noise():
    curve = approximate(lambda x: x, 0, 1, 0, max_nfev=9, noise=0.01)
    assert curve.lower(0.5) <= 0.49 < 0.51 <= curve.upper(0.5)
    # The true f may be 0.509 at x = 0.5, or 0.491, so that point is on no known side of either.
    assert curve.inverse(0.509)[0] < 0.5 < curve.inverse(0.491)[1]


def test_a_running_integral_under_a_measure_has_the_slack_of_the_whole(spy):
    calls = spy(approximation, "bounds_up_to")
    curve = approximate(lambda x: x, 0, 1, 0, max_nfev=9, noise=0.01, measure=stats.beta(2, 2))
    curve.cumulative(0.3)
    assert calls[-1].given[-1].slack > 0


@pytest.mark.parametrize("p", [1, 2])
def test_the_distance_to_the_worst_f_is_reported_in_full(p):
    # A step at one end of each of 8 boxes is as far from the chord as a monotone f can be.
    curve = approximate(lambda x: x, 0, 1, 0, p=p, max_nfev=9)
    assert curve.certificate >= (1 + p) ** (-1 / p) / 8


def test_the_miss_of_an_inverse_has_the_whole_error_at_its_point(spy):
    solved, misses = spy(places, "_solved"), spy(places, "miss_at")
    inverse_cumulative(np.exp, 0, [0.5, 2], method="greedybox", rtol=0.01)
    assert (misses[-1].result >= solved[-1].result.errors).all()


def test_against_a_wave_the_error_is_that_of_the_worst_f_against_any_weight(spy):
    calls = spy(waves, "against_a_wave")
    options = {"weight": "cos", "wvar": 40, "epsabs": 0.01, "epsrel": 0, "method": "greedybox"}
    error = quad(np.sqrt, 0, 1, **options)[1]
    assert error >= np.abs(calls[-1].given[0].basis.cover.areas).sum() / 2 > 0


def test_a_claim_that_must_hold_for_any_weight_is_not_cut_down_to_the_bracket(spy):
    calls = spy(conclusion, "moved_inside")
    cumulative(np.exp, 0, [0.5, 1], 1e-6, method="bernstein", rng=0)
    assert calls[-1].given[-1] is True
