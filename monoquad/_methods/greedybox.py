"""GreedyBox (Algorithm 1 of Gaillard, Gerchinovitz and de Montbrun): split the largest box.

Theorem 2 bounds its error and its count, and Theorem 5 its true error on a piecewise-smooth f.

A split leaves no child above half of its parent, so every box above half of the largest is
split before any new child is. Those boxes go to f together, and the points are the same as if
they had gone one at a time.
"""

from .._core.records.answer import Stop
from .._core.records.request import Steps
from .shared.mesh import Mesh
from .shared.refining import refine
from .shared.rounds import largest


def greedybox(mesh: Mesh) -> Steps[Stop]:
    """Split the largest boxes at their medians until the error meets its aim."""
    return refine(mesh, largest)
