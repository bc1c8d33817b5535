"""Polynomial panels where f is smooth, with an estimated error, and boxes where it is not.

The method is chosen for its low cost. So where the fit fails, boxes take over only if they can
reach the tolerance within the budget.
"""

from .._core.records import Answer, Domain, Ledger, Steps, Stop
from .._fit import Reason, fit
from .fallback import bracket_or_draw, out_of_reach
from .shared.completion import completed
from .shared.conclusion import conclude
from .shared.mesh import Mesh


def chebyshev(ledger: Ledger, domain: Domain) -> Steps[Answer]:
    """Fit. Where that does not pay, or noise spoils it, go on with boxes."""
    problem = ledger.problem
    fitted = yield from fit(ledger, domain, ledger.remaining, to_be_proved=False)
    if fitted is None:
        mesh = Mesh(ledger, domain)
        return mesh.answer((yield from bracket_or_draw(mesh, frugal=True)))

    fitted = yield from completed(ledger, fitted)
    claims = (fitted.claim,) if fitted.panels or fitted.panel_error else ()
    stop = Stop.BUDGET if fitted.end is Reason.BUDGET else Stop.DONE
    answer = conclude(problem, fitted.domain, fitted.cover, fitted.bracket, stop, claims)
    target = problem.target(answer.value)
    if fitted.holds and (
        answer.error <= target or problem.fixed_budget or domain.beyond.uncertified > target
    ):
        return answer
    mesh = Mesh(ledger, fitted.domain, fitted.cover)
    if (yield from out_of_reach(mesh)):
        return answer
    if fitted.domain is not domain:  # boxes need the exact turning points, and will ask for them
        mesh = Mesh(ledger, domain)
    mesh.claims = claims
    return mesh.answer((yield from bracket_or_draw(mesh, frugal=True)))
