"""The walk to an open end, which decides where the boxes stop and what lies beyond them.

1. Add rungs in growing strides, until f fails, or f or the mass is zero, or the doubles end. If f
   died away before it failed, look between.
2. Stop if the tail is `ordinary`.
3. Divide the strides that may hold most of the integral, and the one in which f or the mass gives
   out. Then go back to step 2, until there is nothing to divide.
4. Judge the end by how the ladder stops: in disorder, at a zero of f or of the mass, on a constant,
   or in a failure of f.

In the last step, `belief` says which values can be believed, `enclosure` what they prove, and
`remainder` estimates what is left.
"""

import math
from dataclasses import replace

import numpy as np

from ..._core.messages.errors import not_finite
from ..._core.numerics.floats import EPS, UNDERFLOW, VAST, Floats, all_finite, between
from ..._core.records import Beyond, End, Ledger, Steps
from ..._core.records.monotone import ROUNDING
from ..._proof.ends import fading
from ..turns.extrema import find_extrema, locate
from . import enclosure
from .belief import false_zero, overflow_begins, underflow_begins
from .ladder import Ladder
from .ordinary import ordinary_reach
from .remainder import (
    Reach,
    by_law,
    by_size,
    is_negligible,
    past,
    past_the_mass,
    sample_before_disorder,
    sample_for_law,
)
from .rungs import LARGE_AREA, inward_distances, outward_distances

# The number of parts into which a stride is divided. A stride counts as long if the weights at its
# ends differ by more than this factor.
_PARTS = 8
# A stride is not divided once it is under this share of its distance. That is how closely the place
# is found at which f gives out.
_PRECISION = 2.0**-11
# An f that has died away is followed to within this share of the distance at which it fails. Where
# exp(x) overflows, that leaves it a factor of 4e9 in which to come back unseen, out of 1e308.
_BEFORE_THE_FAILURE = 2.0**-5
# Rungs that are out of order are left out of the boxes if their area is under this share of the
# integral, and that area is added to the estimated error. Such disorder is usually rounding in f
# close to the end.
_LIGHT_DISORDER = 2.0**-22
# Past a turn, f may be unbounded if it reaches this many times its largest size before the turn.
# Noise on a constant stays under that.
_GROWN = 2
# A failure of f is taken for part of a finite end if it lies within this share of the anchor's
# distance from it. Rounding can make a formula fail a little before its pole.
_AT_THE_END = 2.0**-16
# If the integral is diverging, an overflow is taken for part of a finite end when it lies within
# this share of the anchor's distance from that end. At a very strong pole, f overflows long before
# the end.
_NEAR_A_POLE = 2.0**-6


def approach(ledger: Ledger, anchor: float, end: float, unit: float, wobble: float) -> Steps[End]:
    """Walk from an anchor, where f is finite, to an open end.

    `unit` is the first stride if the end is infinite. The whole range of doubles is tried, so
    that the estimate concerns only what cannot be computed.
    """
    ladder = Ladder(ledger, end, anchor, (yield from ledger.look(anchor)), wobble)
    yield from _climb_to_the_end(ladder, unit)
    yield from _look_before_the_failure(ladder)
    while not (reach := None if ledger.problem.p else ordinary_reach(ladder)):
        if not (yield from ladder.add(ladder.place(_dividing_distances(ladder)))):
            return (yield from _hard_end(ladder))
    return End(end, anchor, reach.last, reach.beyond, ordinary=True)


def _climb_to_the_end(ladder: Ladder, unit: float) -> Steps[None]:
    """Add rungs in growing strides, until further ones would show nothing."""
    anchor, end = ladder.anchor, ladder.end
    is_far = math.isinf(end)
    for stage in outward_distances(anchor, unit) if is_far else inward_distances(anchor, end):
        yield from ladder.add(ladder.place(stage))
        if _has_ended(ladder):
            break
    # The whole integral may lie before the first rung.
    if is_far and not any(ladder.values):
        yield from ladder.add(ladder.place(unit * 2.0 ** -np.arange(8.0, 1000, 32)))


