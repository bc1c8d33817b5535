"""Choosing the points, the counts and the bets of the next batch, from the past alone.

1. Draw at both limits, where a monotone mean is furthest from the level, until one direction is
   left. Go on there for as long as the level may lie beyond a limit.
2. Choose a prospect: the interval that is to be proved next. It is a few times narrower than the
   present one, but no narrower than the tolerance asks or the budget allows. Take the one that the
   model expects to be proved soonest, and draw at its two ends some of the outcomes that it needs.
3. Take a few outcomes along the rest of the range, and more wherever they are on the wrong side of
   the level. That refuses the ordinary means that are not monotone.
4. If the interval collapses onto an end that an earlier call proved, draw there again. That refuses
   an f that has changed since.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._proof.crossing import FALLING, log_thresholds
from .drawing import LEAST_LOT
from .history import History, Stake
from .model import Odds, guess

# The fewest outcomes at a point of a batch: two lots, so that they can be compared.
_LEAST_COUNT = 2 * LEAST_LOT
# The most outcomes at a point of a batch. It bounds the memory, to some tens of megabytes.
_MOST_COUNT = 2**18
# The bins into which the model divides the interval. The narrowest prospect still spans several.
_BINS = 48
# The prospect is this many times narrower than the interval. A smooth mean needs the square of that
# in outcomes, so all the earlier prospects add little to the cost of the last.
_NARROWING = 4
# The last prospect is taken up at once when it is at most this many times narrower than the
# interval.
_LAST_NARROWING = 10
# Before the last prospect, a bet waits until the model gives this chance to its being on the right
# side. To wait costs a few outcomes, but a loss must be won back at the last prospect, by
# thousands.
_SURE = 0.98
# A batch takes this share of the outcomes that its prospect should need. A larger one would stake
# much on a guess that its first outcomes could have corrected.
_OF_THE_NEED = 0.25
# At one point, a batch adds at most this share to the outcomes so far. More would stake much on a
# guess that its first outcomes could have corrected.
_MOST_GROWTH = 0.12
# At one point, a batch adds at least this share to the outcomes near the crossing, so that batches
# stay few.
_LEAST_GROWTH = 0.02
# A prospect is affordable if it should need this share of the budget that is left. The rest is a
# margin, since a prospect that is not reached narrows nothing.
_AFFORDABLE = 0.7
# The even points at which a run looks along the range. They show a mean that passes the level and
# returns, if it stays there for an eighth of the range.
_SCAN_POINTS = 9
# The most outcomes at each of the `_SCAN_POINTS`: enough to win a bet on a mean that is well past
# the level.
_SCAN_COUNT = 256
# Outcomes on the wrong side are bet on once a bet on them would have gained this much log wealth.
# Chance seldom does that, and a bet that is lost sets back the whole run.
_SUSPICIOUS = 4.0
# At a limit, outcomes are bet on once a bet on them would have gained this much log wealth. It is
# lower than `_SUSPICIOUS`, because there a bet has to be won before the run can end.
_LEANING = 1.0
# The most outcomes at each limit that are spent only to learn beyond which one the crossing lies.
# They tell apart means that differ by about a fifth of the bounds.
_SIDE_COUNT = 1024
# A call that goes on aims straight at the tolerance, whatever its budget, if that should take at
# most this many times the earlier outcomes. It is what one `_NARROWING` costs.
_WITHIN_REACH = 16
# On a smooth mean, the count times the square of the width stays about the same. The interval has
# collapsed if that product falls by this factor.
_COLLAPSE = 4
# After a collapse, this share of a call's outcomes goes to the end that has not moved. It is about
# what it takes to move the other end once.
_RECHECKED = 0.25


class Call(NamedTuple):
    """The history from which one call of `crossing` starts, its tolerance and its budget."""

    start: History
    xtol: float
    max_nfev: int


class _Ends(NamedTuple):
    """Places for one end of a prospect, with the likely mean and the outcomes needed at each."""

    x: Floats
    means: Floats
    costs: Floats


def next_stakes(history: History, call: Call) -> list[Stake]:
    """Return the next batch. It is empty if the budget is spent, or nothing can be gained."""
    if (budget := call.max_nfev - (history.total - call.start.total)) <= 0:
        return []
    is_left = ~history.evidence.excluded
    directions = np.flatnonzero(is_left[:, 1:-1].any(axis=1))
    stakes = _at_limits(history) if directions.size else _for_the_side(history)
    if directions.size == 1:
        stakes += _narrowing(history, int(directions[0]), call, budget)
        stakes += _rechecking(history, int(directions[0]), call.start)
    if directions.size < 2:
        stakes += _scan(history)
    wanted = sum(stake.size for stake in stakes)
    if wanted > budget:
        shares = np.cumsum([0, *(stake.size for stake in stakes)]) * budget // wanted
        counts = np.diff(shares).tolist()
        stakes = [stake._replace(size=n) for stake, n in zip(stakes, counts, strict=True) if n]
    return stakes


def _count(wanted: float) -> int:
    return int(min(max(wanted, _LEAST_COUNT), _MOST_COUNT))


def _by_own_outcomes(history: History, row: int, growth: float, least_gain: float) -> Stake:
    """Add a share to the outcomes at a point, with a bet that rests on those alone.

    There is no bet unless it would have gained some log wealth from them.
    """
    odds, mean = _own_odds(history, row)
    is_clear = history.counts[row] * odds.growth(mean)[0] > least_gain
    # No model flatters this mean, so the bet is placed in full.
    bet = float(odds.bets(mean, share=1.0)[0]) if is_clear else 0.0
    return Stake(history.evidence.points.item(row), _count(growth * history.counts[row]), bet)


def _own_odds(history: History, row: int) -> tuple[Odds, Floats]:
    """Return the odds at a point, and its mean with one more outcome, at the level."""
    level = history.question.scaled(history.question.level)
    counts, sums = history.counts[[row]], history.sums[[row]]
    return Odds.seen(level, counts, sums, history.squares[[row]]), (sums + level) / (counts + 1)


def _at_limits(history: History) -> list[Stake]:
    """Draw at each limit at which the mean is not yet known to be on one side of the level."""
    is_left, counts = ~history.evidence.excluded, history.counts
    is_inside = is_left[:, 1:-1].any(axis=1)
    # To cross beyond one limit is, to every bet, the same as to cross beyond the other in reverse.
    is_beyond = is_left | is_left[::-1, ::-1]
    stakes = []
    for end in (0, -1):
        is_open = is_inside.all() or (is_inside & is_beyond[:, end]).any()
        # The other limit gives the direction, which rules out a crossing beyond it.
        lags = counts[end] < _MOST_GROWTH * counts[-1 - end]
        if is_open or (is_left[:, end].any() and lags):
            stakes.append(_by_own_outcomes(history, end, 2 * _MOST_GROWTH, _LEANING))
    return stakes


def _for_the_side(history: History) -> list[Stake]:
    """If the level is not crossed, draw at both limits to learn beyond which one it would be."""
    if history.evidence.excluded[:, [0, -1]].all(axis=0).any():
        return []
    ends = [end for end in (0, -1) if history.counts[end] < _SIDE_COUNT]
    return [_by_own_outcomes(history, end, 1.0, _LEANING) for end in ends]


def _scan(history: History) -> list[Stake]:
    """Draw at even points where all the candidates that are left agree, in case they are wrong."""
    points, is_left = history.evidence.points, ~history.evidence.excluded
    places = np.linspace(points[0], points[-1], _SCAN_POINTS)
    places = np.rint(places) if history.question.integer else places
    directions, gaps = is_left.nonzero()
    stakes = []
    for x in sorted(set(places.tolist()) - {points[0], points[-1]}):
        row = int(points.searchsorted(x))
        is_known = points[row] == x
        if not is_known and is_left[:, row].any():
            continue
        says_above = (gaps <= row) != (directions == FALLING)
        if not is_known:
            stakes.append(Stake(x, _LEAST_COUNT, 0.0))
        elif says_above.all() == says_above.any() and history.counts[row] < _SCAN_COUNT:
            odds, mean = _own_odds(history, row)
            if (mean[0] - odds.level) * (1 if says_above[0] else -1) <= 0:
                stakes.append(_by_own_outcomes(history, row, 1.0, _SUSPICIOUS))
    return stakes


def _rechecking(history: History, direction: int, start: History) -> list[Stake]:
    """Draw again at an end that the interval has collapsed onto.

    Either the mean jumps there, or the outcomes that proved that end were of another f.
    """
    points, ends = history.evidence.points, _end_rows(history, direction)
    before = start.evidence.points[_end_rows(start, direction)]
    if np.ptp(points[ends]) / np.ptp(before) >= math.sqrt(start.total / history.total / _COLLAPSE):
        return []
    fresh, stakes = history.since(start), []
    for row, side in zip(points.searchsorted(before).tolist(), (-1, 1), strict=True):
        stake = _by_own_outcomes(fresh, row, 1.0, _LEANING)
        if stake.bet * side * (-1 if direction == FALLING else 1) < 0:  # on the wrong side
            stakes.append(stake)
        elif row in ends and (lack := _RECHECKED * fresh.total - fresh.counts[row]) > 0:
            stakes.append(Stake(stake.x, _count(lack), 0.0))
    return stakes


def _end_rows(history: History, direction: int) -> list[int]:
    """Return the rows of the points that enclose what is left between the limits."""
    gaps = np.flatnonzero(~history.evidence.excluded[direction, 1:-1])
    return [int(gaps[0]), int(gaps[-1]) + 1]


def best_guess(history: History) -> float:
    """Return the median of the model's posterior for the crossing, or NaN with no one direction."""
    directions = np.flatnonzero((~history.evidence.excluded)[:, 1:-1].any(axis=1))
    return _Outlook(history, int(directions[0])).median() if directions.size == 1 else math.nan


