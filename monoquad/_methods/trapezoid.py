"""The online trapezoid rule: split the widest box. It is the baseline of Figures 3 to 6."""

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .._core.records import Steps, Stop
from .greedybox import refine
from .shared.mesh import Mesh
from .shared.rounds import Shortfall, assess, halve, largest, leading, outranking


def splittable_widths(mesh: Mesh) -> Floats:
    """Return the widths, with zero for the boxes that are known to be stuck."""
    widths = mesh.cover.widths
    if mesh.met_stuck_box:
        widths = widths.copy()
        widths[mesh.cover.stuck()] = 0.0
    return widths


def _widest(mesh: Mesh, shortfall: Shortfall, limit: int, widths: Floats) -> Indices:
    boxes = outranking(widths, 0.5)
    return leading(mesh, shortfall, boxes, limit, widths[boxes])


def trapezoid(mesh: Mesh) -> Steps[Stop]:
    """Split the widest boxes at their medians until the error meets its aim."""
    if mesh.domain.ends:
        return _composite(mesh)
    return refine(
        mesh, lambda mesh, left, limit: _widest(mesh, left, limit, splittable_widths(mesh))
    )


def _composite(mesh: Mesh) -> Steps[Stop]:
    """Give each coarse box its own step, since no one step suits a range with an open end."""
    while mesh.remaining and (shortfall := assess(mesh, mesh.norm)):
        if shortfall.error <= mesh.bracket().magnitude / 8:
            break
        yield from halve(mesh, shortfall, largest(mesh, shortfall, mesh.remaining))
    coarse = mesh.cover
    # A step h leaves an area of h * rise, so the best steps go as sqrt(width / rise).
    weights = np.where(coarse.areas > 0, np.sqrt(coarse.areas) / coarse.widths, 0.0)

    def choose(mesh: Mesh, shortfall: Shortfall, limit: int) -> Indices:
        owners = np.searchsorted(coarse.x, mesh.cover.x[:-1], side="right") - 1
        scaled = splittable_widths(mesh) * np.minimum(weights, 1e300)[owners]
        return _widest(mesh, shortfall, limit, scaled if scaled.any() else shortfall.sizes)

    return (yield from refine(mesh, choose))