def _look_before_the_failure(ladder: Ladder) -> Steps[None]:
    """Add a rung where f comes back to life, if it does so between dying away and failing.

    Most such failures are spurious, as in exp(x) / (1 + exp(x))². The values that only bear that
    out are not made rungs, so that they cost no boxes.
    """
    count, end = ladder.finite, ladder.end
    if not 1 < count < len(ladder.values):
        return

    def size(point: float, value: float) -> float:
        """Return abs(f). In the tail of a distribution, it is the mass beyond that dies away."""
        in_a_tail = math.isinf(end) and not ladder.outward
        return abs(value) * (ladder.measure.mass_of(point, end) if in_a_tail else 1.0)

    sizes = list(map(size, ladder.points[:count], ladder.values))
    last, alive, overflows = sizes[-1], ROUNDING * max(sizes), math.isinf(ladder.values[count])
    good, bad = ladder.distances[count - 1 : count + 1].tolist()
    # A zero that is followed by NaN is a zero times an overflow, and has stayed zero until then.
    while last < alive and (last or overflows) and ladder.allowance > 0:
        if abs(bad - good) < _BEFORE_THE_FAILURE * good:
            return
        middle = math.sqrt(good) * math.sqrt(bad)
        (point,) = ladder.place([middle])
        ladder.allowance -= 1
        if not math.isfinite(value := (yield from ladder.ledger.look(point))):
            bad = middle
        elif (last := size(point, value)) < alive:
            good = middle
        else:
            yield from ladder.add([point])


def _hard_end(ladder: Ladder) -> Steps[End]:
    """Judge an end that is not ordinary, on the assumption that f is monotone along the ladder."""
    in_order = ladder.ordered == ladder.weighty
    reach = yield from _conclude(ladder)
    # The rungs that were added to fit a law are out of order, so judge again.
    if in_order and ladder.ordered < ladder.weighty:
        reach = yield from _conclude(ladder)
    return End(
        place=ladder.end,
        anchor=ladder.anchor,
        last=reach.last,
        beyond=reach.beyond,
        cut_short=ladder.cut_short and reach.beyond.end is not None,
        last_true=ladder.last_true,
        cancels=ladder.cancels,
    )


def false_zero_at(ledger: Ledger, inside: float, limit: float) -> Steps[End | None]:
    """Return the open end that a limit is after all, if f is zero there only by overflow."""
    if (yield from ledger.look(limit)) or (
        last := (yield from false_zero(ledger, inside, limit))
    ) is None:
        return None
    problem, mass = ledger.problem, ledger.problem.measure.mass_of(last, limit)
    lower, upper = fading((yield from ledger.look(last)), mass)
    most = lower + upper
    lp_error = abs(most) / mass ** (1 - 1 / problem.p) if problem.p else 0.0
    beyond = Beyond(most / 2, abs(most) / 2, lower, upper, lp_error=lp_error, end=limit)
    return End(limit, last, last, beyond, last_true=last)


def _has_ended(ladder: Ladder) -> bool:
    """Say whether further rungs would show nothing."""
    y = ladder.values
    if not (all_finite(y) if ladder.outward else ladder.finite == len(y)):
        return True
    if not any(y):
        return False  # a function that has been zero so far may yet start
    if ladder.outward:
        # One zero may be only a change of sign, so wait for two.
        return not any(y[-2:])
    # A mass that has underflowed is gone. One that was lost to cancellation, as in 1 - cdf, is not,
    # and f's values further on still matter.
    return ladder.vanishing is not None and bool(ladder.doubt[-1] < UNDERFLOW)


def _levels_off(ladder: Ladder) -> int | None:
    """Return the rung from which a tail keeps one value, not zero, to the end of the doubles."""
    y = ladder.y
    if not (ladder.outward and ladder.finite == y.size > 2 and y[-1] == y[-3] != 0):
        return None
    row = int((y != y[-1]).nonzero()[0].max(initial=-1)) + 1
    return row if ladder.d[-1] / 2.0**64 > ladder.d[row] and not ladder.cut_short else None


def _dividing_distances(ladder: Ladder) -> Floats:
    """Return the distances of new rungs, within the strides that need them.

    Those are the long strides that may hold most of the integral, and the one in which f or the
    mass gives out.
    """
    areas, magnitude = ladder.shells
    d, count = ladder.d[: areas.size + 1], ladder.weighty
    long = np.maximum(d[:-1], d[1:]) > _PARTS * np.minimum(d[:-1], d[1:])
    rows = ((areas > LARGE_AREA * magnitude) & long)[: ladder.ordered].nonzero()[0].tolist()
    if rows and ladder.vanishing is None and ladder.decay(count).divergent:
        rows = []
    if (ladder.ordered == count or ladder.outward) and (row := _gives_out(ladder)):
        rows.append(row - 1)
    distances = [np.empty(0)]
    for row in rows:
        near, far = sorted(ladder.distances[row : row + 2].tolist())
        if far > (1 + _PRECISION) * near:
            distances.append(between(near or math.ulp(ladder.anchor), far, _PARTS))
    return np.concatenate(distances)


