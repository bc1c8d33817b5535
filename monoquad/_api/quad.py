"""`quad`, with the interface of `scipy.integrate.quad`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, NoReturn, overload

from numpy.typing import ArrayLike

from .._calling.compiled import python_callable
from .._compose.components import components
from .._core.numerics.floats import Floats
from .._core.records.result import Status
from .._engine.driver import drive, finished, reported
from .._engine.exchange import Exchange
from .._engine.judge import judge
from . import infodict
from .many_limits import Asked, between_limits
from .nesting import is_excused, outer_run
from .options import (
    LIKE_SCIPY,
    at_least,
    is_one,
    new_problem,
    real,
    scipy_tolerances,
    take_calling,
)
from .signatures import Method, Number, QuadOptions, Seed, Unpack
from .weights import Weight, weight_of

# A weighted integral's size comes from a pilot or from cancelling terms, so it keeps a margin.
_WEIGHTED = replace(LIKE_SCIPY, rtol_share=0.25)
_NESTED = replace(LIKE_SCIPY, polish=True)
_NO_WEIGHT = Weight()


@overload
def quad(
    func: Any,
    a: Number,
    b: Number,
    args: Any = ...,
    full_output: Literal[0, False] = ...,
    epsabs: float = ...,
    epsrel: float = ...,
    limit: int = ...,
    points: ArrayLike | None = ...,
    *,
    complex_func: Literal[False] = ...,
    **options: Unpack[QuadOptions],
) -> tuple[float, float]: ...
@overload
def quad(
    func: Any,
    a: ArrayLike,
    b: ArrayLike,
    args: Any = ...,
    full_output: Literal[0, False] = ...,
    epsabs: float = ...,
    epsrel: float = ...,
    limit: int = ...,
    points: ArrayLike | None = ...,
    *,
    complex_func: Literal[False] = ...,
    **options: Unpack[QuadOptions],
) -> tuple[Floats, Floats]: ...
@overload
def quad(
    func: Any,
    a: Number,
    b: Number,
    args: Any = ...,
    full_output: Literal[0, False] = ...,
    epsabs: float = ...,
    epsrel: float = ...,
    limit: int = ...,
    points: ArrayLike | None = ...,
    *,
    complex_func: Literal[True],
    **options: Unpack[QuadOptions],
) -> tuple[complex, complex]: ...
@overload
def quad(
    func: Any,
    a: Number,
    b: Number,
    args: Any = ...,
    full_output: int = ...,
    epsabs: float = ...,
    epsrel: float = ...,
    limit: int = ...,
    points: ArrayLike | None = ...,
    *,
    complex_func: bool = ...,
    **options: Unpack[QuadOptions],
) -> tuple[Any, ...]: ...
def quad(
    func: Any,
    a: ArrayLike,
    b: ArrayLike,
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
    method: Method = "auto",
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
    a, b : float or array_like
        The limits, which may be infinite. If either holds two or more, they broadcast, and all
        the integrals come from one run: each meets its own tolerance, and `func` must be monotone
        from the lowest limit to the highest. Arrays do not go with `full_output`, `weight` or
        `complex_func`.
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
    y : float, complex or ndarray
        The integral.
    abserr : float, complex or ndarray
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
    quad_many : An integral for each of many parameters.

    Examples
    --------
    >>> import numpy as np
    >>> from monoquad import quad
    >>> value, error = quad(lambda x: np.exp(-x / 2) / 2, 0, 1e5)
    >>> print(f"{value:.9f} +- {error:.0e}")
    1.000000000 +- 1e-08

    A peak must be allowed, or given in `points`:

    >>> round(quad(lambda x: np.exp(-x * x), -np.inf, np.inf, turns="auto")[0] ** 2, 6)
    3.141593

    Many limits at once:

    >>> quad(lambda x: 2 * x, [0, 1, 2], [1, 2, 4])[0].round(9)
    array([ 1.,  3., 12.])

    A Fourier transform:

    >>> round(quad(lambda t: np.exp(-t), 0, np.inf, weight="sin", wvar=2)[0], 12)
    0.4
    """
    if type(limit) is not int or limit < 1:
        at_least(limit, "limit, SciPy's cap on subintervals,", 1, finite=False)
    eps, rtol = scipy_tolerances(epsabs, epsrel, options)
    options["args"], goal = args, LIKE_SCIPY
    if outer := outer_run():
        goal = _NESTED
    if complex_func and options.get("initial") is not None:
        raise ValueError("initial= holds real values. Integrate the two parts apart to use it.")
    if not (is_one(a) and is_one(b)):
        if weight is not None or full_output or complex_func:
            _refuse_for_arrays(weight is not None, bool(full_output))
        calling = take_calling(python_callable(func), options)
        if outer and outer.caution and method == "auto":
            method = "chebyshev"  # what is asked out of caution enters no proof, and needs none
        options.update(rtol=rtol, points=points, rng=rng)
        values, errors, result = between_limits(Asked(calling, eps, method, goal, options), a, b)
        if not (outer and is_excused(outer, result, values, errors, eps, rtol)):
            reported(result)
        return values, errors
    a, b, factor = real(a, "The limit a"), real(b, "The limit b"), _NO_WEIGHT
    if weight is not None:
        if options.get("measure") is not None:
            raise ValueError("Pass either weight= or measure=, not both.")
        factor, goal = weight_of(weight, wvar, a, b, method), _WEIGHTED
        options["measure"] = factor.measure
    calling = take_calling(python_callable(func), options)
    problem = new_problem(a, b, eps, method, goal, rtol=rtol, points=points, rng=rng, **options)

    def returned(run: Exchange) -> tuple[Any, ...]:
        """Return the value, the error and what follows. Without `full_output`, warn instead."""
        if not full_output and run.final and judge(problem, run.final) is Status.CONVERGED:
            # Nobody will see the points, so they need not be merged for a Result.
            return 0.0 - run.final.value if a > b else run.final.value, run.final.error
        result = finished(run)
        if not full_output:
            excused = outer and is_excused(outer, result, result.integral, result.error, eps, rtol)
            return tuple(result if excused else reported(result))
        if a == b and not result.nfev:
            return *result, infodict.of_empty_range(result, limit)
        wave, with_points = weight in ("cos", "sin"), points is not None
        return *result, *infodict.details(run.answer(), result, wave, with_points, maxp1)

    if not complex_func:
        return returned(drive(problem, calling, factor.steps))
    re, im = map(returned, components(problem, calling, factor.steps))
    pair = complex(re[0], im[0]), complex(re[1], im[1])
    if not full_output:
        return pair
    if a == b and not re[2]["neval"]:  # SciPy then drops the tuples
        return *pair, {"real": re[2], "imag": im[2]}
    return *pair, {"real": re[2:], "imag": im[2:]}


def _refuse_for_arrays(weight: bool, full_output: bool) -> NoReturn:
    name, remedy = "complex_func", "Integrate the real and the imaginary part apart"
    if weight:
        name, remedy = "weight", "Call quad for each pair of limits"
    elif full_output:
        name, remedy = "full_output", "Use cumulative or quad_many, whose results have the details"
    raise ValueError(f"{name}= takes single limits, but a or b is an array. {remedy}.")
