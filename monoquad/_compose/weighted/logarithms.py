"""The weights (x - a) ** alpha (b - x) ** beta, times log(x - a), log(b - x) or both.

Such a weight changes sign and has no simple antiderivative, so it is not a measure as it stands.
The range is divided in the middle, and where a logarithm changes sign. On each part the absolute
value of the weight is a measure, whose masses come from a fit in the distance from the nearer end.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..._core.messages.errors import IntegrandError
from ..._core.numerics.floats import Floats
from ..._core.records import Answer, BaseMeasure, Steps
from ..._measures.scaled import Scaled
from ..._measures.tabulated import Tabulated, from_table
from ..density import tabulate
from ..parts import Parts
from .terms import to_tolerance

_OUT_OF_RANGE = "The weight's own integral is beyond the range of doubles. Rescale x."


def log_weighted(
    parts: Parts, powers: tuple[float, float], logs: tuple[bool, bool]
) -> Steps[Answer]:
    """Integrate against the weight. `logs` says which of the two logarithms it has."""
    a, b = parts.problem.lo, parts.problem.hi
    middle = a / 2 + b / 2
    zeros = [x for x, has in zip((a + 1, b - 1), logs, strict=True) if has and a < x < b]
    ranges: list[tuple[float, float, BaseMeasure, float]] = []
    for lo, hi in pairwise(sorted({a, middle, b, *zeros})):
        origin, side = (a, 1) if hi <= middle else (b, -1)
        near, far = sorted((abs(lo - origin), abs(hi - origin)))
        # Substituting u = distance ** (1 + alpha) removes the singular factor distance ** alpha,
        # however near alpha is to -1.
        power = min(1 + powers[::side][0], 1.0) if near == 0 else 1.0
        try:
            table = _table(b - a, powers[::side], logs[::side], near, far, power)
        except IntegrandError:  # the weight itself overflows, which is no fault of the user's f
            raise ValueError(_OUT_OF_RANGE) from None
        if not table.total < math.inf:
            raise ValueError(_OUT_OF_RANGE)
        if table.total:
            law = from_table(table, (lo, hi), origin, side, power)
            inside = lo / 2 + hi / 2
            distances = inside - a, b - inside
            flips = sum(has and d < 1 for d, has in zip(distances, logs, strict=True))
            measure = Scaled(law, 1 / table.total, table.error / table.total)
            ranges.append((lo, hi, measure, (-1) ** flips))
    if not ranges:
        raise ValueError(_OUT_OF_RANGE)
    return to_tolerance(parts, lambda sweep: sweep.under(ranges))


@lru_cache(maxsize=32)  # a fit takes longer than the integral, and loops keep the same weight
def _table(
    length: float,
    powers: tuple[float, ...],
    logs: tuple[bool, ...],
    near: float,
    far: float,
    power: float,
) -> Tabulated:
    """Fit the weight's absolute value, between two distances from the end that is listed first.

    The variable of the fit is that distance to the given `power`.
    """

    def density(u: Floats) -> Floats:
        distance = u ** (1 / power)  # it may underflow, so its logarithm is taken from u
        size = (length - distance) ** powers[1] / power
        if power == 1:
            size *= distance ** powers[0]
        if logs[0]:
            size *= np.log(u) / power
        if logs[1]:
            size *= math.log(length) + np.log1p(-distance / length)
        return np.abs(size)

    return tabulate(density, near**power, far**power)
