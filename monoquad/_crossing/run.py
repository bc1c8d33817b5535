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
from .drawing import Lot, draw, lot_sizes
from .history import History, Stake
from .steering import next_stakes


class Verdict(NamedTuple):
    """What a run reports."""

    lower: float
    upper: float
    status: Status
    message: str


class Run:
    """One call of `crossing`. Its `history` is whole at every moment, and may begin with a past."""

    def __init__(self, history: History, xtol: float, max_nfev: int, entropy: int) -> None:
        self.history, self._earlier = history, history.total
        self._xtol, self._max_nfev, self._entropy = xtol, max_nfev, entropy
        self._has_ended = False

    @property
    def nfev(self) -> int:
        """The number of outcomes that this call has taken in."""
        return self.history.total - self._earlier

    def advance(self, caller: Caller, vectorized: bool, workers: Workers | None) -> bool:
        """Take in one more batch, or return False if the run has ended."""
        self._refuse_if_void()
        budget = self._max_nfev - self.nfev
        with np.errstate(under="ignore", over="ignore"):
            stakes = next_stakes(self.history, self._xtol, budget) if budget > 0 else []
        if stakes:
            self._play(stakes, caller, vectorized, workers)
            self._refuse_if_void()
        self._has_ended = not stakes
        return bool(stakes)

    def _play(
        self, stakes: list[Stake], caller: Caller, vectorized: bool, workers: Workers | None
    ) -> None:
        """Draw the outcomes of a batch, and take in those that came before any exception."""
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
        for stake, own_sizes in zip(stakes, sizes, strict=True):
            if own := [lot for lot in islice(rest, len(own_sizes)) if lot.y.size]:
                with np.errstate(under="ignore"):
                    signs = history.signs.after(own, bounds[1] - bounds[0], vectorized)
                    history = history.after(stake, np.concatenate([lot.y for lot in own]))
                self.history = history = history._replace(signs=signs)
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
        return Verdict(lower, upper, *self._ending(lower, upper))

    def _ending(self, lower: float, upper: float) -> tuple[Status, str]:
        history, width = self.history, upper - lower
        if not self._has_ended:
            return Status.STOPPED, STOPPED
        if not history.may_cross:
            is_left = ~history.evidence.excluded
            is_above = bool(is_left[RISING, 0] or is_left[FALLING, -1])
            level = history.question.level
            return Status.NOT_CROSSED, messages.not_crossed(level, is_above, lower, upper)
        if not math.isfinite(width):
            return Status.BUDGET, messages.not_shown_to_cross(history.total)
        if width <= 2 * self._xtol:
            return Status.CONVERGED, TOLERANCE_MET
        if self.nfev < self._max_nfev:
            status = Status.RESOLUTION if self._xtol else Status.CONVERGED
            return status, messages.ADJACENT + messages.LOOSEN * bool(self._xtol)
        if not self._xtol:
            return Status.CONVERGED, BUDGET_USED
        return Status.BUDGET, messages.too_wide(width, self._xtol, history.total)
