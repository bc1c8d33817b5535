"""Where a walk to an open end puts its points, stage by stage."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..._core.numerics.floats import EPS, HUGE, TINY

# Rungs, in binades from the first: close together over the 18 decades in which cancellation
# shows, then far apart. They are not dyadic, since dyadic points round too well to show it.
CLOSE_RUNGS, _CLOSE_STEP = 32, 1.93
_BINADES = np.concatenate([_CLOSE_STEP * np.arange(CLOSE_RUNGS), 64 + 15.9 * np.arange(130)])
_STAGES = list(pairwise([0, 8, 16, 32, 96, _BINADES.size]))
# A long stride is cut if its area is this many times what is known of the integral. The first
# strides on x ** -1.25 from 5e11 are far too short.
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
