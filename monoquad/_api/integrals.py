"""What the results other than `Result` share."""

from operator import attrgetter

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.result import Guarantee, Status, _Outcome, _Pair
from .._core.stored.migration import State, upgraded, versioned


class _OfOneRun(_Outcome):
    """Comes from one run. Each field here is that of its `result`, unless a subclass has it."""

    success: bool
    status: Status
    message: str
    guarantee: Guarantee
    risk: float
    method: str
    nfev: int

    def __init_subclass__(cls) -> None:
        for name in _OfOneRun.__annotations__.keys() - vars(cls).keys():
            setattr(cls, name, property(attrgetter(f"result.{name}"), doc="As in `Result`."))


class _WithErrors(_Pair[Floats], _Outcome):
    """An array that unpacks along with its ``error``, and pickles as plain state."""

    def __getstate__(self) -> State:
        return versioned(**vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(type(self).__name__, state))

    def __repr__(self) -> str:
        few = np.array2string(self[0], max_line_width=100, threshold=6, prefix=" " * 17)
        return self._repr({self._answer: few})
