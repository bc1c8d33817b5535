"""Reading `points` as a function, which gives each element of `quad_many` its own."""

from array import array as growing
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._calling.arguments import Arguments
from ..._core.numerics.floats import Floats
from ..._family import Places, picked
from .arrays import array, position


def own_points(points: Callable[..., Any], arguments: Arguments, a: Floats, b: Floats) -> Places:
    """Call a function with each element's plain `args`. Drop NaN, and places outside the range."""
    counts, x = np.empty(a.size, dtype=np.intp), growing("d")
    for element in range(a.size):
        given, before = points(*arguments.of_one(element)), len(x)
        if type(given) is list and all(isinstance(place, float) for place in given):
            x.extend(given)  # this is many times as quick as the general way
        elif given is None:
            raise TypeError(
                f"points returned None{position(element, a.shape)}. It must return a list of "
                "places, which may be empty."
            )
        else:
            x.extend(array(given, f"What points returns{position(element, a.shape)}").ravel())
        counts[element] = len(x) - before
    places = Places(np.arange(a.size).repeat(counts), np.array(x))
    lo, hi = (limit.flat[places.member] for limit in (np.minimum(a, b), np.maximum(a, b)))
    return Places().merged(picked(places, (lo <= places.x) & (places.x <= hi) & np.isfinite(x)))
