"""The limits at which the integral of an f that is not negative reaches some levels.

1. March out from the start, until the integral has surely passed the last level.
2. Pilots find a station just past each binade of levels.
3. The integrals up to the stations are proved, as by `cumulative`. Their errors hold at every point
   on the way, so each level is solved for on the proved fit, with a sure point on each side of it.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.messages.errors import IntegrandError
from .._core.numerics.floats import EPS, Floats, between
from .._core.records.answer import Answer
from .._core.records.ledger import Ledger
from .._core.records.request import SKIP, Steps
from .._survey.ends.enclosure import UNDERFLOW
from .parts import Parts
from .prefixes import MOST_PILOTS, Side, Zone, prefixes
from .reading import rough_prefixes, worst_of
from .solving import Running, bounds_from

# A station lies this far past the top of its binade. A pilot places it if it is right to the second
# share.
_PAST, _ROUGH = 1.05, 1 / 64
# The tolerance at a station is cut by this: for a level at the foot of its binade, and for the
# error of the total, or of a bound's own place.
_TIGHTER = 4.5
# The march doubles its stride, in batches of these sizes.
_MARCH = np.split(2.0 ** np.arange(-8, 1000), [16, 32, 64, 256])
# A value this far under zero, as a share of f's usual size, is more than rounding.
_NEGATIVE = 2.0**-36


@dataclass
class Levels:
    """Ascending positive `y`, to be reached on the way from `start` to `stop`.

    If they are `shares`, that is of the whole integral. Each gets its place `x`, within `error`,
    and bounds that are `near` to the start and `far` from it.
    """

    start: float
    stop: float
    y: Floats
    shares: bool

    def __post_init__(self) -> None:
        self.sign = 1.0 if self.stop >= self.start else -1.0
        self.x, self.error = np.full(self.y.size, math.nan), np.full(self.y.size, math.inf)
        self.near = np.full(self.y.size, self.start)
        self.far = np.full(self.y.size, self.sign * math.inf)

    def pilot(self, parts: Parts, end: float) -> Steps[Answer]:
        answer = yield from parts.run(parts.as_pilot(), min(self.start, end), max(self.start, end))
        _refuse_negative(answer)
        return answer


def invert(levels: Levels, parts: Parts) -> Steps[Answer]:
    """Fill in the places of the levels, and return the integral up to the last station."""
    asked, total = parts.problem, 1.0
    parts.problem, parts.keeps_draws = asked._replace(eps=0.0), False
    end = levels.stop if levels.shares else (yield from _march(parts.ledger, levels))
    pilot = yield from levels.pilot(parts, end)
    if levels.shares:
        if not (total := _total(pilot)):
            return pilot
    elif end != levels.stop and not pilot.value > _PAST * levels.y.max(initial=0.0):
        pilot = yield from levels.pilot(parts, end := levels.stop)  # f dips between the strides
    stations = yield from _stations(parts, levels, total * levels.y, pilot, end)
    if levels.shares and (not stations.size or stations[-1] != levels.stop):
        stations = np.append(stations, levels.stop)

    parts.problem = asked._replace(eps=asked.eps * total / _TIGHTER, rtol=asked.rtol / _TIGHTER)
    side = Side(levels.start, stations, downward=levels.sign < 0)
    answer = yield from prefixes([side] if stations.size else [], parts)
    for zone in side.zones:
        _refuse_negative(zone.answer)
    errors = _place(levels, side, is_estimated=answer.guarantee == "estimated")
    if levels.shares and levels.y[-1:].tolist() == [1.0]:
        levels.x[-1] = yield from _end_of_support(parts.ledger, levels)
        levels.error[-1] = abs(levels.stop - levels.near[-1])
    targets = np.maximum(asked.eps, asked.rtol * levels.y)
    return answer._replace(worst=worst_of(errors, targets) if errors.size else None)


def _march(ledger: Ledger, levels: Levels) -> Steps[float]:
    """Return a point before which the integral passes every level, or else the stop.

    So f is not asked for much beyond that, where a hazard such as pdf / sf has lost its digits.
    """
    origin = levels.start if math.isfinite(levels.start) else 0.0
    top = 2 * levels.y.max(initial=0.0)
    unit = levels.sign * max(abs(origin) * 2.0**-20, 1.0)
    x = y = np.empty(0)
    for strides in _MARCH if ledger.problem.measure.uniform else ():
        more = origin + unit * strides
        more = more[levels.sign * more < levels.sign * levels.stop]
        x, y = np.append(x, more), np.append(y, (yield from ledger.look(more, SKIP)))
        sums = (np.abs(np.diff(x)) * np.minimum(y[:-1], y[1:])).cumsum()
        if (sums > top).any():
            return x.item(int((sums > top).argmax()) + 1)
        if more.size < strides.size or np.isnan(y[-1]) or (y.any() and not y[-1] > 0):
            break
    return levels.stop


def _refuse_negative(answer: Answer) -> None:
    if not (answer.basis and (cover := answer.basis.cover).y.size):
        return
    usual = float(np.quantile(np.abs(cover.y), 0.9))
    if cover.y.min() < -_NEGATIVE * usual - cover.noise.stated:
        # The lowest value may lie at the end of the doubles, which tells the user little.
        rows = (cover.y < max(-_NEGATIVE * abs(cover.y.max()), cover.y.min() / 2)).nonzero()[0]
        value = cover.y.item(row := rows[np.abs(cover.x[rows]).argmin()])
        raise IntegrandError(
            f"f is negative: f({cover.x.item(row)!r}) = {value!r}. Its integral then has no "
            "inverse. Narrow the limits to where f is not negative, or clip it at 0.",
            cover.x.item(row),
        )


def _total(pilot: Answer) -> float:
    """Return the whole integral, roughly; or 0 if the budget has not shown it."""
    if math.isinf(pilot.value) or (pilot.value == 0 and pilot.error == 0):
        size, remedy = "infinite", "Pass a finite b, or leave normalize out"
        if pilot.value == 0:
            size, remedy = "zero", 'If a peak was missed, give it in points=, or pass turns="auto"'
        raise ValueError(
            f"normalize needs a total to take shares of, but that is {size}. {remedy}."
        )
    return pilot.value if pilot.value > 0 else 0.0


def _stations(parts: Parts, levels: Levels, y: Floats, pilot: Answer, end: float) -> Steps[Floats]:
    """Return a point just past each binade of the integrals y, in order from the start."""
    binades = np.frexp(y)[1]
    tops, stations = _PAST * y[np.diff(binades, append=2**20) > 0], []
    for _ in range(MOST_PILOTS):
        running = Running([Zone(pilot, end)], levels.sign, _roughly)
        x, _, errors = running.solve(tops, _ROUGH * tops)
        is_placed = errors < _ROUGH * tops
        stations.append(x[is_placed])
        # Where the pilot's own size hid a level, a shorter one shows it.
        tops = tops[~is_placed]
        ends = np.minimum(bounds_from(running.nodes, tops, upper=True), levels.sign * end)
        stations.append(ends[is_last := ends == levels.sign * end])
        if not (tops := tops[~is_last]).size:
            break
        end = levels.sign * ends[~is_last].item(-1)
        pilot = yield from levels.pilot(parts, end)
    else:
        stations.append(np.array([levels.sign * end]))
    ordered = np.unique(np.concatenate(stations))
    return levels.sign * ordered[ordered > levels.sign * levels.start]


def _roughly(zone: Zone, x: Floats, downward: bool) -> tuple[Floats, Floats]:
    return rough_prefixes(zone.answer, x, downward)


def _place(levels: Levels, side: Side, is_estimated: bool) -> Floats:
    """Fill in the levels from the zones of a side. Return the errors at x, in the units of y."""
    if not levels.y.size:
        return levels.y
    sign, start, stop = levels.sign, levels.sign * levels.start, levels.sign * levels.stop
    running = Running(side.zones, sign)
    last, its_error = side.integrals.item(-1), side.errors.item(-1)
    scale, doubt = (last, its_error + 2 * EPS * last) if levels.shares else (1.0, 0.0)
    y, least, most = (levels.y * total for total in (scale, scale - doubt, scale + doubt))

    rough = np.append(running.nodes.errors, its_error)[running.nodes.integrals.searchsorted(y)]
    found = running.solve(y, np.fmin(rough / 1024, 1e-13 * y) + 4 * EPS * y)
    x, _, errors = found = found._replace(
        errors=np.where(np.isfinite(found.x), found.errors, rough)
    )
    near, far = running.bound(least, found, upper=False), running.bound(most, found, upper=True)
    # Past the stop, a level is never reached. Shares always are.
    is_whole = side.x[-1] == levels.stop
    never = (least > last + its_error) & is_whole & (not levels.shares)
    furthest = stop if levels.shares else math.inf

    def settled(near: Floats, far: Floats) -> tuple[Floats, Floats]:
        return np.where(never, math.inf, np.maximum(near, start)), np.minimum(far, furthest)

    near, far = settled(near, far)
    x = np.where(never, math.inf, x.clip(near, far))
    levels.error = np.where(
        never, 0.0, np.nan_to_num(np.maximum(x - near, far - x), nan=math.inf, posinf=math.inf)
    )
    if is_estimated:  # only the error is: the bounds come from the boxes
        boxes = running.certain()
        if levels.shares and boxes.x.size:
            least, most = (levels.y * (boxes.integrals[-1] + s * boxes.errors[-1]) for s in (-1, 1))
        never &= bool(boxes.x.size) and least > boxes.integrals[-1] + boxes.errors[-1]
        near, far = settled(bounds_from(boxes, least, False), bounds_from(boxes, most, True))
    levels.x, levels.near, levels.far = sign * x, sign * near, sign * far
    # A level past the last station, short of the stop, was not solved for at all.
    errors[np.isinf(x) & ~never & (not is_whole)] = math.inf
    return np.where(never, 0.0, np.nan_to_num((errors + levels.y * doubt) / scale, nan=math.inf))


def _end_of_support(ledger: Ledger, levels: Levels) -> Steps[float]:
    """Return the point from which f is zero for good; or the stop, if f only underflows there."""
    table = ledger.store.table()
    x, y = (column[np.isfinite(table.y)][:: int(levels.sign)] for column in table)
    while (row := int(y.nonzero()[0].max(initial=0))) < y.size - 1 and abs(y[row]) > UNDERFLOW:
        lo, hi = sorted(x[row : row + 2].tolist())
        inner = between(lo, hi, 8)[:: int(levels.sign)]
        if not 0 < inner.size <= ledger.remaining:
            return x.item(row + 1)
        x = np.concatenate([x[row : row + 1], inner, x[row + 1 : row + 2]])
        y = np.nan_to_num((yield from ledger.look(x, SKIP)))
    return levels.stop
