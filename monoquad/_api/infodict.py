"""What quad returns with `full_output`, under the names that QUADPACK uses."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records import Answer, ContradictionError, Cover, Result, Status, Sum
from .._engine.driver import finished
from .._engine.exchange import Exchange

# The most rows to which an array is padded. SciPy sizes some arrays by arguments such as `limit`,
# which have no other effect here and may be huge.
_MOST_ROWS = 2**16


class _Empty(dict[Any, Any]):
    """Equals SciPy's dict for an empty range, and still answers to the keys that others have."""

    def __init__(self, entries: dict[Any, Any] | None = None, **hidden: Any) -> None:
        super().__init__(entries or {})
        self.hidden = hidden

    def __missing__(self, key: Any) -> Any:
        return self if key == 0 else self.hidden[key]

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(key, self.hidden.get(key, default))


class FullOutput(NamedTuple):
    """The arguments of quad that shape its dict."""

    limit: float
    maxp1: Any
    wave: bool
    with_points: bool

    def of(self, run: Exchange) -> tuple[Any, ...]:
        """Return the value, the error, the dict, and after a failure its message."""
        result, problem = finished(run), run.ledger.problem
        if problem.lo == problem.hi and not result.nfev:
            return *result, _of_empty_range(result, self.limit)
        return *result, *_details(run.answer(), result, self)


def of_both_parts(real: tuple[Any, ...], imaginary: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return what quad does for a complex f, from what it would for each part."""
    pair = complex(real[0], imaginary[0]), complex(real[1], imaginary[1])
    if len(real) == 2:
        return pair
    if isinstance(real[2], _Empty):  # SciPy then drops the tuples
        return *pair, {"real": real[2], "imag": imaginary[2]}
    return *pair, {"real": real[2:], "imag": imaginary[2:]}


def _of_empty_range(result: Result, limit: float) -> dict[Any, Any]:
    """Return the dict for a == b."""
    rows = int(min(limit, _MOST_ROWS))
    entries: dict[str, Any] = {"neval": 0, "last": 0, "iord": np.zeros(rows, dtype=np.int32)}
    entries |= {key: np.full(rows, math.nan) for key in ("alist", "blist")}
    entries |= {key: np.zeros(rows) for key in ("rlist", "elist")}
    return _Empty(entries, result=result)


def _details(answer: Answer, result: Result, asked: FullOutput) -> tuple[Any, ...]:
    """Return the dict, and after a failure what SciPy adds to it."""
    lo, hi, integrals, errors = _subintervals(answer, result)
    failed = result.status not in (Status.CONVERGED, Status.STOPPED)
    info: dict[str, Any] = {"neval": result.nfev, "result": result}
    if asked.wave and math.isinf(answer.hi - answer.lo):
        flags = np.where(errors == errors.max(initial=0.0), int(result.status), 0).astype(np.int32)
        info |= {"lst": errors.size, "rslst": integrals, "erlst": errors, "ierlst": flags}
        return (info, result.message, {int(result.status): result.message}) if failed else (info,)
    info |= {"last": errors.size, "alist": lo, "blist": hi, "rlist": integrals, "elist": errors}
    info["iord"] = np.argsort(-errors, kind="stable")
    pts = np.concatenate([[answer.lo], result.turns, [answer.hi]])
    if asked.wave:
        moments = np.zeros((25, int(min(max(asked.maxp1, 1), _MOST_ROWS))))
        info |= {"nnlog": _levels(lo, hi, pts[[0, -1]]), "momcom": 0, "chebmo": moments}
    elif asked.with_points:
        is_divided = np.diff(lo.searchsorted(pts), append=0) > 1
        info |= {"pts": pts, "level": _levels(lo, hi, pts), "ndin": is_divided.astype(np.int32)}
    return (info, result.message) if failed else (info,)


def _subintervals(answer: Answer, result: Result) -> tuple[Floats, ...]:
    """Return the ends, integrals and errors of the boxes, or of the terms if there are such."""
    if isinstance(answer.source, Sum):
        rows = sorted((term.lo, term.hi, term.value, term.error) for term in answer.terms)
        return tuple(np.array(rows).T.copy())
    cover = answer.basis.cover if answer.basis else Cover()
    with np.errstate(all="ignore"):
        if result.guarantee == "deterministic" and 0 < result.points.size - cover.x.size <= 2:
            # The last look, right beside the limits, makes two more boxes.
            boxes, x = cover.new_points(result.points[[1, -2]])
            with suppress(ContradictionError):
                y = result.values[result.points.searchsorted(x)]
                cover = cover.insert(boxes, x, y, cover.noise.ulp)
        integrals = cover.widths * (cover.y[:-1] / 2 + cover.y[1:] / 2)
        return cover.x[:-1].copy(), cover.x[1:].copy(), integrals, np.abs(cover.areas) / 2


def _levels(lo: Floats, hi: Floats, breakpoints: Floats) -> np.ndarray:
    """Return about how many halvings of its piece give each subinterval; 0 in an endless piece."""
    with np.errstate(all="ignore"):
        lengths = np.diff(breakpoints).take(breakpoints.searchsorted(lo, "right") - 1, mode="clip")
        levels = np.nan_to_num(np.log2(lengths) - np.log2(hi - lo), posinf=0.0, neginf=0.0)
    return np.asarray(np.rint(levels).astype(np.int32))
