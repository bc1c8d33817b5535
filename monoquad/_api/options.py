"""The one place where arguments are checked."""

import math
import numbers
import sys
import zlib
from collections.abc import Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller
from .._calling.values import ulp_of
from .._core.floats import EPS, Floats
from .._core.measure import LEBESGUE, BaseMeasure
from .._core.norms import LpNorm
from .._core.result import Result
from .._core.run import Run
from .._core.settings import AUTO_TURNS, MOST_TURNS, Settings
from .._core.table import Table
from .._engine.density import tabulate
from .._measures import as_measure
from .._methods import METHODS

Seed: TypeAlias = int | np.integer | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a public function wants of its run.

    With `p`, the run works towards an Lp error. With `keep_digits`, it aims below `eps` when the
    integral of abs(f) is below 1. With `search_flats`, it looks for bumps even without `turns`.
    It aims at the share `rtol_share` of its relative tolerance.
    """

    p: float | None = None
    keep_digits: bool = False
    search_flats: bool = False
    rtol_share: float = 1.0


_MOST_PROCESSES = 1024
_INTEGRAL = Goal()
LIKE_SCIPY = Goal(keep_digits=True, search_flats=True)


def real(value: Any, name: str) -> float:
    """Return a real number as a float. Infinity passes; NaN does not."""
    if (type(value) is float and value == value) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    try:
        if isinstance(value, str | bytes) or np.iscomplexobj(value) or np.size(value) != 1:
            raise TypeError
        number = float(np.ravel(value)[0] if np.ndim(value) else value)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must be a real number, not {value!r}.") from None
    if math.isnan(number):
        raise ValueError(f"{name} is NaN. It must be a real number.")
    return number


def at_least(value: Any, name: str, least: float, finite: bool = True) -> float:
    """Return a real number that is not below `least`."""
    number = real(value, name)
    if number < least or (finite and math.isinf(number)):
        kind = "finite and " if finite else ""
        floor = "non-negative" if least == 0 else f"at least {least:g}"
        raise ValueError(f"{name} must be {kind}{floor}, but is {value!r}.")
    return number


def whole(value: Any, name: str, least: int, most: float = math.inf) -> int:
    """Return a count from `least` to `most`. A float such as 1e6 will do."""
    if type(value) is int and least <= value <= most:
        return value
    number = at_least(value, name, least)
    if number != int(number):
        raise ValueError(f"{name} must be a whole number, but is {value!r}.")
    if number > most:
        raise ValueError(f"{name} may be at most {most:,}, but is {value!r}. Lower it.")
    return int(number)


def array(value: Any, name: str) -> Floats:
    """Return a copy of real numbers in any shape. Missing entries become NaN."""
    try:
        if hasattr(value, "isna") and np.any(np.asarray(value.isna())):
            value = value.to_numpy(dtype=float, na_value=np.nan)
        if np.ma.is_masked(value):
            value = np.ma.filled(value.astype(float), np.nan)
        if isinstance(value, Set):
            value = list(value)
        if np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of real numbers.") from None


def column(value: Any, name: str) -> Floats:
    """Return a copy of a sequence of real numbers, as a 1-D array."""
    numbers = np.atleast_1d(array(value, name))
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {numbers.shape}.")
    return numbers


def column_ulp(value: Any) -> float:
    """Return the relative rounding that a sequence's number type carries."""
    return ulp_of(np.asarray(value).dtype)


