"""What the fit keeps beside its panels. These come in tens, so they hold plain floats."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from .._core.records.panels import Panel


class Span(NamedTuple):
    """Where a panel is to go, and its `bend`, which crowds the nodes towards one end.

    `guarded` says, for its lower and its upper end, whether guards are to be added there.
    """

    lo: float
    hi: float
    bend: float = 0.0
    guarded: tuple[bool, bool] = (False, False)


class Box(NamedTuple):
    """A box in no panel, with the values at its ends and the slopes of f just outside it."""

    lo: float
    hi: float
    left: float
    right: float
    mass: float
    slope_before: float = 0.0
    slope_after: float = 0.0

    @property
    def error(self) -> float:
        return self.mass * abs(self.right / 2 - self.left / 2)


class Rest(NamedTuple):
    """The integrals of f and of abs(f) over the boxes whose errors are too small to track."""

    integral: float = 0.0
    magnitude: float = 0.0


class Tiling(NamedTuple):
    """All that covers the range: panels, resolved or not, boxes with a record, and the rest."""

    panels: list[Panel]
    boxes: Sequence[Box] = ()
    rest: Rest = Rest()


class Reason(Enum):
    """Why a fit subdivides no further."""

    HOLDS = "it is good enough, or all that is left is noise or cannot be divided"
    OVERFLOW = "its sums are beyond the doubles"
    BUDGET = "the next round cannot be paid for"
    TOO_FINE = "what is left is too fine for panels, as the steps of a rounded f are"
    DOES_NOT_PAY = "boxes would reach the tolerance sooner"


def slope(rise: float, mass: float) -> float:
    """Return rise over mass, or 0 if that is not finite."""
    quotient = rise / mass if mass else 0.0
    return quotient if quotient - quotient == 0 else 0.0
