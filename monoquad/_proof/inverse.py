"""Bounds on the point at which a running integral reaches a level.

f is not negative, so the integral never falls. A point whose integral is surely under the level
therefore lies before the answer, and one whose integral is surely over it lies after the answer.
See "Every limit, and any weight".

Points here ascend from the start. If the integral runs leftwards, they have been negated.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, Floats, Mask
from .._core.records.answer import Answer
from .sums import certain_prefixes


class Reading(NamedTuple):
    """The `integrals` up to some points `x`, and their `errors`."""

    x: Floats
    integrals: Floats
    errors: Floats


class Total(NamedTuple):
    """The integral over the whole range. If nothing is known of it, its error is infinite."""

    value: float = math.nan
    error: float = math.inf


def is_past(reading: Reading, levels: Floats, upper: bool) -> Mask:
    """Say which integrals are surely over their levels if `upper`, and else surely under them."""
    excess = reading.integrals - levels
    return (excess if upper else -excess) > reading.errors


def bounds_from(known: Reading, levels: Floats, upper: bool) -> Floats:
    """Return the first known point that is surely over each level, or else the last under it."""
    x = np.concatenate([[-math.inf], known.x, [math.inf]])
    if upper:
        least = np.nan_to_num(known.integrals - known.errors, nan=-math.inf)
        return x[np.maximum.accumulate(least).searchsorted(levels, "right") + 1]
    most = np.nan_to_num(known.integrals + known.errors, nan=math.inf)
    return x[np.minimum.accumulate(most[::-1])[::-1].searchsorted(levels)]


def levels_of_shares(shares: Floats, total: Total) -> tuple[Floats, Floats]:
    """Return the least and the most that each share of the total may be."""
    doubt = total.error + 2 * EPS * abs(total.value)
    if not doubt < math.inf:
        return np.zeros(shares.size), np.full(shares.size, math.inf)
    return shares * (total.value - doubt), shares * (total.value + doubt)


def is_never_reached(levels: Floats, total: Total) -> Mask:
    """Say which levels are surely over the total."""
    return levels > total.value + total.error


def in_boxes(zones: Sequence[Answer], downward: bool) -> tuple[Reading, Total]:
    """Return what the boxes of consecutive zones prove by themselves, up to each of their points.

    Also return the integral over all the zones. It is unknown if one of them has no boxes.
    """
    parts, total = [Reading(*np.empty((3, 0)))], Total(0.0, 0.0)
    for zone in zones:
        if not (zone.basis and zone.basis.cover.x.size > 1):
            total = Total()
            break
        x, integrals, errors = certain_prefixes(zone, downward)
        parts.append(Reading(-x if downward else x, integrals + total.value, errors + total.error))
        # The last factor is for the rounding of the sums.
        total = Total(parts[-1].integrals.item(-1), parts[-1].errors.item(-1) * (1 + 1e-9))
    return Reading(*map(np.concatenate, zip(*parts, strict=True))), total


def miss_at(found: Reading, least: Floats, most: Floats) -> Floats:
    """Bound the distance from each integral to its level, which lies from `least` to `most`."""
    distances = np.maximum(found.integrals - least, most - found.integrals) + found.errors
    return np.nan_to_num(distances, nan=math.inf, posinf=math.inf)
