"""What `Cumulative` and `Results` share."""

from collections.abc import Iterator

from .._core.numerics.floats import Floats
from .._core.stored.migration import State, upgraded, versioned


class _Integrals:
    """An array of integrals that unpacks as ``(integral, error)``, and pickles as plain state."""

    integral: Floats
    error: Floats

    def __getstate__(self) -> State:
        return versioned(**vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(type(self).__name__, state))

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.integral, self.error))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> Floats:
        return (self.integral, self.error)[index]
