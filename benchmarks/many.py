"""Arrays of integrals: many limits, and one integral inside another."""

import math
from functools import partial

import numpy as np
from scipy import integrate

import monoquad

from .measuring import best_times, duration, print_table, timed

_HAZARDS = {
    "Gompertz, to 120": (lambda t: 1e-4 * math.exp(0.09 * t), 120),
    "Gompertz, to ∞": (lambda t: 1e-4 * np.exp(0.09 * t), math.inf),
    "Weibull, to ∞": (lambda t: 3 * t * t / 80**3, math.inf),
    "falling, to ∞": (lambda t: 0.01 + 0.1 * math.exp(-t), math.inf),
}


def _limits(count, patience):
    def f(t):
        return (1 + t) ** -1.5

    a, b = np.random.default_rng(0).uniform(0, 100, (2, count))
    cases = {"from 0": (np.zeros(count), 0), "between pairs": (a, a)}
    for name, (starts, start) in cases.items():

        def loop(starts=starts):
            return [integrate.quad(f, *ends) for ends in zip(starts, b, strict=True)]

        theirs = timed(loop, 0)[1]
        ours = timed(partial(monoquad.quad, f, start, b), patience)[1]
        yield name, duration(ours), duration(theirs), f"{theirs / ours:.3g}"


def _life_expectancy(quad, hazard, stop):
    with np.errstate(over="ignore"):
        return quad(lambda t: np.exp(-quad(hazard, 0, t, **_QUIET.get(quad, {}))[0]), 0, stop)


# SciPy's inner calls overflow far out, and would warn.
_QUIET = {integrate.quad: {"full_output": 1}}


def _nested(hazards, patience):
    for name, given in hazards:
        calls = [
            partial(_life_expectancy, quad, *given) for quad in (monoquad.quad, integrate.quad)
        ]
        ours, theirs = best_times(calls, patience)
        yield name, duration(ours), f"{ours / theirs:,.0f}"


def report(tiny):
    limits, patience = (100, 0) if tiny else (100_000, 1.0)
    print("\n## Many limits")
    header = ["limits", "monoquad quad", "a loop over scipy quad", "speed over the loop's"]
    print_table(f"(1 + t)^−1.5 to {limits:,} unsorted limits", header, _limits(limits, patience))
    hazards = list(_HAZARDS.items())[: 1 if tiny else None]
    header = ["hazard", "time", "over SciPy's time"]
    print_table("A proved life expectancy, nested", header, _nested(hazards, patience / 10))
