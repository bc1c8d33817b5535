"""Covering the range with panels where f is smooth, and boxes where it is not.

Nothing here proves anything about a panel. `spotcheck` does that afterwards.
"""

from .interpolation import measured
from .loop import cost_of_draws, fit

__all__ = ["cost_of_draws", "fit", "measured"]
