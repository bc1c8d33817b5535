"""The bracket on the integral over a cover, summed afresh and rounded outwards.

See "The bracket" and "Setbacks", and "Multisplit" for boxes that are divided into strips.
"""

import math

import numpy as np

from .._core.numerics.floats import EPS, TINY, Floats, dot, sum_depth, total
from .._core.records import Bracket, Claim, Cover, Errors, Grid, Setback


def grid_slack(cover: Cover, tolerance: float = 0.0) -> Floats:
    """Bound the error, in each box, of treating its strips as equal and summing them plainly."""
    lo, hi = cover.x[:-1], cover.x[1:]
    # Summation by parts: moving each point by d moves the sum by at most d times the rise.
    moved = cover.measure.draw_rounding(lo, hi, cover.widths) + tolerance * cover.widths
    moved = np.minimum(2 * moved, cover.widths)
    # NumPy sums a box's values pairwise, which rounds a term fewer than 64 times.
    return moved * np.abs(cover.rises) + 32 * EPS * cover.widths * cover.heights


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
        left, right = (left + grid.sums[0]) / grid.strips, (right + grid.sums[1]) / grid.strips
    if cover.knots.size:
        edges = cover.edges
        falling = np.add.reduceat(widths * right - widths * left, edges[:-1]) < 0
        swap = falling.repeat(edges[1:] - edges[:-1])
        left, right = np.where(swap, right, left), np.where(swap, left, right)
    sums = total(widths * left), total(widths * right)
    middle, spread = sums[0] / 2 + sums[1] / 2, abs(sums[1] / 2 - sums[0] / 2)
    if cover.knots.size or cover.setback.absolute or cover.noise.stated:
        least, most = y.item(y.argmin()), y.item(y.argmax())
    else:
        least, most = sorted((y.item(0), y.item(-1)))
    if least >= 0 or most <= 0:
        magnitude = abs(middle)
    else:
        magnitude = dot(widths, np.abs(left)) / 2 + dot(widths, np.abs(right)) / 2

    if not cover.measure.atomless:
        at_atoms = cover.atoms * y
        magnitude += float(np.abs(at_atoms).sum())
        middle += total(at_atoms)

    # Each rounding moves the lower and the upper sum by at most half an EPS of their size. There is
    # one in the width, one in the product, some in the summation, and a few above. Half of each
    # sum's error enters the middle, and half the spread.
    rounding = (sum_depth(y.size) + 6) * EPS * magnitude
    if least or most:
        rounding += 2 * TINY * (y.size + 2)
    absolute, relative = value_noise(cover, grid)
    slack = rounding + relative * (magnitude + spread)
    if absolute:
        slack += absolute_noise(cover, cover.setback | grid.setback if grid else cover.setback)
    if grid:
        slack += float(grid_slack(cover, grid.tolerance)[grid.strips > 1].sum())
    mass_error = 0.0
    if not cover.measure.uniform:
        mass_error = _mass_error(cover) + cover.measure.accuracy * (magnitude + spread)
        slack += mass_error
    if not math.isfinite(middle + slack) or not math.isfinite(spread):
        return Bracket(middle, math.inf, math.inf, math.inf, math.inf)
    return Bracket(middle, spread, slack, rounding, magnitude, mass_error)


def overflows(cover: Cover) -> bool:
    """Say whether even a lower bound on the integral of abs(f) is beyond the doubles."""
    left, right = cover.y[:-1], cover.y[1:]
    least = np.where(np.sign(left) == np.sign(right), np.minimum(np.abs(left), np.abs(right)), 0.0)
    return dot(cover.widths, least) == math.inf


def absolute_noise(cover: Cover, setback: Setback) -> float:
    """Bound the effect of the stated noise everywhere, and of a setback where it was seen."""
    start = cover.x.searchsorted(setback.start, "right") - 1
    stop = cover.x.searchsorted(setback.stop)
    rows = slice(max(start, 0), stop)
    everywhere, where_seen = float(cover.widths.sum()), float(cover.widths[rows].sum())
    if not cover.measure.atomless:
        everywhere += float(cover.atoms.sum())
        where_seen += float(cover.atoms[rows.start : stop + 1].sum())
    # A box that goes backwards also takes its area from the spread, so it counts twice.
    charged = min(2 * where_seen, everywhere)
    return (cover.noise.stated * everywhere + setback.absolute * charged) * (1 + 64 * EPS)


def _mass_error(cover: Cover) -> float:
    """Bound the effect of errors in the cumulative mass, by summation by parts."""
    doubt, y = cover.measure.doubt(cover.x), cover.y
    inside = (doubt[:-1] + doubt[1:]) * np.abs(np.diff(y / 2))
    return float(2 * inside.sum() + doubt[0] * abs(y[0]) + doubt[-1] * abs(y[-1]))


def moved_inside(claim: Claim, lower: float, upper: float, any_weight: bool) -> Claim:
    """Move a value into the bracket, which only brings it nearer to the truth."""
    if not lower <= claim.value <= upper:
        claim = claim._replace(value=min(max(claim.value, lower), upper))
    furthest = max(claim.value - lower, upper - claim.value)
    if claim.guarantee == "confidence" and furthest < claim.errors.total and not any_weight:
        return claim._replace(errors=Errors(boxes=furthest))
    return claim
