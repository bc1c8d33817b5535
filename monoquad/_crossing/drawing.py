"""Drawing the outcomes of a batch, so that a seed gives the same bits with any workers.

A batch is divided into lots. A lot is some outcomes at one point, from a generator of its own.
Neither the lots nor their seeds depend on the workers, which are handed whole lots.
"""

import os
from concurrent.futures import CancelledError
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._calling.batch import Batch
from .._calling.calls import Caller, Flag
from .._calling.values import Reader
from .._calling.workers import Workers
from .._core.messages.crossing import not_outcomes, out_of_bounds
from .._core.messages.errors import IntegrandError
from .._core.numerics.floats import Floats
from .reseeding import reseeded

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
    """The outcomes of a lot, the number that were begun but `lost`, and any exception.

    `draws` counts the 64-bit numbers and the generators that f took from its generator.
    `elsewhere` says whether f ran in another process than the run.
    """

    y: Floats
    lost: int
    draws: int = 0
    elsewhere: bool = False
    error: BaseException | None = None


@dataclass(slots=True)
class Lot:
    """The work of drawing `size` outcomes at x. `key` tells its seed from those of other lots.

    `home` is the id of the process that made the lot.
    """

    x: float
    size: int
    bounds: tuple[float, float]
    vectorized: bool
    entropy: int
    key: tuple[int, ...]
    home: int = field(default_factory=os.getpid)
    cancelled: Flag | None = None

    def done_by(self, caller: Caller) -> Drawn:
        """Call f until the lot is whole, f raises or the lot is cancelled."""
        seed = np.random.SeedSequence(self.entropy, spawn_key=self.key)
        # This bit generator is chosen because its state ends with a count of its draws.
        bits = np.random.SFC64(seed)
        before = int(bits.state["state"]["state"][-1])
        rng, elsewhere = np.random.Generator(bits), os.getpid() != self.home
        outcomes: Any = []
        f, args, begun, error = caller.f, caller.args, 0, None
        try:
            with reseeded(seed) if elsewhere else nullcontext():
                while begun < self.size:
                    if self.cancelled and self.cancelled.value:
                        raise CancelledError
                    if self.vectorized:
                        begun = self.size
                        outcomes = self._read(f(np.full(self.size, self.x), rng, *args))
                    else:
                        begun += 1
                        raw = f(self.x, rng, *args)
                        outcomes.append(float(raw) if type(raw) in _PLAIN else self._read(raw))
        except BaseException as caught:  # after Ctrl-C too, the outcomes so far are kept
            error = caught
        y = np.array(outcomes, dtype=float)
        if not (is_within := (y >= self.bounds[0]) & (y <= self.bounds[1])).all():
            y, error = y[is_within], out_of_bounds(self.x, y[~is_within].item(0), self.bounds)
        draws = int(bits.state["state"]["state"][-1]) - before + seed.n_children_spawned
        return Drawn(y, begun - y.size, draws, elsewhere, error)

    def _read(self, raw: Any) -> float | Floats:
        """Return what one call of f gave as doubles. The advice of `Reader` is for integrals."""
        try:
            if self.vectorized:
                return Reader().numbers(raw, np.broadcast_to(self.x, self.size))
            return Reader().number(raw, self.x)
        except IntegrandError:
            raise not_outcomes(self.x, raw, self.size if self.vectorized else None) from None


def lot_sizes(count: int, vectorized: bool) -> list[int]:
    """Divide a count into lots of nearly equal size: pairs of them, which can be compared."""
    pairs = min(count // (2 * (_ARRAY_LOT if vectorized else LEAST_LOT)), _MOST_PAIRS)
    lots = 2 * max(pairs, 1) if count >= 2 * LEAST_LOT else 1
    return [(count + lot) // lots for lot in range(lots)]


def draw(
    lots: list[Lot], caller: Caller, workers: Workers | None
) -> tuple[list[Drawn], BaseException | None]:
    """Return what each lot gave, and any exception.

    Whether an outcome arrives may depend on what it is. So every one that has arrived is kept, and
    a lot that has not is lost in full, unless it is known that it was never begun.
    """
    batch, error = Batch(lots if workers else []), None
    try:
        if workers:
            with closing(workers.run(batch)) as parcels:
                for parcel in parcels:
                    if (error := parcel.outcome.error) is not None:
                        break
        else:
            batch.not_begun = set(range(len(lots)))
            for number, lot in enumerate(lots):
                batch.not_begun.remove(number)
                batch.arrived[number] = lot.done_by(caller)
                if (error := batch.arrived[number].error) is not None:
                    break
    except BaseException as caught:
        error = caught
    return [
        batch.arrived.get(number) or Drawn(np.empty(0), lot.size * (number not in batch.not_begun))
        for number, lot in enumerate(lots)
    ], error
