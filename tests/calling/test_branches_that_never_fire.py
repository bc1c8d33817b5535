"""Code that tests the norm of its arguments, which on arrays is that of all the points at once."""

import logging

import numpy as np
import pytest
from numpy.linalg import norm

from monoquad import NotMonotoneError, dblquad, integrate, nquad, quad, quad_many, tplquad
from monoquad._engine import notice

FITTED = {"method": "chebyshev"}


def holed(c, d, r):
    return lambda y, x: 0.0 if norm([x - c, y - d]) < r else 1 + x * y


@pytest.mark.parametrize("seed", range(4))
def test_a_hole_of_a_fiftieth_of_the_square_is_seen(seed):
    c, d = np.random.default_rng(seed).uniform(0.1, 0.9, 2)
    value, error = dblquad(holed(c, d, 0.08), 0, 1, 0, 1, epsrel=1e-3)
    assert abs(value - (1.25 - np.pi * 0.08**2 * (1 + c * d))) <= error
    with pytest.raises(NotMonotoneError):
        nquad(holed(c, d, 0.08), [(0, 1)] * 2)


def test_a_hole_is_seen_where_the_mass_is_in_a_wide_range():
    def f(y, x):
        return 0.0 if norm([x, y]) < 1 else np.exp(-(x * x + y * y) / 2)

    value, error = dblquad(f, -1e3, 1e3, -1e3, 1e3, epsrel=1e-3)
    assert abs(value - 2 * np.pi * np.exp(-0.5)) <= error


def test_a_corner_of_a_cube_is_seen():
    value, error = tplquad(
        lambda *x: 0 if norm(x) < 0.4 else 1 + x[0], 0, 1, 0, 1, 0, 1, epsrel=0.02
    )
    assert abs(value - (1.5 - np.pi * 0.4**3 / 6 - np.pi * 0.4**4 / 16)) <= error


@pytest.mark.parametrize("special", [1, 77, 298])
def test_one_special_element_is_seen(special):
    k = np.arange(1.0, 301)
    results = quad_many(
        lambda x, k: 5 + x if np.all(k == special + 1) else k * x, 0, 1, (k,), **FITTED
    )
    assert results.integral == pytest.approx(np.where(k == special + 1, 5.5, k / 2))


def scalar_calls(call, **options):
    shapes = []
    call(lambda *x: shapes.append(np.shape(x[0])) or 1 + x[0] * x[1], **options)
    return shapes.count(())


@pytest.mark.parametrize(
    ("call", "least"),
    [
        (lambda f, **options: dblquad(f, 0, 1, 0, 1, **options), 256),
        (lambda f, **options: nquad(f, [(0, 1)] * 2, **options), 256),
        (lambda f, **options: quad_many(f, 0, 1, (np.arange(1.0, 5),), **FITTED, **options), 21),
        (lambda f, **options: quad_many(f, 0, 1, (np.arange(1.0, 501),), **FITTED, **options), 500),
    ],
)
def test_the_scalar_calls_are_few_and_vectorized_saves_them(call, least, monkeypatch, caplog):
    monkeypatch.setattr(notice, "_SLOW_CONFIRMING", 0.0)
    monkeypatch.setattr(notice, "_told", set())
    with caplog.at_level(logging.WARNING, "monoquad"):
        assert scalar_calls(call, vectorized=True) == 0
        assert not caplog.text
        assert least <= scalar_calls(call) < least + 60
    assert "vectorized=True" in caplog.text


@pytest.mark.parametrize("k", [np.float32([1, 3, 4, 8]), list(np.float16([1, 3, 4, 8]))])
def test_short_floats_among_the_arguments_are_widened(k):
    def decay(x, k):
        return np.exp(-k * x)

    assert quad_many(decay, 0, np.inf, (k,), **FITTED).integral == pytest.approx(1 / np.float64(k))
    assert quad(decay, 0, np.inf, (k[1],))[0] == pytest.approx(1 / 3)


def test_the_step_where_scalar_values_meet_those_of_arrays_is_confirmed():
    result = integrate(lambda x: 5.0 if norm(x - 1) < 5e-4 else x, 0, 1, 1e-5)
    assert abs(result.integral - (0.9995**2 / 2 + 5 * 5e-4)) <= result.error


@pytest.mark.parametrize("count", [3, 4, 200])
def test_a_branch_at_a_limit_is_seen_in_a_family_of_any_size(count):
    results = quad_many(lambda x: 5.0 if norm(x - 1) < 1e-3 else x, 0, np.ones(count), **FITTED)
    assert (np.abs(results.integral - (0.999**2 / 2 + 5e-3)) <= results.error).all()
