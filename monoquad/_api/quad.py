"""`quad`, with the interface of `scipy.integrate.quad`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._calling.calling import Calling
from .._calling.compiled import python_callable
from .._calling.components import ImaginaryPart, RealPart
from .._core.floats import EPS
from .._core.result import Result, Status
from .._core.run import Run
from .._core.table import Table
from .._engine.driver import drive, reported
from .._engine.parts import reusing
from .._engine.verdict import verdict
from . import infodict
from .options import LIKE_SCIPY, Seed, at_least, new_run, real, take_calling
from .weights import Weight, weight_of

# A weighted integral's size comes from a pilot or from cancelling terms, so it keeps a margin.
_WEIGHTED = replace(LIKE_SCIPY, rtol_share=0.25)
# The real part leaves at least this share of the budget to the imaginary part.
_IMAGINARY_SHARE = 0.5


def quad(
    func: Any,
    a: float,
    b: float,
    args: Any = (),
    full_output: int = 0,
    epsabs: float = 1.49e-8,
    epsrel: float = 1.49e-8,
    limit: int = 50,
    points: ArrayLike | None = None,
    weight: str | None = None,
    wvar: Any = None,
    wopts: Any = None,
    maxp1: int = 50,
    limlst: int = 50,
    complex_func: bool = False,
    *,
    method: str = "auto",
    rng: Seed = 0,
    **options: Any,
) -> tuple[Any, ...]:
    """Integrate a monotone function, as a drop-in for `scipy.integrate.quad`.

    If `func` is monotone, or monotone between its turning points, then the error returned is a
    bound: a certain one where that is cheap, and otherwise one that fails with probability at most
    1e-9. Only the part beyond the last computable point of a tail or a singularity is estimated.
    If the tolerance is not met, it warns; if the values seen are not monotone, it raises.

    Parameters
    ----------
    func : callable
        ``func(x, *args)``, on floats or on arrays; or a ctypes function or
        `scipy.LowLevelCallable` with any signature that SciPy's quad takes.
    a, b : float
        The limits, which may be infinite.
    args : tuple, optional
        Further arguments for `func`.
    full_output : int, optional
        If true, also return a dict about the boxes. A failure then adds its message to the tuple
        in place of a warning.
    epsabs, epsrel : float, optional
        Success is ``abserr <= max(epsabs, epsrel * abs(y))``. Where M, the integral of
        ``abs(func)``, is below 1, the run aims at ``epsabs * M``, so small integrals keep their
        digits.
    limit : int, optional
        Must be at least 1, and has no effect: the budget is ``max_nfev``.
    points : array_like, optional
        Turning points, breaks and singularities. Allowed with infinite limits.
    weight : str, optional
        A factor for `func`, which alone need be monotone. "cos" and "sin" are of ``wvar * x``;
        one limit may be infinite, if `func` falls to 0 there. "cauchy" is ``1 / (x - wvar)``, as
        a principal value. "alg" is ``(x - a)**alpha * (b - x)**beta``, and "alg-loga", "alg-logb"
        and "alg-log" multiply that by ``log(x - a)``, ``log(b - x)`` or both.
    wvar : float or tuple, optional
        The frequency, the pole, or ``(alpha, beta)`` with both above -1.
    wopts, maxp1, limlst : optional
        Accepted for compatibility; they have no effect.
    complex_func : bool, optional
        Whether `func` is complex. Each of its two parts must be monotone. ``max_nfev`` covers both.
    method : str, optional
        As in `integrate`.
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits. The risk then
        holds for any `func` that was chosen without regard to that seed.
    **options
        Other keywords of `integrate`, such as ``turns``, ``max_nfev``, ``risk`` and ``workers``.

    Returns
    -------
    y : float or complex
        The integral.
    abserr : float or complex
        The bound on its error.
    infodict : dict
        Only with `full_output`. It has ``"neval"``; the number of boxes, ``"last"``; their ends
        ``"alist"`` and ``"blist"``, integrals ``"rlist"`` and deterministic errors ``"elist"``;
        their indices by falling error, ``"iord"``; and the `Result`, ``"result"``. With `points`
        or a weight, it has the keys that SciPy's then has.
    message : str
        Only with `full_output`, after a failure.

    See Also
    --------
    integrate : The native interface.

    Examples
    --------
    >>> import numpy as np
    >>> from monoquad import quad
    >>> value, error = quad(lambda x: np.exp(-x / 2) / 2, 0, 1e5)
    >>> round(value, 7), error < 1.49e-8
    (1.0, True)

    A peak must be allowed, or given in `points`:

    >>> round(quad(lambda x: np.exp(-x * x), -np.inf, np.inf, turns="auto")[0] ** 2, 6)
    3.141593

    A Fourier transform:

    >>> round(quad(lambda t: np.exp(-t), 0, np.inf, weight="sin", wvar=2)[0], 12)
    0.4
    """
    for ours, scipys in (("eps", "epsabs"), ("rtol", "epsrel")):
        if ours in options:
            raise TypeError(f"quad takes {scipys}=, as SciPy's does, not {ours}=.")
    at_least(limit, "limit, SciPy's cap on subintervals,", 1, finite=False)
    epsabs, epsrel = real(epsabs, "epsabs"), real(epsrel, "epsrel")
    if epsabs <= 0 and epsrel < 50 * EPS:
        raise ValueError(
            "If 'epsabs'<=0, 'epsrel' must be at least 50 times the machine epsilon. For a fixed "
            "budget, use integrate(f, a, b, eps=0, max_nfev=n)."
        )
    a, b, factor, goal = real(a, "The limit a"), real(b, "The limit b"), Weight(), LIKE_SCIPY
    if weight is not None:
        if options.get("measure") is not None:
            raise ValueError("Pass either weight= or measure=, not both.")
        factor, goal = weight_of(weight, wvar, a, b, method), _WEIGHTED
        options["measure"] = factor.measure
    if complex_func and options.get("initial") is not None:
        raise ValueError("initial= holds real values. Integrate the two parts apart to use it.")
    options |= {"args": args, "points": points, "rng": rng, "rtol": max(epsrel, 0.0)}
    func = python_callable(func)
    calling = take_calling(func, options)

    def start() -> Run:
        return new_run(a, b, max(epsabs, 0.0), method, goal, **options)

    def extras(run: Run, result: Result) -> tuple[Any, ...]:
        """Return what follows the value and the error. Without `full_output`, warn instead."""
        if not full_output:
            reported(result)
            return ()
        if a == b and not result.nfev:
            return (infodict.of_empty_range(result, limit),)
        wave, with_points = weight in ("cos", "sin"), points is not None
        return infodict.details(run, result, wave, with_points, maxp1)

    if not complex_func:
        run = start()
        result = drive(run, calling, factor.steps, with_points=bool(full_output))
        return (*result, *extras(run, result))

    runs = start(), start()
    re, im = _both_parts(runs, calling, factor)
    more = {"real": extras(runs[0], re), "imag": extras(runs[1], im)}
    pair = complex(re.integral, im.integral), complex(re.error, im.error)
    if full_output and a == b and not re.nfev:  # SciPy then drops the tuples
        return (*pair, {name: entry[0] for name, entry in more.items()})
    return (*pair, more) if full_output else pair


def _both_parts(runs: tuple[Run, Run], calling: Calling, factor: Weight) -> list[Result]:
    """Integrate the real part, then the imaginary part with the values that came with it."""
    func, budget = calling.caller.f, runs[0].settings.max_nfev
    real_part, shared = RealPart(func), Table()
    results: list[Result] = []
    spent = int(_IMAGINARY_SHARE * budget)
    parts: list[Callable[..., Any]] = [real_part, ImaginaryPart(func)]
    for run, part in zip(runs, parts, strict=True):
        run.settings = replace(run.settings, max_nfev=budget - spent, risk=run.settings.risk / 2)
        own = replace(calling, caller=replace(calling.caller, f=part))
        results.append(drive(run, own, lambda r, t=shared: reusing(r, factor.steps(r), t)))  # type: ignore[misc]
        spent, shared = run.nfev, real_part.imaginary_parts()
        runs[1].overflows = run.overflows
    zero = [result.status is Status.ALL_ZERO for result in results]
    if sum(zero) == 1:  # a function may well be real, or imaginary
        runs[zero.index(True)].saw_only_zeros = False
        with np.errstate(all="ignore"):
            results[zero.index(True)] = verdict(runs[zero.index(True)], finished=True)
    return results
