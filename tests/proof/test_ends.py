"""Each term of the bounds at an open end."""

import math

import pytest

from monoquad._proof.ends import fading, one_sided

ROUNDING = 1024 * 2.0**-52


@pytest.mark.parametrize("value", [3.0, -3.0])
@pytest.mark.parametrize(
    ("doubt", "noise", "slack"),
    [(0.0, 0.0, 1.5 * ROUNDING), (0.125, 0.0, 0.375), (0.0, 0.25, 0.125), (0.125, 0.25, 0.5)],
)
def test_the_one_side_is_moved_by_rounding_doubt_and_noise(value, doubt, noise, slack):
    lower, unbounded, found = one_sided(value, 0.5, doubt, noise, trend=1.0)
    assert found == pytest.approx(slack, rel=1e-11, abs=0)
    assert (lower, unbounded) == (value / 2 - found, math.inf)
    assert one_sided(value, 0.5, doubt, noise, -1.0) == (-math.inf, value / 2 + found, found)


def test_with_no_trend_neither_side_is_bounded():
    assert one_sided(3.0, 0.5, 0.0, 0.0, 0.0)[:2] == (-math.inf, math.inf)


def test_a_fading_part_lies_between_zero_and_its_box():
    assert fading(3.0, 0.5) == (0.0, 1.5 * (1 + ROUNDING))
    assert fading(-3.0, 0.5) == (-1.5 * (1 + ROUNDING), 0.0)
