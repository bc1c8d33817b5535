"""Where a monotone mean crosses a level, from bets on random outcomes. See "Crossing a level".

A candidate is a direction of the mean together with a gap between the points, the one in which it
passes the level. It says of every point whether the mean there is at most the level, or at least.
Its wealth is the product of the payoffs of all the bets that were placed against what it says. The
true candidate's wealth is a supermartingale, so a candidate whose wealth grows large is excluded.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, Floats, Mask

# The row for a rising mean, in the arrays of `Evidence`.
RISING = 0
# The row for a falling mean, in the arrays of `Evidence`.
FALLING = 1
# The number of values that are tried as a divide between the means at the two limits. Any number
# gives a true bound, and more than this would hardly ever show a direction sooner.
_DIVIDES = 31


class Evidence(NamedTuple):
    """What the bets so far have shown.

    `points` ascend, from one limit to the other. The other arrays have a row for each direction,
    and column k is for the gap just below ``points[k]``. So the first and the last column are the
    candidates by which the level is not crossed between the limits. `log_wealth` is rounded down.
    """

    points: Floats
    log_wealth: Floats
    excluded: Mask


def no_evidence(lo: float, hi: float) -> Evidence:
    """Return the evidence before any outcome."""
    return Evidence(np.array([lo, hi]), np.zeros((2, 3)), np.zeros((2, 3), dtype=bool))


def log_payoff(
    outcomes: Floats, bet: float, level: float, bounds: tuple[float, float], lost: int = 0
) -> float:
    """Bound from below the sum of ``log(1 + bet * (outcome - level) / (high - low))``.

    The bet must have been chosen before any of these outcomes was seen. So many more were begun
    and `lost`. Each of those counts as the bound on which the bet loses most.
    """
    low, high = bounds
    if not min(bet * ((bound - level) / (high - low)) for bound in bounds) > 8 * EPS - 1:
        raise ValueError(f"A bet of {bet} could lose more than all the wealth.")
    outcomes = np.append(outcomes, np.full(lost, low if bet > 0 else high))
    returns = bet * ((outcomes - level) / (high - low))
    terms = np.log1p(returns)
    # A return is rounded three times, and the logarithm magnifies that by 1 / (1 + return). Each
    # term is then off by a few ulps more, and is rounded at most once for each term in the sum.
    magnified = float((np.abs(returns) / (1 + returns)).sum())
    rounding = EPS * (4 * magnified + (terms.size + 8) * float(np.abs(terms).sum()))
    return float(terms.sum()) - rounding


def log_thresholds(gaps: int, risk: float) -> Floats:
    """Return the log wealth at which the candidates of each gap are excluded, rounded up."""
    thresholds = np.full(gaps, -math.log(risk) * (1 + 8 * EPS))
    # Beyond a limit, the other half of the risk is spent by `after_comparing_limits`.
    thresholds[[0, -1]] += math.log(2) * (1 + 8 * EPS)
    return thresholds


def after_bet(evidence: Evidence, x: float, bet: float, payoff: float) -> Evidence:
    """Return the evidence after a bet at x, which had this `log_payoff`.

    A positive bet is that the mean at x is above the level, and a negative one that it is below.
    """
    points, wealth, excluded = evidence
    row = int(points.searchsorted(x))
    if points[row] != x:  # x splits a gap, and both parts have its past
        points = np.insert(points, row, x)
        columns = np.insert(np.arange(wealth.shape[1]), row, row)
        wealth, excluded = wealth[:, columns], excluded[:, columns]
    is_past_gap = np.arange(points.size + 1) <= row
    says_above = np.array([is_past_gap, ~is_past_gap])
    is_against = says_above if bet < 0 else ~says_above
    wealth = np.where(is_against, np.nextafter(wealth + payoff, -np.inf), wealth)
    return Evidence(points, wealth, excluded)


def after_batch(evidence: Evidence, risk: float) -> Evidence:
    """Exclude the candidates that are rich enough, once all the bets of a batch are settled."""
    is_rich = evidence.log_wealth >= log_thresholds(evidence.points.size + 1, risk)
    return evidence._replace(excluded=evidence.excluded | is_rich)


def after_comparing_limits(
    evidence: Evidence, counts: Floats, sums: Floats, lost: Floats, risk: float
) -> Evidence:
    """Exclude a direction beyond the limits, if the means at the two limits go the other way.

    Bets cannot tell a rising mean that has passed the level from a falling one that has yet to
    reach it, but this can. The outcomes are scaled to lie in [0, 1]. Those that were `lost` count
    as 1 at the limit with the lower mean, and as 0 at the other.
    """
    if not counts.all():
        return evidence
    counts = counts + lost
    least, most = sums / counts, (sums + lost) / counts
    if not (most < least[::-1]).any():
        return evidence
    means = np.where(most < least[::-1], most, least)
    from scipy.special import rel_entr  # it takes longer to load than the whole package

    divides = np.linspace(means[0], means[1], _DIVIDES + 2)[1:-1, None]
    surprise = counts * (rel_entr(means, divides) + rel_entr(1 - means, 1 - divides))
    # Each limit has a quarter of the risk, and its n-th outcome 1 / (n + 1)² of that. Those shares
    # add up to less than two thirds, which leaves ample room for rounding.
    if not (surprise >= np.log(4 * (counts + 1.0) ** 2) - math.log(risk)).all(axis=1).any():
        return evidence
    excluded = evidence.excluded.copy()
    excluded[FALLING if means[0] < means[1] else RISING, [0, -1]] = True
    return evidence._replace(excluded=excluded)


def hull(evidence: Evidence, step: int = 0) -> tuple[float, float] | None:
    """Return the least interval that holds every candidate that is left, or None if none is.

    On the integers, `step` is 1 or -1, and leads from a towards b. The end of a gap that is nearer
    to a has not reached the level, so there the answer is at least one step further on.
    """
    gaps = np.flatnonzero(~evidence.excluded.all(axis=0))
    if not gaps.size:
        return None
    starts = np.concatenate([[-np.inf], evidence.points[:-1] + (step > 0), evidence.points[-1:]])
    ends = np.concatenate([evidence.points[:1], evidence.points[1:] - (step < 0), [np.inf]])
    return float(starts[gaps[0]]), float(ends[gaps[-1]])
