"""The loop of a run, and the verdict on where it stands."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._calling.calls import Caller
from .._calling.workers import Workers
from .._core.messages import crossing as messages
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.messages.statuses import BUDGET_USED, STOPPED, TOLERANCE_MET
from .._core.records.result import Status
from .._proof.crossing import FALLING, RISING
from .drawing import Drawn, Lot, draw, lot_sizes
from .history import History, Stake
from .steering import Call, next_stakes

# A level is near a bound if it is within this share of their width. From there on it takes tens of
# outcomes, and not a handful, to show that even a sure outcome is on the near side.
_NEAR_A_BOUND = 0.1


class Verdict(NamedTuple):
    """What a run reports."""

    lower: float
    upper: float
    status: Status
    message: str


class Run:
    """One call of `crossing`. Its `history` is whole at every moment, and may begin with a past."""

    def __init__(self, history: History, xtol: float, max_nfev: int, entropy: int) -> None:
        self.history, self._call, self._entropy = history, Call(history, xtol, max_nfev), entropy
        self._has_ended = False

    @property
    def nfev(self) -> int:
        """The number of outcomes that this call has taken in."""
        return self.history.total - self._call.start.total

    def advance(self, caller: Caller, vectorized: bool, workers: Workers | None) -> bool:
        """Take in one more batch, or return False if the run has ended."""
        self._refuse_if_void()
        with np.errstate(under="ignore", over="ignore"):
            stakes = next_stakes(self.history, self._call)
        if stakes:
            self._play(stakes, caller, vectorized, workers)
            self._refuse_if_void()
        self._has_ended = not stakes
        return bool(stakes)

    def _play(
        self, stakes: list[Stake], caller: Caller, vectorized: bool, workers: Workers | None
    ) -> None:
        """Draw the outcomes of a batch, and settle its bets even if there is an exception."""
        question, number = self.history.question, self.history.batches
        # The batch is counted first, so that a run which goes on from a failure has new seeds.
        self.history = history = self.history._replace(batches=number + 1)
        sizes, bounds = [lot_sizes(stake.size, vectorized) for stake in stakes], question.bounds
        kind = int if question.integer else float
        lots = [
            Lot(kind(stake.x), size, bounds, vectorized, self._entropy, (number, place, lot))
            for place, stake in enumerate(stakes)
            for lot, size in enumerate(sizes[place])
        ]
        drawn, error = draw(lots, caller, workers)
        rest = iter(drawn)
        by_stake = [list(islice(rest, len(own))) for own in sizes]
        try:
            self.history = _settled(history, stakes, by_stake, vectorized)
        except BaseException:  # Ctrl-C or an alarm must not wipe out bets that have been placed
            self.history = _settled(history, stakes, by_stake, vectorized)
            raise
        if error is not None:
            raise error

    def _refuse_if_void(self) -> None:
        if fault := self.history.signs.fault():
            raise IntegrandError(fault)
        if self.history.interval() is None:
            raise NotMonotoneError(messages.all_excluded(self.history.question.risk))

    def verdict(self) -> Verdict:
        """Return the interval so far, and what the user is to be told of it."""
        history, interval = self.history, self.history.interval()
        if fault := history.signs.fault():
            return Verdict(-math.inf, math.inf, Status.NOT_RANDOM, fault)
        if interval is None:
            message = messages.all_excluded(history.question.risk)
            return Verdict(-math.inf, math.inf, Status.NOT_MONOTONE, message)
        lower, upper = interval
        if doubt := history.signs.doubt():
            if not self._has_ended:
                lower, upper = -math.inf, math.inf
            # If the level may not be crossed, that is the warning. Outcomes that are far from any
            # crossing are often all alike, though f is sound.
            elif math.isfinite(upper - lower):
                if doubt != messages.CONSTANT:  # the interval of a constant f is true of that f
                    lower, upper = -math.inf, math.inf
                return Verdict(lower, upper, Status.NOT_RANDOM, doubt)
        status, message = self._ending(lower, upper)
        # Bets are about the inverse of the root of the count in size. So once the lost outcomes
        # outnumber that root, they have cost about as much wealth as an exclusion takes.
        if (lost := int(history.lost.sum())) > math.sqrt(history.total) > 0:
            message += messages.many_lost(lost)
        return Verdict(lower, upper, status, message)

    def _ending(self, lower: float, upper: float) -> tuple[Status, str]:
        history, width, xtol = self.history, upper - lower, self._call.xtol
        level = history.question.level
        if not self._has_ended:
            return Status.STOPPED, STOPPED
        if not history.may_cross:
            is_left = ~history.evidence.excluded
            is_above = bool(is_left[RISING, 0] or is_left[FALLING, -1])
            return Status.NOT_CROSSED, messages.not_crossed(level, is_above, lower, upper)
        if not math.isfinite(width):
            is_near = not _NEAR_A_BOUND <= history.question.scaled(level) <= 1 - _NEAR_A_BOUND
            return Status.BUDGET, messages.not_shown_to_cross(history.total, is_near)
        if width <= 2 * xtol:
            return Status.CONVERGED, TOLERANCE_MET
        if self.nfev < self._call.max_nfev:
            status = Status.RESOLUTION if xtol else Status.CONVERGED
            return status, messages.ADJACENT + messages.LOOSEN * bool(xtol)
        if not xtol:
            return Status.CONVERGED, BUDGET_USED
        return Status.BUDGET, messages.too_wide(width, xtol, history.total)


def _settled(
    history: History, stakes: list[Stake], by_stake: list[list[Drawn]], vectorized: bool
) -> History:
    """Return the history after a batch, given what the lots of each stake gave."""
    signs, (low, high), played = history.signs, history.question.bounds, []
    with np.errstate(under="ignore"):
        for stake, lots in zip(stakes, by_stake, strict=True):
            signs = signs.after([lot for lot in lots if lot.y.size], high - low, vectorized)
            y, lost = np.concatenate([lot.y for lot in lots]), sum(lot.lost for lot in lots)
            if y.size or lost:
                played.append((stake, y, lost))
        return history.after(played)._replace(signs=signs)
