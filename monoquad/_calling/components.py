"""The real and imaginary parts of a complex function."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.table import Table
from .values import ulp_of


def _component(value: Any, name: str) -> Any:
    return getattr(value if hasattr(value, name) else np.asarray(value), name)


@dataclass(frozen=True)
class ImaginaryPart:
    """The imaginary part of f. Unlike a closure, it can be pickled for workers."""

    f: Callable[..., Any]

    def __call__(self, x: Any, *args: Any) -> Any:
        return _component(self.f(x, *args), "imag")


@dataclass(frozen=True)
class RealPart:
    """The real part of f. It keeps the imaginary parts too, so that they need not be asked again.

    It keeps only plain doubles, and only those that were computed in this process.
    """

    f: Callable[..., Any]
    seen: list[tuple[Floats, Floats]] = field(default_factory=list)

    def __call__(self, x: Any, *args: Any) -> Any:
        points = np.array(x, ndmin=1)  # f may write to its argument
        value = self.f(x, *args)
        if type(value) is np.ndarray or isinstance(value, complex | float):
            other = np.array(value.imag, ndmin=1)
            doubles = other.dtype.kind == "f" and ulp_of(other.dtype) == EPS
            if doubles and other.shape == points.shape:
                self.seen.append((points, other))
        return _component(value, "real")

    def __reduce__(self) -> tuple[Any, ...]:
        return RealPart, (self.f,)

    def imaginary_parts(self) -> Table:
        """Return the finite imaginary parts that were kept.

        If a point was asked twice, the later value counts. In the trial of arrays, that is the one
        from the scalar call.
        """
        if not self.seen:
            return Table()
        x, y = (np.concatenate(column[::-1]) for column in zip(*self.seen, strict=True))
        return Table().add(x[np.isfinite(y)], y[np.isfinite(y)])