def generator(rng: Any) -> np.random.Generator:
    """Return the generator that `rng=` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be None, a non-negative integer seed, a SeedSequence or a Generator, "
            f"not {rng!r}."
        ) from None


def measure_of(measure: Any) -> BaseMeasure:
    """Return the measure that `measure=` stands for."""
    return as_measure(measure, tabulate)


def _initial(initial: Any, lo: float, hi: float) -> tuple[Table, float]:
    """Return the earlier values that lie within the limits, and their rounding."""
    if initial is None:
        return Table(), EPS
    if isinstance(initial, Result):
        x, y, ulp = initial.points, initial.values, initial._ulp
    else:
        try:
            points, values = initial
        except (TypeError, ValueError):
            raise TypeError("initial must be a Result or a pair (points, values).") from None
        x, y = column(points, "initial's points"), column(values, "initial's values")
        ulp = column_ulp(values)
    if x.size != y.size:
        raise ValueError(f"initial has {x.size} points but {y.size} values.")
    if not np.isfinite(x).all():
        raise ValueError(f"initial's point at index {np.isfinite(x).argmin()} is not finite.")
    table = Table().add(x, y)
    kept = table.find(x)[0]
    if (clash := (kept != y) & np.isfinite(kept + y)).any():
        row = int(clash.argmax())
        raise ValueError(
            f"initial gives both {kept[row]} and {y[row]} at x = {x[row]}. Keep one of them."
        )
    inside = (table.x >= lo) & (table.x <= hi)
    return Table(table.x[inside], table.y[inside]), ulp


def count_of_turns(turns: Any) -> int:
    """Return the number of turning points that a run may find."""
    if isinstance(turns, str | bool | np.bool_) or turns is None:
        if turns != "auto":
            raise ValueError(f'turns must be a count or "auto", not {turns!r}.')
        return AUTO_TURNS
    count = whole(turns, "turns", 0)
    if count > MOST_TURNS:
        raise ValueError(f"turns is at most {MOST_TURNS:,}, but is {count:,}. Split the range.")
    return count


def _breaks(points: Any, lo: float, hi: float) -> tuple[float, ...]:
    if points is None:
        return ()
    breaks = array(points, "points").ravel()
    if np.isnan(breaks).any():
        raise ValueError("points contains NaN. List the turning points of f as real numbers.")
    breaks = np.unique(breaks[(breaks > lo) & (breaks < hi)])
    if breaks.size > MOST_TURNS:
        raise ValueError(
            f"points may hold at most {MOST_TURNS:,} places, but has {breaks.size:,}. List only "
            "those where f turns: a step in its own direction needs none. Or split the range."
        )
    return tuple(breaks.tolist())


def _refuse_infinite_atoms(measure: BaseMeasure, *limits: float) -> None:
    for end in () if measure.atomless else filter(math.isinf, limits):
        with np.errstate(all="ignore"):
            mass = float(measure.atom(np.array([end]))[0])
        if mass > 0:
            raise ValueError(
                f"The measure has an atom of mass {mass:g} at {end}, where f cannot be called. "
                "Pass a finite limit, and add that mass times the value that f tends to."
            )


def new_run(
    a: Any,
    b: Any,
    eps: Any,
    method: Any,
    goal: Goal = _INTEGRAL,
    /,
    *,
    rtol: Any = 0.0,
    points: Any = None,
    turns: Any = 0,
    measure: Any = None,
    rng: Any = None,
    risk: Any = 1e-9,
    max_nfev: Any = 10_000_000,
    noise: Any = 0.0,
    probes: Any = 16,
    initial: Any = None,
    keep_points: Any = True,
    **unknown: Any,
) -> Run:
    """Check the statement of a problem, and return a run that has not started.

    The keywords are the user's. `goal` is the calling function's, and so cannot be named.
    """
    p = goal.p
    if unknown:
        raise TypeError(
            f"Unexpected keyword argument {next(iter(unknown))!r}. "
            "See help(monoquad.integrate) for the options."
        )
    known = [name for name, entry in METHODS.items() if p is None or entry.lp]
    if not isinstance(method, str) or method not in known:
        raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(map(repr, known))}.")
    a, b = real(a, "The limit a"), real(b, "The limit b")
    lo, hi = min(a, b) + 0.0, max(a, b) + 0.0  # adding zero turns -0.0 into 0.0
    measure, breaks = measure_of(measure), _breaks(points, lo, hi)
    turns = count_of_turns(turns)
    if (lo, hi) == (-math.inf, math.inf) and measure is LEBESGUE and not (breaks or turns):
        raise ValueError(
            'No monotone function but zero is integrable over the whole line. Pass turns="auto" '
            "to have the peak of f found, or give it in points=."
        )
    _refuse_infinite_atoms(measure, lo, hi)
    risk = real(risk, "risk")
    if not 0 < risk < 1:
        raise ValueError(
            f"risk must lie strictly between 0 and 1, but is {risk!r}. For no risk at all, use a "
            "deterministic method such as 'multisplit'."
        )
    table, ulp = _initial(initial, lo, hi)
    settings = Settings(
        lo=lo,
        hi=hi,
        reversed=a > b,
        breaks=breaks,
        turns=turns,
        search_flats=goal.search_flats,
        rtol_share=goal.rtol_share,
        measure=measure,
        method=method,
        norm=METHODS[method].norm if p is None else LpNorm.of(p, measure is LEBESGUE),
        eps=at_least(eps, "The tolerance eps", 0, finite=False),
        rtol=at_least(rtol, "The tolerance rtol", 0),
        keep_digits=goal.keep_digits,
        risk=risk,
        max_nfev=whole(max_nfev, "max_nfev", 0 if table.x.size else 2),
        noise=at_least(noise, "noise", 0),
        probes=whole(probes, "probes", 0),
        initial=table,
        initial_ulp=ulp,
        keep_points=bool(keep_points),
    )
    # The pilot of a run in parts may draw, whatever the method.
    if rng is None or not (METHODS[method].random or goal.search_flats):
        return Run(settings, None)
    if type(rng) is int and rng >= 0 and not table.x.size:
        return Run(settings, rng)
    stream = generator(rng)
    if table.x.size:
        # The same seed may have drawn the earlier points, and new draws must not depend on them.
        stream = np.random.default_rng([int(stream.integers(2**63)), zlib.crc32(table.x.tobytes())])
    return Run(settings, stream)


def take_calling(f: Any, options: dict[str, Any]) -> Calling:
    """Check f and the options about calling it, and remove those from `options`."""
    if not callable(f):
        raise TypeError(
            f"f must be callable, not {type(f).__name__}. For a table, use from_samples(x, y)."
        )
    args, vectorized = options.pop("args", ()), options.pop("vectorized", None)
    max_batch, workers = options.pop("max_batch", None), options.pop("workers", 1)
    callback = options.pop("callback", None)
    if not (vectorized is None or isinstance(vectorized, bool | np.bool_)):
        raise TypeError(f"vectorized must be True, False or None, not {vectorized!r}.")
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, not {callback!r}.")
    client = getattr(sys.modules.get("distributed"), "Client", ())
    if not (callable(workers) or isinstance(workers, client)):
        advice = "workers must be a number of processes (-1 for all), a map or a Dask Client"
        if not isinstance(workers, numbers.Integral):
            raise TypeError(f"{advice}, not {workers!r}. For a pool, pass pool.map.")
        if int(workers) < 1 and workers != -1:
            raise ValueError(f"{advice}, not {workers!r}.")
        if int(workers) > _MOST_PROCESSES:
            raise ValueError(
                f"workers may be at most {_MOST_PROCESSES:,} processes, but is {workers}. Pass -1 "
                "for all cores, or a Dask Client for a cluster."
            )
    return Calling(
        Caller(f, args if isinstance(args, tuple) else (args,)),
        None if vectorized is None else bool(vectorized),
        None if max_batch is None else whole(max_batch, "max_batch", 1),
        workers,
        callback,
        bool(options.pop("progress", False)),
    )
