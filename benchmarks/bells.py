"""How far out on an infinite range a second bell can hide from each function."""

import math
import warnings

import numpy as np

import monoquad

from .measuring import print_table

_INF = math.inf
_PROVED, _FITTED = {"turns": "auto"}, {"turns": "auto", "method": "chebyshev"}
# The distances that are tried, in widths of the bell. Each is 2% beyond the last.
_DISTANCES = 10 * 1.02 ** np.arange(400)
# Proofs are slow, and miss nothing near. They get every fourth distance from about 200 on.
_FOR_PROOFS = _DISTANCES[152::4]
# What the bell stands on. Each has the integral 1.
_BACKGROUNDS = {
    "normal": lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi),
    "Laplace": lambda x: np.exp(-np.abs(x)) / 2,
    "Cauchy": lambda x: 1 / (math.pi * (1 + x * x)),
}

# Each entry takes a function of one variable, and returns its integral over the line.
_ENTRIES = {
    "`quad`, proved": lambda f: monoquad.quad(f, -_INF, _INF, **_PROVED)[0],
    "`integrate`, proved to 1e-3": lambda f: (
        monoquad.integrate(f, -_INF, _INF, 1e-3, **_PROVED).integral
    ),
    "`quad`, estimated": lambda f: monoquad.quad(f, -_INF, _INF, **_FITTED)[0],
    "`cumulative`, estimated": lambda f: monoquad.cumulative(
        f, -_INF, [0, _INF], **_FITTED
    ).integral[1],
    "`quad_many`, estimated": lambda f: (
        monoquad.quad_many(f, [-_INF] * 4, _INF, **_FITTED).integral
    ),
    "`quad_vec`": lambda f: monoquad.quad_vec(f, -_INF, _INF)[0],
    "`dblquad`, inner variable": lambda f: monoquad.dblquad(lambda y, _: f(y), 0, 1, -_INF, _INF)[
        0
    ],
    "`dblquad`, outer variable": lambda f: monoquad.dblquad(lambda _, x: f(x), -_INF, _INF, 0, 1)[
        0
    ],
}


def _with_a_bell(background, centre, width):
    return lambda x: background(x) + _BACKGROUNDS["normal"]((x - centre) / width) / width


def _nearest_miss(entry, background, distances):
    """Return the first distance at which a bell is missed. Its centre lies between 3 and 3,000."""
    centres = 3 * 1000 ** np.random.default_rng(0).random(distances.size)
    for distance, centre in zip(distances, centres, strict=True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            value = entry(_with_a_bell(background, centre, centre / distance))
        if np.abs(value - 2).max() > 0.1 and not caught:
            return f"{distance:,.0f}"
    return f"over {distances[-1]:,.0f}"


def _row(name, tiny):
    is_proof = "proved" in name
    distances = _DISTANCES[:1] if tiny else _FOR_PROOFS if is_proof else _DISTANCES
    return name, *(_nearest_miss(_ENTRIES[name], f, distances) for f in _BACKGROUNDS.values())


def report(tiny):
    rows = (_row(name, tiny) for name in _ENTRIES)
    print("\n## A second bell")
    title = "The least distance, in its standard deviations, at which it was missed"
    print_table(title, ["on the tail of a density", *_BACKGROUNDS], rows)
