from fractions import Fraction

import numpy as np
import pytest

from monoquad import NotMonotoneError, integrate
from tests.support import Counter, square


@pytest.mark.parametrize("power", [2, 0.1])
def test_its_count_is_near_the_least_possible(power):
    eps = 1e-8
    result = integrate(lambda x: x**power, 0, 1, eps, "multisplit", max_nfev=1e8, keep_points=False)
    assert result.nfev <= 1.03 * (4 * power / (1 + power) ** 2) / (2 * eps)
    assert result.lower <= 1 / (1 + power) <= result.upper
    assert result.points.size == result.values.size == 0


@pytest.mark.parametrize("rounding", [np.floor, np.ceil])
@pytest.mark.parametrize("steps", [50, 1000, 4096, 30_000, 2**17, 10**6])
def test_staircases_cost_at_most_twice_greedybox(steps, rounding):
    def run(method):
        return integrate(
            lambda x: rounding(steps * x) / steps, 0, 1, 1e-7, method, keep_points=False
        )

    result = run("multisplit")
    assert result.nfev <= 2 * run("greedybox").nfev
    exact = Fraction(steps + (1 if rounding is np.ceil else -1), 2 * steps)
    assert result.lower <= exact <= result.upper


@pytest.mark.parametrize(("shift", "lift"), [(0, 0), (1e7, 0), (0, 1e7), (-0.5, -0.5)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_streamed_bracket_contains_that_of_its_own_points(shift, lift, sign):
    def f(x):
        return sign * (square(x - shift) + lift)

    result = integrate(f, shift, shift + 1, 2e-5, "multisplit")
    x, y = list(map(Fraction, result.points)), list(map(Fraction, result.values))
    sums = [sum((x[k + 1] - x[k]) * y[k + side] for k in range(len(x) - 1)) for side in (0, 1)]
    assert result.lower <= min(sums) < max(sums) <= result.upper
    assert tuple(result) == tuple(
        integrate(f, shift, shift + 1, 2e-5, "multisplit", keep_points=False)
    )


def test_the_stream_is_checked_for_order():
    with pytest.raises(NotMonotoneError) as caught:
        integrate(
            lambda x: x - 1e-4 * (abs(x - 0.3) < 2e-6), 0, 1, 1e-6, "multisplit", keep_points=False
        )
    assert caught.value.x[1] == pytest.approx(0.3, abs=1e-4)


def test_pieces_stream_in_their_own_directions():
    counter = Counter(np.sin)
    result = integrate(counter, 0, 4, 1e-5, "multisplit", points=[np.pi / 2])
    assert result.lower <= 1 - np.cos(4) <= result.upper
    np.testing.assert_array_equal(result.points, np.unique(counter.points))
