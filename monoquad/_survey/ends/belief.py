"""Deciding which values near an open end can be believed.

A formula can fail there with no exception and no NaN. An overflow inside it gives a false zero, as
in 1 / (1 + x²) far out. Cancellation leaves few digits, then a staircase, and then zero.

An underflow inside it gives a false zero too, which a small power such as exp(-x) ** 0.01 brings
into view. That is recognised by the steps of the subnormal numbers that come before it.

An overflow is recognised by NumPy's flag. Cancellation is measured: f is evaluated on a tight
cluster of points, and what a polynomial cannot explain of those values is taken for noise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.numerics.floats import EPS, SAME_VALUE, Floats, between, irregular
from ..._core.records import SKIP, Ledger, Steps
from .ladder import Ladder

# The width of a cluster, as a share of its distance. Over so short a range, a polynomial of degree
# `_DEGREE` matches any power of that distance to the last bit.
_SPREAD = 2.0**-10
# The degree of the polynomial that is fitted to a cluster. Its residuals are taken for noise.
_DEGREE = 4
# The places of a cluster's eight points, as shares of its width.
_OFFSETS = np.sort(np.append(0.0, irregular(7)))
# The noise is taken to be this many times a cluster's largest residual. The polynomial leaves only
# three degrees of freedom, so the residuals can be well under the true errors.
_UNDERSTATEMENT = 8
# The number of noisy clusters that it takes to show cancellation. A single one may just lie near a
# zero of a wave, where the relative noise is large.
_NOISY_RUNGS = 3
# A cluster counts as having all its digits if its residuals are within this many ulps of the
# largest abs(f) on any cluster, or of 1 if that is more. Cancellation leaves errors that small on
# some cluster. Rounding f to coarse steps leaves larger ones on all, so this tells the two apart.
_FINE_ULPS = 256
# If no cluster has all its digits, the noise must grow by this factor towards the end to count as
# cancellation. A range that is short enough lies wholly where f cancels.
_GROWTH = 16
# A false zero is ignored if it can hide no more than this share of the integral, which is far below
# the bracket's own rounding.
_HARMLESS = 2.0**-60
# A quantity that underflows has fallen by about 1,074 binades. This share of the way back up, in
# the logarithm, it is a few hundred times the least double, and so moves in visible steps.
_AMONG_THE_STEPS = 1 / 128
# Where an underflow inside f is suspected, f must be smooth this share of the way from its last
# value back up to its largest, in the logarithm. There the quantity that underflows is past the 52
# binades of the subnormals, and has all its digits.
_BEFORE_THE_STEPS = 1 / 16
# To see whether f moves in the steps of the subnormals, its slope is measured over this share of
# the distance. That is far shorter than such a step, and far longer than rounding.
_SHORT = 2.0**-28
# A tail that falls faster than this power of the distance has a remainder that is known to within
# half, whether it goes on as a power or as an exponential.
_STEEP = 3


@dataclass(frozen=True)
class Samples:
    """Evenly spaced rungs, with the relative `noise` in each value.

    If `cancels`, the noise grows towards the end as rounding does.
    """

    x: Floats
    y: Floats
    noise: Floats
    cancels: bool


class Underflow(NamedTuple):
    """f has all its digits up to the rung `last_true`.

    Past its zero it would have had about the area `lost`, had it gone on falling as the same power.
    That is infinite if f falls too slowly for the guess to be good to within half.
    """

    last_true: int
    lost: float


def overflow_begins(ledger: Ledger, last: float, zero: float) -> Steps[bool]:
    """Say whether f overflows inside at a zero, but not at the last value before it.

    NumPy's overflow flag is set for a whole call, and not for a point. So f is called once more on
    each side, on a single new point.
    """
    if ledger.remaining < 2:
        return False
    flagged = []
    for point, other in ((zero, last), (last, zero)):
        beside = math.nextafter(point, math.copysign(math.inf, point - other))
        if ledger.problem.lo < beside < ledger.problem.hi:
            yield from ledger.look(beside)
        flagged.append(beside in ledger.store.flagged)
        if not flagged[0]:
            return False
    return not flagged[1]


def underflow_begins(ladder: Ladder, row: int) -> Steps[Underflow | None]:
    """Describe the underflow inside f, if that is why it is zero from this rung on.

    NumPy's flag would not do. Python's floats set none, and many an f underflows harmlessly beside
    a true step. But a quantity on its way to underflow falls smoothly, and then in steps through
    the subnormal numbers. So f has lost most of its slope at the last rung, and at a point a little
    before that, although it falls between the two. Somewhat earlier it still has that slope.
    """
    d, y = ladder.d[1:row], np.abs(ladder.y[1:row])
    if ladder.ledger.problem.noise or ladder.allowance < 5 or not (y.size and y.all()):
        return None
    # The height above the last value, made monotone, from the last rung backwards.
    heights = np.maximum.accumulate(np.log(y[::-1]) - math.log(y[-1]))
    if not heights[-1] > 0:
        return None
    shares = np.array([_AMONG_THE_STEPS, _BEFORE_THE_STEPS])
    among, before = np.exp(np.interp(shares * heights[-1], heights, np.log(d[::-1]))).tolist()
    if not before < among < d[-1]:
        return None
    expected = _AMONG_THE_STEPS * heights[-1] / math.log(d[-1] / among)
    if not (yield from _fall(ladder, d[-1] * (1 - _SHORT), d[-1])) < expected / 2:
        return None
    trend = yield from _fall(ladder, among, d[-1])
    if not (yield from _fall(ladder, among * (1 - _SHORT), among)) < trend / 2 > 0:
        return None
    if not trend / 2 < (yield from _fall(ladder, before * (1 - _SHORT), before)) < 2 * trend:
        return None
    lost = d[-1] * y[-1] / (trend - 1) if trend > _STEEP else math.inf
    return Underflow(int(ladder.d.searchsorted(before)) - 1, float(lost))


def _fall(ladder: Ladder, near: float, far: float) -> Steps[float]:
    """Return the power of the distance at which abs(f) falls between two distances, or NaN."""
    first, second = map(abs, (yield from ladder.ledger.look(ladder.place([near, far]))))
    return math.log(first / second) / math.log(far / near) if first and second else math.nan


def false_zero(ledger: Ledger, inside: float, limit: float) -> Steps[float | None]:
    """Return the last true point, if overflow is why f is zero at a finite limit and it matters."""
    x = np.array([inside, limit])
    y = yield from ledger.look(x)
    # Close in on the place where f becomes zero, for as long as what lies past it could matter.
    while y[0] and ledger.remaining > 16:
        row = int(y.nonzero()[0][-1])
        last, zero = x.item(row), x.item(row + 1)
        masses = ledger.problem.measure.between(np.full(x.size, inside), x)
        magnitude = float((masses * np.abs(y)).max())
        if abs(y[row]) * ledger.problem.measure.mass_of(last, limit) <= _HARMLESS * magnitude:
            return None
        new = ledger.problem.measure.snap(between(min(last, zero), max(last, zero), 8), limit)
        new = np.setdiff1d(new, x)
        if not new.size or abs(zero - last) <= _SPREAD * min(abs(last - inside), abs(last)):
            return last if (yield from overflow_begins(ledger, last, zero)) else None
        x = np.sort(np.concatenate([x, new]))[:: 1 if inside < limit else -1]
        y = yield from ledger.look(x, SKIP)
        if not np.isfinite(y).all():
            break
    return None


def sample(ladder: Ladder, distances: Floats) -> Steps[Samples]:
    """Add a cluster of rungs at each distance. Return the first rung of each, with its noise."""
    # 1. Evaluate the clusters, and keep the first unbroken run of those with true values.
    ledger = ladder.ledger
    inward = -1.0 if math.isinf(ladder.end) else 1.0
    x = np.array(ladder.place((distances[:, None] * (1 + inward * _SPREAD * _OFFSETS)).ravel()))
    if x.size <= ladder.allowance:
        yield from ladder.add(x)
    y, found = ledger.store.find(x)
    if ladder.last_true is not None:
        found &= ladder.toward * x <= ladder.toward * ladder.last_true
    x, y = x.reshape(-1, _OFFSETS.size), np.where(found, y, math.nan).reshape(-1, _OFFSETS.size)
    usable = (np.isfinite(y) & (y != 0)).all(axis=1)
    usable &= np.cumsum(~usable) == np.append(usable, True).argmax()
    x, y = x[usable], y[usable]

    # 2. Measure the noise in each, and decide whether f cancels.
    sizes, measured = np.abs(y[:, 0]), _residuals(x, y)
    noise = np.where(np.isnan(measured), 0.0, _UNDERSTATEMENT * measured)
    # A cluster is noisy if its values differ by more than the rounding of a formula explains.
    noisy = noise > SAME_VALUE * ledger.ulp / EPS
    # Far from the end, f may be too steep for the polynomial. Those residuals fall quickly from one
    # cluster to the next, as noise does not.
    noisy[: np.append(measured[1:] < measured[:-1] / 4, False).argmin()] = False
    fine = (measured * sizes <= _FINE_ULPS * ledger.ulp * sizes.max(initial=1.0)).any()
    cancels = bool(noisy.sum() >= _NOISY_RUNGS)
    # Growth shows nothing towards infinity, where the residuals of a wave grow too.
    if cancels and not fine:
        cancels = math.isfinite(ladder.end) and _grows(measured[noisy], sizes[noisy])
    ladder.cancels |= cancels
    if cancels:
        # Cancellation grows as a power of the distance. That trend also gives the noise where none
        # can be measured, because f is a staircase or the doubles are too sparse.
        rows = np.arange(noise.size)
        trend = np.polyfit(rows[noisy], np.log(noise[noisy]), 1)
        noise = np.maximum(noise, np.exp(np.polyval(trend, rows)))
    else:
        noise[:] = min(np.median(noise), SAME_VALUE) if noise.size else 0.0
    noise = np.maximum(noise, 16 * ledger.ulp) + (ledger.problem.noise + 4 * math.ulp(0.0)) / sizes
    return Samples(x[:, 0], y[:, 0], noise, cancels)


def _grows(relative: Floats, sizes: Floats) -> bool:
    """Say whether both the relative and the absolute noise grow, as those of a rounded f do not."""
    return all(noise[-1] > _GROWTH * noise[0] for noise in (relative, relative * sizes))


def _residuals(x: Floats, y: Floats) -> Floats:
    """Return each cluster's largest relative distance from a polynomial; NaN if it shows none."""
    residuals = np.full(len(x), math.nan)
    rows = (np.diff(x) != 0).all(axis=1) & (np.diff(y) != 0).any(axis=1)
    x, y = x[rows], y[rows]
    t = 2 * (x - x[:, :1]) / (x[:, -1:] - x[:, :1]) - 1
    basis = np.linalg.qr(t[..., None] ** np.arange(_DEGREE + 1))[0]
    changes = ((y - y[:, :1]) / y[:, :1])[..., None]
    rest = changes - basis @ (basis.transpose(0, 2, 1) @ changes)
    residuals[rows] = np.abs(rest).max(axis=(1, 2), initial=0.0)
    return residuals
