"""Finding errors in a distribution's CDF, by comparing it with the density.

A proof takes the CDF to be right up to rounding, but some of SciPy's are far worse in their tails.
So in some short windows the density is integrated from the start to each of nine nodes, and
compared with the change in the tail probability.

- A disagreement that grows along the window is a *bias*. It is taken to hold throughout the
  window's *neighbourhood*, which reaches towards the windows on either side.
- A disagreement that only scatters is *noise*.
- Where the density is not smooth, its own integral is uncertain, and the window shows nothing.

What is found is added to the measure's doubt, and so to the error of every integral under it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._core.numerics.floats import EPS, HUGE, Floats, Indices, Mask
from .tails import Function, Tails

# The Chebyshev points of a window, on [0, 1].
_NODES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
# The matrix that takes values at the nodes to Chebyshev coefficients.
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, 8))
# The matrix that takes values at the nodes to the integrals from 0 to each node.
_TO_INTEGRALS = chebyshev.chebval(2 * _NODES - 1, chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1)) / 2
# A window lies at 2 to each of these powers times the distance from the median to a quartile. They
# are close through the body and a light tail, and then ever sparser, to reach the largest doubles.
_OUTWARD = np.concatenate([np.arange(-2, 6, 0.5), 6 * 1.25 ** np.arange(23)])
# Towards a finite end of the support, a window lies at each of these numbers of halvings of the
# distance from the median to that end. Like those of `_OUTWARD`, they grow ever sparser.
_INWARD = 1.4 ** np.arange(21)
# A window spans this share of the distance over which the density changes. It is then short enough
# for nine nodes to integrate a smooth density up to rounding.
_SHARE = 1 / 32
# A disagreement counts only if it is this many times the error of the comparison itself, so that a
# sound distribution is not doubted.
_CLEAR = 16
# The doubt is this many times the error that the windows show, since they are only a sample.
_GENEROSITY = 4
# No window is placed where the density is under this, since underflow may have taken its digits.
_LEAST_DENSITY = 1e-290
# If the density is plainly wrong, windows with a tail probability under this are ignored. Formulas
# for densities break down far out, and not in the body.
_FAR = 1e-9
# The gap between the last sound window and the first biased one is divided into this many parts. A
# bias is charged from the last sound window on, so this spares most of the gap.
_REFINED = 8


@dataclass(frozen=True)
class Findings:
    """A step function that bounds the error in the tails.

    It is `doubts[k]` between `x[k - 1]` and `x[k]`. The first and last doubts reach to infinity.
    """

    x: Floats
    doubts: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.doubts[self.x.searchsorted(x)]


class Subject(NamedTuple):
    """The `tails` to be checked, with the `density`; on a `lattice`, that is the pmf."""

    tails: Tails
    density: Function
    lattice: bool


def crosscheck(subject: Subject, quartiles: Floats) -> Findings | None:
    """Return the errors in the tails that the density reveals, or None if there are none."""
    support = subject.tails.start, subject.tails.stop
    sides = [_places(subject, q, end) for q, end in zip(quartiles, support, strict=True)]
    findings, onsets = _findings(subject, *sides)
    if findings is None or not any(rows.size for rows in onsets):
        return findings
    # A fault is charged from the last sound window on, so more windows show where it begins.
    return _findings(subject, *map(_refined, (subject, subject), sides, onsets))[0]


def _refined(subject: Subject, places: Floats, onsets: Indices) -> Floats:
    """Return the places of the windows, with more in the gap before each row in `onsets`."""
    shares = np.arange(1, _REFINED) / _REFINED
    between = places[:, onsets - 1, None] * (1 - shares) + places[:, onsets, None] * shares
    if subject.lattice:
        between = np.rint(between)
    places = np.insert(places, onsets.repeat(shares.size), between.reshape(2, -1), axis=1)
    return places[:, np.diff(places[0], prepend=np.nan) != 0]


def _findings(
    subject: Subject, left: Floats, right: Floats
) -> tuple[Findings | None, list[Indices]]:
    """Return the findings, and on each side the windows at which a bias begins."""
    median = subject.tails.pivot
    x, scales = np.concatenate([left[:, ::-1], right], axis=1)
    tails, densities = subject.tails(x), subject.density(x)
    live = np.isfinite(tails + densities) & (densities > _LEAST_DENSITY)
    noise, bias, flat = np.zeros(x.size), np.zeros(x.size), np.zeros(x.size, dtype=bool)
    if live.any():
        # A light tail changes over the distance tail / density, which is far less than the distance
        # from the median. The window is shortened to match.
        reach = np.where(tails > 0, np.minimum(scales, tails / densities), scales)
        lengths = np.maximum(reach, scales / 64) * _SHARE
        steps = np.copysign(lengths, x - median - 0.5 * subject.lattice)
        noise[live], bias[live], flat[live] = _compare(subject, x[live], steps[live])

    doubts, onsets = [], []
    for rows in (np.arange(left.shape[1])[::-1], np.arange(left.shape[1], x.size)):
        distances = np.abs(x[rows] - median)
        # The width of each window's neighbourhood, and from that its mass.
        widths = scales[rows] * np.gradient(np.log(scales[rows])) if rows.size > 1 else scales[rows]
        widths = np.maximum(np.abs(widths), _SHARE * np.minimum(distances, scales[rows]))
        masses = np.where(live[rows], densities[rows] * widths, 0.0)
        # One side has a mass of 1/2. If the density gives far more, it is wrong, and not the tail.
        if masses.sum() > 2:
            far = ~(tails[rows] > _FAR)
            masses[far] = noise[rows[far]] = bias[rows[far]] = 0.0
        doubts.append(
            _doubts(np.nan_to_num(tails[rows]), masses, noise[rows], bias[rows], flat[rows])
        )
        onsets.append(1 + np.flatnonzero((bias[rows[1:]] > 0) & (bias[rows[:-1]] == 0)))
    if not (doubts[0].any() or doubts[1].any()):
        return None, onsets
    around_median = max(doubts[0][0], doubts[1][0])
    return Findings(x, np.concatenate([doubts[0][:0:-1], [around_median], doubts[1][1:]])), onsets


def _places(subject: Subject, quartile: float, end: float) -> Floats:
    """Return two rows: the starts of one side's windows, from the median outwards, and scales.

    A window's scale is its distance from the median or from the end, whichever is less.
    """
    median, sign = subject.tails.pivot, 1.0 if end > subject.tails.pivot else -1.0
    unit = max(abs(quartile - median), 4.0 * subject.lattice, 64 * EPS * abs(median))
    room = min(abs(end - median), HUGE / 4)
    distances = unit * 2.0**_OUTWARD
    x = median + sign * distances[distances < room / 2]
    if np.isfinite(end):
        x = np.append(x, end - sign * room * 2.0**-_INWARD)
    if subject.lattice:
        x = sign * np.unique(sign * np.rint(x))
        x = x[(np.abs(x) < 2.0**52) & (sign * (x - median) > 1) & (sign * (end - x) > 0)]
    scales = np.minimum(np.abs(x - median), np.abs(end - x))
    # A window needs room for distinct nodes.
    return np.array([x, scales])[:, scales > (0.0 if subject.lattice else 2.0**-32) * np.abs(x)]


def _compare(subject: Subject, x: Floats, steps: Floats) -> tuple[Floats, Floats, Mask]:
    """Return each window's noise, its relative bias, and whether the tail is constant in it."""
    if subject.lattice:
        nodes = x[:, None] + np.sign(steps)[:, None] * np.arange(_NODES.size)
        atoms = np.maximum(nodes[:, 1:], nodes[:, :-1])
        masses = subject.density(atoms.ravel()).reshape(atoms.shape)
        expected = np.cumsum(np.insert(masses, 0, 0.0, axis=1), axis=1)
        # A pmf is often computed as the exponential of a difference of terms as large as k log k.
        # Their rounding becomes its relative error.
        error = expected[:, -1] * EPS * (64 + np.abs(x) * np.log(2 + np.abs(x)) / 4)
    else:
        nodes = x[:, None] + steps[:, None] * _NODES
        density = subject.density(nodes.ravel()).reshape(nodes.shape)
        expected = np.abs(steps)[:, None] * (density @ _TO_INTEGRALS)
        # The error of that integral: the last coefficients, and the rounding of the nodes.
        error = np.abs(steps) * np.abs(density @ _TO_COEFFICIENTS[-3:].T).max(axis=1)
        error += density.max(axis=1) * np.spacing(np.abs(nodes).max(axis=1)) / 4
    tails = subject.tails(nodes.ravel()).reshape(nodes.shape)
    residuals = tails[:, :1] - tails - expected
    # Fit a line to the residuals against the expected masses. Its rise over the window is the
    # drift, which shows a bias. What it leaves is the scatter.
    shares = expected / expected[:, -1:]
    shares -= shares.mean(axis=1, keepdims=True)
    drift = (shares * residuals).sum(axis=1) / (shares * shares).sum(axis=1)
    scatter = np.ptp(residuals - drift[:, None] * shares, axis=1)
    threshold = np.maximum(_CLEAR * error, subject.tails.doubt(x))
    biased = np.abs(drift) > np.maximum(threshold, _CLEAR * scatter)
    noisy = ~biased & (np.ptp(residuals, axis=1) > threshold)
    # A true spike of the density between two nodes spoils one window, while a faulty CDF spoils the
    # next one too. So a window counts only if a neighbour confirms it.
    faulty = np.pad(biased | noisy, 1)
    confirmed = faulty[:-2] | faulty[2:]
    noise = np.where(noisy & confirmed, np.ptp(residuals, axis=1), 0.0)
    bias = np.where(biased & confirmed, np.abs(drift) / expected[:, -1], 0.0)
    return noise, bias, np.ptp(tails, axis=1) == 0


