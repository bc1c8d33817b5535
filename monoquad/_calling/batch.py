"""A batch of tasks that is out with workers, and the outcomes that have come back.

A map hands over its results in order, or all at the end, and none after Ctrl-C. So an outcome
files itself with its batch as soon as it reaches this process, whatever carried it.
"""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

from .calls import Caller, Flag
from .transit import PackedError

_OPEN: weakref.WeakValueDictionary[uuid.UUID, Batch] = weakref.WeakValueDictionary()


class Work(Protocol):
    """A dataclass that a worker can do with f: a `Task`, or something larger, as a whole integral.

    It is to stop soon after the flag `cancelled` is set.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    cancelled: Flag | None

    def done_by(self, caller: Caller) -> Any:
        """Return the outcome: a dataclass whose field `error` holds any exception. Never raise."""


class Batch:
    """Holds the `orders` to send, and by their number the outcomes that have `arrived`.

    Setting the flag `cancelled` stops the tasks that run in this process. `not_begun` holds the
    numbers of the orders that are known to have been withdrawn before any worker took them.
    """

    def __init__(self, tasks: Iterable[Work]) -> None:
        key, self.cancelled = uuid.uuid4(), Flag()
        self.orders = [
            Order(key, number, replace(task, cancelled=self.cancelled))
            for number, task in enumerate(tasks)
        ]
        self.arrived: dict[int, Any] = {}
        self.not_begun: set[int] = set()
        _OPEN[key] = self


@dataclass(frozen=True)
class Order:
    """A task, with the address for its outcome."""

    batch: uuid.UUID
    number: int
    task: Any


@dataclass(frozen=True)
class Parcel:
    """An outcome on its way back."""

    batch: uuid.UUID
    number: int
    outcome: Any

    def __post_init__(self) -> None:
        if batch := _OPEN.get(self.batch):
            batch.arrived[self.number] = self.outcome

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.outcome.error
        packed = None if error is None else PackedError.of(error)
        return _unpacked, (self.batch, self.number, replace(self.outcome, error=None), packed)


def _unpacked(batch: uuid.UUID, number: int, outcome: Any, error: PackedError | None) -> Parcel:
    return Parcel(batch, number, replace(outcome, error=error.unpacked()) if error else outcome)
