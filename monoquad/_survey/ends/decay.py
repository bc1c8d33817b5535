"""Estimating the size of the remainder at an open end, or finding that it diverges.

The remainder is the integral of h = d |f| over s = |log d|, where d is the weight. If h falls like
exp(-rate s), as it does when f is a power, that integral is h / rate. The rate is measured on the
last rungs, and its change shows whether h falls more slowly than any exponential.

Everything here takes s, ascending, and log h.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import Floats

# The least distance in s over which a rate is measured. Rungs crowd together where f gives out, and
# between such neighbours rounding or a step in f would swamp the rate.
_BASELINE = math.log(48)
# A rate under this cannot be told from 0, since log h reaches 700 and so is rounded by 1e-13. A
# rate of 0 is a logarithmic divergence.
_LEAST_RATE = 1e-11
# The largest slowing for which a remainder is estimated. If h falls like s ** -k, its slowing is 1
# / k, and its integral exists only if that is under 1.
_MOST_SLOWING = 0.97
# An h that does not fall is not called divergent if its rate over the very last rungs is higher by
# this much. It may then be about to pass its maximum and fall.
_TURNING_OVER = 0.05
# The error of a remainder is taken to be this many times its size.
_GENEROSITY = 1.5
# An argument of exp is held under this, so that it does not overflow.
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Decay:
    """The integral of h beyond the last point, a generous error, and the rate at which h falls."""

    size: float = 0.0
    error: float = math.inf
    rate: float = 0.0
    divergent: bool = False


def spaced(s: Floats | Sequence[float], step: float) -> list[int]:
    """Return the last row, and up to two earlier ones that are each `step` further back."""
    rows = [len(s) - 1]
    while len(rows) < 3 and (row := bisect_right(s, s[rows[0]] - step) - 1) >= 0 and row < rows[0]:
        rows.insert(0, row)
    return rows if len(rows) > 1 else [0, len(s) - 1]


def decay(s: Floats, log_h: Floats, p: float = 1.0, rounding: float = 0.0) -> Decay:
    """Judge the integral of h beyond the last point, to the power 1 / p.

    `rounding` is the error of the last log h, where f is subnormal.
    """
    if s.size < 2 or not s[-1] > s[0]:
        return Decay()
    if log_h[-1] == -math.inf:
        return Decay(0.0, 0.0, math.inf)
    rows = spaced(s, _BASELINE)
    at, logs = s[rows], log_h[rows]
    rates = (logs[:-1] - logs[1:]) / (at[1:] - at[:-1])
    rate, least = float(rates[-1]), _LEAST_RATE + rounding
    if not rate > least:
        near = spaced(s, _BASELINE / 8)[-2]
        latest = (log_h[near] - log_h[-1]) / (s[-1] - s[near])
        steady = np.isfinite(rates).all() and not latest > rate + _TURNING_OVER
        return Decay(divergent=bool(steady and (rates <= least).all()))
    # If h falls only like s ** -k, then 1 / rate grows with slope 1 / k, and the remainder is
    # larger than an exponential's by 1 / (1 - 1 / k).
    slowing = 0.0
    if rates.size == 2 and rates[0] > rate:
        slowing = float(2 * (1 / rate - 1 / rates[0]) / (at[2] - at[0]))
    if slowing > _MOST_SLOWING:
        return Decay()
    # The remainder is at least h itself wherever the mass beyond is finite and f has settled.
    stretch = max(1 / (rate * (1 - slowing)), 1.0)
    size = float(np.exp((logs[-1] + math.log(stretch)) / p))
    return Decay(size, _GENEROSITY * size / (1 - slowing), rate)


def continued(s: list[float], logs: list[float], later: float) -> float:
    """Extrapolate a falling log to a later s, at a rate that is steady or grows exponentially.

    Where s is log x, the first describes a power of x, and the second a tail like exp(-x ** k).
    """
    if not (s and s[-1] > s[0]):
        return logs[-1] if logs else math.inf
    *earlier, before, last = spaced(s, _BASELINE / 16)
    step, ahead = s[last] - s[before], later - s[last]
    rate = max((logs[before] - logs[last]) / step, 0.0)
    if earlier:
        earlier_step = s[before] - s[earlier[0]]
        earlier_rate = (logs[earlier[0]] - logs[before]) / earlier_step
        if rate > earlier_rate + _LEAST_RATE > _LEAST_RATE:
            # The mean rate over a step is about the rate at its middle.
            growth = math.log(rate / earlier_rate) / ((step + earlier_step) / 2)
            grown = math.expm1(min(growth * ahead, _LARGEST_LOG))
            return logs[last] - rate * step * grown / -math.expm1(-growth * step)
    return logs[last] - rate * ahead
