"""The principal value of the integral of f(x) / (x - c).

Each side of c is an integral under the measure dx / |x - c|, up to a tiny distance r from c. What
is left, the core, is the integral of (f(c + t) - f(c - t)) / t from 0 to r. In the variable -log t
that is an ordinary tail, so it is estimated as tails are.
"""

import math

import numpy as np

from ..._core.messages.errors import not_finite
from ..._core.numerics.floats import EPS, TINY
from ..._core.records import Answer, Beyond, Errors, Ledger, Steps
from ..._measures.weights import Reciprocal
from ..._survey.ends.decay import decay
from ..parts import Parts
from .terms import Sweep, to_tolerance

# f is evaluated on both sides of c, at distances that are this many halvings of its scale there.
# They are close together down to the precision of a double, and then reach to the smallest ones.
_BINADES = np.concatenate([[24.0, 32, 40, 44, 48, 52], 56 + 32 * np.arange(30)])
# The index in `_BINADES` of the widest distance that may serve as r. The core is not searched, so
# it must be too narrow to hide a feature that a run on either side would have found.
_EARLIEST = 2
# f must be finite at the first so many distances of `_BINADES`. Nearer to c it may fail, as a
# formula does that divides by a power of x - c, once that power underflows.
_LEAST_USABLE = 7


def principal_value(parts: Parts, c: float) -> Steps[Answer]:
    """Integrate against 1 / (x - c). c is not a limit."""
    a, b, measure = parts.problem.lo, parts.problem.hi, Reciprocal(c)
    if not a < c < b:
        sign = 1.0 if c < a else -1.0
        return (yield from to_tolerance(parts, lambda sweep: sweep.under([(a, b, measure, sign)])))
    # The scale on which f changes near c is taken to be the size of c, but at least 1; or the
    # distance to a limit or to one of the user's points, if that is less.
    nearby = [abs(point - c) for point in parts.problem.breaks if point != c]
    core = yield from _core(parts.ledger, c, min(c - a, b - c, max(abs(c), 1.0), *nearby))

    def terms(sweep: Sweep) -> Steps[list[Answer]]:
        sides = yield from sweep.under([(a, core.lo, measure, -1.0), (core.hi, b, measure, 1.0)])
        return [sides[0], core, sides[1]]

    return (yield from to_tolerance(parts, terms))


def _core(ledger: Ledger, c: float, room: float) -> Steps[Answer]:
    """Estimate the principal value over a range around c that is a tiny share of `room`."""
    closest = max(math.ulp(c), 1e-300)
    distances = np.unique(np.maximum(room * 2.0**-_BINADES, min(closest, room)))[::-1]
    if distances.size <= _EARLIEST:  # too few doubles lie that near c, so take wider distances
        distances = np.unique(np.minimum(closest * 16.0 ** np.arange(3), room))[::-1]
    # Ask at every distance. Even where f looks constant, it may have a feature that is narrower.
    x = c + np.array([[-1.0], [1.0]]) * distances
    y = (yield from ledger.look(x.ravel())).reshape(x.shape)
    usable = int(np.append(np.isfinite(y).all(axis=0), False).argmin())
    if usable < min(distances.size, _LEAST_USABLE):
        raise not_finite(x[~np.isfinite(y)][0], y[~np.isfinite(y)][0])
    x, y = x[:, :usable], y[:, :usable]
    changes = y[1] - y[0]
    # The core starts at the distance from which on the two sides agree, up to noise and rounding.
    settled = np.abs(changes) <= max(2 * ledger.problem.noise, EPS * abs(changes[0]))
    row = min(max(int((~settled).nonzero()[0].max(initial=-1)) + 1, _EARLIEST), settled.size - 1)
    (lo, hi), change, middle = x[:, row].tolist(), changes.item(row), float(y[:, row].mean())
    # Rounding may leave the core lopsided about c. A constant f then has this integral over it.
    value = middle * math.log((hi - c) / (c - lo))
    error = 4 * abs(change) + EPS * abs(middle)
    if not settled[row]:
        # The two sides never agree. Extrapolate their difference; if it does not fall, f jumps at c
        # and there is no principal value.
        live = changes != 0
        rest = decay(-np.log(x[1, live] - c), np.log(np.abs(changes[live])))
        jumps = abs(change) > 0.9 * abs(changes[max(row - 2, 0)]) and row > 0
        value += math.copysign(math.inf if jumps else rest.size, change)
        error = rest.error if not jumps else math.inf
    beyond = Beyond(value, max(error, TINY), -math.inf, math.inf, end=c)
    return Answer(lo, hi, value, Errors(ends=beyond.uncertified), in_boxes=0.0, beyond=beyond)
