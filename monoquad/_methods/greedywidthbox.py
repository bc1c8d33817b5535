"""GreedyWidthBox (Algorithm 3): split the largest box and the widest box in turn.

Its true error falls at the best rate that Proposition 6 allows.
"""

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .._core.records import Steps, Stop
from .greedybox import refine
from .shared.mesh import Mesh
from .shared.rounds import Shortfall, leading, outranking
from .trapezoid import splittable_widths


def _queue(priority: Floats, shrink: float, limit: int) -> list[int]:
    """Return the boxes that outrank any possible child, best first."""
    boxes = outranking(priority, shrink)
    queue: list[int] = boxes[np.argsort(-priority[boxes], kind="stable")][:limit].tolist()
    return queue


def _in_turn(mesh: Mesh, shortfall: Shortfall, limit: int) -> Indices:
    """Play the alternation for as long as no choice can depend on a new value."""
    queues = (
        iter(_queue(splittable_widths(mesh), 0.5, limit)),
        iter(_queue(shortfall.sizes, shortfall.norm.shrink, limit)),
    )
    chosen: dict[int, None] = {}
    # With an even number of boxes it is the widest's turn.
    count = shortfall.sizes.size
    for turn in range(count, count + limit):
        for box in queues[turn % 2]:
            if box not in chosen:
                chosen[box] = None
                break
        else:
            break
    boxes = np.fromiter(chosen, dtype=np.intp)
    turns = np.argsort(boxes)
    return leading(mesh, shortfall, boxes[turns], limit, -turns.astype(float))


def greedywidthbox(mesh: Mesh) -> Steps[Stop]:
    """Alternate between the two rules until the error meets its aim."""
    return refine(mesh, _in_turn)
