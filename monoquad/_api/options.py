"""The one place where arguments are checked."""

import math
import numbers
import sys
import zlib
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller
from .._calling.values import ulp_of
from .._calling.workers import most_processes
from .._compose.density import tabulate
from .._core.numerics.floats import EPS, Floats
from .._core.records.measure import LEBESGUE, BaseMeasure
from .._core.records.problem import AUTO_TURNS, MOST_TURNS, Problem
from .._core.records.result import Result
from .._core.records.table import NO_VALUES, Table
from .._measures import as_measure
from .._methods import METHODS


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a public function wants of its run.

    With `p`, the run works towards an Lp error. With `keep_digits`, it aims below `eps` when the
    integral of abs(f) is below 1. With `search_flats`, it looks for bumps even without `turns`.
    It aims at the share `rtol_share` of its relative tolerance. With `polish`, it goes on past its
    tolerance on a staircase.
    """

    p: float | None = None
    keep_digits: bool = False
    search_flats: bool = False
    rtol_share: float = 1.0
    polish: bool = False


# The names that SciPy and `quad` give the tolerances, and the other functions' own.
TOLERANCE_NAMES = {"epsabs": "eps", "epsrel": "rtol"}
_NO_TURNS, _RISK, _MAX_NFEV, _NO_NOISE, _PROBES = 0, 1e-9, 10_000_000, 0.0, 16
_OF_CALLING = frozenset(["vectorized", "max_batch", "workers", "callback", "progress"])
# Sorting and summing this many limits of one function takes some gigabytes.
_MOST_LIMITS = 10**8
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
    if type(value) is float and least <= value < math.inf:
        return value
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


def scipy_tolerances(epsabs: Any, epsrel: Any, options: dict[str, Any]) -> tuple[float, float]:
    """Return `eps` and `rtol`, for a function that has SciPy's names for them."""
    for scipys, ours in TOLERANCE_NAMES.items():
        if ours in options:
            raise TypeError(f"quad takes {scipys}=, as SciPy's does, not {ours}=.")
    epsabs, epsrel = real(epsabs, "epsabs"), real(epsrel, "epsrel")
    if epsabs <= 0 and epsrel < 50 * EPS:
        raise ValueError(
            "If 'epsabs'<=0, 'epsrel' must be at least 50 times the machine epsilon. For a fixed "
            "budget, use integrate(f, a, b, eps=0, max_nfev=n)."
        )
    return max(epsabs, 0.0), max(epsrel, 0.0)


def is_one(limit: Any) -> bool:
    """Say whether a limit is a single one. An array of one is, as in SciPy."""
    try:
        return type(limit) in (float, int) or np.size(limit) == 1
    except ValueError:  # it is ragged, which the check of arrays has the words for
        return False


def position(flat_index: int, shape: tuple[int, ...]) -> str:
    """Return the words that say where an entry is in an array."""
    index = np.unravel_index(flat_index, shape)
    return f" at index {', '.join(map(str, index))}" if index else ""


def limits_of(value: Any, name: str) -> Floats:
    """Return a copy of limits in any shape. None may be NaN."""
    limits = array(value, name)
    if (missing := np.isnan(limits)).any():
        at = position(int(missing.argmax()), limits.shape)
        raise ValueError(f"{name} is NaN{at}. Drop that limit, or fill it in.")
    return limits


def broadcast_shape(arrays: dict[str, Any], most: int = _MOST_LIMITS) -> tuple[int, ...]:
    """Return the shape to which some named arrays broadcast, if it has `most` entries or fewer."""
    try:
        shape = np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has {np.shape(value)}" for name, value in arrays.items())
        raise ValueError(
            f"The shapes do not broadcast together: {shapes}. Give them one length, or add an axis "
            "with [:, None] to get every combination."
        ) from None
    if (size := math.prod(shape)) > most:
        raise ValueError(
            f"One call takes at most {most:,} integrals, but the shape {shape} has {size:,}. "
            "Split the arrays, and check that they broadcast as you meant."
        )
    return shape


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
    if turns is None or isinstance(turns, (str, bool, np.bool_)):
        if turns != "auto":
            raise ValueError(f'turns must be a count or "auto", not {turns!r}.')
        return AUTO_TURNS
    count = whole(turns, "turns", 0)
    if count > MOST_TURNS:
        raise ValueError(f"turns is at most {MOST_TURNS:,}, but is {count:,}. Split the range.")
    return count


