"""What an integration returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeAlias, TypeVar, overload

import numpy as np

from ...plot import _draw_boxes, _draw_cells, _takes_axes
from ..numerics.floats import EPS, Floats
from ..stored.migration import State, upgraded, versioned
from .sketch import Sketch

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Guarantee: TypeAlias = Literal["deterministic", "expected", "confidence", "estimated"]

_Answer = TypeVar("_Answer")


class Status(IntEnum):
    """Why a run ended. The bracket of its `Result` is true in every case.

    A status does not say that an error is proved: ``Result.guarantee`` does. With
    ``method="chebyshev"``, and so in `dblquad`, the error that met the tolerance is an estimate.

    Attributes
    ----------
    CONVERGED
        The error meets the tolerance, or a fixed budget was spent.
    BUDGET
        ``max_nfev`` ran out first.
    RESOLUTION
        Noise, rounding or the spacing of doubles keeps the tolerance out of reach.
    TAIL
        Too much of the integral may lie beyond the last point at which f can be computed.
    DIVERGENT
        The integral appears not to exist.
    STOPPED
        The run was interrupted, or has not finished yet.
    ALL_ZERO
        f was zero wherever it was asked, and a bump may have been missed: f was allowed to turn, or
        one of several variables has an unbounded range.
    NOT_MONOTONE
        Only in `Results`, where a single integral would raise `NotMonotoneError`; and in the
        `Crossing` that such an error carries.
    NOT_FINITE
        Only in `Results`: f returned NaN or an infinity where it must have a value.
    NOT_CROSSED
        Only in `Crossing`: the mean stays on one side of the level between the limits.
    NOT_RANDOM
        Only in `Crossing`: the outcomes of f do not seem to be fresh, independent draws.

    Examples
    --------
    >>> import monoquad
    >>> monoquad.integrate(lambda x: x, 0, 1, 1e-3).status
    <Status.CONVERGED: 0>
    """

    CONVERGED = 0
    BUDGET = 1
    RESOLUTION = 2
    TAIL = 3
    DIVERGENT = 4
    STOPPED = 5
    ALL_ZERO = 6
    NOT_MONOTONE = 7
    NOT_FINITE = 8
    NOT_CROSSED = 9
    NOT_RANDOM = 10


def read_only(array: Floats) -> Floats:
    """Return a view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def aligned(title: str, rows: dict[str, object]) -> str:
    """Lay out names and values with their colons in one column."""
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:>{width}}: {value}" for name, value in rows.items())])


def risk_of(guarantee: Guarantee, allowed: float) -> float:
    """Return the probability that an error in this sense fails, or NaN if it has none."""
    return {"deterministic": 0.0, "confidence": allowed}.get(guarantee, np.nan)


class _Pair(Generic[_Answer]):
    """Unpacks and indexes like SciPy's tuple: the attribute named `_answer`, and then `error`."""

    _answer: ClassVar[str] = "integral"
    error: Any

    def __iter__(self) -> Iterator[_Answer]:
        return iter((getattr(self, self._answer), self.error))

    def __len__(self) -> int:
        return 2

    @overload
    def __getitem__(self, index: int) -> _Answer: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[_Answer, ...]: ...
    def __getitem__(self, index: int | slice) -> _Answer | tuple[_Answer, ...]:
        return tuple(self)[index]


class _Number(_Pair[float]):
    """A pair that converts and formats as its answer."""

    def __float__(self) -> float:
        return float(self[0])

    def __format__(self, spec: str) -> str:
        return format(self[0], spec) if spec else str(self)


