"""The methods. Each hands out points and takes values, and returns an Answer. None calls f."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from .._core.records import Answer, Cover, Domain, Guarantee, Ledger, Problem, Steps, Stop
from . import bernstein, spotcheck, stochastic
from .chebyshev import chebyshev
from .greedybox import greedybox
from .greedywidthbox import greedywidthbox
from .multisplit import multisplit
from .shared.mesh import Mesh
from .shared.norms import SAMPLE, Norm
from .trapezoid import trapezoid

Solver: TypeAlias = Callable[[Ledger, Domain], Steps[Answer]]


@dataclass(frozen=True)
class OnBoxes:
    """A solver that only refines a mesh: in this `norm` and from this `cover`, if given."""

    refine: Callable[[Mesh], Steps[Stop]]
    norm: Norm | None = None
    cover: Cover | None = None

    def __call__(self, ledger: Ledger, domain: Domain) -> Steps[Answer]:
        mesh = Mesh(ledger, domain, self.cover, self.norm)
        return mesh.answer((yield from self.refine(mesh)))


@dataclass(frozen=True)
class Method:
    """A method's solver, and what the rest of the library may know about it.

    `cost_exponent` is the k in its cost eps ** -k on a smooth f. `lp` says whether it can work
    towards an Lp error. `guarantee` is the weakest that it gives. A method that starts with steps
    that draw nothing names them as `prepare`, so that repeated runs can share them.
    """

    solve: Solver
    cost_exponent: float = 1.0
    lp: bool = False
    guarantee: Guarantee = "deterministic"
    prepare: Solver | None = None

    @property
    def random(self) -> bool:
        return self.guarantee != "deterministic"


METHODS = {
    "greedybox": Method(OnBoxes(greedybox), lp=True),
    "trapezoid": Method(OnBoxes(trapezoid), lp=True),
    "greedywidthbox": Method(OnBoxes(greedywidthbox), lp=True),
    "multisplit": Method(OnBoxes(multisplit)),
    "stochastic": Method(
        OnBoxes(stochastic.stochastic, SAMPLE),
        2 / 3,
        guarantee="expected",
        prepare=OnBoxes(stochastic.prepare),
    ),
    "bernstein": Method(
        OnBoxes(bernstein.bernstein),
        1 / 2,
        guarantee="confidence",
        prepare=OnBoxes(bernstein.prepare),
    ),
    "chebyshev": Method(chebyshev, 1 / 2, guarantee="estimated"),
    "spotcheck": Method(spotcheck.spotcheck, 1 / 2, guarantee="confidence"),
    "auto": Method(spotcheck.auto, 1 / 2, guarantee="confidence"),
}


def cost_exponent(problem: Problem) -> float:
    """Return the k for which a smooth f takes about eps ** -k values."""
    if not (count := len(problem.variables)):
        return METHODS[problem.method].cost_exponent
    # The area of n cells falls as n ** (-1 / count), and draws gain a further root of n.
    return count if problem.method == "greedybox" else 2 * count / (count + 2)
