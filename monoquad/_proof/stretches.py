"""The bound that random points give on the distance from f to a fit. See "Spotcheck".

Each box within a panel is a stretch, at whose ends |f - p| <= tau has been seen. It is divided into
strata of width w, with S w² <= c where S bounds the slope of p, and one point is drawn in each. If
all of them are within tau too, then, except with probability exp(-L),

    the integral of |f - p| is at most tau * length + K c L.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from .._core.numerics.floats import EPS, TINY, Floats, Indices, ragged
from .._core.records import DEGREE, DERIVATIVE, Cover, Errors, Panels, series

# The largest value of u² / -log(1 - u), rounded up.
K = 0.4073

_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
)
_POWER_SIZES = np.abs(_TO_POWERS).sum(axis=1)
# tau is this many times a panel's deviation. Rounding in f may be larger at the random points than
# at the known ones, and a single point beyond tau would fail the check.
_DEVIATIONS = 3
# The last terms of the polynomial are not evaluated if they sum to under this share of tau. That
# saves time, and the most that they could add is added to the error.
_DROPPED = 1 / 8
# The share of the allowance that is set aside for draws which miss their levels, since a
# distribution's quantiles are inexact.
_FOR_QUANTILES = 1 / 8
# A bound on the rounding in a Chebyshev series, as a share of the sum of its coefficients' sizes.
_SERIES_ROUNDING = 1024 * EPS
# A bound on the rounding in a draw's level, as a share of its stretch.
_LEVEL_ROUNDING = 1e-14


@dataclass(frozen=True)
class Stretches:
    """The `boxes` of a cover that lie in some panels. `owners` gives the panel of each.

    `areas` bounds S times the square of each width. Each panel has a `tau` for h, and the `powers`
    of t, up to its entry in `degrees`, that are compared with h. A draw may miss its level by
    `tolerance`. `error` is the sum of tau times length, and of what rounding adds to that.
    """

    panels: Panels
    owners: Indices
    boxes: Indices
    lo: Floats
    hi: Floats
    widths: Floats
    areas: Floats
    tau: Floats
    powers: Floats
    degrees: Indices
    tolerance: float
    error: float


def stretches_of(cover: Cover, panels: Panels, allowance: float) -> Stretches:
    """Return the stretches. Their tolerances take about `allowance` more than they must."""
    # 1. The boxes with mass in each panel, and where their ends lie in it.
    first, last = cover.x.searchsorted(panels.lo), cover.x.searchsorted(panels.hi)
    owners, boxes, _ = ragged(first, last - first)
    weighty = cover.widths.take(boxes) > 0
    owners, boxes = owners[weighty], boxes[weighty]
    lo, hi, widths = cover.x[boxes], cover.x[1:][boxes], cover.widths[boxes]
    t, scales = panels.position(np.concatenate([owners, owners]), np.concatenate([lo, hi]))
    # A bound on h or its slope becomes one on f through the least dm/dt in the stretch.
    lengths = widths / scales.reshape(2, -1).min(axis=0)

    # 2. The slope of the fit.
    areas = _steepest(panels, owners, t.reshape(2, -1)) * lengths**2

    # 3. The tolerance tau, and the polynomial that is evaluated in place of the fit.
    tau = _DEVIATIONS * np.maximum(panels.deviation, panels.noise) + allowance / (2 * len(panels))
    powers, degrees, evaluation = _truncated(panels.coefficients, _DROPPED * tau)
    within_tau = (tau + 2 * evaluation).take(owners) * lengths

    # 4. A draw that misses its level by a share of the stretch adds that share of both rises.
    tolerance = min(cover.measure.draw_tolerance, _FOR_QUANTILES * allowance / (areas.sum() + TINY))
    moved = cover.measure.blur(lo, hi, widths) / widths + tolerance + _LEVEL_ROUNDING
    misplaced = np.minimum(moved, 1.0) * (areas + 2 * np.abs(cover.areas[boxes]))

    error = float((within_tau + misplaced).sum())
    return Stretches(
        panels, owners, boxes, lo, hi, widths, areas, tau, powers, degrees, tolerance, error
    )


def _steepest(panels: Panels, owners: Indices, t: Floats) -> Floats:
    """Bound g between the two rows of t. With p = h / m' and m'' = rate m', dp/dm is g / m'²."""
    h = panels.coefficients
    g = h @ DERIVATIVE - panels.rates[:, None] * h
    at_ends = np.abs(series(g, np.concatenate([owners, owners]), t.ravel())).reshape(2, -1)
    # Between its ends, g leaves their chord by at most max |g''| times an eighth of the length².
    curvature = np.abs(g @ DERIVATIVE @ DERIVATIVE).sum(axis=1)
    bulge = curvature.take(owners) * (t[1] - t[0]) ** 2 / 8
    rounding = _SERIES_ROUNDING * np.abs(g).sum(axis=1)
    return np.asarray(at_ends.max(axis=0) + bulge + rounding.take(owners))


