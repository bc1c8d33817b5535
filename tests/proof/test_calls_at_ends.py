"""What is handed to the bounds at open ends, and to those for values that are slightly off."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import IntegrationWarning

from monoquad import dblquad, expect, quad, quad_many
from monoquad._engine import arrays
from monoquad._family import bracketing
from monoquad._survey import flats
from monoquad._survey.ends import remainder, walk


def test_a_tail_under_a_measure_has_the_noise_and_the_doubt_in_its_mass(spy):
    calls = spy(remainder, "one_sided")
    expect(stats.pareto(3), eps=1e-3, noise=1e-6, rng=0)
    x, mass, doubt, noise, _ = calls[-1].given  # f(x) is x
    assert mass == pytest.approx(x**-3, rel=1e-6, abs=0)
    assert doubt > mass * 2.0**-52
    assert noise == 1e-6


def test_where_f_is_zero_by_overflow_its_last_value_may_hold_up_to_the_limit(spy):
    calls = spy(walk, "fading")
    with pytest.warns(IntegrationWarning):
        quad(lambda t: (1 + t**50) ** -0.022, 0, 1e10)
    # t ** 50 overflows at 1.5e6.
    assert calls[-1].given[1] > 1e10 - 1.5e6


def off_on_arrays(x, *others):
    return (1 + x) * (1 + 1e-10 * (np.ndim(x) > 0))


@pytest.mark.parametrize(
    "call",
    [
        lambda: quad(off_on_arrays, 0, 1, method="chebyshev", points=[0.3, 0.6]),
        lambda: quad_many(off_on_arrays, 0, 1, (np.arange(40.0),), method="chebyshev", turns=1),
        lambda: dblquad(off_on_arrays, 0, 1, 0, 1),
    ],
    ids=["quad", "quad_many", "dblquad"],
)
def test_a_difference_between_arrays_and_scalars_is_charged_twice(call):
    assert np.min(call()[1]) >= 0.99 * 2 * 1e-10 * 1.5


def test_a_run_is_charged_for_the_whole_difference_that_it_saw(spy):
    # Its fit sees the difference too, and so its error alone would not show a smaller charge.
    calls = spy(arrays, "difference_error")
    quad(off_on_arrays, 0, 1, method="chebyshev", points=[0.3, 0.6])
    assert calls[-1].result >= 0.99 * 2 * 1e-10 * 1.5


def test_all_that_a_search_finds_out_of_order_is_charged(spy):
    calls = spy(flats, "disorder_error")
    plain, bumped = (
        quad(lambda x, h: (x > 0.9) + h * ((x > 0.1) & (x < 0.4)), 0, 1, height, epsabs=1e-3)[1]
        for height in (0.0, 1e-9)
    )
    assert 1.001 * (bumped - plain) >= calls[-1].result >= 0.3e-9


def test_the_brackets_of_a_family_allow_for_the_rounding_of_f(spy):
    calls = spy(bracketing, "over_columns")
    k = np.arange(1.0, 40)
    quad_many(lambda x, k: np.float32(k + x), 0, 1, (k,), rtol=1e-4, method="chebyshev", turns=1)
    _, y, noise = calls[-1].given
    assert (noise >= 2.0**-23 * np.abs(y).max(axis=0)).all()
