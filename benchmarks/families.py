"""`quad_many` beside `tanhsinh` and a loop over SciPy's quad; and as it grows, or gets workers."""

import math
import warnings
from collections import deque
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import best_times, duration, peak_bytes, print_table, timed

_TOLERANCE = 1.49e-8
# The slow rules get only this many elements of a family.
_FEW = 300

_fitted = partial(monoquad.quad_many, method="chebyshev", turns="auto")


def _families(count):
    """Return each family's integrand, limits, parameters and integrals."""
    u, v = np.random.default_rng(1).random((2, count))
    k, s = 0.5 + 4 * u, 10 ** (12 * v - 6)
    return {
        "Weibull means": (stats.weibull_min.sf, 0, np.inf, k, special.gamma(1 + 1 / k)),
        "exp(−kx²) to 2": (
            lambda x, k: np.exp(-k * x * x),
            0,
            2,
            k,
            np.sqrt(np.pi / k) / 2 * special.erf(2 * k**0.5),
        ),
        "decays of many scales": (lambda x, s: np.exp(-x / s) / s, 0, 1e3, s, -np.expm1(-1e3 / s)),
        "Pareto tails": (lambda x, s: 2 / s * (1 + x / s) ** -3, 0, np.inf, s, np.ones(count)),
        "gamma functions": (lambda x, k: x ** (k - 1) * np.exp(-x), 0, np.inf, k, special.gamma(k)),
        "a kink each": (lambda x, c: np.maximum(x - c, 0), 0, 1, u, (1 - u) ** 2 / 2),
        "a jump each": (lambda x, c: x * (x > c), 0, 1, u, (1 - u * u) / 2),
    }


# Each rule returns the values, their errors, and where it claims success.
def _ours(f, a, b, parameters, **options):
    results = _fitted(f, a, b, (parameters,), **options)
    return *results, results.success


def _tanhsinh(f, a, b, parameters):
    found = integrate.tanhsinh(f, a, b, args=(parameters,), atol=_TOLERANCE, rtol=_TOLERANCE)
    return found.integral, found.error, found.success


def _loop(f, a, b, parameters):
    runs = [integrate.quad(f, a, b, (each,), full_output=1) for each in parameters]
    return np.array([(*run[:2], len(run) == 3) for run in runs]).T


def _beside_scipy(count, patience):
    for name, (f, a, b, parameters, exact) in _families(count).items():
        few, is_rough = min(count, _FEW), name.endswith("each")
        rules = [
            (_ours, count),
            (_tanhsinh, few if is_rough else count),
            (_loop, few),
            (partial(_ours, method="auto"), min(count, few // 3 + 1)),
        ]
        row = [name]
        for rule, size in rules:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                answer, seconds = timed(partial(rule, f, a, b, parameters[:size]), patience)
            values, errors, claims = answer
            allowed = np.maximum(errors, _TOLERANCE * np.maximum(exact[:size], 1))
            silent = np.mean((claims > 0) & (np.abs(values - exact[:size]) > allowed))
            text = f"{float(f'{1e6 * seconds / size:.2g}'):,g} µs"
            row.append(f"{text}, **{100 * silent:.1f}%**" if silent else text)
        yield row


def _scalar_code(count, patience):
    shapes = np.linspace(0.5, 4, count)
    cases = {
        "`math.exp(-k*x*x)` to 2": (lambda x, k: math.exp(-k * x * x), 2),
        "`math.exp(-x**k)` to ∞": (lambda x, k: math.exp(-(x**k)), math.inf),
    }
    for name, (f, b) in cases.items():
        call = partial(_fitted, f, 0, b, (shapes,))
        nfev = call().nfev
        x, k = np.linspace(0.1, 2, nfev.sum()).tolist(), list(shapes.repeat(nfev))

        def alone(f=f, x=x, k=k):
            deque(map(f, x, k), maxlen=0)

        ours, least = best_times([call, alone], patience)
        yield name, f"{nfev.mean():.0f}", f"{ours / least:.1f}"


def _growth(counts):
    for count in counts:
        call = partial(_fitted, _survival, 0, 2, (np.linspace(1, 4, count),))
        seconds, peak = timed(call)[1], peak_bytes(call)[1]
        yield f"{count:,}", f"{1e6 * seconds / count:.0f} µs", f"{peak / 1e6:.0f} MB"


def _survival(x, shape):
    return np.exp(-(x**shape))


def _workers(sizes, patience):
    for method, count in sizes.items():
        shapes = np.linspace(0.5, 4, count)
        call = partial(monoquad.quad_many, _survival, 0, np.inf, (shapes,), method=method)
        one, two = (timed(partial(call, workers=n), patience)[1] for n in (1, 2))
        yield f"`{method}`", f"{count:,}", duration(one), f"{one / two:.2f}"


def report(tiny):
    count, patience = (4, 0) if tiny else (10_000, 1.0)
    print("\n## Many parameters")
    header = ["family", "`quad_many`, chebyshev", "`tanhsinh`", "a loop over scipy quad", "proved"]
    title = "Time for each element, and the share that is wrong in silence"
    print_table(title, header, _beside_scipy(count, patience))
    header = ["integrand", "values for each element", "time ÷ f alone"]
    print_table("Scalar code", header, _scalar_code(count // 4, patience / 2))
    header = ["elements", "time for each", "peak memory"]
    print_table("As a family grows", header, _growth((8,) if tiny else (10**4, 10**5, 10**6)))
    sizes = {"auto": 2} if tiny else {"auto": 1000, "chebyshev": 100_000}
    header = ["method", "elements", "time with one worker", "speed with two"]
    print_table("Workers", header, _workers(sizes, 5 * patience))
