"""A whole run: the survey, the method, and a last look inside. A contradiction revises it."""

import math
from functools import partial

import numpy as np

from .._core.answer import Answer, Stop
from .._core.domain import Domain, Turns
from .._core.errors import NotMonotoneError
from .._core.ledger import Ledger, OutOfBudgetError, Steps, presenting
from .._core.monotone import ContradictionError
from .._core.table import Table
from .._methods import METHODS, OnBoxes, Solver
from .._methods.greedybox import greedybox
from .._methods.shared.conclusion import conclude
from .._proof.bracket import enclose
from .._survey.covers import cover_of
from .._survey.flats import search_flats
from .._survey.limits import look_beside_limits, zeros_are_false
from .._survey.survey import survey
from .._survey.turns.turning import check_given, find_turns
from .._survey.turns.wobble import harmless_wobble

# Polishing aims at this share of the tolerance, and may always take so many values.
_POLISH, _LEAST_POLISH = 2.0**-20, 32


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
    solve = solve or METHODS[problem.method].solve
    turns, distrust_limits = Turns(problem.breaks, problem.found), False
    first_error: NotMonotoneError | None = None
    try:
        if turns.given and not start:
            turns = yield from check_given(ledger, turns)
        while True:
            (domain, solver), start = (
                start or ((yield from survey(ledger, turns, distrust_limits)), solve),
                None,
            )
            try:
                return (yield from _attempt(ledger, domain, solver, search))
            except ContradictionError as contradiction:
                seen = contradiction
            ledger.store.settle()
            error = seen.for_the_user(problem.turns)
            if isinstance(error, NotMonotoneError):
                ledger.store.disputed = Table(error.x, error.y)
            # SciPy never evaluates the limits, so programs get away with an odd value at one, as
            # in (x > 0) * exp(-x). A single point has no mass, and may be set aside.
            if (
                isinstance(error, NotMonotoneError)
                and not distrust_limits
                and _cites_a_limit(ledger, error)
            ):
                distrust_limits, first_error = True, error
                continue
            # A rough point is moved first. But a wobble is not worth a search for its turns.
            if not problem.turns:
                turns = yield from _explained(ledger, domain, seen)
            if turns == domain.turns and (yield from _excused(ledger, domain, seen)):
                continue
            if problem.turns:
                turns = yield from _explained(ledger, domain, seen)
            if turns == domain.turns:
                # If both saw the same turn, the witness with the limits is easier to read.
                same = (
                    first_error
                    and isinstance(error, NotMonotoneError)
                    and first_error.x[1] == error.x[1]
                )
                raise first_error if first_error and same else error
    except OutOfBudgetError:
        if first_error and not problem.turns:
            raise first_error from None
        return Answer(problem.lo, problem.hi, stop=Stop.BUDGET, turns=turns)


def _attempt(ledger: Ledger, domain: Domain, solve: Solver, search: bool) -> Steps[Answer]:
    """Solve on a domain, and search the flats. Either may find a contradiction."""
    if unusual := [end for end in domain.ends if not end.ordinary]:
        for end in unusual:
            if end.last_true is not None:
                ledger.store.strike(end.last_true, end.place)
        cover_of(ledger, domain)  # those ends were judged as if f is monotone
    answer = yield from presenting(solve(ledger, domain), partial(_bracket_so_far, ledger, domain))
    if ledger.problem.polish and answer.guarantee == "deterministic" and not answer.stop:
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
    """Look where no method does: in the flats, and right beside the limits."""
    problem, basis = ledger.problem, answer.basis
    assert basis is not None
    if basis.bracket.slack == math.inf:  # nothing that is found could change that
        return answer
    found = yield from search_flats(ledger, basis)
    if found.cover is not basis.cover and answer.guarantee == "deterministic":
        answer = conclude(problem, basis.domain, found.cover, enclose(found.cover), answer.stop)
    # The paper's methods, and any plain bracket, keep their points.
    is_ours = answer.guarantee in ("confidence", "estimated")
    if problem.search_flats or (problem.probes and is_ours):
        ledger.store.discard((yield from look_beside_limits(ledger, basis)))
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


def _cites_a_limit(ledger: Ledger, error: NotMonotoneError) -> bool:
    problem = ledger.problem
    limits = problem.measure.clip(problem.lo, problem.hi)
    return problem.measure.atomless and not set(limits).isdisjoint(error.x.tolist())


def _excused(ledger: Ledger, domain: Domain, seen: ContradictionError) -> Steps[bool]:
    """Try to excuse a contradiction as a wobble that cannot matter."""
    before = ledger.wobble
    ledger.wobble = max(before, (yield from harmless_wobble(ledger, domain, seen.noise)))
    return ledger.wobble > before


def _explained(ledger: Ledger, domain: Domain, seen: ContradictionError) -> Steps[Turns]:
    """Try to explain a contradiction by new turning points, or by moving given ones."""
    problem, turns = ledger.problem, domain.turns
    # Each point that was given at a limit may be moved inside, once.
    unmoved = len(turns.given) < len(problem.breaks) + len(problem.listed_limits)
    spare = problem.listed_limits if unmoved else ()
    if not (problem.turns or turns.given or spare):
        return domain.turns
    pieces = np.array(domain.pieces)
    lo, hi = seen.reach or (math.inf, -math.inf)
    pieces[0, 0], pieces[-1, 1] = min(pieces[0, 0], lo), max(pieces[-1, 1], hi)
    with_spare = turns._replace(given=tuple(sorted((*turns.given, *spare))))
    turns = yield from find_turns(ledger, with_spare, pieces, seen.noise)
    return turns._replace(given=tuple(x for x in turns.given if problem.lo < x < problem.hi))