class _Outcome:
    """What every kind of result says about its run, as a number or an array, and how it prints."""

    error: Any
    success: Any
    status: Any
    message: str
    guarantee: Any
    risk: Any
    method: str
    nfev: Any

    def _repr(self, answer: dict[str, object], **details: object) -> str:
        """Lay out the shared fields, with a class's own `answer` and `details`."""
        at_risk = f" (risk {self.risk:g})" if self.guarantee == "confidence" else ""
        is_each = isinstance(self.success, np.ndarray)
        successes = f"{np.count_nonzero(self.success):,} of {np.size(self.success):,}"
        error_name = "largest error" if np.ndim(self.error) else "error"
        rows = {
            **answer,
            error_name: f"{np.max(self.error, initial=0.0):.3g}",
            "guarantee": f"{self.guarantee}{at_risk}",
            **details,
            "nfev": f"{np.sum(self.nfev):,} in all" if is_each else self.nfev,
            "method": self.method,
            "success": successes if is_each else self.success,
            "status": ", ".join(Status(code).name for code in np.unique(self.status)),
            "message": self.message,
        }
        return aligned(type(self).__name__, rows)


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Number, _Outcome):
    """An integral with its error, which is proved or estimated as `guarantee` says.

    It unpacks and indexes as ``(integral, error)``, like the tuple from
    `scipy.integrate.quad`, and ``float(result)`` is the integral, as is ``f"{result:.3f}"``.

    Attributes
    ----------
    integral : float
        The estimate.
    error : float
        The whole error, ``certificate + uncertified``.
    certificate : float
        The proved bound on its error, with rounding and noise, over the range that boxes cover.
    guarantee : {"deterministic", "expected", "confidence", "estimated"}
        The sense of the error: it holds always; in root mean square; except with probability
        `risk`; or only if f is as smooth as it looks, which only ``method="chebyshev"`` assumes.
        In several variables that method proves nothing: the whole error is `uncertified`, the
        bracket is infinite, and no points are kept.
    risk : float
        That probability. It is 0.0 for "deterministic", and NaN for "expected" and "estimated".
    uncertified : float
        The part of the error that is estimated, not proved: beyond the outermost boxes, at an
        infinite limit or a singularity; and on the panels of "chebyshev". Otherwise it is 0.0.
    lower, upper : float
        A deterministic bracket on the integral, for every method. A side that nothing bounds is
        infinite.
    nfev : int
        The number of points at which this call evaluated f.
    points, values : ndarray
        Every known point, ascending, and the value of f there; read-only. A value is NaN or
        infinite where f failed at or near an end. Both are empty with ``keep_points=False``.
        From a proof by `nquad`, `points` has a row for each point, in the order of asking.
    turns : ndarray
        The turning points that were used, given or found, ascending; read-only.
    success : bool
        Whether the status is ``Status.CONVERGED``.
    status : Status
        Why the run ended.
    message : str
        What happened, and what to do about it.
    method : str
        The method that was asked for.

    Examples
    --------
    >>> import monoquad
    >>> result = monoquad.integrate(lambda x: x**2, 0, 1, eps=1e-4)
    >>> value, error = result
    >>> print(f"{value:.5f} +- {error:.5f}, surely from {result.lower:.5f} to {result.upper:.5f}")
    0.33333 +- 0.00010, surely from 0.33323 to 0.33343
    """

    integral: float
    certificate: float
    guarantee: Guarantee
    risk: float
    uncertified: float
    lower: float
    upper: float
    nfev: int
    points: Floats
    values: Floats
    status: Status
    message: str
    method: str
    turns: Floats = field(default_factory=lambda: np.empty(0), kw_only=True)
    # A resumed run must know whether these values carry float32's noise.
    _ulp: float = field(default=EPS, kw_only=True)
    _sketch: Sketch = field(default_factory=Sketch, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("points", "values", "turns"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    def __getstate__(self) -> State:
        state = {name.lstrip("_"): value for name, value in vars(self).items()}
        if frame := state.pop("sketch").frame:  # the panels are not stored
            state["frame"] = frame
        return versioned(**{**state, "status": int(self.status)})

    def __setstate__(self, state: State) -> None:
        state = upgraded("Result", state)
        vars(self).update(_ulp=state.pop("ulp"), status=Status(state.pop("status")))
        vars(self).update(_sketch=Sketch(state.pop("frame", None)))
        vars(self).update(state)
        self.__post_init__()

    @property
    def error(self) -> float:
        """The whole error, ``certificate + uncertified``."""
        return self.certificate + self.uncertified

    @property
    def success(self) -> bool:
        """Whether the status is `Status.CONVERGED`."""
        return self.status is Status.CONVERGED

    def __repr__(self) -> str:
        return self._repr(
            {"integral": self.integral},
            uncertified=f"{self.uncertified:.3g}",
            lower=self.lower,
            upper=self.upper,
            **({"turns": np.array2string(self.turns, threshold=6)} if self.turns.size else {}),
        )

    @_takes_axes
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the boxes, any panels of a fit, and any turning points. Needs matplotlib.

        Where the range is far wider than the part that holds the integral, or under a measure its
        mass, only that part is shown, on log axes if it spans decades.

        For two variables it draws the cells, coloured by the value of f. A result that was pickled
        has lost those, and shows its points.
        """
        frame, points, values = self._sketch.frame, self.points, self.values
        if points.ndim > 1 and points.shape[1] > 1:
            return _draw_cells(points, values, self._sketch.rectangles(), ax)
        if points.ndim > 1:
            order = points.ravel().argsort()
            points, values = points.ravel()[order], values[order]
        return _draw_boxes(points, values, self.turns, frame, self._sketch.curves(), ax)
