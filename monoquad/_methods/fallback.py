"""Reaching the tolerance with boxes alone, where a fit does not pay.

A bracket has no risk, so it is preferred if it costs about as much as `bernstein` would.
"""

import math

import numpy as np

from .._core.records import Steps, Stop
from .bernstein import bernstein, ready
from .multisplit import multisplit
from .shared.draws import spare_splits
from .shared.forecast import cost_of_draws, cost_to_finish, forecast
from .shared.mesh import Mesh
from .shared.norms import AREA
from .shared.pilot import has_slope
from .shared.rounds import assess, halve, largest
from .shared.strips import divide, roughness

# A bracket is chosen if it takes at most this many times the values of a draw, since it has no
# risk.
_PREMIUM = 2
# Where f looks smooth, a draw's radius is under this many times the largest area.
_SMOOTH_RADIUS = 9.0
# Halving goes on until no box needs more than this many strips. A box that needs more is too wide
# for its neighbours to tell whether f is smooth in it.
_MOST_STRIPS = 24
# Only a box of less roughness than this is divided evenly. A rougher one may hold a jump, beside
# which the strips would be wasted.
_MOST_ROUGHNESS = 0.25
# The tolerance counts as out of reach only if the predicted cost is this many times the budget. A
# prediction may be that much too high.
_BENEFIT_OF_DOUBT = 4
# A cost is predicted from at least this many boxes. Fewer say too little about the shape of f.
_ENOUGH_TO_TELL = 256
# The number of boxes that are tested for a slope, before the tolerance is called out of reach.
_SLOPE_TESTS = 8


def out_of_reach(mesh: Mesh) -> Steps[bool]:
    """Say whether boxes cannot meet the tolerance, by a wide margin or for noise."""
    problem, bracket = mesh.problem, mesh.bracket()
    if problem.fixed_budget or not math.isfinite(bracket.certificate):
        return False
    if not (shortfall := assess(mesh, AREA)):
        return True  # they have done all that they can
    budget = _BENEFIT_OF_DOUBT * mesh.remaining
    if (
        not shortfall.room
        or min(cost_of_draws(mesh.cover, shortfall.room), cost_to_finish(mesh, shortfall)) <= budget
    ):
        return False
    # A fine staircase looks as costly as a slope, but is far cheaper.
    return mesh.remaining < _SLOPE_TESTS or (yield from has_slope(mesh, shortfall, _SLOPE_TESTS))


def bracket_or_draw(mesh: Mesh, frugal: bool = False) -> Steps[Stop]:
    """Refine as `bernstein` does; then, in place of drawing, finish the bracket if it is cheap.

    If `frugal`, stop once there are enough boxes to show that the tolerance is out of reach.
    """
    if frugal and not mesh.problem.fixed_budget and mesh.remaining > 4 * _ENOUGH_TO_TELL:
        while mesh.cover.x.size < _ENOUGH_TO_TELL and (left := assess(mesh, AREA)):
            yield from halve(mesh, left, largest(mesh, left, _ENOUGH_TO_TELL))
        if assess(mesh, AREA) and (yield from out_of_reach(mesh)):
            return Stop.BUDGET
    yield from _level(mesh)
    if not (yield from ready(mesh)):
        return (yield from multisplit(mesh))
    count = mesh.cover.x.size
    allowance = min(
        _PREMIUM * (count + int(np.count_nonzero(mesh.cover.areas))), count + mesh.remaining
    )
    while (shortfall := assess(mesh, AREA)) and shortfall.room:
        if mesh.cover.x.size + cost_to_finish(mesh, shortfall) > allowance:
            break
        yield from halve(mesh, shortfall, largest(mesh, shortfall, mesh.remaining))
    return (yield from bernstein(mesh))


def _level(mesh: Mesh) -> Steps[None]:
    """Divide the boxes that look smooth to just the area that a draw needs. Halving overshoots."""
    while (left := assess(mesh, AREA)) and left.room and spare_splits(mesh, left.sizes) > 0:
        roots = np.sqrt(np.abs(left.sizes) * (_SMOOTH_RADIUS / left.room))
        if roots.max() <= _MOST_STRIPS:
            rough = roughness(mesh.cover)
            # Noise takes more of a draw's room than of a bracket's.
            roots *= (left.room / (forecast(mesh, left).room or left.room)) ** 0.75
            strips = np.where(rough < _MOST_ROUGHNESS, np.ceil(roots * (1 + rough / 4)), 1.0)
            mostly_smooth = roots[rough < _MOST_ROUGHNESS].sum() > 0.8 * roots.sum()
            if mostly_smooth and strips.sum() < spare_splits(mesh, left.sizes):
                yield from divide(mesh, np.maximum(strips, 1.0))
            return
        yield from halve(mesh, left, largest(mesh, left, spare_splits(mesh, left.sizes)))
