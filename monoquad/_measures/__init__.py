"""Distributions, samples and users' own measures, each turned into a Ruler."""

from .adapt import as_ruler
from .scaled import Scaled, closed_mass, conditioned
from .stored import measure_state, restored_measure

__all__ = ["Scaled", "as_ruler", "closed_mass", "conditioned", "measure_state", "restored_measure"]
