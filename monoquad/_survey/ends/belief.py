"""Which values near an open end can be believed.

Overflow inside f gives a false zero. Cancellation leaves few digits, then a staircase, then zero.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import EPS, Floats, between, irregular
from ..._core.records.ledger import Ledger
from ..._core.records.request import SKIP, Steps
from .ladder import Ladder

# Rounding is measured on a cluster of points, as what a polynomial cannot explain. Over this share
# of its distance from the end, a quartic matches any power of that distance to the last bit.
_SPREAD, _DEGREE = 2.0**-10, 4
_OFFSETS = np.sort(np.append(0.0, irregular(7)))
# The few residuals of one cluster may understate the largest error by this much. They do for
# (exp(x) - 1 - x) / x² at 0.
_UNDERSTATEMENT = 8
# Relative noise above this, on several rungs, is more than the rounding of one formula. One noisy
# rung may be a zero of exp(-2x) sin(2x).
_NOISY, _NOISY_RUNGS = 2.0**-40, 3
# Where f has all its digits, rounding is within this many ulps. Coarser steps are f's own. So a
# tail that cancels, as 1 - x / (1 + x) does, is told from a rounded f.
_FINE_ULPS = 256
# If no rung has all its digits, as for (x - sin x) / x³ on [0, 0.01], noise must grow this much.
_GROWTH = 16
# A false zero may hide this share of the integral: it is far below the bracket's own rounding. (1 +
# x ** 32) ** -1.03 has one past 4e9.
_HARMLESS = 2.0**-60


@dataclass(frozen=True)
class Samples:
    """Evenly spaced rungs, with the relative `noise` in each value.

    If `cancels`, the noise grows towards the end as rounding does.
    """

    x: Floats
    y: Floats
    noise: Floats
    cancels: bool


def overflow_begins(ledger: Ledger, last: float, zero: float) -> Steps[bool]:
    """Say whether f overflows inside at a zero, but not at the last value before it.

    NumPy's flag belongs to a whole call, so each side gets a new point of its own.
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


def false_zero(ledger: Ledger, inside: float, limit: float) -> Steps[float | None]:
    """Return the last true point, if overflow is why f is zero at a finite limit and it matters."""
    x = np.array([inside, limit])
    y = yield from ledger.look(x)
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
    """Add a cluster of rungs at each distance, and keep the first of each with its noise."""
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
    usable &= np.cumsum(~usable) == np.append(usable, True).argmax()  # the first unbroken run
    x, y = x[usable], y[usable]

    sizes, measured = np.abs(y[:, 0]), _residuals(x, y)
    noise = np.where(np.isnan(measured), 0.0, _UNDERSTATEMENT * measured)
    noisy = noise > _NOISY * ledger.ulp / EPS
    # Where f is steep, before the end's own law sets in, residuals fall: they are not noise.
    noisy[: np.append(measured[1:] < measured[:-1] / 4, False).argmin()] = False
    fine = (measured * sizes <= _FINE_ULPS * ledger.ulp * sizes.max(initial=1.0)).any()
    cancels = bool(noisy.sum() >= _NOISY_RUNGS)
    if cancels and not fine:  # towards infinity, the residuals of a wave grow too
        cancels = math.isfinite(ladder.end) and _grows(measured[noisy], sizes[noisy])
    ladder.cancels |= cancels
    if cancels:
        # Cancellation grows as a power of the distance. That trend also covers the rungs where
        # f is a staircase, or the doubles are too sparse, and nothing can be measured.
        rows = np.arange(noise.size)
        trend = np.polyfit(rows[noisy], np.log(noise[noisy]), 1)
        noise = np.maximum(noise, np.exp(np.polyval(trend, rows)))
    else:
        noise[:] = min(np.median(noise), _NOISY) if noise.size else 0.0
    noise = np.maximum(noise, 16 * ledger.ulp) + (ledger.problem.noise + 4 * math.ulp(0.0)) / sizes
    return Samples(x[:, 0], y[:, 0], noise, cancels)


def _grows(relative: Floats, sizes: Floats) -> bool:
    """Say whether noise grows both beside f and in itself, as the steps of a rounded f do not."""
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
