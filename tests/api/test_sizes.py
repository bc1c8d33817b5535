"""Input past a limit is refused before it is copied. A copy of any of these would not fit."""

import numpy as np
import pytest
from scipy import stats

import monoquad
from monoquad._api.arguments.arrays import size_of

VAST = {
    "a range": range(10**12),
    "a range with no len": range(10**30),
    "a range in a list": [range(10**12)],
    "a view": np.broadcast_to(1.0, 10**12),
    "repeated rows": [[[1.0] * 10**4] * 10**4] * 10**4,
}
TAKERS = {
    "a": lambda vast: monoquad.quad(abs, vast, 1),
    "b": lambda vast: monoquad.quad(abs, 0, vast),
    "points": lambda vast: monoquad.quad(abs, 0, 1, points=vast),
    "wvar": lambda vast: monoquad.quad(abs, 0, 1, weight="alg", wvar=vast),
    "initial": lambda vast: monoquad.integrate(abs, 0, 1, initial=(vast, vast)),
    "cumulative": lambda vast: monoquad.cumulative(abs, 0, vast),
    "inverse_cumulative": lambda vast: monoquad.inverse_cumulative(abs, 0, vast),
    "quad_many": lambda vast: monoquad.quad_many(abs, 0, vast),
    "args": lambda vast: monoquad.quad_many(pow, 0, 1, args=(vast,)),
    "expect": lambda vast: monoquad.expect(stats.norm(), ub=vast),
    "a sample": monoquad.expect,
    "measure": lambda vast: monoquad.integrate(abs, 0, 1, measure=vast),
    "an Approximation": lambda vast: monoquad.from_samples([0, 1], [0, 1])(vast),
    "from_samples": lambda vast: monoquad.from_samples(vast, vast),
    "directions": lambda vast: monoquad.nquad(max, [(0, 1)] * 2, directions=vast),
}


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize("kind", VAST)
def test_a_vast_array_is_refused(taker, kind):
    with pytest.raises(ValueError, match=r"at most [\d,]+ entries in .* has 1,000,000,000,000"):
        TAKERS[taker](VAST[kind])


@pytest.mark.parametrize("kind", VAST)
def test_a_vast_array_is_no_number(kind):
    with pytest.raises(TypeError, match="must be a real number, not a sequence of 1,000,"):
        monoquad.integrate(abs, 0, VAST[kind])


@pytest.mark.parametrize(
    "value", [1.5, "text", [], [[]], [[1, 2]] * 3, range(9, 0, -2), range(3, 0), np.ones((2, 0))]
)
def test_the_size_is_numpys(value):
    assert size_of(value) == np.size(value)


def test_expect_holds_its_bounds_to_the_number_of_elements():
    with pytest.raises(ValueError, match="at most 10,000,000 entries in ub"):
        monoquad.expect(stats.norm(), ub=range(10**7 + 1))
