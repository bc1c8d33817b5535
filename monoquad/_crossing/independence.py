"""Noticing outcomes that are not independent, for which the proof does not hold.

Two slips are common. An f on arrays shares one draw among all its entries, and then two lots at one
point differ by far more than chance allows. Or f ignores `rng` and fixes a seed of its own, and
then two lots are the same. Each slip has a test that adds up over the pairs of lots. A run may end
before a test is sure, so it must also have seen some sign that its outcomes are fresh.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.messages.crossing import CONSTANT, COPIED, REPEATED, SHARED
from .._core.numerics.floats import Floats, dot
from .drawing import LEAST_LOT, Drawn

# The log of the odds at which a test is sure. Independent outcomes reach it with a chance of at
# most 1e-12 for each pair of lots, so a sound f is in effect never refused.
_SURE = math.log(1e12)


class Signs(NamedTuple):
    """What the lots so far say about their independence.

    `sharing` and `repeating` are the log odds of the two tests. The others say whether it has ever
    happened that: a lot held two different outcomes; the lots of a pair differed; f drew from its
    generator; it drew for each outcome of a lot; and it ran in another process.
    """

    sharing: float = 0.0
    repeating: float = 0.0
    varied: bool = False
    differed: bool = False
    drew: bool = False
    drew_for_each: bool = False
    ran_elsewhere: bool = False

    def after(self, lots: list[Drawn], span: float, vectorized: bool) -> "Signs":
        """Return the signs with some lots at one point. `span` is the width of the bounds."""
        sharing, repeating, differed = self.sharing, self.repeating, self.differed
        for one, other in zip(lots[::2], lots[1::2], strict=False):
            size = min(one.y.size, other.y.size)
            if max(sharing, repeating) >= _SURE or size < LEAST_LOT:
                break
            gaps = (one.y[:size] - other.y[:size]) / span
            if square := dot(gaps, gaps):
                # Each gap is as likely to have either sign, so z = sum / sqrt(square) is
                # sub-Gaussian, and exp(3 z² / 8) / 2 has a mean of at most 1.
                odds = 3 / 8 * float(gaps.sum()) ** 2 / square - math.log(2)
                sharing, repeating, differed = max(sharing + odds, 0.0), 0.0, True
            else:
                repeating += _log_orders(one.y[:size])
        return Signs(
            sharing,
            repeating,
            self.varied or any((lot.y[1:] != lot.y[:-1]).any() for lot in lots),
            differed,
            self.drew or any(lot.draws for lot in lots),
            self.drew_for_each
            or any(lot.draws >= (max(lot.y.size, LEAST_LOT) if vectorized else 1) for lot in lots),
            self.ran_elsewhere or any(lot.elsewhere for lot in lots),
        )

    def fault(self) -> str | None:
        """Return the message for a slip of which a test is sure."""
        return SHARED if self.sharing >= _SURE else REPEATED if self.repeating >= _SURE else None

    def doubt(self) -> str | None:
        """Return the message for a slip that the lots so far leave likely."""
        if self.drew:
            # With a jump from one sure outcome to another, a sound f never varies either.
            is_fresh = self.varied or (self.drew_for_each and not self.differed)
            return None if is_fresh else SHARED
        if not self.varied:
            return SHARED if self.differed else CONSTANT
        if not self.differed:
            return REPEATED
        return COPIED if self.ran_elsewhere else None


def _log_orders(y: Floats) -> float:
    """Return the log of the number of orders of some outcomes. Chance makes all equally likely."""
    if (y == y[0]).all():
        return 0.0
    repeats = np.unique(y, return_counts=True)[1].tolist()
    return math.lgamma(y.size + 1) - sum(math.lgamma(count + 1) for count in repeats)
