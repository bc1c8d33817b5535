"""Finding where a logarithm is highest, for many elements at once.

A logarithm does not underflow, so however narrow a peak is, the values far from it lead there.

1. Ask for f on ladders of distances from the limits and from zero, and evenly between the limits.
2. Climb from every point that is higher than its neighbours.
3. Lay a finer ladder around each new peak, on which another one close by shows. Climb those too.
"""

from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, Indices, irregular
from .._family import Family, Places, joined, order_of, picked

# The first ladders' distances, as multiples of the range's width or, if that is infinite, of 1.
# They are close where most formulas have their scale, and reach the ends of the doubles.
_NEAR = np.array([-1000, -500, -250, -125, -80, -56, *range(-44, -12, 4), *range(-12, 0, 2)])
_DISTANCES = 2.0 ** np.concatenate([_NEAR, np.arange(12), -_NEAR[-1::-1][5:]])
# The shares of a finite range at which f is asked as well.
_EVEN = irregular(16)
# The distances around a peak, as multiples of the gap in which it was found. With a ratio under 2,
# one of them is higher than its neighbours wherever a second peak of the same width lies.
_AROUND = 1.6 ** np.arange(-20.0, 4)
# The most rounds of climbing. Each finds the neighbours of the last one's peaks.
_MOST_ROUNDS = 4
# A step in the logarithm counts as a rise or a fall if it is over this, and over this share of the
# logarithm. A smaller one may be rounding.
_LEAST_STEP = 2.0**-20
# A climb ends once the points beside the highest are, on average, this little under it.
_LEVEL = 2.0**-20
# The most steps in a climb, which suffice to narrow the widest gap in a ladder.
_MOST_STEPS = 400
# Stands for a logarithm of -inf or NaN in a climb, which takes only finite numbers.
_LOWEST = -1e150
# A climb has not levelled off if a point beside the highest is this much under it.
_STEEP = 16 * _LEVEL
# The doubles that are searched for a pole, counted from the end of a climb.
_DOUBLES = np.arange(-32, 33)[:, None]
# f's own rounding is measured at these shares of its largest box. They are evenly spaced, and so
# close that the third differences of a smooth f vanish.
_EVENLY_CLOSE = 2.0**-20 * np.arange(8)[:, None]
# A peak is dropped if it is this far under the highest, since no width could make up for that.
_DEEP_DOWN = 200


class Logs(NamedTuple):
    """Some points of some members, and the logarithms there."""

    member: Indices
    x: Floats
    y: Floats


class Heights(NamedTuple):
    """The `peaks` that matter, and for each member its `highest` value, and its top.

    A top is roughly the logarithm of the integral. Both are -inf where nothing is known. `noise` is
    the rounding that the logarithms show near their top, in units of that of the number 1.
    """

    peaks: Logs
    highest: Floats
    tops: Floats
    noise: Floats


def heights_of(family: Family, members: Indices, lo: Floats, hi: Floats, known: Places) -> Heights:
    """Survey some members, within the family's budget. f is also asked at the `known` places."""
    table = _look(family, _ladders(members, lo[members], hi[members], family.most_values), known)
    peaks = picked(table, members[:0])
    for _ in range(_MOST_ROUNDS):
        left, middle, right = _humps(table)
        found = Places().merged(Places(peaks.member, peaks.x))
        is_new = ~found.any_between(table.member[middle], table.x[left], table.x[right])
        if not is_new.any():
            break
        gaps = table.x[np.array([left, middle, right])[:, is_new]]
        new, beside = _climbed(family, picked(table, middle[is_new]), gaps)
        x = new.x + np.append(_AROUND, -_AROUND)[:, None] * (gaps[2] - gaps[0])
        owners = np.broadcast_to(new.member, x.shape)
        is_inside = (lo[owners] < x) & (x < hi[owners])
        around = _look(family, Places(owners[is_inside], x[is_inside]))
        table, peaks = _in_order(joined([table, new, beside, around])), joined([peaks, new])

    # The top is the log of the largest box under f. Unlike the highest value, a pole or a lone odd
    # value cannot raise that so far that all the rest underflows.
    is_gap = table.member[1:] == table.member[:-1]
    boxes = np.minimum(table.y[1:], table.y[:-1]) + np.log(table.x[1:] - table.x[:-1])
    highest, tops = np.full((2, family.count), -np.inf)
    np.maximum.at(highest, table.member, table.y)
    np.maximum.at(tops, table.member[1:][is_gap], boxes[is_gap])
    largest = (is_gap & (boxes == tops[table.member[1:]]) & np.isfinite(boxes)).nonzero()[0]
    noise = _noise(family, table.member[largest], table.x[largest], table.x[largest + 1])
    return Heights(picked(peaks, peaks.y > tops[peaks.member] - _DEEP_DOWN), highest, tops, noise)


