"""Choosing the points at which to look for a bump in the flats.

A bump may have any place and any width, so there are three kinds of point. Irregular ones are in
step with no period of f. Graded ones lie at geometric distances from the ends of a flat, for a bump
that is narrow and near an end. Even ones are spread by mass.

Each function takes the flats in order of mass, the widest first.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import GOLDEN, HUGE, NO_POINTS, Floats, irregular
from .._core.records import BaseMeasure, Cover

# The number of flats, from the widest down, that get points of their own. A staircase has a flat
# for each step, and to look into all of them would multiply its cost.
WIDEST = 6
# The most binades between neighbouring graded points. If there are few points, they stop short of
# the end of the flat, and do not spread further apart.
_WIDEST_STEP = 3
# The most binades that graded points span. That comes near to the 52 which a double resolves.
_MOST_BINADES = 44
# How far past a tail to look, in binades of the mass over which f changes. A flat that is longer
# than that counts as endless.
_PAST_A_TAIL = 20
# A flat gets no graded points if the mass over which f changes is this many times its own. That
# saves them for the wide flats, such as the one past a tail.
_NARROW = 16


class Flat(NamedTuple):
    """A row of boxes in which f hardly changes."""

    lo: float
    hi: float
    mass: float


class Terrain(NamedTuple):
    """What is known around the flats.

    `scale` is the mass over which f changes, or 0 if it never does. The boxes reach from `first`
    to `last`. If `open_ended`, they were laid by a walk, and may span many decades.
    An endless flat is searched near the scale of f, or else `at_every_scale`.
    """

    measure: BaseMeasure
    scale: float
    first: float
    last: float
    open_ended: bool
    at_every_scale: bool

    def is_endless(self, flat: Flat) -> bool:
        """Say whether a flat is so much longer than f's scale that even points would miss that."""
        if self.measure.bounded or not (self.open_ended or flat.mass == math.inf):
            return False
        return flat.mass > (2.0**_PAST_A_TAIL * self.scale or HUGE / 4)


def irregular_points(terrain: Terrain, flats: list[Flat], count: int) -> list[float]:
    """Return about `count` points that are in step with no pattern: one or more in each flat."""
    flats, points = flats[:WIDEST], []
    # An endless flat counts as much as the part where f changes.
    sizes = [(terrain.scale or 1.0) if terrain.is_endless(flat) else flat.mass for flat in flats]
    for flat, size in zip(flats, sizes, strict=True):
        levels = _irregular(max(int(count * (size / sum(sizes))), 1))
        if terrain.is_endless(flat):
            start, sign = _start(flat)
            unit = sign * (terrain.scale or max(abs(start), 1.0))
            points += [start + unit * level / (1 - level) for level in levels]
        else:
            points += _at_levels(terrain, flat, levels, 0.02)
    return points


def graded_points(
    terrain: Terrain, flats: list[Flat], count: int
) -> tuple[list[float], list[float]]:
    """Return up to `count` points at every distance from the ends of the widest flats.

    Also return a few deep ones towards 0. They come on top, so as not to thin out the even points.
    """
    graded = [flat for flat in flats[:WIDEST] if flat.mass > terrain.scale / _NARROW]
    # A flat takes a share for each of its ends. A bounded one leaves a third for even points.
    each = count // max(sum(2 if terrain.is_endless(flat) else 3 for flat in graded), 1)
    points, deep = list[float](), list[float]()
    for flat in graded if each else ():
        if terrain.is_endless(flat):
            start, sign = _start(flat)
            has_scale = terrain.scale > 0 and not terrain.at_every_scale
            unit = sign * (terrain.scale if has_scale else 1.0)
            distances = _distances(2 * each, has_scale)
            points += [start + unit * far for far in distances if has_scale or far < flat.mass]
        else:
            below, above = (_shares(terrain, flat, end, each) for end in (flat.lo, flat.hi))
            levels = below + [1 - share for share in above]
            points += _at_levels(terrain, flat, levels, min(below[-1], above[-1]) / 4)
            if terrain.at_every_scale and terrain.measure.uniform and 0 in (flat.lo, flat.hi):
                # The doubles go on towards 0, and formulas in SI units have their features there.
                deepest = flat.mass * below[-1]
                deep += [_start(flat)[1] * far for far in _distances(each, False) if far < deepest]
    return points, deep


def even_points(terrain: Terrain, flats: list[Flat], count: int) -> list[float]:
    """Return `count` points spread by mass over the bounded flats."""
    bounded = sorted(flat for flat in flats if not terrain.is_endless(flat))
    if count < 1 or not bounded:
        return []
    lo, hi, masses = np.array(bounded).T
    totals = masses.cumsum()
    levels = irregular(count) * totals[-1]
    rows = totals.searchsorted(levels)
    shares = 1 - (totals.take(rows) - levels) / masses.take(rows)
    x = terrain.measure.quantile(lo.take(rows), hi.take(rows), shares, 0.1 / count)
    return list(x.tolist())


@lru_cache(maxsize=32)
def _irregular(count: int) -> list[float]:
    return list(irregular(count).tolist())


def _start(flat: Flat) -> tuple[float, float]:
    """Return the end of an endless flat that is nearer to 0, and the direction away from it."""
    return (flat.lo, 1.0) if abs(flat.lo) < abs(flat.hi) else (flat.hi, -1.0)


@lru_cache(maxsize=8)
def _distances(count: int, has_scale: bool) -> list[float]:
    """Return where to look in an endless flat. With no scale to go by, that is at every scale."""
    steps = (np.arange(count) + GOLDEN) / count
    if has_scale:
        binades = min(_PAST_A_TAIL, 4 + count / 6) * steps**1.5 - 2
    else:  # three quarters lie within 40 binades of 1, and the rest reach to the doubles' ends
        binades = np.interp(steps, [0, 1 / 8, 7 / 8, 1], [-1000, -40, 40, 1000])
    return list((2.0**binades).tolist())


def _shares(terrain: Terrain, flat: Flat, end: float, count: int) -> list[float]:
    """Return shares of a flat's mass that fall geometrically from a half, towards one end."""
    binades: float = min(_WIDEST_STEP * count, _MOST_BINADES)
    if terrain.scale and end not in (0.0, terrain.first, terrain.last):
        # Beside the part where f changes, the boxes already have points at the finer scales.
        binades = min(binades, max(math.log2(_NARROW * flat.mass / terrain.scale), 1.0))
    return [2.0 ** -(1 + binades * (step + GOLDEN) / count) for step in range(count)]


def _at_levels(terrain: Terrain, flat: Flat, levels: list[float], tolerance: float) -> list[float]:
    """Return the points that have these shares of a flat's mass below them."""
    return terrain.measure.along([(flat.lo, flat.hi, levels)], tolerance)[0]


def scattered_points(cover: Cover, count: int) -> Floats:
    """Return new points for a cover that has few: the middle, 0, and irregular ones, ascending."""
    measure, lo, hi = cover.measure, cover.x.item(0), cover.x.item(-1)
    if not measure.mass_of(lo, hi):
        return NO_POINTS
    levels = [0.5, *_irregular(count + cover.x.size)]
    if measure.uniform:  # the difference of the limits may overflow
        x = [lo * (1 - level) + hi * level for level in levels]
        x.insert(1, 0.0)
    else:
        x = measure.along([(lo, hi, levels)], 0.02)[0]
    fresh = set(cover.new_points(np.array(x))[1].tolist())
    return np.sort([point for point in dict.fromkeys(x) if point in fresh][:count])
