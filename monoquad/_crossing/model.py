"""A guess at the mean near the crossing, and the bets that the guess calls for.

Nothing here is proved: a poor guess costs outcomes, but cannot make the interval wrong. The guess
is the average over a posterior. Each of its curves passes the level in one bin of a grid, and on
each side of that has a height and a shape, in log odds. All outcomes here are scaled to [0, 1].
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.numerics.floats import Floats

# The heights of the curves at one width of the grid from their crossing, as multiples of the
# typical one in the data. Steps of this ratio are about as fine as the data can tell apart.
_HEIGHTS = 2.0 ** np.arange(-2.5, 3.6, 0.5)
# The distances, in widths of the grid, over which curves level off: from a line down to a jump.
_KNEES = np.array([8, 1 / 2, 1 / 8, 1 / 32, 1 / 512])
# The prior chance that both sides have the same height and shape, as those of a smooth mean do.
_SYMMETRIC = 0.8
# The share of its distance from the level by which the mean may miss every curve. Without it, a
# point with very many outcomes would force the whole curve through itself.
_MISFIT = 0.2
# The most of the wealth that one outcome may lose. Sure outcomes would call for all of it, but this
# much gains nearly as fast, and survives a surprise.
_MOST_LOSS = 0.9
# The share of Kelly's bet that is placed. The guess tends to flatter the points that were chosen by
# it, and to bet too much loses far more than to bet too little.
_KELLY = 0.65
# The spread of outcomes is taken to be that of 0 and 1 until about this many have shown otherwise.
_PRIOR_OUTCOMES = 2.0
# The largest log odds of a curve. Beyond about 36 its mean would round to 1.
_MOST_LOG_ODDS = 35.0


class Odds(NamedTuple):
    """How to bet. `spread` is the variance of outcomes, over that of 0 and 1 with their mean."""

    level: float
    spread: float

    @classmethod
    def seen(cls, level: float, counts: Floats, sums: Floats, squares: Floats) -> "Odds":
        """Estimate the spread from the totals at some points."""
        of_means = float((sums * sums / np.maximum(counts, 1)).sum())
        prior = _PRIOR_OUTCOMES * level * (1 - level)
        scatter, most = max(squares.sum() - of_means, 0.0), max(sums.sum() - of_means, 0.0)
        return cls(level, float((scatter + prior) / (most + prior)))

    def bets(self, means: Floats, share: float = _KELLY) -> Floats:
        """Return a share of the bets that make wealth grow fastest: Kelly's, for 0 and 1."""
        level, spread = self
        excess = means - level
        best = share * excess / (spread * level * (1 - level) + (1 - spread) * excess * excess)
        return np.clip(best, -_MOST_LOSS / (1 - level), _MOST_LOSS / level)

    def growth(self, means: Floats) -> Floats:
        """Return the log wealth that those bets should gain for each outcome."""
        (level, spread), bets = self, self.bets(means)
        # An outcome that is 0 or 1 with the chance `spread`, and else its mean, has that spread.
        extreme = means * np.log1p(bets * (1 - level)) + (1 - means) * np.log1p(-bets * level)
        return spread * extreme + (1 - spread) * np.log1p(bets * (means - level))


def guess(counts: Floats, sums: Floats, odds: Odds) -> tuple[Floats, Floats]:
    """Return the likely mean at each node of a grid, and the chance that it is above the level.

    The grid is even, and a rising mean crosses within it. The totals are given at its nodes, and
    at more of them for one width of the grid on each side.
    """
    bins, level = counts.size // 3, odds.level
    means = np.divide(sums, counts, out=np.full(counts.size, level), where=counts > 0)
    # One outcome at the level keeps the log odds of a sure outcome finite.
    distances = np.log((sums + level) / (counts - sums + (1 - level))) - _log_odds(level)
    typical = math.sqrt(float((counts * distances**2).sum() / max(counts.sum(), 1)))
    weights = _weights(counts, means, odds)

    # Each curve has a column, with a row for each distance from its crossing: ½, 1½, ... bins.
    reach = (np.arange(2 * bins)[:, None] + 0.5) / bins
    shapes = np.hstack([np.tanh(reach / _KNEES) / np.tanh(1 / _KNEES), reach**3])
    rises = (shapes[:, :, None] * (typical * _HEIGHTS)).reshape(2 * bins, -1)
    below, above = (
        1 / (1 + np.exp(-np.clip(_log_odds(level) + rise, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)))
        for rise in (-rises, rises)
    )
    left = _log_likelihoods(weights[::-1], means[::-1], below)[::-1]
    right = _log_likelihoods(weights, means, above)

    # Given the bin, the two sides are independent but for the chance that they are alike.
    left_peak, right_peak = left.max(axis=1, keepdims=True), right.max(axis=1, keepdims=True)
    left, right, peak = np.exp(left - left_peak), np.exp(right - right_peak), left_peak + right_peak
    of_bin = np.exp(peak - peak.max())
    on_left, on_right = (
        of_bin * own * (_SYMMETRIC * other + (1 - _SYMMETRIC) * other.mean(axis=1, keepdims=True))
        for own, other in ((left, right), (right, left))
    )
    # A row for each bin, and a column for each node that it may have on either side.
    by_distance = np.hstack([(on_left @ below[:bins].T)[:, ::-1], on_right @ above[:bins].T])
    rows = np.arange(bins)[:, None]
    by_node = by_distance[rows, np.arange(bins + 1) - rows + bins - 1]
    crossed = np.append(0.0, on_left.sum(axis=1).cumsum())
    return by_node.sum(axis=0) / crossed[-1], crossed / crossed[-1]


def _log_odds(mean: float) -> float:
    return math.log(mean / (1 - mean))


def _weights(counts: Floats, means: Floats, odds: Odds) -> Floats:
    """Return the number of outcomes of 0 and 1 that each node's are worth, given the misfit."""
    excess, middle = means - odds.level, (means + odds.level) / 2
    squares = excess * excess / (middle * (1 - middle))
    # Even a mean at the level is missed a little, since its point was moved to a node.
    misfit = _MISFIT**2 * (squares + _MISFIT**2 * (counts * squares).sum() / max(counts.sum(), 1))
    weights: Floats = counts / (odds.spread + counts * misfit)
    return weights


def _log_likelihoods(weights: Floats, means: Floats, curves: Floats) -> Floats:
    """Return those of the nodes to the right of each bin, with a column for each curve."""
    bins = weights.size // 3
    padded = np.zeros((2, 3 * bins - 1))
    padded[:, : 2 * bins] = np.array([weights * means, weights * (1 - means)])[:, bins + 1 :]
    ones, zeros = sliding_window_view(padded, 2 * bins, axis=1).copy()
    likelihoods: Floats = ones @ np.log(curves) + zeros @ np.log1p(-curves)
    return likelihoods
