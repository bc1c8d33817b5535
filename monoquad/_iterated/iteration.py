"""What the levels share during one pass over the whole integral."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from .evaluator import Evaluator
from .neighbours import Neighbours
from .region import Level, Tolerance
from .troubles import Trouble

# The outermost level aims at this share of the tolerance, since its error is only an estimate.
_OUTER_SHARE = 1 / 2
# Each level aims at this share of the aim of the next one out, whose noise its errors are.
INNER_SHARE = 1 / 4
# For each of the `probes`, so many points in all look for a bump where f is flat. By default that
# makes 4,096, as for a proof.
_SCAN = 256
# While f has only been constant, this many times as many points look for a bump as `_SCAN` gives.
_WHILE_CONSTANT = 16
# For each of the `probes`, so many points in all are spread whatever f does. They are few, since
# every smooth integral pays for them: by default they double its first points along each variable.
_SPREAD = 16
# The points that look for a bump take at most this share of the budget, for the sake of a costly f.
_SCAN_SHARE = 1 / 10
# One line takes at most this many of those points beyond `probes` itself, since it holds them all
# at once. Only an integral in one variable comes near that.
_ON_ONE_LINE = 2**16


@dataclass
class Iteration:
    """One pass, with the tolerances of the inner levels multiplied by `tightening`.

    `on_tally` is told the integral, its error and its aim whenever the outermost level has summed
    them. `trouble` is the latest line that failed or missed its aim, of those that were needed.
    `rough_lines` counts those that turn too often even for `quad`. `has_core` says that some line
    has a core at zero. `noise_heights` and `neighbours` hold what each level's lines have found.
    While a level `is_glancing`, a hard line is not worth `quad`'s time.
    """

    levels: list[Level]
    evaluator: Evaluator
    tolerance: Tolerance
    probes: int
    tightening: float
    on_tally: Callable[[float, float, float], None]
    trouble: Trouble | None = None
    is_unbounded: bool = False
    has_core: bool = False
    is_glancing: bool = False
    lines_so_far: int = 0
    rough_lines: int = 0
    noise_heights: dict[int, float] = field(default_factory=dict)
    neighbours: dict[int, Neighbours] = field(default_factory=dict)

    def share(self, number: int) -> float:
        """Return the share of the whole tolerance that the lines of a variable work to."""
        depth = len(self.levels) - 1 - number
        return _OUTER_SHARE * INNER_SHARE**depth * (self.tightening if depth else 1.0)

    def probes_each(self) -> int:
        """Return the points for the flats of one line, so that the levels share the scan."""
        return self._each(_SCAN * (_WHILE_CONSTANT if self.evaluator.is_constant else 1))

    def spread_each(self) -> int:
        """Return the points to spread along one line, whether or not f is flat there."""
        return self._each(_SPREAD)

    def _each(self, per_probe: int) -> int:
        in_all = min(per_probe * self.probes, _SCAN_SHARE * self.evaluator.max_nfev)
        return min(round(math.pow(in_all, 1 / len(self.levels))), _ON_ONE_LINE + self.probes)
