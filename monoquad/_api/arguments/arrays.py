"""Checking an argument that is an array."""

import math
from collections.abc import Set
from typing import Any

import numpy as np

from ..._calling.values import ulp_of
from ..._core.numerics.floats import Floats

# Sorting and summing this many limits of one function takes some gigabytes.
_MOST_LIMITS = 10**8


def array(value: Any, name: str) -> Floats:
    """Return a copy of real numbers in any shape. Missing entries become NaN."""
    try:
        if hasattr(value, "isna") and np.any(np.asarray(value.isna())):
            value = value.to_numpy(dtype=float, na_value=np.nan)
        if np.ma.is_masked(value):
            value = np.ma.filled(value.astype(float), np.nan)
        if isinstance(value, Set):
            value = list(value)
        if np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of real numbers.") from None


def is_one(limit: Any) -> bool:
    """Say whether a limit is a single one. An array of one is, as in SciPy."""
    try:
        return type(limit) in (float, int) or np.size(limit) == 1
    except ValueError:  # it is ragged, which the check of arrays has the words for
        return False


def position(flat_index: int, shape: tuple[int, ...]) -> str:
    """Return the words that say where an entry is in an array."""
    index = np.unravel_index(flat_index, shape)
    return f" at index {', '.join(map(str, index))}" if index else ""


def limits_of(value: Any, name: str) -> Floats:
    """Return a copy of limits in any shape. None may be NaN."""
    limits = array(value, name)
    if (missing := np.isnan(limits)).any():
        at = position(int(missing.argmax()), limits.shape)
        raise ValueError(f"{name} is NaN{at}. Drop that limit, or fill it in.")
    return limits


def broadcast_shape(arrays: dict[str, Any], most: int = _MOST_LIMITS) -> tuple[int, ...]:
    """Return the shape to which some named arrays broadcast, if it has `most` entries or fewer."""
    try:
        shape = np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has {np.shape(value)}" for name, value in arrays.items())
        raise ValueError(
            f"The shapes do not broadcast together: {shapes}. Give them one length, or add an axis "
            "with [:, None] to get every combination."
        ) from None
    if (size := math.prod(shape)) > most:
        raise ValueError(
            f"One call takes at most {most:,} integrals, but the shape {shape} has {size:,}. "
            "Split the arrays, and check that they broadcast as you meant."
        )
    return shape


def column(value: Any, name: str) -> Floats:
    """Return a copy of a sequence of real numbers, as a 1-D array."""
    numbers = np.atleast_1d(array(value, name))
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {numbers.shape}.")
    return numbers


def column_ulp(value: Any) -> float:
    """Return the relative rounding that a sequence's number type carries."""
    return ulp_of(np.asarray(value).dtype)
