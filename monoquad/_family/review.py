"""Looking for what the panels have missed, once their own errors are small enough.

A panel knows f only at its nodes. So before a member is settled,

1. a few points go into its flat panels, which is where a bump hides, and into the others too if the
   user has asked for more;
2. a few go past the last panel at each open end, as far as f can be computed; and
3. every spare point is compared with the panel in which it lies.

Whatever disagrees raises the error of a panel or reopens an end, and the fit goes on.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, GOLDEN, TINY, Floats, Indices, Mask, ragged
from .columns import joined, picked
from .family import NEGLIGIBLE, STANDS_OUT, Family, Points
from .interpolants import Interpolants, point_at, residuals
from .open_ends import LEAST_RATE, OpenEnds

# Of the points in a flat, one in this many lies at a logarithmic distance from its point nearest
# to zero. Formulas are centred there, and limits are often far wider than need be.
_GRADED_EVERY = 3
# The logarithmic distances of the points that `_GRADED_EVERY` picks in a flat span this many
# octaves.
_GRADED_OCTAVES = 16
# Past an open end, the probes span this many octaves of the distance at which the panels end.
_NEAR_OCTAVES = 10
# A few probes past an open end lie these numbers of octaves beyond the panels. They show a second
# decay, or a faint term on which the integral diverges.
_FAR_OCTAVES = np.array([[16.0], [28.0], [48.0], [80.0], [140.0], [250.0], [500.0]])
# No probe goes to a distance above this or under its reciprocal, where a square in f would soon
# overflow or underflow.
_FARTHEST = 2.0**480
# Whether the areas still fall at the last probe is judged against one that is at least this many
# octaves before it. Beside a limit, rounding can change an area by a third.
_BASELINE = 6
# However small an integral is beside the absolute tolerance, a last step matters if its area is
# over this share of it.
_UNNOTICED = 2.0**-20


class Probed(NamedTuple):
    """The points `x` past the panels of some open ends, nearest first, and the values there."""

    member: Indices
    edge: Floats
    limit: Floats
    x: Floats
    y: Floats


def probe_panels(family: Family, panels: Interpolants) -> None:
    """Ask for f in the panels, each by its share of the range. Keep all but what stays flat."""
    widths, members = panels.hi - panels.lo, panels.member
    has_no_area = (panels.most - panels.least) * widths <= 32 * NEGLIGIBLE * family.aims[members]
    is_flat = has_no_area | (panels.most - panels.least <= 2 * panels.y_error)
    on_slopes = family.probes_on_slopes()
    chosen = ((is_flat | (on_slopes > 0)) & ~panels.probed).nonzero()[0]
    if not (chosen.size and (on_flats := family.probes_each())):
        return
    panels.probed[chosen] = True
    offsets, shares = (
        family.offsets(members[chosen]),
        widths / family.sums(members, widths)[members],
    )
    counts = on_flats * shares
    if on_slopes:  # the far panels of a tail have nearly all the width, so each gets a least share
        shares = np.maximum(shares, 1 / (2 * np.bincount(members)[members]))
        counts = np.maximum(counts * is_flat, on_slopes * shares)
    taken = (counts[chosen] + offsets).astype(np.intp)
    owners, numbers, _ = ragged(np.zeros(chosen.size, dtype=np.intp), taken)
    rows, offsets = chosen[owners], offsets[owners]

    is_graded = numbers % _GRADED_EVERY == _GRADED_EVERY - 1
    ranks = numbers // _GRADED_EVERY
    levels = (np.where(is_graded, ranks, numbers - ranks) * GOLDEN + offsets) % 1
    lo, hi = panels.lo[rows], panels.hi[rows]
    centre = np.minimum(np.maximum(0.0, lo), hi)
    far = np.where((centre == lo) | ((centre < hi) & (ranks % 2 == 0)), hi, lo)
    x = centre + (far - centre) * np.exp2(-_GRADED_OCTAVES * levels)
    seen = family.look(
        members[rows], np.where(is_graded, x, point_at(panels, rows, 2 * levels - 1))
    )
    stays_flat = is_flat[rows] & (panels.least[rows] <= seen.y) & (seen.y <= panels.most[rows])
    family.spare.append(picked(seen, ~stays_flat))


def probe_ends(family: Family, ends: OpenEnds) -> tuple[Probed, OpenEnds, Mask]:
    """Ask for f past the panels. Return the values, the ends, and which of them must go further.

    Where f fails out there, nothing is known and nothing is assumed.
    """
    count, covered = max(min(family.probes_each() // 2, 16 * _NEAR_OCTAVES), 2), ends.covered
    steps = (np.arange(count)[:, None] + family.offsets(ends.member)) / count
    factors = np.exp2(np.vstack([_NEAR_OCTAVES * steps**1.5, _FAR_OCTAVES + 0 * covered]))
    spacing = np.where(ends.outward, 0.0, EPS * np.abs(ends.origin))
    nearest = np.minimum(np.maximum(4 * spacing, 1 / _FARTHEST), covered)
    distances = covered * np.where(ends.outward, factors, 1 / factors)
    x = ends.at(np.minimum(np.maximum(distances, nearest), np.maximum(covered, _FARTHEST)))
    seen = family.look(np.tile(ends.member, len(x)), x.ravel(), may_fail=True)
    y, distances = seen.y.reshape(x.shape), np.abs(x - ends.origin)

    # The areas are those that the end's law, if it has one, leaves unexplained.
    areas, doubts = distances * y, distances * (seen.error.reshape(x.shape) + TINY)
    if (has_law := ends.power > 0).any():
        by_law = (
            ends.remainder * ends.power * np.exp(-ends.power * np.abs(np.log(distances / covered)))
        )
        areas -= by_law
        doubts += np.abs(by_law) * 2 * spacing / distances + ends.error
    has_value = np.isfinite(areas)
    areas = np.fmax(np.where(has_value, np.abs(areas) - doubts, 0.0), 0.0)
    before = np.vstack([ends.error, areas[:-1]]) + doubts
    matters = (areas > 16 * NEGLIGIBLE * family.aims[ends.member]) | (areas > STANDS_OUT * before)
    goes_on = matters.any(axis=0)
    is_hard = np.where(has_law, goes_on, ~goes_on & _stop_falling(distances, areas, has_value))
    family.hard[ends.member[is_hard]], family.errors[ends.member[is_hard]] = True, np.inf

    family.spare.append(picked(seen, matters.ravel()))
    farthest = len(x) - 1 - matters[::-1].argmax(axis=0)
    # The probe may be on the near flank of a bell, so the panels must go well past it.
    needed = distances[farthest, np.arange(covered.size)] * np.where(ends.outward, 1.5, 1 / 1.5)
    probed = Probed(ends.member, ends.edge, ends.limit, x, y)
    ends = ends._replace(needed=needed, error=np.maximum(ends.error, 4 * areas.max(axis=0)))
    return probed, ends, goes_on & ~is_hard


def _stop_falling(distances: Floats, areas: Floats, has_value: Mask) -> Mask:
    """Say which columns of areas hardly fall towards the last probe that has a value.

    However small they are, what lies beyond them may be infinite, as with a faint 1/x.
    """
    columns = np.arange(areas.shape[1])
    last = len(areas) - 1 - has_value[::-1].argmax(axis=0), columns
    if not areas[last].any():
        return np.zeros(columns.size, dtype=bool)
    octaves = np.abs(np.log2(distances / distances[last]))
    is_earlier = (areas > 0) & (octaves >= _BASELINE)
    earlier = np.where(is_earlier, octaves, np.inf).argmin(axis=0), columns
    falls = areas[last] <= areas[earlier] * np.exp2(-LEAST_RATE * octaves[earlier])
    return np.asarray(is_earlier[earlier] & ~falls)


def distrust_underflow(family: Family, panels: Interpolants, ends: OpenEnds) -> None:
    """Give up each member whose tail falls to a flat step that matters, and from there to zero.

    A small power of a subnormal number does that, long before its true values have died away. So
    does a difference that loses its digits, such as 1 - cdf. The last step of an f that rounds its
    values is believed, if the user would not notice its area.
    """
    heights, has_tail = panels.heights, np.zeros(family.count, dtype=bool)
    has_tail[ends.member[ends.outward]] = True
    tolerated, sizes = family.tolerated()
    harmless = np.maximum(NEGLIGIBLE * family.aims, np.minimum(tolerated, _UNNOTICED * sizes))
    matters = heights * np.maximum(-panels.lo, panels.hi) > harmless[panels.member]
    meets_zero = (panels.least == 0) | (panels.most == 0)
    if (rows := (has_tail[panels.member] & meets_zero & matters).nonzero()[0]).size:
        sizes, highest = np.abs(panels.y[:, rows]), np.zeros(family.count)
        np.maximum.at(highest, panels.member, heights)
        is_step = ((sizes == 0) | (sizes == heights[rows])).all(axis=0)
        # A single node that is not zero may be on a steep flank, unless the next one out equals it.
        beside = panels.y[-2].take(rows - 1, mode="clip"), panels.y[1].take(rows + 1, mode="clip")
        is_step &= np.count_nonzero(np.vstack([sizes, np.abs(beside)]) == heights[rows], axis=0) > 1
        rows = rows[is_step & (heights[rows] < highest[panels.member[rows]])]
        family.hard[panels.member[rows]] = True


def compare(family: Family, panels: Interpolants) -> None:
    """Raise the errors of panels that disagree with a spare point or a neighbour.

    The panels are in the order of their members, and then of x.
    """
    # Values that are integrals may differ between two askings, if the later knew more.
    mismatch = (
        np.abs(panels.y[-1, :-1] - panels.y[0, 1:]) - panels.y_error[:-1] - panels.y_error[1:]
    )
    touch = (panels.member[:-1] == panels.member[1:]) & (panels.hi[:-1] == panels.lo[1:])
    if (rows := (touch & (mismatch > 0)).nonzero()[0]).size:
        for side in (rows, rows + 1):
            shown = mismatch[rows] * (panels.hi - panels.lo)[side]
            panels.error[side] = np.maximum(panels.error[side], shown)
    if not family.spare:
        return
    spare = joined(family.spare)
    rows, inside = _rows_of(panels, spare)
    points, rows = picked(spare, inside), rows[inside]
    family.hard[points.member[~np.isfinite(points.y)]] = True

    # The deviation is taken to be twice the residual, and holds over a range of 2 in t.
    shown = 4 * residuals(panels, rows, points)
    heights = panels.heights + panels.y_error + family.noise_heights[panels.member] + TINY
    shown[np.abs(points.y) > STANDS_OUT * heights[rows]] = np.inf
    worse = (shown > panels.error[rows]).nonzero()[0]
    # Of several in one panel the worst counts, and of those that stand out, the one with the most
    # area towards zero. A deep point on the same flank would lead the panels needlessly far in.
    worse = worse[np.lexsort((np.abs(points.x * points.y)[worse], shown[worse]))]
    panels.error[rows[worse]], panels.suspect[rows[worse]] = shown[worse], points.x[worse]
    family.spare = [spare]


def _rows_of(panels: Interpolants, points: Points) -> tuple[Indices, Mask]:
    """Return the panel in which each point lies, and whether there is one."""
    counts = np.bincount(panels.member, minlength=points.member.max(initial=0) + 1)
    stops = counts.cumsum()
    rows, last = (stops - counts).take(points.member), stops.take(points.member) - 1
    has_panels = rows <= last
    # Each point is bisected among its own member's panels, which are few.
    for step in 2 ** np.arange((int(counts.max()) - 1).bit_length())[::-1]:
        further = np.minimum(rows + step, last)
        rows = np.where(panels.lo.take(further) <= points.x, further, rows)
    lo, hi = panels.lo.take(rows, mode="clip"), panels.hi.take(rows, mode="clip")
    return rows, has_panels & (lo <= points.x) & (points.x <= hi)
