"""Going on after f's values have contradicted what the run assumed.

A remedy takes the assumptions that failed, and the failure. It may look at f, and returns other
assumptions, or None if it has none to offer. No remedy offers the same twice, so a plan ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.messages.refusals import IF_NOISY, refusal, replace_remedy
from .._core.records import Assumptions, ContradictionError, Domain, Ledger, Steps, Table, Turns
from .._survey.breakpoints import beside
from .._survey.ends.opening import cancels_at, pole_beside
from .._survey.turns.diagnosis import diagnosis
from .._survey.turns.turning import find_turns
from .._survey.turns.wobble import harmless_wobble, tolerable_wobble

Revised: TypeAlias = Steps[Assumptions | None]

# The number of evaluations that must be left before a limit is examined for a pole or cancellation.
# The examination may take a third of this many, which a smaller budget cannot spare.
_BUDGET_TO_OPEN = 1024


class Failure(NamedTuple):
    """The contradiction that was `seen` on a domain, and the `error` if nothing explains it."""

    domain: Domain
    seen: ContradictionError
    error: NotMonotoneError | IntegrandError

    @classmethod
    def of(cls, ledger: Ledger, domain: Domain, seen: ContradictionError) -> Failure:
        """Record a failed attempt.

        Its witnesses are marked, so that the driver checks them by scalar calls before a remedy
        runs.
        """
        ledger.store.settle()
        error = refusal(seen, ledger.problem.turns)
        if isinstance(error, NotMonotoneError):
            ledger.store.disputed = Table(error.x, error.y)
        return cls(domain, seen, error)

    @property
    def witnesses(self) -> list[float]:
        """The three points that are out of order; or none, if f had no value at one."""
        return self.error.x.tolist() if isinstance(self.error, NotMonotoneError) else []


def remedied(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Return the assumptions from the first remedy that has any, the least drastic first.

    If none has, and the cause can be named, raise the error that names it.
    """
    assumed = assumed._replace(turns=failure.domain.turns)
    remedies = _open_a_limit, _set_limits_aside, _move_a_point, _excuse_a_wobble, _add_turns
    try:
        for remedy in remedies:
            if revised := (yield from remedy(ledger, assumed, failure)):
                return revised
    except NotMonotoneError as too_many:
        # The turns cannot be followed, so the digits of a small integral are lost. But the user's
        # tolerance may not need them.
        if (wobble := tolerable_wobble(ledger, failure.domain)) > assumed.wobble:
            return assumed._replace(wobble=wobble)
        yield from _name_the_cause(ledger, failure._replace(error=too_many))
        raise
    yield from _name_the_cause(ledger, failure)
    return None


def _name_the_cause(ledger: Ledger, failure: Failure) -> Steps[None]:
    """Give the error a better remedy, if f has lost its digits or turns without end."""
    problem, error = ledger.problem, failure.error
    may_look = (problem.turns or problem.goal.thorough) and ledger.remaining >= _BUDGET_TO_OPEN
    if may_look and failure.witnesses:
        is_faint = IF_NOISY in str(error)
        remedy = yield from diagnosis(ledger, failure.domain, failure.seen.noise, is_faint)
        if remedy:
            replace_remedy(error, remedy)
            raise error from None


def clearest_error(failures: list[Failure]) -> NotMonotoneError | IntegrandError:
    """Return the error to raise, when no remedy is left.

    That is the last one, unless the first saw the same turn. The first cites rounder points, which
    are easier to read.
    """
    first, last = failures[0], failures[-1]
    return (
        first.error
        if first.witnesses and first.witnesses[1:2] == last.witnesses[1:2]
        else last.error
    )


def _open_a_limit(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Make an open end of a pole just inside a limit, or of a limit at which f cancels."""
    problem, (first, *_), (*_, last) = ledger.problem, failure.domain.pieces, failure.domain.pieces
    if (
        not (problem.goal.thorough and problem.measure.atomless)
        or ledger.remaining < _BUDGET_TO_OPEN
    ):
        return None
    is_open = {*assumed.opened, *(end.place for end in failure.domain.ends)}
    for limit, inside in zip(_limits(ledger), (first[1], last[0]), strict=True):
        if limit in is_open:
            continue
        pole, turns = (yield from pole_beside(ledger, limit, inside)), assumed.turns
        if pole is not None and pole not in turns.points:
            return assumed._replace(turns=turns._replace(found=tuple(sorted((*turns.found, pole)))))
        if (yield from cancels_at(ledger, limit, inside)):
            return assumed._replace(opened=(*assumed.opened, limit))
    return None


def _set_limits_aside(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Do without the values at the limits, if one is a witness, or f fails right beside one.

    A single point has no mass. SciPy never asks for them, so programs get away with an odd one, as
    in (x > 0) * exp(-x).
    """
    yield from ()
    (lo, hi), failed = _limits(ledger), failure.seen.x[~np.isfinite(failure.seen.y)]
    cited = {lo, hi} & set(failure.witnesses) or {beside(lo, hi), beside(hi, lo)} & set(failed)
    if cited and ledger.problem.measure.atomless and not assumed.limits_aside:
        return assumed._replace(limits_aside=True)
    return None


def _move_a_point(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Move a given point to where f turns. If the run may add turns, `_add_turns` does both."""
    has_points = assumed.turns.given or ledger.problem.surroundings.listed_limits
    if ledger.problem.turns or not has_points:
        return None
    return (yield from _with_turns_found(ledger, assumed, failure))


def _excuse_a_wobble(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Excuse disorder that cannot matter, as in a solver's output, and do not follow its turns."""
    wobble = yield from harmless_wobble(ledger, failure.domain, failure.seen.noise)
    return assumed._replace(wobble=wobble) if wobble > assumed.wobble else None


def _add_turns(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    """Add turning points, if the run may."""
    if not ledger.problem.turns:
        return None
    return (yield from _with_turns_found(ledger, assumed, failure))


def _with_turns_found(ledger: Ledger, assumed: Assumptions, failure: Failure) -> Revised:
    problem, (given, found) = ledger.problem, assumed.turns
    # Each point that was given at a limit may be moved inside, once.
    if len(given) < len(problem.breaks) + len(problem.surroundings.listed_limits):
        given = tuple(sorted((*given, *problem.surroundings.listed_limits)))
    pieces = np.array(failure.domain.pieces)
    lo, hi = failure.seen.reach or (math.inf, -math.inf)
    pieces[0, 0], pieces[-1, 1] = min(pieces[0, 0], lo), max(pieces[-1, 1], hi)
    given, found = yield from find_turns(ledger, Turns(given, found), pieces, failure.seen.noise)
    turns = Turns(tuple(x for x in given if problem.lo < x < problem.hi), found)
    return assumed._replace(turns=turns) if turns != assumed.turns else None


def _limits(ledger: Ledger) -> tuple[float, float]:
    return ledger.problem.measure.clip(ledger.problem.lo, ledger.problem.hi)
