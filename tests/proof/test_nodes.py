import math
from fractions import Fraction

import numpy as np
import pytest

from monoquad._proof.nodes import beyond_edges, over_columns

INF = math.inf


def test_the_bounds_hold_the_worst_staircases_in_exact_arithmetic():
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.random((17, 30)), axis=0), rng.normal(size=(17, 30))
    for column, (lower, upper) in enumerate(zip(*over_columns(x, y, np.zeros(30)), strict=True)):
        widths = np.diff([Fraction(point) for point in x[:, column]])
        ends = [sorted(map(Fraction, y[row : row + 2, column])) for row in range(16)]
        least, most = widths @ np.array(ends)
        assert least - 1e-10 < lower < least < most < upper < most + 1e-10


def test_noise_widens_the_bounds_over_the_whole_width():
    lower, upper = over_columns(np.array([[0.0], [4.0]]), np.ones((2, 1)), np.array([0.25]))
    assert (lower[0], upper[0]) == pytest.approx((3, 5))


@pytest.mark.parametrize(
    ("x", "y", "limit", "bounds"),
    [
        ([1, 2, 4], [4, 1, 0], INF, (1, 6)),
        ([1, 2, 4], [4, 2, 1], INF, (4, INF)),
        ([-1, -2, -4], [-4, -2, -1], -INF, (-INF, -4)),
        ([1, 2, 4], [4, math.nan, 0], INF, (0, INF)),
        ([4, 2, 1], [1, 2, 4], 0, (8, INF)),
        ([4, 2, 1], [4, 2, 1], 0, (-INF, 11)),
        ([4, 2, 1], [1, 1, 1], 0, (-INF, INF)),
        # Values that turn widen each box by the largest step from there on, which here is 5.
        ([1, 2, 4], [4, 5, 0], INF, (4 - 15, 15 + 15)),
        ([4, 2, 1], [4, 5, 0], 0, (-INF, INF)),
    ],
)
def test_what_lies_beyond_an_edge(x, y, limit, bounds):
    x, y = np.array([x, y], dtype=float)[..., None]
    with np.errstate(all="ignore"):
        lower, upper = beyond_edges(x, y, np.array([limit], dtype=float), 1e-13)
    assert lower[0] <= bounds[0] <= bounds[1] <= upper[0]
    assert (lower[0], upper[0]) == pytest.approx(bounds)
