"""A continuous distribution as a function of its normal score.

The mean of f(X) is the integral of f(x(z)) times the normal density, where x(z) has as much mass
below it as z has under the standard normal. That integrand dies away quickly at both ends, however
long or short the tails of X are, and a rare event is only a few units from the centre.
"""

import math
from functools import partial

import numpy as np
import scipy  # which loads scipy.special only when that is used
from numpy.polynomial import chebyshev

from .._core.numerics.floats import EPS, Floats, Indices, Mask
from .._core.records import NODES, TO_COEFFICIENTS, BaseMeasure, series
from .._fit.rule import LATE

# Beyond this score the normal tail is near underflow, so further scores get the same point.
FARTHEST = 37.0
# A point is solved for between two anchors, which are about this far apart in their scores. The
# solver's error is a share of the mass between them, so that must not be far above the tail itself.
_ANCHOR_STEP = 1 / 8
# Points are solved for between anchors, which start at these octaves of the way out and so span the
# doubles. Each further pass moves them, by interpolation, towards scores `_ANCHOR_STEP` apart.
_FIRST_OCTAVES = np.append(np.arange(0, 8, 0.25), np.geomspace(8, 1070, 32))
_PASSES = 2
# The range of scores that one polynomial covers. It divides FARTHEST, so none spans the median.
_TABLE_STEP = 1 / 4
# A polynomial may miss a point by what moves its score this much. The solver itself does little
# better.
_TABLE_ERROR = 5e-14
# Beyond `_TABLE_ERROR`, a polynomial may miss a point by this many times what the error of the
# measure's own masses can move it. That error shows as noise in the points.
_DOUBTS = 16
# Beyond this score, where the mass is 1e-33, a polynomial is accepted however far it misses its
# points. Few distributions have digits there, and the solver is at its slowest.
_REMOTE = 12.0
# A polynomial is accepted however far it misses a point whose score the error of the masses can
# move by more than this, as in 1 - cdf.
_NO_DIGITS = 1e-4
# How f grows where the points end is judged from a point that is this much less in its score.
_BEFORE_THE_LAST = 1 / 2
# What lies beyond the last points is charged this many times, since its growth is only a guess.
_MARGIN = 4
# A power of f's growth that is over this cannot be told from 1, at which the integral diverges.
_ENDLESS = 0.999
_LN2 = math.log(2)


