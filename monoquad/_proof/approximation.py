"""The distance from f to its interpolant, and the band around it. See "Approximation"."""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, Indices, norm, sum_depth
from .._core.records import BaseMeasure, Cover
from .bracket import value_noise


def lp_sizes(cover: Cover, p: float) -> Floats:
    """Return the Lp norm of each box's rise over its width."""
    if p == 1:
        return np.abs(cover.areas)
    return 2 * (cover.widths ** (1 / p) * np.abs(np.diff(cover.y / 2)))


def lp_slack(cover: Cover, p: float) -> float:
    """Bound what noise, rounding and the measure's doubt add to the Lp distance."""
    root = 1 / p
    absolute, relative = value_noise(cover)
    relative += (2 * sum_depth(cover.x.size) + 8) * EPS
    slack = norm(cover.widths**root * (absolute + relative * cover.heights), p)
    if not cover.measure.atomless:
        slack += norm(cover.atoms**root * (absolute + relative * np.abs(cover.y)), p)
    if not cover.measure.uniform:
        # Each width may be too small by the doubt at its two ends.
        doubt = cover.measure.doubt(cover.x)
        hidden = (doubt[:-1] + doubt[1:]) ** root * np.abs(cover.rises)
        sizes = lp_sizes(cover, p)
        slack += norm(np.concatenate([sizes, hidden]), p) - norm(sizes, p)
    return slack


def lp_distance(cover: Cover, p: float) -> float:
    """Bound the Lp distance from f to its interpolant, over the range that boxes cover."""
    sizes = lp_sizes(cover, p)
    size = float(sizes.sum()) if p == 1 else norm(sizes, p)
    return cover.measure.chord_factor(p) * size + lp_slack(cover, p)


def band_noise(cover: Cover, y: Floats) -> Floats:
    """Return the noise that the band allows for around these values. Plain rounding is f's own."""
    return cover.noise.stated + cover.setback.absolute + cover.setback.relative * np.abs(y)


def envelopes(rising: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Bound a rising f at its points: it is above each earlier value, and under each later one."""
    at_most = np.minimum.accumulate((rising + noise)[::-1])[::-1]
    return np.maximum.accumulate(rising - noise), at_most


def running_bounds(cover: Cover) -> tuple[Floats, Floats, Floats]:
    """Return bounds on the integral up to and including each point, and the slack in them."""
    least, most = np.minimum(cover.y[:-1], cover.y[1:]), np.maximum(cover.y[:-1], cover.y[1:])
    at_atoms = cover.atoms * cover.y

    def running(heights: Floats, atoms: Floats) -> Floats:
        return np.cumsum(np.append(0.0, cover.widths * heights) + atoms)

    size = running(np.maximum(most, -least), np.abs(at_atoms))
    absolute, relative = value_noise(cover)
    # A running sum rounds its first term once for each later one.
    terms = np.arange(cover.x.size) + 8.0
    slack = (relative + terms * EPS) * size + terms * TINY * (size > 0)
    slack += absolute * (1 + 1e-6) * running(np.ones(least.size), cover.atoms)
    return running(least, at_atoms), running(most, at_atoms), slack


class Masses(NamedTuple):
    """A `measure`, or None if it was lost; the `slack` of its bracket; and its largest `doubt`."""

    measure: BaseMeasure | None
    slack: float
    doubt: float


def bounds_up_to(
    cover: Cover,
    running: tuple[Floats, Floats, Floats],
    x: Floats,
    sides: tuple[Indices, Indices],
    masses: Masses,
) -> tuple[Floats, Floats]:
    """Bracket the integral up to any points, from the `running_bounds` at the rows beside them."""
    (lows, highs, slacks), (left, right), measure = running, sides, masses.measure
    inside, ends = left < right, np.array([cover.y[left], cover.y[right]])
    least, most, slack = ends.min(axis=0), ends.max(axis=0), slacks[right]
    mass = np.zeros(x.size)
    if measure is None:  # any share of the box's mass may lie before x
        mass[inside] = cover.widths[left[inside]]
        least, most = np.minimum(least, 0.0), np.maximum(most, 0.0)
        slack = slack + masses.slack + masses.doubt * np.abs(ends).max(axis=0)
    else:
        mass[inside] = measure.mass(cover.x[left[inside]], x[inside]) + measure.atom(x[inside])
        if not measure.uniform:
            # The measure's doubt is summed by parts, which leaves a term at x itself.
            slack = slack + masses.slack + measure.doubt(x) * np.abs(ends).max(axis=0)
    begun = x >= cover.x[0]
    return (lows[left] + mass * least) * begun - slack, (highs[left] + mass * most) * begun + slack