def _truncated(h: Floats, negligible: Floats) -> tuple[Floats, Indices, Floats]:
    """Return short power series, their degrees, and how far each may come out from its h."""
    needed = np.abs(h[:, ::-1]).cumsum(axis=1)[:, ::-1] > negligible[:, None]
    kept = np.where(needed, h, 0.0)
    rounding = 2 * DEGREE * EPS * (np.abs(kept) @ _POWER_SIZES)
    degrees = np.maximum(needed.sum(axis=1) - 1, 1)
    return kept @ _TO_POWERS, degrees, np.abs(h - kept).sum(axis=1) + rounding


def points(stretches: Stretches, block: slice, strata: Indices, uniform: Floats) -> Floats:
    """Turn uniform numbers, which are overwritten, into a point in each stratum of a block."""
    measure, x = stretches.panels.measure, uniform
    # The number of each stratum within its stretch.
    numbers = (strata - strata.cumsum()).repeat(strata)
    numbers += np.arange(x.size)
    x += numbers
    del numbers
    if measure.uniform:
        x *= (stretches.widths[block] / strata).repeat(strata)
        x += stretches.lo[block].repeat(strata)
        return x
    lo, hi = stretches.lo[block].repeat(strata), stretches.hi[block].repeat(strata)
    return measure.quantile(lo, hi, x / strata.repeat(strata), stretches.tolerance)


def excess(stretches: Stretches, block: slice, strata: Indices, x: Floats, y: Floats) -> Floats:
    """Return how far h is from the polynomial at each point of a block, less tau."""
    panels, owners, ends = stretches.panels, stretches.owners[block], strata.cumsum()
    masses = panels.measure.between(panels.start.take(owners).repeat(strata), x)
    distances = np.empty(x.size)
    last = np.append((owners[1:] != owners[:-1]).nonzero()[0], owners.size - 1)
    parts = pairwise([0, *ends[last].tolist()])
    for panel, (start, stop) in zip(owners[last].tolist(), parts, strict=True):
        t, out = masses[start:stop], distances[start:stop]
        rate, growth, width = (a.item(panel) for a in (panels.rates, panels.growth, panels.widths))
        # This is Panels.position, in place, with the panel's own numbers for its arrays.
        t /= width
        h = y[start:stop] * (width * (rate / growth))
        if panels.bend.item(panel):
            t *= growth
            h *= t + 1
            np.log1p(t, out=t)
            t *= 1 / rate
        else:
            t *= 2
        t -= 1
        first, *middle, constant = stretches.powers[panel, stretches.degrees[panel] :: -1].tolist()
        np.multiply(t, first, out=out)
        for coefficient in middle:
            out += coefficient
            out *= t
        out -= h
        out += constant
        np.abs(out, out=out)
        out -= stretches.tau.item(panel)
    return distances


def errors(
    stretches: Stretches, strata: Floats, risk: float, box_error: float, slack: float
) -> Errors:
    """Return the errors of a fit whose every draw passed. `box_error` lies outside its panels."""
    c = float((np.sqrt(stretches.areas) / strata).max()) ** 2
    unseen = K * c * -math.log(risk) * (1 + 1e-9)  # the last factor is for its own rounding
    return Errors(box_error, unseen + stretches.error, slack)
