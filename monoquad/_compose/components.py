"""The integral of a complex f, without paying for each value twice.

The real part is integrated first. Each of its values of f also gives the imaginary part at that
point, so the run on the imaginary part calls f only at points that are new.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller
from .._calling.values import ulp_of
from .._core.numerics.floats import EPS, Floats
from .._core.records import RAISE, Answer, Ledger, Problem, Steps, Stop, Table
from .._engine.driver import Plan, drive
from .._engine.exchange import Exchange

# The real part leaves at least this share of the budget to the imaginary part.
_IMAGINARY_SHARE = 0.5


def _component(value: Any, name: str) -> Any:
    return getattr(value if hasattr(value, name) else np.asarray(value), name)


@dataclass(frozen=True)
class ImaginaryPart:
    """The imaginary part of f. Unlike a closure, it can be pickled for workers."""

    f: Callable[..., Any]

    def __call__(self, x: Any, *args: Any) -> Any:
        return _component(self.f(x, *args), "imag")


@dataclass(frozen=True)
class RealPart:
    """The real part of f. It keeps the imaginary parts too, so that they need not be asked again.

    It keeps only plain doubles, and only those that were computed in this process.
    """

    f: Callable[..., Any]
    seen: list[tuple[Floats, Floats]] = field(default_factory=list)

    def __call__(self, x: Any, *args: Any) -> Any:
        points = np.array(x, ndmin=1)  # f may write to its argument
        value = self.f(x, *args)
        if type(value) is np.ndarray or isinstance(value, complex | float):
            other = np.array(value.imag, ndmin=1)
            doubles = other.dtype.kind == "f" and ulp_of(other.dtype) == EPS
            if doubles and other.shape == points.shape:
                self.seen.append((points, other))
        return _component(value, "real")

    def __reduce__(self) -> tuple[Any, ...]:
        return RealPart, (self.f,)

    def imaginary_parts(self) -> Table:
        """Return the finite imaginary parts that were kept.

        If a point was asked twice, the later value counts. In the trial of arrays, that is the one
        from the scalar call.
        """
        if not self.seen:
            return Table()
        x, y = (np.concatenate(column[::-1]) for column in zip(*self.seen, strict=True))
        return Table().add(x[np.isfinite(y)], y[np.isfinite(y)])


def components(problem: Problem, calling: Calling, steps: Plan) -> tuple[Exchange, Exchange]:
    """Return the runs on the real part and on the imaginary part.

    They share the budget and the risk. Each has its own ledger, since they are two functions.
    """
    f, args, budget = calling.caller.f, calling.caller.args, problem.max_nfev
    half = problem._replace(risk=problem.risk / 2, max_nfev=budget - int(_IMAGINARY_SHARE * budget))
    real_part = RealPart(f)
    real = drive(half, calling._replace(caller=Caller(real_part, args)), steps)
    imaginary = drive(
        half._replace(max_nfev=budget - real.ledger.nfev),
        calling._replace(caller=Caller(ImaginaryPart(f), args)),
        partial(_reusing, steps, real_part.imaginary_parts(), real.ledger.store.overflowed),
    )
    zero = [run for run in (real, imaginary) if run.answer().stop is Stop.ONLY_ZEROS]
    # A run that saw only zeros would warn. But f may well be purely real, or purely imaginary.
    if len(zero) == 1:
        zero[0].final = zero[0].answer()._replace(stop=Stop.DONE)
    return real, imaginary


def _reusing(plan: Plan, paid: Table, overflowed: bool, ledger: Ledger) -> Steps[Answer]:
    """Take the steps of a plan, but answer from the table `paid` wherever it has the point.

    `overflowed` says whether f overflowed anywhere in the run that filled that table.
    """
    steps, store = plan(ledger), ledger.store
    try:
        request = next(steps)
        while True:
            x = request.x
            y, found = paid.find(x)
            if overflowed and request.on_failure is not RAISE:
                found[:] = False  # the table does not say which of its values overflowed
            if not found.all():
                y[~found] = yield replace(request, points=x[~found], priority=None)
            if request.holder:
                store.entrust(request.holder)
            else:
                store.record(x[found], y[found])
            request = steps.send(y)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
