"""The further arguments of f, for each of many integrals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.numerics.floats import Indices


@dataclass(frozen=True)
class Arguments:
    """The `args` of many elements. Those at some places vary, and are arrays of one shape.

    `own` maps each such place to the entries that a loop over the user's sequence would give.
    """

    args: tuple[Any, ...]
    own: dict[int, np.ndarray]

    @property
    def may_wrap(self) -> bool:
        """Whether an array stands for Python's integers. Unlike them, it overflows in silence."""
        return any(
            entries.dtype == object and self.args[place].dtype.kind in "biu"
            for place, entries in self.own.items()
        )

    def of_one(self, element: int) -> tuple[Any, ...]:
        """Return the arguments of one element."""
        own = self.own
        return tuple(
            _entries(own[k], element) if k in own else arg for k, arg in enumerate(self.args)
        )

    def of_many(self, elements: Indices) -> tuple[Any, ...]:
        """Return the arguments of several elements, as arrays."""
        own = self.own
        return tuple(
            _entries(arg, elements) if k in own else arg for k, arg in enumerate(self.args)
        )


def _entries(array: Any, flat_index: int | Indices) -> Any:
    """Return entries of an array, with their unit. Pint's arrays have no `flat` to index."""
    if isinstance(array, np.ndarray):
        return array.flat[flat_index]
    return array[np.unravel_index(flat_index, array.shape)]