def _doubts(tails: Floats, masses: Floats, noise: Floats, bias: Floats, flat: Mask) -> Floats:
    """Turn what the windows of one side show into bounds on the error of its tail.

    The windows run from the median outwards, and `masses` are those of their neighbourhoods. There
    is a bound for the gap before each window, and one more for all that lies past the last.
    """
    if not tails.size:
        return np.zeros(1)
    # 1. A coarsely rounded tail is a staircase, and a window may lie within one step. That looks
    # like a bias of 100%. It counts as noise if the noise of earlier windows is large enough.
    noise = noise.copy()
    for row in np.flatnonzero(flat[1:]) + 1:
        noise[row] = noise[row - 1]
    on_a_step = flat & (masses * _SHARE <= _CLEAR * noise)
    bias = np.where(on_a_step, 0.0, bias)

    # 2. A relative bias times a mass is an error. It may begin anywhere in the gap before its
    # window, so the mass is that of the gap if that exceeds the neighbourhood's. Where a bias
    # begins the tail may also jump, so at least half of the tail counts there.
    earlier = np.append(tails[0], tails[:-1])
    begins = (bias > 0) & np.append(False, bias[:-1] == 0)
    gap_before = np.maximum(earlier - tails, np.where(begins, earlier / 2, 0.0))
    around = bias * masses
    charges = np.append(np.maximum(around, np.minimum(bias, 1) * gap_before), 0.0)

    # 3. The tail is taken to be right at the median, and is zero at the far end. So its error is
    # at most the sum of the charges from either of those, and the smaller sum is the bound.
    from_the_median = charges.cumsum()
    from_the_end = charges[::-1].cumsum()[::-1] + np.append(0.0, around)
    built_up = np.minimum(from_the_median, from_the_end)

    # 4. Noise does not accumulate. It counts in the gaps on both sides of its window.
    scatter = np.maximum(noise, np.where(on_a_step, masses / _GENEROSITY, 0.0))
    scatter = np.pad(scatter, 1, "edge")
    doubts: Floats = _GENEROSITY * (built_up + np.maximum(scatter[:-1], scatter[1:]))
    return doubts
