"""Telling an exception that means "f has no value here" from a bug in f."""

import errno
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

# How the math module's domain errors begin. All but the first are from Python 3.14's mathmodule.c.
_DOMAIN_ERRORS = (
    "math domain error",
    "expected a finite input",
    "expected a noninteger or positive integer",
    "expected a nonnegative input",
    "expected a number ",
    "expected a positive input",
    "expected argument value",
)


def failure_value(error: BaseException) -> float | None:
    """Return the value that stands for this exception at an open end, or None if it is a bug."""
    if isinstance(error, OverflowError):
        return math.inf
    if isinstance(error, ZeroDivisionError | FloatingPointError) or (
        isinstance(error, ValueError) and str(error).startswith(_DOMAIN_ERRORS)
    ):
        return math.nan
    return None


def past_a_float_power(
    error: BaseException, f: Callable[..., Any], point: Sequence[float], args: tuple[Any, ...]
) -> Any:
    """Return f's finite value in NumPy's arithmetic, if the error is that a float power overflowed.

    Python raises in (1 + x**40) ** -1.025 where NumPy sets its flag and carries on. Scalar calls
    and arrays must agree about such a point. Otherwise the walk to an open end, which uses scalars,
    would stop at a point beyond which array calls later find values.
    """
    if isinstance(error, OverflowError) and error.args[:1] == (errno.ERANGE,):
        with suppress(Exception):
            if math.isfinite(value := f(*map(np.float64, point), *args)):
                return value
    return None
