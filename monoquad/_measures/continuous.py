"""A continuous distribution as a measure.

Its masses are differences of its tails. Its own quantile functions may be inaccurate, so they give
only the first guess at a point that divides a box.
"""

import numpy as np

from .._core.numerics.floats import Floats
from .solved import FromTails
from .tails import Function, Tails

# The smallest tail probability at which a distribution's own quantile function is called. Further
# out, some of them warn that they have failed, and the solver in `solved` does without a guess.
_LEAST_LEVEL = 1e-20


class Continuous(FromTails):
    """A continuous distribution. `inverses` are its ppf and isf, if they are quick."""

    def __init__(self, tails: Tails, inverses: tuple[Function, Function] | None) -> None:
        self._tails, self.inverses = tails, inverses

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        return self._tails.between(lo, hi)

    def doubt(self, x: Floats) -> Floats:
        return self._tails.doubt(x)

    def check_limits(self, lo: float, hi: float) -> None:
        for limit in (lo, hi):
            if (excess := self._tails.overrun(limit)) is not None:
                raise ValueError(
                    f"The distribution wraps around: at the limit {limit:g} its CDF has left "
                    f"[0, 1] by {excess:.3g}, and it goes on. Keep the limits within the period "
                    f"around its centre, {self._tails.pivot:g}; or give quad the product of f and "
                    'the pdf, with turns="auto".'
                )

    def snap(self, x: Floats, limit: float) -> Floats:
        start, stop = self._tails.start, self._tails.stop
        return np.where(x <= limit, np.maximum(x, start), np.minimum(x, stop))

    def guess(self, lo: Floats, hi: Floats, q: Floats) -> Floats | None:
        if self.inverses is None:
            return None
        tails, widths = self._tails, self.mass(lo, hi)
        below, above = tails(lo) + q * widths, tails(hi) + (1 - q) * widths
        # Invert whichever tail is smaller at the point, since that one has the digits.
        upper = (lo > tails.pivot) | ((hi > tails.pivot) & (above < below))
        x = np.full(lo.shape, np.nan)
        for rows, levels, inverse in zip(
            (~upper, upper), (below, above), self.inverses, strict=True
        ):
            rows = rows & (levels > _LEAST_LEVEL)
            if rows.any():
                try:
                    x[rows] = inverse(levels[rows])
                except (ArithmeticError, RuntimeError, ValueError):
                    return None  # some root finders give up in the tails; ours does not
        return x
