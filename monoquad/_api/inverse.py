"""`inverse_cumulative` and `Inverse`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sized
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._compose.inverse import invert
from .._compose.parts import Parts
from .._compose.places import Levels, Places
from .._compose.reach import Way
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records import LIKE_SCIPY, Answer, Problem, Result, Steps
from .._engine.driver import reported
from ..plot import _draw_band, _takes_axes
from .arguments.arrays import array, position
from .arguments.scalars import real
from .arguments.settings import checked
from .arguments.signatures import Method, Options, Seed, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, Default, pop_tolerances
from .integrals import _OfOneRun, _WithErrors
from .many_limits import Asked, unless_all_zero

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_FUNCTION = (
    "inverse_cumulative inverts one function, but the arrays in args make many. For proportional "
    "hazards h(t) * exp(beta * z), make one call on h with the levels y / exp(beta * z). Otherwise "
    'use scipy.optimize.elementwise.find_root around quad_many(..., method="chebyshev"). The '
    'manual shows both, under "A hazard for each patient".'
)


@dataclass(frozen=True, eq=False, repr=False)
class Inverse(_WithErrors, _OfOneRun):
    """The limits at which an integral reaches some values. It unpacks as ``(x, error)``.

    Attributes
    ----------
    x : ndarray
        The limits, in the shape of y. One that is surely never reached is infinite.
    lower, upper : ndarray
        Bounds on them, which hold all together, in the sense of `guarantee`. With
        ``method="chebyshev"`` they come from the boxes alone, and so are certain but wide.
    error : ndarray
        How far each x may be from the truth: the distance to the further bound, or with
        ``method="chebyshev"`` an estimate.
    y : ndarray
        The values, or the shares.
    result : Result
        The integral over the range that was needed. Its status and message speak of the value
        that is furthest from its tolerance. Its points leave out the random ones.
    success : bool
        Whether the integral at every x meets its tolerance.
    status, message, guarantee, risk, method, nfev
        Those of `result`.

    Examples
    --------
    >>> import monoquad
    >>> x, error = monoquad.inverse_cumulative(lambda t: 2 * t, 0, [1, 9, 4])
    >>> x.round(9)
    array([1., 3., 2.])
    """

    _answer = "x"

    x: Floats
    lower: Floats
    upper: Floats
    error: Floats
    y: Floats
    result: Result

    @_takes_axes
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each finite x against its y, within the band of its bounds. Needs matplotlib."""
        band = np.array([self.lower.ravel(), self.upper.ravel()])
        labels = "y", "x at which y is reached"
        return _draw_band(self.y.ravel(), self.x.ravel(), band, labels, ax)


