"""The root mean square error of one random point in each box. See "The bracket"."""

import numpy as np

from .._core.numerics.floats import norm
from .._core.records import Bracket, Cover, Errors


def draw_bias(cover: Cover) -> float:
    """Bound the bias from drawing doubles in place of real numbers."""
    draw_rounding = cover.measure.draw_rounding(cover.x[:-1], cover.x[1:], cover.widths)
    return 2 * float((np.minimum(draw_rounding, cover.widths) * np.abs(np.diff(cover.y / 2))).sum())


def quantile_bias(cover: Cover, bracket: Bracket) -> float:
    """Bound the bias from draws that miss their levels by the measure's tolerance."""
    return 2 * cover.measure.draw_tolerance * bracket.spread


def bias(cover: Cover, bracket: Bracket) -> float:
    """Bound the part of the error that is not random."""
    # Noise counts twice: it shifts the samples, and it hides part of each rise.
    return 2 * bracket.slack + draw_bias(cover) + quantile_bias(cover, bracket)


def root_mean_square(cover: Cover, bracket: Bracket) -> Errors:
    """Return the draws' errors: a value in a box of rise r has a variance of r² / 4 at most."""
    return Errors(draws=norm(np.abs(cover.areas), 2.0) / 2, noise=bias(cover, bracket))


def with_noise_seen(errors: Errors, after: Bracket) -> Errors:
    """Add a setback that only the draws have shown. Like any noise, it counts twice."""
    return errors.plus(Errors(noise=2 * after.slack))
