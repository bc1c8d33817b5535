"""Telling rounding noise from a real change of direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .errors import IntegrandError, NotMonotoneError, not_finite
from .floats import EPS, TINY, Floats, Mask

# Special functions lose hundreds of ulps in their tails.
ROUNDING = 1024 * EPS
# A setback under this share of f's range may be noise.
NOISE_LIKE = 1e-3


@dataclass(frozen=True)
class Noise:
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

    def excuses(self, setback: Floats, size: Floats) -> Mask:
        """Say which setbacks are excused."""
        return setback <= np.maximum(self.relative_limit(size), self.absolute_limit)


@dataclass(frozen=True)
class Setback:
    """The largest setbacks that were excused. They are charged to the certificate.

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


def excused_setback(x: Floats, y: Floats, noise: Noise) -> Setback:
    """Return the setback of one piece, or raise ContradictionError."""
    direction = 1.0 if y[-1] >= y[0] else -1.0
    # Ends that agree within the noise do not reveal the direction.
    for rising in (direction * y, -direction * y):
        setback, size = _setbacks(rising, noise)
        seen = setback > 0
        setback, size = setback[seen], size[seen]
        if noise.excuses(setback, size).all():
            relative = setback <= noise.relative_limit(size)
            # Among subnormals a setback of one step is large beside the value, yet negligible.
            counted = relative & (setback > 8 * TINY)
            share = float((setback[counted] / size[counted]).max(initial=0.0))
            if absolute := float(setback[~relative].max(initial=0.0)):
                return Setback(share, absolute, *_around_the_disorder(x, rising))
            return Setback(share)
    raise ContradictionError(x, y, noise)


def _around_the_disorder(x: Floats, rising: Floats) -> tuple[float, float]:
    """Return the range from the box before the first step backwards to the one after the last."""
    steps = rising[:-1] - rising[1:]
    # Steps that are each within rounding may add up to more, so all of them count.
    boxes = (steps > 0).nonzero()[0]
    return x.item(max(boxes.item(0) - 1, 0)), x.item(min(boxes.item(-1) + 2, x.size - 1))


class ContradictionError(Exception):
    """Values that are not monotone beyond `noise`, or a point at which f has none.

    That is an outcome of a stage, which a new turning point may explain. `reach` is given if the
    values lie past the pieces.
    """

    def __init__(
        self, x: Floats, y: Floats, noise: Noise, reach: tuple[float, float] | None = None
    ) -> None:
        self.x, self.y, self.noise, self.reach = x, y, noise, reach

    def for_the_user(self, turns: int = 0) -> NotMonotoneError | IntegrandError:
        """Return the exception to raise if nothing explains it. `turns` were allowed."""
        if not (finite := np.isfinite(self.y)).all():
            return not_finite(self.x[~finite][0], self.y[~finite][0])
        return not_monotone(self.x, self.y, turns)


def not_monotone(x: Floats, y: Floats, turns: int = 0, extent: float = 0.0) -> NotMonotoneError:
    """Build the error from the point that stands out most from both of its sides.

    `turns` is the number that the run may find. `extent` is the range of f, if y does not show it.
    """
    candidates = []
    for v in (y, -y):
        floor = np.maximum(np.minimum.accumulate(v), np.minimum.accumulate(v[::-1])[::-1])
        turn = int((v - floor).argmax())
        rows = [int(v[: turn + 1].argmin()), turn, turn + int(v[turn:].argmin())]
        candidates.append((float(v[turn] - floor[turn]), rows))
    height, rows = max(candidates)
    shown = ", ".join(f"f({float(x[row])!r}) = {float(y[row])!r}" for row in rows)
    if not turns:
        remedy = 'If it turns, pass turns="auto", or list the turning points in points=.'
    else:
        remedy = (
            f"It turns more than the {turns} time{'s' * (turns > 1)} allowed. Raise turns=, "
            "shorten the range, or, for a wave times a monotone f, use quad's weight=."
        )
    if height <= NOISE_LIKE * max(extent, float(np.ptp(y))):
        # The first setback that shows is seldom the largest.
        remedy += (
            f" If its values are noisy, pass noise={10 * height:.1g}, and a tolerance to match."
        )
    return NotMonotoneError(f"f is not monotone: {shown}. {remedy}", x[rows], y[rows])
