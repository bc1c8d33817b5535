"""The short way through an ordinary tail: one that falls in order, to zero or to nothing.

It climbs the same rungs as the full walk, and as far. Whatever it cannot settle is left to that.
"""

import math
from operator import ge, le, mul, sub

import numpy as np

from ..._core.numerics.floats import EPS, HUGE, TINY
from ..._core.records.domain import Beyond, End
from ..._core.records.ledger import Ledger
from ..._core.records.request import Steps
from ..._proof.ends import one_sided
from .decay import decay
from .enclosure import underflows
from .ladder import FEW_DIGITS
from .rungs import CLOSE_RUNGS, INWARD_SHARES, LARGE_AREA, outward_distances

# A smaller budget is shared out by the full walk.
_LEAST_BUDGET = 1000
# A power tail whose x f(x) falls more slowly than this power loses too much to underflow for its
# zero to be proved. So nothing is gained by finding where that zero begins.
_SLOW_RATE = 3.5
# Where the last stride of a light tail is cut, as shares of its length in the log.
_IN_THE_LAST_STRIDE = [step / 8 for step in range(1, 8)]


def ordinary_tail(ledger: Ledger, anchor: float, end: float, unit: float) -> Steps[End | None]:
    """Walk from the anchor to an infinite limit. Return None unless the tail is ordinary."""
    problem = ledger.problem
    if (
        math.isfinite(end)
        or problem.measure.bounded
        or problem.p
        or ledger.remaining < _LEAST_BUDGET
    ):
        return None
    toward = math.copysign(1.0, end)

    def rungs(distances: list[float]) -> list[float]:
        return [
            x if -HUGE <= (x := anchor + toward * d) <= HUGE else toward * HUGE for d in distances
        ]

    # 1. Climb until f has been zero twice, or fails, or the doubles end.
    distances, y = [0.0], [(yield from ledger.look(anchor))]
    for stage in outward_distances(anchor, unit):
        distances += stage
        y += yield from ledger.look(rungs(stage))
        if not all(map(math.isfinite, y)) or (not (y[-1] or y[-2]) and any(y)):
            break
    finite = next((row for row, value in enumerate(y) if not -math.inf < value < math.inf), len(y))
    if not any(y[:finite]):
        return None
    failed, distances, y = finite < len(y), distances[:finite], y[:finite]

    # 2. The first stride may have leapt over the scale of f. If so, add rungs within it.
    for shares in (*INWARD_SHARES, None):
        sizes, strides = list(map(abs, y)), list(map(sub, distances[1:], distances))
        magnitude = sum(map(mul, strides, map(min, sizes[1:], sizes)))
        if strides and strides[0] * abs(y[1] - y[0]) <= LARGE_AREA * magnitude:
            break
        if shares is None or not strides:
            return None
        inner = [distances[1] * share for share in shares]
        if inner[0] < 4 * EPS * abs(anchor):
            return None
        values = yield from ledger.look(rungs(inner))
        if not all(map(math.isfinite, values)):
            return None
        distances[1:1], y[1:1] = inner, values

    # 3. From its largest value on, f must fall in order, and no long stride may hide much.
    tail = y[sizes.index(max(sizes)) :]
    if tail != sorted(tail, reverse=tail[0] > 0) or tail[-1] * math.copysign(1.0, tail[0]) < 0:
        return None
    if (
        max(map(mul, strides[CLOSE_RUNGS:], sizes[CLOSE_RUNGS:]), default=0.0)
        > LARGE_AREA * magnitude
    ):
        return None

    # 4. It ends at a true zero, or else what is left must be lost in rounding.
    live = len(y) - tail.count(0.0)
    if live < len(y) and underflows(distances, sizes, live, magnitude):
        return End(end, anchor, rungs([distances[live]])[0], ordinary=True)
    if 1 < live < min(len(y), CLOSE_RUNGS):
        # A light tail may fall to zero within one stride. Some rungs in it show how.
        near, far = distances[live - 1 : live + 1]
        inner = [near * (far / near) ** share for share in _IN_THE_LAST_STRIDE]
        last_stride = [y[live - 1], *(yield from ledger.look(rungs(inner))), 0.0]
        if all(map(ge if y[live - 1] > 0 else le, last_stride, last_stride[1:])):
            finer = [*distances[:live], *inner, far], [*sizes[: live - 1], *map(abs, last_stride)]
            if underflows(*finer, row := finer[1].index(0.0, live), magnitude):
                return End(end, anchor, rungs([finer[0][row]])[0], ordinary=True)
        return None
    last = live - 1
    while last > 0 and sizes[last] <= FEW_DIGITS:
        last -= 1
    if last < 3 or not all(sizes[last - 2 : last]):
        return None
    first = max(len(y) - len(tail), last - 8, 1)
    s = np.log(distances[first : last + 1])
    rest = decay(s, s + np.log(sizes[first : last + 1]))
    gives_out = failed and live == len(y)
    is_slow_power = last > CLOSE_RUNGS and rest.rate < _SLOW_RATE
    if not (rest.error <= EPS * magnitude < math.inf and (gives_out or is_slow_power)):
        return None
    lower, upper, _ = one_sided(y[last], 0.0, 0.0, 0.0, y[last])
    beyond = Beyond(math.copysign(rest.size, y[last]), max(rest.error, TINY), lower, upper, end=end)
    return End(end, anchor, rungs([distances[last]])[0], beyond, ordinary=True)
