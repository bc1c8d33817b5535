"""Reading a Result from the state of a run."""

import math

from .._core.estimate import Estimate, summed
from .._core.floats import widen
from .._core.messages import Facts, describe
from .._core.result import Guarantee, Result, Status
from .._core.run import Run
from .._core.table import Table
from .._methods import METHODS


def estimate(run: Run) -> Estimate:
    """Combine the bracket, any random estimate, and what lies beyond the boxes."""
    ends = run.settings.lo, run.settings.hi
    if not run.surveyed:
        return summed(run.terms) if run.terms else Estimate(*ends)
    bracket, sampled, beyond = run.bracket(), run.sampled, run.beyond
    value, certificate = bracket.middle, bracket.certificate
    guarantee: Guarantee = "deterministic"
    lower, upper = bracket.bounds
    if sampled and sampled.guarantee == "expected":
        value, certificate, guarantee = sampled.value, sampled.certificate, "expected"
    elif sampled and certificate > run.settings.aim(value + beyond.estimate, bracket.magnitude):
        # Moving the estimate into the bracket only brings it nearer to the truth.
        inside = min(max(sampled.value, lower), upper)
        radius = min(sampled.certificate, max(inside - lower, upper - inside))
        if radius < certificate:
            value, certificate, guarantee = inside, radius, "confidence"
    uncertified = 0.0
    if (fit := run.fit) and len(fit.panels):
        fitted, proved = min(max(fit.value, lower), upper), fit.box_error + bracket.slack
        if METHODS[run.settings.method].estimates:
            if proved + fit.panel_error < certificate:
                value, certificate, guarantee = fitted, proved, "estimated"
                uncertified = fit.panel_error
        elif fit.holds and certificate > run.settings.target(value + beyond.estimate):
            # The proof fell short, but the fit's value still has all its digits.
            value, certificate = fitted, certificate + abs(fitted - value)
    if run.measure.estimated:
        certificate -= bracket.mass_error
        uncertified += bracket.mass_error
    certificate += run.disorder
    lower, upper = widen(lower, upper, run.disorder)
    if beyond.end is not None:
        lower, upper = lower + beyond.lower, upper + beyond.upper
        lower, upper = widen(lower, upper, math.ulp(value))
    whole, uncertified = value + beyond.estimate, uncertified + beyond.uncertified
    magnitude = bracket.magnitude + abs(beyond.estimate)
    return Estimate(
        *ends,
        whole,
        certificate,
        guarantee,
        lower,
        upper,
        bracket.slack,
        uncertified,
        value,
        magnitude,
    )


def lp_certificate(run: Run) -> float:
    """Bound the error in the run's own norm, over the range that boxes cover."""
    if not run.surveyed:
        return math.inf
    norm, cover = run.settings.norm, run.cover
    return norm.error(norm.sizes(cover)) + norm.slack(cover, run.bracket()) + run.disorder


def error_and_target(run: Run, best: Estimate) -> tuple[float, float]:
    """Return the error by which the run is judged, and its target."""
    if run.worst:
        return run.worst
    target = run.settings.target(best.integral)
    if run.settings.norm.is_lp:
        return lp_certificate(run) + run.beyond.lp_error, target
    finite = math.isfinite(best.integral)
    return best.error if finite else math.inf, target


def _status(run: Run, finished: bool, error: float, target: float, uncertified: float) -> Status:
    if not finished:
        return Status.STOPPED
    if run.saw_only_zeros:
        return Status.ALL_ZERO
    if run.beyond.lp_divergent if run.settings.norm.is_lp else run.beyond.divergent:
        return Status.DIVERGENT
    if math.isfinite(error) and (error <= target or run.settings.fixed_budget):
        return Status.CONVERGED
    begun = run.surveyed or run.terms
    if begun and uncertified > max(target, error - 2 * uncertified, 0) and not run.cut_short:
        return Status.TAIL
    if run.exhausted or run.cut_short:
        return Status.BUDGET
    return Status.TAIL if uncertified > error / 2 else Status.RESOLUTION


def _fit_error(run: Run) -> float | None:
    """Return the error that `chebyshev` would claim, if a fit holds."""
    if not (run.surveyed and run.fit and run.fit.holds and len(run.fit.panels)):
        return None
    return run.fit.box_error + run.fit.panel_error + run.bracket().slack + run.beyond.uncertified


def verdict(run: Run, finished: bool) -> Result:
    """Return the run's result, with a status in its own norm. Call it with NumPy's warnings off."""
    settings, best = run.settings, estimate(run)
    if run.array_error:
        best += Estimate.rounded(best.lo, best.hi, 0.0, run.array_error)
    oriented = -best if settings.reversed else best
    method, is_lp = METHODS[settings.method], settings.norm.is_lp
    error, target = error_and_target(run, best)
    uncertified = run.beyond.lp_error if is_lp else run.beyond.uncertified
    status = _status(run, finished, error, target, uncertified)
    spent = max(run.nfev, run.cover.x.size)
    facts = Facts(
        error=error,
        target=target,
        nfev=run.nfev,
        needed=spent * (error / target) ** method.cost_exponent if target else math.inf,
        slack=best.slack,
        uncertified=uncertified,
        open_end=run.beyond.end,
        floor=run.beyond.floor,
        up_to_floor=oriented.in_boxes,
        certificate=best.certificate,
        p=settings.norm.power if is_lp else None,
        fit_error=_fit_error(run) if not method.estimates else None,
        fixed_budget=settings.fixed_budget,
        faster_method_exists=method.cost_exponent > 0.5 and not is_lp,
    )
    table = run.table() if settings.keep_points else Table()
    risks = {"deterministic": 0.0, "confidence": settings.risk}
    return Result(
        integral=oriented.integral,
        certificate=best.certificate,
        guarantee=best.guarantee,
        risk=risks.get(best.guarantee, math.nan),
        uncertified=math.inf if run.saw_only_zeros else best.uncertified,
        lower=oriented.lower,
        upper=oriented.upper,
        nfev=run.nfev,
        points=table.x,
        values=table.y,
        status=status,
        message=describe(status, facts),
        method=settings.method,
        turns=run.corners,
        _ulp=run.ulp,
    )
