"""What the fit keeps beside its panels. These come in tens, so they hold plain floats."""

from typing import NamedTuple


class Span(NamedTuple):
    """Where a panel is to go. It may be `guarded` against a dent, at its lower and upper end."""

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
    """The sums over boxes that are not worth a record: of f, of abs(f), and of their errors."""

    integral: float = 0.0
    magnitude: float = 0.0
    error: float = 0.0


def slope(rise: float, mass: float) -> float:
    """Return a slope, or 0 where there is none to speak of."""
    quotient = rise / mass if mass else 0.0
    return quotient if quotient - quotient == 0 else 0.0
