"""Placing a turning point with no climb, as a root of the slope of a panel's polynomial."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ..._core.records import DERIVATIVE, BaseMeasure, Panel, rate_of

# The most steps towards a root. The method converges faster than linearly, so these are plenty.
_SECANT_STEPS = 24
# The precision of a root, in t. f is level at a turn, so a miss changes it only by about its
# square.
_ROOT_PRECISION = 1e-11


def turn_of_fit(
    measure: BaseMeasure, panels: Sequence[Panel], bracket: list[float]
) -> float | None:
    """Return the point at which the fit turns within a bracket, if it is smooth there."""
    lo, _, hi = bracket
    for row in range(bisect_left(panels, lo, key=attrgetter("hi")), len(panels)):
        if (panel := panels[row]).lo >= hi:
            break
        if panel.hi == lo:
            continue
        rate, start = rate_of(panel.bend), panel.x[0]
        growth, ends = math.expm1(2 * rate), (max(lo, panel.lo), min(hi, panel.hi))
        masses = measure.masses([(min(start, end), max(start, end)) for end in ends])
        one, other = (math.log1p(mass / panel.mass * growth) / rate - 1 for mass, _ in masses)
        # With f = h / m' and m'' = rate m', the slope of f has the sign of h' - rate h.
        h = np.array(panel.coefficients)
        if (t := _zero((h @ DERIVATIVE - rate * h).tolist()[::-1], one, other)) is not None:
            share = math.expm1(rate * (t + 1)) / growth
            root = measure.along([(start, panel.x[-1], [share])], _ROOT_PRECISION)[0][0]
            return root if lo < root < hi else None
    return None


def _zero(series: list[float], one: float, other: float) -> float | None:
    """Return a root of a Chebyshev series, given from its last term down, if it changes sign."""

    def at(t: float) -> float:
        twice, last, before = 2 * t, 0.0, 0.0
        for coefficient in series:
            last, before = twice * last - before + coefficient, last
        return last - t * before

    at_one, at_other = at(one), at(other)
    if not (at_one <= 0 <= at_other or at_other <= 0 <= at_one) or at_one == at_other:
        return None
    for _ in range(_SECANT_STEPS):  # regula falsi, as Anderson and Björck made it converge
        t = other - at_other / (at_other - at_one) * (other - one)
        if abs(t - other) < _ROOT_PRECISION or not (value := at(t)):
            break
        if (value < 0) != (at_other < 0):
            one, at_one = other, at_other
        else:
            at_one *= shrink if (shrink := 1 - value / at_other) > 0 else 0.5
        other, at_other = t, value
    return t
