"""Checking a distribution's tails against its density, in a few short windows.

In each window the density is integrated from the start to every node, and compared with the change
in the tail. A disagreement that grows along the window is a bias, which holds for the whole cell
around it. One that scatters is noise. Where the density is not smooth, a window shows nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .._core.numerics.floats import EPS, HUGE, Floats, Indices, Mask

_NODES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, 8))
_TO_INTEGRALS = chebyshev.chebval(2 * _NODES - 1, chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1)) / 2
# Windows lie this many binades from the median, in units of the distance to a quartile: closely
# through the body and a light tail, then ever more sparsely. Towards a finite end it is the same.
_OUTWARD = np.concatenate([np.arange(-2, 6, 0.5), 6 * 1.25 ** np.arange(23)])
_INWARD = 1.4 ** np.arange(21)
# A window spans this share of the scale on which the density changes.
_SHARE = 1 / 32
# Evidence must stand this far above its own error. The doubt is then this many times what it shows.
_CLEAR, _GENEROSITY = 16, 4
# A smaller density may have underflowed in part.
_LEAST_DENSITY = 1e-290
_FAR = 1e-9
# The cell in which a bias begins is cut into this many.
_REFINED = 8

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Findings:
    """The tails are off by at most `doubts[k]` before `x[k]`, and by the last entry after them."""

    x: Floats
    doubts: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.doubts[self.x.searchsorted(x)]


@dataclass(frozen=True)
class Subject:
    """What is checked. `tail` gives the CDF up to the median, and the survival function beyond.

    `allowed` is the error that the tail may have anyway. On a `lattice`, `density` is the pmf.
    """

    tail: Function
    allowed: Function
    density: Function
    median: float
    lattice: bool


def crosscheck(
    subject: Subject, quartiles: Floats, support: tuple[float, float]
) -> Findings | None:
    """Return the errors in the tails that the density reveals, or None if there are none."""
    sides = [_places(subject, q, end) for q, end in zip(quartiles, support, strict=True)]
    findings, onsets = _findings(subject, *sides)
    if findings is None or not any(rows.size for rows in onsets):
        return findings
    # A fault is charged from the last sound window on, so more windows show where it begins.
    return _findings(subject, *map(_refined, (subject, subject), sides, onsets))[0]


def _refined(subject: Subject, places: Floats, onsets: Indices) -> Floats:
    """Return the places with more of them before each of these rows."""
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
    median = subject.median
    x, scales = np.concatenate([left[:, ::-1], right], axis=1)
    tails, densities = subject.tail(x), subject.density(x)
    live = np.isfinite(tails + densities) & (densities > _LEAST_DENSITY)
    noise, bias, flat = np.zeros(x.size), np.zeros(x.size), np.zeros(x.size, dtype=bool)
    if live.any():
        # In a light tail the density changes faster than the distance does.
        reach = np.where(tails > 0, np.minimum(scales, tails / densities), scales)
        steps = np.copysign(
            np.maximum(reach, scales / 64) * _SHARE, x - median - 0.5 * subject.lattice
        )
        noise[live], bias[live], flat[live] = _compare(subject, x[live], steps[live])

    doubts, onsets = [], []
    for rows in (np.arange(left.shape[1])[::-1], np.arange(left.shape[1], x.size)):
        distances = np.abs(x[rows] - median)
        cells = scales[rows] * np.gradient(np.log(scales[rows])) if rows.size > 1 else scales[rows]
        cells = np.maximum(np.abs(cells), _SHARE * np.minimum(distances, scales[rows]))
        masses = np.where(live[rows], densities[rows] * cells, 0.0)
        if masses.sum() > 2:  # no density does that, so far out it is the one at fault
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
    """Return the starts of windows from the median outwards, and the scale at each."""
    median, sign = subject.median, 1.0 if end > subject.median else -1.0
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
    """Return each window's noise, its relative bias, and whether its tail stands still."""
    if subject.lattice:
        nodes = x[:, None] + np.sign(steps)[:, None] * np.arange(_NODES.size)
        atoms = np.maximum(nodes[:, 1:], nodes[:, :-1])
        masses = subject.density(atoms.ravel()).reshape(atoms.shape)
        expected = np.cumsum(np.insert(masses, 0, 0.0, axis=1), axis=1)
        # A pmf is the exponential of a difference of terms as large as k log k.
        error = expected[:, -1] * EPS * (64 + np.abs(x) * np.log(2 + np.abs(x)) / 4)
    else:
        nodes = x[:, None] + steps[:, None] * _NODES
        density = subject.density(nodes.ravel()).reshape(nodes.shape)
        expected = np.abs(steps)[:, None] * (density @ _TO_INTEGRALS)
        error = np.abs(steps) * np.abs(density @ _TO_COEFFICIENTS[-3:].T).max(axis=1)
        error += density.max(axis=1) * np.spacing(np.abs(nodes).max(axis=1)) / 4
    tails = subject.tail(nodes.ravel()).reshape(nodes.shape)
    residuals = tails[:, :1] - tails - expected
    # Regress the residuals on the expected masses.
    shares = expected / expected[:, -1:]
    shares -= shares.mean(axis=1, keepdims=True)
    drift = (shares * residuals).sum(axis=1) / (shares * shares).sum(axis=1)
    scatter = np.ptp(residuals - drift[:, None] * shares, axis=1)
    threshold = np.maximum(_CLEAR * error, subject.allowed(x))
    biased = np.abs(drift) > np.maximum(threshold, _CLEAR * scatter)
    noisy = ~biased & (np.ptp(residuals, axis=1) > threshold)
    # A spike of the density between two nodes upsets one window. A fault upsets its neighbour too.
    faulty = np.pad(biased | noisy, 1)
    confirmed = faulty[:-2] | faulty[2:]
    noise = np.where(noisy & confirmed, np.ptp(residuals, axis=1), 0.0)
    bias = np.where(biased & confirmed, np.abs(drift) / expected[:, -1], 0.0)
    return noise, bias, np.ptp(tails, axis=1) == 0


