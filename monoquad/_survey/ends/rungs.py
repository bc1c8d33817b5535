"""The distances at which a walk puts its rungs.

A walk may have to cross the whole range of doubles, but most can end early. So the distances come
in stages, each of which is asked for as one batch.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..._core.numerics.floats import EPS, HUGE, TINY

# The number of rungs that lie close together at the start. They span the 18 decades within which
# cancellation in f shows.
CLOSE_RUNGS = 32
# The binades between neighbours among the first `CLOSE_RUNGS` rungs. It is no whole number, since
# arithmetic on powers of two is often exact, and would hide cancellation.
_CLOSE_STEP = 1.93
# The binades from the first rung to each. The later ones are far apart, to span all the doubles.
_BINADES = np.concatenate([_CLOSE_STEP * np.arange(CLOSE_RUNGS), 64 + 15.9 * np.arange(130)])
# The rungs at which each stage starts and stops.
_STAGES = list(pairwise([0, 8, 16, 32, 96, _BINADES.size]))
# A long stride is divided if its box has over this many times the area that abs(f) is known to
# have. Most of the integral may then lie within it, as when the scale of f is far from the first
# stride.
LARGE_AREA = 16


def outward_distances(anchor: float, unit: float) -> list[list[float]]:
    """Return distances from an anchor, from about `unit` to the largest double."""
    return _outward(max(unit, abs(anchor) * 4 * EPS))


@lru_cache(maxsize=16)
def _outward(unit: float) -> list[list[float]]:
    distances = np.unique(np.minimum(2.0 ** (math.log2(unit) + _BINADES), HUGE)).tolist()
    return [distances[start:stop] for start, stop in _STAGES if start < len(distances)]


def inward_distances(anchor: float, end: float) -> list[list[float]]:
    """Return distances from a finite end, from half that of the anchor to the next double."""
    binades = math.log2(abs(end / 2 - anchor / 2) or TINY) - (_CLOSE_STEP - 1) - _BINADES
    distances = np.maximum(2.0**binades, abs(math.nextafter(end, anchor) - end)).tolist()
    return [distances[start:stop] for start, stop in _STAGES]
