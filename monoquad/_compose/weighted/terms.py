"""Bringing a sum of integrals to a tolerance, where they may cancel.

A relative tolerance on each term would not do, since the sum may be far smaller than they are. So
pilots find the size of the sum first, and the terms then share an absolute tolerance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from ..._core.numerics.floats import EPS
from ..._core.records import Answer, BaseMeasure, Problem, Steps, Stop, summed
from ..parts import Parts

# While the error of a pilot hides the size of the sum, the next one aims at this share of that
# error. A fit gains these three or four digits for few more values.
_TIGHTER = 2.0**-12
# The most pilots. The last of them is near to rounding, so another would show nothing more.
_MOST_PILOTS = 3


@dataclass(frozen=True)
class Sweep:
    """One pass over all the terms, to an absolute `tolerance` on their sum.

    The first pilot has none, since nothing is yet known of the sum's size.
    """

    parts: Parts
    is_pilot: bool
    tolerance: float | None = None

    def part(self, number: int, count: int) -> Problem:
        """Return one of `count` parts, which share the tolerance and the risk equally."""
        is_absolute = self.tolerance is not None
        share = self.parts.as_share(
            (self.tolerance or 0.0) / count, number, count, keep_digits=not is_absolute
        )
        if not self.is_pilot:
            return share
        pilot = self.parts.as_pilot(share)
        return pilot._replace(eps=share.eps, rtol=0.0) if is_absolute else pilot

    def under(
        self, ranges: list[tuple[float, float, BaseMeasure, float]], count: int | None = None
    ) -> Steps[list[Answer]]:
        """Integrate over each range (lo, hi, measure, sign), and return the signed terms.

        If the sum has further terms after these, `count` is the number of all of them.
        """
        terms = []
        for number, (lo, hi, measure, sign) in enumerate(ranges):
            weighted = self.part(number, count or len(ranges))._replace(measure=measure)
            part = yield from self.parts.run(weighted, lo, hi)
            terms.append(part if sign > 0 else -part)
        return terms


Terms: TypeAlias = Callable[[Sweep], Steps[list[Answer]]]


def to_tolerance(parts: Parts, terms_of: Terms) -> Steps[Answer]:
    """Find the size of the sum by pilots, and then run its terms to an absolute tolerance."""
    problem, tolerance = parts.problem, None
    for _ in range(_MOST_PILOTS):
        rough = summed((yield from terms_of(Sweep(parts, True, tolerance))))
        parts.so_far = rough.bracket_only()
        size = abs(rough.value)
        aim = problem.aim(max(size - rough.error, 0.0), rough.magnitude)
        if problem.method == "chebyshev" and rough.error <= aim:
            return rough
        # Another pilot is of no use once the tolerance is known to within a factor of 2.
        loosest = problem.aim(size + rough.error, rough.magnitude)
        if not 2 * aim < loosest or rough.stop >= Stop.BUDGET:
            break
        tolerance = max(_TIGHTER * rough.error, aim)
    if not math.isfinite(rough.value):
        aim = problem.eps or problem.rtol
    # A little is kept back for the rounding of the sum.
    aim = max(aim, EPS * rough.magnitude if math.isfinite(rough.magnitude) else 0.0) * 0.97
    return summed((yield from terms_of(Sweep(parts, False, aim))))
