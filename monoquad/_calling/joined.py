"""Answering the requests of many runs by one call of f, with each run's arguments repeated."""

import math
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate, chain, groupby, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices, packed
from .._core.records.ledger import EVERYWHERE, Look, Request
from .batch import Batch
from .calls import TRIAL_AGREEMENT, Caller, Outcome, Task
from .confirming import ArrayMismatchError
from .integrand import Integrand
from .workers import Workers

# The first calls are each compared with scalar calls at their ends and their middle.
_TRIALS = 3
# To find whose overflow it was, a call is repeated in this many parts.
_PARTS = 16


@dataclass(frozen=True)
class Arguments:
    """The `args` of many elements. Those at some places vary, and are arrays of one shape.

    `own` maps each such place to the entries that a loop over the user's sequence would give.
    """

    args: tuple[Any, ...]
    own: dict[int, np.ndarray]

    @property
    def may_wrap(self) -> bool:
        """Whether an array stands for Python's integers. In 10**n it wraps round, with no sign."""
        return any(
            entries.dtype == object and self.args[place].dtype.kind in "biu"
            for place, entries in self.own.items()
        )

    def of_one(self, element: int) -> tuple[Any, ...]:
        """Return the arguments of one element."""
        own = self.own
        return tuple(own[k].flat[element] if k in own else arg for k, arg in enumerate(self.args))

    def of_many(self, elements: Indices) -> tuple[Any, ...]:
        """Return the arguments of several elements, as arrays."""
        own = self.own
        return tuple(arg.flat[elements] if k in own else arg for k, arg in enumerate(self.args))


class Share(NamedTuple):
    """The values for one of the requests, their rounding, and whether they overflowed inside f.

    They are `plain` if they are finite doubles that did not.
    """

    y: Floats
    ulp: float
    overflowed: bool
    plain: bool


@dataclass
class Joiner:
    """Joins requests.

    If arrays are `on_trust`, `discrepancy` is the largest relative difference from scalar calls.
    """

    caller: Caller
    arguments: Arguments
    workers: Workers | None
    max_batch: int | None
    on_trust: bool
    discrepancy: float = 0.0
    successes: int = 0

    def answer(self, elements: Indices, requests: list[Request]) -> list[Share] | None:
        """Return each request's share, or None if f fails on the joined arrays."""
        counts = [request.size for request in requests]
        x = _points(requests)
        outcomes = self._call(x, self.arguments.of_many(elements.repeat(counts)))
        for outcome in outcomes:
            if isinstance(outcome.error, Exception) and not isinstance(outcome.error, MemoryError):
                return None
            if outcome.error:
                raise outcome.error
        y = np.concatenate([outcome.y for outcome in outcomes])
        if self.on_trust and self.successes < _TRIALS:
            self._try(elements.repeat(counts), x, y)
        self.successes += 1
        overflowed = any(outcome.overflowed for outcome in outcomes)
        # NumPy's flag belongs to a whole call, and one element's overflow is not another's.
        if overflowed and len(requests) > 1 and any(map(_heeds_overflow, requests)):
            return self._in_parts(elements, requests)
        ulp = max(outcome.reader.ulp for outcome in outcomes)
        plain = ulp == EPS and not overflowed and bool(np.isfinite(y).all())
        ends = pairwise([0, *accumulate(counts)])
        return [Share(y[start:stop], ulp, overflowed, plain) for start, stop in ends]

    def _call(self, x: Floats, args: tuple[Any, ...]) -> list[Outcome]:
        """Call f on the arrays: in one piece, unless there are workers or a largest batch."""
        each = math.ceil(x.size / (self.workers.count if self.workers else 1))
        size = min(each, self.max_batch or each)
        tasks, varying = [], self.arguments.own
        for start in range(0, x.size, size):
            rows = slice(start, start + size)
            own = tuple(arg[rows] if place in varying else arg for place, arg in enumerate(args))
            tasks.append(Task(x[rows], "array", tolerant=False, args=own))
        if not self.workers:
            return list(map(self.caller, tasks))
        with closing(self.workers.run(Batch(tasks))) as parcels:
            return [parcel.outcome for parcel in sorted(parcels, key=lambda parcel: parcel.number)]

    def _in_parts(self, elements: Indices, requests: list[Request]) -> list[Share] | None:
        size, shares = math.ceil(len(requests) / _PARTS), []
        for start in range(0, len(requests), size):
            rows = slice(start, start + size)
            if (part := self.answer(elements[rows], requests[rows])) is None:
                return None
            shares += part
        return shares

    def _try(self, elements: Indices, x: Floats, y: Floats) -> None:
        """Raise ArrayMismatchError unless three scalar calls bear a joined one out."""
        for row in sorted({0, x.size // 2, x.size - 1}):
            alone = Integrand(
                Caller(self.caller.f, self.arguments.of_one(elements.item(row))), False
            )
            seen = alone.compared([x.item(row)], [y.item(row)], 0.0)
            self.discrepancy = max(self.discrepancy, seen)
        if self.discrepancy > TRIAL_AGREEMENT:
            raise ArrayMismatchError


def _points(requests: list[Request]) -> Floats:
    parts = []
    for are_looks, run in groupby(requests, lambda request: isinstance(request, Look)):
        if are_looks:  # one array for all of them is much quicker than one for each
            points = list(chain.from_iterable(cast("Look", look).points for look in run))
            parts.append(packed(points, len(points)))
        else:
            parts += [request.x for request in run]
    return np.concatenate(parts)


def _heeds_overflow(request: Request) -> bool:
    """Say whether a false flag would change a run. The search of flats comes too late for that."""
    return request.tolerant and (request.brief or request.excusable is not EVERYWHERE)
