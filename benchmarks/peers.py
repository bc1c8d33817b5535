"""monoquad and its peers on the same problems, at the same absolute tolerance."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import integrate

import monoquad

from . import heap
from .measuring import Counted, duration, print_table, timed

_PLACES, _HEIGHTS = np.random.default_rng(2).random((2, 5))
_METHODS = "auto", "spotcheck", "chebyshev", "bernstein", "greedybox", "multisplit"
_LEVELS = np.append(0, np.cumsum(_HEIGHTS[np.argsort(_PLACES)]))


@dataclass(frozen=True)
class Problem:
    title: str
    f: object
    a: float
    b: float
    exact: float


PROBLEMS = [
    Problem("Smooth: x² on [0, 1]", lambda x: x * x, 0.0, 1.0, 1 / 3),
    Problem("Steep: x^0.1 on [0, 1]", lambda x: x**0.1, 0.0, 1.0, 1 / 1.1),
    Problem(
        "Stepped: five random steps on [0, 1]",
        lambda x, places=np.sort(_PLACES): _LEVELS[places.searchsorted(x)],  # noqa: B008
        0.0,
        1.0,
        math.fsum(_HEIGHTS * (1 - _PLACES)),
    ),
    Problem("Heavy-tailed: x^−1.5 on [1, ∞)", lambda x: x**-1.5, 1.0, math.inf, 2.0),
    Problem("Badly scaled: exp(−x/2)/2 on [0, 1e5]", lambda x: np.exp(-x / 2) / 2, 0.0, 1e5, 1.0),
]


# Each peer returns its estimate and the error that it claims, if it claims one.
def ours(method, f, a, b, eps, budget=10**8):
    options = {"rng": 0, "max_nfev": budget, "keep_points": False, "vectorized": True}
    return tuple(monoquad.integrate(f, a, b, eps, method, **options))


def _quad(f, a, b, eps):
    return integrate.quad(f, a, b, epsabs=eps, epsrel=0, limit=500)


def _tanhsinh(f, a, b, eps):
    result = integrate.tanhsinh(f, a, b, atol=eps, rtol=0)
    if not result.success:
        warnings.warn("tanhsinh reports no success", integrate.IntegrationWarning, stacklevel=1)
    return float(result.integral), float(result.error)


def _trapezoid(f, a, b, eps):
    x = np.linspace(a, b, round(1 / eps))
    return np.trapezoid(f(x), x), None


def _monte_carlo(f, a, b, eps):
    y = (b - a) * f(np.random.default_rng(0).uniform(a, b, round(1 / eps)))
    return y.mean(), 3 * y.std() / math.sqrt(y.size)


def _qmcpy(f, a, b, eps):
    import qmcpy

    uniform = qmcpy.Uniform(qmcpy.DigitalNetB2(1, seed=0), a, b)
    integrand = qmcpy.CustomFun(uniform, lambda x: (b - a) * f(x[..., 0]))
    value, data = qmcpy.CubQMCNetG(integrand, abs_tol=eps, n_limit=2**22).integrate()
    return float(value), float(data.comb_bound_high - data.comb_bound_low) / 2


ANY_RANGE = {
    **{f"monoquad {method}": partial(ours, method) for method in _METHODS},
    "scipy quad": _quad,
    "scipy tanhsinh": _tanhsinh,
}
FINITE_RANGE = {
    "numpy trapezoid": _trapezoid,
    "Monte Carlo, 3σ": _monte_carlo,
    **({"qmcpy": _qmcpy} if find_spec("qmcpy") else {}),
    "one-at-a-time heap": heap.greedybox,
}


def _row(name, peer, problem, eps, patience):
    counted = Counted(problem.f)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value, claim = peer(counted, problem.a, problem.b, eps)
        _, seconds = timed(lambda: peer(problem.f, problem.a, problem.b, eps), patience)
    miss = abs(value - problem.exact)
    warned = any(not issubclass(w.category, DeprecationWarning | ImportWarning) for w in caught)
    # No claim is faulted for the last bits of the answer.
    if claim is None or miss <= claim + 4 * math.ulp(problem.exact):
        held = "–" if claim is None else "yes"
    else:
        held = "no" if warned else "**no**"
    claimed = "–" if claim is None else f"{claim:.1e}"
    verdict = held + (", warned" if warned else "")
    return name, f"{counted.points:,}", duration(seconds), f"{miss:.1e}", claimed, verdict


def report(tiny):
    eps, patience = (1e-3, 0) if tiny else (1e-6, 0.5)
    print(f"\n## Beside the peers, at a tolerance of {eps:g}")
    header = ["method", "evaluations", "time", "true error", "claimed error", "claim held"]
    for problem in PROBLEMS:
        peers = ANY_RANGE | (FINITE_RANGE if math.isfinite(problem.b) else {})
        rows = (_row(name, peer, problem, eps, patience) for name, peer in peers.items())
        print_table(problem.title, header, rows)
