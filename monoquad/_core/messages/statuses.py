"""What each status tells the user: the event, the likely cause and the remedy."""

import math
import warnings
from typing import NamedTuple

from ..records import Answer, Problem, Status
from .entry import first_outside
from .refusals import estimate_instead

OVERFLOWS = "The integral overflows the range of doubles. Rescale f or x."
FALSE_ZEROS = (
    "f was zero at every point tried, but it overflows inside there, so its true values are "
    "unknown. Rewrite f so that it does not overflow, for example through its logarithm."
)
STOPPED = "The run stopped before its end. Pass this result as initial= to go on."
CANCELS = (
    "The integral cancels to about zero, so a relative tolerance cannot be met. Pass an absolute "
    "one above 0, as atol=, eps= or epsabs=."
)
# A message advises a budget of this many times the predicted count, since that is only a forecast.
_MARGIN = 1.25


class Facts(NamedTuple):
    """What the judge has worked out from an answer, for its message.

    `at_ends` is the part of the `error` that lies beyond the last points, and `needed` the count
    that the run is predicted to need.
    """

    error: float
    target: float
    at_ends: float
    nfev: int
    needed: float
    faster_method_exists: bool


def describe(status: Status, problem: Problem, answer: Answer, facts: Facts) -> str:
    """Return the message for a run that ended this way, without success."""
    basis, beyond = answer.basis, answer.beyond
    open_end = f"{beyond.variable} = {beyond.end}"
    miss = f"The error {facts.error:.3g} is above the tolerance {facts.target:.3g}"
    if status is Status.STOPPED:
        return STOPPED
    if status is Status.ALL_ZERO and problem.variables:
        return (
            f"f was zero at all {facts.nfev} points tried. A range is unbounded, so a narrow peak "
            "may have been missed, or f may overflow inside. If you know a point at which f is not "
            "zero, pass it as initial=([point], [value]). Only if you know that f is monotone and "
            "does not overflow, pass probes=0, which ends the search, and a tolerance as eps=."
            + estimate_instead([variable.measure for variable in problem.variables], "For a peak")
        )
    if status is Status.ALL_ZERO:
        whole_line = problem.hi == -problem.lo == math.inf and not problem.measure.bounded
        return (
            f"f was zero at all {facts.nfev} points tried, so a narrow bump may have been missed. "
            "Give its place in points=, or narrow the limits. If f underflows, give its logarithm "
            "to quad or quad_many, with log=True. If f is truly zero, pass turns=0"
            + (" and points=[0]." if whole_line else ".")
        )
    if status is Status.DIVERGENT and beyond.level:
        start, value = beyond.level
        return (
            f"The integral diverges at {open_end}: f levels off at {value:.6g} from "
            f"x = {start:.6g} on. Up to there the integral is {answer.in_boxes:.5g} +- "
            f"{answer.errors.certificate:.2g}. If that floor is only a guard, remove it or end the "
            "range there."
        )
    if status is Status.DIVERGENT:
        what = "integral" if problem.p is None else f"L{problem.p:g} norm"
        return (
            f"The {what} appears to diverge at {open_end}: f does not die away fast "
            "enough there. Check f and the limits; if f merely overflows, rescale it."
        )
    if status is Status.TAIL:
        event, loosen = f"{miss}: about {facts.at_ends:.3g}", "Loosen the tolerance, move"
        if not math.isfinite(facts.error):
            event, loosen = "The error has no bound: an unknown part of the integral", "Move"
        return (
            f"{event} may lie near {open_end}, beyond the "
            "last point at which f can be computed. The integral converges slowly there, or not "
            f"at all, or f underflows or overflows inside. {loosen} a singularity to 0, or "
            "rewrite f."
        )
    smooth = ""
    if basis and basis.fit_error is not None and basis.fit_error < facts.error / 2:
        smooth = (
            f" f looks smooth, and the value is probably right to {basis.fit_error:.1e}: "
            "method='chebyshev' gives such an estimate, without a proof, from few evaluations."
        )
    if status is Status.BUDGET:
        need = "Please raise max_nfev"
        if math.isfinite(facts.needed):
            enough = _MARGIN * facts.needed
            need = f"It needs about {facts.needed:.2g}; raise max_nfev to {enough:.2g}"
        if problem.variables and not problem.eps and abs(answer.value) <= facts.error:
            smooth += " The integral may be zero, so pass an absolute tolerance above 0, as eps=."
        faster = ", use method='auto'," if facts.faster_method_exists else ""
        return (
            f"{miss} after {facts.nfev} evaluations, and the budget is spent. "
            f"{need}{faster} or loosen the tolerance.{smooth}"
        )
    if not math.isfinite(facts.error):
        return OVERFLOWS
    cause = "f changes too much between adjacent doubles"
    slack = basis.bracket.slack if basis else answer.errors.noise
    if slack >= facts.error / 4:
        cause = f"rounding and noise in the values alone amount to {slack:.3g}"
    elif answer.errors.panels >= facts.error / 2:
        cause = "rounding or noise in f keeps the fit from improving"
    return (
        f"{miss} and cannot shrink to it: {cause}. "
        f"Loosen the tolerance, use a relative one, or shift and rescale the problem.{smooth}"
    )


def out_of_memory(kept: int, nfev: int) -> str:
    """Return the message for a result that had to give up points."""
    return (
        f"Memory ran out after {nfev} evaluations. The bracket is true, but only {kept} points "
        "are kept. Loosen the tolerance, or lower max_nfev."
    )


TOLERANCE_MET = "The tolerance was met."
RELATIVE_INSTEAD = (
    "The default tolerance of {0:g} was out of reach, so the run aimed at {0:g} of the integral, "
    "and met that. To choose for yourself, pass atol= or rtol=."
)
BUDGET_USED = "The fixed budget was used."
NO_INTEGRAL = "The approximation met its tolerance, but the integral of f is not finite."


def warn(message: str) -> None:
    """Issue SciPy's IntegrationWarning from the first line outside this package."""
    # Imported here because scipy.integrate takes far longer to load than most runs take.
    from scipy.integrate import IntegrationWarning

    warnings.warn(message, IntegrationWarning, stacklevel=first_outside("monoquad")[1])
