"""`nquad`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._calling.compiled import python_callable
from .._cells.stages import in_cells
from .._core.records.result import Result
from .._engine.driver import drive, finished, reported
from .arguments.ranges import checked_for_several, problem_in, ranges_of
from .arguments.signatures import Seed, SeveralMethod, SeveralOptions, Unpack


def nquad(
    func: Callable[..., Any],
    ranges: Sequence[Any],
    args: Any = (),
    *,
    eps: float = 0.0,
    rtol: float = 1e-3,
    method: SeveralMethod = "auto",
    directions: ArrayLike | None = None,
    rng: Seed = 0,
    **options: Unpack[SeveralOptions],
) -> Result:
    """Integrate a function of several variables that is monotone in each, with a proved error.

    If `func` is monotone in each variable, each in its own direction, then the integral lies in
    ``[result.lower, result.upper]``, and ``result.error`` bounds the error in the sense of
    ``result.guarantee``. If the tolerance is not met, it warns; if the values seen are not
    monotone, it raises.

    Parameters
    ----------
    func : callable or scipy.LowLevelCallable
        ``func(x0, ..., xn, *args)``, on floats or on arrays, as for `scipy.integrate.nquad`. A
        discrete variable comes as a float too.
    ranges : sequence
        For each of up to 12 independent variables, a pair of finite limits, or anything that
        `integrate` takes as ``measure``: a distribution, discrete or not, or a sample. Two numbers
        are always limits, and if they are reversed the integral is negated.
    args : tuple, optional
        Further arguments for `func`.
    eps, rtol : float, optional
        The run stops when ``error <= max(eps, rtol * abs(integral))``. An integral that may be zero
        needs `eps`. If both are 0, it spends ``max_nfev`` evaluations.
    method : {"auto", "greedybox", "stochastic"}, optional
        "greedybox" only splits cells. Its bound is certain for a monotone `func`, and it is the one
        for a costly one. "stochastic" also draws random points in them, is unbiased, and bounds the
        root mean square error. "auto" gives a confidence bound from such points, unless the cells
        alone will do.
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
        ``max_nfev``. A bump that none of its points lands on is missed.

    Returns
    -------
    Result
        Its ``points`` has a row for each point. If `func` has no bounds of its own, what lies
        beyond a far quantile of a distribution is estimated, as ``uncertified``.

    Raises
    ------
    NotMonotoneError
        If the values both rise and fall with one variable.
    IntegrandError
        If `func` returns NaN or an infinity inside the ranges.

    See Also
    --------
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
    """
    if args is None or isinstance(args, list):  # as SciPy's nquad takes them
        args = tuple(args or ())
    settings = checked_for_several(eps, method, {"args": args, "rtol": rtol, "rng": rng, **options})
    calling = settings.calling(python_callable(func))
    problem = problem_in(settings, ranges_of(ranges), directions)
    return reported(finished(drive(problem, calling, in_cells)))
