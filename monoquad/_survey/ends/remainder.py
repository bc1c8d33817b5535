"""Estimating the integral beyond the last box at an open end, and the error of that estimate.

`by_size` needs no new values, but its error is as large as the remainder itself. Where that is too
much, `by_law` extrapolates from further rungs. `past_the_mass` is for a distribution whose far
masses are lost in rounding.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.numerics.floats import EPS, TINY, UNDERFLOW, Floats, Indices
from ..._core.records import Beyond, Steps
from ..._proof.ends import one_sided
from .belief import Samples, sample
from .decay import Decay, continued, decay, spaced
from .ladder import Ladder
from .law import extrapolate
from .rungs import CLOSE_RUNGS

# An error under this share of the aim is negligible. The remainder then needs no law, whose rungs
# may cost as many values as the rest of the run.
_SHARE_OF_AIM = 2.0**-22
# The boxes go on towards the end until its error would pass this share of the aim, so that as much
# as possible is proved. Where f cancels, going further would only take in noise.
_AFFORDABLE = 1 / 16
# A law holds at a rung if its error is under this share of the remainder. It misses that by far if
# f has a logarithmic factor, or at rungs that are still far from the end.
_CLEAN_LAW = 1e-3
# The usual spacing of the rungs for a law, in the log of the distance. At most `CLOSE_RUNGS` are
# added, which then span the 18 decades within which cancellation shows.
_LAW_STEP = 1.34
# If f has digits over only a few decades before a finite end, the rungs move closer together so
# that there are this many. A law needs at least six or seven.
_LEAST_LAW_RUNGS = 12
# The integral past a lost mass is multiplied by this, since the masses there are only extrapolated.
_GENEROSITY = 4


class Reach(NamedTuple):
    """How a walk ended: boxes may extend to `last`, and `beyond` accounts for the rest."""

    last: float
    beyond: Beyond


def is_negligible(ladder: Ladder, error: float) -> bool:
    """Say whether an error is too small to be worth more values."""
    magnitude = ladder.magnitude
    aim = ladder.ledger.problem.aim(magnitude, magnitude)
    return error <= _SHARE_OF_AIM * aim


def past(ladder: Ladder, row: int, estimate: float, error: float, divergent: bool = False) -> Reach:
    """End the boxes at a rung, with an estimate of the integral beyond it."""
    value, weight = ladder.y.item(row), 0.0 if ladder.outward else ladder.d.item(row)
    first = ladder.y.item(0)
    trend = (value or first) if ladder.outward else value - first
    problem = ladder.ledger.problem
    lower, upper, slack = one_sided(value, weight, ladder.doubt.item(row), problem.noise, trend)
    if divergent and not ladder.cut_short:
        estimate, error = math.copysign(math.inf, value), math.inf
    elif ladder.cut_short and trend == 0:
        error = math.inf  # f has not begun to change, and the budget hid where it does
    lp = _lp_decay(ladder, row + 1, problem.p) if problem.p else Decay(error=0.0)
    beyond = Beyond(
        estimate=estimate,
        uncertified=max(error + slack, TINY),
        lower=lower,
        upper=upper,
        lp_error=lp.error,
        lp_divergent=lp.divergent and not ladder.cut_short,
        end=ladder.end,
    )
    return Reach(ladder.x.item(row), beyond)


def by_size(ladder: Ladder, count: int) -> Reach:
    """End the boxes after the first `count` rungs, with a remainder as uncertain as it is large."""
    rest = ladder.decay(count)
    estimate = math.copysign(rest.size, ladder.y[count - 1])
    if ladder.with_digits(count)[-1:].tolist() != [count - 1]:
        # The decay was measured at an earlier rung, so the boxes already hold part of its size.
        estimate = 0.0
    return past(ladder, count - 1, estimate, rest.error, rest.divergent)


def _lp_decay(ladder: Ladder, count: int, p: float) -> Decay:
    """Judge the Lp error of continuing f as a constant, or as zero where the mass is infinite."""
    rows = ladder.with_digits(count)
    if not ladder.outward and rows.size > 2:
        s, y = np.maximum.accumulate(-np.log(ladder.d[rows])), ladder.y[rows]
        changes = np.abs(np.diff(y[spaced(s, 1.0)]))
        # Small changes at the last rungs do not show that f is bounded, since an endless staircase
        # is flat on each step. So f must also have grown little over the later half of the walk.
        bounded = abs(y[-1]) <= 4 * np.abs(y[s <= (s[0] + s[-1]) / 2]).max()
        if bounded and changes[-1] <= changes[0]:
            return Decay(error=float(2 * p * ladder.d[rows[-1]] ** (1 / p) * changes[-1]))
    return ladder.decay(count, p)


def past_the_mass(ladder: Ladder, row: int) -> float:
    """Estimate the integral of abs(f) past the rung where the mass is lost in its own rounding."""
    # 1. Continue the mass by its decay, as far as f has values.
    clean = ladder.with_digits(row)
    clean = clean[ladder.distances[clean] > 0]
    log_d, y = _continued_masses(ladder, clean, row), ladder.y[row : ladder.finite]
    log_h = log_d + np.log(np.abs(y))

    # 2. Weigh each change in f by the mass beyond the rung before it, as if f stepped at once.
    steps = np.exp(log_d[:-1] + np.log(np.abs(np.diff(y))))
    if row:  # where f was changing already, it is taken to change gradually if that gives less
        was_changing = np.diff(ladder.y[row - 1 : ladder.finite - 1]) != 0
        gradual = np.exp(np.maximum(log_h[:-1], log_h[1:])) * np.maximum(-np.diff(log_d), 1.0)
        steps = np.where(was_changing, np.fmin(steps, gradual), steps)
    seen = float(steps.sum() + np.exp(log_h[0]))

    # 3. If f still changes at the last rung, and that matters, add what follows by its decay.
    unseen = 0.0
    if np.exp(log_h[-1]) > EPS * seen and y[-1] != ladder.y[ladder.finite - 2]:
        log_d = np.concatenate([np.log(ladder.d[clean]), log_d[1:]])
        sizes = np.abs(np.concatenate([ladder.y[clean], y[1:]]))
        unseen = decay(np.maximum.accumulate(-log_d), log_d + np.log(sizes)).error
    return _GENEROSITY * seen + unseen


def _continued_masses(ladder: Ladder, clean: Indices, row: int) -> Floats:
    """Return the log of the mass beyond each rung from `row` on, from the `clean` rungs before."""
    later = slice(row, ladder.finite)
    s = np.log(ladder.distances) * (1 if math.isinf(ladder.end) else -1)
    known = s[clean].tolist(), np.log(ladder.d[clean]).tolist()
    by_decay = np.array([continued(*known, at) for at in s[later].tolist()])
    stated = np.log(ladder.d[later] + ladder.doubt[later])
    # A mass that has merely underflowed says nothing, but is no more than the one before it.
    says_something = not clean.size or ladder.doubt[row] > UNDERFLOW
    log_d = np.minimum(by_decay, stated if says_something else np.log(ladder.d[row - 1]))
    log_d[0] = max(log_d[0], stated[0])
    return np.minimum.accumulate(log_d)


def sample_for_law(ladder: Ladder, count: int) -> Steps[Samples]:
    """Lay evenly spaced rungs back from the last of the first `count` that has digits."""
    rows = ladder.with_digits(count)
    distances = ladder.distances[rows]
    distances = distances[distances > 0]
    if distances.size < 2 or not ladder.ledger.problem.measure.atomless:
        return Samples(np.empty(0), np.empty(0), np.empty(0), False)
    span = abs(math.log(distances[-1]) - math.log(distances[0]))
    # A slow decay is measured best from far apart.
    slow = 0.25 / max(ladder.decay(count).rate, 1e-3)
    step = max(_LAW_STEP, min(span / CLOSE_RUNGS, slow))
    if math.isfinite(ladder.end):
        step = min(step, max(span / _LEAST_LAW_RUNGS, _LAW_STEP / 4))
    back = step * np.arange(min(CLOSE_RUNGS, int(span / step) + 1))[::-1]
    wanted = np.exp(math.log(distances[-1]) + (-back if math.isinf(ladder.end) else back))
    return (yield from sample(ladder, wanted))


def sample_before_disorder(ladder: Ladder) -> Steps[Samples]:
    """Lay rungs for a law back from the first disorder.

    Near a finite end they start two rungs further on, where noisy values may still have some
    digits.
    """
    further = 2 if math.isfinite(ladder.end) else 0
    return sample_for_law(ladder, min(ladder.ordered + further, ladder.weighty))


def by_law(ladder: Ladder, samples: Samples, otherwise: Reach) -> Reach:
    """End the boxes where a law takes over best, if one holds. If none does, use the size."""
    # 1. Find the samples on the ladder.
    x, first = np.unique(ladder.toward * samples.x, return_index=True)
    rows = (ladder.toward * ladder.x).searchsorted(x)
    weighty = ladder.d[rows] > 0
    rows, first = rows[weighty], first[weighty]
    if not rows.size:
        return otherwise
    d = ladder.d[rows]
    s, h = np.log(d) * (1 if ladder.outward else -1), d * samples.y[first]
    noise = samples.noise[first] + ladder.doubt[rows] / d

    # 2. Extrapolate from each of them. A law holds where it fixes the remainder closely.
    remainders, errors = _best_law(s, h, noise, may_add_constant=not ladder.outward)
    if not is_negligible(ladder, errors.min()) and (offset := _offset_of_pole(ladder)):
        # The law may fail only because distances are measured from the limit, and not the pole.
        shifted = noise + offset / ladder.distances[rows]
        law = _best_law(s, h, shifted, may_add_constant=True)
        if law[1].min() < errors.min():
            (remainders, errors), noise = law, shifted
    holds = (errors <= _CLEAN_LAW * np.abs(remainders)) & (
        (rows < ladder.ordered) | samples.cancels
    )
    if not holds.any():
        return _no_law(ladder, rows, h * noise, errors, samples.cancels, otherwise)

    # 3. Going further has a cost too: the boxes integrate f's noise, and are as wide as a double.
    errors = errors + np.cumsum(np.abs(h) * noise * np.diff(s, prepend=s[0] - 1))
    costs = np.where(holds, errors + _resolution(ladder, rows), math.inf)

    # 4. Go as far as is affordable, so that the boxes prove as much as they can.
    problem, magnitude = ladder.ledger.problem, ladder.magnitude
    affordable = costs <= max(_AFFORDABLE * problem.aim(magnitude, magnitude), 2 * costs.min())
    choices = affordable.nonzero()[0]
    if ladder.ordered < ladder.weighty:
        # The noise is not monotone, so the boxes must end where it can still be excused.
        quiet = choices[noise[choices] <= problem.excusable(magnitude, one_sign=True)]
        choices = quiet if quiet.size else choices[:1]
    chosen = int(choices[-1])
    return past(ladder, int(rows[chosen]), remainders.item(chosen), errors.item(chosen))


def _offset_of_pole(ladder: Ladder) -> float:
    """Return how far a pole may lie inside a finite limit at which f is not a number.

    In 1 / sqrt(1 - ((x - c) / s)²), rounding can put the pole between c + s and the double before.
    """
    value, is_known = ladder.ledger.store.find(np.array([ladder.end]))
    if not (ladder.end and is_known[0] and np.isnan(value[0])):
        return 0.0
    return math.ulp(ladder.end) + float(ladder.distances[ladder.finite :].max(initial=0.0))


def _best_law(s: Floats, h: Floats, noise: Floats, may_add_constant: bool) -> tuple[Floats, Floats]:
    """Return each rung's remainder and its error, by the law that gives the smaller error."""
    laws = [extrapolate(s, h, noise, constant) for constant in sorted({False, may_add_constant})]
    remainders, errors = np.array(laws).swapaxes(0, 1)
    best, each = errors.argmin(axis=0), np.arange(s.size)
    return remainders[best, each], errors[best, each]


