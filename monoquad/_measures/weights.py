"""The weight functions of SciPy's quad that are measures."""

import math

import numpy as np

from .._core.floats import EPS, HUGE, Floats
from .._core.measure import BaseMeasure
from .continuous import Continuous
from .scaled import Scaled
from .tails import Tails, pivot_within


def algebraic(lo: float, hi: float, alpha: float, beta: float) -> BaseMeasure:
    """Return (x - lo) ** alpha * (hi - x) ** beta dx, which is a multiple of a Beta law.

    Each tail is computed from the distance to its own end, so both keep their digits.
    """
    from scipy import special

    p, q, length = alpha + 1, beta + 1, hi - lo
    logs = (p + q - 1) * math.log(length), float(special.betaln(p, q))
    if not abs(sum(logs)) < math.log(HUGE) - 10:
        raise ValueError("The weight's own integral is beyond the range of doubles. Rescale x.")

    def cdf(x: Floats) -> Floats:
        below, above = (x - lo) / length, (hi - x) / length
        return _beta_tail(p, q, below, above)

    def sf(x: Floats) -> Floats:
        below, above = (x - lo) / length, (hi - x) / length
        return _beta_tail(q, p, above, below)

    def ppf(level: Floats) -> Floats:
        return np.asarray(lo + length * special.betaincinv(p, q, level))

    def isf(level: Floats) -> Floats:
        return np.asarray(hi - length * special.betaincinv(q, p, level))

    pivot = pivot_within(float(ppf(np.array([0.5]))[0]), lo, hi)
    law = Continuous(Tails(cdf, sf, pivot, (lo, hi)), (ppf, isf))
    # betaln subtracts log-gammas, whose sizes set its error.
    size = abs(logs[0]) + float(np.abs(special.gammaln([p, q, p + q])).sum())
    return Scaled(law, math.exp(-sum(logs)), 8 * EPS * (1 + size))


def _beta_tail(p: float, q: float, share: Floats, rest: Floats) -> Floats:
    """Return the mass up to `share`, from whichever of that and `rest`, 1 - share, is smaller."""
    from scipy import special

    near = share <= rest
    tails = np.empty(share.shape)
    tails[near] = special.betainc(p, q, share[near])
    tails[~near] = special.betaincc(q, p, rest[~near])
    return tails
