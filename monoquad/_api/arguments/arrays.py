"""Checking an argument that is an array."""

import math
from collections.abc import Sequence, Set
from contextlib import suppress
from typing import Any

import numpy as np

from ..._calling.values import is_quantity, magnitude, ulp_of
from ..._core.numerics.floats import Floats
from .units import DimensionError, as_objects, holds_quantity, without_units

# The most limits of one function in one call. Sorting and summing them takes some gigabytes.
_MOST_LIMITS = 10**8
# The most rows in a table or in a sample. Sorting and summing them takes tens of gigabytes.
_MOST_ROWS = 5 * 10**8
# The most dimensions that NumPy gives an array. A list that holds itself would go on for ever.
_MOST_DIMENSIONS = 64


def size_of(value: Any) -> int:
    """Return the number of entries that an array of this would have, without making the array.

    A range, a broadcast view or a list of repeated rows may stand for more than fits in memory.
    """
    size = 1
    for _ in range(_MOST_DIMENSIONS):
        if hasattr(value, "__array__") and isinstance(shape := getattr(value, "shape", 0), tuple):
            # A lazy array, such as Dask's, has NaN for a length that it does not know yet.
            return np.size(value) * size if math.isnan(sum(shape)) else size * math.prod(shape)
        if isinstance(value, range):  # len() fails beyond 2**63
            return size * max(-((value.start - value.stop) // value.step), 0)
        if isinstance(value, str | bytes) or not isinstance(value, Sequence | Set):
            break
        size, value = size * len(value), next(iter(value), None)
    return size


def refuse_larger(value: Any, name: str, most: int = _MOST_LIMITS) -> None:
    """Raise ValueError if this has more than `most` entries. Nothing is copied."""
    if (size := size_of(value)) > most:
        raise ValueError(
            f"One call takes at most {most:,} entries in {name}, but it has {size:,}. Split it, "
            "or thin it out."
        )


def refuse_large_sample(measure: Any) -> None:
    """Raise ValueError if a measure is a sample that is too large to copy."""
    refuse_larger(measure, "a sample", _MOST_ROWS)


def array(value: Any, name: str, most: int = _MOST_LIMITS) -> Floats:
    """Return a copy of up to `most` real numbers in any shape. Missing entries become NaN."""
    refuse_larger(value, name, most)
    try:
        value = without_units(list(value) if isinstance(value, Set) else value, name)
        if hasattr(value, "isna") and np.any(np.asarray(value.isna())):
            value = value.to_numpy(dtype=float, na_value=np.nan)
        if np.ma.is_masked(value):
            value = np.ma.filled(value.astype(float), np.nan)
        if (value := np.asarray(value)).dtype.kind not in "biufO":
            raise TypeError
        return np.array(value, dtype=float)
    except DimensionError:
        raise
    except (TypeError, ValueError, RecursionError):
        raise TypeError(f"{name} must be a sequence of real numbers.") from None


def is_one(limit: Any) -> bool:
    """Say whether a limit is a single one. An array of one is, as in SciPy."""
    # A set has no order for its integrals, so it goes to the check of a number, which refuses it.
    return type(limit) in (float, int) or isinstance(limit, Set) or size_of(limit) == 1


def widened(value: Any) -> Any:
    """Return NumPy's shorter floats as doubles, which is exact, and anything else as it is.

    Beside a Python float, a float32 argument would make f round all its values to single precision.
    """
    if getattr(value, "dtype", None) in (np.float16, np.float32, np.complex64):
        return value.astype(np.promote_types(value.dtype, np.float64))
    return value


def argument_arrays(arg: Any, name: str, most: int) -> tuple[Any, Any] | None:
    """Return an argument of f that varies by element, in two forms; or None if it is a single one.

    The first form is for calls on arrays. The second holds the entries that a loop over the
    argument would give, such as Python's own integers. Both keep any units.
    """
    if isinstance(arg, Set):  # it has no order, so every element gets all of it
        return None
    refuse_larger(arg, name, most)
    try:
        if isinstance(arg, np.ndarray) or is_quantity(arg):
            return (wide := widened(arg), wide) if np.ndim(arg) else None
        if holds_quantity(arg):
            return (entries := as_objects(arg)), entries
        if not np.ndim(arg):
            return None
        wide = widened(plain := np.asanyarray(arg))
        return wide, np.array(arg if wide is plain else wide, object)
    except ValueError:
        raise ValueError(
            f"{name} is ragged, so it cannot broadcast. If every element needs all of it, "
            "bind it to func with functools.partial."
        ) from None


def position(flat_index: int, shape: tuple[int, ...]) -> str:
    """Return the words that say where an entry is in an array."""
    index = np.unravel_index(flat_index, shape)
    return f" at index {', '.join(map(str, index))}" if index else ""


def limits_of(value: Any, name: str, most: int = _MOST_LIMITS) -> Floats:
    """Return a copy of up to `most` limits in any shape. A NaN among them is refused."""
    limits = array(value, name, most)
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
    """Return a copy of a column of a table, as a 1-D array.

    If the whole column has one unit with a dimension, that is dropped, as it is from values of f.
    """
    refuse_larger(value, name, _MOST_ROWS)
    if is_quantity(value):
        with suppress(DimensionError):
            value = without_units(value, name)
        value = np.asarray(magnitude(value))
    numbers = np.atleast_1d(array(value, name, _MOST_ROWS))
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {numbers.shape}.")
    return numbers


def column_ulp(value: Any) -> float:
    """Return the relative rounding that a sequence's number type carries."""
    return ulp_of(np.asarray(magnitude(value)).dtype)
