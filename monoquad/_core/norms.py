"""The errors that splitting boxes can drive down."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .bracket import Bracket, value_noise
from .cover import Cover
from .floats import EPS, Floats, norm, sum_depth
from .measure import LEBESGUE


@dataclass(frozen=True)
class Norm:
    """An error of the form factor * (sum of size ** power) ** (1 / power), plus slack.

    This one is half the total area, which bounds the error of the bracket's middle.
    """

    power: float = 1.0
    factor: float = 0.5
    is_lp: ClassVar[bool] = False

    def sizes(self, cover: Cover) -> Floats:
        """Return what each box contributes."""
        return cover.areas

    @property
    def shrink(self) -> float:
        """The most that a split at the median leaves of a box's size in one child."""
        return 0.5

    def best_gain(self, cover: Cover) -> float:
        """Return the largest share of size ** power that one split can remove."""
        # The children's areas add up to a half, and their powers are least when they are equal.
        return 1 - 2 * 0.25**self.power if cover.measure.atomless else 1.0

    def error(self, sizes: Floats) -> float:
        """Return the error that boxes of these sizes leave."""
        if self.power == 1:
            return self.factor * float(sizes.sum())
        return self.factor * norm(np.abs(sizes), self.power)

    def slack(self, cover: Cover, bracket: Bracket) -> float:
        """Return the part of the error that splitting does not shrink."""
        return bracket.slack

    def rounding(self, bracket: Bracket) -> float:
        """Bound the difference between a running sum of the error and the final one."""
        return bracket.rounding

    def magnitude(self, cover: Cover, bracket: Bracket) -> float:
        """Return the size of f itself in this norm."""
        return bracket.magnitude


def draw_bias(cover: Cover) -> float:
    """Bound the bias from drawing doubles in place of real numbers."""
    draw_rounding = cover.measure.draw_rounding(cover.x[:-1], cover.x[1:], cover.widths)
    return 2 * float((np.minimum(draw_rounding, cover.widths) * np.abs(np.diff(cover.y / 2))).sum())


def quantile_bias(cover: Cover, bracket: Bracket) -> float:
    """Bound the bias from draws that miss their levels by the measure's tolerance."""
    return 2 * cover.measure.draw_tolerance * bracket.spread


@dataclass(frozen=True)
class SampleNorm(Norm):
    """The root mean square error of one random point in each box."""

    power: float = 2.0

    def slack(self, cover: Cover, bracket: Bracket) -> float:
        # Noise counts twice: it shifts the samples, and it hides part of each rise.
        return 2 * bracket.slack + draw_bias(cover) + quantile_bias(cover, bracket)


@dataclass(frozen=True)
class LpNorm(Norm):
    """The Lp distance from f to its piecewise-linear interpolant."""

    is_lp: ClassVar[bool] = True

    @classmethod
    def of(cls, p: float, lebesgue: bool) -> "LpNorm":
        """Return the norm with the best factor that the measure allows."""
        return cls(p, (1 + p) ** (-1 / p) if lebesgue else 1.0)

    def sizes(self, cover: Cover) -> Floats:
        if self.power == 1:
            return np.abs(cover.areas)
        return 2 * (cover.widths ** (1 / self.power) * np.abs(np.diff(cover.y / 2)))

    @property
    def shrink(self) -> float:
        return float(0.5 ** (1 / self.power))

    def best_gain(self, cover: Cover) -> float:
        return 1 - 0.5**self.power if cover.measure.atomless else 1.0

    def rounding(self, bracket: Bracket) -> float:
        return 0.0  # `slack` holds it

    def magnitude(self, cover: Cover, bracket: Bracket) -> float:
        heights = np.maximum(np.abs(cover.y[:-1]), np.abs(cover.y[1:]))
        return norm(cover.widths ** (1 / self.power) * heights, self.power)

    def slack(self, cover: Cover, bracket: Bracket) -> float:
        root = 1 / self.power
        absolute, relative = value_noise(cover)
        relative += (2 * sum_depth(cover.x.size) + 8) * EPS
        heights = np.maximum(np.abs(cover.y[:-1]), np.abs(cover.y[1:]))
        slack = norm(cover.widths**root * (absolute + relative * heights), self.power)
        if not cover.measure.atomless:
            slack += norm(cover.atoms**root * (absolute + relative * np.abs(cover.y)), self.power)
        if cover.measure is not LEBESGUE:
            # Each width may be too small by the doubt at its two ends.
            doubt = cover.measure.doubt(cover.x)
            hidden = (doubt[:-1] + doubt[1:]) ** root * np.abs(cover.rises)
            sizes = self.sizes(cover)
            slack += norm(np.concatenate([sizes, hidden]), self.power) - norm(sizes, self.power)
        return slack


AREA = Norm()
SAMPLE = SampleNorm()
