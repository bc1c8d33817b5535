"""Arrays of integrals: many parameters, many limits, and one integral inside another."""

import math
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import best_times, duration, peak_bytes, print_table, timed

_HAZARDS = {
    "Gompertz, to 120": (lambda t: 1e-4 * math.exp(0.09 * t), 120),
    "Gompertz, to ∞": (lambda t: 1e-4 * np.exp(0.09 * t), math.inf),
    "Weibull, to ∞": (lambda t: 3 * t * t / 80**3, math.inf),
    "falling, to ∞": (lambda t: 0.01 + 0.1 * math.exp(-t), math.inf),
}


def _parameters(count, patience):
    shapes, survival = np.linspace(0.5, 4, count), stats.weibull_min.sf
    many = partial(monoquad.quad_many, survival, 0, np.inf, args=(shapes,))
    ways = {
        "a loop over scipy quad": lambda: [
            integrate.quad(survival, 0, np.inf, args=(shape,))[0] for shape in shapes
        ],
        "`quad_many` with `chebyshev`": lambda: many(method="chebyshev").integral,
        "`quad_many`, proved": lambda: many().integral,
        "scipy `tanhsinh`": lambda: (
            integrate.tanhsinh(survival, 0, np.inf, args=(shapes,)).integral
        ),
    }
    runs = [timed(way, patience) for way in ways.values()]
    for name, (values, seconds) in zip(ways, runs, strict=True):
        miss = np.abs(values - special.gamma(1 + 1 / shapes)).max()
        yield name, duration(seconds), f"{runs[0][1] / seconds:.3g}", f"{miss:.1e}"


def _memory(counts):
    for count in counts:
        rates = np.linspace(1, 2, count)
        call = partial(monoquad.quad_many, np.power, 0, 1, args=(rates,), method="chebyshev")
        yield f"{count:,}", f"{peak_bytes(call)[1] / 1e6:.1f} MB"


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
    shapes, limits, patience = (3, 100, 0) if tiny else (500, 100_000, 1.0)
    print("\n## Many integrals")
    header = ["method", "time", "speed over the loop's", "worst true error"]
    print_table(f"The means of {shapes} Weibull laws", header, _parameters(shapes, 3 * patience))
    counts = (2, 20) if tiny else (1000, 10_000)
    print_table("Peak memory of `quad_many`", ["elements", "memory"], _memory(counts))
    header = ["limits", "monoquad quad", "a loop over scipy quad", "speed over the loop's"]
    print_table(f"(1 + t)^−1.5 to {limits:,} unsorted limits", header, _limits(limits, patience))
    hazards = list(_HAZARDS.items())[: 1 if tiny else None]
    header = ["hazard", "time", "over SciPy's time"]
    print_table("A proved life expectancy, nested", header, _nested(hazards, patience / 10))
