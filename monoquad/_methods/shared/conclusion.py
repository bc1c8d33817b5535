"""Choosing the best of the claims on an integral, and adding what lies beyond the boxes."""

import math

from ..._core.numerics.floats import widen
from ..._core.records import Beyond, Cover, Domain, Problem
from ..._core.records.answer import Answer, Basis, Bracket, Claim, Errors, Stop
from ..._proof.bracket import moved_inside, overflows


def conclude(
    problem: Problem,
    domain: Domain,
    cover: Cover,
    bracket: Bracket,
    stop: Stop = Stop.DONE,
    claims: tuple[Claim, ...] = (),
    unproved: Claim | None = None,
) -> Answer:
    """Return the answer from the bracket, or from one of the `claims` if that is better.

    An `unproved` fit may lend its value, but never its error.
    """
    beyond, (lower, upper) = domain.beyond, bracket.bounds
    best = best_claim(problem, bracket, beyond, claims)
    value, errors = best.value, best.errors
    if (
        unproved
        and not problem.goal.any_weight
        and errors.total > problem.target(value + beyond.estimate)
    ):
        # The proof fell short, but the fit's value still has all its digits.
        value = min(max(unproved.value, lower), upper)
        errors = errors.plus(Errors(boxes=abs(value - best.value)))
    if problem.measure.estimated:
        errors = with_estimated_masses(errors, bracket)
    if beyond.end is not None:
        errors = errors._replace(ends=beyond.uncertified)
        lower, upper = widen(lower + beyond.lower, upper + beyond.upper, math.ulp(value))
        stop = max(stop, Stop.CUT_SHORT) if any(end.cut_short for end in domain.ends) else stop
    too_large = beyond.overflows or (
        bracket.slack == math.inf and (beyond.uncertified == math.inf or overflows(cover))
    )
    if too_large and not problem.p and stop is not Stop.UNFINISHED:
        stop = Stop.OVERFLOW
    fit_error = unproved.errors.total + beyond.uncertified if unproved else None
    return Answer(
        problem.lo,
        problem.hi,
        value + beyond.estimate,
        errors,
        best.guarantee,
        lower,
        upper,
        bracket.magnitude + abs(beyond.estimate),
        value,
        stop,
        beyond,
        domain.turns,
        Basis(domain, cover, bracket, best, fit_error),
    )


def best_claim(
    problem: Problem, bracket: Bracket, beyond: Beyond, claims: tuple[Claim, ...]
) -> Claim:
    """Return the bracket's own claim, or one of some others if that is better."""
    lower, upper = bracket.bounds
    best = Claim(bracket.middle, Errors(bracket.spread, 0.0, bracket.slack), "deterministic")
    for claim in claims:
        if claim.guarantee == "expected":  # an unbiased estimate may not be moved, nor passed over
            best = claim
            continue
        claim = moved_inside(claim, lower, upper, problem.goal.any_weight)
        # A certain bound that is good enough is worth more than a tighter one with a risk.
        certain_will_do = claim.guarantee == "confidence" and bracket.certificate <= problem.aim(
            bracket.middle + beyond.estimate, bracket.magnitude
        )
        if claim.errors.total < best.errors.total and not certain_will_do:
            best = claim
    return best


def with_estimated_masses(errors: Errors, bracket: Bracket) -> Errors:
    """Move the error of masses that come from a fitted density out of the certificate."""
    return errors.plus(Errors(noise=-bracket.mass_error, density=bracket.mass_error))
