"""Silent misses on seeded families of integrands with closed forms, at the default tolerance."""

import math
import warnings
from functools import partial

import numpy as np
from scipy import integrate, special

import monoquad

from .measuring import print_table

_TOLERANCE = 1.49e-8


# Each family returns an integrand, its limits and its integral.
def _steps(rng):
    places, heights = rng.random((2, 5))
    return lambda x: (np.asarray(x)[..., None] > places) @ heights, 0, 1, heights @ (1 - places)


def _kinks(rng):
    places, slopes = rng.random((2, 5))

    def f(x):
        return np.maximum(np.asarray(x)[..., None] - places, 0) @ slopes

    return f, 0, 1, slopes @ (1 - places) ** 2 / 2


def _scales(rng):
    scale, lengths = 10 ** rng.uniform(-6, 6), 10 ** rng.uniform(0, 8)
    return lambda x: np.exp(-x / scale) / scale, 0, scale * lengths, -math.expm1(-lengths)


def _tails(rng):
    scale, power = 10 ** rng.uniform(-8, 8), rng.uniform(0.1, 4)
    return lambda x: power / scale * (1 + x / scale) ** (-1 - power), 0, math.inf, 1.0


def _bell(rng, narrowest):
    place, width = rng.random(), 10 ** rng.uniform(narrowest, -1)

    def f(x):
        return np.exp(-(((x - place) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))

    return f, special.ndtr((1 - place) / width) - special.ndtr(-place / width)


def _peaks(rng):
    bell, mass = _bell(rng, -4)
    return bell, 0, 1, mass


def _spikes(rng):
    bell, mass = _bell(rng, -7)
    return lambda x: x + bell(x), 0, 1, 0.5 + mass


def _windows(narrowest, widest, rng):
    width = 10 ** rng.uniform(narrowest, widest)
    start = rng.uniform(0, 1 - width)
    return lambda x: 1.0 + ((start < x) & (x < start + width)), 0, 1, 1 + width


FAMILIES = {
    "steps: five, at random places in [0, 1]": _steps,
    "kinks: five, likewise": _kinks,
    "scales: exp(−x/s)/s, over 1 to 1e8 times s": _scales,
    "tails: Pareto densities, of scales 1e-8 to 1e8": _tails,
    "peaks: a bell in [0, 1], of width 1e-4 to 0.1": _peaks,
    "spikes: x plus a bell, of width 1e-7 to 0.1": _spikes,
    "wide windows: 1, but 2 over a width of 0.01 to 0.1": partial(_windows, -2, -1),
    "narrow windows: likewise, 0.001 to 0.01": partial(_windows, -3, -2),
    "very narrow windows: likewise, 1e-5 to 0.001": partial(_windows, -5, -3),
}


# Each rule takes the integrands and their limits. For each it returns the value, the error and
# whether it admits to a failure.
def _like_quad(quad, functions, starts, ends):
    for f, a, b in zip(functions, starts, ends, strict=True):
        value, error, _, *message = quad(f, a, b, full_output=1, limit=500)
        yield value, error, bool(message)


def _tanhsinh(functions, starts, ends):
    for f, a, b in zip(functions, starts, ends, strict=True):
        result = integrate.tanhsinh(f, a, b, atol=_TOLERANCE, rtol=_TOLERANCE)
        yield float(result.integral), float(result.error), not result.success


def _in_one_call(functions, starts, ends):
    results = monoquad.quad_many(
        lambda x, k: functions[k](x),
        starts,
        ends,
        args=(np.arange(len(functions)),),
        method="chebyshev",
        turns="auto",
    )
    return zip(results.integral, results.error, ~results.success, strict=True)


_OURS = partial(monoquad.quad, turns="auto")
RULES = {
    "monoquad quad": partial(_like_quad, _OURS),
    "with chebyshev": partial(_like_quad, partial(_OURS, method="chebyshev")),
    "quad_many with chebyshev": _in_one_call,
    "scipy quad": partial(_like_quad, integrate.quad),
    "scipy tanhsinh": _tanhsinh,
}


def _tally(rule, family, count):
    """Count the answers that miss both their own error and the tolerance, and the warnings."""
    cases = (family(np.random.default_rng(seed)) for seed in range(count))
    functions, starts, ends, integrals = zip(*cases, strict=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("ignore", integrate.IntegrationWarning)
        answers = list(rule(functions, np.array(starts), np.array(ends)))
    misses = warned = 0
    for (value, error, failed), exact in zip(answers, integrals, strict=True):
        warned += failed
        misses += not (failed or abs(value - exact) <= max(error, _TOLERANCE * max(1, abs(exact))))
    return (f"**{misses}**" if misses else "0") + (f" ({warned} warned)" if warned else "")


def report(tiny):
    count = 2 if tiny else 200
    print("\n## Silent misses")
    rows = (
        (name, *(_tally(rule, family, count) for rule in RULES.values()))
        for name, family in FAMILIES.items()
    )
    print_table(f"Out of {count} seeded integrands", ["family", *RULES], rows)
