"""Taking over a call of SciPy's dblquad, tplquad or nquad whole, inside `replace_scipy`.

Level by level, each line would be a run of `quad` that knows nothing of the others: a line of zeros
would warn, and a chord that shrinks to nothing would be lost.
"""

from collections.abc import Mapping
from typing import Any

from .._api.arguments.region import UnknownOptionError
from .._api.arguments.tolerances import Tolerances
from .._api.nquad import integral_over
from .._core.records.problem import MOST_ITERATED
from .._engine.driver import reported
from .nested import nest_of

# The keywords of `replace_scipy` that mean the same for an iterated integral. It needs no `turns`.
_SHARED = ("max_nfev", "noise", "probes", "vectorized", "max_batch", "workers", "progress")


def taken_whole(
    func: Any, args: tuple[Any, ...], full_output: Any, options: Mapping[str, Any]
) -> tuple[Any, ...] | None:
    """Return the answer for the outermost quad of a nested call, or None to go level by level."""
    nest = nest_of(func)
    if not nest or options.get("method") != "chebyshev" or len(nest.ranges) > MOST_ITERATED:
        return None
    if any(options.get(name) is not None for name in ("measure", "points", "weight")):
        return None
    # SciPy wraps what is constant in functions, which would have to be called for every line.
    ranges = [getattr(given, "range_", given) for given in nest.ranges]
    opts = [given.opt if type(given).__name__ == "_OptFunc" else given for given in nest.opts]
    # As in SciPy, a level that names no tolerance has the default, however loose the others are.
    defaults = {name: options[name] for name in ("epsabs", "epsrel")}
    opts = [_with_defaults(given, defaults) for given in opts]
    tolerances = Tolerances(*defaults.values())
    shared = {"opts": opts} | {name: options[name] for name in _SHARED if name in options}
    try:
        result = integral_over(nest.func, ranges, "chebyshev", tolerances, shared, args)
    except UnknownOptionError:  # such as a weight, which `quad` takes
        return None
    if not full_output:
        return tuple(reported(result))
    nest.out_dict["neval"] += result.nfev
    return *result, {"neval": result.nfev}


def _with_defaults(given: Any, defaults: dict[str, float]) -> Any:
    """Return an entry of SciPy's `opts`, which may be a function, with `defaults` filled in."""
    if callable(given):
        return lambda *outer: {**defaults, **given(*outer)}
    return {**defaults, **given}
