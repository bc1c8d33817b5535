"""A random f is told from one that turns."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from monoquad import NotMonotoneError, cumulative, integrate, nquad, quad
from tests.support import assert_right

RANDOM = r"it is random.*seed inside f.*monoquad\.crossing"
CALLS = {
    "quad": lambda f: quad(f, 0, 1),
    "with turns": lambda f: quad(f, 0, 1, turns=3),
    "on threads": lambda f: on_threads(f),
    "cumulative": lambda f: cumulative(f, 0, [0.5, 1]),
    "nquad": lambda f: nquad(lambda x, y: f(x / 2 + y / 2), [(0, 1)] * 2),
}


def on_threads(f):
    with ThreadPoolExecutor(1) as pool:
        quad(f, 0, 1, workers=pool.map)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "draw",
    [
        lambda x, rng: x + rng.normal(0, 0.05),
        lambda x, rng: x + rng.normal(0, 0.05, np.shape(x)),
        lambda x, rng: np.mean(rng.random(1000) < float(x)),
    ],
)
def test_a_random_f_is_named(name, draw):
    rng = np.random.default_rng(0)
    with pytest.raises(NotMonotoneError, match=RANDOM) as caught:
        CALLS[name](lambda x: draw(x, rng))
    assert "turns" not in str(caught.value)


def test_an_f_that_takes_only_arrays_is_asked_again_with_one():
    rng = np.random.default_rng(0)
    with pytest.raises(NotMonotoneError, match=RANDOM):
        quad(lambda x: x + rng.normal(0, 0.05, len(x)), 0, 1, vectorized=True)


@pytest.mark.parametrize("seed", range(8))
def test_repeats_for_outcomes(seed):
    rng = np.random.default_rng(seed)
    with pytest.raises(NotMonotoneError, match=RANDOM):
        integrate(lambda x: rng.random() < x, 0, 1, 1e-9, "trapezoid", vectorized=False)


def test_share_of_setback():
    rng = np.random.default_rng(0)
    with pytest.raises(NotMonotoneError, match="pass turns"):
        quad(lambda x: math.sin(x) + rng.normal(0, 1e-12), 0, 3)


def test_the_remedy_works():
    draws = np.random.default_rng(1).random(20)
    found = quad(lambda x: np.mean(np.random.default_rng(1).random(20) < float(x)), 0, 1)
    assert_right(found, 1 - draws.mean())


@pytest.mark.parametrize(
    "weight", [{}, {"weight": "cauchy", "wvar": 1}, {"weight": "cos", "wvar": 9}]
)
def test_an_f_that_turns_is_asked_for_one_point_again(weight):
    asked = []
    with pytest.raises(NotMonotoneError, match="pass turns") as caught:
        quad(lambda x: asked.append(x) or math.sin(x), 0, 3, vectorized=False, **weight)
    assert asked[-1] == caught.value.x[1]
    assert asked.count(asked[-1]) == 2


def test_the_values_of_another_f_do_not_make_this_one_random():
    with pytest.raises(NotMonotoneError) as caught:
        integrate(lambda x: x, 0, 1, initial=([0.5], [7.5]))
    assert "random" not in str(caught.value)
