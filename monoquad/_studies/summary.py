"""From the trials of a study to its figures."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .estimators import KINDS, Trials
from .statistics import ROUNDING, rmse_interval, root_mean_square, slope, variance_of_log_rmse

# A study keeps this many estimates in all, which is 200 MB.
_MOST_ESTIMATES = 25_000_000


class Reference(NamedTuple):
    """The `value` that errors are measured from, its `error`, and the integral of abs(f)."""

    value: float
    error: float
    magnitude: float

    @property
    def rounding(self) -> float:
        return ROUNDING * max(abs(self.value), self.magnitude)

    def smallest_error(self, trials: dict[str, list[Trials]]) -> float:
        """Return the least root mean square error that is more than rounding."""
        errors = (
            root_mean_square(repeated.estimates - self.value)
            for per_budget in trials.values()
            for repeated in per_budget
        )
        return min((error for error in errors if error > self.rounding), default=math.inf)


def figures(trials: dict[str, list[Trials]], repeats: int, reference: Reference) -> dict[str, Any]:
    """Return each field of a `Study` that is keyed by method."""
    kept = min(repeats, _MOST_ESTIMATES // sum(map(len, trials.values())))
    each = {name: _of_method(per_budget, kept, reference) for name, per_budget in trials.items()}
    fields = next(iter(each.values()))
    return {field: {name: own[field] for name, own in each.items()} for field in fields}


def _of_method(per_budget: list[Trials], kept: int, reference: Reference) -> dict[str, Any]:
    def of_errors(figure: Callable[[Floats], Any]) -> Floats:
        return np.array([figure(trials.estimates - reference.value) for trials in per_budget])

    nfev = np.array([trials.nfev.mean() for trials in per_budget])
    variance = np.array([_variance(trials.estimates) for trials in per_budget])
    rmse = of_errors(root_mean_square)
    at_rounding = rmse <= reference.rounding
    fitted, slope_error = slope(
        nfev, rmse, of_errors(variance_of_log_rmse), rmse > reference.rounding
    )
    return {
        "nfev": nfev,
        "bias": of_errors(np.mean),
        "variance": variance,
        "rmse": rmse,
        "certificate": np.array([trials.claims.mean() for trials in per_budget]),
        "slope": fitted,
        "estimates": np.array([np.resize(trials.estimates, kept) for trials in per_budget]),
        "bias_error": np.sqrt(variance / per_budget[0].estimates.size),
        "rmse_interval": of_errors(rmse_interval).T,
        "coverage": np.array([_coverage(trials, reference) for trials in per_budget]),
        "seconds": np.array([trials.seconds.mean() for trials in per_budget]),
        "at_rounding": at_rounding,
        "slope_error": slope_error,
        # A stronger claim implies a weaker one, so the weakest describes them all.
        "guarantee": KINDS[int(np.fmax.reduce([trials.kinds.max() for trials in per_budget]))],
        "risk": float(np.fmax.reduce([trials.risks.max() for trials in per_budget])),
    }


def _variance(estimates: Floats) -> float:
    return float(estimates.var(ddof=1)) if estimates.min() != estimates.max() else 0.0


def _coverage(trials: Trials, reference: Reference) -> float:
    """Return the share of the claims that the reference does not refute."""
    if np.isnan(trials.claims).all():
        return math.nan
    allowed = trials.claims + reference.error + reference.rounding
    return float(np.mean(np.abs(trials.estimates - reference.value) <= allowed))
