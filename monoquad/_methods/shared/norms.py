"""The errors that splitting boxes can drive down."""

from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import Floats, norm
from ..._core.records import Bracket, Cover, Problem
from ..._proof import approximation, sampling


@dataclass(frozen=True)
class Norm:
    """An error of the form factor * (sum of size ** power) ** (1 / power), plus slack.

    This one is half the total area, which bounds the error of the bracket's middle.
    """

    power: float = 1.0
    factor: float = 0.5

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

    def fixed(self, cover: Cover, bracket: Bracket) -> float:
        """Return what splitting does not shrink, and by how much a running sum may be off."""
        return bracket.slack + bracket.rounding

    def magnitude(self, cover: Cover, bracket: Bracket) -> float:
        """Return the size of f itself in this norm."""
        return bracket.magnitude


@dataclass(frozen=True)
class SampleNorm(Norm):
    """The root mean square error of one random point in each box."""

    power: float = 2.0

    def fixed(self, cover: Cover, bracket: Bracket) -> float:
        return sampling.bias(cover, bracket) + bracket.rounding


@dataclass(frozen=True)
class LpNorm(Norm):
    """The Lp distance from f to its piecewise-linear interpolant."""

    def sizes(self, cover: Cover) -> Floats:
        return approximation.lp_sizes(cover, self.power)

    @property
    def shrink(self) -> float:
        return float(0.5 ** (1 / self.power))

    def best_gain(self, cover: Cover) -> float:
        return 1 - 0.5**self.power if cover.measure.atomless else 1.0

    def fixed(self, cover: Cover, bracket: Bracket) -> float:
        return approximation.lp_slack(cover, self.power)

    def magnitude(self, cover: Cover, bracket: Bracket) -> float:
        return norm(cover.widths ** (1 / self.power) * cover.heights, self.power)


AREA = Norm()
SAMPLE = SampleNorm()


def norm_of(problem: Problem) -> Norm:
    """Return the error that a problem asks to have driven down."""
    if problem.p is None:
        return AREA
    return LpNorm(
        problem.p, 1.0 if problem.goal.whole_boxes else problem.measure.chord_factor(problem.p)
    )
