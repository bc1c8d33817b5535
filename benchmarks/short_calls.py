"""The time of everyday calls, as geometric means of ratios that are taken in turns."""

import math
from functools import partial

import numpy as np
from scipy import integrate, stats

import monoquad

from .measuring import best_times, print_table

_DISTANCE = (lambda z: 1 / math.sqrt(0.3 * (1 + z) ** 3 + 0.7), 0, 3)
_SCALAR = [(math.exp, 0, 1), _DISTANCE, (lambda x: math.exp(-x), 0, math.inf)]
_CHEAP = [
    *_SCALAR,
    (lambda x: x * x, 0, 1),
    (lambda x: np.exp(-x), 0, math.inf),
    (lambda x: x**-1.5, 1, math.inf),
    (lambda x: x > 0.3, 0, 1),
    (lambda x: math.exp(x) + (x > 0.3), 0, 1),
    (lambda x: x * x * math.exp(-x), 0, math.inf),
    (lambda x: math.exp(-x * x), -3, 4),
]
_LAWS = stats.norm(), stats.gamma(3), stats.weibull_min(1.5, scale=100)
_CURVES = [(law.sf, 0, math.inf) for law in _LAWS]
_FITTED = partial(monoquad.quad, method="chebyshev", turns="auto")


def _over_scipy(quad, problems):
    return [(partial(quad, *given), partial(integrate.quad, *given)) for given in problems]


def _nested(quad):
    return quad(lambda t: math.exp(-quad(lambda s: 0.01 + 0.002 * s, 0, t)[0]), 0, 20)


def _over_a_loop(f, a, b):
    count = monoquad.quad(f, a, b, full_output=1)[2]["neval"]
    points = np.linspace(a, min(b, a + 10), count).tolist()
    return partial(monoquad.quad, f, a, b), lambda: [f(x) for x in points]


def report(tiny):
    inner_fit = partial(monoquad.quad, method="chebyshev")
    pairs = {
        "`chebyshev` with `turns` over SciPy, on ten cheap integrands": _over_scipy(
            _FITTED, _CHEAP
        ),
        "`chebyshev` over SciPy, nested": [
            (partial(_nested, inner_fit), partial(_nested, integrate.quad))
        ],
        "`chebyshev` with `turns` over SciPy, on survival curves": _over_scipy(_FITTED, _CURVES),
        "the default over SciPy, on survival curves": _over_scipy(monoquad.quad, _CURVES),
        "the default over a bare loop of a scalar f": [_over_a_loop(*given) for given in _SCALAR],
    }
    patience = 0 if tiny else 0.1
    rows = []
    for name, each in pairs.items():
        ratios = [np.divide(*best_times(pair, patience)) for pair in each]
        rows.append((name, f"{stats.gmean(ratios):.3g}"))
    print_table("Short calls", ["time", "ratio"], rows)
