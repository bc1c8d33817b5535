"""The part of an integral that lies past the outermost boxes."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Beyond:
    """The part of the integral that no box covers.

    `estimate` is thought to be within `uncertified` of it, and `lower` and `upper` surely bound
    it. `lp_error` estimates the Lp error of continuing f as a constant.
    """

    estimate: float = 0.0
    uncertified: float = 0.0
    lower: float = 0.0
    upper: float = 0.0
    lp_error: float = 0.0
    divergent: bool = False
    end: float | None = None

    def __add__(self, other: Beyond) -> Beyond:
        worse = max(other, self, key=lambda part: (part.divergent, part.uncertified))
        return Beyond(
            self.estimate + other.estimate,
            self.uncertified + other.uncertified,
            self.lower + other.lower,
            self.upper + other.upper,
            self.lp_error + other.lp_error,
            worse.divergent,
            worse.end,
        )
