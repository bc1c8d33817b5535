"""One random point in each box."""

from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import Floats, Indices
from ..._core.records.request import Steps
from .mesh import Mesh


@dataclass(frozen=True)
class Draws:
    """For each box: the uniform level that was drawn, its point, and f's change up to there.

    Changes and rises are halved, because a difference of two values may overflow.
    """

    levels: Floats
    x: Floats
    half_changes: Floats
    half_rises: Floats
    widths: Floats


def draw(mesh: Mesh, boxes: Indices) -> Steps[Draws]:
    """Sample the measure in each of the boxes. The points then split them, like any others."""
    cover = mesh.cover
    lo, hi, left, right = cover.x[boxes], cover.x[1:][boxes], cover.y[boxes], cover.y[1:][boxes]
    levels = mesh.ledger.store.rng.random(boxes.size)
    x = mesh.measure.quantile(lo, hi, levels, mesh.measure.draw_tolerance)
    # In a very narrow box the point can round to an end, where the value is known.
    inside = (x > lo) & (x < hi)
    y = np.where(x <= lo, left, right)
    y[inside] = yield from mesh.split(boxes[inside], x[inside])
    return Draws(levels, x, y / 2 - left / 2, right / 2 - left / 2, cover.widths[boxes])


def spare_splits(mesh: Mesh, sizes: Floats) -> int:
    """Return how many boxes can be split while every box with area can still be sampled."""
    # A split costs its own value, and may add one more box to sample.
    return (mesh.remaining - int(np.count_nonzero(sizes))) // 2
