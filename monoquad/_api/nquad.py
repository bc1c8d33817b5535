"""`nquad`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._calling.compiled import python_callable
from .._cells.stages import in_cells
from .._core.messages.entry import variable_name
from .._core.records.result import Result
from .._engine.driver import drive, finished, reported
from .._iterated.region import Tolerance
from .._iterated.run import Statement, iterate
from .arguments.ranges import checked_for_several, problem_in, ranges_of
from .arguments.region import checked_for_estimate, levels_of
from .arguments.signatures import NquadOptions, Seed, SeveralMethod, Unpack
from .arguments.tolerances import Default, Tolerances, pop_tolerances


@overload
def nquad(
    func: Callable[..., Any],
    ranges: Sequence[Any],
    args: Any = ...,
    opts: Any = ...,
    full_output: Literal[0, False] = ...,
    **options: Unpack[NquadOptions],
) -> Result: ...
@overload
def nquad(
    func: Callable[..., Any],
    ranges: Sequence[Any],
    args: Any = ...,
    opts: Any = ...,
    full_output: int = ...,
    **options: Unpack[NquadOptions],
) -> tuple[float, float, dict[str, Any]]: ...
def nquad(
    func: Callable[..., Any],
    ranges: Sequence[Any],
    args: Any = (),
    opts: Any = None,
    full_output: int = False,
    *,
    eps: float = Default(0.0),
    rtol: float = Default(1e-3),
    method: SeveralMethod = "auto",
    directions: ArrayLike | None = None,
    rng: Seed = 0,
    **options: Any,
) -> Result | tuple[float, float, dict[str, Any]]:
    """Integrate a function of several variables, with an error that is proved or estimated.

    If `func` is monotone in each variable, each in its own direction, then the integral lies in
    ``[result.lower, result.upper]``, and ``result.error`` bounds the error in the sense of
    ``result.guarantee``. If the tolerance is not met, it warns; if the values seen are not
    monotone, it raises.

    With ``method="chebyshev"``, `func` need not be monotone, and the limits may be infinite or
    depend on the outer variables. The error is then an estimate, and the bracket is infinite.

    Parameters
    ----------
    func : callable or scipy.LowLevelCallable
        ``func(x0, ..., xn, *args)``, on floats or on arrays, as for `scipy.integrate.nquad`. A
        discrete variable comes as a float too.
    ranges : sequence
        For each of up to 12 independent variables, a pair of finite limits, or anything that
        `integrate` takes as ``measure``: a distribution, discrete or not, or a sample. Two numbers
        are always limits, and if they are reversed the integral is negated.

        With "chebyshev" there may be 4 variables, and a distribution must be continuous. As in
        SciPy, x0 is innermost, and a range may be a function ``range0(x1, ..., xn, *args)`` that
        returns a pair. So may one limit of a pair be.
    args : iterable, optional
        Further arguments for `func`. An array is unpacked, unless `func` can only take it whole.
    opts : dict or sequence, optional
        Only with "chebyshev": one dict for all the variables, or for each a dict or a function
        like those in `ranges`. ``points`` lists places where `func` jumps, peaks or is singular;
        NaN is dropped. ``limit`` above 1,000 lets a line take more evaluations. The tightest
        tolerances hold for the whole integral, and either defaults to 1.49e-8 beside the other.
    full_output : bool, optional
        If true, return ``(integral, error, info)`` as SciPy does. `info` has the count of
        evaluations as ``"neval"``, and the `Result` as ``"result"``. A failure still warns.
    eps, rtol : float, optional
        The run stops when ``error <= max(eps, rtol * abs(integral))``. An integral that may be zero
        needs `eps`. If both are 0, a proof spends ``max_nfev`` evaluations.
    method : {"auto", "greedybox", "stochastic", "chebyshev"}, optional
        "greedybox" only splits cells. Its bound is certain for a monotone `func`, and it is the one
        for a costly one. "stochastic" also draws random points in them, is unbiased, and bounds the
        root mean square error. "auto" gives a confidence bound from such points, unless the cells
        alone will do. "chebyshev" integrates over one variable inside another, by fitting
        polynomials.
    directions : array_like, optional
        For each variable, 1 if `func` rises with it, -1 if it falls, or 0 to have that found.
        Finding them takes every corner of the ranges, and a variable that shows none doubles the
        cost of each split. Given ones are still checked at those corners, if that takes at most a
        sixteenth of ``max_nfev``.
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits.
    **options
        Other keywords of `integrate`, such as ``max_nfev``, ``risk``, ``noise``, ``workers``,
        ``progress``, ``callback`` and ``initial``; but not ``points``, ``turns`` or ``measure``.
        ``probes=0`` turns off the search for values that are out of order, which otherwise takes
        some thousands of values (with "greedybox", from a few hundred), and at most a tenth of
        ``max_nfev``. A bump that none of its points lands on is missed. With "chebyshev" the
        default ``max_nfev`` is 1e9, no points are kept, and there is no ``initial``.

    Returns
    -------
    Result
        After a proof, its ``points`` has a row for each point. What lies beyond a far quantile of
        a distribution is estimated, as ``uncertified``, unless `func` returns booleans, or stays
        finite out to the largest doubles and does not overflow inside.

    Raises
    ------
    NotMonotoneError
        If the values both rise and fall with one variable.
    IntegrandError
        If `func` returns NaN or an infinity inside the ranges.

    See Also
    --------
    dblquad, tplquad : SciPy's signatures, for "chebyshev".
    expect : One variable, with far more digits.

    Examples
    --------
    A corner of a wide square:

    >>> import monoquad
    >>> result = monoquad.nquad(lambda x, y: x + y < 1, [(0, 1000), (0, 1000)])
    >>> round(result.integral, 2), result.lower < 0.5 < result.upper
    (0.5, True)

    The probability that a load exceeds a strength:

    >>> from scipy import stats
    >>> strength, load = stats.lognorm(0.1, scale=300), stats.norm(240, 15)
    >>> round(monoquad.nquad(lambda r, s: s > r, [strength, load]).integral, 3)
    0.028

    A peak over a sector of the plane, with an estimated error:

    >>> import numpy as np
    >>> def bell(y, x):
    ...     return np.exp(-x * x - y * y)
    >>> result = monoquad.nquad(bell, [lambda x: (0, x), (0, np.inf)], method="chebyshev")
    >>> round(result.integral, 5), result.guarantee
    (0.3927, 'estimated')
    """
    tolerances = pop_tolerances(options, eps=eps, rtol=rtol)
    given = {"opts": opts, "directions": directions, "rng": rng, **options}
    result = reported(
        with_args(partial(integral_over, func, ranges, method, tolerances, given), args)
    )
    if full_output:
        return result.integral, result.error, {"neval": result.nfev, "result": result}
    return result


def with_args(run: Callable[[tuple[Any, ...]], Result], args: Any) -> Result:
    """Make a run with `args` unpacked, as SciPy would. If f cannot take that, pass it whole."""
    if args is None or isinstance(args, tuple | list):
        return run(tuple(args or ()))
    if not np.iterable(args):
        return run((args,))
    try:
        return run(tuple(args))
    except (TypeError, IndexError):  # as from f(x, y, table), which SciPy refuses but we allow
        with suppress(TypeError, IndexError):
            return run((args,))
        raise


def integral_over(
    func: Callable[..., Any],
    ranges: Any,
    method: Any,
    tolerances: Tolerances,
    options: Mapping[str, Any],
    args: tuple[Any, ...],
) -> Result:
    """Check a call in several variables, and return its result without a warning.

    If no tolerance was passed, those in opts take the place of the defaults.
    """
    eps, rtol, *_ = tolerances
    keywords = {"args": args, "rtol": rtol, "rng": 0, **options}
    opts, directions = keywords.pop("opts", None), keywords.pop("directions", None)
    if not (isinstance(method, str) and method == "chebyshev"):
        settings = checked_for_several(eps, method, keywords)
        if opts is not None:
            raise TypeError(
                "A proof takes no opts=, since one tolerance holds for the whole integral: pass "
                'eps= and rtol=. Or pass method="chebyshev", which takes opts and only estimates.'
            )
        calling = settings.calling(python_callable(func))
        problem = problem_in(settings, ranges_of(ranges), directions)
        return finished(drive(problem, calling, in_cells))
    settings = checked_for_estimate(eps, keywords)
    calling, pair = settings.calling(python_callable(func)), (settings.eps, settings.rtol)
    levels = levels_of(ranges, opts, settings.args)
    tolerance = Tolerance(pair, {pair} if tolerances.passed else set())
    statement = Statement(
        levels,
        list(map(variable_name, range(len(levels)))),
        tolerance,
        settings.max_nfev,
        settings.noise,
        settings.probes,
    )
    return iterate(statement, calling)
