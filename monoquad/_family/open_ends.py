"""How far panels must go towards an infinite limit, or a limit at which f has no value.

f is asked on a ladder of distances that are powers of two. A rung's *area* is its distance times
the size of f there, which is about the integral over that octave. The panels go on to the first
rung after which the areas are negligible, and are laid in the logarithm of the distance.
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
# A tail that is computed as a difference loses its digits, and then drops to a false zero. Before
# that, its values have fallen under this share of the largest.
_FADED = 2.0**-40
# The bends of successive panels. The first ones are small, since a light tail changes most there.
_BENDS = np.array([1.25, 1.25, 1.5, 3.0, 6.0, 10.0, *[MOST_BEND - 1] * 50])
_REACHED = np.append(0.0, _BENDS.cumsum())
# A last panel with less bend than this is joined to the one before it, which saves its values.
_LEAST_BEND = 0.5


class OpenEnds(NamedTuple):
    """Ends at which the points `origin + sign * distance` are approached.

    If `outward`, the distance grows without bound, and otherwise it shrinks to zero. The panels so
    far end at the point `edge`, and must go past the distance `needed`. What lies beyond them is
    thought to be under the `error`.
    """

    member: Indices
    origin: Floats
    sign: Floats
    outward: Mask
    edge: Floats
    needed: Floats
    error: Floats

    @property
    def covered(self) -> Floats:
        """The distance at which the panels end."""
        return np.abs(self.edge - self.origin)

    def at(self, distances: Floats) -> Floats:
        """Return the points at some distances, which have a column for each end."""
        return self.origin + self.sign * distances


def walk(family: Family, ends: OpenEnds) -> tuple[Spans, OpenEnds]:
    """Return the spans that lead to some ends, and the ends with what those spans leave."""
    # Beside a large limit, a distance of 1 would be lost in rounding.
    first = np.where(ends.covered > 0, ends.covered, np.maximum(np.abs(ends.origin) / 1024, 1.0))
    distances = first * 2.0 ** np.where(ends.outward, _OCTAVES[:, None], -_OCTAVES[:, None])
    sizes, count = np.zeros(distances.shape), first.size
    stops, errors, going = np.zeros(count, dtype=np.intp), np.zeros(count), np.arange(count)
    for asked in range(_STAGE, _OCTAVES.size + _STAGE, _STAGE):
        own = picked(ends, going)
        x = own.at(distances[asked - _STAGE : asked, going])
        rungs = family.look(np.tile(own.member, len(x)), x.ravel(), may_fail=True)
        family.spare.append(picked(rungs, np.isfinite(rungs.y)))
        sizes[asked - _STAGE : asked, going] = (np.abs(rungs.y) + rungs.error).reshape(x.shape)
        judged = _judged(family, own, distances[:asked, going], sizes[:asked, going])
        stops[going], errors[going], has_ended = judged
        if not (going := going[~(has_ended | family.hard[own.member])]).size:
            break
    family.hard[ends.member[going]] = True

    # A tail is graded from where f has fallen to half its size, and is straight before that.
    sizes, columns = sizes[:asked], np.arange(count)
    sizes[np.arange(len(sizes))[:, None] > stops] = 0.0
    is_high = sizes >= sizes.max(axis=0) / 2
    half = np.minimum(len(sizes) - 1 - is_high[::-1].argmax(axis=0), stops)
    shift = np.where(ends.covered > 0, 0.0, distances[half, columns])
    reach, usable = distances[stops, columns], ~family.hard[ends.member]
    reached = ends._replace(edge=ends.at(reach), error=errors)
    return graded(picked(ends, usable), reach[usable], shift[usable]), picked(reached, usable)


def _judged(
    family: Family, ends: OpenEnds, distances: Floats, sizes: Floats
) -> tuple[Indices, Floats, Mask]:
    """Return the rung at which each ladder stops, what lies beyond it, and whether that is final.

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
    before = sizes[np.maximum(stops - 1, 0), columns]
    may_be_false = ~ends.outward | (before < _FADED * sizes.max(axis=0))
    is_hard |= (
        (sizes[stops, columns] == 0) & (areas[stops - 1, columns] > negligible) & may_be_false
    )
    family.hard[ends.member[is_hard]] = True
    errors = np.where(matters[::-1].cumsum(axis=0)[::-1] == 0, areas, 0.0).max(axis=0)
    return stops, errors / _LEAST_RATE, dies_away | has_failed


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
    return OpenEnds(
        member=np.concatenate([failed.member[at_lo], failed.member[at_hi]]),
        origin=origins,
        sign=np.sign(starts - origins),
        outward=np.zeros(origins.size, dtype=bool),
        edge=starts,
        needed=np.abs(starts - origins),
        error=np.zeros(origins.size),
    )
