"""`quad_vec` beside SciPy's: silent misses, calls of f and times, on seeded integrands."""

import math
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import peak_bytes, print_table, timed

# Both rules have this relative tolerance by default.
_TOLERANCE = 1e-8


def _bell(x, centre, width):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


# Each family takes 20 uniform draws, and returns an integrand, its limits and its integrals.
def _one_number(u):
    return lambda x: math.exp(u[0] * x), 0, 1, math.expm1(u[0]) / u[0]


def _smooth(u):
    k = 0.5 + 4 * u
    return lambda x: np.exp(-k * x * x), 0, 2, np.sqrt(np.pi / k) / 2 * special.erf(2 * k**0.5)


def _ten_thousand(u):
    return _smooth(np.linspace(0, u[0], 10_000))


def _waves(u):
    return lambda t: np.exp((20j * u - 1) * t), 0, math.inf, 1 / (1 - 20j * u)


def _steps(u):
    return lambda x: 1.0 * (x > u), 0, 1, 1 - u


def _poles(u):
    return lambda x: x ** (-0.8 * u), 0, 1, 1 / (1 - 0.8 * u)


def _wide(u):
    rates, b = 1 + u, 10 ** (2 + 7 * u[0])
    return lambda x: np.exp(-rates * x), 0, b, 1 / rates


def _far(u):
    centre, orders = 10 ** (1 + 2 * u[0]), np.arange(3)
    return lambda x: (x - centre) ** orders * _bell(x, centre, 1), -math.inf, math.inf, [1, 0, 1]


def _one_line(u):
    centre, width = 0.1 + 0.8 * u[0], 10 ** (-2 - 2 * u[1])
    return lambda x: np.array([x, _bell(x, centre, width)]), 0, 1, [0.5, 1]


def _line_on_a_slope(u):
    centre, width = 0.1 + 0.8 * u[0], 10 ** (-2 - 2 * u[1])
    return lambda x: np.array([1, x + _bell(x, centre, width)]), 0, 1, [1, 1.5]


_FAMILIES = {
    "one smooth number": _one_number,
    "20 smooth components": _smooth,
    "10,000 smooth components": _ten_thousand,
    "damped complex waves": _waves,
    "a jump each": _steps,
    "a pole each": _poles,
    "decays on a wide range": _wide,
    "moments of a far bell": _far,
    "a narrow line in one component": _one_line,
    "a narrow line on a slope": _line_on_a_slope,
}


def _run(module, f, a, b, exact, patience):
    """Return whether the rule was right, whether it missed in silence, its calls and its time."""
    call = partial(module.quad_vec, f, a, b, limit=2000, full_output=True)
    with np.errstate(all="ignore"):
        (value, error, info), seconds = timed(call, patience)
    allowed = max(error, _TOLERANCE * np.linalg.norm(np.ravel(exact)))
    is_close = np.linalg.norm(np.ravel(value - np.asarray(exact))) <= allowed
    return info.success and is_close, info.success and not is_close, info.neval, seconds


def _beside_scipy(count, patience):
    for name, family in _FAMILIES.items():
        cases = [family(u) for u in np.random.default_rng(0).random((count, 20))]
        ours, theirs = (
            np.array([_run(module, *case, patience) for case in cases])
            for module in (monoquad, integrate)
        )
        both = ours[:, 0] * theirs[:, 0] > 0
        ratios = stats.gmean(ours[both, 2:] / theirs[both, 2:]) if both.any() else [math.nan] * 2
        misses = [int(runs[:, 1].sum()) for runs in (ours, theirs)]
        yield name, *(f"**{n}**" if n else "0" for n in misses), *(f"{r:.2g}" for r in ratios)


def _memory(size):
    rates = np.linspace(1, 2, size)
    for name, module in (("monoquad", monoquad), ("SciPy", integrate)):
        call = partial(module.quad_vec, lambda x: np.exp(rates * x), 0, 1)
        yield name, f"{peak_bytes(call)[1] / 1e6:.0f} MB"


def report(tiny):
    count, size, patience = (1, 100, 0) if tiny else (20, 10**6, 0.02)
    print("\n## Arrays of integrands")
    header = ["family", "silent misses", "SciPy's", "calls ÷ SciPy's", "time ÷ SciPy's"]
    title = f"`quad_vec` on {count} seeded integrands; ratios where both are right"
    print_table(title, header, _beside_scipy(count, patience))
    print_table(f"Peak memory, with {size:,} components", ["rule", "memory"], _memory(size))
