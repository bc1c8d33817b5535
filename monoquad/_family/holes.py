"""What becomes of a panel at one of whose nodes f has no value.

At a limit that is an open end, to be approached by a ladder. Anywhere else the member is hard,
unless its family `allows_holes`. Then

1. a missing end is first filled in from the other nodes. If the panel is then smooth, the failure
   was only a 0/0, and nothing more is asked near it, where such formulas lose their digits;
2. a single missing node inside becomes a limit of both of its sides.

Rounding often gives such a family's f a huge value at a pole, in place of none. That is dropped.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats, Mask, irregular
from .._core.records.panels import TO_COEFFICIENTS
from .._fit.rule import COUNT
from .columns import joined, picked
from .family import Family, Points
from .interpolants import Interpolants, Spans, coefficients_of, read, residuals, scales_of
from .open_ends import WITHIN_ROUNDING, OpenEnds, ends_at
from .splitting import is_smooth

# A filled panel is charged this many times its error, and its coefficients must fall this many
# times further. Filling in an end damps the late ones, and so flatters a weak singularity.
_STRICTER = 16
# A filled end is tested for a pole at these distances, as shares of its panel or of its own size.
# They are irregular, so that each is rounded in another way.
_NEAR_AN_END = (1 + irregular(4)[:, None]) * 2.0 ** np.array([[-24.0], [-30.0], [-36.0], [-42.0]])
# The powers between those points are steady if they differ by no more than this.
_STEADY = 0.01


class Repairs(NamedTuple):
    """The `panels` that stand, the `ends` and `spans` that replace others, and those `filled`."""

    panels: Interpolants
    ends: OpenEnds
    spans: Spans
    filled: Mask


def without_poles(family: Family, spans: Spans, nodes: Points) -> Points:
    """Drop the value at each limit if f is far from it within rounding of that limit."""
    x, y = nodes.x.reshape(COUNT, -1), nodes.y.reshape(COUNT, -1)
    # Only a limit with a larger step than all the rest of its panel is looked at.
    steps = np.abs(y[[0, -1]] - y[[1, -2]])
    stands_out = (steps > np.ptp(y[1:-1], axis=0)) & (steps < np.inf) & (x[[0, -1]] != 0)
    sides, columns = (stands_out & [spans.lo_is_limit, spans.hi_is_limit]).nonzero()
    if not sides.size:
        return nodes
    limits, y = x[-sides, columns], y.copy()
    inside = limits + (1 - 2 * sides) * WITHIN_ROUNDING * np.abs(limits)
    inside = np.clip(inside, spans.lo[columns], spans.hi[columns])
    beside = family.look(spans.member[columns], inside, may_fail=True).y
    is_far = ~(np.abs(beside - y[-sides, columns]) < steps[sides, columns] / 2)
    y[-sides[is_far], columns[is_far]] = np.nan
    return nodes._replace(y=y.ravel())


def repaired(family: Family, spans: Spans, nodes: Points, panels: Interpolants) -> Repairs:
    """Deal with the panels that lack a value. The `nodes` are those of all the spans."""
    is_whole, missing = np.isfinite(panels.noise), ~np.isfinite(panels.y)
    at_lo = missing[0] & (spans.lo_is_limit | family.allows_holes)
    at_hi = missing[-1] & (spans.hi_is_limit | family.allows_holes)
    inside = missing[1:-1].sum(axis=0)
    is_open = (inside == 0) & (at_lo | at_hi) & (at_lo == missing[0]) & (at_hi == missing[-1])
    has_hole = family.allows_holes & (inside == 1)
    family.hard[spans.member[~(is_whole | is_open | has_hole)]] = True

    filled = np.zeros(is_open.size, dtype=bool)
    if family.allows_holes and is_open.any():
        panels = read(family, spans, _filled_in(spans, nodes, at_lo & is_open, at_hi & is_open))
        panels.error[is_open] *= _STRICTER
        panels.noise[is_open] *= _STRICTER
        usable = np.where(is_whole | is_open, panels.magnitude, 0.0)
        magnitudes = np.maximum(family.magnitudes, family.sums(spans.member, usable))
        is_close = panels.error <= np.maximum(
            family.aim(magnitudes, magnitudes)[spans.member], panels.noise
        )
        filled = is_open & (is_close | is_smooth(coefficients_of(panels), _STRICTER))
        for node, is_missing in ((0, at_lo), (-1, at_hi)):
            if (rows := (filled & is_missing).nonzero()[0]).size:
                filled[rows] = ~_has_faint_pole(family, picked(panels, rows), node)
    goes_on = ~(family.hard[spans.member] | filled)
    ends = ends_at(spans, at_lo & is_open & goes_on, at_hi & is_open & goes_on)
    rows = (has_hole & goes_on).nonzero()[0]
    holes = nodes.x.reshape(COUNT, -1)[1 + missing[1:-1, rows].argmax(axis=0), rows]
    sides = _beside(picked(spans, rows), holes)
    return Repairs(picked(panels, is_whole | filled), ends, sides, filled)


def _has_faint_pole(family: Family, panels: Interpolants, node: int) -> Mask:
    """Say which panels, whose end at a node was filled in, have a pole there after all.

    A pole grows as a steady power of the distance, and the noise beside a 0/0 does not. A total
    loss of digits may, but its power would still be large at the nodes, which have seen nothing.
    """
    ends, widths = panels.hi if node else panels.lo, panels.hi - panels.lo
    distances = np.minimum(_NEAR_AN_END * np.maximum(widths, np.abs(ends)), widths / 2)
    x = ends - distances if node else ends + distances
    seen = family.glance(np.tile(panels.member, len(x)), x.ravel())
    excess = residuals(panels, np.tile(np.arange(ends.size), len(x)), seen).reshape(x.shape)
    distances = np.abs(x - ends)
    powers = np.log(excess[1:] / excess[:-1]) / np.log(distances[:-1] / distances[1:])
    at_the_nodes = excess[0] * (distances[0] / widths) ** powers[0]
    is_steady = (np.ptp(powers, axis=0) <= _STEADY) & (powers[0] > _STEADY)
    return np.asarray(is_steady & (at_the_nodes < panels.error))


def _filled_in(spans: Spans, nodes: Points, at_lo: Mask, at_hi: Mask) -> Points:
    """Give each missing end the value that makes one more of the last coefficients vanish."""
    y, errors = nodes.y.reshape(COUNT, -1).copy(), nodes.error.reshape(COUNT, -1).copy()
    scales = scales_of(spans)
    for ends in ([0], [-1], [0, -1]):
        columns = ((at_lo == (0 in ends)) & (at_hi == (-1 in ends))).nonzero()[0]
        rows, last = np.ix_(ends, columns), TO_COEFFICIENTS.T[-len(ends) :]
        y[rows] = errors[rows] = 0.0
        known = last @ (scales[:, columns] * y[:, columns])
        y[rows] = np.linalg.inv(last[:, ends]) @ -known / scales[rows]
        errors[rows] = COUNT * errors[:, columns].max(axis=0)
    return nodes._replace(y=y.ravel(), error=errors.ravel())


def _beside(spans: Spans, holes: Floats) -> Spans:
    """Return the two sides of a point in each span, with that point as a limit."""
    straight, is_limit = spans._replace(bend=np.zeros(holes.size)), np.ones(holes.size, dtype=bool)
    below = straight._replace(hi=holes, hi_is_limit=is_limit)
    return joined([below, straight._replace(lo=holes, lo_is_limit=is_limit)])
