"""Checking the ranges of several variables, and the options that go with them."""

import math
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from ..._cells.stages import SEVERAL_METHODS
from ..._core.messages.entry import called, variable_name
from ..._core.messages.refusals import estimate_instead
from ..._core.records import LEBESGUE, Table
from ..._core.records.problem import MOST_ITERATED, NO_LIMIT, Problem, Variable
from .arrays import column, refuse_large_sample
from .initial import between, earlier_values
from .keywords import measure_of
from .scalars import real
from .settings import Settings, checked, refuse_infinite_atoms

# The most variables in one integral. With this many, the first cell alone has 2 ** 12 corners.
MOST_VARIABLES = 12

_INDEPENDENT = (
    "The variables must be independent. Write f in independent variables, such as the standard "
    "normals that a Cholesky factor turns into correlated ones, and give each its own range."
)
_ONE_PIECE = (
    "For a proof, f must be monotone in each variable. Split a range where f turns, and add the "
    f'parts. In up to {MOST_ITERATED} continuous variables, method="chebyshev" takes any f, with '
    'an estimated error. It needs no turns=, and takes points as opts={"points": [...]}.'
)
_REFUSED = {
    "full_output": 'Use nquad(..., method="chebyshev", full_output=True).',
    "measure": "Give nquad each distribution as its variable's range.",
    "points": _ONE_PIECE,
    "turns": _ONE_PIECE,
}


def refuse_single_variable_options(options: Mapping[str, Any]) -> None:
    """Raise TypeError for a keyword that no method takes in several variables."""
    if refused := [name for name in _REFUSED if name in options]:
        name = refused[0]
        raise TypeError(f"In several variables, {called()} takes no {name}=. {_REFUSED[name]}")


def checked_for_several(eps: Any, method: Any, options: Mapping[str, Any]) -> Settings:
    """Check the options of a proof in several variables."""
    refuse_single_variable_options(options)
    if not (isinstance(method, str) and method in SEVERAL_METHODS):
        known = ", ".join(map(repr, [*SEVERAL_METHODS, "chebyshev"]))
        raise ValueError(f"In several variables, method is one of {known}, not {method!r}.")
    settings = checked(eps, method, **{**options, "initial": None})
    return settings._replace(initial=earlier_values(options.get("initial"), several=True))


def listed_ranges(ranges: Any) -> list[tuple[Any, Any, Any]]:
    """Return two limits and a measure for each of `nquad`'s ranges."""
    refuse_joint(ranges, "ranges")
    if isinstance(ranges, str | Mapping) or not (isinstance(ranges, Sized) and np.iterable(ranges)):
        raise TypeError("ranges must be a list with a range for each variable, as in [(0, 1), X].")
    _refuse_too_many(len(ranges))
    return [_range(entry, f"ranges[{number}]") for number, entry in enumerate(ranges)]


def ranges_of(ranges: Any) -> list[tuple[Any, Any, Any]]:
    """Do as `listed_ranges`, for a proof. No limit may then be a function."""
    listed = listed_ranges(ranges)
    for number, (a, b, _) in enumerate(listed):
        if is_function(a) or is_function(b):
            advice = estimate_instead([measure_of(given) for *_, given in listed], "For that")
            raise TypeError(
                f"The range of {variable_name(number)} is or holds a function, but for a proof no "
                "range may depend on other variables."
                + (advice or " scipy.integrate.nquad takes such limits.")
            )
    return listed


def is_list_of_measures(given: Any) -> bool:
    """Say whether this holds a measure for each variable, where a list of numbers is a sample."""
    if not isinstance(given, list | tuple):
        return False
    return any(
        hasattr(entry, "cdf") or hasattr(entry, "quantile") or np.ndim(entry)
        for entry in given[:MOST_VARIABLES]
    )


def _refuse_too_many(count: int) -> None:
    """Raise ValueError unless there is a variable, and no more than can be taken."""
    if not count:
        raise ValueError("There must be a range for each variable, but there is none.")
    if count > MOST_VARIABLES:
        raise ValueError(
            f"There may be at most {MOST_VARIABLES} variables, but there are {count}. Cells gain "
            "nothing in so many: use scipy.integrate.qmc_quad, or merge variables that only add."
        )


def is_function(given: Any) -> bool:
    """Say whether this is a function of other variables. A distribution may be callable too."""
    return callable(given) and not hasattr(given, "cdf")


def _range(entry: Any, name: str) -> tuple[Any, Any, Any]:
    """Return an entry's two limits and its measure. A function stands for both of the limits."""
    refuse_joint(entry, name)
    refuse_large_sample(entry)
    if is_function(entry):
        return entry, entry, None
    is_sequence = isinstance(entry, Sized) and np.iterable(entry)
    if is_sequence and len(entry) == 2 and np.shape(np.array(entry, object)) == (2,):
        a, b = entry
        return a, b, None
    if entry is None or np.isscalar(entry):
        raise TypeError(
            f"{name} is {entry!r}, but must be a pair of limits, a distribution or a sample. For "
            "one variable, write [(a, b)]."
        )
    return -math.inf, math.inf, entry


def refuse_joint(given: Any, name: str) -> None:
    """Raise an error for a distribution or a sample of variables that may depend on each other."""
    module = type(given).__module__
    if module in ("scipy.stats._multivariate", "scipy.stats._kde") and getattr(given, "d", 2) > 1:
        raise TypeError(f"{name} is a multivariate distribution. {_INDEPENDENT}")
    if name.startswith("ranges[") and getattr(given, "ndim", 0) > 1:
        raise ValueError(f"{name} is a sample with several columns. {_INDEPENDENT}")


def problem_in(
    settings: Settings, ranges: list[tuple[Any, Any, Any]], directions: Any = None
) -> Problem:
    """Check the limits and measures of some variables, and return their problem."""
    variables, is_reversed = [], False
    signs, measures = _signs(directions, len(ranges)), [measure_of(given) for *_, given in ranges]
    for number, ((a, b, _), measure, sign) in enumerate(zip(ranges, measures, signs, strict=True)):
        a, b = (real(limit, f"A limit of x{number}") + 0.0 for limit in (a, b))
        lo, hi = min(a, b), max(a, b)
        if measure is LEBESGUE and not math.isfinite(hi - lo):
            raise ValueError(
                f"The range of {variable_name(number)} is infinite, but a proof needs finite "
                "limits."
                + (estimate_instead(measures, "To keep the range") or " Pass finite ones.")
            )
        refuse_infinite_atoms(measure, lo, hi)
        measure.check_limits(lo, hi)
        variables.append(Variable(lo, hi, measure, sign))
        is_reversed ^= a > b
    known = settings.initial[0] if settings.initial else Table(np.empty((0, len(ranges))))
    if known.x.shape[1] != len(ranges):
        raise ValueError(f"initial has {known.x.shape[1]} variables, but there are {len(ranges)}.")
    known = between(known, *np.array([(variable.lo, variable.hi) for variable in variables]).T)
    own = {"reversed": is_reversed, "variables": tuple(variables)}
    return settings.stated(known, draws=True, lo=NO_LIMIT, hi=NO_LIMIT, **own)


def _signs(directions: Any, count: int) -> list[int]:
    if directions is None:
        return [0] * count
    signs = column(directions, "directions")
    if signs.size != count or not np.isin(signs, (-1, 0, 1)).all():
        raise ValueError(
            f"directions must have an entry for each of the {count} variables: 1 if f rises with "
            f"it, -1 if it falls, or 0 to have it found. It is {directions!r}."
        )
    return list(signs.astype(int).tolist())
