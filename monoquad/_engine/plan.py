"""The stages of one run, in their order.

1. Survey the range, which gives a domain.
2. Let the method integrate on that.
3. Look for what it may have missed, in the flats, beside the limits and at small scales.
4. If step 2 or 3 finds a contradiction, revise the assumptions by a remedy, and begin again.
"""

import math
from functools import partial

import numpy as np

from .._core.records import Answer, ContradictionError, Steps, Stop, Table, presenting
from .._core.records.domain import Assumptions, Domain, Turns
from .._core.records.ledger import Ledger, OutOfBudgetError
from .._methods import METHODS, OnBoxes, Solver
from .._methods.greedybox import greedybox
from .._methods.shared.conclusion import conclude
from .._proof.bracket import enclose
from .._survey.cores import look_for_cores
from .._survey.covers import cover_of
from .._survey.flats import search_flats
from .._survey.limits import look_beside_limits, zeros_are_false
from .._survey.survey import survey
from .._survey.turns.turning import check_given
from .remedies import Failure, clearest_error, remedied

# A staircase inside another integral is polished towards this share of its tolerance. The outer run
# would take a larger error for a feature of its own f.
_POLISH = 2.0**-20
# To refine a staircase towards `_POLISH` may double a run's values and add this many more, so that
# a very short run gains too.
_LEAST_POLISH = 32


def plan(
    ledger: Ledger,
    solve: Solver | None = None,
    search: bool = True,
    start: tuple[Domain, Solver] | None = None,
) -> Steps[Answer]:
    """Take a run to its end: by default with the problem's method, and a `search` of the flats.

    A `start` gives a domain that was surveyed before, and the solver for the first attempt on it.
    """
    problem = ledger.problem
    failures: list[Failure] = []
    solve = solve or METHODS[problem.method].solve
    assumed = Assumptions(Turns(problem.breaks, problem.surroundings.found))
    try:
        if problem.breaks and not start:
            assumed = Assumptions((yield from check_given(ledger, assumed.turns)))
        domain, solver = start or ((yield from survey(ledger, assumed)), solve)
        while True:
            try:
                return (yield from _attempt(ledger, domain, solver, search))
            except ContradictionError as seen:
                failures.append(Failure.of(ledger, domain, seen))
            if not (revised := (yield from remedied(ledger, assumed, failures[-1]))):
                raise clearest_error(failures)
            assumed = revised
            domain, solver = (yield from survey(ledger, assumed)), solve
    except OutOfBudgetError:
        if assumed.limits_aside and not problem.turns:
            raise failures[0].error from None
        return Answer(problem.lo, problem.hi, stop=Stop.BUDGET, turns=assumed.turns)


def _attempt(ledger: Ledger, domain: Domain, solve: Solver, search: bool) -> Steps[Answer]:
    """Solve on a domain, and search the flats. Either may find a contradiction."""
    if unusual := [end for end in domain.ends if not end.ordinary]:
        for end in unusual:
            if end.last_true is not None:
                ledger.store.strike(end.last_true, end.place)
        # The unusual ends were judged on the assumption that f is monotone. Making the cover raises
        # if it is not.
        cover_of(ledger, domain)
    answer = yield from presenting(solve(ledger, domain), partial(_bracket_so_far, ledger, domain))
    if ledger.problem.goal.polish and answer.guarantee == "deterministic" and not answer.stop:
        answer = yield from presenting(_polished(ledger, answer), lambda _: answer, always=True)
    if search:
        answer = yield from presenting(_searched(ledger, answer), lambda _: answer)
    return answer


def _polished(ledger: Ledger, answer: Answer) -> Steps[Answer]:
    """If f is a staircase, spend as many values again. That about doubles the digits."""
    problem, basis = ledger.problem, answer.basis
    assert basis is not None
    size = basis.cover.x.size
    if (
        np.count_nonzero(basis.cover.rises) >= size / 2
        or answer.errors.boxes <= answer.errors.noise
    ):
        return answer
    budget = min(size + _LEAST_POLISH, ledger.remaining // 2)
    eps, rtol = _POLISH * problem.eps, _POLISH * problem.rtol
    finer = problem._replace(eps=eps, rtol=rtol, max_nfev=budget)
    solve = OnBoxes(greedybox, cover=basis.cover)
    return (yield from solve(Ledger(finer, ledger.store), basis.domain))._replace(stop=Stop.DONE)


def _searched(ledger: Ledger, answer: Answer) -> Steps[Answer]:
    """Look where no method does: in the flats, right beside the limits, and at small scales."""
    problem, basis = ledger.problem, answer.basis
    assert basis is not None
    if basis.bracket.slack == math.inf:  # nothing that is found could change that
        return answer
    found = yield from search_flats(ledger, basis)
    if found.cover is not basis.cover and answer.guarantee == "deterministic":
        answer = conclude(problem, basis.domain, found.cover, enclose(found.cover), answer.stop)
    # Methods that report a plain bracket or an expected error, as those of the paper do, take no
    # values beyond their own unless the run is thorough.
    is_ours = answer.guarantee in ("confidence", "estimated")
    if problem.goal.thorough or (problem.probes and is_ours):
        ledger.store.discard((yield from look_beside_limits(ledger, basis)))
    if problem.turns and problem.probes:
        ledger.store.discard((yield from look_for_cores(ledger, basis)))
    if found.disorder:
        answer = answer.charged(found.disorder)
    if not found.cover.height and (yield from zeros_are_false(ledger, found.cover)):
        errors = answer.errors._replace(ends=math.inf)
        return answer._replace(
            errors=errors, lower=-math.inf, upper=math.inf, stop=Stop.FALSE_ZEROS
        )
    return answer._replace(stop=Stop.ONLY_ZEROS) if found.only_zeros else answer


def _bracket_so_far(ledger: Ledger, domain: Domain, pending: Table) -> Answer:
    finite = np.isfinite(pending.y)
    cover = cover_of(ledger, domain, ledger.store.table().add(pending.x[finite], pending.y[finite]))
    return conclude(ledger.problem, domain, cover, enclose(cover), Stop.UNFINISHED)
