"""The principal value of the integral of f(x) / (x - c).

Each side of c is an integral under the measure dx / |x - c|, up to a tiny distance r from c. What
is left is the integral of (f(c + t) - f(c - t)) / t up to r: in log t, an ordinary tail.
"""

import math

import numpy as np

from ..._core.messages.errors import not_finite
from ..._core.numerics.floats import EPS, TINY
from ..._core.records.answer import Answer, Errors
from ..._core.records.domain import Beyond
from ..._core.records.ledger import Ledger
from ..._core.records.request import Steps
from ..._measures import Reciprocal
from ..._survey.ends.decay import decay
from ..parts import Parts
from .terms import Sweep, to_tolerance

# The distances tried, in binades under the room that c has. The core is the third or a later one,
# so that it can hide no feature that a run would have seen. A pulse may lie at 3e-9 from c.
_BINADES = np.concatenate([[24.0, 32, 40, 44, 48, 52], 56 + 32 * np.arange(30)])
_EARLIEST = 2
# Nearer than so many, f may fail, as it does where it divides by a power of x - c.
_LEAST_USABLE = 7


def principal_value(parts: Parts, c: float) -> Steps[Answer]:
    """Integrate against 1 / (x - c). c is not a limit."""
    a, b, measure = parts.problem.lo, parts.problem.hi, Reciprocal(c)
    if not a < c < b:
        sign = 1.0 if c < a else -1.0
        return (yield from to_tolerance(parts, lambda sweep: sweep.under([(a, b, measure, sign)])))
    # Until f shows a finer scale of its own, it is that of c, or of a point that was given nearby.
    nearby = [abs(point - c) for point in parts.problem.breaks if point != c]
    core = yield from _core(parts.ledger, c, min(c - a, b - c, max(abs(c), 1.0), *nearby))

    def terms(sweep: Sweep) -> Steps[list[Answer]]:
        sides = yield from sweep.under([(a, core.lo, measure, -1.0), (core.hi, b, measure, 1.0)])
        return [sides[0], core, sides[1]]

    return (yield from to_tolerance(parts, terms))


def _core(ledger: Ledger, c: float, room: float) -> Steps[Answer]:
    """Estimate the principal value over a tiny range around c."""
    closest = max(math.ulp(c), 1e-300)
    distances = np.unique(np.maximum(room * 2.0**-_BINADES, min(closest, room)))[::-1]
    if distances.size <= _EARLIEST:  # the doubles are sparse at c
        distances = np.unique(np.minimum(closest * 16.0 ** np.arange(3), room))[::-1]
    # However far down f looks level, it may have a feature that is narrower still.
    x = c + np.array([[-1.0], [1.0]]) * distances
    y = (yield from ledger.look(x.ravel())).reshape(x.shape)
    usable = int(np.append(np.isfinite(y).all(axis=0), False).argmin())
    if usable < min(distances.size, _LEAST_USABLE):
        raise not_finite(x[~np.isfinite(y)][0], y[~np.isfinite(y)][0])
    x, y = x[:, :usable], y[:, :usable]
    changes = y[1] - y[0]
    settled = np.abs(changes) <= max(2 * ledger.problem.noise, EPS * abs(changes[0]))
    row = min(max(int((~settled).nonzero()[0].max(initial=-1)) + 1, _EARLIEST), settled.size - 1)
    (lo, hi), change, middle = x[:, row].tolist(), changes.item(row), float(y[:, row].mean())
    # The two distances may round differently.
    value = middle * math.log((hi - c) / (c - lo))
    error = 4 * abs(change) + EPS * abs(middle)
    if not settled[row]:
        live = changes != 0
        rest = decay(-np.log(x[1, live] - c), np.log(np.abs(changes[live])))
        jumps = abs(change) > 0.9 * abs(changes[max(row - 2, 0)]) and row > 0
        value += math.copysign(math.inf if jumps else rest.size, change)
        error = rest.error if not jumps else math.inf
    beyond = Beyond(value, max(error, TINY), -math.inf, math.inf, end=c)
    return Answer(lo, hi, value, Errors(ends=beyond.uncertified), in_boxes=0.0, beyond=beyond)
