"""What `Cumulative`, `Results` and `Inverse` share."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.result import Result, aligned
from .._core.stored.migration import State, upgraded, versioned


class _WithErrors:
    """An array that unpacks along with its ``error``, and pickles as plain state."""

    _answer: ClassVar[str] = "integral"
    error: Floats

    def __getstate__(self) -> State:
        return versioned(**vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(type(self).__name__, state))

    def __iter__(self) -> Iterator[Floats]:
        return iter((getattr(self, self._answer), self.error))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> Floats:
        return tuple(self)[index]

    def _summary(self, result: Result) -> str:
        """Describe an array that comes from the one run with this result."""
        rows: dict[str, object] = {
            self._answer: np.array2string(self[0], threshold=6, prefix=" " * 17),
            "largest error": f"{self.error.max(initial=0.0):.3g}",
            "guarantee": result.guarantee,
            "nfev": result.nfev,
            "success": result.success,
        }
        return aligned(type(self).__name__, rows)
