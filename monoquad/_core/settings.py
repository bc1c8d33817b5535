"""A validated statement of the problem."""

import math
from dataclasses import dataclass, field

import numpy as np

from .floats import EPS, TINY, Floats
from .measure import LEBESGUE, BaseMeasure
from .norms import AREA, Norm
from .table import Table

# What turns="auto" stands for, and the most turning points of any kind.
AUTO_TURNS, MOST_TURNS = 1000, 100_000
# Noise in the values may take this share of the tolerance.
_NOISE_SHARE = 1 / 16
# However loose that is, a larger relative setback is more than the rounding of doubles explains.
_MOST_NOISE = 2.0**-26


@dataclass(frozen=True)
class Settings:
    """What to integrate over, how well, and at what cost.

    With `any_weight`, the error must also hold for every prefix of the range, and against any one
    weight within [-1, 1]. The run aims at the share `rtol_share` of its relative tolerance.
    """

    lo: float
    hi: float
    method: str
    eps: float
    rtol: float
    reversed: bool = False
    breaks: tuple[float, ...] = ()
    turns: int = 0
    measure: BaseMeasure = LEBESGUE
    norm: Norm = AREA
    keep_digits: bool = False
    search_flats: bool = False
    any_weight: bool = False
    rtol_share: float = 1.0
    risk: float = 1e-9
    max_nfev: int = 10_000_000
    noise: float = 0.0
    probes: int = 16
    initial: Table = field(default_factory=Table)
    initial_ulp: float = EPS
    keep_points: bool = True

    @property
    def fixed_budget(self) -> bool:
        return self.eps == 0 and self.rtol == 0

    def at_limits(self, x: Floats) -> tuple[float, ...]:
        """Return the points that f cannot tell from a limit or a break, as in 1 - x near 0."""
        near = 8 * EPS * min(1.0, self.hi - self.lo)
        if not self.breaks:
            return tuple(x[(x - self.lo <= near) | (self.hi - x <= near)].tolist())
        corners = np.array([self.lo, *self.breaks, self.hi])
        first = corners.searchsorted(x - near)
        return tuple(x[corners.searchsorted(x + near, side="right") > first].tolist())

    def target(self, integral: float) -> float:
        """Return the largest error that counts as a success."""
        return max(self.eps, self._relative(integral))

    def aim(self, integral: float, magnitude: float) -> float:
        """Return the error to work towards: less than the target, if small values keep digits."""
        eps = self.eps * min(1.0, magnitude) if self.keep_digits else self.eps
        return max(eps, self.rtol_share * self._relative(integral))

    def excusable(self, magnitude: float, one_sign: bool) -> float:
        """Return the relative setback that cannot matter, if abs(f) integrates to at most this."""
        eps = self.eps / max(magnitude, 1.0 if self.keep_digits else TINY)
        # Where f keeps its sign, the relative tolerance applies to the same integral.
        return min(max(eps, self.rtol * one_sign) * _NOISE_SHARE, _MOST_NOISE)

    def _relative(self, integral: float) -> float:
        return self.rtol * abs(integral) if math.isfinite(integral) else 0.0