def _noise(family: Family, members: Indices, lo: Floats, hi: Floats) -> Floats:
    """Return each member's rounding in a box. Large terms may have cancelled in its logarithm."""
    # The step is a power of two, so that the points themselves are not rounded.
    x = (lo / 2 + hi / 2) + _EVENLY_CLOSE * np.exp2(np.floor(np.log2(hi - lo)))
    y = family.look(np.tile(members, len(x)), x.ravel(), may_fail=True).y.reshape(x.shape)
    seen, noise = np.abs(np.diff(y, 3, axis=0)).max(axis=0) / 4, np.zeros(family.count)
    noise[members] = np.where((seen < _LEAST_STEP) & (np.diff(x, 2, axis=0) == 0).all(0), seen, 0.0)
    return noise / family.ulp


def _ladders(members: Indices, lo: Floats, hi: Floats, most: int) -> Places:
    """Return the first points, thinned out to half of the `most` values that a member may take."""
    widths = hi - lo
    steps = _DISTANCES[:, None] * np.where(widths < np.inf, widths, 1.0)
    # Beside a large limit with nothing opposite, that limit sets the scale.
    ladders = [lo + steps * np.maximum(1, np.abs(lo) / 1024 * (widths == np.inf))]
    ladders += [hi - steps * np.maximum(1, np.abs(hi) / 1024 * (widths == np.inf))]
    ladders += [
        np.where((lo < 0) & (hi > 0), side, np.nan) for side in (steps, -steps, 0 * steps[:1])
    ]
    x = np.sort(np.vstack([*ladders, lo + _EVEN[:, None] * widths]), axis=0)
    is_taken = (lo < x) & (x < hi)
    is_taken[1:] &= x[1:] > x[:-1]
    strides = 2 * is_taken.sum(axis=0) // max(most, 1) + 1
    is_taken &= is_taken.cumsum(axis=0) % strides == strides // 2
    return Places(members[is_taken.T.nonzero()[0]], x.T[is_taken.T])


def _look(family: Family, *places: Places) -> Logs:
    """Return the logarithms at some places, in order. Those that f lacks are left out."""
    member, x = joined(places)
    # Points near 1 may not fail, so that an f which refuses this way of calling gets another.
    seen = family.look(member, x, may_fail=np.abs(np.log(np.abs(x))) > 1)
    return _in_order(Logs(member, x, seen.y))


def _in_order(table: Logs) -> Logs:
    order = order_of(table.member, table.x)
    return picked(table, order[table.y[order] < np.inf])


def _humps(table: Logs) -> tuple[Indices, Indices, Indices]:
    """Return the rows before and after each rise that a fall follows, and after that fall."""
    y = np.maximum(table.y, _LOWEST)
    steps, is_gap = y[1:] - y[:-1], table.member[1:] == table.member[:-1]
    least = _LEAST_STEP * (1 + _LEAST_STEP * np.minimum(np.abs(y[1:]), np.abs(y[:-1])))
    rows = (is_gap & (np.abs(steps) > least)).nonzero()[0]
    rises, owners = steps[rows] > 0, table.member[rows]
    humps = (rises[:-1] & ~rises[1:] & (owners[:-1] == owners[1:])).nonzero()[0]
    return rows[humps], rows[humps] + 1, rows[humps + 1] + 1


def _climbed(family: Family, start: Logs, gaps: Floats) -> tuple[Logs, Logs]:
    """Return the peak in each gap, and the points beside those. `start` holds the gaps' middles."""
    from scipy.optimize.elementwise import find_minimum  # it is slow to load

    def depth(x: Floats, members: Floats) -> Floats:
        y = family.look(members.astype(np.intp).ravel(), x.ravel(), may_fail=True).y
        return -np.fmax(y, _LOWEST).reshape(x.shape)

    bracket = gaps[0], gaps[1], gaps[2]
    tolerances: Any = {"xatol": TINY, "xrtol": 4 * EPS, "fatol": _LEVEL, "frtol": 4 * EPS}
    found = find_minimum(
        depth, bracket, args=(start.member,), tolerances=tolerances, maxiter=_MOST_STEPS
    )
    x, y = np.array(found.bracket), -np.array(found.f_bracket)
    peaks = Logs(start.member, np.where(y[1] > start.y, x[1], start.x), np.fmax(y[1], start.y))
    # A climb that never levelled off ends a few doubles from a pole. It must be listed exactly.
    rows = (~(y[1] - y[::2].min(axis=0) < _STEEP + EPS * np.abs(y[1]))).nonzero()[0]
    near = peaks.x[rows] + _DOUBLES * np.spacing(peaks.x[rows])
    seen = family.look(np.tile(peaks.member[rows], len(near)), near.ravel(), may_fail=True)
    is_pole = ~(seen.y.reshape(near.shape) < np.inf)
    at, columns = (is_pole & (is_pole.sum(axis=0) == 1)).nonzero()
    peaks.x[rows[columns]] = near[at, columns]
    return peaks, Logs(np.tile(start.member, 2), x[::2].ravel(), y[::2].ravel())
