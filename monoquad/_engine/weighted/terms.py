"""Bringing a sum of terms to a tolerance, where the terms may cancel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..._core.beyond import Beyond
from ..._core.estimate import Estimate, summed
from ..._core.floats import EPS
from ..._core.measure import BaseMeasure
from ..._core.run import Run, Steps
from ..parts import as_pilot, as_share, count_in, finish, new_part
from ..verdict import estimate

# While cancellation hides the sum, each further pilot is this much tighter.
_TIGHTER, _MOST_PILOTS = 2.0**-12, 3


@dataclass(frozen=True)
class Sweep:
    """One sweep over the terms. A pilot has no `tolerance`, or an absolute one on a second try."""

    run: Run
    is_pilot: bool
    tolerance: float | None = None

    def part(self, lo: float, hi: float, number: int, count: int, **changes: Any) -> Steps[Run]:
        """Run one of `count` parts, which share the tolerance equally."""
        run = self.run
        settings = as_pilot(run) if self.is_pilot else {}
        if self.tolerance is not None:
            share = as_share(run, self.tolerance / count, number, count)
            settings = {**share, **settings, "eps": share["eps"], "rtol": 0.0, "keep_digits": False}
        part = yield from finish(run, new_part(run, lo, hi, **settings, **changes))
        count_in(run, part)
        return part

    def under(
        self, ranges: list[tuple[float, float, BaseMeasure, float]], count: int | None = None
    ) -> Steps[list[Estimate]]:
        """Run the first of `count` parts: each is a range with its measure and its sign."""
        terms = []
        for number, (lo, hi, measure, sign) in enumerate(ranges):
            part = yield from self.part(lo, hi, number, count or len(ranges), measure=measure)
            terms.append(estimate(part) if sign > 0 else -estimate(part))
        return terms


Terms: TypeAlias = Callable[[Sweep], Steps[list[Estimate]]]


def to_tolerance(run: Run, terms_of: Terms) -> Steps[None]:
    """Find the size of the sum by pilots, and then run its terms to an absolute tolerance."""
    settings, tolerance = run.settings, None
    for _ in range(_MOST_PILOTS):
        rough = summed(terms := (yield from terms_of(Sweep(run, True, tolerance))))
        run.terms = [rough.bracket_only()]
        size = abs(rough.integral)
        aim = settings.aim(max(size - rough.error, 0.0), rough.magnitude)
        if settings.method == "chebyshev" and rough.error <= aim:
            run.terms = terms
            return
        if not 2 * aim < settings.aim(size + rough.error, rough.magnitude) or run.exhausted:
            break
        tolerance = max(_TIGHTER * rough.error, aim)
    if not math.isfinite(rough.integral):
        aim = settings.eps or settings.rtol
    run.beyond, run.exhausted, run.cut_short = Beyond(), False, False
    # A little is kept back for the rounding of the sum.
    aim = max(aim, EPS * rough.magnitude if math.isfinite(rough.magnitude) else 0.0) * 0.97
    run.terms = yield from terms_of(Sweep(run, False, aim))