def _gives_out(ladder: Ladder) -> int | None:
    """Return the first rung past the point where f or the mass gives out, if that point matters."""
    row = ladder.vanishing
    if row is None and ladder.finite == ladder.x.size:
        return _levels_off(ladder)
    if row is None:
        error = ladder.decay(ladder.finite).error
        return ladder.finite if error > EPS * ladder.magnitude else None
    if ladder.outward:
        return None if enclosure.ends_by_underflow(ladder, row) else row
    return None if is_negligible(ladder, past_the_mass(ladder, row)) else row


def _conclude(ladder: Ladder) -> Steps[Reach]:
    """Return how far boxes may go, and what lies beyond them."""
    row = ladder.vanishing
    if ladder.ordered < ladder.weighty:
        return (yield from _in_disorder(ladder))
    if row is not None:
        return (yield from (_at_zero if ladder.outward else _at_no_mass)(ladder, row))
    if (row := _levels_off(ladder)) is not None:
        if ladder.ledger.problem.p:
            return by_size(ladder, ladder.finite)
        reach = past(ladder, row, 0.0, math.inf, divergent=True)
        return reach._replace(beyond=replace(reach.beyond, level=(reach.last, ladder.y.item(row))))
    if _overflows_far_from_the_end(ladder):
        last = ladder.finite - 1
        reach = past(ladder, last, ladder.y.item(last) * math.inf, math.inf)
        return reach._replace(beyond=replace(reach.beyond, overflows=True))
    return (yield from _estimate(ladder, ladder.finite))


def _estimate(ladder: Ladder, count: int) -> Steps[Reach]:
    """Estimate what follows the first rungs: by its size if that will do, and else by a law."""
    reach = by_size(ladder, count)
    settled = reach.beyond.divergent or is_negligible(ladder, reach.beyond.uncertified)
    if settled or ladder.ledger.problem.p:
        return reach
    return by_law(ladder, (yield from sample_for_law(ladder, count)), reach)


def _at_zero(ladder: Ladder, row: int) -> Steps[Reach]:
    """Decide whether a zero is the true end of the tail, or where the computation gave out.

    1. It is true if f underflowed, and lost nothing that matters.
    2. If f faded as by rounding, and the remainder is negligible anyway, that is its error.
    3. It is false if f begins to overflow inside just there, or if a part of it has underflowed.
    4. It is true if f dropped to it, or faded with all its digits and within the range of doubles.

    Past a false zero, the remainder is estimated.
    """
    last, zero = ladder.x.item(row - 1), ladder.x.item(row)
    enclosed = Reach(zero, Beyond())
    if not row or enclosure.ends_by_underflow(ladder, row):
        return enclosed
    faded = enclosure.fades_out(ladder, row) and not (
        yield from enclosure.ends_abruptly(ladder, row)
    )
    reach = by_size(ladder, row)
    if faded and is_negligible(ladder, lost := ladder.decay(row).error):
        return past(ladder, row, 0.0, lost)
    if (yield from overflow_begins(ladder.ledger, last, zero)):
        ladder.discard_after(row - 1)
    elif underflow := (yield from underflow_begins(ladder, row)):
        if (lost := underflow.lost) < math.inf:
            return past(ladder, row, math.copysign(lost, ladder.y[row - 1]), lost / 2)
        ladder.discard_after(underflow.last_true)
        row = underflow.last_true + 1
    elif not faded:
        return enclosed
    elif not enclosure.may_be_out_of_range(ladder, row):
        samples = yield from sample_for_law(ladder, row)
        if not (samples.cancels or ladder.cut_short or samples.x.size < 3):
            return enclosed
        return reach if reach.beyond.divergent else by_law(ladder, samples, reach)
    return (yield from _estimate(ladder, row))


def _at_no_mass(ladder: Ladder, row: int) -> Steps[Reach]:
    """Decide whether the mass truly ends at this rung, or is only lost in its own rounding."""
    lost, underflowed = past_the_mass(ladder, row), ladder.doubt[row] < UNDERFLOW
    if underflowed and lost <= enclosure.LOST_SHARE * ladder.magnitude:
        return Reach(ladder.x.item(row), Beyond())
    rest = ladder.decay(row)
    estimate = ladder.d.item(row) * ladder.y.item(row)
    reach = past(ladder, row, estimate, lost, rest.divergent and not is_negligible(ladder, lost))
    as_expected = underflowed and lost <= 16 * rest.error
    if as_expected and not (reach.beyond.divergent or is_negligible(ladder, lost)):
        return by_law(ladder, (yield from sample_for_law(ladder, row)), reach)
    return reach


