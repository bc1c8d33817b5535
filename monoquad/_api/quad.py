"""`quad`, with the interface of `scipy.integrate.quad`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from .._calling.compiled import python_callable
from .._compose.components import components
from .._core.numerics.floats import Floats
from .._core.records import LIKE_SCIPY, Result, Status
from .._engine.driver import Plan, drive, finished
from .._engine.exchange import Exchange
from .._engine.judge import judge
from .._engine.plan import plan
from .arguments.arrays import is_one
from .arguments.scalars import at_least, real
from .arguments.settings import checked
from .arguments.signatures import Method, Number, QuadOptions, Seed, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, pop_quad_tolerances
from .infodict import FullOutput, of_both_parts
from .logarithms import refuse_beside_log
from .many_limits import Asked, between_limits
from .nesting import outer_run, report_unless_excused
from .quad_many import one_logarithm
from .weights import weighted

# The goal of a weighted integral. It aims at a quarter of the relative tolerance, since the size of
# the integral is known only roughly, from a pilot or from terms that cancel.
_WEIGHTED = LIKE_SCIPY._replace(rtol_share=0.25)
# The goal of a call from inside another integrand.
_NESTED = LIKE_SCIPY._replace(polish=True)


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
    epsabs: float = SCIPY_TOLERANCE,
    epsrel: float = SCIPY_TOLERANCE,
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
    log: bool = False,
    **options: Any,
) -> tuple[Any, ...]:
    """Integrate a monotone function, as a drop-in for `scipy.integrate.quad`.

    If `func` is monotone, or monotone between its turning points, then the error returned is a
    bound: a certain one where that is cheap, and otherwise one that fails with probability at most
    1e-9. Only the part beyond the last computable point of a tail or a singularity is estimated.
    If the tolerance is not met, it warns; if the values seen are not monotone, it raises.

    A narrow bump that no point lands on is missed, even with ``turns``. List it in `points`, or
    raise ``probes``. With ``method="chebyshev"`` the whole error is an estimate.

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
    log : bool, optional
        Whether `func` returns a logarithm, for an integrand that would underflow or overflow.
        -inf stands for zero. The integral, its error and its bracket are then on the log scale
        too, and `epsrel` bounds that error. It takes single limits, in order, and no absolute
        tolerance, `weight` or ``measure``. The dict has only ``"neval"`` and ``"result"``.
    **options
        Other keywords of `integrate`, such as ``turns``, ``max_nfev``, ``risk`` and ``workers``.

    Returns
    -------
    y : float, complex or ndarray
        The integral.
    abserr : float, complex or ndarray
        The bound on its error, or with "chebyshev" an estimate.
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

    A tail of 1e-545, through its logarithm:

    >>> round(quad(lambda x: -x * x / 2, 50, np.inf, log=True)[0], 6)
    -1253.912423

    A Fourier transform:

    >>> round(quad(lambda t: np.exp(-t), 0, np.inf, weight="sin", wvar=2)[0], 12)
    0.4
    """
    if type(limit) is not int or limit < 1:
        at_least(limit, "limit, SciPy's cap on subintervals,", 1, finite=False)
    eps, rtol, *_ = tolerances = pop_quad_tolerances(options, epsabs, epsrel)
    if log:
        if not (is_one(a) and is_one(b)):
            raise ValueError("log=True takes single limits. For arrays of them, use quad_many.")
        lo, hi = real(a, "The limit a"), real(b, "The limit b")
        refuse_beside_log(
            tolerances, lo, hi, options | {"weight": weight, "complex_func": complex_func}
        )
        settings = checked(0.0, method, args=args, rtol=rtol, points=points, rng=rng, **options)
        return _of_logarithm(one_logarithm(python_callable(func), lo, hi, settings), full_output)
    if complex_func and options.get("initial") is not None:
        raise ValueError("initial= holds real values. Integrate the two parts apart to use it.")
    settings = checked(eps, method, args=args, rtol=rtol, points=points, rng=rng, **options)
    f, goal = python_callable(func), _NESTED if outer_run() else LIKE_SCIPY
    if not (is_one(a) and is_one(b)):
        _refuse_for_arrays(weight is not None, bool(full_output), complex_func)
        return _between_arrays(Asked(f, settings, goal), a, b)

    steps: Plan = plan
    if weight is not None:
        settings, steps = weighted(settings, weight, wvar, a, b)
        goal = _WEIGHTED
    problem, calling = settings.problem(a, b, goal), settings.calling(f)
    output: Callable[[Exchange], tuple[Any, ...]] = _pair
    if full_output:
        output = FullOutput(limit, maxp1, weight in ("cos", "sin"), points is not None).of
    if complex_func:
        return of_both_parts(*map(output, components(problem, calling, steps)))
    return output(drive(problem, calling, steps))


def _pair(run: Exchange) -> tuple[Any, ...]:
    """Return the value and the error of a run, and warn if it failed."""
    problem, answer = run.ledger.problem, run.final
    if answer and judge(problem, answer) is Status.CONVERGED:
        # Nobody will see the points, so they need not be merged for a Result.
        return 0.0 - answer.value if problem.reversed else answer.value, answer.error
    result = finished(run)
    report_unless_excused(result, result.integral, result.error, problem.eps, problem.rtol)
    return tuple(result)


def _of_logarithm(result: Result, full_output: int) -> tuple[Any, ...]:
    if full_output:
        failure = () if result.success else (result.message,)
        return *result, {"neval": result.nfev, "result": result}, *failure
    report_unless_excused(result, result.integral, result.error, 0.0, 0.0)
    return tuple(result)


def _between_arrays(asked: Asked, a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    settings, outer = asked.settings, outer_run()
    if outer and outer.caution and settings.method == "auto":
        # The outer run asks for this value only out of caution. It enters no proof, and so needs
        # none.
        asked = asked.changed(method="chebyshev")
    values, errors, result = between_limits(asked, a, b)
    report_unless_excused(result, values, errors, settings.eps, settings.rtol)
    return values, errors


def _refuse_for_arrays(weight: bool, full_output: bool, complex_func: bool) -> None:
    for is_given, name, remedy in (
        (weight, "weight", "Call quad for each pair of limits"),
        (full_output, "full_output", "Use cumulative or quad_many, whose results have the details"),
        (complex_func, "complex_func", "Integrate the real and the imaginary part apart"),
    ):
        if is_given:
            raise ValueError(f"{name}= takes single limits, but a or b is an array. {remedy}.")
