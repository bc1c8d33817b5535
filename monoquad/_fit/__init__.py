"""Covering the range with panels where f is smooth, and boxes where it is not.

Nothing here proves anything about a panel. `spotcheck` does that afterwards.
"""

from .loop import fit
from .records import Reason
from .review import Fit, remeasured, review
from .stopping import COST_OF_DRAWS
from .tally import Purpose

__all__ = ["COST_OF_DRAWS", "Fit", "Purpose", "Reason", "fit", "remeasured", "review"]
