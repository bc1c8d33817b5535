"""GreedyBox (Algorithm 1 of Gaillard, Gerchinovitz and de Montbrun): split the largest box.

Theorem 2 bounds its error and its count, and Theorem 5 its true error on a piecewise-smooth f.

A split leaves no child above half of its parent, so every box above half of the largest is
split before any new child is. Those boxes go to f together, and the points are the same as if
they had gone one at a time. The methods that only choose other boxes share its loop, `refine`.
"""

import math
from collections.abc import Callable

from .._core.numerics.floats import Indices
from .._core.records import Steps, Stop
from .shared.forecast import cost_to_finish
from .shared.mesh import Mesh
from .shared.rounds import Shortfall, assess, halve, largest

# A run that prefers eps chooses its aim once the error is within this factor of the relative
# tolerance. That is a round or two before it would stop, so the boxes tell jumps from slopes.
_NEAR = 4


def greedybox(mesh: Mesh) -> Steps[Stop]:
    """Split the largest boxes at their medians until the error meets its aim."""
    return refine(mesh, largest)


def refine(mesh: Mesh, choose: Callable[[Mesh, Shortfall, int], Indices]) -> Steps[Stop]:
    """Split the chosen boxes, round after round, until the aim or the budget is reached."""
    while shortfall := assess(mesh, mesh.norm):
        if not mesh.remaining:
            return Stop.BUDGET
        if mesh.problem.goal.prefers_eps and _chooses_aim(mesh, shortfall):
            continue
        yield from halve(mesh, shortfall, choose(mesh, shortfall, mesh.remaining))
        del shortfall  # frees the old areas before the new ones are made
    return Stop.DONE


def _chooses_aim(mesh: Mesh, shortfall: Shortfall) -> bool:
    """If it is time, settle on eps, or on rtol if the budget cannot buy eps. Say whether it was."""
    problem, bracket = mesh.problem, mesh.last_bracket
    relative = problem.rtol * abs(bracket.middle) if bracket else 0.0
    if not (bracket and shortfall.room and shortfall.error <= _NEAR * relative):
        return False
    cost = cost_to_finish(mesh, shortfall) if bracket.slack < problem.eps else math.inf
    rtol = 0.0 if cost <= mesh.remaining else problem.rtol
    mesh.problem = problem._replace(rtol=rtol, goal=problem.goal._replace(rtol_share=1.0))
    return True
