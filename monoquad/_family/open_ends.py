"""How far panels must go towards an infinite limit, or a limit at which f has no value.

f is asked on a ladder of distances that are powers of two. A rung's *area* is its distance times
the size of f there, which is about the integral over that octave. The panels go on to the first
rung after which the areas are negligible, and are laid in the logarithm of the distance.

An end at which the areas stay large for as long as f can be computed is hard. But a family that
`allows_holes` first tries whether they follow a power of the distance, which it can extrapolate.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask, ragged
from .columns import picked
from .family import NEGLIGIBLE, Family
from .interpolants import MOST_BEND, Spans, rounded

# The rungs, in octaves from the first. Most tails die within a few, so the steps grow. The last
# is near 1e100, where the square of a distance is still far from overflowing.
_OCTAVES = np.cumsum(np.repeat([1.0, 2.0, 4.0, 8.0, 16.0], [8, 8, 16, 8, 11])) - 1
# The rungs are asked for in stages of this many, until the tail has died away.
_STAGE = 8
# Areas that fall more slowly than this power of the distance make a slow tail, which is hard. At
# that rate, all that lies beyond a rung is its area divided by this number.
_LEAST_RATE = 1 / 16
# Closer to a limit than this share of its size, a few hundred ulps, f has hardly a digit left.
WITHIN_ROUNDING = 2.0**-44
# A power is fitted no closer to a limit than this share of its size, where f still has six digits.
_FOR_A_POWER = 2.0**-32
# The error of a power is this many times the change in its result from one rung to the next.
_POWER_MARGIN = 8
# A fitted power is believed if its error, as `_POWER_MARGIN` gives it, is under this share of the
# aim. Two such ends leave half of the aim.
_POWER_SHARE = 1 / 4
# An end diverges if its areas have not begun to fall after this many octaves, or 45 decades.
_NEVER_FALLS = 150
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
    """

    member: Indices
    origin: Floats
    sign: Floats
    outward: Mask
    edge: Floats
    needed: Floats
    error: Floats
    remainder: Floats

    @classmethod
    def unexplored(
        cls, member: Indices, origin: Floats, sign: Floats, edge: Floats, needed: Floats
    ) -> "OpenEnds":
        """Return ends of which nothing is known. One whose edge is its origin leads outward."""
        zeros = np.zeros(member.size)
        return cls(member, origin, sign, edge == origin, edge, needed, zeros, zeros)

    @property
    def covered(self) -> Floats:
        """The distance at which the panels end."""
        return np.abs(self.edge - self.origin)

    @property
    def limit(self) -> Floats:
        """The point that is approached."""
        return np.where(self.outward, self.sign * np.inf, self.origin)

    def at(self, distances: Floats) -> Floats:
        """Return the points at some distances, which have a column for each end."""
        return self.origin + self.sign * distances


def walk(family: Family, ends: OpenEnds) -> tuple[Spans, OpenEnds]:
    """Return the spans that lead to some ends, and the ends with what those spans leave."""
    # Beside a large limit, a distance of 1 would be lost in rounding.
    first = np.where(ends.covered > 0, ends.covered, np.maximum(np.abs(ends.origin) / 1024, 1.0))
    distances = first * 2.0 ** np.where(ends.outward, _OCTAVES[:, None], -_OCTAVES[:, None])
    (y, y_errors), count = np.zeros((2, *distances.shape)), first.size
    is_hard = np.zeros(count, dtype=bool)
    if family.allows_holes:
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
    is_hard[going], remainders = True, np.zeros(count)
    if family.allows_holes and (rows := is_hard.nonzero()[0]).size:
        own, ladders = picked(ends, rows), (each[:asked, rows] for each in (distances, y, y_errors))
        stops[rows], remainders[rows], errors[rows] = _extrapolated(family, own, *ladders)
        magnitudes = family.sums(own.member, np.fmax.reduce(distances[:asked] * sizes)[rows])
        aims = family.aim(magnitudes, np.maximum(magnitudes, family.magnitudes))
        is_hard[rows] = ~(errors[rows] <= _POWER_SHARE * aims[own.member])
    family.hard[ends.member[is_hard]] = True

    # A tail is graded from where f has fallen to half its size, and is straight before that.
    columns = np.arange(count)
    sizes[np.arange(len(sizes))[:, None] > stops] = 0.0
    is_high = sizes >= sizes.max(axis=0) / 2
    half = np.minimum(len(sizes) - 1 - is_high[::-1].argmax(axis=0), stops)
    shift = np.where(ends.covered > 0, 0.0, distances[half, columns])
    reach, usable = distances[stops, columns], ~family.hard[ends.member]
    reached = ends._replace(edge=ends.at(reach), error=errors, remainder=remainders)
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
    negligible = NEGLIGIBLE * family.aim(magnitudes, magnitudes)[ends.member]

    is_short = np.where(ends.outward, distances <= ends.needed, distances >= ends.needed)
    matters = (areas > negligible) | is_short
    stops = np.where(matters.any(axis=0), len(areas) - matters[::-1].argmax(axis=0), 0)
    fall = 2.0 ** (-_LEAST_RATE * (_OCTAVES[last] - _OCTAVES[last - 1]))
    dies_away = (stops < last) & (areas[last, columns] <= fall * areas[last - 1, columns])
    has_failed = ~usable[-1]
    is_hard = has_failed & (stops > last)

    stops = np.minimum(stops, len(areas) - 1)
    # Near a finite limit, a sudden zero is more likely a loss of all digits than a step of f.
    drops = (sizes[stops, columns] == 0) & (areas[stops - 1, columns] > negligible)
    is_hard |= drops & ~ends.outward
    errors = np.where(matters[::-1].cumsum(axis=0)[::-1] == 0, areas, 0.0).max(axis=0)
    return stops, errors / _LEAST_RATE, dies_away | has_failed, is_hard


def _extrapolated(
    family: Family, ends: OpenEnds, distances: Floats, y: Floats, y_errors: Floats
) -> tuple[Indices, Floats, Floats]:
    """Return each ladder's last sound rung, the integral beyond it, and the error of that.

    If the areas fall as a power of the distance, that integral is the last area over the power. The
    error is NaN where they do not fall, and the family is told of an end that plainly diverges.
    """
    is_sound = np.isfinite(y + y_errors)
    is_sound &= ends.outward | (distances >= _FOR_A_POWER * np.abs(ends.origin))
    last = np.logical_and.accumulate(is_sound, axis=0).sum(axis=0) - 1
    rungs = np.maximum(last, 2) + np.array([[-2], [-1], [0]]), np.arange(last.size)
    # The points were rounded, so their own distances are used.
    own = np.abs(ends.at(distances[rungs]) - ends.origin)
    areas, steps = own * y[rungs], np.abs(np.diff(np.log(own), axis=0))
    powers = np.log(areas[:-1] / areas[1:]) / steps
    remainders = areas[-1] / powers
    doubts = (y_errors[rungs] / np.abs(y[rungs])).max(axis=0) * (1 + 2 / (powers * steps)[-1])
    errors = _POWER_MARGIN * np.abs(remainders[1] - remainders[0]) + doubts * np.abs(remainders[1])
    diverges = (_OCTAVES[last] > _NEVER_FALLS) & (last >= 2) & (powers.max(axis=0) < _LEAST_RATE**3)
    family.diverges_at[ends.member[diverges]] = ends.limit[diverges]
    is_power = (last >= 2) & (powers.min(axis=0) >= _LEAST_RATE)
    return rungs[0][-1], remainders[1], np.where(is_power, errors, np.nan)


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
