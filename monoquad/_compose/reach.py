"""How far an integral must be taken for it to pass a level.

What f does beyond that point must not matter. A hazard such as pdf / sf loses its digits far out, a
life table ends, and a wave turns for ever. So the range is kept short:

1. March out from the start in growing strides, until the values suggest that the level is passed.
   Divide the strides over which f is constant, since a window on it would move that point.
2. Run a pilot up to there. If it falls short, try the whole range.
3. If a pilot is refused, bisect between the longest range that fell short and the shortest that was
   refused. The refusal stands only if no range between them reaches the level.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import Floats
from .._core.records import SKIP, Answer, Ledger, Steps
from .parts import Parts
from .reading import rough_prefixes

# The distances from the start at which the march evaluates f. They double, and are asked for in
# growing batches, since most levels are reached within the first batch.
_STRIDES = np.split(2.0 ** np.arange(-8, 1000), [16, 32, 64, 256])
# The march aims at this many times the level, since its sums are rough.
_OVERSHOOT = 1.25
# A stride is divided into this many parts. The last one is, so that the march ends soon after the
# level. So is a stride over which f is constant, which then shows any window that is wider than an
# eighth of its own distance from the start.
_PARTS = 8
# The number of constant strides that are divided, counted back from the last. A march that misses a
# high window overshoots by far, so the window may lie many strides back. These span a factor of
# 4,096, and add fewer values than a constant f takes anyway.
_CONSTANT_STRIDES = 12
# A stride in which f fails or turns negative is divided again, up to this many times. That finds
# the last good point to a millionth of the stride.
_MOST_DIVISIONS = 7
# The most pilots. Some twenty halvings find the scale of the range, and as many again its digits.
_MOST_TRIES = 48
# Bisection ends when its bracket is under this share of the range. Each halving costs a pilot, and
# a fault that is closer than this to the answer is not far past it.
_NARROW = 2.0**-12
# A value this far under zero, as a share of f's usual size, is more than rounding and is refused.
_NEGATIVE = 2.0**-36


class Way(NamedTuple):
    """The range of an inverse, which may run in either direction."""

    start: float
    stop: float

    @property
    def sign(self) -> float:
        return 1.0 if self.stop >= self.start else -1.0

    @property
    def origin(self) -> float:
        """The point from which distances are measured."""
        return self.start if math.isfinite(self.start) else 0.0

    def pilot(self, parts: Parts, end: float) -> Steps[Answer]:
        """Return a rough integral from the start to `end`."""
        answer = yield from parts.run(parts.as_pilot(), min(self.start, end), max(self.start, end))
        refuse_negative(answer)
        return answer


def reach(parts: Parts, way: Way, level: float) -> Steps[tuple[float, Answer]]:
    """Return a point where the integral has passed the level, or else the stop; and its pilot."""
    end = yield from _march(parts.ledger, way, _OVERSHOOT * level)
    short, refused = way.start, way.stop
    refusal: IntegrandError | NotMonotoneError | None = None
    for _ in range(_MOST_TRIES):
        try:
            pilot = yield from way.pilot(parts, end)
        except (IntegrandError, NotMonotoneError) as error:
            refusal, refused = refusal or error, end
        else:
            if end == way.stop or _passes(pilot, way, level):
                return end, pilot
            short = end
        end = _halfway(way, short, refused) if refusal else way.stop
        is_narrow = abs(refused - short) < _NARROW * abs(short - way.origin)
        if refusal and (is_narrow or end in (short, refused)):
            break
    assert refusal is not None
    raise refusal


def _passes(pilot: Answer, way: Way, level: float) -> bool:
    """Say whether a pilot's integral is surely over the level at any of its points.

    The last point alone would not do, since at an open end its error may be infinite.
    """
    x = pilot.basis.cover.x[:: int(way.sign)] if pilot.basis else np.empty(0)
    integrals, errors = rough_prefixes(pilot, x, way.sign < 0)
    return bool((integrals - errors > level).any())


def _halfway(way: Way, near: float, far: float) -> float:
    """Return a point between two others. Towards an infinite one, stride out from the other."""
    if math.isinf(near) and math.isinf(far):
        return 0.0
    if math.isinf(far):
        return near + way.sign * max(3 * abs(near - way.origin), 1.0)
    if math.isinf(near):
        return far - way.sign * max(3 * abs(far), 1.0)
    return near / 2 + far / 2


def _march(ledger: Ledger, way: Way, level: float) -> Steps[float]:
    """Guess where the integral passes the level, from lower sums over growing strides.

    If f fails or turns negative first, return the last point before that. Return the stop if there
    is no guess.
    """
    if not ledger.problem.measure.uniform:
        return way.stop
    # Far from zero the strides are longer, so that rounding does not merge their points.
    unit = way.sign * max(abs(way.origin) * 2.0**-20, 1.0)
    x = y = np.empty(0)
    for strides in _STRIDES:
        more = way.origin + unit * strides
        more = more[way.sign * more < way.sign * way.stop]
        x, y = np.append(x, more), np.append(y, (yield from ledger.look(more, SKIP)))
        row = _first_past(x, y, level)
        has_died_away = y.any() and y[-1] == 0
        if row < x.size or more.size < strides.size or has_died_away:
            break
    inner = _within_constant_strides(x[: row + 1], y[: row + 1])
    if ledger.problem.probes and ledger.remaining > 4 * inner.size:
        values = yield from ledger.look(inner, SKIP)
        # f has values on both sides, so a failure here is an isolated one, such as 0 / 0.
        inner, values = inner[np.isfinite(values)], values[np.isfinite(values)]
        rows = (way.sign * x).searchsorted(way.sign * inner)
        x, y = np.insert(x, rows, inner), np.insert(y, rows, values)
        row = _first_past(x, y, level)
    if not 0 < row < x.size:
        return way.stop
    for _ in range(_MOST_DIVISIONS if ledger.remaining > 4 * _MOST_DIVISIONS * _PARTS else 0):
        inner = np.linspace(x[row - 1], x[row], _PARTS + 1)[1:-1]
        x, y = np.insert(x, row, inner), np.insert(y, row, (yield from ledger.look(inner, SKIP)))
        row = min(_first_past(x, y, level), row + inner.size)
        if 0 <= y[row] < math.inf:
            break
    return x.item(row if 0 <= y[row] < math.inf else row - 1)


def _within_constant_strides(x: Floats, y: Floats) -> Floats:
    """Return points that divide the last strides which have the same value at both ends.

    The runs search their own flats, but spread their points over a range that was chosen on the
    belief that f is constant. A missed window may lie in a tiny share of that, near its start.
    """
    rows = (y[:-1] == y[1:]).nonzero()[0][-_CONSTANT_STRIDES:]
    return np.linspace(x[rows], x[rows + 1], _PARTS + 1, axis=1)[:, 1:-1].ravel()


def _first_past(x: Floats, y: Floats, level: float) -> int:
    """Return the first row at which the lower sums pass the level, or f has ceased to be a hazard.

    If there is none, return the number of rows.
    """
    is_good = (y >= 0) & (y < math.inf)
    areas = np.nan_to_num(np.abs(np.diff(x)) * np.minimum(y[:-1], y[1:]), posinf=0.0)
    has_passed = np.append(0.0, areas.cumsum())[: x.size] > level
    # A bad value counts only after a good one, since a formula may also fail near the start.
    gives_out = ~is_good & np.logical_or.accumulate(is_good)
    return int(np.append(has_passed | gives_out, True).argmax())


def refuse_negative(answer: Answer) -> None:
    """Raise IntegrandError if a run has seen a value that is under zero by more than rounding."""
    if not (answer.basis and (cover := answer.basis.cover).y.size):
        return
    usual = float(np.quantile(np.abs(cover.y), 0.9))
    if cover.y.min() < -_NEGATIVE * usual - cover.noise.stated:
        # Cite the clearly negative value that is nearest to x = 0. The lowest one may lie at 1e308,
        # which tells the user little.
        rows = (cover.y < max(-_NEGATIVE * abs(cover.y.max()), cover.y.min() / 2)).nonzero()[0]
        value = cover.y.item(row := rows[np.abs(cover.x[rows]).argmin()])
        raise IntegrandError(
            f"f is negative: f({cover.x.item(row)!r}) = {value!r}. Its integral then has no "
            "inverse. Narrow the limits to where f is not negative, or clip it at 0.",
            cover.x.item(row),
        )
