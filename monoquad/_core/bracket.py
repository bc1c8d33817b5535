"""The bracket on the integral over a cover, summed afresh and rounded outwards."""

import math
from dataclasses import dataclass

import numpy as np

from .cover import Cover
from .floats import EPS, TINY, dot, sum_depth, total, widen
from .grid import Grid, grid_slack
from .measure import LEBESGUE


@dataclass(frozen=True)
class Bracket:
    """The integral lies within `spread + slack` of `middle`.

    Splitting boxes shrinks the spread. It does not shrink the slack, which holds noise, the
    measure's `mass_error` and `rounding`. `magnitude` estimates the integral of abs(f).
    """

    middle: float = 0.0
    spread: float = 0.0
    slack: float = 0.0
    rounding: float = 0.0
    magnitude: float = 0.0
    mass_error: float = 0.0

    @property
    def certificate(self) -> float:
        return self.spread + self.slack

    @property
    def bounds(self) -> tuple[float, float]:
        return widen(self.middle, self.middle, self.certificate)


def value_noise(cover: Cover, grid: Grid | None = None) -> tuple[float, float]:
    """Return the absolute and the relative error that every value is taken to have."""
    setback = cover.setback | grid.setback if grid else cover.setback
    return cover.noise.stated + setback.absolute, 2 * cover.noise.ulp + setback.relative


def enclose(cover: Cover, grid: Grid | None = None) -> Bracket:
    """Bracket the integral over the points and boxes of the cover."""
    y, widths = cover.y, cover.widths
    if not y.size:
        return Bracket()
    left, right = y[:-1], y[1:]
    if grid:
        left, right = (left + grid.sums[0]) / grid.cells, (right + grid.sums[1]) / grid.cells
    if cover.knots.size:
        falling = np.add.reduceat(widths * right - widths * left, cover.edges[:-1]) < 0
        swap = np.repeat(falling, np.diff(cover.edges))
        left, right = np.where(swap, right, left), np.where(swap, left, right)
    sums = total(widths * left), total(widths * right)
    middle, spread = sums[0] / 2 + sums[1] / 2, abs(sums[1] / 2 - sums[0] / 2)
    extremes = y if cover.knots.size or cover.setback.absolute or cover.noise.stated else y[[0, -1]]
    if extremes.min() >= 0 or extremes.max() <= 0:
        magnitude = abs(middle)
    else:
        magnitude = dot(widths, np.abs(left)) / 2 + dot(widths, np.abs(right)) / 2

    absolute, relative = value_noise(cover, grid)
    mass = float(widths.sum()) if absolute else 0.0
    if not cover.measure.atomless:
        at_atoms = cover.atoms * y
        magnitude += float(np.abs(at_atoms).sum())
        middle += total(at_atoms)
        mass += float(cover.atoms.sum())

    # Each of the two sums is off by half an EPS of its own size for each rounding: in the width,
    # the product, the summation and the steps above. Their halves enter both middle and spread.
    rounding = (sum_depth(y.size) + 6) * EPS * magnitude
    if cover.height:
        rounding += 2 * TINY * (y.size + 2)
    slack = rounding + relative * (magnitude + spread) + absolute * mass * (1 + 64 * EPS)
    if grid:
        slack += float(grid_slack(cover, grid.tolerance)[grid.cells > 1].sum())
    mass_error = 0.0
    if cover.measure is not LEBESGUE:
        mass_error = _mass_error(cover) + cover.measure.accuracy * (magnitude + spread)
        slack += mass_error
    if not math.isfinite(middle + slack) or not math.isfinite(spread):
        return Bracket(middle, math.inf, math.inf, math.inf, math.inf)
    return Bracket(middle, spread, slack, rounding, magnitude, mass_error)


def _mass_error(cover: Cover) -> float:
    """Bound the effect of errors in the cumulative mass, by summation by parts."""
    doubt, y = cover.measure.doubt(cover.x), cover.y
    inside = (doubt[:-1] + doubt[1:]) * np.abs(np.diff(y / 2))
    return float(2 * inside.sum() + doubt[0] * abs(y[0]) + doubt[-1] * abs(y[-1]))
