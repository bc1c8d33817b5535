"""Checking an argument that is one number."""

import math
from typing import Any

import numpy as np

from .arrays import size_of
from .units import without_units


def real(value: Any, name: str) -> float:
    """Return a real number as a float. Infinity passes; NaN does not."""
    if (type(value) is float and value == value) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    if not isinstance(value, float) and (size := size_of(value)) != 1:
        raise TypeError(f"{name} must be a real number, not a sequence of {size:,}.")
    plain = without_units(value, name)
    try:
        if isinstance(plain, str | bytes) or np.iscomplexobj(plain):
            raise TypeError
        number = float(np.ravel(plain)[0] if np.ndim(plain) else plain)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must be a real number, not {value!r}.") from None
    if math.isnan(number):
        raise ValueError(f"{name} is NaN. It must be a real number.")
    return number


def at_least(value: Any, name: str, least: float, finite: bool = True) -> float:
    """Return a real number that is not below `least`."""
    if type(value) is float and least <= value < math.inf:
        return value
    number = real(value, name)
    if number < least or (finite and math.isinf(number)):
        kind = "finite and " if finite else ""
        floor = "non-negative" if least == 0 else f"at least {least:g}"
        raise ValueError(f"{name} must be {kind}{floor}, but is {value!r}.")
    return number


def whole(value: Any, name: str, least: int, most: float = math.inf) -> int:
    """Return a count from `least` to `most`. A float such as 1e6 will do."""
    if type(value) is int and least <= value <= most:
        return value
    number = at_least(value, name, least)
    if number != int(number):
        raise ValueError(f"{name} must be a whole number, but is {value!r}.")
    if number > most:
        raise ValueError(f"{name} may be at most {most:,}, but is {value!r}. Lower it.")
    return int(number)
