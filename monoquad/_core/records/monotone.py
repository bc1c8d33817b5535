"""Telling rounding noise from a real change of direction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.floats import EPS, TINY, Floats, Indices, Mask

# The relative setback that is always excused. Special functions lose hundreds of ulps in their
# tails.
ROUNDING = 1024 * EPS
# A setback under this share of f's range may be noise, so the refusal suggests the option `noise`.
NOISE_LIKE = 1e-3


class Noise(NamedTuple):
    """How far the values of f may be from those of a monotone function.

    `stated` is the user's absolute bound, `ulp` the relative spacing of f's number type, and
    `scale` the size of f at its closed ends. A setback of `relative` times the value is
    excused, and so is one up to `wobble`.
    """

    stated: float = 0.0
    ulp: float = EPS
    scale: float = 0.0
    relative: float = ROUNDING
    wobble: float = 0.0

    @property
    def absolute_limit(self) -> float:
        """The largest setback that is excused in a value of any size, as in a sum like 1 - cdf."""
        return max(8 * self.ulp * self.scale, self.wobble)

    def relative_limit(self, size: Floats) -> Floats:
        """Return the largest setback that is rounding in values of this size."""
        return max(self.relative, 8 * self.ulp) * size + 8 * TINY

    def limit(self, size: Floats) -> Floats:
        """Return the largest setback that is excused in values of this size."""
        return np.maximum(self.relative_limit(size), self.absolute_limit)

    def at_least(self, relative: float) -> Noise:
        """Return this noise, with relative setbacks up to this size excused too."""
        return self._replace(relative=relative) if relative > self.relative else self

    def excuses(self, setback: Floats, size: Floats) -> Mask:
        """Say which setbacks are excused."""
        return setback <= self.limit(size)


@dataclass(frozen=True)
class Setback:
    """The largest setbacks that were excused. Their effect is added to the certificate.

    The absolute ones were all seen between `start` and `stop`.
    """

    relative: float = 0.0
    absolute: float = 0.0
    start: float = math.inf
    stop: float = -math.inf

    def __or__(self, other: Setback) -> Setback:
        return Setback(
            max(self.relative, other.relative),
            max(self.absolute, other.absolute),
            min(self.start, other.start),
            max(self.stop, other.stop),
        )


NO_SETBACK = Setback()


def _setbacks(rising: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """Return how far each value is under an earlier one, past the stated noise, and its size."""
    peak = np.maximum.accumulate(rising)
    return peak - rising - 2 * noise.stated, np.maximum(np.abs(peak), np.abs(rising))


def monotone_prefix(y: Floats, noise: Noise) -> int:
    """Count the leading values that are monotone, in either direction."""
    if not (np.count_nonzero(y[1:] > y[:-1]) and np.count_nonzero(y[1:] < y[:-1])):
        return y.size
    longest = 0
    for rising in (y, -y):
        excused = noise.excuses(*_setbacks(rising, noise))
        longest = max(longest, y.size if excused.all() else int(excused.argmin()))
    return longest


def excused_setbacks(x: Floats, y: Floats, noise: Noise) -> tuple[Setback, Setback]:
    """Return two ways to account for one piece's setbacks, or raise ContradictionError.

    A relative setback is added to the error everywhere, and an absolute one only where it was seen.
    The first way counts as many as it can as relative. The second counts only rounding as relative.
    """
    direction = 1.0 if y[-1] >= y[0] else -1.0
    # Ends that agree within the noise do not reveal the direction.
    for rising in (direction * y, -direction * y):
        setback, size = _setbacks(rising, noise)
        rows = (setback > 0).nonzero()[0]
        setback, size = setback[rows], size[rows]
        if noise.excuses(setback, size).all():
            limits = noise.relative_limit(size), Noise(ulp=noise.ulp).relative_limit(size)
            widely, locally = (
                _relative(setback, size, setback <= limit)
                | _absolute(x, rising, rows[setback > limit], setback[setback > limit])
                for limit in limits
            )
            return widely, locally
    raise ContradictionError(x, y, noise)


def setback_among(setback: Floats, size: Floats, noise: Noise) -> Setback:
    """Return the account of some excused setbacks that have no place on a line."""
    is_absolute = setback > noise.relative_limit(size)
    largest = float(setback[is_absolute].max(initial=0.0))
    return _relative(setback, size, ~is_absolute) | Setback(absolute=largest)


def _relative(setback: Floats, size: Floats, counted: Mask) -> Setback:
    # Among subnormals a setback of one step is large beside the value, yet negligible.
    counted &= setback > 8 * TINY
    return Setback(float((setback[counted] / size[counted]).max(initial=0.0)))


def _absolute(x: Floats, rising: Floats, rows: Indices, setback: Floats) -> Setback:
    """Return the largest of the setbacks at some rows, with the range in which they lie.

    That reaches from a box before the first one's peak to a box after the last step backwards.
    """
    if not rows.size:
        return NO_SETBACK
    peak = rows.item(0) - int(rising[rows.item(0) :: -1].argmax())
    # Values stay under an old peak long after the last step backwards, as a tail's zeros do.
    last = (rising[: rows.item(-1)] > rising[1 : rows.item(-1) + 1]).nonzero()[0].item(-1) + 1
    start, stop = x.item(max(peak - 1, 0)), x.item(min(last + 1, x.size - 1))
    return Setback(0.0, float(setback.max()), start, stop)


class ContradictionError(Exception):
    """Values that are not monotone beyond `noise`, or a point at which f has none.

    That is an outcome of a stage, which a new turning point may explain. `reach` is given if the
    values lie past the pieces.
    """

    def __init__(
        self, x: Floats, y: Floats, noise: Noise, reach: tuple[float, float] | None = None
    ) -> None:
        self.x, self.y, self.noise, self.reach = x, y, noise, reach
