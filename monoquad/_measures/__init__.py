"""Distributions, samples and users' own measures, each turned into a BaseMeasure."""

from .adapt import as_measure
from .scaled import Scaled, conditioned
from .stored import measure_state, restored_measure
from .tabulated import Tabulated, from_table
from .weights import Reciprocal, algebraic, sine_arch

__all__ = [
    "Reciprocal",
    "Scaled",
    "Tabulated",
    "algebraic",
    "as_measure",
    "conditioned",
    "from_table",
    "measure_state",
    "restored_measure",
    "sine_arch",
]
