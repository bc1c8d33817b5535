"""How far panels must go towards an infinite limit, or a limit at which f has no value.

f is asked on a ladder of distances that are powers of two. A rung's *area* is its distance times
the size of f there, which is about the integral over that octave. The panels go on to the first
rung after which the areas are negligible, and are laid in the logarithm of the distance.

If the areas stay large for as long as f can be computed, `powers.py` tries to extrapolate them.
Where that fails, the member is hard.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, NO_POINTS, TINY, Floats, Indices, Mask, ragged
from .columns import picked
from .family import NEGLIGIBLE, Family
from .interpolants import MOST_BEND, NO_ROWS, Spans, rounded
from .powers import Ladders, Laws, extrapolated

# The rungs, in octaves from the first. Most tails die within a few, so the steps grow. The last
# is near 1e100, where the square of a distance is still far from overflowing.
_OCTAVES = np.cumsum(np.repeat([1.0, 2.0, 4.0, 8.0, 16.0], [8, 8, 16, 8, 11])) - 1
# The rungs are asked for in stages of this many, until the tail has died away.
_STAGE = 8
# Areas have died away only if they fall at least as quickly as this power of the distance. At that
# rate, all that lies beyond a rung is about its area divided by this number.
LEAST_RATE = 1 / 16
# Closer to a limit than this share of its size, a few hundred ulps, f has hardly a digit left.
WITHIN_ROUNDING = 2.0**-44
# A power is fitted no closer to a limit than this share of its size, where f still has six digits.
# Any closer, a faint drift in the power would be lost in rounding.
_FOR_A_POWER = 2.0**-32
# An end that cannot be followed until it is negligible may take this share of the aim. Two such
# ends leave half of it.
_END_SHARE = 1 / 4
# The bends of successive panels. The first ones are small, since a light tail changes most there.
_BENDS = np.array([1.25, 1.25, 1.5, 3.0, 6.0, 10.0, *[MOST_BEND - 1] * 50])
_REACHED = np.append(0.0, _BENDS.cumsum())
# A last panel with less bend than this is joined to the one before it, which saves its values.
_LEAST_BEND = 0.5


class OpenEnds(NamedTuple):
    """Ends at which the points `origin + sign * distance` are approached.

    If `outward`, the distance grows without bound, and otherwise it shrinks to zero. The panels so
    far end at the point `edge`, and must go past the distance `needed`. What lies beyond them is
    thought to be within the `error` of the `remainder`, which is zero unless it was extrapolated.
    In that case the areas fall as the `power` of the distance.
    """

    member: Indices
    origin: Floats
    sign: Floats
    outward: Mask
    edge: Floats
    needed: Floats
    error: Floats
    remainder: Floats
    power: Floats

    @classmethod
    def unexplored(
        cls, member: Indices, origin: Floats, sign: Floats, edge: Floats, needed: Floats
    ) -> "OpenEnds":
        """Return ends of which nothing is known. One whose edge is its origin leads outward."""
        zeros = np.zeros(member.size)
        return cls(member, origin, sign, edge == origin, edge, needed, zeros, zeros, zeros)

    @property
    def covered(self) -> Floats:
        """The distance at which the panels end."""
        return np.abs(self.edge - self.origin)

    @property
    def is_rounded(self) -> Mask:
        """Whether the limit is finite and not zero, so that rounding soon ends the ladder."""
        return np.asarray(~self.outward & (self.origin != 0))

    @property
    def limit(self) -> Floats:
        """The point that is approached."""
        return np.where(self.outward, self.sign * np.inf, self.origin)

    def at(self, distances: Floats) -> Floats:
        """Return the points at some distances, which have a column for each end."""
        return self.origin + self.sign * distances


NO_ENDS = OpenEnds.unexplored(NO_ROWS, NO_POINTS, NO_POINTS, NO_POINTS, NO_POINTS)


def walk(family: Family, ends: OpenEnds) -> tuple[Spans, OpenEnds]:
    """Return the spans that lead to some ends, and the ends with what those spans leave."""
    # Beside a large limit, a distance of 1 would be lost in rounding.
    first = np.where(ends.covered > 0, ends.covered, np.maximum(np.abs(ends.origin) / 1024, 1.0))
    factors = np.exp2(_OCTAVES)[:, None]
    distances = first * np.where(ends.outward, factors, 1 / factors)
    (y, y_errors), count = np.zeros((2, *distances.shape)), first.size
    is_hard = np.zeros(count, dtype=bool)
    y_errors[~ends.outward & (distances < WITHIN_ROUNDING * np.abs(ends.origin))] = np.nan
    stops, errors, going = np.zeros(count, dtype=np.intp), np.zeros(count), np.arange(count)
    for asked in range(_STAGE, _OCTAVES.size + _STAGE, _STAGE):
        own = picked(ends, going)
        x = own.at(distances[asked - _STAGE : asked, going])
        rungs = family.look(np.tile(own.member, len(x)), x.ravel(), may_fail=True)
        family.spare.append(picked(rungs, np.isfinite(rungs.y)))
        y[asked - _STAGE : asked, going] = rungs.y.reshape(x.shape)
        y_errors[asked - _STAGE : asked, going] += rungs.error.reshape(x.shape)
        sizes = np.abs(y[:asked]) + y_errors[:asked]
        judged = _judged(family, own, distances[:asked, going], sizes[:, going])
        stops[going], errors[going], has_ended, is_hard[going] = judged
        if not (going := going[~(has_ended | is_hard[going] | family.hard[own.member])]).size:
            break
    is_hard[going], (remainders, powers) = True, np.zeros((2, count))
    if (rows := (is_hard | ends.is_rounded).nonzero()[0]).size:
        ladders = (each[:asked, rows] for each in (distances, y, y_errors))
        laws = _laws(family, picked(ends, rows), *ladders)
        # Beside a rounded limit, a faint 1/x shows only as a drift, since no probe gets far enough.
        needs_law = is_hard[rows]
        is_hard[rows] = np.where(needs_law, laws.error == np.inf, laws.slows)
        rows, laws = rows[needs_law], picked(laws, needs_law)
        stops[rows], powers[rows], remainders[rows], errors[rows], *_ = laws
    family.hard[ends.member[is_hard]] = True

    # A tail is graded from where f has fallen to half its size, and is straight before that.
    columns = np.arange(count)
    sizes[np.arange(len(sizes))[:, None] > stops] = 0.0
    is_high = sizes >= sizes.max(axis=0) / 2
    half = np.minimum(len(sizes) - 1 - is_high[::-1].argmax(axis=0), stops)
    shift = np.where(ends.covered > 0, 0.0, distances[half, columns])
    reach, usable = distances[stops, columns], ~family.hard[ends.member]
    reached = ends._replace(edge=ends.at(reach), error=errors, remainder=remainders, power=powers)
    return graded(picked(ends, usable), reach[usable], shift[usable]), picked(reached, usable)


def _judged(
    family: Family, ends: OpenEnds, distances: Floats, sizes: Floats
) -> tuple[Indices, Floats, Mask, Mask]:
    """Return each ladder's last rung, what lies beyond it, and whether that is final or hard.

    The rungs count only up to the first at which f has no value.
    """
    usable = np.logical_and.accumulate(np.isfinite(sizes), axis=0)
    sizes = np.where(usable, sizes, 0.0)
    areas, last, columns = distances * sizes, usable.sum(axis=0) - 1, np.arange(ends.sign.size)
    magnitudes = np.maximum(family.magnitudes, family.sums(ends.member, areas.max(axis=0)))
    aims = family.aim(magnitudes, magnitudes)[ends.member]

    is_short = np.where(ends.outward, distances <= ends.needed, distances >= ends.needed)
    matters = (areas > NEGLIGIBLE * aims) | is_short
    stops = np.where(matters.any(axis=0), len(areas) - matters[::-1].argmax(axis=0), 0)
    fall = 2.0 ** (-LEAST_RATE * (_OCTAVES[last] - _OCTAVES[last - 1]))
    falls, has_failed = areas[last, columns] <= fall * areas[last - 1, columns], ~usable[-1]
    dies_away = (stops < last) & falls & ~ends.is_rounded
    # Where rounding ends a ladder, its last area need only be affordable.
    will_do = ends.is_rounded & (last > 0) & falls & has_failed
    will_do &= areas[last, columns] <= _END_SHARE * LEAST_RATE * aims
    stops = np.minimum(stops, np.where(will_do, last, len(areas) - 1))
    is_hard = has_failed & (stops > last)

    errors = np.where(np.arange(len(areas))[:, None] >= stops, areas, 0.0).max(axis=0)
    # Near a finite limit, a sudden zero is more likely a loss of all digits than a step of f. So
    # the area before it is taken to go on, which is hard unless the user would never notice.
    if (drops := (sizes[stops, columns] == 0) & (stops > 0) & ~ends.outward).any():
        lost = np.where(drops, areas[stops - 1, columns], 0.0)
        is_hard |= lost > NEGLIGIBLE * family.tolerated()[0][ends.member]
        errors = np.maximum(errors, lost)
    return stops, errors / LEAST_RATE, dies_away | has_failed, is_hard


def _laws(family: Family, ends: OpenEnds, distances: Floats, y: Floats, y_errors: Floats) -> Laws:
    """Extrapolate some ladders, and tell the family of each end that plainly diverges."""
    # The points were rounded, so their own distances are used. f may have rounded them once more.
    own = np.abs(ends.at(distances) - ends.origin)
    rounding = np.where(ends.outward, 0.0, np.abs(ends.origin) / own)
    doubts = np.where(
        rounding * _FOR_A_POWER < 1, y_errors / (np.abs(y) + TINY) + EPS / 2 * rounding, np.nan
    )
    ladders = Ladders(np.where(ends.outward, 1 / own, own), own * y, doubts)
    # An area is the integral over a factor of e in the distance, so this sum is roughly the whole.
    widths = np.gradient(_OCTAVES)[: len(y), None] * np.log(2)
    parts = np.nansum(np.where(doubts < 1, widths * np.abs(ladders.areas), 0.0), axis=0)
    magnitudes = family.sums(ends.member, parts)
    aims = family.aim(magnitudes, np.maximum(magnitudes, family.magnitudes))
    laws = extrapolated(ladders, family.ulp, _END_SHARE * aims[ends.member])
    family.diverges_at[ends.member[laws.diverges]] = ends.limit[laws.diverges]
    return laws


def graded(ends: OpenEnds, reach: Floats, shift: Floats | float = 0.0) -> Spans:
    """Return spans from each edge to the distance `reach`, in the log of the distance + `shift`."""
    start = ends.covered + shift
    length = np.abs(np.log((reach + shift) / start))
    counts = np.maximum(_REACHED.searchsorted(length - _LEAST_BEND), 1)
    rows, steps, _ = ragged(np.zeros(counts.size, dtype=np.intp), counts)
    own, is_last = picked(ends, rows), steps == counts[rows] - 1
    logs = np.where(own.outward, 1.0, -1.0) * _REACHED[[steps, steps + 1]]
    near, far = (start[rows] * np.exp(logs)) - (start - ends.covered)[rows]
    one = np.where(steps == 0, own.edge, own.at(near))
    other = own.at(np.where(is_last, reach[rows], far))
    bends = np.where(is_last, length[rows] - _REACHED[steps], _BENDS[steps])
    at_limit = (steps == 0) & (own.covered == 0)
    spans = Spans(
        own.member,
        np.minimum(one, other),
        np.maximum(one, other),
        rounded(own.sign * bends),
        at_limit & (own.sign > 0),
        at_limit & (own.sign < 0),
    )
    return picked(spans, one != other)


def ends_at(failed: Spans, at_lo: Mask, at_hi: Mask) -> OpenEnds:
    """Return the open ends that replace some spans, since f has no value at one or both limits."""
    middle = failed.lo / 2 + failed.hi / 2
    origins = np.concatenate([failed.lo[at_lo], failed.hi[at_hi]])
    starts = np.concatenate(
        [np.where(at_hi, middle, failed.hi)[at_lo], np.where(at_lo, middle, failed.lo)[at_hi]]
    )
    members = np.concatenate([failed.member[at_lo], failed.member[at_hi]])
    distances = np.abs(starts - origins)
    return OpenEnds.unexplored(members, origins, np.sign(starts - origins), starts, distances)
