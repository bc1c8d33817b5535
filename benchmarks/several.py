"""Several variables: beside SciPy, as the variables grow, and the time and memory for a value."""

import math
import time
import warnings
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import monoquad

from .measuring import duration, peak_bytes, print_table, timed

_UNIT, _NORMAL = (0, 1), stats.norm()
# f, its ranges, its integral, and the relative tolerance.
_CASES = {
    "exp(−xy)": (lambda x, y: np.exp(-x * y), [_UNIT] * 2, special.exp1(1) + np.euler_gamma, 1e-6),
    "five smooth variables": (
        lambda *x: np.exp(sum(x) / 5),
        [_UNIT] * 5,
        (5 * math.expm1(0.2)) ** 5,
        1e-3,
    ),
    "a corner of a wide square": (lambda x, y: x + y < 1, [(0, 1000)] * 2, 0.5, 1e-4),
    "a ball": (lambda x, y, z: x * x + y * y + z * z < 1, [_UNIT] * 3, math.pi / 6, 1e-3),
    "a failure in three million": (
        lambda x, y: x + y > 50**0.5,
        [_NORMAL] * 2,
        _NORMAL.sf(5),
        1e-3,
    ),
}
# SciPy's adaptive rules are stopped after this long.
_SECONDS = 10


def _on_a_box(f, ranges, deadline):
    """Return f and its limits for SciPy, which takes a normal variable by its quantiles."""

    def g(*x):
        if time.perf_counter() > deadline:
            raise TimeoutError
        return 1.0 * f(
            *(special.ndtri(u) if r is _NORMAL else u for u, r in zip(x, ranges, strict=True))
        )

    return g, np.array([_UNIT if r is _NORMAL else r for r in ranges], dtype=float)


def _nquad(g, box, rtol, _):
    return integrate.nquad(g, box.tolist(), opts={"epsabs": 0, "epsrel": rtol})


def _cubature(g, box, rtol, _):
    found = integrate.cubature(lambda x: g(*x.T), *box.T, rtol=rtol, atol=0)
    if found.status != "converged":
        warnings.warn("not converged", stacklevel=1)
    return float(found.estimate), float(found.error)


def _qmc_quad(g, box, _, count):
    qrng = stats.qmc.Sobol(len(box), rng=0)
    n_points = 2 ** max(int(math.log2(count / 8)), 1)
    value, error = integrate.qmc_quad(lambda x: g(*x), *box.T, n_points=n_points, qrng=qrng)
    return value, 3 * error


def _cell(value, error, seconds, exact, warned=False):
    miss = abs(value / exact - 1)
    text = f"{miss:.0e} ({error / exact:.0e}), {duration(seconds)}"
    silent = abs(value - exact) > error + 1e-12 * exact and not warned
    return f"**{text}**" if silent else text + ", warns" * warned


def _beside_scipy(tiny):
    for name, (f, ranges, exact, rtol) in list(_CASES.items())[: 1 if tiny else None]:
        rtol = 1e-2 if tiny else rtol
        result, seconds = timed(partial(monoquad.nquad, f, ranges, rtol=rtol), 0)
        row = [name, f"{result.nfev:,}", _cell(*result, seconds, exact)]
        for rule in (_nquad, _cubature, _qmc_quad):
            given = _on_a_box(f, ranges, time.perf_counter() + _SECONDS)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    answer, seconds = timed(partial(rule, *given, rtol, result.nfev), 0)
                    row.append(_cell(*answer, seconds, exact, bool(caught)))
                except TimeoutError:
                    row.append(f"over {_SECONDS} s")
        yield row


def _as_variables_grow(counts, budget, repeats):
    """Compare with Monte Carlo, on the indicator that a sum is above its mean by a deviation."""
    for count in counts:
        level = count / 2 + math.sqrt(count / 12)
        exact = stats.irwinhall(count).sf(level)
        plain = math.sqrt(exact * (1 - exact) / budget)
        run = partial(
            monoquad.nquad,
            lambda *x, level=level: sum(x) > level,
            [_UNIT] * count,
            rtol=0,
            max_nfev=budget,
        )
        runs = [run(rng=seed) for seed in range(repeats)]
        rmse = math.sqrt(np.mean([(result.integral - exact) ** 2 for result in runs]))
        # Monte Carlo's normal interval at the same risk, which is no proof.
        interval = plain * _NORMAL.isf(runs[0].risk / 2)
        yield (
            count,
            *(f"{float(f'{gain:.2g}'):,g}" for gain in (plain / rmse, interval / runs[0].error)),
        )


def _search(tiny):
    """Compare each run with the same run without its search for values that are out of order."""
    for name, (f, ranges, _, rtol) in list(_CASES.items())[: 1 if tiny else None]:
        call = partial(monoquad.nquad, f, ranges, rtol=1e-2 if tiny else rtol)
        (result, seconds), (bare, least) = timed(call, 0), timed(partial(call, probes=0), 0)
        yield name, f"{result.nfev - bare.nfev:,}", f"{seconds / least:.1f}"


def _costs(budget):
    for count in (2, 4, 8):
        call = partial(
            monoquad.nquad, lambda *x: sum(x) > 1, [_UNIT] * count, rtol=0, max_nfev=budget
        )
        result, seconds = timed(call, 0)
        each, values = seconds / result.nfev * 1e6, result.nfev
        del result
        yield count, f"{values:,}", f"{each:.2f} µs", f"{peak_bytes(call)[1] / 1e6:,.0f} MB"


def report(tiny):
    print("\n## Several variables")
    header = ["integrand", "our count", "monoquad nquad", "scipy nquad", "cubature", "qmc_quad"]
    print_table("True relative error (and the one claimed), and time", header, _beside_scipy(tiny))
    header = ["integrand", "further values", "time, as a multiple"]
    print_table("What the search costs, beside `probes=0`", header, _search(tiny))
    counts, budget, repeats = ((2,), 5000, 2) if tiny else ((2, 3, 4, 5, 6, 8, 10, 12), 100_000, 40)
    header = ["variables", "true error", "claimed error"]
    title = f"How many times smaller than Monte Carlo's, from {budget:,} values of an indicator"
    print_table(title, header, _as_variables_grow(counts, budget, repeats))
    header = ["variables", "count", "time for a value", "peak memory"]
    print_table("A whole budget of a cheap f", header, _costs(5000 if tiny else 10_000_000))
