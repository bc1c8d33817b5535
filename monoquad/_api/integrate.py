"""`integrate`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .._core.records.result import Result
from .._engine.driver import drive, finished, reported
from .arguments.keywords import CHECKS
from .arguments.settings import checked
from .arguments.signatures import Callback, Initial, Method, Seed, ToleranceNames, Turns, Unpack
from .arguments.tolerances import Default, pop_integrate_tolerances


def integrate(
    f: Callable[..., Any],
    a: float,
    b: float,
    eps: float = Default(1e-6),
    method: Method = "greedybox",
    *,
    args: Any = (),
    rtol: float = Default(0.0),
    points: ArrayLike | None = None,
    turns: Turns = 0,
    measure: Any = None,
    rng: Seed = None,
    risk: float = 1e-9,
    max_nfev: float = 10_000_000,
    vectorized: bool | None = None,
    max_batch: int | None = None,
    noise: float = 0.0,
    probes: int = 16,
    initial: Initial = None,
    workers: Any = 1,
    callback: Callback = None,
    progress: bool = False,
    keep_points: bool = True,
    **misnamed: Unpack[ToleranceNames],
) -> Result:
    """Integrate a monotone function, with a proved error.

    If f is monotone on [a, b], or between the given `points`, then the integral lies in
    ``[result.lower, result.upper]``, and ``result.error`` bounds the error in the sense of
    ``result.guarantee``. That holds even if the run ends short of its tolerance, in which case it
    warns. If the values seen are not monotone, it raises. No finite number of values proves that
    f is monotone between them: that is for the caller to know.

    Parameters
    ----------
    f : callable
        ``f(x, *args)``, rising or falling, on floats or on arrays. It is never called outside
        [a, b]. It may be infinite or undefined at a limit or at one of `points`.
    a, b : float
        The limits, which may be infinite. If ``a > b`` the integral is negated.
    eps : float, optional
        The run stops when ``error <= max(eps, rtol * abs(integral))``. If both tolerances are 0,
        it spends up to `max_nfev` evaluations and succeeds. If neither is passed and the budget
        cannot buy 1e-6, then 1e-6 of the integral will do, and the message says so.
    method : str, optional
        With a deterministic guarantee: "greedybox" (Algorithm 1 and Theorem 2 of [1]_) splits the
        largest box; "trapezoid" the widest; "greedywidthbox" (Algorithm 3) each in turn; and
        "multisplit" divides boxes into strips, which is fastest for a cheap f. "stochastic"
        (Algorithm 2 and Theorem 4) is unbiased and bounds the root mean square error. "bernstein"
        gives a confidence bound from random points in boxes. "spotcheck" gives one by checking a
        polynomial fit, and has all the digits where f is smooth. "auto" is deterministic where
        that costs about the same, and else one of those two. "chebyshev" is the fit alone: it
        takes the fewest evaluations, but its error is only estimated.
    args : tuple, optional
        Further arguments for f. Anything but a tuple is passed as one argument.
    rtol : float, optional
        The relative tolerance. If it is passed alone, a small integral keeps its digits, as in
        `quad`: where M, the integral of ``abs(f)``, is below 1, `eps` is in effect ``1e-6 * M``.
    points : array_like, optional
        Where f turns, jumps against its direction, or is singular. Each piece has its own
        direction. A rough point is moved to where f is seen to turn. At most 100,000.
    turns : int or "auto", optional
        How many turning points the run may find by itself, beside `points`; "auto" is up to 1,000.
        The guarantee then holds if f is monotone between those in ``result.turns``.
    measure : optional
        Integrate against this measure, over the closed [a, b]: a `scipy.stats` distribution, a
        1-D sample, the result of `scipy.stats.ecdf`, or a `Measure`. Its functions are taken to
        be right up to rounding.
    rng : int, SeedSequence or Generator, optional
        The source of the random methods' draws. A seed gives the same bits whatever `vectorized`,
        `max_batch` and `workers` are, if f does.
    risk : float, optional
        The probability with which a confidence bound may fail.
    max_nfev : int, optional
        The most points at which to evaluate f, random ones included.
    vectorized : bool, optional
        Whether f works elementwise on arrays. By default a trial finds out, and scalar calls
        confirm a few of the values. That repeats about ten points, which are not counted: 256 in
        several variables, and one for each element of `quad_many`.
    max_batch : int, optional
        The most points in one call of f, and between two calls of `callback`.
    noise : float, optional
        A bound on the absolute error in the values of f. A few ulps are always allowed for.
    probes : int, optional
        The fewest evaluations that a run takes, in case f is a bell with equal ends. It also takes
        about half as many in the ranges where f looks flat. With 0, the count is exactly that of
        the published algorithms. At most ten million.
    initial : Result or (points, values), optional
        Values of the same f that are already known. They are not asked for again.
    workers : int, callable or dask.distributed.Client, optional
        A number of processes (-1 for all cores; at most 1,024, or 61 on Windows), a map-like
        callable, or a Dask cluster.
    callback : callable, optional
        ``callback(result)`` gets the result so far after each batch. It may raise
        ``StopIteration`` to end the run without a warning.
    progress : bool, optional
        Whether to show a progress bar. Needs tqdm.
    keep_points : bool, optional
        Whether the result holds the points and values. Without them, "multisplit" needs almost
        no memory.
    **misnamed
        SciPy's names for the tolerances: ``atol`` or ``epsabs`` for `eps`, and ``epsrel`` for
        `rtol`. Every integral takes all five names.

    Returns
    -------
    Result
        The integral, its error, the bracket and the points.

    Raises
    ------
    NotMonotoneError
        If the values both rise and fall within a piece, more often than `turns` allows.
    IntegrandError
        If f returns NaN, or anything but a real number, inside a piece.

    Warns
    -----
    scipy.integrate.IntegrationWarning
        If the tolerance was not met.

    See Also
    --------
    quad : The same, with SciPy's interface.
    expect : The expectation of a monotone function.
    Integrator : For values that come from outside Python.

    Notes
    -----
    Any exception that ends a run, Ctrl-C included, has the `Result` so far as its attribute
    ``partial_result``. Pass that as `initial` to go on.

    References
    ----------
    .. [1] P. Gaillard, S. Gerchinovitz and É. de Montbrun, "Adaptive approximation of monotone
       functions", 2023, arXiv:2309.07530.

    Examples
    --------
    >>> import numpy as np
    >>> import monoquad
    >>> result = monoquad.integrate(lambda t: t <= 0, -1, 10_000)
    >>> print(f"{result:.7f} +- {result.error:.1e}, from {result.nfev} evaluations")
    0.9999999 +- 5.8e-07, from 43 evaluations

    A tail, to ten digits:

    >>> result = monoquad.integrate(lambda x: np.exp(-x), 0, np.inf, 1e-10, "auto", rng=0)
    >>> round(result.integral, 10), result.guarantee
    (1.0, 'confidence')
    """
    options = {name: value for name, value in locals().items() if name in CHECKS}
    eps, options["rtol"], goal = pop_integrate_tolerances(misnamed, eps=eps, rtol=rtol)
    settings = checked(eps, method, **options, **misnamed)
    return reported(finished(drive(settings.problem(a, b, goal), settings.calling(f))))