class _Outlook:
    """The interval between the limits that is left in one direction, as the model sees it.

    It runs from `lo` to `hi`, and holds so many `outcomes`. A prospect may start or end at one of
    its `places`: the nodes of the model's grid, and the points that already have outcomes.
    """

    def __init__(self, history: History, direction: int) -> None:
        question, (self._points, wealth, excluded) = history.question, history.evidence
        first, last = _end_rows(history, direction)
        self.lo, self.hi = self._points.item(first), self._points.item(last)
        width = self.hi - self.lo
        bins = int(min(width, _BINS)) if question.integer else _BINS
        self._grid = np.linspace(0, 1, bins + 1)
        nodes = self.lo + width * self._grid
        nodes = np.rint(nodes) if question.integer else nodes
        known = self._points[first : last + 1]
        self.places = np.union1d(np.clip(nodes, self.lo, self.hi), known)

        # The model sees the outcomes up to one width beyond each end, moved to the nearest nodes.
        near = np.abs(self._points - (self.lo + width / 2)) / 1.5 <= width
        counts, sums = history.counts[near], history.sums[near]
        self.outcomes = float(history.counts[first : last + 1].sum())
        self.odds = Odds.seen(question.scaled(question.level), counts, sums, history.squares[near])
        rows = np.rint(((self._points[near] - self.lo) / width + 1) * bins).astype(np.intp)
        rows = np.clip(rows, 0, 3 * bins)
        self._sign = -1 if direction == FALLING else 1
        at_nodes = np.zeros((3 * bins + 1, 2))
        np.add.at(at_nodes, rows, np.column_stack([counts, sums]))
        counts, sums = at_nodes[:: self._sign].T  # the model takes the mean to rise
        self._means, self._above = (row[:: self._sign] for row in guess(counts, sums, self.odds))

        # A bet at x counts against every gap on its far side, so the poorest of them sets the cost.
        lacks = log_thresholds(wealth.shape[1], question.risk) - wealth[direction]
        lacks[excluded[direction]] = 0.0
        lacks[[0, -1]] = 0.0  # the draws at the limits see to those
        self._lack_up_to = np.maximum.accumulate(lacks)
        self._lack_from = np.maximum.accumulate(lacks[::-1])[::-1]

    def ends(self, x: Floats, side: int) -> _Ends:
        """Return what it takes to exclude all below each x if `side` is -1, or above it if 1."""
        if side < 0:
            lack = self._lack_up_to[self._points.searchsorted(x, "left")]
        else:
            lack = self._lack_from[self._points.searchsorted(x, "right")]
        means = np.interp((x - self.lo) / (self.hi - self.lo), self._grid, self._means)
        is_on_side = (means - self.odds.level) * side * self._sign > 0
        # The floor keeps the costs finite, and so leaves a choice even if all seem hopeless.
        growth = np.maximum(self.odds.growth(means) * is_on_side, 1e-30)
        # Costs often tie. With fewer digits, the choice does not hang on a processor's rounding.
        return _Ends(x, means, (lack / growth).astype(np.float32).astype(float))

    def is_sure(self, x: float, bet: float) -> bool:
        """Say whether the model is sure that a bet at x is on the right side."""
        above = float(np.interp((x - self.lo) / (self.hi - self.lo), self._grid, self._above))
        return (above if bet > 0 else 1 - above) >= _SURE

    def median(self) -> float:
        """Return the place that is as likely to be past the crossing as before it."""
        share = np.interp(0.5, self._above[:: self._sign], self._grid[:: self._sign])
        return self.lo + (self.hi - self.lo) * float(share)

    def narrowest(self, budget: float) -> float:
        """Return the width of the narrowest prospect within a budget, or else of the cheapest."""
        x = self.places
        costs = self.ends(x, -1).costs[:, None] + self.ends(x, 1).costs
        widths = x - x[:, None]
        is_prospect = (widths > 0) & (widths < self.hi - self.lo)
        return float(widths[is_prospect & (costs <= max(budget, costs[is_prospect].min()))].min())


