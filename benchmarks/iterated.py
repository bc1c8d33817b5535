"""Double and triple integrals with an estimated error, beside SciPy's `nquad` and `cubature`."""

import math
import time
import warnings
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import best_times, duration, peak_bytes, print_table, timed

_TOLERANCE = 1.49e-8
_UNIT, _HALF, _LINE = (0, 1), (0, math.inf), (-math.inf, math.inf)
# A rule that has not answered after this long is stopped, and counted as giving up.
_SECONDS = 2


# Each family returns an integrand, its ranges and its integral.
def _smooth(rng):
    a, b = rng.uniform(0.5, 5, 2)
    exact = (math.cos(a) + math.cos(b) - math.cos(a + b) - 1) / (a * b)
    return lambda x, y: np.cos(a * x + b * y), [_UNIT] * 2, exact


def _kinks(rng):
    c = rng.uniform(0.1, 0.9)
    return lambda x, y: np.maximum(c - x - y, 0), [_UNIT] * 2, c**3 / 6


def _poles(rng):
    p = rng.uniform(0.2, 1.5)
    return lambda x, y: (x + y) ** -p, [_UNIT] * 2, (2 ** (2 - p) - 2) / ((1 - p) * (2 - p))


def _wide(rng):
    side = 10 ** rng.uniform(1, 6)
    return lambda x, y: np.exp(-x - y), [(0, side)] * 2, math.expm1(-side) ** 2


def _bells(rng):
    a, b = rng.uniform(-50, 50, 2)
    return lambda x, y: np.exp(-((x - a) ** 2) - (y - b) ** 2), [_LINE] * 2, math.pi


def _discs(rng):
    a, b, radius = *rng.uniform(-7, 7, 2), rng.uniform(0.3, 3)

    def f(x, y):
        return 1.0 * ((x - a) ** 2 + (y - b) ** 2 < radius**2)

    return f, [(-10, 10)] * 2, math.pi * radius**2


def _spikes(rng):
    centre, width = rng.uniform(0.1, 0.9, 2), 10 ** rng.uniform(-3.5, -1.5)

    def f(x, y):
        squares = ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / width**2
        return x + y + np.exp(-squares / 2) / (2 * math.pi * width**2)

    mass = np.prod(special.ndtr((1 - centre) / width) - special.ndtr(-centre / width))
    return f, [_UNIT] * 2, 1 + mass


_FAMILIES = {
    "smooth: cos(ax + by)": _smooth,
    "kinks: max(c − x − y, 0)": _kinks,
    "poles: (x + y)^−p, p from 0.2 to 1.5": _poles,
    "wide: exp(−x − y) on a side of 10 to 1e6": _wide,
    "bells: on the plane, up to 50 from 0": _bells,
    "discs: of radius 0.3 to 3, in a side of 20": _discs,
    "spikes: x + y plus a bell of width 3e-4 to 0.03": _spikes,
}


def _ours(f, ranges):
    return monoquad.nquad(f, ranges, eps=_TOLERANCE, rtol=_TOLERANCE, method="chebyshev")


def _cubature(f, ranges):
    lo, hi = np.array(ranges, dtype=float).T
    found = integrate.cubature(lambda x: f(*x.T), lo, hi, atol=_TOLERANCE, rtol=_TOLERANCE)
    if found.status != "converged":
        warnings.warn("not converged", integrate.IntegrationWarning, stacklevel=1)
    return float(found.estimate), float(found.error)


_RULES = {"monoquad, chebyshev": _ours, "scipy nquad": integrate.nquad, "cubature": _cubature}


class _OutOfTime(BaseException):
    """It is no Exception, so that no rule takes it for a failure of f."""


def _until(deadline, f, *x):
    if time.perf_counter() > deadline:
        raise _OutOfTime
    return f(*x)


def _tally(rule, family, count):
    """Count the silent misses and the runs that warn or are stopped. Time the right answers."""
    misses, gave_up, times = 0, 0, []
    for seed in range(count):
        f, ranges, exact = family(np.random.default_rng(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", integrate.IntegrationWarning)
            try:
                value, error = rule(partial(_until, time.perf_counter() + _SECONDS, f), ranges)
            except (_OutOfTime, integrate.IntegrationWarning):
                gave_up += 1
                continue
            if abs(value - exact) <= max(error, _TOLERANCE * max(1, abs(exact))):
                times.append(timed(partial(rule, f, ranges), 0.02)[1])
            else:
                misses += 1
    text = (f"**{misses}**" if misses else "0") + (f" ({gave_up} gave up)" if gave_up else "")
    return f"{text}, {duration(stats.gmean(times))}" if times else text


_THREE = {
    "xyz on a simplex": (
        lambda z, y, x: x * y * z,
        [lambda y, x: (0, 1 - x - y), lambda x: (0, 1 - x), _UNIT],
    ),
    "exp(−x − 2y − z) on the octant": (lambda x, y, z: np.exp(-x - 2 * y - z), [_HALF] * 3),
    "the same in scalar code": (lambda x, y, z: math.exp(-x - 2 * y - z), [_HALF] * 3),
}


def _three_variables(cases, patience):
    for name, (f, ranges) in cases:
        calls = [partial(rule, f, ranges) for rule in (_ours, integrate.nquad)]
        (ours, theirs), (result, peak) = best_times(calls, patience), peak_bytes(calls[0])
        yield (
            name,
            f"{result.nfev:,}",
            duration(ours),
            f"{ours / theirs:.2g}",
            f"{peak / 1e6:.0f} MB",
        )


def report(tiny):
    count, families = (1, list(_FAMILIES.items())[:1]) if tiny else (20, _FAMILIES.items())
    print("\n## Double and triple integrals")
    rows = (
        (name, *(_tally(rule, family, count) for rule in _RULES.values()))
        for name, family in families
    )
    title = f"Silent misses out of {count} seeded integrands, and the mean time of a right answer"
    print_table(title, ["family", *_RULES], rows)
    header = ["integrand", "our count", "time", "over SciPy's time", "peak memory"]
    cases = list(_THREE.items())[: 1 if tiny else None]
    print_table("Three variables", header, _three_variables(cases, 0 if tiny else 0.2))
