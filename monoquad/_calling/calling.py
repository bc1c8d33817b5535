"""A validated statement of how f is to be called."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.records.result import Result
from .calls import Caller
from .logarithms import Shifts


class Calling(NamedTuple):
    """How f is to be called, and who is to be told about it. `workers` is None for none."""

    caller: Caller
    vectorized: bool | None = None
    max_batch: int | None = None
    workers: Any = None
    callback: Callable[[Result], object] | None = None
    progress: bool = False
    # If f returns logarithms, what turns them into values.
    shifts: Shifts | None = None
