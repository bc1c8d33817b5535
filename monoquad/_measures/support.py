"""Finding the support of a density that is zero outside it, but does not declare it.

A walk past the true end would take the zeros there for a tail that rounding has lost, and would
add an estimate of that tail to the error. It would also call f where f need not be defined.
"""

from contextlib import suppress

import numpy as np

from .._core.numerics.floats import Floats, rank, unrank
from .tails import Function

# A density that is at least this large right beside a zero has come to the end of its support. A
# smaller one may have underflowed, or a power of exp(x) may have overflowed in its denominator.
_ABRUPT = 1e-60
# A density that underflows this near x = 0, as a share of its median, is taken to end at 0. A
# factor that vanishes there faster than any power underflows at about 1 / 700 of its scale.
_NEAR_ZERO = 2.0**-6
# Without a fit, the density is tried at these distances from the median: at every scale.
_DISTANCES = 2.0 ** np.arange(-100, 101)


def support_within(
    pdf: Function, x: Floats, median: float, declared: tuple[float, float]
) -> tuple[float, float]:
    """Return the support, given ascending points x that reach past all the mass."""
    return _end(pdf, x, median, declared[0]), _end(pdf, x[::-1], median, declared[1])


def support_by_tails(
    pdf: Function, tails: tuple[Function, Function], median: float, declared: tuple[float, float]
) -> tuple[float, float]:
    """Return the support of a distribution that also has tails. Those must agree that it ends."""
    x = np.unique([median - _DISTANCES, median + _DISTANCES])
    # With tails the density is not needed, so one that fails, or is scalar code, shows nothing.
    with suppress(Exception):
        ends = support_within(pdf, x[(x > declared[0]) & (x < declared[1])], median, declared)
        start, stop = (
            end if tail(np.array([end])).item(0) == 0 else otherwise
            for end, tail, otherwise in zip(ends, tails, declared, strict=True)
        )
        return start, stop
    return declared


def _end(pdf: Function, x: Floats, median: float, declared: float) -> float:
    """Return one end of the support, from points x that run inwards from the `declared` end."""
    if not (x.size and (row := int((pdf(x) > 0).argmax()))):
        return declared
    outside, inside = rank(x[row - 1 : row + 1]).tolist()
    while abs(inside - outside) > 1:
        middle = (inside + outside) // 2
        is_inside = pdf(unrank(np.array([middle]))).item(0) > 0
        outside, inside = (outside, middle) if is_inside else (middle, inside)
    end, first = unrank(np.array([outside, inside])).tolist()
    if pdf(np.array([first])).item(0) > _ABRUPT:
        return float(end)
    zero_is_outside = declared * first < 0
    return 0.0 if zero_is_outside and abs(end) < _NEAR_ZERO * abs(median) else declared
