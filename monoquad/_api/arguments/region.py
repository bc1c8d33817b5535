"""Checking the ranges and `opts` of an iterated integral, as SciPy's `nquad` takes them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.numerics.floats import NO_POINTS
from ..._core.records.problem import MOST_ITERATED
from ..._iterated.region import Level, LineOptions
from ..._iterated.scores import Scores
from .arrays import array
from .keywords import measure_of
from .ranges import is_function, listed_ranges, refuse_single_variable_options
from .scalars import real, whole
from .settings import Settings, checked
from .tolerances import SCIPY_TOLERANCE, pop_quad_tolerances

# The default budget. Three infinite ranges take some tens of millions of values, and no point is
# kept, so a large one costs no memory.
_BUDGET = 10**9


class UnknownOptionError(TypeError):
    """`opts` holds a keyword of SciPy's quad that an iterated integral cannot honour."""


def checked_for_estimate(eps: Any, options: Mapping[str, Any]) -> Settings:
    """Check the options of an iterated integral."""
    refuse_single_variable_options(options)
    if options.get("initial") is not None:
        raise TypeError(
            'In several variables, method="chebyshev" keeps no points, so it cannot go on from '
            "initial=. Leave that out."
        )
    settings = checked(eps, "chebyshev", **{"max_nfev": _BUDGET, **options})
    if not (settings.eps or settings.rtol):
        raise ValueError(
            'In several variables, method="chebyshev" needs a tolerance. Pass eps= or rtol=.'
        )
    return settings


def levels_of(ranges: Any, opts: Any, args: tuple[Any, ...]) -> list[Level]:
    """Return a level for each variable, the innermost first."""
    listed = listed_ranges(ranges)
    if len(listed) > MOST_ITERATED:
        raise ValueError(
            f'method="chebyshev" takes at most {MOST_ITERATED} variables, but there are '
            f"{len(listed)}: each multiplies the cost by 25 or more. If f is monotone, leave the "
            "method out, for a proof. Otherwise use scipy.integrate.qmc_quad."
        )
    if opts is None or isinstance(opts, Mapping):
        opts = [opts or {}] * len(listed)
    if not isinstance(opts, Sequence) or len(opts) != len(listed):
        raise ValueError(
            f"opts must be one dict, or a list with a dict or a function for each of the "
            f"{len(listed)} variables."
        )
    levels = []
    for number, ((a, b, measure), given) in enumerate(zip(listed, opts, strict=True)):
        options = _bound(given, args, _options) if callable(given) else _options(given)
        if measure is None:
            levels.append(Level(_limits(a, b, args, f"ranges[{number}]"), options))
        else:
            levels.append(Level((-math.inf, math.inf), options, _scores(measure, number)))
    return levels


def _bound(function: Any, args: tuple[Any, ...], check: Callable[[Any], Any]) -> Any:
    """Return a function of the outer variables alone, whose answers are checked."""
    return lambda *outer: check(function(*outer, *args))


def _limits(a: Any, b: Any, args: tuple[Any, ...], name: str) -> Any:
    """Return two limits, or a function that gives them. One function may stand for both."""

    def pair_of(pair: Any) -> tuple[float, float]:
        try:
            lower, upper = pair
        except (TypeError, ValueError):
            raise TypeError(f"{name} must give a pair of limits, but gave {pair!r}.") from None
        if type(lower) is float and type(upper) is float and lower == lower and upper == upper:
            return lower, upper  # there may be a million lines, and this is the usual case
        return real(lower, f"A limit in {name}"), real(upper, f"A limit in {name}")

    if a is b and is_function(a):
        return _bound(a, args, pair_of)
    if not (is_function(a) or is_function(b)):
        return pair_of((a, b))
    return lambda *outer: pair_of([end(*outer, *args) if callable(end) else end for end in (a, b)])


def _scores(given: Any, number: int) -> Scores:
    if not (measure := measure_of(given)).atomless:
        raise ValueError(
            f"ranges[{number}] has atoms, as a discrete distribution or a sample does, but method="
            '"chebyshev" takes only continuous distributions. If f is monotone, leave the method '
            "out, for a proof. Otherwise add up one integral for each atom."
        )
    with np.errstate(all="ignore"):
        return Scores(measure)


def _options(given: Any) -> LineOptions:
    if not isinstance(given, Mapping):
        raise TypeError(f"Each entry of opts must be a dict, or return one, not {given!r}.")
    given = dict(given)
    read = pop_quad_tolerances(given, SCIPY_TOLERANCE, SCIPY_TOLERANCE)
    tolerances = (read.eps, read.rtol) if read.passed else None
    for name in given:
        if name not in ("points", "limit") and given[name] is not None:
            advice = " Multiply f by the weight." if name in ("weight", "wvar") else ""
            raise UnknownOptionError(
                f"opts cannot take {name!r}, but only tolerances, points and limit.{advice}"
            )
    # A formula for the points may give NaN on a line that has none, and SciPy drops that.
    points = NO_POINTS if given.get("points") is None else array(given["points"], "points")
    limit = whole(given["limit"], "limit", 1) if "limit" in given else 0
    return LineOptions(np.unique(points[~np.isnan(points)]), tolerances, limit)
