"""Arguments that carry a unit, from astropy or Pint.

NumPy drops the unit of an array as it converts it, so that 50 percent would count as 50, and a
kilometre as a metre. Here every entry counts as its own ``float()``, as a limit does in SciPy.
"""

from typing import Any

import numpy as np

from ..._calling.values import is_quantity


class DimensionError(TypeError):
    """A quantity has a dimension, and so stands for no plain number."""


def holds_quantity(value: Any) -> bool:
    """Say whether this is a quantity, or has one at any depth of lists."""
    if not isinstance(value, list | tuple):
        return is_quantity(value)
    return not {float, int}.issuperset(map(type, value)) and any(map(holds_quantity, value))


def without_units(value: Any, name: str) -> Any:
    """Return the plain numbers that quantities stand for. Anything else is returned as it is."""
    if not holds_quantity(value):
        return value
    if isinstance(value, list | tuple):
        return [without_units(entry, name) for entry in value]
    # These are astropy's and Pint's ways to do for a whole array what float() does for an entry.
    convert = getattr(value, "to_value", None) or getattr(value, "m_as", None)
    try:
        if convert:
            return convert("")
        return [without_units(entry, name) for entry in value] if np.ndim(value) else float(value)
    except (TypeError, ValueError):
        unit = value.unit if hasattr(value, "unit") else getattr(value, "units", "?")
        raise DimensionError(
            f"{name} has the unit {unit}, but f is given plain numbers. Convert it to the unit "
            "that f expects, by .to_value(unit) in astropy or .m_as(unit) in Pint."
        ) from None


def as_objects(value: Any) -> np.ndarray:
    """Return an array of the single entries in lists of quantities. Each keeps its own unit."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return np.stack([as_objects(entry) for entry in value])
    entry = np.empty((), object)
    entry[()] = value
    return entry
