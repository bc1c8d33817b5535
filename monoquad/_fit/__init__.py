"""Integrating a smooth f with few values, by fitting polynomials to it.

Boxes alone need very many values for many digits. So the range is covered with panels where f is
smooth, and with boxes only where it is not. `start` lays the first spans, and `rule` makes a panel
of each. In `loop`, `tally` sums the errors, `stopping` decides whether to go on, and `subdivision`
replaces the worst panels. Then `review` checks the fit against every known value.

Nothing here proves anything about a panel. `spotcheck` does that afterwards.
"""

from .loop import fit
from .records import Reason
from .review import Fit, remeasured, review
from .stopping import COST_OF_DRAWS

__all__ = ["COST_OF_DRAWS", "Fit", "Reason", "fit", "remeasured", "review"]
