"""The further arguments of f, for each of many integrals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.numerics.floats import Floats, Indices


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

    def part(self, elements: Indices) -> "Arguments":
        """Return the arguments of some elements, which are then numbered from zero."""
        own = {place: _entries(entries, elements) for place, entries in self.own.items()}
        return Arguments(self.of_many(elements), own)

    @cached_property
    def boxed(self) -> dict[int, np.ndarray]:
        """Each varying argument of a `part`, as an array of the objects that `of_one` gives."""
        return {
            place: np.fromiter(entries, object, len(entries)) for place, entries in self.own.items()
        }


@dataclass(frozen=True)
class PerPoint:
    """Arguments that differ between the points of one call. `elements` says whose each point is.

    It may be a single number for all. If the elements are kept `apart`, f gets an array of points
    for one element at a time, with that element's plain arguments.
    """

    arguments: Arguments
    elements: Indices | int
    apart: bool = False

    def at(self, rows: Indices | slice) -> "PerPoint":
        """Return the arguments of some of the points."""
        if isinstance(self.elements, int):
            return self
        return replace(self, elements=self.elements[rows])

    def columns(self, count: int, wrapped: bool) -> list[list[Any]]:
        """Return a list for each argument, with its entry at each of `count` points.

        If the points are `wrapped` in arrays of one, so are the entries.
        """
        elements, arguments = np.broadcast_to(self.elements, count), self.arguments
        columns = [[arg] * count for arg in arguments.args]
        for place, entries in arguments.boxed.items():
            if wrapped and not self.apart:
                columns[place] = list(arguments.args[place][elements[:, None]])
            else:
                columns[place] = entries.take(elements).tolist()
        return columns

    def array_call(self, f: Callable[..., Any], x: Floats) -> Any:
        """Return f's answer at an array of points."""
        elements = np.broadcast_to(self.elements, x.size)
        if not self.apart:
            return f(x, *self.arguments.of_many(elements))
        order = elements.argsort(kind="stable")
        present, starts = np.unique(elements[order], return_index=True)
        parts = np.split(x[order], starts[1:])
        own = replace(self, elements=present).columns(present.size, wrapped=False)
        answers = list(map(f, parts, *own))
        if list(map(np.shape, answers)) != [part.shape for part in parts]:
            raise ValueError("f must return a value for each point.")
        join = np.ma.concatenate if any(map(np.ma.is_masked, answers)) else np.concatenate
        return join(answers)[order.argsort()]


def _entries(array: Any, flat_index: int | Indices) -> Any:
    """Return entries of an array, with their unit. Pint's arrays have no `flat` to index."""
    if array.ndim == 1:  # this is several times as quick as the other ways
        return array[flat_index]
    if isinstance(array, np.ndarray):
        return array.flat[flat_index]
    return array[np.unravel_index(flat_index, array.shape)]
