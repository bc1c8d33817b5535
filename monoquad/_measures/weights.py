"""The weight functions of SciPy's quad that are measures."""

import math

import numpy as np

from .._core.numerics.floats import EPS, HUGE, Floats
from .._core.records.measure import BaseMeasure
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
        return _beta_tail(p, q, (x - lo) / length, (hi - x) / length)

    def sf(x: Floats) -> Floats:
        return _beta_tail(q, p, (hi - x) / length, (x - lo) / length)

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
    """Return the Beta CDF at `share`, where `rest` is 1 - share.

    It is computed from the smaller of the two, since the larger has lost digits to rounding.
    """
    from scipy import special

    near = share <= rest
    tails = np.empty(share.shape)
    tails[near] = special.betainc(p, q, share[near])
    tails[~near] = special.betaincc(q, p, rest[~near])
    return tails


def sine_arch(omega: float, end: float) -> BaseMeasure:
    """Return abs(sin(omega x)) dx between 0 and `end`, where abs(omega * end) is at most 1."""
    half = omega / 2

    def up_to(x: Floats) -> Floats:
        # The mass from 0 to x is 2 sin(omega x / 2)² / omega. Return its share of the whole mass,
        # written with sinc so that a tiny omega does not underflow.
        return np.asarray((x / end * np.sinc(half * x / np.pi) / last) ** 2)

    def inverse(share: Floats) -> Floats:
        return np.asarray(np.arcsin(np.sqrt(share) * math.sin(half * end)) / half)

    last, order = float(np.sinc(half * end / np.pi)), 1 if end > 0 else -1
    cdf, sf = (up_to, lambda x: 1 - up_to(x))[::order]
    ppf, isf = (inverse, lambda level: inverse(1 - level))[::order]
    tails = Tails(cdf, sf, float(inverse(np.array(0.5))), (min(end, 0.0), max(end, 0.0)))
    return Scaled(Continuous(tails, (ppf, isf)), 1 / (half * end * end * last**2), 16 * EPS)


class Reciprocal(BaseMeasure):
    """dx / abs(x - c), on a range that lies to one side of c."""

    # The relative error of a mass: a few roundings in the ratio, and those of the logarithm.
    accuracy = 8 * EPS

    def __init__(self, c: float) -> None:
        self._c = c

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        nearer = np.minimum(np.abs(lo - self._c), np.abs(hi - self._c))
        ratios = (hi - lo) / nearer
        return np.where(ratios < HUGE, np.log1p(ratios), np.log(hi - lo) - np.log(nearer))

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        above, masses = lo > self._c, self.mass(lo, hi)
        near = np.where(above, lo, hi)
        x: Floats = near + (near - self._c) * np.expm1(masses * np.where(above, q, 1 - q))
        return np.clip(x, lo, hi)