def _narrowing(history: History, direction: int, call: Call, budget: int) -> list[Stake]:
    """Draw at the ends of the prospect that should be proved soonest."""
    outlook, integer = _Outlook(history, direction), history.question.integer
    lo, hi, places = outlook.lo, outlook.hi, outlook.places
    # One end of a gap between integers is not in the interval, so the gap may be wider by one.
    goal = float(np.floor(2 * call.xtol)) + 1 if integer else 2 * call.xtol
    if hi - lo <= goal or places.size < 3:
        return []
    # A call that is shorter than the run before it is taken for one of many, and plans to double
    # that run. Many small steps would each cost nearly as much as one large step.
    earlier = call.start.total
    horizon = earlier if call.max_nfev < earlier else budget
    is_in_reach = earlier > 0 and outlook.narrowest(_WITHIN_REACH * earlier) <= goal
    width = goal if is_in_reach else max(goal, outlook.narrowest(_AFFORDABLE * horizon))
    if is_early := width < (hi - lo) / _LAST_NARROWING:
        width = (hi - lo) / _NARROWING
        width = math.ceil(width) if integer else width

    # The prospects of that width that start at a place, and those that end at one.
    starts = np.concatenate([places, _within(places, -width)]).clip(lo, hi)
    stops = np.concatenate([_within(places, width), places]).clip(lo, hi)
    both = outlook.ends(starts, -1), outlook.ends(stops, 1)
    costs = both[0].costs + both[1].costs
    best = int(np.where((starts < stops) & (costs > 0), costs, np.inf).argmin())
    wanted = min(_OF_THE_NEED * costs[best], 2 * _MOST_GROWTH * outlook.outcomes)
    wanted = max(wanted, 2 * _LEAST_GROWTH * outlook.outcomes)
    stakes = []
    for ends in both:
        x, bet = ends.x.item(best), float(outlook.odds.bets(ends.means[best]))
        if is_early and not outlook.is_sure(x, bet):
            bet = 0.0
        if ends.costs[best] > 0:
            stakes.append(Stake(x, _count(wanted * ends.costs[best] / costs[best]), bet))
    return stakes


def _within(x: Floats, step: float) -> Floats:
    """Return x + step, moved back wherever rounding has made the step longer."""
    moved = x + step
    return np.where(np.abs(moved - x) > abs(step), np.nextafter(moved, x), moved)
