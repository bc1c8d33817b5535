"""`expect`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core.numerics.floats import Floats
from .._core.records import LIKE_SCIPY, BaseMeasure, Result
from .._engine.driver import drive, finished, reported
from .._measures.families import array_parameters, element_of, lower_ends
from .._measures.scaled import conditioned
from .arguments.arrays import broadcast_shape, is_one, limits_of, position, refuse_large_sample
from .arguments.keywords import measure_of
from .arguments.ranges import is_list_of_measures
from .arguments.scalars import real
from .arguments.settings import checked
from .arguments.signatures import Method, Number, Options, Seed, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, pop_tolerances
from .quad_many import MOST_ELEMENTS, refuse_single_options, run_many
from .results import Results


def _identity(x: Any) -> Any:
    return x


# No type tells an array of distributions from one, so a checker takes it for one.
@overload
def expect(
    dist: Any,
    func: Callable[..., Any] | None = ...,
    *,
    lb: Number | None = ...,
    ub: Number | None = ...,
    conditional: bool = ...,
    eps: float = ...,
    rtol: float = ...,
    method: Method = ...,
    rng: Seed = ...,
    **options: Unpack[Options],
) -> Result: ...
@overload
def expect(
    dist: Any,
    func: Callable[..., Any] | None = ...,
    *,
    lb: ArrayLike | None = ...,
    ub: ArrayLike | None = ...,
    conditional: bool = ...,
    eps: float = ...,
    rtol: float = ...,
    method: Method = ...,
    rng: Seed = ...,
    **options: Unpack[Options],
) -> Results: ...
def expect(
    dist: Any,
    func: Callable[..., Any] | None = None,
    *,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    conditional: bool = False,
    eps: float = SCIPY_TOLERANCE,
    rtol: float = SCIPY_TOLERANCE,
    method: Method = "auto",
    rng: Seed = 0,
    **options: Unpack[Options],
) -> Result | Results:
    """Find the expectation of a monotone function of a random variable, with a proved error.

    If `func` is monotone on the support, and the distribution's CDF is right up to rounding, then
    the result is within its error, as in `integrate`. An expectation that does not exist comes
    back as infinite or NaN, with a warning.

    Parameters
    ----------
    dist : distribution
        A frozen `scipy.stats` distribution, a distribution object such as `scipy.stats.Normal`,
        a 1-D sample, the result of `scipy.stats.ecdf`, or a `Measure`. SciPy's distributions may
        have arrays as parameters.
    func : callable, optional
        The function, which is called only on the support. By default x itself, for the mean.
    lb, ub : float or array_like, optional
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
    Result or Results
        The expectation is its ``integral``. If the parameters or the bounds are arrays, it is
        `Results`: they broadcast with any arrays in ``args``, as in `quad_many`.

    Examples
    --------
    >>> from scipy import stats
    >>> import monoquad
    >>> round(monoquad.expect(stats.geom(0.01), lambda k: k > 200).integral, 7)
    0.1339797

    The expected shortfall of a normal loss, beyond 9 standard deviations:

    >>> round(monoquad.expect(stats.norm(), lb=9, conditional=True).integral, 5)
    9.10852

    The means of two lognormal distributions:

    >>> monoquad.expect(stats.lognorm([0.2, 0.5])).integral.round(7)
    array([1.0202013, 1.1331485])
    """
    if dist is None or "measure" in options:
        raise TypeError("expect takes the distribution as its first argument, dist.")
    refuse_large_sample(dist)
    if is_list_of_measures(dist):
        raise TypeError("expect takes one variable. For several, use nquad(func, [X, Y]).")
    eps, rtol, *_ = pop_tolerances(options, eps=eps, rtol=rtol)
    func = _identity if func is None else func
    lb, ub = -math.inf if lb is None else lb, math.inf if ub is None else ub
    if (parameters := array_parameters(dist)) or not (is_one(lb) and is_one(ub)):
        settings = checked(eps, method, rtol=rtol, rng=rng, **options)
        refuse_single_options(options, "expect")
        limits = {
            "lb": limits_of(lb, "lb", MOST_ELEMENTS),
            "ub": limits_of(ub, "ub", MOST_ELEMENTS),
        }
        measure_at = _measures(dist, bool(parameters), limits, conditional)
        return run_many(func, limits | parameters, settings, measure_at)
    lo, hi = real(lb, "lb"), real(ub, "ub")
    if lo > hi:
        raise ValueError(f"lb must not exceed ub, but lb={lb!r} and ub={ub!r}. Swap them.")
    measure = conditioned(measure_of(dist), lo, hi) if conditional else dist
    settings = checked(eps, method, rtol=rtol, rng=rng, **{**options, "measure": measure})
    return reported(finished(drive(settings.problem(lo, hi, LIKE_SCIPY), settings.calling(func))))


def _measures(
    dist: Any, is_array: bool, limits: dict[str, Floats], conditional: bool
) -> Callable[[int, tuple[int, ...]], BaseMeasure]:
    """Check the inputs of many expectations, and return the way to the measure of each."""
    broadcast_shape(limits, MOST_ELEMENTS)
    if (swapped := limits["lb"] > limits["ub"]).any():
        at = position(int(swapped.argmax()), swapped.shape)
        raise ValueError(f"lb must not exceed ub, but it does{at}. Swap them.")
    if is_array and (invalid := np.isnan(lower_ends(dist))).any():
        at = position(int(invalid.argmax()), invalid.shape)
        raise ValueError(f"The distribution's parameters are invalid{at}. Correct or drop them.")
    shared = None if is_array else measure_of(dist)

    @lru_cache(maxsize=16)  # a few elements are checked before they run
    def measure_at(element: int, shape: tuple[int, ...]) -> BaseMeasure:
        measure = shared or measure_of(element_of(dist, element, shape))
        lo, hi = (np.broadcast_to(limit, shape).item(element) for limit in limits.values())
        return conditioned(measure, lo, hi) if conditional else measure

    return measure_at