def inverse_cumulative(
    f: Callable[..., Any],
    a: float,
    y: ArrayLike,
    b: float = math.inf,
    *,
    normalize: bool = False,
    eps: float = Default(0.0),
    rtol: float = SCIPY_TOLERANCE,
    method: Method = "auto",
    rng: Seed = 0,
    **options: Unpack[Options],
) -> Inverse:
    """Find the limits at which the integral of f reaches some values: quantiles, or survival times.

    For each y, x is the point nearest `a` at which the integral between `a` and x reaches y. If f
    is not negative, and is monotone between its turning points, then all the true x lie within
    their bounds together, at the one ``risk``. If a tolerance is not met, the call warns; if the
    values seen are negative or not monotone, it raises.

    Parameters
    ----------
    f : callable
        A hazard or a density, as in `integrate`. Well past the last x it may diverge, turn,
        be negative or fail, unless ``normalize`` needs the whole integral.
    a : float
        Where the integral starts. It may be infinite.
    y : array_like
        The values to reach, in any shape and order. None may be negative. One that is never reached
        gives an infinite x, with no warning.
    b : float, optional
        Where the range ends. If ``b < a`` the integral runs leftwards, and still counts as
        positive. That keeps the digits of an upper tail.
    normalize : bool, optional
        Whether y is a share of the integral between `a` and `b`.
    eps, rtol : float, optional
        Success is that the integral at each x is within ``max(eps, rtol * y)`` of y, in the units
        of y. Where f is small or zero, the bounds on x may be far apart all the same.
    method : str, optional
        Any method of `integrate` but "stochastic". "chebyshev" is quick, and only estimates.
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits.
    **options
        Other keywords of `integrate`, such as ``args``, ``points`` and ``turns``. A ``measure``
        must have no atoms. Arrays in ``args`` are passed to f whole: they do not broadcast with y.

    Returns
    -------
    Inverse
        The limits, with their bounds.

    See Also
    --------
    cumulative : The integrals up to many limits.

    Examples
    --------
    The quartiles of a density with two modes:

    >>> import numpy as np
    >>> import monoquad
    >>> def density(t):
    ...     return np.exp(-t * t / 2) + np.exp(-((t - 30) ** 2) / 2)
    >>> options = {"normalize": True, "turns": "auto"}
    >>> found = monoquad.inverse_cumulative(density, -np.inf, [0.25, 0.75], **options)
    >>> found.x.round(6) + 0
    array([ 0., 30.])

    Survival times, under a hazard whose integral is 1. A draw above that is a cure:

    >>> monoquad.inverse_cumulative(lambda t: np.exp(-t), 0, [0.5, 1.2]).x.round(7)
    array([0.6931472,       inf])
    """
    a, b, values = real(a, "The limit a"), real(b, "The limit b"), _values(y, normalize)
    eps, rtol, *_ = pop_tolerances(options, eps=eps, rtol=rtol)
    asked = Asked(f, checked(eps, method, rtol=rtol, rng=rng, **options), LIKE_SCIPY)
    if not asked.settings.measure.atomless:
        raise ValueError(
            "Under a measure with atoms the integral jumps. Use cumulative at the atoms."
        )
    if a == b and (normalize or math.isinf(a)):
        raise ValueError(f"The range from {a} to {b} is empty. To run leftwards, pass b=-inf.")
    # On the whole line, f may well be monotone as far as the last x.
    problem = asked.changed(turns=1).problem(min(a, b), max(a, b))
    problem = problem._replace(turns=asked.settings.turns)

    distinct, rows = np.unique(values.ravel(), return_inverse=True)
    solved = slice(int(distinct.searchsorted(0.0, "right")), int(distinct.searchsorted(math.inf)))
    levels = Levels(Way(a, b), distinct[solved], bool(normalize))
    places, result = _run(asked, problem, levels)

    def shaped(at_zero: float, found: Floats, at_infinity: float) -> Floats:
        column = np.full(distinct.size, at_infinity)
        column[: solved.start], column[solved] = at_zero, found
        return column.take(rows).reshape(values.shape)

    never = levels.way.sign * math.inf
    x, near, far = (shaped(a, found, never) for found in (places.x, places.near, places.far))
    lower, upper = (near, far) if b >= a else (far, near)
    errors = unless_all_zero(shaped(0.0, places.error, 0.0), values > 0, result)
    return Inverse(x, lower, upper, errors, values, reported(result))


def _run(asked: Asked, problem: Problem, levels: Levels) -> tuple[Places, Result]:
    """Return the places of the levels, which are unknown if the run ends early, and its result."""
    places = Places.unknown(levels)

    def steps(parts: Parts) -> Steps[Answer]:
        nonlocal places
        places = Places.unknown(levels)  # the driver begins again if f's arrays have misled it
        places, answer = yield from invert(levels, parts)
        return answer

    try:
        result = asked.run(problem, steps)
    except NotMonotoneError:
        raise
    except (TypeError, ValueError) as error:
        if _is_a_family(asked.f, asked.settings.args, levels.way):
            raise IntegrandError(_ONE_FUNCTION) from error
        raise
    return places, result


def _is_a_family(f: Callable[..., Any], args: tuple[Any, ...], way: Way) -> bool:
    """Say whether arrays in `args` make many functions of f, and are not just its coefficients."""
    are_many = [isinstance(arg, Sized) and np.iterable(arg) and len(arg) > 1 for arg in args]
    if not any(are_many):
        return False
    x = way.origin + way.sign * min(abs(way.stop - way.origin) / 2, 1.0)
    firsts = [next(iter(arg)) if many else arg for arg, many in zip(args, are_many, strict=True)]
    with np.errstate(all="ignore"):
        with suppress(Exception):
            return bool(np.size(f(x, *args)) > 1)
        with suppress(Exception):  # scalar code fails on the arrays, but takes one entry of each
            return bool(np.size(f(x, *firsts)) == 1)
    return False


def _values(y: ArrayLike, are_shares: bool) -> Floats:
    values = array(y, "y")
    for faulty, words in (
        (np.isnan(values), "NaN{}. Drop it, or fill it in."),
        (values < 0, "negative{}. To run leftwards from a, pass a b below it, and a positive y."),
        ((values > 1) & bool(are_shares), "above 1{}, but with normalize it is a share of 1."),
    ):
        if faulty.any():
            raise ValueError("y is " + words.format(position(int(faulty.argmax()), values.shape)))
    return values
