"""monoquad's own costs, each against a yardstick from the same run."""

import time
from functools import partial

import numpy as np
from scipy import special, stats

import monoquad

from . import heap
from .measuring import Counted, best_times, duration, peak_bytes, print_table, timed

_CHUNK = 2**14
_TOLERANCES = {"greedybox": 1e-6, "multisplit": 1e-8, "bernstein": 1e-10, "spotcheck": 1e-10}


def square(x):
    return x * x


def steep(x):
    return x**0.1


def slow_square(x):
    """A scalar f that keeps a core busy for 5 ms."""
    until = time.process_time() + 0.005
    while time.process_time() < until:
        pass
    return x * x


def f_alone(f, count):
    """Evaluate and sum f on an even grid, in chunks that stay in cache."""
    chunks = (np.arange(k, min(k + _CHUNK, count)) / count for k in range(0, count, _CHUNK))
    return sum(f(x).sum() for x in chunks)


def _overheads(scale, patience):
    # The least count on x ** k is (integral of sqrt(f'))² / (2 eps).
    for name, f, k in (("x²", square, 2), ("x^0.1", steep, 0.1)):
        for method, eps in _TOLERANCES.items():
            eps *= scale
            options = {"max_nfev": 10**9, "keep_points": method != "multisplit", "rng": 0}
            run = partial(monoquad.integrate, f, 0, 1, eps, method, **options)
            result, peak = peak_bytes(run)
            seconds, alone = best_times([run, partial(f_alone, f, result.nfev)], patience)
            least = 4 * k / (1 + k) ** 2 / (2 * eps)
            yield (
                f"{method} on {name}",
                f"{eps:.0e}",
                f"{result.nfev:,}",
                f"{result.nfev / least:.3g}",
                duration(seconds),
                f"{seconds / alone:.1f}",
                f"{peak / result.nfev:.3g}",
            )


def _growth(scale, patience):
    for method, eps, tighter in (
        ("greedybox", 1e-6, 10),
        ("multisplit", 1e-8, 10),
        ("bernstein", 1e-9, 100),
        ("spotcheck", 1e-9, 100),
    ):
        options = {"max_nfev": 10**9, "keep_points": False, "rng": 0}
        run = partial(monoquad.integrate, square, 0, 1, method=method, **options)
        runs = [partial(run, eps * scale), partial(run, eps * scale / tighter)]
        small, large = (run() for run in runs)
        before, after = best_times(runs, patience)
        yield method, f"{small.nfev:,}", f"{large.nfev / small.nfev:.1f}", f"{after / before:.1f}"


class _OnlyCdf(stats.rv_continuous):
    def _cdf(self, x):
        return special.ndtr(x)


def _calls(tiny, patience):
    rough = {"eps": 1e-4} if tiny else {}

    def expect(dist):
        return lambda g: monoquad.expect(dist, g, **rough)

    for name, f, call in (
        ("`integrate`, a short run on x²", square, lambda f: monoquad.integrate(f, 0, 1, 0.0165)),
        ("`expect`, mean of `norm(40, 1)`", lambda x: x, expect(stats.norm(40, 1))),
        ("`expect`, the same with no `ppf`", lambda x: x, expect(_OnlyCdf()(40, 1))),
        ("`expect`, a step under `poisson(1e7)`", lambda k: k > 1e7, expect(stats.poisson(1e7))),
    ):
        counted = Counted(f)
        call(counted)
        yield name, f"{counted.points:,}", duration(timed(partial(call, f), patience)[1])


def _others(tiny, scale, patience):
    eps, counted = 1e-6 * scale, Counted(square)
    runs = [partial(run, square, 0.0, 1.0, eps) for run in (monoquad.integrate, heap.greedybox)]
    batched, one_by_one = best_times(runs, patience)
    monoquad.integrate(counted, 0, 1, eps)
    yield f"greedybox's speed over the heap's, x² at {eps:g}", f"{one_by_one / batched:.0f}"
    yield "calls of f in that run", counted.calls

    def staircase(steps, method):
        def f(x):
            return np.floor(steps * x) / steps

        return monoquad.integrate(f, 0, 1, eps / 100, method, max_nfev=1e8, keep_points=False).nfev

    sizes = [50, 10**3] if tiny else [50, 10**3, 10**4, 10**5, 10**6]
    worst = max(staircase(n, "multisplit") / staircase(n, "greedybox") for n in sizes)
    yield f"multisplit's count over greedybox's, worst of 50 to {sizes[-1]:,} steps", f"{worst:.2f}"

    budget = 10**9 // scale
    options = {"max_nfev": budget, "keep_points": False}
    peak = peak_bytes(lambda: monoquad.integrate(square, 0, 1, 0, "multisplit", **options))[1]
    yield f"multisplit's peak memory at {budget:.0e} values, no points kept", f"{peak / 1e6:.0f} MB"

    costly = partial(
        monoquad.integrate, slow_square, 0, 1, 3e-2 if tiny else 5e-4, vectorized=False
    )
    serial, parallel = (timed(partial(costly, workers=count), 0)[1] for count in (1, 2))
    yield "speed of two processes over one, f of 5 ms", f"{serial / parallel:.2f}"

    budgets, repeats = ([8, 16], 3) if tiny else ([64, 256, 1024, 4096], 200)
    seconds = timed(lambda: monoquad.compare(square, 0, 1, budgets, repeats=repeats, rng=0), 0)[1]
    yield f"`compare` on x², budgets to {budgets[-1]:,}, {repeats} repeats", duration(seconds)
    size = 0.1 if tiny else 0.01
    bracket, seconds = timed(lambda: monoquad.covering_number(square, 0, 1, size), 0)
    yield f"`covering_number` of x² at {size}, which is {bracket}", duration(seconds)


def report(tiny):
    scale, patience = (1000, 0) if tiny else (1, 1.0)
    print("\n## Costs")
    header = ["run", "eps", "evaluations", "÷ least", "time", "÷ f alone", "peak bytes a value"]
    print_table("Against the least count, and f alone", header, _overheads(scale, patience))
    header = ["method", "evaluations", "count grows by", "time grows by"]
    print_table("At ten times the size, on x²", header, _growth(scale, patience))
    print_table("Everyday calls", ["call", "evaluations", "time"], _calls(tiny, patience))
    print_table("Other figures", ["figure", "value"], _others(tiny, scale, patience))
