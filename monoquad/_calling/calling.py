"""A validated statement of how f is to be called."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._core.result import Result
from .calls import Caller


@dataclass(frozen=True)
class Calling:
    """How f is to be called, and who is to be told about it."""

    caller: Caller
    vectorized: bool | None
    max_batch: int | None
    workers: Any
    callback: Callable[[Result], object] | None
    progress: bool
