"""`dblquad` and `tplquad`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .arguments.scalars import real
from .arguments.signatures import IteratedOptions, Number, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, pop_quad_tolerances
from .nesting import report_unless_excused
from .nquad import integral_over, with_args


def dblquad(
    func: Callable[..., Any],
    a: Number,
    b: Number,
    gfun: Number | Callable[[float], Any],
    hfun: Number | Callable[[float], Any],
    args: Any = (),
    epsabs: float = SCIPY_TOLERANCE,
    epsrel: float = SCIPY_TOLERANCE,
    **options: Unpack[IteratedOptions],
) -> tuple[float, float]:
    """Compute a double integral as `scipy.integrate.dblquad` does, with an estimated error.

    `func` need not be monotone or smooth. If it has no feature so narrow that every point misses
    it, the result is within the error; but that error is an estimate, and not proved. If the
    tolerance is not met, it warns.

    Parameters
    ----------
    func : callable or scipy.LowLevelCallable
        ``func(y, x, *args)``, on floats or on arrays. It may fail on the boundary.
    a, b : float
        The limits of x, which may be infinite.
    gfun, hfun : float or callable
        The limits of y, as numbers or as functions of x. They get no `args`.
    args : iterable, optional
        Further arguments for `func`, as in `nquad`.
    epsabs, epsrel : float, optional
        The tolerances of the whole integral, as in `quad`.
    **options
        Other keywords of `nquad`, such as ``opts``, ``probes``, ``max_nfev``, ``workers`` and
        ``progress``. The default ``method`` is "chebyshev".

    Returns
    -------
    integral, error : float
        The integral, and an estimate of its absolute error.

    See Also
    --------
    nquad : Returns the whole `Result`, takes distributions, and can prove the error.

    Examples
    --------
    The volume under a decay on a wide square, for which SciPy gives 0:

    >>> import math
    >>> import monoquad
    >>> value, error = monoquad.dblquad(lambda y, x: math.exp(-x - y), 0, 1e6, 0, 1e6)
    >>> round(value, 9), error < 1e-8
    (1.0, True)

    A triangle:

    >>> round(monoquad.dblquad(lambda y, x: x * y, 0, 1, 0, lambda x: 1 - x)[0], 9)
    0.041666667
    """
    limits = [{"gfun": gfun, "hfun": hfun}, _numbers(a, b)]
    return _like_scipy(func, limits, args, epsabs, epsrel, options)


def tplquad(
    func: Callable[..., Any],
    a: Number,
    b: Number,
    gfun: Number | Callable[[float], Any],
    hfun: Number | Callable[[float], Any],
    qfun: Number | Callable[[float, float], Any],
    rfun: Number | Callable[[float, float], Any],
    args: Any = (),
    epsabs: float = SCIPY_TOLERANCE,
    epsrel: float = SCIPY_TOLERANCE,
    **options: Unpack[IteratedOptions],
) -> tuple[float, float]:
    """Compute a triple integral as `scipy.integrate.tplquad` does, with an estimated error.

    It holds in the same sense as that of `dblquad`, and is not proved.

    Parameters
    ----------
    func : callable or scipy.LowLevelCallable
        ``func(z, y, x, *args)``, on floats or on arrays. It may fail on the boundary.
    a, b, gfun, hfun
        The limits of x and of y, as in `dblquad`.
    qfun, rfun : float or callable
        The limits of z, as numbers or as functions ``qfun(x, y)``.
    args, epsabs, epsrel, **options
        As in `dblquad`.

    Returns
    -------
    integral, error : float
        The integral, and an estimate of its absolute error.

    Examples
    --------
    >>> import monoquad
    >>> def product(z, y, x):
    ...     return x * y * z
    >>> simplex = 0, 1, 0, lambda x: 1 - x, 0, lambda x, y: 1 - x - y
    >>> round(1 / monoquad.tplquad(product, *simplex)[0], 6)
    720.0
    """
    inner: list[dict[str, Any]] = [{"qfun": qfun, "rfun": rfun}, {"gfun": gfun, "hfun": hfun}]
    return _like_scipy(func, [*inner, _numbers(a, b)], args, epsabs, epsrel, options)


def _numbers(a: Any, b: Any) -> dict[str, Any]:
    return {"a": real(a, "The limit a"), "b": real(b, "The limit b")}


def _like_scipy(
    func: Callable[..., Any],
    limits: list[dict[str, Any]],
    args: Any,
    epsabs: Any,
    epsrel: Any,
    options: Mapping[str, Any],
) -> tuple[float, float]:
    """Integrate between the named limits of each variable, the innermost first."""
    tolerances = pop_quad_tolerances(options, epsabs, epsrel)
    ranges = [
        [_limit(given, name, len(limits) - 1 - number) for name, given in pair.items()]
        for number, pair in enumerate(limits)
    ]
    method = (others := dict(options)).pop("method", "chebyshev")
    result = with_args(partial(integral_over, func, ranges, method, tolerances, others), args)
    report_unless_excused(result, result.integral, result.error, tolerances.eps, tolerances.rtol)
    return result.integral, result.error


def _limit(given: Any, name: str, outer: int) -> Any:
    """Return a limit as `nquad` takes it. A function here takes the outermost variable first."""
    if not callable(given):
        return real(given, name)
    return lambda *later: real(given(*later[outer - 1 :: -1]), f"The value of {name}")
