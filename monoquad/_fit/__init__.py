"""Covering the range with panels where f is smooth, and boxes where it is not.

Nothing here proves anything about a panel. `spotcheck` does that afterwards.
"""

from .loop import COST_OF_DRAWS, fit
from .review import Fit, remeasured

__all__ = ["COST_OF_DRAWS", "Fit", "fit", "remeasured"]
