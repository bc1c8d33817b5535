"""A validated statement of the problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.floats import EPS, TINY, Floats
from .domain import End
from .measure import LEBESGUE, BaseMeasure
from .table import NO_VALUES, Table

# The number of turning points that turns="auto" allows. It is enough for an ordinary wave, and
# soon used up by an f that is only noise.
AUTO_TURNS = 1000
# The most turning points of any kind. Each is searched for or checked, so more would take too long.
MOST_TURNS = 100_000
# What `lo` and `hi` hold in several variables, where each variable has limits of its own. It is NaN
# so that code which is meant for one variable cannot take it for a real limit.
NO_LIMIT = math.nan
# The most variables that "chebyshev" takes. Each one multiplies the count by some tens.
MOST_ITERATED = 4
# Noise in the values may take this share of the tolerance.
NOISE_SHARE = 1 / 16
# The largest relative setback that is excused, however loose the tolerance is. A larger one is more
# than the rounding of doubles explains.
_MOST_NOISE = 2.0**-26


class Goal(NamedTuple):
    """What a public function wants of its run, beyond the user's tolerance."""

    # Whether to aim below eps where the integral of abs(f) is below 1.
    keep_digits: bool = False
    # Whether to look hard in the flats and beside the limits, even without `turns`.
    thorough: bool = False
    # The share of the relative tolerance to aim at.
    rtol_share: float = 1.0
    # Whether to narrow the bracket on a staircase beyond the tolerance.
    polish: bool = False
    # Whether the Lp error is the size of the boxes themselves, with no credit for their chords.
    whole_boxes: bool = False
    # Whether the error must hold for every prefix of the range, and against a weight in [-1, 1].
    any_weight: bool = False

    @property
    def prefers_eps(self) -> bool:
        """Whether the run aims at eps alone, and settles for rtol only if eps is out of reach."""
        return not self.rtol_share


# The goal of `integrate`: the user's tolerance, and no more.
PLAIN = Goal()
# The goal of `quad`. Programs written for SciPy expect the digits of a small integral, and pass
# functions that may not be monotone.
LIKE_SCIPY = Goal(keep_digits=True, thorough=True)


class Surroundings(NamedTuple):
    """What a range knows of what lies around it, mostly as a part of a larger problem."""

    # The turning points within it that have been found already.
    found: tuple[float, ...] = ()
    # Any open end that lies past one of its limits, so that a fit is graded towards it.
    leads_to: tuple[End, ...] = ()
    # The limits at which a point was given. It may be rough, and so be moved inside.
    listed_limits: tuple[float, ...] = ()


ALONE = Surroundings()


class Variable(NamedTuple):
    """A closed range under a measure. f rises with it if `direction` is 1; 0 is for not known."""

    lo: float
    hi: float
    measure: BaseMeasure = LEBESGUE
    direction: int = 0

    @property
    def mass(self) -> float:
        return self.measure.closed_mass(np.array([self.lo]), np.array([self.hi])).item(0)

    @property
    def support(self) -> tuple[float, float]:
        return self.measure.clip(self.lo, self.hi)

    def quantiles(self, levels: Floats, tolerance: float) -> Floats:
        """Return the points that have these shares of the mass below them."""
        lo, hi = (np.full(levels.size, end) for end in (self.lo, self.hi))
        return self.measure.closed_quantile(lo, hi, levels, tolerance)

    @property
    def median(self) -> float:
        return self.quantiles(np.array([0.5]), 0.02).item(0)


def can_be_iterated(measures: Sequence[BaseMeasure]) -> bool:
    """Say whether "chebyshev" takes variables with these measures, one integral inside another."""
    return len(measures) <= MOST_ITERATED and all(measure.atomless for measure in measures)


class Problem(NamedTuple):
    """The user's arguments, checked. What the library adds is in `goal` and `surroundings`."""

    lo: float
    hi: float
    method: str
    eps: float
    rtol: float
    reversed: bool = False
    # The exponent of an Lp error to work towards, in place of the error of the integral.
    p: float | None = None
    # The turning points that were given, and how many more may be found.
    breaks: tuple[float, ...] = ()
    turns: int = 0
    measure: BaseMeasure = LEBESGUE
    rng: np.random.Generator | int | None = 0
    risk: float = 1e-9
    max_nfev: int = 10_000_000
    noise: float = 0.0
    probes: int = 16
    initial: Table = NO_VALUES
    initial_ulp: float = EPS
    keep_points: bool = True
    # The ranges of several variables. Then `measure` is not used, and lo and hi are NO_LIMIT.
    variables: tuple[Variable, ...] = ()
    goal: Goal = PLAIN
    surroundings: Surroundings = ALONE

    @property
    def fixed_budget(self) -> bool:
        return self.eps == 0 and self.rtol == 0

    def target(self, integral: float) -> float:
        """Return the largest error that counts as a success."""
        relative = self.rtol * abs(integral)
        return relative if self.eps < relative < math.inf else self.eps

    def aim(self, integral: float, magnitude: float) -> float:
        """Return the error to work towards: less than the target, if small values keep digits."""
        eps = self.eps * magnitude if self.goal.keep_digits and magnitude < 1 else self.eps
        relative = self.goal.rtol_share * self.rtol * abs(integral)
        return relative if eps < relative < math.inf else eps

    def excusable(self, magnitude: float, one_sign: bool) -> float:
        """Return the relative setback that cannot matter, if abs(f) integrates to at most this."""
        eps = self.eps / max(magnitude, 1.0 if self.goal.keep_digits else TINY)
        # Where f keeps its sign, the relative tolerance applies to the same integral.
        return min(max(eps, self.rtol * one_sign) * NOISE_SHARE, _MOST_NOISE)