def _resolution(ladder: Ladder, rows: Indices) -> Floats:
    """Return the area that boxes between adjacent doubles leave, up to each of these rungs."""
    if math.isinf(ladder.end):
        return np.zeros(rows.size)
    densities = ladder.d[rows] / ladder.distances[rows]
    areas: Floats = 2 * math.ulp(ladder.end) * densities * np.abs(ladder.y[rows] - ladder.y[0])
    return areas


def _no_law(
    ladder: Ladder, rows: Indices, noise: Floats, errors: Floats, cancels: bool, reach: Reach
) -> Reach:
    """Return the estimate by size, for an end at which no law holds.

    If f cancels, the size is measured again, on the rungs that still have digits. The error is at
    least that of the failed law, since its disagreements may come from a second, slower power.
    """
    if cancels:
        clean = rows[np.abs(noise) < _CLEAN_LAW * np.abs(ladder.d[rows] * ladder.y[rows])]
        reach = by_size(ladder, min(int(clean.max(initial=rows[0])) + 1, ladder.ordered))
        errors = errors[: max(clean.size, 1)]
    rates = -np.diff(np.log(np.abs(ladder.d[rows] * ladder.y[rows])))
    faster_than_any_law = rates.size < 7 or rates[-1] > 2 * max(rates[-2], 0)
    if faster_than_any_law or is_negligible(ladder, reach.beyond.uncertified):
        return reach
    error = max(reach.beyond.uncertified, float(errors[-1]))
    return reach._replace(beyond=replace(reach.beyond, uncertified=error))
