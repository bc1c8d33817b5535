"""`approximate`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._engine.driver import drive, finished, reported
from .approximation import Approximation
from .arguments.scalars import at_least
from .arguments.settings import checked
from .arguments.signatures import AllOptions, LpMethod, Unpack
from .arguments.tolerances import Default, pop_tolerances


def approximate(
    f: Callable[..., Any],
    a: float,
    b: float,
    eps: float = Default(1e-3),
    method: LpMethod = "greedybox",
    *,
    p: float = 1,
    **options: Unpack[AllOptions],
) -> Approximation:
    """Approximate a monotone function, with a proved error in the Lp norm.

    If f is monotone, then its Lp distance from the result is at most the result's
    ``certificate``. If that is above `eps`, the call warns; if the values seen are not monotone,
    it raises.

    Parameters
    ----------
    f : callable
        The function, as in `integrate`.
    a, b : float
        The limits.
    eps : float, optional
        The Lp error to reach. With 0, the run spends ``max_nfev`` values.
    method : {"greedybox", "trapezoid", "greedywidthbox"}, optional
        Split the largest box (the paper's Algorithm 1), the widest, or each in turn (Algorithm 3).
        The first gets the smallest certificate for its count; the last often a smaller true error.
    p : float, optional
        The exponent of the norm: finite, and at least 1.
    **options
        Other keywords of `integrate`, such as ``measure``, ``turns``, ``max_nfev`` and ``initial``.

    Returns
    -------
    Approximation
        The piecewise-linear interpolant, with its bounds.

    Notes
    -----
    A box of width w and rise r contributes ``w * r**p``. The certificate is the p-th root of the
    sum, which under Lebesgue measure is first divided by ``1 + p``.

    Examples
    --------
    A certified quantile, from a CDF:

    >>> from scipy.special import ndtr
    >>> import monoquad
    >>> cdf = monoquad.approximate(ndtr, -6, 6, eps=1e-3)
    >>> low, high = cdf.inverse(0.975)
    >>> print(f"{low:.5f} to {high:.5f}")
    1.95996 to 1.96289
    """
    eps, rtol, *_ = pop_tolerances(options, eps=eps)
    settings = checked(eps, method, at_least(p, "p", 1), rtol=rtol, **options)
    if not settings.keep_points:
        raise ValueError("An approximation is its points. Use integrate for keep_points=False.")
    run = drive(settings.problem(a, b), settings.calling(f))
    return Approximation(run, reported(finished(run)))
