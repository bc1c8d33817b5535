"""`points` as a function gives each element of `quad_many` its own places."""

import math

import numpy as np
import pytest

from monoquad import quad_many

FITTED = {"method": "chebyshev", "turns": "auto"}
U, V = np.random.default_rng(0).random((2, 300))
CENTRES, WIDTHS = 0.1 + 0.8 * U, 10 ** (-2 - 4 * V)


def line(x, centre, width):
    return 1 + x + np.exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def lines(count, **options):
    results = quad_many(line, 0, 1, (CENTRES[:count], WIDTHS[:count]), **options)
    assert results.success.all()
    assert (np.abs(results.integral - 2.5) <= results.error + 1e-10).all()
    assert ((results.lower <= 2.5) & (results.upper >= 2.5)).all()
    return results


def test_every_line_is_found_at_a_cost_that_does_not_grow():
    few, many = (lines(n, points=lambda centre, _: [centre], **FITTED) for n in (30, 300))
    assert many.nfev[:30].tolist() == few.nfev.tolist()


@pytest.mark.parametrize("count", [2, 8])
@pytest.mark.parametrize(
    "points",
    [
        lambda centre, width: centre,
        lambda centre, width: (math.nan, -3, centre, centre, 7, math.inf),
        lambda centre, width: [centre] if centre < 0.5 else np.linspace(centre, 1, 50),
    ],
    ids=["a number", "places to drop", "too many for a family"],
)
def test_the_places_may_come_in_any_form(points, count):
    lines(count, points=points, **FITTED)


def test_proofs_and_workers_get_the_places():
    lines(70, points=lambda centre, _: [centre], turns="auto", epsrel=1e-3, workers=2)


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
def test_a_given_peak_needs_no_turns_even_on_the_whole_line(method):
    centres = np.array([[-1000, 3], [40, 10**5]])
    results = quad_many(
        lambda x, c: np.exp(-abs(x - c)),
        -np.inf,
        np.inf,
        (centres,),
        1e-5,
        points=lambda c: [c],
        method=method,
    )
    assert results.integral == pytest.approx(np.full((2, 2), 2), abs=1e-5)


def test_an_element_may_have_no_places():
    results = quad_many(np.power, 0, 1, ([1, 2, 3, 4],), points=lambda p: [0.5] * (p > 2), **FITTED)
    assert results.integral == pytest.approx(1 / np.arange(2, 6))


def test_places_that_are_no_numbers_are_refused_with_their_element():
    with pytest.raises(TypeError, match="What points returns at index 1 must be"):
        quad_many(np.power, 0, 1, ([1, 2],), points=lambda p: [0.5] if p < 2 else "middle")


def test_a_function_that_forgets_to_return_is_refused():
    with pytest.raises(TypeError, match="points returned None at index 0"):
        quad_many(lambda x, c: x + c, 0, 1, ([1, 2],), points=lambda c: None)
