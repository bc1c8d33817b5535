"""The limits at which the integral of an f that is not negative reaches some levels.

Each level has its own tolerance, and the levels may span many decades. Proving an integral for each
would be slow, so they are grouped by binade: those within the same power of two share a proof.

1. Find how far the integral must go to pass the last level. See `reach`.
2. Pilots find a station for each binade: a point at which the integral has just passed its levels.
3. Prove the integrals up to the stations, as `cumulative` does. Their errors hold at every point on
   the way, so each level can then be solved for on the proved model. See `places`.
4. A proof takes many more values than a pilot, and may find a narrow peak that puts the stations in
   the wrong places. Then begin again, with all the values that are known.
"""

import math

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.numerics.floats import UNDERFLOW, Floats, between
from .._core.records import SKIP, Answer, Ledger, Problem, Steps, Stop
from .._proof.inverse import bounds_from
from .parts import Parts
from .places import Levels, Places, place
from .prefixes import MOST_PILOTS, Side, Zone, prefixes
from .reach import Way, reach, refuse_negative
from .reading import rough_prefixes, worst_of
from .solving import Running

# The integral at a station is this many times the highest level of its binade. The excess leaves
# room for the pilot's error, and for the further bound on that level.
_PAST = 1.05
# A pilot may place a station if its relative error there is under this, which is well within the
# excess that `_PAST` leaves.
_ROUGH = 1 / 64
# Pilots are planned as if the user's relative tolerance were at most this. A pilot is 64 times
# looser than its run, which leaves its error at a quarter of what a station allows.
_LOOSEST = _ROUGH / 256
# The tolerance at a station is this many times tighter than the user's. The lowest level of a
# binade may be just under half the integral at its station, and the error of a total, or the
# distance to a bound, doubles the error again.
_TIGHTER = 4.5
# The share of the risk that each attempt may take. Few calls need a second one.
_RISK_SHARES = 0.98, 0.01, 0.01


def invert(levels: Levels, parts: Parts) -> Steps[tuple[Places, Answer]]:
    """Return the places of the levels, and the integral up to the last station."""
    asked, parts.keeps_draws = parts.problem, False
    targets = np.maximum(asked.eps, asked.rtol * levels.y)
    for attempt, share in enumerate(_RISK_SHARES, start=1):
        is_last = attempt == len(_RISK_SHARES)
        # Pilots have no absolute tolerance, since they must show even the smallest level.
        parts.problem = asked._replace(eps=0.0, rtol=min(asked.rtol, _LOOSEST))
        side, pilot = yield from _survey(parts, levels, targets)
        if side is None:
            return Places.unknown(levels), pilot
        parts.problem = _tightened(asked, share, pilot.value if levels.are_shares else 1.0)
        try:
            answer = yield from _prove(parts, side)
        except (IntegrandError, NotMonotoneError):
            if is_last:
                raise
            continue  # the next pilot sees the fault, and stops short of it if it can
        places = place(levels, side, is_estimated=answer.guarantee == "estimated")
        has_met = (places.miss <= targets).all() or asked.fixed_budget
        if has_met or answer.stop is not Stop.DONE or not _refutes(side, pilot):
            break
    if levels.are_shares and levels.y[-1:].tolist() == [1.0]:
        places.x[-1] = yield from _end_of_support(parts.ledger, levels.way)
        places.error[-1] = abs(levels.way.stop - places.near[-1])
    return places, answer._replace(worst=worst_of(places.miss, targets) if targets.size else None)


def _survey(parts: Parts, levels: Levels, targets: Floats) -> Steps[tuple[Side | None, Answer]]:
    """Return the stations as a side, and the longest pilot.

    There is no side if the levels are shares, and the budget was too small to show their total.
    """
    way, y = levels.way, levels.y
    if levels.are_shares:
        end, pilot = way.stop, (yield from way.pilot(parts, way.stop))
        if not (total := _total(pilot)):
            return None, pilot
        y = total * y
    else:
        # The further bound on the last level needs the integral to pass it by its tolerance.
        top = np.minimum(y + targets, _PAST * y).max(initial=0.0)
        end, pilot = yield from reach(parts, way, float(top))
    stations = yield from _stations(parts, way, y, pilot, end)
    if levels.are_shares and stations[-1:].tolist() != [way.stop]:
        stations = np.append(stations, way.stop)
    return Side(way.start, stations, downward=way.sign < 0), pilot


def _tightened(asked: Problem, share_of_risk: float, unit: float) -> Problem:
    """Return the problem to be proved. `unit` is the integral that a level of 1 stands for."""
    eps, rtol = asked.eps * unit / _TIGHTER, asked.rtol / _TIGHTER
    return asked._replace(eps=eps, rtol=rtol, risk=share_of_risk * asked.risk)


def _prove(parts: Parts, side: Side) -> Steps[Answer]:
    answer = yield from prefixes([side] if side.x.size else [], parts)
    for zone in side.zones:
        refuse_negative(zone.answer)
    return answer


def _refutes(side: Side, pilot: Answer) -> bool:
    """Say whether the proved integral at some station is far from the pilot's."""
    rough, errors = rough_prefixes(pilot, side.x, side.downward)
    return bool((np.abs(side.integrals - rough) > _ROUGH * rough + errors + side.errors).any())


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


def _stations(parts: Parts, way: Way, y: Floats, pilot: Answer, end: float) -> Steps[Floats]:
    """Return a point just past each binade of the integrals y, in order from the start."""
    binades = np.frexp(y)[1]
    tops, stations = _PAST * y[np.diff(binades, append=2**20) > 0], []
    for _ in range(MOST_PILOTS):
        running = Running([Zone(pilot, end)], way.sign, _roughly)
        x, _, errors = running.solve(tops, _ROUGH * tops)
        is_placed = errors < _ROUGH * tops
        stations.append(x[is_placed])
        # The pilot's error hides the levels that are much smaller than its integral. A shorter
        # pilot, up to a point that is surely past them, has a smaller error.
        tops = tops[~is_placed]
        ends = np.minimum(bounds_from(running.nodes, tops, upper=True), way.sign * end)
        # A pilot that kept most of the integral would be no better. Such a level takes the point
        # that is surely past it as its station.
        is_last = (ends == way.sign * end) | (tops > pilot.value / 2)
        stations.append(ends[is_last])
        if not (tops := tops[~is_last]).size:
            break
        end = way.sign * ends[~is_last].item(-1)
        pilot = yield from way.pilot(parts, end)
    else:
        stations.append(np.array([way.sign * end]))
    ordered = np.unique(np.concatenate(stations))
    return way.sign * ordered[ordered > way.sign * way.start]


def _roughly(zone: Zone, x: Floats, downward: bool) -> tuple[Floats, Floats]:
    return rough_prefixes(zone.answer, x, downward)


def _end_of_support(ledger: Ledger, way: Way) -> Steps[float]:
    """Return the point from which f is zero for good; or the stop, if f only underflows there."""
    table = ledger.store.table()
    x, y = (column[np.isfinite(table.y)][:: int(way.sign)] for column in table)
    while (row := int(y.nonzero()[0].max(initial=0))) < y.size - 1 and abs(y[row]) > UNDERFLOW:
        lo, hi = sorted(x[row : row + 2].tolist())
        inner = between(lo, hi, 8)[:: int(way.sign)]
        if not 0 < inner.size <= ledger.remaining:
            return x.item(row + 1)
        x = np.concatenate([x[row : row + 1], inner, x[row + 1 : row + 2]])
        y = np.nan_to_num((yield from ledger.look(x, SKIP)))
    return way.stop
