"""Checking each keyword by itself."""

import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._calling.workers import most_processes
from ..._compose.density import tabulate
from ..._core.numerics.floats import Floats
from ..._core.records import AUTO_TURNS, MOST_TURNS, BaseMeasure
from ..._measures.adapt import as_measure
from .arrays import array, refuse_large_sample, widened
from .initial import earlier_values
from .scalars import at_least, real, whole
from .units import without_units

# The most `probes`, which is the whole of the default budget. They take about a gigabyte.
_MOST_PROBES = 10**7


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
    refuse_large_sample(measure)
    return as_measure(without_units(measure, "The sample"), tabulate)


def _turns(turns: Any) -> int:
    """Return the number of turning points that a run may find."""
    if turns is None or isinstance(turns, (str, bool, np.bool_)):
        if turns != "auto":
            raise ValueError(f'turns must be a count or "auto", not {turns!r}.')
        return AUTO_TURNS
    count = whole(turns, "turns", 0)
    if count > MOST_TURNS:
        raise ValueError(f"turns is at most {MOST_TURNS:,}, but is {count:,}. Split the range.")
    return count


def _points(points: Any) -> Floats | None:
    if points is None:
        return None
    places = array(points, "points").ravel()
    if np.isnan(places).any():
        raise ValueError("points contains NaN. List the turning points of f as real numbers.")
    return np.unique(places)


def _probes(probes: Any) -> int:
    if (count := whole(probes, "probes", 0)) > _MOST_PROBES:
        raise ValueError(
            f"probes is at most {_MOST_PROBES:,}, but is {count:,}. For a narrower bump than those "
            "would find, give its place in points, or split the range."
        )
    return count


def _args(args: Any) -> tuple[Any, ...]:
    """Return a tuple. An array stays as it is, since f may need it whole and in its own type."""
    args = args if isinstance(args, tuple) else (args,)
    return tuple(widened(arg) if isinstance(arg, np.generic) else arg for arg in args)


def _risk(risk: Any) -> float:
    number = real(risk, "risk")
    if not 0 < number < 1:
        raise ValueError(
            f"risk must lie strictly between 0 and 1, but is {number!r}. For no risk at all, use a "
            "deterministic method such as 'multisplit'."
        )
    return number


def _vectorized(vectorized: Any) -> bool | None:
    if not (vectorized is None or isinstance(vectorized, bool | np.bool_)):
        raise TypeError(f"vectorized must be True, False or None, not {vectorized!r}.")
    return None if vectorized is None else bool(vectorized)


def _callback(callback: Any) -> Any:
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, not {callback!r}.")
    return callback


def _workers(workers: Any) -> Any:
    """Return None for no workers but this process."""
    client = getattr(sys.modules.get("distributed"), "Client", ())
    if callable(workers) or isinstance(workers, client):
        return workers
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
    return None if workers == 1 else workers


# What turns the user's value into a field of `Settings`.
CHECKS: dict[str, Callable[[Any], Any]] = {
    "rtol": lambda rtol: at_least(rtol, "The relative tolerance, rtol or epsrel,", 0),
    "points": _points,
    "turns": _turns,
    "measure": measure_of,
    "rng": lambda rng: rng,  # a method that draws nothing takes any
    "risk": _risk,
    "max_nfev": lambda count: whole(count, "max_nfev", 0),
    "noise": lambda noise: at_least(noise, "noise", 0),
    "probes": _probes,
    "initial": earlier_values,
    "keep_points": bool,
    "args": _args,
    "vectorized": _vectorized,
    "max_batch": lambda count: None if count is None else whole(count, "max_batch", 1),
    "workers": _workers,
    "callback": _callback,
    "progress": bool,
}
