"""An integral with its errors, before it is judged against a tolerance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .floats import EPS, widen
from .result import Guarantee

# From the strongest to the weakest. A sum has the weakest guarantee of its terms.
_GUARANTEES: list[Guarantee] = ["deterministic", "confidence", "expected", "estimated"]


@dataclass(frozen=True)
class Estimate:
    """The best that can be said so far of the integral from `lo` to `hi`.

    `slack` is the part of the certificate that is rounding and noise, `in_boxes` the integral
    without what lies beyond them, and `magnitude` about the integral of abs(f).
    """

    lo: float
    hi: float
    integral: float = math.nan
    certificate: float = math.inf
    guarantee: Guarantee = "deterministic"
    lower: float = -math.inf
    upper: float = math.inf
    slack: float = 0.0
    uncertified: float = 0.0
    in_boxes: float = math.nan
    magnitude: float = 0.0

    @classmethod
    def rounded(cls, lo: float, hi: float, value: float, error: float) -> Estimate:
        """Return a value that surely lies within an error."""
        return cls(
            lo, hi, value, error, "deterministic", *widen(value, value, error), error, 0, value
        )

    @property
    def error(self) -> float:
        return self.certificate + self.uncertified

    def __neg__(self) -> Estimate:
        return replace(
            self,
            integral=0.0 - self.integral,
            lower=0.0 - self.upper,
            upper=0.0 - self.lower,
            in_boxes=0.0 - self.in_boxes,
        )

    def __add__(self, other: Estimate) -> Estimate:
        integral = self.integral + other.integral
        rounding = EPS * abs(integral) if math.isfinite(integral) else 0.0
        lower, upper = self.lower + other.lower, self.upper + other.upper
        return Estimate(
            min(self.lo, other.lo),
            max(self.hi, other.hi),
            integral,
            self.certificate + other.certificate + rounding,
            max(self.guarantee, other.guarantee, key=_GUARANTEES.index),
            *widen(lower, upper, rounding or math.ulp(0.0)),
            self.slack + other.slack + rounding,
            self.uncertified + other.uncertified,
            self.in_boxes + other.in_boxes,
            self.magnitude + other.magnitude,
        )

    def bracket_only(self) -> Estimate:
        """Return what is certain: the middle of the bracket, with half its width."""
        middle, radius = self.lower / 2 + self.upper / 2, self.upper / 2 - self.lower / 2
        if not math.isfinite(radius):
            return Estimate(self.lo, self.hi, self.integral, lower=self.lower, upper=self.upper)
        radius += EPS * (abs(middle) + radius)
        return Estimate(self.lo, self.hi, middle, radius, lower=self.lower, upper=self.upper)


def summed(terms: list[Estimate]) -> Estimate:
    """Return the sum of one or more terms."""
    return sum(terms[1:], terms[0])
