"""The exchange of points for values, which a driver or a user may conduct."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._calling.calls import Outcome
from .._core.errors import IntegrandError, NotMonotoneError, not_finite
from .._core.floats import Floats, Indices
from .._core.messages import out_of_memory
from .._core.result import Result
from .._core.run import Request, Run, Steps
from .._core.table import Table
from .verdict import verdict

# When memory has run out, this many boxes still fit.
_LAST_POINTS = 2**16


class Exchange:
    """Holds the open request, and the values that have come in for it."""

    def __init__(self, run: Run, steps: Steps[object]) -> None:
        self.run, self._steps = run, steps
        self.request: Request | None = None
        self.parts: list[tuple[Indices | slice, Floats]] = []
        self._count = 0
        self._failed = False

    def start(self) -> None:
        """Get the first request."""
        self._send(None)

    def receive(
        self, rows: Indices | slice, y: Floats, ulp: float, overflowed: bool = False
    ) -> None:
        """Take values for some rows of the request. Raises if one is not finite but must be."""
        assert self.request is not None
        error = None
        if not self.request.tolerant and np.count_nonzero(finite := np.isfinite(y)) < y.size:
            rows = np.arange(self.request.x.size)[rows]
            error = not_finite(self.request.x[rows[~finite][0]], y[~finite][0])
            rows, y = rows[finite], y[finite]
        self.parts.append((rows, y))
        self._count += y.size
        self.run.nfev += y.size
        self.run.ulp = max(self.run.ulp, ulp)
        self.run.overflows += overflowed and self.request.tolerant
        if error:
            raise error

    def salvage(self, parts: list[tuple[Indices, Outcome]]) -> None:
        """Take the usable values of the parts that have not been received."""
        assert self.request is not None
        received = np.zeros(self.request.x.size, dtype=bool)
        for rows, _ in self.parts:
            received[rows] = True
        for rows, outcome in parts:
            if not received[rows].any():
                with suppress(IntegrandError):
                    self.receive(rows, outcome.y, outcome.reader.ulp)

    @property
    def answered(self) -> bool:
        return self.request is not None and self._count == self.request.x.size

    def advance(self) -> None:
        """Hand the complete answer to the method, and get its next request."""
        rows, y = self.parts[0]
        if len(self.parts) > 1 or not isinstance(rows, slice):
            y = np.empty(self._count)
            for rows, part in self.parts:
                y[rows] = part
        self._send(y)

    def _send(self, y: Floats | None) -> None:
        try:
            # Overflow is expected at extreme scales, and is dealt with where it arises.
            with np.errstate(all="ignore"):
                self.request = next(self._steps) if y is None else self._steps.send(y)
        except StopIteration:
            self.request = None
        except BaseException as error:
            self._failed = True
            if isinstance(error, NotMonotoneError):
                self.run.surveyed = False  # the boxes prove nothing now
            raise
        self.parts, self._count = [], 0

    def _received(self) -> list[tuple[Floats, Floats]]:
        return [(self.request.x[rows], y) for rows, y in self.parts] if self.request else []

    @staticmethod
    def _absorb(run: Run, received: list[tuple[Floats, Floats]]) -> None:
        """Give a fork of the run some values of the open request, and split its boxes at them."""
        x, y = map(np.concatenate, zip(*received, strict=True))
        run.known = run.known.add(x, y)
        if run.surveyed and x.size:
            boxes, x = run.new_points(x[np.isfinite(y)])
            with np.errstate(all="ignore"):
                if run.grid:  # its boxes must keep their numbers, so the values are only checked
                    run = run.fork()
                run.insert(boxes, x, run.known.find(x)[0])

    def check_order(self, x: Floats, y: Floats, ulp: float) -> None:
        """Raise NotMonotoneError if these further values would. Nothing changes."""
        run = self.run.fork()
        run.ulp = max(run.ulp, ulp)
        self._absorb(run, [*self._received(), (x, y)])

    def result(self, without: Sequence[float] = ()) -> Result:
        """Return the result so far. It holds every value received, even those in disorder.

        The points `without` are left out, and not counted.
        """
        run = self.run
        if run.part:
            run = run.fork()
            run.known, run.part = run.table(), None
        if received := self._received():
            run = run.fork()
            try:
                self._absorb(run, received)
            except NotMonotoneError:
                run.surveyed = False
        if without:
            run, kept = run.fork(), ~np.isin(run.known.x, without)
            run.known = Table(run.known.x[kept], run.known.y[kept])
            run.nfev -= int(np.count_nonzero(~kept))
        with np.errstate(all="ignore"):
            return verdict(run, finished=self.request is None and not self._failed)

    def last_result(self, without: Sequence[float]) -> Result:
        """End the run, and return its result with as many of the points as memory allows."""
        self._steps.close()
        with suppress(MemoryError):
            return self.result(without)
        run = self.run
        self.parts, run.known, run.part, self._failed = [], Table(), None, True
        if run.grid:
            run.grid.blocks.clear()  # its sums still give the bracket
        with suppress(MemoryError):
            return self._short_of_memory()
        run.grid = None
        run.adopt(run.cover.thinned(_LAST_POINTS))
        return self._short_of_memory()

    def _short_of_memory(self) -> Result:
        result = self.result()
        return replace(result, message=out_of_memory(result.points.size, result.nfev))
