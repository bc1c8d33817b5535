"""One table of integrals, sent through every entry. They must all reach the same verdict."""

import math
import random
import warnings

import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import cumulative, dblquad, integrate, nquad, quad, quad_many, quad_vec

INF, ROOT = math.inf, math.sqrt(2 * math.pi)
PROVED, FITTED = {"turns": "auto"}, {"turns": "auto", "method": "chebyshev"}

ENTRIES = {
    "quad": lambda f, a, b, **tol: quad(f, a, b, **tol, **PROVED),
    "integrate": lambda f, a, b, **tol: integrate(f, a, b, method="auto", rng=0, **tol, **PROVED),
    "cumulative": lambda f, a, b, **tol: cumulative(f, a, [b], **tol, **PROVED),
    "quad, fitted": lambda f, a, b, **tol: quad(f, a, b, **tol, **FITTED),
    "many limits": lambda f, a, b, **tol: quad(f, a, [b, b], **tol, **FITTED),
    "quad_many of 3": lambda f, a, b, **tol: quad_many(f, [a] * 3, b, **tol, **FITTED),
    "quad_many of 4": lambda f, a, b, **tol: quad_many(f, [a] * 4, b, **tol, **FITTED),
    "quad_vec": lambda f, a, b, **tol: quad_vec(
        lambda x: f(np.full(2, x)), a, b, norm="max", **tol
    ),
    "nquad": lambda f, a, b, **tol: nquad(f, [(a, b)], method="chebyshev", **tol),
    "dblquad, inner": lambda f, a, b, **tol: dblquad(lambda y, x: 2 * x * f(y), 0, 1, a, b, **tol),
    "dblquad, outer": lambda f, a, b, **tol: dblquad(lambda y, x: 2 * y * f(x), a, b, 0, 1, **tol),
}


def bell(x, centre=0.0, width=1.0):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * ROOT)


def shell(r, radius):
    return (r / radius) ** 2 * np.exp(-r / radius) / radius


def table(draw):
    """Return integrands with their limits and integrals."""
    p, faint = draw.uniform(0.3, 0.7), 10.0 ** -draw.randint(9, 14)
    far, centre = 10.0 ** draw.randint(12, 60), draw.uniform(20, 50)
    core, radius = 10.0 ** -draw.randint(3, 8), 10 ** draw.uniform(-30, -9)
    return {
        "a faint 1/x in a tail": (lambda x: x**-3.0 + faint / x, 1, INF, INF),
        "a faint 1/x in a slow tail": (lambda x: x**-1.05 + faint / x, 1, INF, INF),
        "a faint 1/x at a pole": (lambda x: x**-p + faint / x, 0, 1, INF),
        "a faint 1/x at a pole at 1": (lambda x: (1 - x) ** -0.5 + 1e-9 / (1 - x), 0, 1, INF),
        "a second decay": (lambda x: x**-3.0 + np.exp(-x / far) / far, 1, INF, 1.5),
        "a second decay in a slow tail": (lambda x: x**-1.05 + np.exp(-x / far) / far, 1, INF, 21),
        "a second bell": (lambda x: bell(x) + bell(x, centre), -INF, INF, 2),
        "a core in a halo": (lambda r: r * (bell(r, 0, core) / core + bell(r)), 0, INF, 2 / ROOT),
        "a deep core in a halo": (lambda r: shell(r, core**2.5) + shell(r, 1), 0, INF, 4),
        "a shell in metres": (lambda r: shell(r, radius), 0, INF, 2),
        "a shell in a finite range": (lambda r: shell(r, radius), 0, 1, 2),
        "two poles": (lambda x: (x - x * x) ** -p, 0, 1, special.beta(1 - p, 1 - p)),
    }


def verdict(entry, f, a, b, exact, tolerance):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IntegrationWarning)
        value, error = ENTRIES[entry](f, a, b, atol=tolerance, rtol=tolerance)
    is_right = exact < INF and np.all(abs(value - exact) <= error + 1e-11 * exact + 1e-25)
    return "warned" if caught else "right" if is_right else "wrong in silence"


@pytest.mark.parametrize(("seed", "tolerance"), [(0, 1e-6), (1, 1e-3)])
@pytest.mark.parametrize("name", table(random.Random(0)))
def test_every_entry_is_right_or_else_warns_of_a_divergence(name, seed, tolerance):
    case = table(random.Random(seed))[name]
    verdicts = {entry: verdict(entry, *case, tolerance) for entry in ENTRIES}
    assert verdicts == dict.fromkeys(ENTRIES, "warned" if case[-1] == INF else "right")
