"""Survival times and quantiles: `inverse_cumulative` beside a root finder, and beside UNU.RAN."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy import integrate, optimize
from scipy.stats import sampling

import monoquad

from .measuring import duration, peak_bytes, print_table, timed

_RATE, _GROWTH, _OLDEST = 1e-4, 0.09, 150


def _hazard(t):
    return _RATE * np.exp(_GROWTH * t)


def _scalar_hazard(t):
    return _RATE * math.exp(_GROWTH * t)


def _integrated(t):
    return _RATE / _GROWTH * np.expm1(_GROWTH * t)


def _by_root_finder(draws):
    def miss(t, draw):
        return integrate.quad(_scalar_hazard, 0, t)[0] - draw

    return np.array([optimize.brentq(miss, 0, _OLDEST, args=(draw,)) for draw in draws])


def _by_unuran(draws):
    # It cannot take a hazard, so it is given the density in closed form.
    law = SimpleNamespace(pdf=lambda t: _scalar_hazard(t) * math.exp(-_integrated(t)))
    inverse = sampling.NumericalInversePolynomial(law, domain=(0, _OLDEST), center=75)
    return inverse.ppf(-np.expm1(-draws))


def _draws(count):
    return np.random.default_rng(0).exponential(size=count)


def _survival_times(count, patience):
    draws = _draws(count)
    ours = partial(monoquad.inverse_cumulative, _hazard, 0, draws)
    ways = {
        "a loop of `brentq` over scipy quad": lambda: _by_root_finder(draws),
        "`inverse_cumulative`, proved": lambda: ours().x,
        "the same with `chebyshev`": lambda: ours(method="chebyshev").x,
        "`NumericalInversePolynomial`, given the density": lambda: _by_unuran(draws),
    }
    runs = [timed(way, patience) for way in ways.values()]
    for name, (times, seconds) in zip(ways, runs, strict=True):
        miss = np.abs(_integrated(times) / draws - 1).max()
        yield name, duration(seconds), f"{runs[0][1] / seconds:,.0f}", f"{miss:.0e}"


def _growth(counts, patience):
    for count in counts:
        call = partial(monoquad.inverse_cumulative, _hazard, 0, _draws(count))
        found, seconds = timed(call, patience)
        memory = peak_bytes(call)[1] / 1e6
        yield f"{count:,}", f"{found.nfev:,}", duration(seconds), f"{memory:,.0f} MB"


def _two_modes():
    def density(t):
        return np.exp(-t * t / 2) + np.exp(-((t - 30) ** 2) / 2)

    shares = [0.25, 0.75]
    ours = monoquad.inverse_cumulative(density, -np.inf, shares, normalize=True, turns="auto")
    theirs = sampling.NumericalInversePolynomial(SimpleNamespace(pdf=density)).ppf(shares)
    for name, x in (("`inverse_cumulative`", ours.x), ("`NumericalInversePolynomial`", theirs)):
        yield name, *(f"{quartile:.6f}" for quartile in x.round(6) + 0)


def report(tiny):
    count, patience = (20, 0) if tiny else (100_000, 2.0)
    print("\n## Survival times and quantiles")
    header = ["method", "time", "speed over the loop's", "worst relative error of the integral"]
    print_table(f"{count:,} times from a Gompertz hazard", header, _survival_times(count, patience))
    counts = (10,) if tiny else (10_000, 100_000, 1_000_000)
    header = ["times", "count", "time", "peak memory"]
    print_table("As their number grows", header, _growth(counts, patience))
    header = ["method", "lower (truly 0)", "upper (truly 30)"]
    print_table("The quartiles of two normal modes", header, _two_modes())
