"""`crossing` beside an oracle, and beside a logistic fit on a fixed grid with a normal interval."""

import math
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import monoquad

from .measuring import duration, peak_bytes, print_table

_RISK = 0.01
_GRID_POINTS = 11


class _Case(NamedTuple):
    """An outcome is 1 with the probability `mean`."""

    name: str
    mean: Callable[[float], float]
    a: float
    b: float
    level: float
    xtol: float
    integer: bool = False


@cache
def _power(n):
    """Return that of a t test with n in each group, at half a deviation."""
    if n > 500:
        return 1.0
    return stats.nct.sf(stats.t.isf(0.025, 2 * n - 2), 2 * n - 2, math.sqrt(n / 8))


def _above_guessing(x):
    return 0.5 - 0.48 * math.expm1(-((x / 3) ** 3))


def _kink(x):
    return min(max(0.5 + (x - 0.4) * (4 if x < 0.4 else 0.5), 0), 1)


_CASES = [
    _Case("a logistic", lambda x: special.expit(x - 3.3), -10, 10, 0.5, 0.05),
    _Case("the power of a t test", _power, 2, 1000, 0.8, 2, integer=True),
    _Case("a fall on a wide range", lambda x: special.ndtr((1234 - x) / 10), 0, 1e6, 0.9, 1),
    _Case("a rare outcome", special.ndtr, -8, 2, 0.001, 0.1),
    _Case("a threshold above guessing", _above_guessing, 0, 20, 0.75, 0.1),
    _Case("a kink", _kink, 0, 1, 0.5, 0.02),
    _Case("a jump", lambda x: 0.2 + 0.5 * (x > 0.3712), 0, 1, 0.5, 1e-6),
]


def _reaching(case, level):
    """Return the point at which the mean reaches a level, or else the limit that is nearest."""
    misses = [case.mean(x) - level for x in (case.a, case.b)]
    if misses[0] * misses[1] > 0:
        return case.a if abs(misses[0]) < abs(misses[1]) else case.b
    return optimize.bisect(lambda x: case.mean(x) - level, case.a, case.b, xtol=1e-13)


def _oracle(case, root):
    """Return the count of one who knows the mean, and makes a sequential test at each end."""

    def count(x):
        mean, level = case.mean(x), case.level
        divergence = special.rel_entr(mean, level) + special.rel_entr(1 - mean, 1 - level)
        return math.log(2 / _RISK) / divergence

    starts = root - 2 * case.xtol * np.linspace(0.02, 0.98, 49)
    return min(count(start) + count(start + 2 * case.xtol) for start in starts)


def _logistic_fit(x, ones, each, level):
    """Return where the likeliest logistic curve crosses, and the half width of its interval."""
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    design, beta = np.column_stack([np.ones(x.size), (x - middle) / half]), np.zeros(2)
    for _ in range(25):  # Newton's method, which statistics packages stop after as many steps
        means = special.expit(design @ beta)
        covariance = np.linalg.pinv(design.T * (each * means * (1 - means)) @ design)
        beta += covariance @ design.T @ (ones - each * means)
    root = (special.logit(level) - beta[0]) / beta[1]
    gradient = np.array([1, root]) / beta[1]
    deviation = math.sqrt(max(gradient @ covariance @ gradient, 0))
    return middle + half * root, half * deviation * stats.norm.isf(_RISK / 2)


def _by_fits(case, root, lo, hi, runs):
    """Return the count at which the fit claims the tolerance, and how often it then covers."""
    x = np.linspace(lo, hi, _GRID_POINTS)
    x = np.rint(x) if case.integer else x
    means, trial = np.array([case.mean(place) for place in x]), 1e6
    width = _logistic_fit(x, trial * means, trial, case.level)[1]
    each = math.ceil(trial * (width / case.xtol) ** 2)
    if np.count_nonzero((means > 1e-6) & (means < 1 - 1e-6)) < 2 or each > 1e9:
        return "no fit"
    ones = np.random.default_rng(0).binomial(each, means, (runs, x.size))
    fits = [_logistic_fit(x, row, each, case.level) for row in ones]
    covered = np.mean([abs(found - root) <= error for found, error in fits])
    share = f"{covered:.0%}" if covered >= 0.95 else f"**{covered:.0%}**"
    return f"{each * x.size:,}; {share}"


def _counts(cases, runs):
    for case in cases:

        def f(x, rng, mean=case.mean):
            return rng.random(x.shape) < mean(x[0])

        root, limits = _reaching(case, case.level), (case.a, case.b)
        options = {"xtol": case.xtol, "integer": case.integer, "risk": _RISK, "vectorized": True}
        found = [monoquad.crossing(f, *limits, case.level, rng=k, **options) for k in range(runs)]
        truth = math.ceil(root) if case.integer else root
        covered = np.mean([one.lower <= truth <= one.upper for one in found])
        count, least = np.median([one.nfev for one in found]), _oracle(case, root)
        odds = special.logit(case.level) + np.array([-1.5, 1.5])
        near = sorted(_reaching(case, level) for level in special.expit(odds))
        yield (
            case.name,
            f"{least:,.0f}",
            f"{count:,.0f}; {covered:.0%}",
            f"{count / least:.1f}",
            _by_fits(case, root, *limits, 10 * runs),
            _by_fits(case, root, *near, 10 * runs),
        )


def _coin(x, rng):
    return rng.random() < x


def _coins(x, rng):
    return rng.random(x.shape) < x


def _costs(scale):
    for name, f, level, count in (
        ("scalar code", _coin, 0.5, scale),
        ("arrays", _coins, 0.5, scale),
        ("arrays, at a level of 0.001", _coins, 0.001, 10 * scale),
        ("arrays, at a level of 0.0001", _coins, 1e-4, 100 * scale),
    ):
        options = {"max_nfev": count, "vectorized": f is _coins, "rng": 0}
        call, seconds = partial(monoquad.crossing, f, 0, 1, level, **options), []
        for _ in range(3):
            start = time.process_time()
            found = call()
            seconds.append(time.process_time() - start)
        memory = f"{peak_bytes(call)[1] / 1e6:.1f} MB"
        yield name, f"{count:,}", found.points.size, duration(min(seconds)), memory


def report(tiny):
    cases, runs = (_CASES[-2:], 1) if tiny else (_CASES, 100)
    print("\n## Crossing a level")
    header = ["mean", "oracle", "`crossing`", "÷ oracle", "fit, whole range", "fit, placed well"]
    title = f"Outcomes; and coverage, at a risk of {_RISK}"
    print_table(title, header, _counts(cases, runs))
    header = ["f", "outcomes", "points", "time, with f's", "peak memory"]
    print_table("A whole budget of coin tosses", header, _costs(10_000 if tiny else 100_000))
