"""Calling an f that returns an array, and keeping its values by their points."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._calling.batch import Batch
from .._calling.calls import Caller, Flag
from .._calling.failures import failure_value
from .._calling.values import as_array, ulp_of
from .._calling.watch import Watch
from .._calling.workers import Workers
from .._core.messages.errors import IntegrandError
from .._core.numerics.floats import EPS, GOLDEN, Floats, Mask
from .._core.records.problem import Problem

# The most numbers in a block of values. A block is copied once or twice while it is worked on.
_BLOCK = 2**18
# The bytes that an entry of the table takes beside its numbers: an array, a float and a slot.
_ENTRY_BYTES = 200
# The table leaves room in `cache_size` for this many values, which is about what the sums over a
# panel take. That matters only if f has very many components.
_WORKING_COPIES = 12
_ALL = slice(None)


class OutOfValuesError(CancelledError):
    """The budget is spent. Like any cancellation, this is not taken for a failure of f."""


@dataclass
class _Called:
    """What f returned at some points, or None where it has no value; and where it overflowed.

    `failure` says what f first raised at a point that was needed, if that only meant "no value".
    """

    answers: dict[float, np.ndarray | None] = field(default_factory=dict)
    overflowed: list[float] = field(default_factory=list)
    error: BaseException | None = None
    failure: str = ""


@dataclass
class _Calls:
    """Points at which to call f, each with whether f may fail there in any way."""

    points: list[tuple[float, bool]]
    cancelled: Flag | None = None

    def done_by(self, caller: Caller) -> _Called:
        called, watch = _Called(), Watch()
        with watch.watching():
            for x, watch.caution in self.points:
                try:
                    if self.cancelled and self.cancelled.value:
                        return called
                    # The copy is needed because f may reuse one buffer for its results.
                    called.answers[x] = as_array(caller.f(x, *caller.args), x).copy()
                except BaseException as error:  # after Ctrl-C too, the values so far are kept
                    is_excused = watch.caution and isinstance(error, Exception)
                    if not is_excused and failure_value(error) is None:
                        called.error = error
                        break
                    called.answers[x] = None
                    if not (is_excused or called.failure):
                        called.failure = f"f raised {error!r} at x = {x!r}"
                if watch.overflowed:
                    called.overflowed.append(x)
                    watch.overflowed = False
        return called


@dataclass
class Table:
    """The values of f, each as a flat row. Anything goes at a limit, where SciPy never asks.

    `unkept` counts the values for which there was no room. `on_call` is told of each batch's size.
    """

    caller: Caller
    problem: Problem
    cache_size: float
    workers: Workers | None
    on_call: Callable[[int], object]

    def __post_init__(self) -> None:
        self.nfev, self.unkept, self.failure = 0, 0, ""
        self.ulp, self.is_complex, self.overflowed = EPS, False, set[float]()
        self._rows: dict[float, np.ndarray] = {}
        lo, hi, self.max_nfev = self.problem.lo, self.problem.hi, self.problem.max_nfev
        self.limits = {lo, hi, *self.problem.breaks}
        # The first value gives the shape. It is taken where f is least likely to fail: at an
        # irregular point, and near 0.
        centre = min(max(lo, 0.0), hi) if lo < hi or math.isfinite(lo) else 0.0
        reach = max(abs(centre), 1.0)
        x = centre + GOLDEN * (min(hi - centre, reach) if centre < hi else max(lo - centre, -reach))
        answer = np.zeros(())
        with Watch().watching(), suppress(*[Exception] * (lo == hi)):  # an empty range needs no f
            answer = as_array(self.caller.f(x, *self.caller.args), x).copy()
        self.nfev, self.shape, self.size, self._first = 1, answer.shape, answer.size, x
        self.cache_size -= _WORKING_COPIES * answer.nbytes
        self._keep(x, answer)

    def blocks(
        self, x: Floats, may_fail: Mask | bool = False, columns: slice = _ALL
    ) -> Iterator[tuple[slice, Any]]:
        """Yield the rows at some points, a block at a time, each with its place among them."""
        step = max(_BLOCK // max(self.size, 1), self.workers.count if self.workers else 1)
        excuses = [may_fail] * x.size if isinstance(may_fail, bool) else may_fail.tolist()
        for start in range(0, x.size, step):
            part, kept = slice(start, start + step), self._rows
            points = x[part].tolist()
            asked = zip(points, excuses[part], strict=True)
            new = self._call({at: excuse for at, excuse in asked if at not in kept})
            yield part, np.array([(new[at] if at in new else kept[at])[columns] for at in points])

    def _call(self, wanted: dict[float, bool]) -> dict[float, np.ndarray]:
        """Call f at some new points, as far as the budget allows."""
        if not wanted:
            return {}
        if self.nfev + len(wanted) > self.max_nfev:
            raise OutOfValuesError
        points, rows = [(x, excuse or x in self.limits) for x, excuse in wanted.items()], {}
        with closing(self._outcomes(points)) as outcomes:
            for called in outcomes:
                self.nfev += len(called.answers)
                self.overflowed.update(called.overflowed)
                self.failure = self.failure or called.failure
                rows.update({x: self._keep(x, answer) for x, answer in called.answers.items()})
                self.on_call(len(called.answers))
                if called.error:
                    raise called.error
        return rows

    def _outcomes(self, points: list[tuple[float, bool]]) -> Any:
        if self.workers is None:
            yield _Calls(points).done_by(self.caller)
            return
        count = min(len(points), 4 * self.workers.count)  # several each, to even out their costs
        batch = Batch(_Calls(points[k::count]) for k in range(count))
        with closing(self.workers.run(batch)) as run:
            yield from (parcel.outcome for parcel in run)

    def _keep(self, x: float, answer: np.ndarray | None) -> np.ndarray:
        """Return an answer as a row of doubles, and keep it if there is room."""
        if answer is None or answer.shape != self.shape or answer.dtype != float:
            try:
                answer = np.full(self.shape, math.nan) if answer is None else self._read(x, answer)
            except IntegrandError:
                if x not in self.limits:
                    raise
                answer = np.full(self.shape, math.nan)
        if self.cache_size >= (size := answer.nbytes + _ENTRY_BYTES):
            self._rows[x], self.cache_size = answer.ravel(), self.cache_size - size
        else:
            self.unkept += 1
        return answer.ravel()

    def _read(self, x: float, answer: np.ndarray) -> np.ndarray:
        if answer.shape != self.shape:
            raise IntegrandError(
                f"f returned shape {self.shape} at x = {self._first!r}, but {answer.shape} at "
                f"x = {x!r}. quad_vec needs the same shape at every point.",
                x,
            )
        if answer.dtype == object and all(hasattr(item, "real") for item in answer.flat):
            answer = answer.astype(complex)
            answer = answer if answer.imag.any() else answer.real
        if answer.dtype.kind not in "biufc":
            raise IntegrandError(f"f returned {answer!r} at x = {x!r}. It must return numbers.", x)
        self.ulp = max(self.ulp, ulp_of(answer.real.dtype))
        self.is_complex |= answer.dtype.kind == "c"
        return answer.astype(complex if answer.dtype.kind == "c" else float, copy=False)
