"""The six families of Lyness and Kaganove, with the parameters of Gonnet (ACM TOMS 37, 2010)."""

import math
from functools import partial

import numpy as np
from scipy import integrate

import monoquad

from .measuring import print_table

TOLERANCES = (1e-3, 1e-6, 1e-9)


# Each family returns an integrand, its limits and its integral.
def _pole(rng):
    place, power = rng.random(), rng.uniform(-0.5, 0)
    exact = (place ** (1 + power) + (1 - place) ** (1 + power)) / (1 + power)
    return lambda x: np.abs(x - place) ** power, 0, 1, exact


def _jump(rng):
    place, rate = rng.random(2)
    exact = math.exp(rate * place) * math.expm1(rate * (1 - place)) / rate
    return lambda x: (x > place) * np.exp(rate * x), 0, 1, exact


def _kink(rng):
    place, rate = rng.random(), rng.uniform(0, 4)
    exact = -(math.expm1(-rate * place) + math.expm1(-rate * (1 - place))) / rate
    return lambda x: np.exp(-rate * np.abs(x - place)), 0, 1, exact


def _peaks(count, narrowest, rng):
    places, square = rng.uniform(1, 2, count).tolist(), 10 ** rng.uniform(narrowest, -3)
    width = math.sqrt(square)
    angles = [math.atan((2 - place) / width) - math.atan((1 - place) / width) for place in places]
    return (
        lambda x: sum(square / ((x - p) ** 2 + square) for p in places),
        1,
        2,
        width * sum(angles),
    )


def _chirp(rng):
    place = rng.random()
    rate = 10 ** rng.uniform(1.8, 2) / max(place, 1 - place) ** 2
    exact = math.sin(rate * (1 - place) ** 2) - math.sin(rate * place**2)
    return lambda x: 2 * rate * (x - place) * np.cos(rate * (x - place) ** 2), 0, 1, exact


FAMILIES = {
    "an inner pole": _pole,
    "a jump": _jump,
    "a kink": _kink,
    "one narrow peak": partial(_peaks, 1, -6),
    "four peaks": partial(_peaks, 4, -5),
    "a chirp": _chirp,
}
RULES = {
    "monoquad quad": partial(monoquad.quad, turns="auto"),
    "with chebyshev": partial(monoquad.quad, turns="auto", method="chebyshev"),
    "scipy quad": partial(integrate.quad, limit=500),
}


def tally(rule, family, count):
    """Count the silent misses, the warnings on answers that were right, and the evaluations."""
    misses, needless, counts = 0, 0, []
    for seed in range(count):
        f, a, b, exact = family(np.random.default_rng(seed))
        for rtol in TOLERANCES:
            with np.errstate(divide="ignore"):
                value, error, info, *warned = rule(f, a, b, full_output=1, epsabs=0, epsrel=rtol)
            miss = abs(value - exact)
            misses += not (warned or miss <= max(error, rtol * abs(exact)))
            needless += bool(warned) and miss <= rtol * abs(exact)
            counts.append(info["neval"])
    return misses, needless, np.median(counts)


def _cell(misses, needless, median):
    return f"{f'**{misses}**' if misses else 0}; {needless}; {median:,.0f}"


def report(tiny):
    count = 1 if tiny else 20
    rows = (
        (name, *(_cell(*tally(rule, family, count)) for rule in RULES.values()))
        for name, family in FAMILIES.items()
    )
    title = (
        f"Of {count * len(TOLERANCES)} runs each: silent misses; needless warnings; median count"
    )
    print("\n## The families of Lyness and Kaganove")
    print_table(title, ["family", *RULES], rows)
