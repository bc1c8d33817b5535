"""What to try in place of panels that do not fit.

Halving alone would take 34 values for each bit of a jump's place. So each panel is split according
to what it shows:

1. In two to four equal parts, if its coefficients fall quickly, so that f is smooth there.
2. Around a suspect point, which becomes the middle node of a narrow panel.
3. In ever shorter pieces towards an end at which f is steep or singular, or towards a core at zero.
4. On both sides of a jump, a kink or the edge of a flat, once that has been chased down.
5. Otherwise in halves.
"""

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, Indices, Mask, ragged
from .._core.records.panels import DEGREE
from .._fit.rule import COUNT, LATE
from .._fit.subdivision import END_GAPS, NEARLY_STRAIGHT, feature_gaps
from .columns import joined, picked
from .family import NEGLIGIBLE, Family, Points
from .interpolants import (
    Interpolants,
    Spans,
    coefficients_of,
    nodes_of,
    point_at,
    position,
    rounded,
)
from .open_ends import OpenEnds, graded

# A panel is smooth if its late coefficients are under this share of those at the middle places.
# At a jump, a kink or a singular end they fall only as a low power of their number.
_DECAY = 1 / 32
_MIDDLE = slice(6, 9)
# Splitting a smooth panel in n parts divides its error by about n to this power.
_ORDER = 10
# One panel should take no more than the aim divided by this, to leave room for the others.
_SHARE_OF_AIM = 2
# The most parts of a smooth panel. If it needs more, some of them will need far fewer than others.
_MOST_PARTS = 4
# The panel around a suspect point reaches this far to each side, in t. That is about as far as the
# next nodes were, so it takes in all that they could have missed.
_AROUND = 1 / 8
# A suspect point belongs to a core if it is nearer to zero than this share of its panel. The deep
# points are, and the guards are not.
_IN_A_CORE = 2.0**-32
# A gap between nodes is idle if the change in f across it, times the panel's width, is negligible
# beside the aim. If at least this many of a panel's 16 gaps are idle, they count as flat. A tail is
# then set apart where it stops mattering, long before it underflows. With fewer, halving does as
# well.
_IDLE_GAPS = 10
# One round of grading comes closer to a steep end by a factor between exp(`_LEAST_DEPTH`) and
# exp(`_MOST_DEPTH`). The two depths are the summed bends of two and of five panels.
_LEAST_DEPTH = 2.5
_MOST_DEPTH = 13.0
# Each round of a chase puts new points at these shares of its gap. Three rather than one halve the
# number of rounds, for half as many values again.
_CHASE_SHARES = np.array([[0.25], [0.5], [0.75]])
# A gap with fewer doubles than this has no room for further points.
_LEAST_DOUBLES = 16


def has_room(lo: Floats, hi: Floats, gaps: int = 1) -> Mask:
    """Say which ranges could be split into so many gaps, each with room for further points."""
    return hi - lo > gaps * _LEAST_DOUBLES * EPS * np.maximum(-lo, hi)


def is_smooth(coefficients: Floats, stricter: float = 1.0) -> Mask:
    """Say which columns of coefficients fall as quickly as those of a smooth function."""
    late, middle = (np.abs(coefficients[part]).max(axis=0) for part in (LATE, _MIDDLE))
    return np.asarray(stricter * late < _DECAY * middle)


def split_up(family: Family, panels: Interpolants) -> Spans:
    """Return the spans that replace some panels."""
    coefficients = coefficients_of(panels)
    is_plain = is_smooth(coefficients) & np.isnan(panels.suspect)
    has_core = np.abs(panels.suspect) < _IN_A_CORE * (panels.hi - panels.lo)
    has_core &= (panels.lo <= 0) & (panels.hi >= 0) & (panels.suspect != 0)
    parts = [_in_equal_parts(family, panels, is_plain.nonzero()[0])]
    if (rough := (~(is_plain | has_core)).nonzero()[0]).size:
        parts += _around_features(family, picked(panels, rough), coefficients[:, rough])
    if has_core.any():
        family.has_core = True
        parts += _towards_a_core(picked(panels, has_core))
    spans = joined(parts)
    return picked(spans, (spans.lo < spans.hi) & ~family.hard[spans.member])


