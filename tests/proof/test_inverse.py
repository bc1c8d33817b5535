"""Each term of the bounds on an inverse, on readings that are made up for the purpose."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from monoquad._compose.prefixes import Zone
from monoquad._compose.solving import Running
from monoquad._proof.inverse import (
    Reading,
    Total,
    bounds_from,
    is_never_reached,
    is_past,
    levels_of_shares,
    miss_at,
)

INF = math.inf
LINE = Reading(np.arange(4.0), np.arange(4.0), np.full(4, 0.25))


def test_a_point_is_past_a_level_only_by_more_than_its_whole_error():
    levels = LINE.integrals - [0.26, 0.24, -0.24, -0.26]
    assert is_past(LINE, levels, upper=True).tolist() == [True, False, False, False]
    assert is_past(LINE, levels, upper=False).tolist() == [False, False, False, True]


def test_known_points_bound_a_level_only_from_outside_their_errors():
    levels = np.array([0.24, 0.26, 2.74, 2.76])
    assert bounds_from(LINE, levels, upper=False).tolist() == [-INF, 0, 2, 2]
    assert bounds_from(LINE, levels, upper=True).tolist() == [1, 1, 3, INF]


def test_a_share_carries_the_error_of_the_total():
    shares = np.array([0.5])
    assert np.hstack(levels_of_shares(shares, Total(10, 2))) == pytest.approx([4, 6])
    assert np.hstack(levels_of_shares(shares, Total())).tolist() == [0, INF]


def test_a_level_within_the_error_of_the_total_may_be_reached():
    assert is_never_reached(np.array([11.9, 12.1]), Total(10, 2)).tolist() == [False, True]
    assert not is_never_reached(np.array([1e300]), Total()).any()


def test_the_miss_is_to_the_further_end_of_the_level_and_has_the_error_too():
    assert miss_at(LINE, np.ones(4), np.full(4, 2.0)).tolist() == [2.25, 1.25, 1.25, 2.25]


@pytest.mark.parametrize("upper", [True, False])
def test_a_bound_is_judged_by_the_error_at_its_own_point(upper):
    # The model's integral is x. Its error is 0.01 near the level, and 0.02 where a bound is first
    # sought. The true integral may be anywhere within that, so no nearer point is a bound.
    def read(zone, x, downward):
        return x.copy(), np.where(np.abs(x - 0.4) < 0.005, 0.01, 0.02)

    answer = SimpleNamespace(basis=SimpleNamespace(cover=SimpleNamespace(x=np.array([0.0, 1.0]))))
    running, level = Running([Zone(answer, 1.0)], 1.0, read), np.array([0.4])
    bound = running.bound(level, running.at(level), upper)
    assert 0.02 < (bound - level if upper else level - bound) < 0.03
