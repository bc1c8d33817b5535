"""Confirming a family's values by scalar calls, since nobody said that f takes arrays.

A test on the arguments, such as ``if norm([u, v]) < r``, may fire for single elements and never for
an array of them. So every element gets a scalar call. A few get several more, at the places where
a fault along x would show.
"""

import math

import numpy as np

from .._calling.confirming import difference_error, telling_rows
from .._core.numerics.floats import Floats, Indices, irregular
from .._family import Family, Fitted
from .elements import Elements
from .ways import Asker

# The least number of scalar calls in a block, which is what SciPy's quad makes for one integral.
_LEAST_CALLS = 21
# Up to this many elements in which f jumps get the further calls. Faulty array code makes such
# jumps.
_SUSPECTS = 4
# The elements are charged this many times the difference that was seen between array and scalar
# calls, since most of their values were not compared.
_HEADROOM = 4


def error_of_arrays(
    elements: Elements, ask: Asker, family: Family, fitted: Fitted
) -> Floats | float:
    """Return what to add to each error, or raise ArrayMismatchError."""
    settled = (~family.hard & (family.magnitudes > 0)).nonzero()[0]
    if not settled.size:
        return 0.0
    each = settled.repeat(math.ceil(_LEAST_CALLS / settled.size))
    levels = irregular(each.size)
    parts = [(each, *fitted.node_at(each, levels))]
    for member, x, y in fitted.nodes(_suspects(elements, family, settled)):
        # A single run asks for f at its limits by scalar calls, so those are confirmed too.
        rows = [*telling_rows(x[1:] - x[:-1], y, np.ones(x.size, dtype=bool)), 0, -1]
        parts.append((np.full(len(rows), member), x[rows], y[rows]))
    members, x, y = map(np.concatenate, zip(*parts, strict=True))
    widths = family.sums(fitted.panels.member, fitted.panels.hi - fitted.panels.lo)
    seen = ask.by_scalars(members, x, y, (family.magnitudes / widths)[members])
    magnitudes = np.where(family.hard, 0.0, family.magnitudes)
    return difference_error(_HEADROOM * seen, _HEADROOM * family.ulp, magnitudes, family.aims)


def _suspects(elements: Elements, family: Family, settled: Indices) -> Indices:
    """Return the members at which a fault in the array code is likeliest to show."""
    if elements.arguments.may_wrap:  # an integer may overflow at only some of the points
        return settled
    jumping = np.concatenate([settled[:0], *family.chased])
    extreme = np.array(list(elements.extreme), dtype=np.intp) - elements.start
    extreme = extreme[(extreme >= 0) & (extreme < family.count)]
    chosen = [settled[:1], extreme, jumping[~family.hard[jumping]][:_SUSPECTS]]
    members = np.unique(np.concatenate(chosen))
    return members.compress(~family.hard[members])
