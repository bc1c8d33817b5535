"""Limits at which f has a value, but which are open ends all the same.

Either f has lost its digits there, as (1 - cos x) / x² has at 1e-9. Or rounding has put a pole just
inside, as 0.3 is inside 0.1 + 0.2.
"""

import math

import numpy as np

from ..._core.numerics.floats import Floats
from ..._core.records import Beyond, End, Ledger, Steps
from .ladder import Ladder
from .remainder import sample_before_disorder
from .rungs import inward_distances

# A sliver is a piece of fewer doubles than this between a limit and a pole. It is too short for a
# law to be fitted on it.
SLIVER = 16**3
# A pole is sought in a sliver only if abs(f), 16 slivers from the limit, is under this share of its
# value at the limit. Even a logarithm falls that much, and a smooth f does not.
_STEEP = 0.95
# The walk that looks for cancellation starts at most this share of a piece from its limit.
_NEAR = 1 / 16


def pole_beside(ledger: Ledger, limit: float, inside: float) -> Steps[float | None]:
    """Return the place of a pole that lies a few doubles from a limit, towards a point inside."""
    step = math.nextafter(limit, inside) - limit
    if not (limit and 64 * SLIVER * abs(step) < abs(inside - limit)):
        return None
    at_limit, further = yield from ledger.look([limit, limit + 16 * SLIVER * step])
    if not abs(further) < _STEEP * abs(at_limit):
        return None
    # Find the double at which abs(f) is largest, on ever finer grids.
    top = 0
    for stride in (256, 16, 1):
        counts = np.arange(max(top - 16 * stride, 0), top + 16 * stride + 1, stride)
        sizes = np.abs((yield from ledger.look(limit + step * counts)))
        top = counts.item(np.nan_to_num(sizes, nan=math.inf).argmax())
    return limit + step * top if top else None


def cancels_at(ledger: Ledger, limit: float, inside: float) -> Steps[bool]:
    """Say whether f loses its digits on the way to a limit, from a point inside."""
    reach = min(_NEAR * abs(inside - limit), max(abs(limit), 1.0))
    anchor = limit + math.copysign(reach, inside - limit)
    if not math.isfinite(value := (yield from ledger.look(anchor))):
        return False
    ladder = Ladder(ledger, limit, anchor, value)
    for stage in inward_distances(anchor, limit)[:2]:
        yield from ladder.add(ladder.place(stage))
    return ladder.ordered < ladder.weighty and (yield from sample_before_disorder(ladder)).cancels


def is_sliver(breakpoints: Floats, inner: Floats) -> bool:
    """Say whether a limit has a pole only a few doubles inside, with a longer piece past that.

    The three `breakpoints` from the limit on are given, and the `inner` points of their pieces.
    """
    if breakpoints.size < 3 or np.isnan(inner[0, 0]) or not np.isnan(inner[1, 0]):
        return False
    limit, pole, further = breakpoints.tolist()
    return bool(abs(pole - limit) < SLIVER * math.ulp(pole) < abs(further - pole))


def with_sliver(ledger: Ledger, end: End, limit: float) -> Steps[End]:
    """Add the doubles between a pole and a limit to the end of the walk on the pole's other side.

    The power law of that other side is assumed to hold on them too. The error grows with the amount
    by which that law misses f at the limit.
    """
    measure, pole, beyond = ledger.problem.measure, end.place, end.beyond
    at_last, at_limit = yield from ledger.look([end.last, limit])
    masses = np.array([measure.mass_of(end.last, pole), measure.mass_of(limit, pole)])
    boxes = masses * [at_last, at_limit]
    # Under a power law, the integral from the pole to a point is mass times f there, divided by a
    # constant rate. The walk's estimate gives that rate.
    rate = boxes[0] / beyond.estimate
    estimate = float(boxes[1] / rate)
    miss = abs(np.log(abs(boxes[1] / boxes[0])) - rate * np.log(masses[1] / masses[0]))
    error = float(abs(estimate) * (2 * miss + beyond.uncertified / np.abs(beyond.estimate)))
    if not error < math.inf:
        estimate, error = 0.0, math.inf
    lower, upper = (0.0, math.inf) if at_limit > 0 else (-math.inf, 0.0)
    return end._replace(beyond=beyond + Beyond(estimate, error, lower, upper, end=pole))
