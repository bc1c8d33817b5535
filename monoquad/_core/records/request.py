"""How a stage asks for values of f."""

from collections.abc import Callable, Container, Generator
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias, TypeVar

import numpy as np

from ..numerics.floats import Floats, Indices, Numbers
from .answer import Answer
from .store import Holder
from .table import Table

# Gives the answer so far, with some values that the asker has not received yet.
Present: TypeAlias = Callable[[Table], Answer]


class OnFailure(Enum):
    """What it means if f raises, or returns NaN or an infinity."""

    RAISE = "f must have a value there, so the run ends"
    MARK = "the value is not finite; f's arithmetic may fail, and at a breakpoint anything may"
    SKIP = "the point is asked only out of caution, so any failure is excused"


RAISE = OnFailure.RAISE
MARK = OnFailure.MARK
SKIP = OnFailure.SKIP


@dataclass(slots=True)
class Request:
    """Distinct `points` at which values are wanted. They ascend, unless they have columns.

    A `brief` request may well be the last, so it is not worth a trial of arrays. `priority`
    computes a rank for each point. A `holder` keeps the values itself, so that the store needs no
    copy. `following` counts the values that the method will ask for after these, if it knows.
    `random` points will not be asked for again.
    """

    points: Numbers
    on_failure: OnFailure = RAISE
    breakpoints: Container[float] = ()
    brief: bool = False
    priority: Callable[[], Floats] | None = None
    holder: Holder | None = None
    present: Present | None = None
    following: int | None = None
    random: bool = False

    @property
    def x(self) -> Floats:
        return np.asarray(self.points)

    def order(self) -> Indices:
        """Return the rows, most urgent first, so that an interrupted batch has done most good."""
        if self.priority is None:
            return np.arange(len(self.points))
        return (-self.priority()).argsort(kind="stable")


T = TypeVar("T")
# A generator that yields requests, is sent their values, and returns a T. It must copy any values
# that it wants after its next request.
Steps: TypeAlias = Generator[Request, Floats, T]


def presenting(steps: Steps[T], present: Present, always: bool = False) -> Steps[T]:
    """Take the steps, and give the answer so far to each request that has none, or `always`."""
    try:
        request = next(steps)
        while True:
            if always or request.present is None:
                request.present = present
            request = steps.send((yield request))
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]
