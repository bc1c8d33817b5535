"""Passing a run's requests out, and the values of f back in.

Values may arrive in parts, in any order, from the driver or from a user of `Integrator`. The
exchange collects them, and can give the result so far at any moment.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._calling.integrand import ALL_ROWS, Part, Rows
from .._core.messages.errors import IntegrandError, NotMonotoneError, not_finite, point_at
from .._core.messages.refusals import refusal
from .._core.messages.statuses import out_of_memory
from .._core.numerics.floats import Floats, Numbers, all_finite, columns_of
from .._core.records import NO_VALUES, Answer, Cloud, Ledger, Result, Stop, Table, Turns
from .._core.records.monotone import ContradictionError
from .._core.records.request import RAISE, SKIP, Request, Steps
from .judge import result_of

# How often values are dropped to make room for a result, when memory has run out. The points of a
# grid go first, and then most of the boxes.
_SHEDDINGS = 2


class Exchange:
    """Holds the open request, and the values that have come in for it. It alone fills the store.

    `final` is the answer, once the steps have returned it. They run with NumPy's warnings off.
    `refusal` is the error that the values have raised, if any.
    """

    def __init__(self, ledger: Ledger, steps: Steps[Answer]) -> None:
        self.ledger, self._steps = ledger, steps
        self.request: Request | None = None
        self.final: Answer | None = None
        self._parts: list[tuple[Rows, Numbers]] = []
        self._count = 0
        # How many of the parts have been copied into the store already, in several variables.
        self._shown = 0
        self.refusal: IntegrandError | NotMonotoneError | None = None

    def start(self) -> None:
        """Get the first request."""
        self._send(None)

    def receive(
        self, rows: Rows, y: Numbers, ulp: float, overflowed: bool = False, booleans: bool = False
    ) -> None:
        """Take values for some rows of the request. With the last of them, get the next request.

        `booleans` says that f returned True or False wherever it did not fail.
        """
        request, store = self._hold(rows, y, ulp, overflowed), self.ledger.store
        store.only_booleans &= booleans
        if self._count < len(request.points):
            return
        if rows is not ALL_ROWS:
            y = np.empty(self._count)
            for rows, part in self._parts:
                y[rows] = part
        if request.holder:
            store.entrust(request.holder)
            y = np.asarray(y)
        elif request.on_failure is SKIP and not all_finite(y):
            store.record_cautiously(request.x, np.asarray(y))
        else:
            store.record(request.points, y, request.random)
        self._send(y)

    def salvage(self, parts: list[Part]) -> None:
        """Keep the usable values of the parts that have not been received, as the run ends."""
        assert self.request is not None
        received = np.zeros(len(self.request.points), dtype=bool)
        for rows, _ in self._parts:
            received[rows] = True
        for rows, outcome in parts:
            if not received[rows].any():
                with suppress(IntegrandError):
                    self._hold(rows, outcome.y, outcome.reader.ulp, overflowed=False)

    def _hold(self, rows: Rows, y: Numbers, ulp: float, overflowed: bool) -> Request:
        """Count values for the open request, and return it. Raise if one must be finite."""
        request, store, error = self.request, self.ledger.store, None
        assert request is not None
        if request.on_failure is RAISE and not all_finite(y):
            rows, y, finite = np.arange(len(request.points))[rows], np.asarray(y), np.isfinite(y)
            error = self.refusal = not_finite(
                point_at(request.points, rows[~finite][0]), y[~finite][0]
            )
            rows, y = rows[finite], y[finite]
        self._parts.append((rows, y))
        self._count += (count := len(y))
        store.count += count
        if ulp > store.ulp:
            store.ulp = ulp
        if overflowed and request.on_failure is not RAISE:
            store.flag(request.x[rows])
        if error:
            raise error
        return request

    def _send(self, y: Numbers | None) -> None:
        try:
            self.request = self._steps.send(y)  # type: ignore[arg-type]
        except StopIteration as end:
            self.request, self.final = None, end.value
        except (IntegrandError, NotMonotoneError) as error:
            self.refusal = error
            raise
        self._parts, self._count, self._shown = [], 0, 0

    def pending(self) -> Table:
        """Return the values that have come in for the open request."""
        if not (self.request and self._parts):
            return NO_VALUES
        if isinstance(store := self.ledger.store, Cloud):
            # A callback asks after every part, so each part is copied only once.
            for rows, y in self._parts[self._shown :]:
                store.hold(self.request.x[rows], y)
            self._shown = len(self._parts)
            return store.held()
        x = np.concatenate([self.request.x[rows] for rows, _ in self._parts])
        return NO_VALUES.add(x, np.concatenate([y for _, y in self._parts]))

    def check_order(self, x: Floats, y: Floats, ulp: float) -> None:
        """Raise NotMonotoneError if these further values would. Nothing changes."""
        store = self.ledger.store
        before, store.ulp = store.ulp, max(store.ulp, ulp)
        try:
            if self.request and self.request.present:
                self.request.present(self.pending().add(x, y))
        except ContradictionError as seen:
            raise refusal(seen) from None
        finally:
            store.ulp = before

    def answer(self) -> Answer:
        """Return the answer so far."""
        if self.final:
            return self.final
        refuted = isinstance(self.refusal, NotMonotoneError)  # the boxes then prove nothing
        if self.request and self.request.present and not refuted:
            with suppress(ContradictionError):
                return self.request.present(self.pending())._replace(stop=Stop.UNFINISHED)
        problem = self.ledger.problem
        return Answer(problem.lo, problem.hi, stop=Stop.UNFINISHED, turns=Turns(problem.breaks))

    def table(self) -> Table:
        """Return every value received, even those in disorder."""
        pending, store = self.pending(), self.ledger.store
        if isinstance(store, Cloud):
            return store.table(extra=pending.y.size)
        return store.table().add(pending.x, pending.y)

    def result(self, without: Sequence[float] = ()) -> Result:
        """Return the result so far. The points `without` are left out, and not counted."""
        with np.errstate(all="ignore"):
            table = self.table() if self.ledger.problem.keep_points else NO_VALUES
            if not without:
                return result_of(self.ledger, self.answer(), table)
            # In several variables, `without` holds only the first coordinate of each point.
            kept = np.isfinite(table.y) | ~np.isin(columns_of(table.x)[0], without)
            result = result_of(self.ledger, self.answer(), Table(table.x[kept], table.y[kept]))
        return replace(result, nfev=result.nfev - int(np.count_nonzero(~kept)))

    def last_result(self, without: Sequence[float]) -> Result:
        """End the run, and return its result with as many of the points as memory allows."""
        self._steps.close()
        with suppress(MemoryError):
            return self.result(without)
        self._parts = []
        self.final = self.final and self.final._replace(stop=Stop.UNFINISHED)
        for _ in range(_SHEDDINGS):
            self.ledger.store.shed()
            with suppress(MemoryError):
                result = self.result()
                return replace(result, message=out_of_memory(result.values.size, result.nfev))
        raise MemoryError
