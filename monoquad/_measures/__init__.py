"""Distributions, samples and users' own measures, each turned into a BaseMeasure."""

from .adapt import as_measure
from .scaled import Scaled, closed_mass, conditioned
from .stored import measure_state, restored_measure
from .tabulated import Tabulated
from .weights import algebraic

__all__ = [
    "Scaled",
    "Tabulated",
    "algebraic",
    "as_measure",
    "closed_mass",
    "conditioned",
    "measure_state",
    "restored_measure",
]
