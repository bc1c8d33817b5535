"""Fitting a block of elements as one family, and keeping the answers that are plainly right."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records import DEGREE, Problem, Status
from .._family import Ask, Family, Ranges, brackets, fit_family, picked
from .alone import Resources
from .confirming import error_of_arrays
from .elements import Elements, Figures
from .ways import Asker, Way, WayFailedError

# The most values that an element may take in the family, with the default `probes`. Few ordinary
# ones need a quarter of that.
_MOST_VALUES = 2000
# There is no family unless `max_nfev` is this many times what an element may take in it. What it
# spent on a hard element could leave too little for `quad`, which starts afresh.
_LEAST_BUDGET = 8
# For each of the `probes`, so many points look for a bump in the flats. By default that makes 64,
# which is about what `quad` spends there.
_ON_FLATS = 4
# For each of the `probes` beyond the nodes of one panel, so many points go where f slopes. It is
# more than one since a third of them crowd towards zero.
_ON_SLOPES = 2
# Fewer elements than this are quicker one by one, since a round of a family has a fixed cost.
_LEAST_ELEMENTS = 4
# An element with more `points` than this is not fitted in the family, since its first panels alone
# would take much of `_MOST_VALUES`.
_MOST_POINTS = 40


class ElementFamily(Family):
    """The elements of a block, which share a `problem` but for their limits."""

    def __init__(self, count: int, ask: Ask, problem: Problem) -> None:
        self._problem, probes = problem, _ON_FLATS * problem.probes
        # A method as the aim would make a cycle, and keep the family's arrays until a collection.
        aim = partial(_aims, problem)
        super().__init__(count, ask, aim, _most_values(problem), probes, problem.eps)

    def probes_on_slopes(self) -> int:
        return _ON_SLOPES * _extra_probes(self._problem)


def _aims(problem: Problem, integrals: Floats, magnitudes: Floats) -> Floats:
    """Do as `Problem.aim` for arrays: small integrals keep their digits."""
    return np.maximum(problem.eps * np.minimum(magnitudes, 1.0), problem.rtol * np.abs(integrals))


def _most_values(problem: Problem) -> int:
    """Return what an element may take. A panel that is split is probed again, so allow for that."""
    return _MOST_VALUES + 2 * _ON_FLATS * _extra_probes(problem)


def _extra_probes(problem: Problem) -> int:
    return max(problem.probes - DEGREE, 0)


def can_be_fitted(elements: Elements) -> bool:
    """Say whether the options of some elements let them go to a family first."""
    problem = elements.problem(0)
    if elements.count < _LEAST_ELEMENTS or elements.points.size > _MOST_POINTS:
        return False
    is_plain = problem.method == "chebyshev" and problem.measure.uniform and not problem.noise
    return is_plain and problem.max_nfev >= _LEAST_BUDGET * _most_values(problem)


def run_together(
    elements: Elements,
    ways: list[Way],
    resources: Resources,
    figures: Figures,
    left_out: Sequence[int] = (),
) -> None:
    """Fill in the ordinary elements. Of the others, only note the values that were spent."""
    for way in ways:
        with suppress(WayFailedError):
            return _run(elements, Asker(elements.arguments, way, resources), figures, left_out)


def _run(elements: Elements, ask: Asker, figures: Figures, left_out: Sequence[int]) -> None:
    problem, count = elements.problem(0), elements.count
    lo, hi = np.minimum(elements.a, elements.b) + 0.0, np.maximum(elements.a, elements.b) + 0.0
    family, breaks = ElementFamily(count, ask, problem), elements.places()
    family.hard |= np.bincount(breaks.member, minlength=count) > _MOST_POINTS
    family.hard[list(left_out)] = True
    rows, breaks = (~family.hard).nonzero()[0], picked(breaks, ~family.hard[breaks.member])
    ranges = Ranges(rows, lo[rows], hi[rows]).split(breaks.columns(count)[:, rows])
    with ask.watch.watching():
        fitted = fit_family(family, ranges)
        lower, upper = brackets(family, fitted, breaks, problem.turns)
        for exceeded in ask.shifts.exceeded if ask.shifts else ():
            family.hard[exceeded] = True
        errors = np.where(lo < hi, family.errors, 0.0)
        targets = np.maximum(problem.eps, problem.rtol * np.abs(family.integrals))
        # Zeros alone show nothing, and `quad` searches much harder before it believes them.
        has_area = (family.magnitudes > 0) & (family.magnitudes < np.inf)
        family.hard |= ~(errors <= targets) | ~(has_area | (lo == hi))
        if ask.on_trust:
            errors += error_of_arrays(elements, ask, family, fitted)
            family.hard |= errors > targets

        # A bracket that left out the estimate would show that f has a turn which no node saw.
        lower = np.minimum(lower, family.integrals - errors)
        upper = np.maximum(upper, family.integrals + errors)
    rows = (~family.hard).nonzero()[0]
    columns = np.array([family.integrals, lower, upper])[:, rows]
    signed = np.where(elements.a[rows] > elements.b[rows], -columns[[0, 2, 1]], columns)
    figures.integral[rows], figures.lower[rows], figures.upper[rows] = signed
    figures.error[rows], figures.status[rows] = errors[rows], Status.CONVERGED
    figures.nfev += family.nfev
    figures.seconds_confirming = ask.seconds_confirming
