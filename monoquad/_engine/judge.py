"""Judging an Answer against the tolerance, and making the Result."""

import math

import numpy as np

from .._core.messages import statuses
from .._core.records import Answer, Cells, Ledger, Problem, Sketch, Stop, Table, frame_by_mass
from .._core.records.result import Result, Status, risk_of
from .._methods import cost_exponent
from .._proof.approximation import lp_distance

_OWN_MESSAGES = {
    Stop.FALSE_ZEROS: statuses.FALSE_ZEROS,
    Stop.OVERFLOW: statuses.OVERFLOWS,
    Stop.CANCELS: statuses.CANCELS,
}


def lp_certificate(problem: Problem, answer: Answer) -> float:
    """Bound the error in the problem's Lp norm, over the range that boxes cover."""
    if answer.basis is None or problem.p is None:
        return math.inf
    return lp_distance(answer.basis.cover, problem.p) + answer.errors.disorder


def error_and_target(problem: Problem, answer: Answer) -> tuple[float, float]:
    """Return the error by which an answer is judged, and its target."""
    if answer.worst:
        return answer.worst
    target = problem.target(answer.value)
    if problem.p:
        return lp_certificate(problem, answer) + answer.beyond.lp_error, target
    return answer.errors.total if math.isfinite(answer.value) else math.inf, target


def _error_at_ends(problem: Problem, answer: Answer) -> float:
    """Return the part of the error that lies beyond the last points, where no budget helps."""
    beyond = answer.beyond
    return beyond.lp_error if problem.p else beyond.uncertified + answer.errors.bounded_ends


def judge(problem: Problem, answer: Answer) -> Status:
    """Return the status. Call it with NumPy's warnings off, if the problem has an Lp norm."""
    stop, beyond = answer.stop, answer.beyond
    if stop is Stop.UNFINISHED:
        return Status.STOPPED
    if stop is Stop.ONLY_ZEROS:
        return Status.ALL_ZERO
    if beyond.lp_divergent if problem.p else beyond.divergent:
        return Status.DIVERGENT
    if stop is Stop.FALSE_ZEROS:
        return Status.TAIL
    if stop is Stop.OVERFLOW or stop is Stop.CANCELS:
        return Status.RESOLUTION
    error, target = error_and_target(problem, answer)
    if error < math.inf and (error <= target or problem.fixed_budget):
        return Status.CONVERGED
    at_ends = _error_at_ends(problem, answer)
    # A larger budget is no remedy where the ends alone miss the tolerance.
    if at_ends > max(target, error - 2 * at_ends, 0) and stop is not Stop.CUT_SHORT:
        return Status.TAIL
    if stop is not Stop.DONE:
        return Status.BUDGET
    return Status.TAIL if at_ends > error / 2 else Status.RESOLUTION


def result_of(ledger: Ledger, answer: Answer, table: Table) -> Result:
    """Return the result, which holds a table of values. Call it with NumPy's warnings off."""
    problem = ledger.problem
    status = judge(problem, answer)
    if problem.reversed:
        answer = -answer
    message = statuses.BUDGET_USED if problem.fixed_budget else statuses.TOLERANCE_MET
    if status is not Status.DIVERGENT and answer.stop in _OWN_MESSAGES:
        message = _OWN_MESSAGES[answer.stop]
    elif status is not Status.CONVERGED:
        message = statuses.describe(status, problem, answer, _facts(ledger, answer))
    elif problem.goal.prefers_eps and answer.error > problem.eps:
        message = statuses.RELATIVE_INSTEAD.format(problem.eps)
    return Result(
        integral=answer.value,
        certificate=answer.errors.certificate,
        guarantee=answer.guarantee,
        risk=risk_of(answer.guarantee, problem.risk),
        uncertified=math.inf if status is Status.ALL_ZERO else answer.errors.uncertified,
        lower=answer.lower,
        upper=answer.upper,
        nfev=ledger.nfev,
        points=table.x,
        values=table.y,
        status=status,
        message=message,
        method=problem.method,
        turns=np.array(answer.turns.points, dtype=float),
        _ulp=ledger.ulp,
        _sketch=_sketch(problem, answer) if table.x.size else Sketch(),
    )


def _sketch(problem: Problem, answer: Answer) -> Sketch:
    if isinstance(answer.source, Cells) and len(problem.variables) == 2:
        return Sketch(cells=answer.source)
    if (basis := answer.basis) is None:
        return Sketch()
    frame = None if problem.measure.uniform else frame_by_mass(basis.cover)
    model = basis.claim.model
    return Sketch(frame, problem.measure, model.fitted) if model and model.fitted else Sketch(frame)


def predicted_count(ledger: Ledger, answer: Answer) -> float:
    """Predict the values that the whole run needs, from the rate at which its error falls."""
    problem, (error, target) = ledger.problem, error_and_target(ledger.problem, answer)
    spent = max(ledger.nfev, answer.basis.cover.x.size if answer.basis else 0)

    def count_for(aim: float) -> float:
        return float(spent * np.float64(error / aim) ** cost_exponent(problem)) if aim else math.inf

    is_eps = problem.goal.prefers_eps and count_for(problem.eps) <= problem.max_nfev
    return count_for(problem.eps if is_eps else target)


def _facts(ledger: Ledger, answer: Answer) -> statuses.Facts:
    problem = ledger.problem
    error, target = error_and_target(problem, answer)
    at_ends, needed = _error_at_ends(problem, answer), predicted_count(ledger, answer)
    is_slow = cost_exponent(problem) > cost_exponent(problem._replace(method="auto"))
    return statuses.Facts(error, target, at_ends, ledger.nfev, needed, is_slow and not problem.p)
