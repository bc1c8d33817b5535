"""Deciding which values can be used at the breakpoints: the limits and the turning points.

f may jump at a breakpoint, or be singular, or return a value that belongs to neither side. So each
piece may have to end a double short of it, or be open there.

Arrays here have a row for each piece, and a column for each of its two ends.
"""

import math

import numpy as np

from .._core.messages.errors import not_finite
from .._core.numerics.floats import Floats, Mask, distinct, ragged
from .._core.records import BaseMeasure, Ledger, Steps

# The distance at which f is evaluated beside a limit at 0. The next double would be a subnormal,
# which underflows to 0 as soon as f divides it by a scale.
_BESIDE_ZERO = 2.0**-960
# f is evaluated `_BESIDE_ZERO` away from a limit at 0 only in a piece longer than this, of which
# that distance is a negligible share. In a shorter piece it is evaluated at the next double.
_ROOM_BESIDE_ZERO = 1e-200
# The distances from a breakpoint, in doubles, at which f is tested for a pole. They grow by equal
# factors, so that a logarithm changes equally over the outer and the inner step.
_NEAR = np.array([1.0, 16.0, 256.0])
# A breakpoint counts as a pole only if abs(f) grows by over this share of itself from the furthest
# distance in `_NEAR` to the middle one. A smooth f changes far less over so few doubles.
_POLE_GROWTH = 1e-3
# A breakpoint counts as a pole only if the growth of abs(f) over the inner step of `_NEAR` is at
# least this share of that over the outer step. At a cusp it is less, however steep that is, and so
# a cusp keeps its finite bracket.
_NO_LESS = 0.99
# A value at a breakpoint is suspect if it is over this many times abs(f) everywhere else, as when a
# guard returns a huge number. A smaller one does no harm, and is kept.
_LONE = 16


def beside(limit: float, toward: float) -> float:
    """Return the nearest point to a limit at which f can be asked."""
    if limit == 0 and abs(toward) > _ROOM_BESIDE_ZERO:
        return math.copysign(_BESIDE_ZERO, toward)
    return math.nextafter(limit, toward)


def inner_points(ledger: Ledger, breakpoints: Floats, distrust_limits: bool) -> Steps[Floats]:
    """Return the nearest point to each end with a value that continues f, or NaN if it is open.

    A value continues f if it belongs to the same monotone function as the values inside the piece.
    """
    measure = ledger.problem.measure
    at = np.column_stack([breakpoints[:-1], breakpoints[1:]])
    other_end = at[:, ::-1]

    # 1. An end is open if it is infinite, or if f has no value there.
    inner = np.where(np.isfinite(at), at, math.nan)
    asked = np.isfinite(at) & (_inwards(measure, at) == at)
    values = yield from ledger.look(at[asked])
    failed = ~np.isfinite(values)
    if (weighty := failed & (measure.atom(at[asked]) > 0)).any():
        raise not_finite(at[asked][weighty][0], values[weighty][0])
    inner[asked] = np.where(failed, math.nan, at[asked])

    # 2. At a turning point, or a limit that is distrusted, the next double stands for the end.
    is_limit = np.zeros(at.shape, dtype=bool)
    is_limit[0, 0] = is_limit[-1, 1] = True
    steps = np.nextafter(at, other_end) - at
    for end in ((0, 0), (-1, 1)):
        steps[end] = beside(at.item(end), other_end.item(end)) - at.item(end)
    inside, room = _inwards(measure, at + steps), np.abs(other_end - at)
    moved = (distrust_limits | ~is_limit) & ~np.isnan(inner) & (np.abs(inside - at) < room)
    values = yield from ledger.look(inside[moved])
    inner[moved] = np.where(np.isfinite(values), inside[moved], math.nan)

    # 3. A guard such as `0 if x == c else ...` can hide a pole, which opens the end after all.
    suspect = moved & (inner == at + steps) & (_NEAR[-1] * np.abs(steps) < room)
    if ledger.remaining > 2 * np.count_nonzero(suspect):
        has_pole = yield from _grows_like_a_pole(ledger, at[suspect], steps[suspect])
        inner[suspect] = np.where(has_pole, math.nan, inner[suspect])
    return inner


def _inwards(measure: BaseMeasure, x: Floats) -> Floats:
    """Move each end into its piece, as far as the nearest point of the measure's support."""
    return np.column_stack([measure.snap(x[:, 0], math.inf), measure.snap(x[:, 1], -math.inf)])


def _grows_like_a_pole(ledger: Ledger, ends: Floats, steps: Floats) -> Steps[Mask]:
    """Say at which ends abs(f) grows at least as fast as a logarithm, over the last doubles."""
    near = ends[:, None] + steps[:, None] * _NEAR
    values = yield from ledger.look(near.ravel())
    nearest, middle, furthest = np.abs(values).reshape(near.shape).T
    inner_growth, outer_growth = nearest - middle, middle - furthest
    return np.asarray(
        (outer_growth > _POLE_GROWTH * furthest) & (inner_growth >= _NO_LESS * outer_growth)
    )


def joints(
    ledger: Ledger, breakpoints: Floats, reach: Floats, closed: Mask
) -> tuple[Floats, Floats, Floats]:
    """Return the breakpoints whose values count, and the knots and gaps of a cover.

    Boxes can `reach` so far in each piece, and `closed` says where that is its end.
    """
    problem, store = ledger.problem, ledger.store
    # The value at a breakpoint counts if a piece is closed there and the value is no outlier. It
    # always counts at an atom of the measure.
    values, known = store.find(breakpoints)
    counted = known & np.isfinite(values)
    counted &= np.append(closed[:, 0], False) | np.append(False, closed[:, 1])
    if problem.p is None:
        counted[counted] = ~_lone(ledger, breakpoints[counted], values[counted], reach)
    counted[known] |= problem.measure.atom(breakpoints[known]) > 0

    ends = distinct(np.append(reach, breakpoints[counted]))
    ends = ends[store.find(ends)[1]]  # a breakpoint that is off the support has no value
    # A gap lies before each piece that starts open, and after each that stops open.
    starts, stops = reach[~closed[:, 0], 0], reach[~closed[:, 1], 1]
    before = ends[ends.searchsorted(starts[starts > ends[0]]) - 1]
    return breakpoints[counted], ends[1:-1], np.append(before, stops[stops < ends[-1]])


def _lone(ledger: Ledger, breakpoints: Floats, values: Floats, reach: Floats) -> Mask:
    """Say which values at breakpoints are outliers, far above all the other values of f.

    A single point has no mass, so those can be left out. The top of a very narrow peak is no
    outlier: either f climbs towards it, or f is zero everywhere else.
    """
    table = ledger.store.table()
    first, last = table.x.searchsorted(reach[:, 0]), table.x.searchsorted(reach[:, 1], "right")
    rows = ragged(first, np.maximum(last - first, 0))[1]
    x, sizes = table.x[rows], np.abs(table.y[rows])
    near = 2 * _NEAR[-1] * np.spacing(np.abs(breakpoints))
    first, last = x.searchsorted(breakpoints - near), x.searchsorted(breakpoints + near, "right")
    apart = np.ones(x.size, dtype=bool)
    apart[ragged(first, last - first)[1]] = False
    background = sizes[apart].max(initial=0.0)
    lone: Mask = (np.abs(values) > _LONE * background) & (background > 0)
    for row in lone.nonzero()[0]:
        lone[row] = sizes[first[row] : last[row]].max(initial=0.0) <= 2 * background
    return lone
