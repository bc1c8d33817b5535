"""monoquad in the place of SciPy's quad, at the default tolerance."""

import math
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .costs import square
from .measuring import Counted, best_times, duration, print_table

_CHEBYSHEV = partial(monoquad.quad, method="chebyshev")


def _single(f, a, b, **ours):
    """Return f, and the way to integrate it with a given quad."""
    return f, lambda quad, g: quad(g, a, b, **({} if quad is integrate.quad else ours))


def _nested(quad, g):
    return quad(lambda y: quad(g, 0, 1, (y,))[0], 0, 1)


CALLS = {
    "x² on [0, 1]": _single(square, 0, 1),
    "a step": _single(lambda x: x > 0.3, 0, 1),
    "exp(−x) on [0, ∞)": _single(lambda x: np.exp(-x), 0, math.inf),
    "the same, scalar: `math.exp`": _single(lambda x: math.exp(-x), 0, math.inf),
    "`norm().sf` on [0, ∞)": _single(stats.norm().sf, 0, math.inf),
    "the same, scalar: `float(norm.sf(x))`": _single(
        lambda x: float(stats.norm.sf(x)), 0, math.inf
    ),
    "`gamma(3).sf`": _single(stats.gamma(3).sf, 0, math.inf),
    "`weibull_min(1.5, scale=100).sf`": _single(stats.weibull_min(1.5, scale=100).sf, 0, math.inf),
    "a peak: x²·exp(−x) on [0, ∞)": _single(
        lambda x: x * x * np.exp(-x), 0, math.inf, turns="auto"
    ),
    "nested, scalar: exp(−xy) on [0, 1]²": (lambda x, y: math.exp(-x * y), _nested),
}


def _calls(patience):
    for name, (f, call) in CALLS.items():
        # A proof within a proof takes some 1e8 values.
        quads = [integrate.quad, _CHEBYSHEV, *([] if call is _nested else [monoquad.quad])]
        counts = []
        for quad in quads:
            call(quad, counted := Counted(f))
            counts.append(f"{counted.points:,}")
        scipys, *ours = best_times([partial(call, quad, f) for quad in quads], patience)
        cells = [
            f"{count}; {_ratio(t / scipys)}" for count, t in zip(counts[1:], ours, strict=True)
        ]
        yield name, f"{counts[0]}; {duration(scipys)}", *[*cells, "–"][:2]


def _ratio(ratio):
    return f"× {ratio:,.0f}" if ratio >= 10 else f"× {ratio:.2g}"


def _on_square(patience):
    pairs = {
        "`chebyshev` over `tanhsinh`": (_CHEBYSHEV, integrate.tanhsinh),
        "the default over `bernstein`": (monoquad.quad, partial(monoquad.quad, method="bernstein")),
    }
    for name, pair in pairs.items():
        first, second = best_times([partial(rule, square, 0, 1) for rule in pair], patience)
        yield name, duration(first), duration(second), _ratio(first / second)


def _distance(z):
    """The integral of (0.3 (1 + z)³ + 0.7) ** -0.5 from -1."""
    return (1 + z) * special.hyp2f1(1 / 3, 1 / 2, 4 / 3, -3 / 7 * (1 + z) ** 3) / math.sqrt(0.7)


def _many_limits(count, patience):
    def f(z):
        return (0.3 * (1 + z) ** 3 + 0.7) ** -0.5

    def simpson(g):
        x, rows = np.unique(np.append(0, limits), return_inverse=True)
        return integrate.cumulative_simpson(g(x), x=x, initial=0)[rows[1:]], None

    limits = np.random.default_rng(0).uniform(0, 3, count)
    ways = {
        "`cumulative`": lambda g: monoquad.cumulative(g, 0, limits),
        "with `chebyshev`": lambda g: monoquad.cumulative(g, 0, limits, method="chebyshev"),
        "a loop over scipy quad": lambda g: np.transpose([integrate.quad(g, 0, z) for z in limits]),
        "scipy `cumulative_simpson` on the limits": simpson,
    }
    times = best_times([partial(way, f) for way in ways.values()], patience)
    for (name, way), seconds in zip(ways.items(), times, strict=True):
        values, errors = way(counted := Counted(f))
        miss = np.abs(values - (_distance(limits) - _distance(0))).max()
        claim = "–" if errors is None else f"{errors.max():.1e}"
        relative = _ratio(seconds / times[0])
        yield name, f"{counted.points:,}", duration(seconds), relative, f"{miss:.1e}", claim


def report(tiny):
    count, patience = (100, 0) if tiny else (100_000, 0.5)
    print("\n## In the place of SciPy's quad")
    header = ["integrand", "scipy quad", "with chebyshev", "monoquad quad"]
    print_table("Evaluations; and time, or its ratio to SciPy's", header, _calls(patience))
    print_table("On x²", ["pair", "first", "second", "ratio"], _on_square(patience))
    header = ["method", "evaluations", "time", "ratio", "worst true error", "worst claim"]
    print_table(
        f"Cosmological distances to {count:,} limits", header, _many_limits(count, patience)
    )
