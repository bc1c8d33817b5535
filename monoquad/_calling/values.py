"""Turning whatever f returns into doubles."""

import math
import numbers
from typing import Any

import numpy as np

from .._core.errors import IntegrandError
from .._core.floats import EPS, Floats


def ulp_of(dtype: np.dtype[Any]) -> float:
    """Return the relative rounding that values of this type carry once they are doubles."""
    return float(np.finfo(dtype).eps) if dtype.kind == "f" and dtype.itemsize < 8 else EPS


def as_number(raw: Any, x: float) -> tuple[float, float]:
    """Return f's answer at one point as a float, with its relative rounding."""
    if isinstance(raw, float):
        return float(raw), EPS
    ulp, number = EPS, raw
    if not isinstance(raw, numbers.Real):
        array = _as_array(raw, x)
        if array.size != 1:
            raise IntegrandError(
                f"f returned shape {array.shape} at x = {x!r}, where one number was expected. "
                "Integrate one component at a time.",
                x,
            )
        number = array.ravel()[0]
    if isinstance(number, np.generic):
        ulp = ulp_of(number.dtype)
    if isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real):
        raise IntegrandError(
            f"f returned the complex value {number} at x = {x!r}. Integrate its real and "
            "imaginary parts apart, or use quad(..., complex_func=True).",
            x,
        )
    try:
        if isinstance(number, str | bytes | np.datetime64 | np.timedelta64):
            raise TypeError
        return float(number), ulp
    except OverflowError:
        return (math.inf if number > 0 else -math.inf), ulp
    except (TypeError, ValueError):
        raise IntegrandError(
            f"f returned {raw!r} at x = {x!r}. It must return a real number.", x
        ) from None


def as_numbers(raw: Any, x: Floats) -> tuple[Floats, float]:
    """Return f's answer at an array of points as doubles, with their relative rounding."""
    array = raw if type(raw) is np.ndarray else _as_array(raw, float(x[0]))
    if array.shape != x.shape:
        if x.size == 1 == array.size and array.ndim:
            array = array.reshape(1)
        else:
            got = "None" if raw is None else f"shape {array.shape}"
            raise IntegrandError(
                f"f returned {got} for {x.size} points, starting at x = {float(x[0])!r}. It must "
                "return a value for each; if it takes only scalars, pass vectorized=False.",
                float(x[0]),
            )
    if array.dtype.kind in "biuf":
        return array.astype(float, copy=False), ulp_of(array.dtype)
    values, ulps = zip(*map(as_number, array, x.tolist()), strict=True)
    return np.array(values), max(ulps)


def _as_array(raw: Any, x: float) -> np.ndarray:
    if np.ma.is_masked(raw):
        return np.ma.filled(np.ma.asarray(raw, dtype=float), np.nan)
    try:
        return np.asarray(raw)
    except ValueError:
        raise IntegrandError(f"f returned a ragged sequence at x = {x!r}.", x) from None