def _breaks(points: Any, lo: float, hi: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the points between the limits, and those at a limit."""
    breaks = array(points, "points").ravel()
    if np.isnan(breaks).any():
        raise ValueError("points contains NaN. List the turning points of f as real numbers.")
    at_limits = tuple(limit for limit in (lo, hi) if limit in breaks and math.isfinite(limit))
    breaks = np.unique(breaks[(breaks > lo) & (breaks < hi)])
    if breaks.size > MOST_TURNS:
        raise ValueError(
            f"points may hold at most {MOST_TURNS:,} places, but has {breaks.size:,}. List only "
            "those where f turns: a step in its own direction needs none. Or split the range."
        )
    return tuple(breaks.tolist()), at_limits


def _refuse_infinite_atoms(measure: BaseMeasure, *limits: float) -> None:
    for end in () if measure.atomless else filter(math.isinf, limits):
        with np.errstate(all="ignore"):
            mass = float(measure.atom(np.array([end]))[0])
        if mass > 0:
            raise ValueError(
                f"The measure has an atom of mass {mass:g} at {end}, where f cannot be called. "
                "Pass a finite limit, and add that mass times the value that f tends to."
            )


def _method(method: Any, p: float | None) -> str:
    if isinstance(method, str) and method in METHODS and (p is None or METHODS[method].lp):
        return method
    known = [name for name, entry in METHODS.items() if p is None or entry.lp]
    raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(map(repr, known))}.")


def _risk(risk: Any) -> float:
    number = real(risk, "risk")
    if not 0 < number < 1:
        raise ValueError(
            f"risk must lie strictly between 0 and 1, but is {number!r}. For no risk at all, use a "
            "deterministic method such as 'multisplit'."
        )
    return number


def _stream(rng: Any, initial: Table) -> np.random.Generator | int | None:
    """Return the source of a run's draws. A plain seed is left as it is, since seeding is slow."""
    if rng is None or (type(rng) is int and rng >= 0 and not initial.x.size):
        return rng
    stream = generator(rng)
    if initial.x.size:
        # The same seed may have drawn the earlier points, and new draws must not depend on them.
        return np.random.default_rng([int(stream.integers(2**63)), zlib.crc32(initial.x.tobytes())])
    return stream


def new_problem(
    a: Any,
    b: Any,
    eps: Any,
    method: Any,
    goal: Goal = _INTEGRAL,
    /,
    *,
    rtol: Any = 0.0,
    points: Any = None,
    turns: Any = _NO_TURNS,
    measure: Any = None,
    rng: Any = None,
    risk: Any = _RISK,
    max_nfev: Any = _MAX_NFEV,
    noise: Any = _NO_NOISE,
    probes: Any = _PROBES,
    initial: Any = None,
    keep_points: Any = True,
    **unknown: Any,
) -> Problem:
    """Check the statement of a problem. An argument that is left out costs nothing to check.

    The keywords are the user's. `goal` is the calling function's, and so cannot be named.
    """
    if unknown:
        name = next(iter(unknown))
        advice = "See help(monoquad.integrate) for the options."
        if name in TOLERANCE_NAMES:
            advice = f"That is quad's name for the tolerance: pass {TOLERANCE_NAMES[name]}= here."
        raise TypeError(f"Unexpected keyword argument {name!r}. {advice}")
    method = _method(method, goal.p)
    a, b = real(a, "The limit a"), real(b, "The limit b")
    lo, hi = (a + 0.0, b + 0.0) if a <= b else (b + 0.0, a + 0.0)  # that turns -0.0 into 0.0
    breaks, listed_limits = ((), ()) if points is None else _breaks(points, lo, hi)
    turns = turns if turns is _NO_TURNS else count_of_turns(turns)
    if measure is None:
        measure = LEBESGUE
    else:
        _refuse_infinite_atoms(measure := measure_of(measure), lo, hi)
        measure.check_limits(lo, hi)
    if lo == -math.inf and hi == math.inf and not (measure.bounded or breaks or turns):
        raise ValueError(
            'No monotone function but zero is integrable over the whole line. Pass turns="auto" '
            "to have the peak of f found, or give it in points=."
        )
    table, ulp = (NO_VALUES, EPS) if initial is None else _initial(initial, lo, hi)
    return Problem(
        lo,
        hi,
        method,
        at_least(eps, "The tolerance eps", 0, False),
        at_least(rtol, "The tolerance rtol", 0),
        a > b,
        breaks,
        turns,
        measure,
        # The pilot of a run in parts may draw, whatever the method.
        _stream(rng, table) if goal.search_flats or METHODS[method].random else None,
        risk if risk is _RISK else _risk(risk),
        max_nfev
        if max_nfev is _MAX_NFEV
        else whole(max_nfev, "max_nfev", 0 if table.x.size else 2),
        noise if noise is _NO_NOISE else at_least(noise, "noise", 0),
        probes if probes is _PROBES else whole(probes, "probes", 0),
        table,
        ulp,
        bool(keep_points),
        goal.p,
        goal.keep_digits,
        goal.search_flats,
        goal.rtol_share,
        goal.polish,
        listed_limits=listed_limits,
    )


def take_calling(f: Any, options: dict[str, Any]) -> Calling:
    """Check f and the options about calling it, and remove those from `options`."""
    if not callable(f):
        raise TypeError(
            f"f must be callable, not {type(f).__name__}. For a table, use from_samples(x, y)."
        )
    args = options.pop("args", ())
    caller = Caller(f, args if isinstance(args, tuple) else (args,))
    if _OF_CALLING.isdisjoint(options):
        return Calling(caller)
    vectorized, callback = options.pop("vectorized", None), options.pop("callback", None)
    max_batch, workers = options.pop("max_batch", None), options.pop("workers", 1)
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
        if int(workers) > most_processes():
            raise ValueError(
                f"workers may be at most {most_processes():,} processes on this system, but is "
                f"{workers}. Pass -1 for all cores, or a Dask Client for a cluster."
            )
    return Calling(
        caller,
        None if vectorized is None else bool(vectorized),
        None if max_batch is None else whole(max_batch, "max_batch", 1),
        None if isinstance(workers, numbers.Integral) and workers == 1 else workers,
        callback,
        bool(options.pop("progress", False)),
    )
