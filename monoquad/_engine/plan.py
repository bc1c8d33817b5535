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
from .._methods import METHODS, Solver
from .._methods.shared.conclusion import conclude
from .._proof.bracket import enclose
from .._survey.covers import cover_of
from .._survey.flats import search_flats
from .._survey.survey import survey
from .._survey.turns.turning import check_given, find_turns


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
            # SciPy never evaluates the limits, so programs get away with an odd value at one, as
            # in (x > 0) * exp(-x). A single point has no mass, and may be set aside.
            if (
                isinstance(error, NotMonotoneError)
                and not distrust_limits
                and _cites_a_limit(ledger, error)
            ):
                distrust_limits, first_error = True, error
            elif (turns := (yield from _explained(ledger, domain, seen))) == domain.turns:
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
    problem = ledger.problem
    if unusual := [end for end in domain.ends if not end.ordinary]:
        for end in unusual:
            if end.last_true is not None:
                ledger.store.strike(end.last_true, end.place)
        cover_of(ledger, domain)  # those ends were judged as if f is monotone
    answer = yield from presenting(solve(ledger, domain), partial(_bracket_so_far, ledger, domain))
    if not search:
        return answer
    assert answer.basis is not None
    found = yield from presenting(search_flats(ledger, answer.basis), lambda _: answer)
    if found.cover is not answer.basis.cover and answer.guarantee == "deterministic":
        answer = conclude(
            problem, answer.basis.domain, found.cover, enclose(found.cover), answer.stop
        )
    if found.disorder:
        answer = answer.charged(found.disorder)
    return answer._replace(stop=Stop.ONLY_ZEROS) if found.only_zeros else answer


def _bracket_so_far(ledger: Ledger, domain: Domain, pending: Table) -> Answer:
    finite = np.isfinite(pending.y)
    cover = cover_of(ledger, domain, ledger.store.table().add(pending.x[finite], pending.y[finite]))
    return conclude(ledger.problem, domain, cover, enclose(cover), Stop.UNFINISHED)


def _cites_a_limit(ledger: Ledger, error: NotMonotoneError) -> bool:
    problem = ledger.problem
    limits = problem.measure.clip(problem.lo, problem.hi)
    return problem.measure.atomless and not set(limits).isdisjoint(error.x.tolist())


def _explained(ledger: Ledger, domain: Domain, seen: ContradictionError) -> Steps[Turns]:
    """Try to explain a contradiction by new turning points, or by moving given ones."""
    if not (ledger.problem.turns or domain.turns.given):
        return domain.turns
    pieces = np.array(domain.pieces)
    lo, hi = seen.reach or (math.inf, -math.inf)
    pieces[0, 0], pieces[-1, 1] = min(pieces[0, 0], lo), max(pieces[-1, 1], hi)
    return (yield from find_turns(ledger, domain.turns, pieces, seen.noise))