def _in_equal_parts(family: Family, panels: Interpolants, rows: Indices) -> Spans:
    """Split some panels at equal steps of t, in as many parts as should meet the aim."""
    excess = _SHARE_OF_AIM * panels.error[rows] / family.aims[panels.member[rows]]
    counts = np.fmin(np.fmax(np.ceil(excess ** (1 / _ORDER)), 2), _MOST_PARTS).astype(np.intp)
    owners, steps, firsts = ragged(np.zeros(rows.size, dtype=np.intp), counts)
    lo = point_at(panels, rows[owners], 2 * steps / counts[owners] - 1)
    lo[firsts] = panels.lo[rows]
    hi = np.roll(lo, -1)
    hi[firsts + counts - 1] = panels.hi[rows]
    bends = rounded(panels.bend[rows] / counts)[owners]
    return Spans.inside(panels.member[rows[owners]], lo, hi, bends)


def _around_features(family: Family, panels: Interpolants, coefficients: Floats) -> list[Spans]:
    """Split panels that are not smooth. Their nodes are kept, as one may have seen a spike."""
    x, count = nodes_of(panels), panels.lo.size
    inner, errors = np.tile(panels.member, COUNT - 2), np.tile(panels.y_error, COUNT - 2)
    family.spare.append(Points(inner, x[1:-1].ravel(), panels.y[1:-1].ravel(), errors))
    idle = NEGLIGIBLE * family.aims[panels.member] / (panels.hi - panels.lo)
    idle *= np.count_nonzero(np.abs(panels.y[1:] - panels.y[:-1]) <= idle, axis=0) >= _IDLE_GAPS
    rises = family.rises(panels.y, panels.y_error + idle)
    edges, gaps = _edge_of_a_flat(rises), feature_gaps(coefficients)
    has_suspect = ~np.isnan(panels.suspect)
    at_lo = np.where(edges < 0, gaps == END_GAPS[0], False)
    at_hi = np.where(edges < 0, gaps == END_GAPS[1], False)
    is_steep = (at_lo | at_hi) & (np.abs(panels.bend) < NEARLY_STRAIGHT) & ~has_suspect

    # Every panel but the steep ones is split at two points, which are the same for a halving.
    first, second = x[DEGREE // 2].copy(), x[DEGREE // 2].copy()
    if (rows := has_suspect.nonzero()[0]).size:
        t = position(panels, rows, panels.suspect[rows])[0]
        radius = np.minimum(1 - np.abs(t), _AROUND)
        first[rows], second[rows] = (point_at(panels, rows, t + r) for r in (-radius, radius))
    gaps = np.where(edges < 0, np.where(at_lo | at_hi | (gaps == 0), -1, gaps), edges)
    if (rows := ((gaps >= 0) & ~has_suspect).nonzero()[0]).size:
        first[rows], second[rows] = _chase(family, picked(panels, rows), gaps[rows], idle[rows])

    rows = (~is_steep).nonzero()[0]
    points = np.array([panels.lo, first, second, panels.hi])[:, rows]
    t = position(panels, np.tile(rows, 4), points.ravel())[0].reshape(4, -1)
    bends = rounded((panels.bend[rows] * (t[1:] - t[:-1]) / 2).ravel())
    spans = Spans.inside(
        np.tile(panels.member[rows], 3), points[:-1].ravel(), points[1:].ravel(), bends
    )
    parts = [spans]
    if rows.size < count:
        parts += _towards_an_end(family, picked(panels, is_steep), at_lo[is_steep])
    return parts


def _edge_of_a_flat(rises: Floats) -> Indices:
    """Return the first gap in each column that rises right beside one that does not, or else -1."""
    flat = rises == 0
    borders = flat[1:] != flat[:-1]
    gaps = borders.argmax(axis=0)
    return np.where(borders.any(axis=0), gaps + flat[gaps, np.arange(gaps.size)], -1)


def _towards_an_end(family: Family, panels: Interpolants, at_lo: Mask) -> list[Spans]:
    """Return graded spans towards one end of each panel, and the short one that is left there."""
    # The error of the last span falls at least in proportion to its width.
    excess = np.log(16 * panels.error / family.aims[panels.member])
    depths = np.fmin(np.fmax(excess / 1.5, _LEAST_DEPTH), _MOST_DEPTH)
    origins, edges = np.where(at_lo, [panels.lo, panels.hi], [panels.hi, panels.lo])
    return _towards(panels.member, origins, edges, (panels.hi - panels.lo) * np.exp(-depths))


def _towards_a_core(panels: Interpolants) -> list[Spans]:
    """Return graded spans from both ends of each panel to a core at zero, and those left there."""
    members, edges = np.tile(panels.member, 2), np.append(panels.lo, panels.hi)
    radii = np.minimum(np.tile(2 * np.abs(panels.suspect), 2), np.abs(edges))
    rows = edges.nonzero()[0]
    return _towards(members[rows], np.zeros(rows.size), edges[rows], radii[rows])


def _towards(members: Indices, origins: Floats, edges: Floats, left: Floats) -> list[Spans]:
    """Return graded spans from some edges to within `left` of their origins, and the rest."""
    ends = OpenEnds.unexplored(members, origins, np.sign(edges - origins), edges, left)
    lo, hi = np.sort([origins, ends.at(left)], axis=0)
    return [graded(ends, left), Spans.inside(members, lo, hi, np.zeros(lo.size))]


def _chase(
    family: Family, panels: Interpolants, gaps: Indices, idle: Floats
) -> tuple[Floats, Floats]:
    """Narrow one gap in each panel, and return the ends of what is left of it.

    A chase ends when the gap's area is negligible. Steps of about the size `idle` count as flat.
    """
    members, x, y = panels.member, nodes_of(panels), panels.y
    slopes = family.rises(y, panels.y_error + idle) / np.maximum(x[1:] - x[:-1], TINY)
    lo, hi, rows = np.empty(gaps.size), np.empty(gaps.size), np.arange(gaps.size)
    negligible = 16 * NEGLIGIBLE * family.aims[members]
    # The slope outside the outermost gaps is not known, and is taken to be that of the next gap.
    # It must not be zero, which would pass for a flat that has been seen.
    outside = np.where(slopes[[1, -2]] == 0, TINY, slopes[[1, -2]])
    slopes = np.vstack([outside[0], slopes, outside[1]])
    overflowed = False
    while True:
        columns = np.arange(gaps.size)
        ends, values = x[[gaps, gaps + 1], columns], y[[gaps, gaps + 1], columns]
        beside, widths = slopes[[gaps, gaps + 2], columns], ends[1] - ends[0]
        lo[rows], hi[rows] = ends
        jumps, reach = np.abs(values[1] - values[0]), np.abs(ends).max(axis=0)
        area = widths * np.maximum(jumps, widths * np.abs(beside[1] - beside[0]))
        going = (area > negligible[rows]) & has_room(*ends)
        if overflowed:  # a jump may then be where f's true values end
            family.hard[members[rows[~going & (jumps * reach > negligible[rows])]]] = True
        if not (rows := rows[going]).size:
            break
        ends, values, beside = ends[:, going], values[:, going], beside[:, going]
        new = ends[0] + _CHASE_SHARES * widths[going]
        seen = family.look(np.tile(members[rows], len(new)), new.ravel())
        family.spare.append(seen)
        x, overflowed = np.vstack([ends[0], new, ends[1]]), overflowed or family.overflowed
        y = np.vstack([values[0], seen.y.reshape(new.shape), values[1]])
        rises = family.rises(y, seen.error.reshape(new.shape).max(axis=0) + idle[rows])
        slopes = np.vstack([beside[0], rises / (x[1:] - x[:-1]), beside[1]])
        gaps = _gap_with_the_feature(slopes)
    family.chased.append(members)
    return lo, hi


def _gap_with_the_feature(slopes: Floats) -> Indices:
    """Return the gap at the edge of a flat, or else the one at which the slope changes most.

    The first and the last slope are those just outside the gaps.
    """
    changes = np.abs(slopes[1:] - slopes[:-1])
    at_gaps, edges = changes[1:] + changes[:-1], _edge_of_a_flat(slopes) - 1
    return np.where((edges >= 0) & (edges < len(at_gaps)), edges, at_gaps.argmax(axis=0))
