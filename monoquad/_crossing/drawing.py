"""Drawing the outcomes of a batch, so that a seed gives the same bits with any workers.

A batch is divided into lots. A lot is some outcomes at one point, from a generator of its own.
Neither the lots nor their seeds depend on the workers, which are handed whole lots.
"""

import os
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calling.batch import Batch
from .._calling.calls import Caller, Flag
from .._calling.values import Reader
from .._calling.workers import Workers
from .._core.messages.crossing import out_of_bounds
from .._core.numerics.floats import Floats

# The fewest outcomes in a lot, where the count allows. A lot must hold several to show whether the
# entries of an array share a draw.
LEAST_LOT = 4
# The most pairs of lots at one point of a batch. More would keep more workers busy, but each lot
# takes some tens of microseconds to seed and to check.
_MOST_PAIRS = 8
# The outcomes in each array before a point of a batch gets more than one pair of lots. Code on
# arrays is at its quickest from about this size on.
_ARRAY_LOT = 256
# What f usually returns. These need none of the checks of `Reader`, which take microseconds.
_PLAIN = frozenset([bool, int, float, np.bool_, np.int64, np.float32, np.float64])


@dataclass(slots=True)
class Drawn:
    """The first outcomes of a lot, and the exception that cut it short, if any.

    `draws` counts the 64-bit numbers and the generators that f took from its generator. `process`
    is the id of the one in which f ran.
    """

    y: Floats
    draws: int
    process: int
    error: BaseException | None


@dataclass(slots=True)
class Lot:
    """The work of drawing `size` outcomes at x. `key` tells its seed from those of other lots."""

    x: float
    size: int
    bounds: tuple[float, float]
    vectorized: bool
    entropy: int
    key: tuple[int, ...]
    cancelled: Flag | None = None

    def done_by(self, caller: Caller) -> Drawn:
        """Call f, and keep the outcomes up to the first failure."""
        seed = np.random.SeedSequence(self.entropy, spawn_key=self.key)
        # This bit generator is chosen because its state ends with a count of its draws.
        bits = np.random.SFC64(seed)
        before = int(bits.state["state"]["state"][-1])
        rng, error = np.random.Generator(bits), None
        outcomes: Any = []
        try:
            if self.vectorized:
                self._stop_if_cancelled()
                raw = caller.f(np.full(self.size, self.x), rng, *caller.args)
                outcomes = Reader().numbers(raw, np.broadcast_to(self.x, self.size))
            else:
                self._one_by_one(caller, rng, outcomes)
        except BaseException as caught:  # after Ctrl-C too, the outcomes so far are kept
            error = caught
        y = np.array(outcomes, dtype=float)
        if not (is_within := (y >= self.bounds[0]) & (y <= self.bounds[1])).all():
            first = int(is_within.argmin())
            y, error = y[:first], out_of_bounds(self.x, y.item(first), self.bounds)
        draws = int(bits.state["state"]["state"][-1]) - before + seed.n_children_spawned
        return Drawn(y, draws, os.getpid(), error)

    def _one_by_one(self, caller: Caller, rng: np.random.Generator, outcomes: list[Any]) -> None:
        f, x, args, reader = caller.f, self.x, caller.args, Reader()
        for _ in range(self.size):
            self._stop_if_cancelled()
            raw = f(x, rng, *args)
            outcomes.append(float(raw) if type(raw) in _PLAIN else reader.number(raw, x))

    def _stop_if_cancelled(self) -> None:
        if self.cancelled and self.cancelled.value:
            raise CancelledError


def lot_sizes(count: int, vectorized: bool) -> list[int]:
    """Divide a count into lots of nearly equal size: pairs of them, which can be compared."""
    pairs = min(count // (2 * (_ARRAY_LOT if vectorized else LEAST_LOT)), _MOST_PAIRS)
    lots = 2 * max(pairs, 1) if count >= 2 * LEAST_LOT else 1
    return [(count + lot) // lots for lot in range(lots)]


def draw(
    lots: Iterable[Lot], caller: Caller, workers: Workers | None
) -> tuple[list[Drawn], BaseException | None]:
    """Return what the first lots gave, up to the first that is not whole, and any exception.

    Lots after that one are dropped, even if they have arrived. Which of them were quick may depend
    on their outcomes, so to keep them would bias the bets.
    """
    arrived: dict[int, Drawn] = {}
    error = None
    try:
        if workers:
            batch = Batch(lots)
            arrived = batch.arrived
            with closing(workers.run(batch)) as parcels:
                for parcel in parcels:
                    if (error := parcel.outcome.error) is not None:
                        break
        else:
            for number, lot in enumerate(lots):
                arrived[number] = lot.done_by(caller)
                if (error := arrived[number].error) is not None:
                    break
    except BaseException as caught:
        error = caught
    kept: list[Drawn] = []
    while len(kept) in arrived and not (kept and kept[-1].error is not None):
        kept.append(arrived[len(kept)])
    return kept, error
