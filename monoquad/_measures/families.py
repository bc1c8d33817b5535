"""A SciPy distribution with arrays as its parameters, taken one element at a time."""

import sys
from typing import Any

import numpy as np

from .._core.numerics.floats import Floats


def _is_frozen(dist: Any) -> bool:
    stats = sys.modules["scipy.stats"]
    return isinstance(getattr(dist, "dist", None), stats.rv_continuous | stats.rv_discrete)


def array_parameters(dist: Any) -> dict[str, Any]:
    """Return the parameters by name, if they make an array of distributions; and else none."""
    if "scipy.stats" not in sys.modules:
        return {}
    if _is_frozen(dist):
        named = {f"parameter {place}": arg for place, arg in enumerate(dist.args)} | dist.kwds
    else:
        named = getattr(dist, "_original_parameters", {})
    if not any(map(np.ndim, named.values())):
        return {}
    # Some distributions, such as poisson_binom, have a vector as their one parameter.
    return named if np.ndim(lower_ends(dist)) else {}


def lower_ends(dist: Any) -> Floats:
    """Return where each support starts. It is NaN where the parameters are invalid."""
    with np.errstate(all="ignore"):
        return np.asarray(dist.support()[0], dtype=float)


def element_of(dist: Any, element: int, shape: tuple[int, ...]) -> Any:
    """Return one distribution of the array. It is a copy, so it keeps a subclass's own state."""

    def own(parameter: Any) -> Any:
        return np.broadcast_to(parameter, shape).flat[element]

    one = object.__new__(type(dist))  # copy.copy would turn a Normal into the standard one
    vars(one).update(vars(dist))
    if _is_frozen(dist):
        one.args, one.kwds = tuple(map(own, dist.args)), {k: own(v) for k, v in dist.kwds.items()}
    else:  # SciPy's newer objects have no public way to do this
        one._update_parameters(**{k: own(v) for k, v in dist._original_parameters.items()})
    return one
