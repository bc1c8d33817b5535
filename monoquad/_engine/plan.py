"""A whole run: the survey, the method, and a last look inside."""

from collections.abc import Callable

import numpy as np

from .._core.errors import NotMonotoneError
from .._core.floats import Floats, irregular
from .._core.measure import LEBESGUE
from .._core.run import OutOfBudgetError, Run, Steps
from .._methods import METHODS
from .._survey.flats import search_flats
from .._survey.survey import limits, survey
from .._survey.turning import find_turns


def plan(run: Run) -> Steps[None]:
    """Take a run to its end."""

    def method_and_probes(run: Run) -> Steps[None]:
        yield from METHODS[run.settings.method].steps(run)
        yield from _probe(run)
        yield from search_flats(run)

    return after_survey(run, method_and_probes)


def after_survey(run: Run, steps: Callable[[Run], Steps[object]]) -> Steps[None]:
    """Get the first boxes if there are none, and take the steps. A contradiction starts afresh."""
    distrust_ends, first_error = False, None
    try:
        while True:
            try:
                if not run.surveyed:
                    yield from survey(run, distrust_ends)
                yield from steps(run)
                return
            except NotMonotoneError as caught:
                error = caught
            run.known = run.table()
            run.reset()
            # SciPy never evaluates the limits, so programs get away with an odd value at one, as
            # in (x > 0) * exp(-x). A single point has no mass, and may be set aside.
            if not distrust_ends and run.measure.atomless and np.isin(error.x, limits(run)).any():
                distrust_ends, first_error = True, error
            elif not (run.given_checked and (yield from _turn(run))):
                # If both saw the same turn, the witness with the limits is easier to read.
                same = first_error is not None and np.isin(first_error.x[1:2], error.x[1:2]).any()
                raise first_error if first_error and same else error
    except OutOfBudgetError:
        if first_error and not (run.settings.turns or run.surveyed):
            raise first_error from None
        run.exhausted = True


def _turn(run: Run) -> Steps[bool]:
    """Try to explain a contradiction by a new turning point, or by moving a given one."""
    if not (run.settings.turns or run.given.size):
        return False
    return (yield from find_turns(run, run.spans, *limits(run)))


def _probe(run: Run) -> Steps[None]:
    """Spend what is left of `probes` inside, since equal ends are also how a bell looks."""
    cover = run.cover
    count = min(run.settings.probes - cover.x.size, run.remaining)
    if count < 1 or cover.x.size < 2 or run.grid:
        return
    candidates = _candidates(run, count + cover.x.size)
    _, first = np.unique(candidates, return_index=True)
    candidates = candidates[np.sort(first)]
    fresh = candidates[np.isin(candidates, run.new_points(candidates)[1])]
    yield from run.split(*run.new_points(fresh[:count]))
    if run.sampled and run.sampled.guarantee == "expected":
        # An unbiased estimate may not be moved, so the bracket around it must not shrink either.
        run.known = run.table()
        run.adopt(cover)


def _candidates(run: Run, count: int) -> Floats:
    """Return the middle, 0, and irregular points, in that order."""
    levels = np.append(0.5, irregular(count))
    lo, hi = run.cover.x[0], run.cover.x[-1]
    if run.measure is LEBESGUE:
        return np.insert(lo * (1 - levels) + hi * levels, 1, 0.0)
    if not run.measure.mass_of(lo, hi):
        return np.empty(0)
    return run.measure.quantile(np.full(levels.size, lo), np.full(levels.size, hi), levels, 0.02)
