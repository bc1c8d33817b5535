"""The methods. Each hands out points and takes values; none calls f."""

from collections.abc import Callable
from dataclasses import dataclass

from .._core.norms import AREA, SAMPLE, Norm
from .._core.run import Run, Steps
from . import bernstein, spotcheck, stochastic
from .auto import auto
from .chebyshev import chebyshev
from .greedybox import greedybox
from .greedywidthbox import greedywidthbox
from .multisplit import multisplit
from .trapezoid import trapezoid


@dataclass(frozen=True)
class Method:
    """A method's steps, and what the rest of the library may know about it.

    `cost_exponent` is the k in its cost eps ** -k on a smooth f. `lp` says whether it can work
    towards an Lp error, and `estimates` whether it may end with an estimate. A `random` method
    that starts with steps that draw nothing names them as `prepare`, so that repeated runs can
    share them.
    """

    steps: Callable[[Run], Steps[None]]
    norm: Norm = AREA
    cost_exponent: float = 1.0
    lp: bool = False
    estimates: bool = False
    random: bool = False
    prepare: Callable[[Run], Steps[object]] | None = None


METHODS = {
    "greedybox": Method(greedybox, lp=True),
    "trapezoid": Method(trapezoid, lp=True),
    "greedywidthbox": Method(greedywidthbox, lp=True),
    "multisplit": Method(multisplit),
    "stochastic": Method(
        stochastic.stochastic, SAMPLE, cost_exponent=2 / 3, random=True, prepare=stochastic.prepare
    ),
    "bernstein": Method(
        bernstein.bernstein, cost_exponent=1 / 2, random=True, prepare=bernstein.prepare
    ),
    "chebyshev": Method(chebyshev, cost_exponent=1 / 2, estimates=True, random=True),
    "spotcheck": Method(spotcheck.spotcheck, cost_exponent=1 / 2, random=True),
    "auto": Method(auto, cost_exponent=1 / 2, random=True),
}
