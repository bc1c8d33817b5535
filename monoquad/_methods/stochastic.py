"""Stochastic GreedyBox (Algorithm 2): GreedyBox's boxes, then one random point in each.

Theorem 4 bounds its error and its count.
"""

import numpy as np

from .._core.numerics.floats import total
from .._core.records import Claim, Steps, Stop
from .._proof.sampling import root_mean_square, with_noise_seen
from .greedybox import greedybox
from .shared.draws import draw, spare_splits
from .shared.mesh import Mesh
from .shared.norms import SAMPLE
from .shared.rounds import assess, halve, largest


def prepare(mesh: Mesh) -> Steps[Stop]:
    """Split the largest boxes until half the 2-norm of the areas meets the aim."""
    while shortfall := assess(mesh, SAMPLE):
        limit = spare_splits(mesh, mesh.cover.areas)
        if limit < 1:
            return Stop.BUDGET
        yield from halve(mesh, shortfall, largest(mesh, shortfall, limit))
    return Stop.DONE


def stochastic(mesh: Mesh) -> Steps[Stop]:
    """Estimate the integral without bias."""
    stop = yield from prepare(mesh)
    cover, bracket = mesh.cover, mesh.bracket()
    boxes = np.flatnonzero(cover.areas)
    if boxes.size > mesh.remaining or not np.isfinite(bracket.certificate):
        # With too little left to sample, only a bracket can be had.
        return max(stop, (yield from greedybox(mesh)))
    errors = root_mean_square(cover, bracket)
    draws = yield from draw(mesh, boxes)
    value = bracket.middle + 2 * total(draws.widths * (draws.half_changes - draws.half_rises / 2))
    if mesh.cover.setback != cover.setback:
        errors = with_noise_seen(errors, mesh.bracket())
    mesh.claims = (Claim(value, errors, "expected"),)
    return stop
