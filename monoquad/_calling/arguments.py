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
        """Whether an array stands for Python's integers. In 10**n it wraps round, with no sign."""
        return any(
            entries.dtype == object and self.args[place].dtype.kind in "biu"
            for place, entries in self.own.items()
        )

    def of_one(self, element: int) -> tuple[Any, ...]:
        """Return the arguments of one element."""
        own = self.own
        return tuple(own[k].flat[element] if k in own else arg for k, arg in enumerate(self.args))

    def of_many(self, elements: Indices) -> tuple[Any, ...]:
        """Return the arguments of several elements, as arrays."""
        own = self.own
        return tuple(arg.flat[elements] if k in own else arg for k, arg in enumerate(self.args))
