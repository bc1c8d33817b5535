"""A few hundred textbook calls, each timed beside SciPy's, to find the ones that fall off a cliff.

Run it alone, as ``python -m benchmarks.textbook``, to list every call with the slowest first.
"""

import itertools
import math
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import duration, print_table, timed

_INF = math.inf
_ELEMENTS = 1000
# SciPy's answer counts as the same as ours within this share.
_SAME = 1e-6
_NAMES = {**vars(special), **vars(np), "stats": stats, "math": math}

# f(x, p), its limits, and the range of p.
_FAMILIES = [
    ("x**p", 0, 1, 0.5, 5),
    ("x**-p", 0, 1, 0.1, 0.9),
    ("(1 - x)**-p", 0, 1, 0.1, 0.9),
    ("(x * (1 - x))**-p", 0, 1, 0.1, 0.9),
    ("x**p * (1 - x)**2.5", 0, 1, 0.2, 6),
    ("x**p * log(x)", 0, 1, -0.5, 3),
    ("log(1 - x) * x**p", 0, 1, 0, 3),
    ("(-log(x))**p", 0, 1, 0.2, 4),
    ("(x**p - 1) / log(x)", 0, 1, 0.5, 4),
    ("exp(p * x) / sqrt(1 - x * x)", -1, 1, 0.1, 5),
    ("sqrt(1 - x * x) * cos(p * x)", -1, 1, 0.1, 3),
    ("1 / (1 + p * x * x)", -1, 1, 1, 100),
    ("1 / sqrt(1 - p * sin(x)**2)", 0, math.pi / 2, 0, 0.99),
    ("tan(x)**p", 0, math.pi / 2, 0.1, 0.7),
    ("log(p * sin(x))", 0, math.pi, 3, 9),
    ("cos(p * sin(x))", 0, math.pi, 0, 20),
    ("exp(p * cos(x))", 0, 2 * math.pi, 0, 20),
    ("sin(p * x) / x", 0, 10, 0.5, 5),
    ("abs(x - p)", 0, 1, 0.1, 0.9),
    ("maximum(exp(x) - p, 0) * exp(-x * x / 2)", -8, 8, 0.5, 2),
    ("x**3 / expm1(x)", 0, "p", 0.1, 30),
    ("1 / sqrt(p * (1 + x)**3 + 1 - p)", 0, 1100, 0.1, 0.5),
    ("exp(-p * x)", 0, _INF, 0.1, 10),
    ("x**p * exp(-x)", 0, _INF, -0.5, 8),
    ("exp(-(x**p))", 0, _INF, 0.4, 4),
    ("exp(-x) / (x + p)", 0, _INF, 0.01, 10),
    ("exp(-p * x) * log(x)", 0, _INF, 1, 10),
    ("exp(-x) * cos(p * x)", 0, _INF, 0.1, 5),
    ("exp(-x) * j0(p * x)", 0, _INF, 0.1, 5),
    ("exp(-p * cosh(x))", 0, _INF, 0.1, 10),
    ("x**p / expm1(x)", 0, _INF, 0.5, 5),
    ("x**p / (exp(x) - 1)", 0, _INF, 1, 5),
    ("sqrt(x) / (1 + exp(x - p))", 0, _INF, -5, 30),
    ("x**-p / (1 + x)", 0, _INF, 0.2, 0.8),
    ("1 / (1 + x**p)", 0, _INF, 1.2, 6),
    ("log(x)**2 / (p + x * x)", 0, _INF, 0.5, 5),
    ("x**-p", 1, _INF, 1.05, 3),
    ("log(x) * x**-p", 1, _INF, 1.5, 3),
    ("exp(-x * x / 2)", "p", _INF, -4, 6),
    ("gammaincc(p, x)", 0, _INF, 0.5, 10),
    ("exp(-(x - p)**2)", -_INF, _INF, -10, 10),
    ("(1 + x * x / p)**(-(p + 1) / 2)", -_INF, _INF, 1, 30),
    ("exp(-x * x) / (p * p + (1 - x)**2)", -_INF, _INF, 0.05, 3),
    ("expit(p + x) * exp(-x * x / 2)", -_INF, _INF, -4, 4),
    ("1 / cosh(p * x)", -_INF, _INF, 0.2, 5),
]
_BOUNDED = [
    *("x * y", "x * x + y * y", "exp(x + y)", "sin(x) * cos(y)", "cos(9 * x * y)", "hypot(x, y)"),
    *("1 / (1 + x * x + y * y)", "log1p(x + y)", "sqrt(x * y)", "abs(x - y)", "maximum(x, y)"),
    *("log(x + y)", "1 / hypot(x, y)", "1 / sqrt(x * y)", "log(x) * log(y)", "x**y"),
    *("1 / (1 - x * y)", "1 / (2 - x - y)", "sin(x * y) / (x * y)", "arctan2(y, x)"),
    *("round(exp(-x * y), 10)", "math.exp(-x * x - y * y)", "1.0 if x + y < 0.8 else 0.0"),
]
_REGIONS = {
    "the unit square": (0, 1, 0, 1),
    "a triangle": (0, 1, 0, lambda x: 1 - x),
    "a quarter disc": (0, 1, 0, lambda x: math.sqrt(1 - x * x)),
    "a lens": (0, 1, lambda x: x * x, math.sqrt),
}
_DECAYING = [
    *("exp(-x - y)", "exp(-x * x - y * y)", "x * y * exp(-x - 2 * y)", "exp(-hypot(x, y))"),
    *("(1 + x + y)**-3", "(1 + x * x + y * y)**-2", "exp(-x * x + x * y - y * y)"),
    *("exp(-x - y) * cos(x - y)", "exp(-x - y) / sqrt(x + y)", "exp(-x - y - x * y)"),
    *("maximum(x, y) * exp(-x - y)", "math.exp(-x - y)", "1 / ((1 + x * x) * (1 + y * y))"),
]
_UNBOUNDED = {
    "a quadrant": (0, _INF, 0, _INF),
    "a wedge": (0, _INF, lambda x: x, _INF),
    "a strip": (0, _INF, 0, 1),
}
_SOLID = [
    *("1.0", "x * y * z", "x * x + y * y + z * z", "exp(-x - y - z)", "sin(x + y + z)"),
    *("(1 + x + y + z)**-3", "sqrt(x * x + y * y + z * z)", "math.cos(x * y * z)"),
]
_SOLIDS = {
    "the unit cube": (0, 1, 0, 1, 0, 1),
    "a simplex": (0, 1, 0, lambda x: 1 - x, 0, lambda x, y: 1 - x - y),
    "a quarter cylinder": (0, 1, 0, lambda x: math.sqrt(1 - x * x), 0, 2),
}
_LAWS = [
    *("norm(1, 2)", "expon()", "uniform()", "gamma(0.5)", "gamma(9)", "beta(0.5, 0.5)"),
    *("beta(2, 5)", "lognorm(0.8)", "t(5)", "weibull_min(1.5)", "pareto(4)", "logistic()"),
    *("laplace()", "gumbel_r()", "chi2(3)", "f(5, 12)", "invgauss(0.5)", "triang(0.3)"),
    *("truncnorm(-1, 2)", "skewnorm(3)", "genextreme(-0.1)", "rice(1)", "poisson(4)"),
    *("binom(100, 0.3)", "geom(0.2)", "nbinom(5, 0.4)", "hypergeom(50, 20, 10)", "zipf(6.5)"),
]
_PAYOFFS = ["x", "x * x", "maximum(x - 0.5, 0)", "expit(x)"]


