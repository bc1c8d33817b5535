"""The part of an integral that lies past the outermost boxes."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Beyond:
    """The part of the integral that no box covers.

    `estimate` is thought to be within `uncertified` of it, and `lower` and `upper` surely bound
    it. `lp_error` estimates the Lp error of continuing f as a constant. `end` is the open end that
    matters most. If f levels off there, `floor` holds the point where it does, and its value.
    """

    estimate: float = 0.0
    uncertified: float = 0.0
    lower: float = 0.0
    upper: float = 0.0
    lp_error: float = 0.0
    lp_divergent: bool = False
    end: float | None = None
    floor: tuple[float, float] | None = None

    @property
    def divergent(self) -> bool:
        return not math.isfinite(self.estimate)

    def __add__(self, other: Beyond) -> Beyond:
        def severity(part: Beyond) -> tuple[bool, float, bool, float]:
            return part.lp_divergent, part.lp_error, part.divergent, part.uncertified

        worse = max(other, self, key=severity)
        return Beyond(
            self.estimate + other.estimate,
            self.uncertified + other.uncertified,
            self.lower + other.lower,
            self.upper + other.upper,
            self.lp_error + other.lp_error,
            worse.lp_divergent,
            worse.end,
            worse.floor,
        )
