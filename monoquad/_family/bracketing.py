"""The bracket of each settled member, which needs the places where f turns.

The nodes are in order already, so a turn shows as a rise that is followed by a fall, or the
reverse. Its extreme value lies between them, and is found by narrowing that range again and again.
A member with more turns than it is allowed is hard.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import TINY, Floats, Indices, Mask
from .._core.records.monotone import ROUNDING
from .._fit.rule import COUNT
from .._proof.nodes import beyond_edges, over_columns
from .columns import picked
from .family import NEGLIGIBLE, Family
from .fit import Fitted
from .interpolants import Interpolants, nodes_of
from .places import Places
from .review import compare
from .splitting import has_room

# Each round of the search for an extreme value puts points at these shares of its range. Six
# narrow it 3.5 times, so that four rounds do for most peaks.
_SHARES = np.linspace(0, 1, 8)[:, None]
# f has levelled off at a turn once a value beside the most extreme one is within this share of it,
# or of the mean size of f. Even at a weak pole, each round changes the values by far more.
_LEVEL = 2.0**-12


class _Turns(NamedTuple):
    """Ranges in which f has a peak, if the `sign` is 1, or else a trough.

    The values at their ends are `at_lo` and `at_hi`, and the most `extreme` one seen lies between.
    """

    member: Indices
    sign: Floats
    lo: Floats
    hi: Floats
    at_lo: Floats
    at_hi: Floats
    extreme: Floats


def brackets(family: Family, fitted: Fitted, breaks: Places, turns: int) -> tuple[Floats, Floats]:
    """Return lower and upper bounds. f may turn at the `breaks`, and at `turns` other places."""
    panels, relative = fitted.panels, max(ROUNDING, 8 * family.ulp)
    x, members = nodes_of(panels), panels.member
    # A step back that is this small is rounding, as in the tail of 1 - cdf.
    heights = np.zeros(family.count)
    np.maximum.at(heights, members, panels.heights)
    noise = relative * panels.heights + 8 * family.ulp * heights[members] + panels.y_error
    lower, upper = (family.sums(members, side) for side in over_columns(x, panels.y, noise))

    found = _reversals(family, panels, x, noise + 8 * TINY)
    if found.member.size:
        is_given = breaks.any_between(found.member, found.lo, found.hi)
        family.hard |= family.sums(found.member, ~is_given) > turns
        negligible = np.minimum(family.aims, NEGLIGIBLE * (upper - lower))
        beyond_nodes = _excess(family, panels, found, negligible) * (found.hi - found.lo)
        lower -= family.sums(found.member, np.where(found.sign < 0, beyond_nodes, 0.0))
        upper += family.sums(found.member, np.where(found.sign > 0, beyond_nodes, 0.0))

    for probed in fitted.probed:
        seen = picked(probed, ~family.hard[probed.member])
        first, last = members.searchsorted(seen.member), members.searchsorted(seen.member + 1) - 1
        # The last node but one is added with no width. It shows f's direction if no probe does.
        nodes = np.where(seen.limit > seen.edge, panels.y[-2:, last], panels.y[1::-1, first])
        x, y = np.vstack([seen.edge, seen.edge, seen.x]), np.vstack([nodes, seen.y])
        least, most = beyond_edges(x, y, seen.limit, relative)
        lower += family.sums(seen.member, least)
        upper += family.sums(seen.member, most)
    return lower, upper


def _reversals(family: Family, panels: Interpolants, x: Floats, noise: Floats) -> _Turns:
    """Return each range from a rising gap to the next falling one, and the reverse."""
    steps = panels.y[1:] - panels.y[:-1]
    rises, falls = steps > noise, steps < -noise
    does_both: Mask = family.sums(panels.member, rises.any(axis=0)) > 0
    does_both &= family.sums(panels.member, falls.any(axis=0)) > 0
    columns = does_both[panels.member].nonzero()[0]
    # The transpose lists the gaps in the order of the members, and then of x.
    moving, gaps = np.divmod((rises | falls)[:, columns].T.ravel().nonzero()[0], COUNT - 1)
    columns = columns[moving]
    members, is_rise = panels.member[columns], rises[gaps, columns]
    first = ((is_rise[1:] != is_rise[:-1]) & (members[1:] == members[:-1])).nonzero()[0]
    start, stop = (gaps[first], columns[first]), (gaps[first + 1] + 1, columns[first + 1])
    signs, extremes = np.where(is_rise[first], 1.0, -1.0), panels.y[start[0] + 1, start[1]]
    return _Turns(
        members[first], signs, x[start], x[stop], panels.y[start], panels.y[stop], extremes
    )


def _excess(family: Family, panels: Interpolants, turns: _Turns, negligible: Floats) -> Floats:
    """Return how far f goes beyond its most extreme node, at each turn.

    The search ends once f has levelled off, and what could still be found has a `negligible`
    area. At a pole f never levels off, and the member is hard.
    """
    members, signs, best = turns.member, turns.sign, turns.sign * turns.extreme
    ends, at_ends = np.array([turns.lo, turns.hi]), signs * np.array([turns.at_lo, turns.at_hi])
    rows, family.spare = np.arange(members.size), []
    spans = family.sums(panels.member, panels.hi - panels.lo)
    level = _LEVEL * np.maximum(np.abs(best), family.magnitudes[members] / spans[members])
    while True:
        area = (best[rows] - at_ends.min(axis=0)) * (ends[1] - ends[0])
        is_steep = best[rows] - at_ends.max(axis=0) > level[rows]
        family.hard[members[rows[is_steep & ~has_room(*ends)]]] = True
        going = (is_steep | (area > negligible[members[rows]])) & has_room(*ends)
        going &= ~family.hard[members[rows]]
        if not (rows := rows[going]).size:
            break
        x = ends[0, going] + _SHARES * (ends[1] - ends[0])[going]
        seen = family.look(np.tile(members[rows], len(x) - 2), x[1:-1].ravel())
        family.spare.append(seen)
        inner = signs[rows] * seen.y.reshape(-1, rows.size)
        y = np.vstack([at_ends[0, going], inner, at_ends[1, going]])
        best[rows] = np.maximum(best[rows], inner.max(axis=0))
        around = np.clip(y.argmax(axis=0), 1, len(x) - 2) + np.array([[-1], [1]])
        ends, at_ends = x[around, np.arange(rows.size)], y[around, np.arange(rows.size)]

    # A peak that is sharper than its panel made it has spoilt the integral too.
    before = panels.error.copy()
    compare(family, panels)
    family.errors += family.sums(panels.member, panels.error - before)
    return np.asarray(best - signs * turns.extreme)