class _Call(NamedTuple):
    """Our call and SciPy's, each of which returns the value alone."""

    kind: str
    text: str
    ours: Any
    theirs: Any


def _typed(variables, formula):
    return eval(f"lambda {variables}: {formula}", _NAMES)


def _first(function, *arguments):
    return function(*arguments)[0]


def _integral(function, *arguments, **options):
    return function(*arguments, **options).integral


def _calls():
    fitted = {"method": "chebyshev", "turns": "auto"}
    for formula, a, b, least, most in _FAMILIES:
        p = np.linspace(least, most, _ELEMENTS)
        call = _typed("x, p", formula), *(p if limit == "p" else limit for limit in (a, b))
        ours = partial(_integral, monoquad.quad_many, *call, args=(p,), **fitted)
        theirs = partial(_integral, integrate.tanhsinh, *call, args=(p,), rtol=1.49e-8)
        yield _Call("`quad_many`", f"`{formula}`", ours, theirs)
    for name, variables, formulas, regions in (
        ("dblquad", "y, x", _BOUNDED, _REGIONS),
        ("dblquad", "y, x", _DECAYING, _UNBOUNDED),
        ("tplquad", "z, y, x", _SOLID, _SOLIDS),
    ):
        for formula, (region, limits) in itertools.product(formulas, regions.items()):
            f = _typed(variables, formula)
            both = (
                partial(_first, getattr(each, name), f, *limits) for each in (monoquad, integrate)
            )
            yield _Call(f"`{name}`", f"`{formula}` on {region}", *both)
    for law, formula in itertools.product(_LAWS, _PAYOFFS):
        f, dist = _typed("x", formula), eval(f"stats.{law}", _NAMES)
        ours = partial(_integral, monoquad.expect, dist, f, **fitted)
        kind = "discrete" if hasattr(dist, "pmf") else "continuous"
        yield _Call(
            f"`expect`, {kind}", f"`{formula}` under `{law}`", ours, partial(dist.expect, f)
        )


class _Timing(NamedTuple):
    """Our time and its `ratio` to SciPy's, and whether we `warned` or the two values `differ`."""

    call: _Call
    seconds: float
    ratio: float
    warned: bool
    differ: bool


def _timing(call, patience):
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        value, seconds = timed(call.ours, patience)
        warned = any(each.category is integrate.IntegrationWarning for each in caught)
        other, beside = timed(call.theirs, patience)
    differ = not np.allclose(value, other, rtol=_SAME, atol=_SAME)
    return _Timing(call, seconds, seconds / beside, warned, differ)


def _rows(timings):
    for kind, group in itertools.groupby(timings, lambda timing: timing.call.kind):
        calls, seconds, ratios, warned, differ = zip(*group, strict=True)
        worst = int(np.argmax(ratios))
        shown = (
            f"{r:.2g}" if r < 10 else f"{r:,.0f}" for r in np.percentile(ratios, [50, 90, 100])
        )
        slowest = f"{calls[worst].text}: {duration(seconds[worst])}"
        yield kind, len(calls), sum(differ), sum(warned), *shown, slowest


def report(tiny):
    calls = itertools.islice(_calls(), 0, None, 100 if tiny else 1)
    timings = [_timing(call, 0 if tiny else 0.05) for call in calls]
    print("\n## Textbook calls")
    header = ["function", "calls", "values differ", "we warn", "median ratio of times"]
    header += ["90th percentile", "worst", "the worst call, and our time"]
    print_table("Textbook calls beside SciPy", header, _rows(timings))
    return timings


if __name__ == "__main__":
    slowest = sorted(report(tiny=False), key=lambda timing: -timing.ratio)
    rows = (
        (call.text, duration(seconds), f"{ratio:.3g}", "warns" * warned, "differs" * differ)
        for call, seconds, ratio, warned, differ in slowest
    )
    print_table("Every call", ["call", "our time", "ratio", "", ""], rows)
