"""What is to be integrated: the range of each variable, and the tolerance of the whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .._core.numerics.floats import NO_POINTS, Floats
from .scores import Scores


class LineOptions(NamedTuple):
    """One of SciPy's `opts`, checked. `tolerances` is its epsabs and epsrel, if it has either."""

    points: Floats = NO_POINTS
    tolerances: tuple[float, float] | None = None
    limit: int = 0


class Level(NamedTuple):
    """One variable. Its limits and options may be functions of the outer variables, in f's order.

    A distribution has `scores`, and the limits are then those of its normal score.
    """

    limits: tuple[float, float] | Callable[..., tuple[float, float]]
    options: LineOptions | Callable[..., LineOptions] = LineOptions()
    scores: Scores | None = None


@dataclass
class Tolerance:
    """The tightest of the tolerances that were given. If there are none, the `default` holds.

    It can change, because options that are functions are read only as the lines are laid.
    """

    default: tuple[float, float]
    given: set[tuple[float, float]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.eps, self.rtol = self.default
        self._combine()

    def heed(self, options: LineOptions) -> None:
        """Take note of any tolerances in some options."""
        if options.tolerances and options.tolerances not in self.given:
            self.given.add(options.tolerances)
            self._combine()

    def target(self, integral: float) -> float:
        """Return the largest error that counts as a success."""
        return max(self.eps, self.rtol * abs(integral) if math.isfinite(integral) else 0.0)

    def _combine(self) -> None:
        if self.given:
            self.eps, self.rtol = map(min, zip(*self.given, strict=True))
            if not (self.eps or self.rtol):  # one is only absolute, and another only relative
                self.eps = self.rtol = min(map(max, self.given))