class Scores:
    """The points of a measure without atoms, for their normal scores."""

    def __init__(self, measure: BaseMeasure) -> None:
        self._measure, self._support = measure, measure.clip(-math.inf, math.inf)
        lo, hi = (np.full(3, end) for end in self._support)
        self._mass = measure.mass(lo, hi).item(0)
        below, self._median, above = measure.quantile(lo, hi, np.array([0.25, 0.5, 0.75]), 1e-3)
        self._scale = above - below
        self._sides = [self._anchors(is_upper) for is_upper in (False, True)]
        self._table = np.empty((round(2 * FARTHEST / _TABLE_STEP), NODES.size))
        self._is_known = np.zeros(len(self._table), dtype=bool)
        self.is_bounded = all(map(math.isfinite, self._support))
        # The share of an integral that an error in the measure's own masses may amount to.
        self.accuracy = measure.accuracy + 2 * measure.doubt(np.array([self._median])).item(0)
        # The last scores that the points can follow, and then those a little before them. Further
        # out the masses have no digits, or the points have come to the last double of the support.
        tails = [masses[masses > measure.doubt(x)][-1] for x, masses in self._sides]
        last = np.minimum(-scipy.special.ndtri(np.array(tails) / self._mass), FARTHEST)
        self.last = np.array([last, last - _BEFORE_THE_LAST]) * [-1, 1]

    def beyond(self, side: int, y: Floats, errors: Floats) -> tuple[Floats, Mask]:
        """Return what f's growth may add past the last points of a side, and if it diverges.

        `y` and its `errors` have two rows: f times the weights, at that side's column of `last`.
        """
        z = self.last[:, side, None]
        tails, weights = self._mass * scipy.special.ndtr(z if side == 0 else -z), self.weights(z)
        y, errors = y / weights, errors / weights
        areas = tails[0] * np.fmax(np.abs(y[0] - y[1]) - errors.sum(axis=0), 0.0)
        # f grows as this power of one over the tail, which has an integral only if it is under 1.
        power = np.fmax(np.log(np.abs(y[0] / y[1])) / np.log(tails[1] / tails[0]), 0.0)
        power[y[1] == 0] = 0.0  # a step from zero is no growth
        errors = _MARGIN * areas / (1 - np.minimum(power, _ENDLESS))
        return np.where(areas < np.inf, errors, 0.0), power > _ENDLESS

    def weights(self, z: Floats) -> Floats:
        """Return the mass per unit of the score."""
        return np.exp(-z * z / 2) * (self._mass / math.sqrt(2 * math.pi))

    def points(self, z: Floats) -> Floats:
        """Return the point for each score, strictly inside the support.

        To solve for millions of points would take far longer than f does. So each short range of
        scores gets a polynomial, when it is first needed, unless none fits there.
        """
        steps = (np.clip(z, -FARTHEST, FARTHEST) + FARTHEST) / _TABLE_STEP
        rows = np.minimum(steps.astype(np.intp), len(self._table) - 1)
        if not self._is_known[rows].all():
            self._tabulate(np.unique(rows[~self._is_known[rows]]))
        # The subtraction is exact, unlike the sum in `steps`.
        middles = (rows + 0.5) * _TABLE_STEP - FARTHEST
        t = np.clip((z - middles) * (2 / _TABLE_STEP), -1.0, 1.0)
        x = self._at(series(self._table, rows, t), middles > 0)
        if (unfit := np.isnan(x)).any():
            x[unfit] = self._solved(z[unfit])
        start, stop = self._support
        return np.clip(x, math.nextafter(start, stop), math.nextafter(stop, start))

    def _tabulate(self, rows: Indices) -> None:
        """Fit the octaves of the points in some ranges. A fit that is not close enough is NaN."""
        z = (rows[:, None] + (NODES + 1) / 2) * _TABLE_STEP - FARTHEST
        x, is_upper = self._solved(z.ravel()).reshape(z.shape), z.mean(axis=1, keepdims=True) > 0
        coefficients = self._octaves(x, is_upper) @ TO_COEFFICIENTS
        between = (NODES[1:] + NODES[:-1]) / 2
        miss = np.abs(coefficients[:, LATE]).max(axis=1)
        fitted = chebyshev.chebval(between, coefficients.T)
        moved = np.abs(self._at(fitted + miss[:, None], is_upper) - self._at(fitted, is_upper))
        doubts = self._measure.doubt(x[:, 1:].ravel()).reshape(moved.shape) / self.weights(z[:, 1:])
        allowed = (_TABLE_ERROR + _DOUBTS * doubts) * np.diff(x) / np.diff(z) + 4 * EPS * np.abs(
            x[:, 1:]
        )
        is_vague = (np.abs(z[:, 1:]) > _REMOTE) | (doubts > _NO_DIGITS)
        is_close = ((moved <= allowed) | is_vague).all(axis=1, keepdims=True)
        self._table[rows] = np.where(is_close, coefficients, np.nan)
        self._is_known[rows] = True

    def _at(self, octaves: Floats, is_upper: Mask) -> Floats:
        """Return the points that lie so many octaves from the median towards one end."""
        sides = [
            end - (end - self._median) * np.exp2(-octaves)
            if math.isfinite(end)
            else self._median + math.copysign(self._scale, end) * np.expm1(_LN2 * octaves)
            for end in self._support
        ]
        return np.asarray(np.where(is_upper, sides[1], sides[0]))

    def _octaves(self, x: Floats, is_upper: Mask) -> Floats:
        """Invert `_at`."""
        sides = [
            -np.log2((end - x) / (end - self._median))
            if math.isfinite(end)
            else np.log1p((x - self._median) / math.copysign(self._scale, end)) / _LN2
            for end in self._support
        ]
        return np.asarray(np.where(is_upper, sides[1], sides[0]))

    def _solved(self, z: Floats) -> Floats:
        distinct, places = np.unique(np.clip(z, -FARTHEST, FARTHEST), return_inverse=True)
        lo, hi, levels = np.empty((3, distinct.size))
        tails = self._mass * scipy.special.ndtr(-np.abs(distinct))
        for (x, masses), is_upper in zip(self._sides, (False, True), strict=True):
            rows = ((distinct > 0) == is_upper).nonzero()[0]
            inner = np.maximum((-masses).searchsorted(-tails[rows], "right") - 1, 0)
            first, second = (inner, inner + 1) if is_upper else (inner + 1, inner)
            lo[rows], hi[rows] = x[first], x[second]
            levels[rows] = (tails[rows] - masses[first]) / (masses[second] - masses[first])
        points = self._measure.quantile(lo, hi, np.clip(levels, 0.0, 1.0), 4 * EPS)
        self._measure.forget()
        start, stop = self._support
        return np.clip(points, math.nextafter(start, stop), math.nextafter(stop, start))[places]

    def of(self, x: Floats) -> Floats:
        """Return the score of each point. Outside the support it is infinite."""
        inside = np.clip(np.nan_to_num(x, nan=self._median), *self._support).ravel()
        below, above = (self._tails(inside, end) / self._mass for end in self._support)
        z = np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))
        return np.where(np.isnan(x), np.nan, z.reshape(x.shape))

    def _tails(self, x: Floats, end: float) -> Floats:
        return self._measure.between(np.full(x.size, end), x)

    def _anchors(self, is_upper: bool) -> tuple[Floats, Floats]:
        """Return points from the median to an end, and their falling tails."""
        end, at = self._support[is_upper], partial(self._at, is_upper=np.array(is_upper))
        # The median is rough, so the anchors start a little before it.
        octaves = np.append(-1 / 16, _FIRST_OCTAVES)
        for _ in range(_PASSES):
            scores = -scipy.special.ndtri(self._tails(at(octaves), end) / self._mass)
            scores = np.maximum.accumulate(np.minimum(scores, 2 * FARTHEST))
            wanted = np.arange(0, FARTHEST + 1, _ANCHOR_STEP)
            octaves = np.union1d(octaves, np.interp(wanted, scores, octaves))
        x = np.append(np.clip(at(octaves), *self._support), end)
        tails = np.minimum.accumulate(self._tails(x, end))
        # Of anchors with equal tails, the innermost will do.
        falls = np.append(True, tails[1:] < tails[:-1])
        return x[falls], tails[falls]
