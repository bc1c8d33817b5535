"""Which methods of SciPy's distribution objects can be trusted for their tails.

Where such an object has no formula for a tail, SciPy integrates the density and ignores any
failure. The result can be off in the fourth digit at a single point, where no check would see it.
Whether that happens depends on how the object was built, so this module follows its construction.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from .._core.numerics.floats import EPS

_LOG_FORMULAS = ["_logcdf_formula", "_logccdf_formula"]
_FORMULAS = ["_cdf_formula", "_ccdf_formula", *_LOG_FORMULAS]
# The error in the logarithm of a tail, in units of its own rounding. SciPy forms two such
# logarithms and their difference, each right to a few units.
_LOG_ULPS = 16


class Trusted(IntEnum):
    """The methods that need no quadrature, from the best case to the worst."""

    TAILS = 0  # cdf and ccdf
    LOG_TAILS = 1  # logcdf and logccdf
    DENSITY = 2  # only pdf


def kinds_of(dist: Any) -> set[str]:
    """Return the names of an object's classes. SciPy does not export the classes themselves."""
    return {kind.__name__ for kind in type(dist).__mro__}


def trusted_methods(dist: Any) -> Trusted:
    """Return the best methods that a continuous distribution computes without quadrature."""
    kinds = kinds_of(dist)
    if "Mixture" in kinds:
        return max(map(trusted_methods, dist.components))
    if "TransformedDistribution" not in kinds:
        lacks_tails = "CustomDistribution" in kinds and not _has_any(dist, _FORMULAS)
        return Trusted.DENSITY if lacks_tails else Trusted.TAILS
    inner = trusted_methods(dist._dist)
    # Truncating and folding need the mass between two points. SciPy subtracts two tails for that
    # only if it sees a formula for them, and it sees none through a function such as exp.
    if "TruncatedDistribution" in kinds:
        subtracts = inner is Trusted.TAILS and _has_any(dist._dist, _LOG_FORMULAS)
        return Trusted.LOG_TAILS if subtracts else Trusted.DENSITY
    if "FoldedDistribution" in kinds:
        subtracts = inner is Trusted.TAILS and _has_any(dist._dist, _FORMULAS)
        return Trusted.TAILS if subtracts else Trusted.DENSITY
    if "OrderStatisticDistribution" in kinds and inner is not Trusted.TAILS:
        return Trusted.DENSITY  # all its methods call the inner cdf
    return inner


def summed_family(dist: Any) -> Any:
    """Return the `rv_discrete` from which an object was made, if it has no formula for its tails.

    SciPy then sums the pmf anew for each point, in time and memory that grow with the point.
    """
    if _has_any(dist, _FORMULAS):
        return None
    formula = dist._pmf_formula if _has_any(dist, ["_pmf_formula"]) else dist._logpmf_formula
    owner = getattr(formula, "__self__", None)
    return owner if "rv_discrete" in kinds_of(owner) else None


def _has_any(dist: Any, formulas: list[str]) -> bool:
    return any(map(getattr(dist, "_overrides", lambda _: True), formulas))


def cancellation(dist: Any) -> tuple[float, float]:
    """Bound the absolute errors that a truncation leaves in the lower and the upper tail.

    A truncated tail is the difference of two tails of the whole distribution. Near the ends they
    are nearly equal, so their rounding remains, however small the difference is.
    """
    kinds = kinds_of(dist)
    if "Mixture" in kinds:
        lower, upper = zip(*map(cancellation, dist.components), strict=True)
        return max(lower), max(upper)
    if "TruncatedDistribution" in kinds:
        whole, ends = dist._dist, dist.support()
        log_mass = np.real(whole.logcdf(*ends))
        logs = [np.minimum(whole.logcdf(end), whole.logccdf(end)) for end in ends]
        sizes = [np.nan_to_num((1 - log) * np.exp(log - log_mass)).max() for log in logs]
        return float(_LOG_ULPS * EPS * sizes[0]), float(_LOG_ULPS * EPS * sizes[1])
    if "TransformedDistribution" not in kinds:
        return 0.0, 0.0
    below, above = cancellation(dist._dist)
    is_scaled = "ShiftedScaledDistribution" in kinds
    rises = np.asarray(dist.scale > 0 if is_scaled else getattr(dist, "_increasing", True))
    if rises.all():
        return below, above
    return (max(below, above),) * 2 if rises.any() else (above, below)
