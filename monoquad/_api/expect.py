"""`expect`."""

import math
from collections.abc import Callable
from typing import Any

from .._core.result import Result
from .._engine.driver import drive, finished, reported
from .._measures import conditioned
from .options import LIKE_SCIPY, Seed, measure_of, new_problem, real, take_calling


def _identity(x: Any) -> Any:
    return x


def expect(
    dist: Any,
    func: Callable[..., Any] | None = None,
    *,
    lb: float | None = None,
    ub: float | None = None,
    conditional: bool = False,
    eps: float = 1.49e-8,
    rtol: float = 1.49e-8,
    method: str = "auto",
    rng: Seed = 0,
    **options: Any,
) -> Result:
    """Find the expectation of a monotone function of a random variable, with a proved error.

    If `func` is monotone on the support, and the distribution's CDF is right up to rounding, then
    the result is within its error, as in `integrate`. An expectation that does not exist comes
    back as infinite or NaN, with a warning.

    Parameters
    ----------
    dist : distribution
        A frozen `scipy.stats` distribution, a distribution object such as `scipy.stats.Normal`,
        a 1-D sample, the result of `scipy.stats.ecdf`, or a `Measure`.
    func : callable, optional
        The function, which is called only on the support. By default x itself, for the mean.
    lb, ub : float, optional
        Count only ``lb <= X <= ub``. By default, the whole support.
    conditional : bool, optional
        Whether to divide by the probability of ``lb <= X <= ub``, which must not be zero.
    eps, rtol : float, optional
        The tolerances. As in `quad`, small values keep their digits.
    method : str, optional
        As in `integrate`.
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits.
    **options
        Other keywords of `integrate`, such as ``turns``, ``points``, ``args`` and ``max_nfev``.

    Returns
    -------
    Result
        The expectation is its ``integral``.

    Examples
    --------
    >>> from scipy import stats
    >>> import monoquad
    >>> round(monoquad.expect(stats.geom(0.01), lambda k: k > 200).integral, 7)
    0.1339797

    The expected shortfall of a normal loss, beyond 9 standard deviations:

    >>> round(monoquad.expect(stats.norm(), lb=9, conditional=True).integral, 5)
    9.10852
    """
    if dist is None or "measure" in options:
        raise TypeError("expect takes the distribution as its first argument, dist.")
    lo = -math.inf if lb is None else real(lb, "lb")
    hi = math.inf if ub is None else real(ub, "ub")
    if lo > hi:
        raise ValueError(f"lb must not exceed ub, but lb={lb!r} and ub={ub!r}. Swap them.")
    measure = measure_of(dist)
    if conditional:
        measure = conditioned(measure, lo, hi)
    calling = take_calling(_identity if func is None else func, options)
    problem = new_problem(
        lo, hi, eps, method, LIKE_SCIPY, rtol=rtol, measure=measure, rng=rng, **options
    )
    return reported(finished(drive(problem, calling)))
