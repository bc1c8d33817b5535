"""The exceptions that report on f."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.floats import Numbers
from .entry import advice_on_pieces

# A point of several variables is a tuple.
Point: TypeAlias = float | tuple[float, ...]


class IntegrandError(ValueError):
    """f returned something that is not a finite real number.

    Parameters
    ----------
    message, x
        What f returned, and the attribute below.

    Attributes
    ----------
    x : float, tuple or None
        The point, if one point is to blame.

    Examples
    --------
    >>> import monoquad
    >>> try:
    ...     monoquad.integrate(lambda x: float("nan") if x == 0.5 else x, 0, 1)
    ... except monoquad.IntegrandError as error:
    ...     print(error.x)
    0.5
    """

    def __init__(self, message: str, x: Point | None = None) -> None:
        super().__init__(message)
        self.x = x


class NotMonotoneError(ValueError):
    """The values of f both rise and fall, by more than noise explains.

    Before it is raised, f is asked for one of the points again. If the value changes, the message
    says that f is random. `crossing` raises it with no witness, if no monotone mean explains the
    outcomes.

    Parameters
    ----------
    message, x, y, variable
        The witness and the remedy in words, and the attributes below.

    Attributes
    ----------
    x : ndarray
        Three ascending points. In several variables, a row for each of two to four points.
    y : ndarray
        The values of f there. Of three, the middle one is the largest or the smallest.
    variable : int or None
        In several variables, the index of the one in which f is not monotone.

    Examples
    --------
    >>> import monoquad
    >>> try:
    ...     monoquad.integrate(lambda x: x * (1 - x), 0, 1)
    ... except monoquad.NotMonotoneError as error:
    ...     print(error.x, error.y)
    [0.  0.5 1. ] [0.   0.25 0.  ]
    """

    def __init__(
        self, message: str, x: ArrayLike = (), y: ArrayLike = (), variable: int | None = None
    ) -> None:
        super().__init__(message)
        self.variable = variable
        self.x = np.array(x, dtype=float)
        self.y = np.array(y, dtype=float)


def point_at(x: Numbers, row: int) -> Point:
    """Return one of some points, as a message shows it."""
    if isinstance(x, list):
        return x[row]
    return x.item(row) if x.ndim == 1 else tuple(x[row].tolist())


def not_finite(x: Point, y: float) -> IntegrandError:
    """Describe a NaN or an infinity at a point where f must have a value."""
    value = "NaN" if np.isnan(y) else y
    if isinstance(x, tuple):
        return IntegrandError(
            f"f returned {value} at {x!r}. Restrict the ranges to where f is defined and finite.", x
        )
    remedy = (
        "Restrict the limits to where f is defined, or, if it fails at this point alone,"
        if np.isnan(y)
        else "If f has an integrable singularity there,"
    )
    x = float(x)
    remedy = advice_on_pieces(f"{remedy} pass points=[{x!r}].")
    return IntegrandError(f"f returned {value} at x = {x!r}. {remedy}", x)


def not_one_number(x: Point, shape: tuple[int, ...]) -> IntegrandError:
    """Describe an array that f returned at one point."""
    remedy = (
        "If arrays in args make many integrals, use quad_many, with measure= for an expectation. "
        "For a vector of values, use quad_vec."
    )
    if isinstance(x, tuple):
        remedy = "In several variables, integrate one component at a time."
    return IntegrandError(
        f"f returned shape {shape} at x = {x!r}, where one number was expected. {remedy}", x
    )


def random_values(x: Point, first: float, second: float, noise: float | None) -> str:
    """Return the message for an f that gave two values at one point, and may have this `noise`."""
    message = (
        f"f is not monotone, because it is random or keeps state: at x = {x!r} it returned "
        f"{first!r}, and then {second!r}. Fix the seed inside f, so that every call makes the same "
        "draws. To find where the mean of a random f crosses a level, use monoquad.crossing."
    )
    if noise:
        message += (
            f" If its values are only noisy, pass noise={noise:.1g}, and a tolerance to match."
        )
    return message