def _doubts(tails: Floats, masses: Floats, noise: Floats, bias: Floats, flat: Mask) -> Floats:
    """Return the doubt before each window of one side, from the median outwards, and after all."""
    if not tails.size:
        return np.zeros(1)
    # 1. A tail that stands still is on one step of the noise before it, if that explains it.
    noise = noise.copy()
    for row in np.flatnonzero(flat[1:]) + 1:
        noise[row] = noise[row - 1]
    on_a_step = flat & (masses * _SHARE <= _CLEAR * noise)
    bias = np.where(on_a_step, 0.0, bias)

    # 2. A bias is charged on the mass around its window, or on that of the cell before if that is
    # more, since it may begin anywhere there. Where it does begin, the tail may also jump.
    earlier = np.append(tails[0], tails[:-1])
    begins = (bias > 0) & np.append(False, bias[:-1] == 0)
    cell_before = np.maximum(earlier - tails, np.where(begins, earlier / 2, 0.0))
    around = bias * masses
    charges = np.append(np.maximum(around, np.minimum(bias, 1) * cell_before), 0.0)

    # 3. An error must build up both from the median and from the far end, so the less will do.
    from_the_median = charges.cumsum()
    from_the_end = charges[::-1].cumsum()[::-1] + np.append(0.0, around)
    built_up = np.minimum(from_the_median, from_the_end)

    # 4. Noise does not build up. It counts on both sides of its window.
    scatter = np.maximum(noise, np.where(on_a_step, masses / _GENEROSITY, 0.0))
    scatter = np.pad(scatter, 1, "edge")
    doubts: Floats = _GENEROSITY * (built_up + np.maximum(scatter[:-1], scatter[1:]))
    return doubts
