"""Confirming values that came from arrays, by a few scalar calls. The scalar call is the truth.

An array call goes wrong where a batch straddles a branch in f: `numpy.vectorize` takes its type
from the first element, and a guard such as ``if np.any(t < 1)`` treats all alike. The wrong values
then form a flat, or end at a jump, or reach to one end of the range. So those places are asked.

In several variables a branch may never fire at all, as when it tests the norm of all the points at
once. f then looks smooth, and nothing shows where to ask. So many more points are, all over.
"""

import math
from typing import TypeVar

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask, irregular
from .._core.records.problem import NOISE_SHARE
from .._proof.disorder import discrepancy_error

# A large table is thinned to a few rows from each of about this many stretches before it is
# searched. That is enough to show its flats, and where the integral lies.
_ROWS = 512
# A box counts as a jump if it is this many times steeper than the mean slope. A smooth f seldom is.
_STEEP = 1024
# The number of jumps, the largest first, that are confirmed on both sides. Array code may place a
# step slightly differently from scalar code, and that matters most at the largest steps.
_JUMPS = 2
# The shares of the integral of abs(f) to the left of the three points that are always confirmed:
# the middle, and both ends of the part that matters.
_LEVELS = np.array([2.0**-20, 0.5, 1 - 2.0**-20])
# The number of points confirmed in several variables. Half lie evenly over the region, which finds
# any round hole of 2% of a square. SciPy's dblquad makes at least 441 scalar calls.
_SCATTERED = 256
# Array and scalar code may differ by this many ulps at no charge. A vectorised exp often differs by
# one, and f may have several such steps.
_ROUNDING_ULPS = 8

_Size = TypeVar("_Size", float, Floats)


class ArrayMismatchError(Exception):
    """The values that came from arrays must be dropped, and the run begun again."""


def telling_rows(widths: Floats, y: Floats, suspect: Mask) -> list[int]:
    """Return a few of the `suspect` rows of a table, at which a fault would show."""
    rows = suspect.nonzero()[0]
    if rows.size < 2:
        return list(rows.tolist())
    rises, sizes = np.abs(y[1:] - y[:-1]), np.abs(y)
    # 1. Both ends and the middle of the part that holds the integral.
    shares = (widths * np.minimum(sizes[1:], sizes[:-1])).cumsum()
    first, middle, last = shares.searchsorted(_LEVELS * shares[-1]).tolist()
    after = [first, middle, last] if shares[-1] else [0, y.size // 2, y.size]
    # 2. The widest flat.
    flat = widths * (rises == 0)
    if flat.item(box := int(flat.argmax())):
        after.append(box)
    # 3. Both sides of the largest jumps.
    before = []
    mean_slope = float(rises.sum() / widths[first : last + 1].sum())
    jumps: np.ndarray = np.where(rises > _STEEP * mean_slope * widths, rises, 0.0)
    for _ in range(_JUMPS):
        if jumps.item(box := int(jumps.argmax())):
            before.append(box)
            after.append(box + 1)
            jumps[box] = 0.0
    chosen = [
        *rows.searchsorted(after).tolist(),
        *(rows.searchsorted(before, "right") - 1).tolist(),
    ]
    return sorted(set(rows.take(chosen, mode="clip").tolist()))


def scattered_rows(shares: Floats, sizes: Floats) -> Indices:
    """Return rows of some points in several variables: half spread evenly, and half by `sizes`.

    `shares` has a row for each variable, which says how far along its range each point lies.
    """
    if sizes.size <= _SCATTERED:
        return np.arange(sizes.size)
    # A run crowds its points where f changes. So the region is cut into cells, and each point is
    # weighted by how few others share its cell.
    side = math.ceil((_SCATTERED / 2) ** (1 / len(shares)))
    places = np.clip(side * shares, 0.0, side - 1e-9)
    cells = (side ** np.arange(len(shares))) @ places.astype(np.intp)
    # The points go by their cells. The middle one of each comes first, and stands for its cell.
    order = (cells + ((places % 1 - 0.5) ** 2).mean(axis=0)).argsort()
    cells = cells[order]
    is_middle = np.append(True, cells[1:] != cells[:-1])
    middles, others = order[is_middle], order[~is_middle]
    even = middles[:: math.ceil(middles.size / _SCATTERED)]
    # The largest ratios of a weight to a random level are a draw by weight without repeats.
    weights = sizes[others] / np.bincount(cells)[cells[~is_middle]]
    count = max(_SCATTERED - even.size, _SCATTERED // 2)
    return np.append(even, others[np.argsort(-weights / irregular(others.size))[:count]])


def difference_error(relative: float, ulp: float, magnitude: _Size, aim: _Size) -> _Size | float:
    """Return what to add to an error, since arrays and scalar calls differ by a `relative` amount.

    Raise ArrayMismatchError if that is more than noise, beside the `aim`.
    """
    if relative <= _ROUNDING_ULPS * ulp:
        return 0.0
    added = discrepancy_error(relative, 1.0) * magnitude
    if not relative < NOISE_SHARE or np.any(added > NOISE_SHARE * aim):
        raise ArrayMismatchError
    return added


def most_disordered_rows(y: Floats) -> slice:
    """Return the rows around the value that stands out most from both of its neighbours."""
    rises = np.nan_to_num(y[1:] - y[:-1])
    row = int((-rises[1:] * rises[:-1]).argmax()) if rises.size > 1 else 0
    return slice(row, row + 3)


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return a few hundred finite rows of a table, with the first two and the last two.

    Each stretch gives both sides of its largest step, where values from scalar calls may meet
    values from arrays.
    """
    if x.size > 2 * _ROWS:
        stride = x.size // _ROWS
        starts = range(0, x.size - 1, stride)
        steps = np.array([k + np.abs(np.diff(y[k : k + stride + 1])).argmax() for k in starts])
        rows = np.unique(np.r_[0, 1, steps, steps + 1, x.size - 2, x.size - 1])
        x, y = x[rows], y[rows]
    finite = np.isfinite(y)
    return x[finite], y[finite]


def discrepancy(from_arrays: list[float], from_scalars: list[float], typical: float) -> float:
    """Return the largest difference, as a share of the value or of a `typical` size if larger."""
    worst = 0.0
    for array_value, value in zip(from_arrays, from_scalars, strict=True):
        # Python raises where NumPy overflows and carries on, so a failure contradicts nothing.
        if array_value != value and math.isfinite(value):
            difference = abs(array_value - value) / max(abs(value), typical, 1e-300)
            worst = max(worst, difference if difference == difference else math.inf)
    return worst
