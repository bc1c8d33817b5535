"""What `Cumulative`, `Results` and `Inverse` share."""

from collections.abc import Iterator
from typing import ClassVar

from .._core.numerics.floats import Floats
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
