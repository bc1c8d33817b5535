"""Estimating what lies beyond the last point on the way to an open end.

Every open end is described by a weight d at each point: the mass between the point and the end
or, where that is infinite, the distance travelled. The integral beyond is then that of
h = d |f| over s = |log d|, so it is judged by how fast h decays in s.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._core.floats import EPS, TINY, Floats


@dataclass(frozen=True)
class Decay:
    """The integral of abs(f) ** p beyond a point, to the power 1 / p, and a generous error.

    `rate` is that of h's exponential decay in s. `flat` says that f has stopped changing.
    """

    size: float
    error: float
    rate: float = 0.0
    divergent: bool = False
    flat: bool = False


_UNKNOWN = Decay(0.0, math.inf)
# Points this far apart in s give a rate that rounding in f does not swamp.
_BASELINE = math.log(48)


def _spaced(s: Floats, step: float) -> list[int]:
    """Return the last row, and up to two earlier ones that are each `step` further back."""
    rows = [s.size - 1]
    while len(rows) < 3 and (earlier := np.flatnonzero(s <= s[rows[0]] - step)).size:
        rows.insert(0, int(earlier[-1]))
    return rows


def extrapolate(d: Floats, y: Floats, outward: bool, p: float = 1.0) -> Decay:
    """Judge the remainder from positive weights and values, ordered towards the end.

    The weights grow if `outward`, and shrink otherwise.
    """
    if d.size < 2:
        return _UNKNOWN
    s = np.log(d) if outward else -np.log(d)
    if not outward and (settled := _settled(s, d, y, p)):
        return settled
    rows = _spaced(s, _BASELINE)
    if len(rows) < 2:
        rows = [0, s.size - 1]
    s, log_h = s[rows], np.log(d[rows]) + p * np.log(np.abs(y[rows]))
    if log_h[-1] == -math.inf:
        return Decay(0.0, 0.0, math.inf)
    rates = -np.diff(log_h) / np.diff(s)
    rate = float(rates[-1])
    if not rate > 1e-11:
        # A single rising stretch may be the foot of a slope, not a divergence.
        return Decay(0.0, math.inf, divergent=bool(((rates <= 1e-11) & np.isfinite(rates)).all()))
    # If h falls only like s ** -k, then 1 / rate grows with slope 1 / k, and the remainder is
    # larger than an exponential's by 1 / (1 - 1 / k).
    slowing = 0.0
    if rates.size == 2 and rates[0] > rate:
        slowing = float(2 * (1 / rate - 1 / rates[0]) / (s[2] - s[0]))
    if slowing > 0.97:
        return _UNKNOWN
    stretch = 1 / (rate * (1 - slowing))
    size = float(np.exp((log_h[-1] + math.log(stretch if outward else max(stretch, 1))) / p))
    return Decay(size, 1.5 * size / (1 - slowing), rate)


def _settled(s: Floats, d: Floats, y: Floats, p: float) -> Decay | None:
    """If f changes ever more slowly in s, the remainder is near d * f. Say how near."""
    rows = _spaced(s, 1.0)
    if len(rows) < 3:
        return None
    changes = np.abs(np.diff(y[rows]))
    slopes = changes / np.diff(s[rows])
    if slopes[1] > slopes[0]:
        return None
    # A staircase that climbs for ever is flat on each step. So f must have stopped growing long
    # ago, or else what it has grown to must weigh nothing.
    sizes = np.abs(y)
    halfway = int(np.searchsorted(s, (s[0] + s[-1]) / 2, side="right"))
    if sizes[-1] > 4 * sizes[:halfway].max() and d[-1] * sizes[-1] > 2.0**-20 * (d * sizes).max():
        return None
    weight = float(d[-1] ** (1 / p))
    size = weight * abs(float(y[-1]))
    error = 2 * p * weight * float(changes[1]) + EPS * size + TINY
    return Decay(size, error, 1.0, flat=not changes.any())
