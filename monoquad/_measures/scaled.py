"""A measure times a constant: conditional laws and weight functions."""

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.measure import BaseMeasure


class Scaled(BaseMeasure):
    """The base measure divided by `divisor`, which has a relative error of `accuracy`."""

    def __init__(self, base: BaseMeasure, divisor: float, accuracy: float) -> None:
        self._base, self._divisor = base, divisor
        self.atomless, self.estimated = base.atomless, base.estimated
        self.accuracy = base.accuracy + accuracy

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        return self._base.mass(lo, hi) / self._divisor

    def atom(self, x: Floats) -> Floats:
        return self._base.atom(x) / self._divisor

    def doubt(self, x: Floats) -> Floats:
        return self._base.doubt(x) / self._divisor

    def draw_rounding(self, lo: Floats, hi: Floats, widths: Floats) -> Floats:
        return self._base.draw_rounding(lo, hi, widths)

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        return self._base.quantile(lo, hi, q, tolerance)

    def check_limits(self, lo: float, hi: float) -> None:
        self._base.check_limits(lo, hi)

    def snap(self, x: Floats, limit: float) -> Floats:
        return self._base.snap(x, limit)


def conditioned(measure: BaseMeasure, lo: float, hi: float) -> BaseMeasure:
    """Return the law conditioned on [lo, hi]."""
    measure.check_limits(lo, hi)
    with np.errstate(all="ignore"):
        mass = measure.closed_mass(np.array([lo]), np.array([hi])).item(0)
        doubt = float(measure.doubt(np.array([lo, hi])).sum())
    if not mass > 2 * doubt:
        raise ValueError(
            f"Cannot condition on [{lo}, {hi}]: its mass is zero, or too small for the "
            "distribution to compute. Widen lb and ub, or pass conditional=False."
        )
    return Scaled(measure, mass, doubt / (mass - doubt) + 2 * EPS)
