"""Arithmetic on doubles whose rounding can be bounded."""

import math
import struct
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# A few numbers are quicker in a list, which scalar code needs in any case.
Numbers: TypeAlias = list[float] | Floats
Mask: TypeAlias = NDArray[np.bool_]

EPS = sys.float_info.epsilon
HUGE = sys.float_info.max
TINY = math.ulp(0.0)
# The fractional parts of the multiples of this spread evenly, and keep in step with no round
# number.
GOLDEN = (5**0.5 - 1) / 2
NO_POINTS: Floats = np.empty(0)

# This many doubles stay in cache, and the allocator reuses their memory.
BLOCK = 16_000
# A number past this is close to overflowing. An infinity that follows it is taken for an overflow,
# and not for a pole or a divergence.
VAST = 2.0**900
# A number under this is taken to be underflowing.
UNDERFLOW = 1e-300
# Two values of f count as the same if they agree to this share of their size. It allows a few
# thousand ulps, for a formula in which rounding errors grow.
SAME_VALUE = 2.0**-40
# The most terms that `total` hands to math.fsum, which is exact but slow.
_FSUM_SIZE = 128


@lru_cache(maxsize=1024)
def _packer(count: int) -> Callable[..., bytes]:
    return struct.Struct(f"{count}d").pack


def packed(numbers: Iterable[float], count: int) -> Floats:
    """Return a read-only array of some numbers. That is about twice as quick as `numpy.array`."""
    return np.frombuffer(_packer(count)(*numbers))


def all_finite(y: Numbers) -> bool:
    """Say whether no number is NaN or infinite."""
    if isinstance(y, list):
        return math.isfinite(sum(y)) or all(map(math.isfinite, y))
    return bool(np.count_nonzero(np.isfinite(y)) == y.size)


def is_constant(least: float, most: float) -> bool:
    """Say whether values that lie between these two are all the same, up to rounding."""
    return not most - least > SAME_VALUE * max(most, -least)


def listed(numbers: Numbers) -> list[float]:
    """Return the numbers as a list."""
    return numbers if isinstance(numbers, list) else numbers.tolist()


def columns_of(x: Floats) -> list[Floats]:
    """Return the columns of some points. Those of one variable are a single column."""
    return [x] if x.ndim == 1 else list(x.T)


def is_among(point: Floats, points: Floats) -> bool:
    """Say whether a point, of one variable or of several, is one of some others."""
    return bool((points.reshape(-1, point.size) == point).all(axis=1).any())


def total(terms: Floats) -> float:
    """Sum the terms, which are overwritten. Each is rounded at most `sum_depth` times."""
    while terms.size > _FSUM_SIZE:
        half = terms.size // 2
        terms[:half] += terms[terms.size - half :]
        terms = terms[: terms.size - half]
    try:
        return math.fsum(terms.tolist())
    except (OverflowError, ValueError):  # fsum refuses to overflow, and refuses inf - inf
        return float(terms.sum())


def sum_depth(count: int) -> int:
    """Bound the roundings that a term meets in `total`."""
    return (count // _FSUM_SIZE).bit_length() + 1


def dot(u: Floats, v: Floats) -> float:
    """Return a quick inner product, for steering. BLAS would wake its threads."""
    return float(np.einsum("i,i", u, v))


def norm(sizes: Floats, power: float) -> float:
    """Return the p-norm of non-negative sizes, scaled so that no power overflows."""
    largest = float(sizes.max(initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    return largest * float(((sizes / largest) ** power).sum() ** (1 / power))


def widen(lower: float, upper: float, slack: float) -> tuple[float, float]:
    """Move both bounds outwards by at least `slack`. A bound that overflowed says nothing."""
    if slack == 0:
        return lower, upper
    lower, upper = math.nextafter(lower - slack, -math.inf), math.nextafter(upper + slack, math.inf)
    return (-math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper)


def midpoints(lo: Floats, hi: Floats) -> Floats:
    """Return the midpoints, strictly inside wherever a double lies between lo and hi."""
    middle = lo + hi
    middle *= 0.5
    overflowed = np.isinf(middle)
    if np.count_nonzero(overflowed):
        middle[overflowed] = lo[overflowed] * 0.5 + hi[overflowed] * 0.5
    return middle


def rank(x: Floats) -> NDArray[np.int64]:
    """Number the doubles in order, with 0 at 0."""
    bits = np.abs(x).view(np.int64)
    return np.where(x < 0, -bits, bits)


def unrank(ranks: NDArray[np.int64]) -> Floats:
    """Invert `rank`."""
    return np.copysign(np.abs(ranks).view(np.float64), ranks)


def between(lo: float, hi: float, parts: int) -> Floats:
    """Divide (lo, hi) into parts that hold equally many doubles: geometric over many binades."""
    first, last = rank(np.array([lo, hi])).tolist()
    ranks = {first + (last - first) * k // parts for k in range(1, parts)} - {first, last}
    return unrank(np.array(sorted(ranks), dtype=np.int64))


def irregular(count: int) -> Floats:
    """Return well-spread levels in (0, 1) that are in step with no regular pattern."""
    return np.arange(1.0, count + 1) * GOLDEN % 1


def ragged(starts: Indices, counts: Indices) -> tuple[Indices, Indices, Indices]:
    """Lay ranges end to end. Return each entry's range, the entries, and each range's start."""
    offsets = counts.cumsum() - counts
    owners = np.arange(counts.size).repeat(counts)
    return owners, np.arange(owners.size) + (starts - offsets).repeat(counts), offsets


def distinct(x: Floats) -> Floats:
    """Return the distinct points, ascending. On a few, this is much quicker than `numpy.unique`."""
    x = np.sort(x)
    repeated = x[1:] == x[:-1]
    return np.concatenate([x[:1], x[1:][~repeated]]) if np.count_nonzero(repeated) else x
