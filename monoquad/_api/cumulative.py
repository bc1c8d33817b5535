"""`cumulative` and `Cumulative`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.numerics.floats import Floats
from .._core.records import LIKE_SCIPY, Result
from .._core.stored.migration import State
from .._engine.driver import reported
from .._proof.sums import outwards
from ..plot import _draw_band, _takes_axes
from .arguments.arrays import limits_of
from .arguments.scalars import real
from .arguments.settings import checked
from .arguments.signatures import Method, Options, Seed, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, pop_tolerances
from .integrals import _OfOneRun, _WithErrors
from .many_limits import Asked, from_one_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Cumulative(_WithErrors, _OfOneRun):
    """The integrals from one limit to many others. It unpacks as ``(integral, error)``.

    Attributes
    ----------
    integral : ndarray
        The integral from a to each x, in the shape of x.
    error : ndarray
        Their errors. They hold all together, in the sense of `guarantee`.
    lower, upper : ndarray
        A bracket on each integral. As in `Result`, it follows from monotonicity and the values
        alone, so it is certain with every method, but may be much wider than the error. A pickle
        that holds no bracket gives ``integral ± error`` if that is proved, and else infinities.
    x : ndarray
        The limits.
    result : Result
        The integral over the whole range, from its lowest point to its highest. Its status and
        message speak of the limit that is furthest from its tolerance.
    success : bool
        Whether every error meets its tolerance.
    status, message, guarantee, risk, method, nfev
        Those of `result`.

    Examples
    --------
    >>> import monoquad
    >>> integral, error = monoquad.cumulative(lambda t: 2 * t, 0, [1, 3, -2])
    >>> integral.round(12)
    array([1., 9., 4.])
    """

    integral: Floats
    error: Floats
    x: Floats
    result: Result
    _bracket: Callable[[], tuple[Floats, Floats]] | None = None

    def __getstate__(self) -> State:
        state = super().__getstate__()
        state.pop("_bracket", None)
        return {**state, "_bounds": self._bounds}

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """The bracket. It takes as long as the integrals, so it is computed only on demand."""
        if self._bracket:
            return self._bracket()
        # This is a pickle that holds no bracket. Its errors serve if they are proved.
        is_proved = self.result.guarantee != "estimated" and not self.result.uncertified
        errors = self.error if is_proved else np.inf
        with np.errstate(all="ignore"):
            return outwards(self.integral - errors, self.integral + errors)

    @property
    def lower(self) -> Floats:
        """A lower bound on each integral."""
        return self._bounds[0]

    @property
    def upper(self) -> Floats:
        """An upper bound on each integral."""
        return self._bounds[1]

    @_takes_axes
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the integral against its limit, within the band of its error. Needs matplotlib."""
        integral, error = self.integral.ravel(), self.error.ravel()
        with np.errstate(invalid="ignore"):
            band = np.array([integral - error, integral + error])
        return _draw_band(self.x.ravel(), integral, band, ("x", "integral up to x"), ax)


def cumulative(
    f: Callable[..., Any],
    a: float,
    x: ArrayLike,
    eps: float = SCIPY_TOLERANCE,
    method: Method = "auto",
    *,
    rtol: float = SCIPY_TOLERANCE,
    rng: Seed = 0,
    **options: Unpack[Options],
) -> Cumulative:
    """Integrate a monotone function from a to each of many limits, at about the cost of one.

    If f is monotone on each side of `a`, or between `points`, then all the integrals are within
    their errors together, at the one ``risk``. If any error is above its tolerance, the call
    warns; if the values seen are not monotone, it raises.

    Parameters
    ----------
    f : callable
        The function, as in `integrate`.
    a : float
        The limit that all the integrals start from. It may be infinite.
    x : array_like
        The other limits, in any shape and order. They may repeat, be infinite, and lie on both
        sides of `a`. Below `a`, the integral is negated.
    eps, rtol : float, optional
        Success is ``error <= max(eps, rtol * abs(integral))`` at every limit.
    method : str, optional
        Any method of `integrate` but "stochastic".
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits.
    **options
        Other keywords of `integrate`, such as ``args``, ``measure``, ``points`` and ``turns``.
        Under a measure, each range includes both of its ends.

    Returns
    -------
    Cumulative
        The integrals and their errors.

    See Also
    --------
    quad : One integral.
    inverse_cumulative : The limit at which the integral reaches a value.

    Examples
    --------
    A CDF from its density:

    >>> import numpy as np
    >>> import monoquad
    >>> cdf = monoquad.cumulative(lambda t: np.exp(-t), 0, [0.5, 2, np.inf])
    >>> cdf.integral.round(10)
    array([0.39346934, 0.86466472, 1.        ])
    """
    a, limits = real(a, "The limit a"), limits_of(x, "x")
    eps, rtol, *_ = pop_tolerances(options, eps=eps, rtol=rtol)
    settings = checked(eps, method, rtol=rtol, rng=rng, **options)
    found = from_one_limit(Asked(f, settings, LIKE_SCIPY), a, limits)
    return Cumulative(found.values, found.errors, limits, reported(found.result), found.bracket)
