"""Extrapolating an open end at which f follows a steady power of the distance.

Let t be the distance from a finite limit, or its reciprocal if the limit is infinite. The *law* is
that a rung's area is C t**p exp(q t), where the last factor stands for whatever is smooth in f.

1. Each three rungs in a row give p and q, and so the integral beyond the last of them.
2. A rung's *drift* is how far its p is from that of the rung before. That gives its error.
3. The power is steady from a rung on if every later drift is only noise, or less than the one
   before. A drift that grows shows a second, slower power, however faint.
4. The panels end at the last steady rung whose error is small enough.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask

# The least power that is extrapolated. The remainder is the last area divided by the power, so
# under this it has few digits, and a divergence is near.
_LEAST_POWER = 1 / 128
# The error of a remainder is this many times the change that the drift would make in it, if that
# went on as it is.
_MARGIN = 4
# A law holds only if its error is under this share of the remainder. With a factor of 1 / log t,
# on which an integral may diverge, it is far above that.
_LEAST_CLOSE = 1 / 8
# A value of f is taken to be off by this many roundings. A power of a rounded exponent is off by
# more than one, but smoothly, which does not show as a drift.
_ROUNDINGS = 8
# A drift counts as noise if it is under this many times what the error of one area can make it.
# Four areas go into it.
_NOISE_MARGIN = 8
# An end diverges if its areas have not begun to fall over this many octaves, or 45 decades.
_NEVER_FALLS = 150
# Areas that fall more slowly than this power of the distance count as not falling.
_NO_FALL = 2.0**-12


class Ladders(NamedTuple):
    """The rungs on the way to some open ends, with a column for each end.

    `t` falls towards each end. An area is the distance times f, and its relative error is `doubts`.
    The rungs count up to the first at which either is not finite.
    """

    t: Floats
    areas: Floats
    doubts: Floats


class Laws(NamedTuple):
    """For each end, the `rung` at which a law takes over, its `power` and its `remainder`.

    The `error` is infinite if no law holds. That may be because the end plainly `diverges`.
    An end `slows` if its power falls ever more quickly at the last rung.
    """

    rung: Indices
    power: Floats
    remainder: Floats
    error: Floats
    diverges: Mask
    slows: Mask


def extrapolated(ladders: Ladders, ulp: float, affordable: Floats) -> Laws:
    """Return the laws whose errors are `affordable`. f has the relative rounding `ulp`."""
    t, areas, doubts = ladders.t, ladders.areas, ladders.doubts + _ROUNDINGS * ulp
    is_sound = np.logical_and.accumulate(np.isfinite(areas + doubts), axis=0)
    steps = np.log(t[1:] / t[:-1])
    slopes, spreads = np.log(areas[1:] / areas[:-1]) / steps, np.diff(t, axis=0) / steps
    q = np.diff(slopes, axis=0) / np.diff(spreads, axis=0)
    powers = slopes[1:] - q * spreads[1:]

    # From here on, the first row is that of the fourth rung, which is the first to have a drift.
    drifts, powers, q = np.abs(np.diff(powers, axis=0)), powers[1:], q[1:]
    noise, is_sound = doubts[3:] / -steps[2:], is_sound[3:]
    rates = drifts / -(steps[1:-1] + steps[2:]) * 2
    is_dying = drifts <= _NOISE_MARGIN * noise
    is_dying[1:] |= rates[1:] <= rates[:-1]
    is_steady = np.logical_and.accumulate((is_dying | ~is_sound)[::-1], axis=0)[::-1]
    remainders = areas[3:] / powers * (1 - q * t[3:] / (powers + 1))
    # Most of the remainder lies within 1 / p of the rung, in log t. So far the drift goes on.
    relative = (_MARGIN * (drifts + rates / powers) + noise) / powers + doubts[3:]
    errors = relative * np.abs(remainders)
    holds = is_sound & is_steady & (powers >= _LEAST_POWER) & (relative < _LEAST_CLOSE)
    holds &= errors <= affordable

    columns = np.arange(t.shape[1])
    rows, last = len(holds) - 1 - holds[::-1].argmax(axis=0), is_sound.sum(axis=0) - 1
    diverges = (last >= 0) & (t[last + 3, columns] < 2.0**-_NEVER_FALLS * t[0])
    diverges &= slopes[[last + 1, last + 2], columns].max(axis=0) < _NO_FALL
    slows = (
        (last > 0) & ~is_dying[last, columns] & (powers[last, columns] < powers[last - 1, columns])
    )
    chosen = rows, columns
    errors = np.where(holds[chosen], errors[chosen], np.inf)
    return Laws(rows + 3, powers[chosen], remainders[chosen], errors, diverges, slows)