def _in_disorder(ladder: Ladder) -> Steps[Reach]:
    """Judge a ladder whose rungs go out of order.

    If f truly turns, the boxes take in the disorder, so that their cover raises a contradiction,
    and the plan looks for the turns. Nothing is then said of the remainder. So if the cover would
    excuse the disorder, the walk must go on past it. It need not if f stays bounded on a finite
    mass: then no remainder matters, and the values further on may be only noise.
    """
    last, sizes = _last_to_matter(ladder), np.abs(ladder.y)
    everything = Reach(ladder.x.item(last), Beyond())
    grows = sizes[last] > _GROWN * sizes[: ladder.ordered].max() + ladder.wobble
    if reach := (yield from _before_disorder(ladder)):
        return reach
    if not ((ladder.outward or grows) and ladder.excuse()):
        return everything
    while (yield from ladder.add(ladder.place(_dividing_distances(ladder)))):
        pass
    return (yield from _conclude(ladder))


def _before_disorder(ladder: Ladder) -> Steps[Reach | None]:
    """End the boxes before the rungs go out of order, if that is cancellation or cannot matter."""

    def weigh() -> tuple[float, float]:
        """Return the share of the integral that is in disorder, and the area from there on."""
        areas, magnitude = ladder.shells
        later = areas[ladder.ordered - 1 :]
        # Near a finite end, the values after the first setback may mean nothing.
        first = later.sum() if math.isinf(ladder.end) else later[0]
        return float(first / magnitude), float(later.sum())

    if not weigh()[0] <= _LIGHT_DISORDER**0.5:
        return None
    yield from _follow_the_turn(ladder)
    (share, weight), ledger = weigh(), ladder.ledger
    if not share <= _LIGHT_DISORDER**0.5:
        return None
    samples = yield from sample_before_disorder(ladder)
    light = _LIGHT_DISORDER * ladder.magnitude
    # The run may follow turns, so leave out only what is far under the aim.
    if ledger.problem.turns:
        light = min(light, ledger.problem.aim(0.0, ladder.magnitude) / 64 or light)
    # The area up to the last rung says nothing of an f that diverges beyond it.
    if not samples.cancels and (weight > light or ladder.decay(ladder.weighty).divergent):
        return None
    reach = by_law(ladder, samples, by_size(ladder, ladder.ordered))
    if samples.cancels:
        return reach
    return reach._replace(
        beyond=replace(reach.beyond, uncertified=reach.beyond.uncertified + weight)
    )


def _last_to_matter(ladder: Ladder) -> int:
    """Return the last rung that the boxes take in, and so the last to be searched for turns.

    Very near a finite end, f's values may be only noise, with any number of false turns. So the
    rungs that are too near to matter are left out. Once the turns that matter have been found, a
    shorter walk to the same end judges the rest afresh.
    """
    if math.isinf(ladder.end):
        return ladder.weighty - 1
    d, sizes = ladder.d[: ladder.weighty], np.abs(ladder.y[: ladder.weighty])
    first = ladder.ordered  # it is the first out of order
    heavy = d * sizes[: first + 1].max() > _LIGHT_DISORDER * ladder.magnitude
    light_from_the_start = not ladder.shells[0][first - 1] > _LIGHT_DISORDER**0.5 * ladder.magnitude
    return (
        ladder.weighty - 1 if light_from_the_start else max(int(np.count_nonzero(heavy)) - 1, first)
    )


def _follow_the_turn(ladder: Ladder) -> Steps[None]:
    """Add a rung at the top of the first turn: a slight disorder may be the foot of a bump."""
    ledger, rows = ladder.ledger, slice(ladder.ordered - 1, ladder.weighty)
    x, y = ladder.x[rows], ladder.y[rows]
    found = find_extrema(x, y, np.zeros(1, dtype=np.intp), ledger.noise(0.0), most=0)[0]
    if len(found) and ladder.allowance > 1000:
        order = slice(None, None, int(ladder.toward))
        top = yield from locate(ledger, replace(found, x=found.x[:, order], y=found.y[:, order]))
        yield from ladder.add(top.x[np.isfinite(top.y)])


def _overflows_far_from_the_end(ladder: Ladder) -> bool:
    """Judge a failure of f far from a finite end. Raise unless f overflowed, or had died away."""
    count = ladder.finite
    if count == ladder.x.size or math.isinf(ladder.end):
        return False
    rest, infinite = ladder.decay(count), math.isinf(ladder.y.item(count))
    share = ladder.distances[count] / ladder.distances[0]
    if share <= _AT_THE_END or rest.size + rest.error <= EPS * ladder.magnitude < math.inf:
        return False
    if infinite and rest.divergent and share < _NEAR_A_POLE:
        return False
    if infinite and (rest.divergent or abs(ladder.y.item(count - 1)) > VAST):
        return True
    raise not_finite(ladder.x[count], ladder.y[count])
