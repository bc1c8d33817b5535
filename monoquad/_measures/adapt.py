"""Recognising what was passed as a measure."""

import math
import sys
import warnings
from typing import Any

import numpy as np

from .._core.floats import EPS, Floats
from .._core.measure import LEBESGUE, BaseMeasure, Measure
from .continuous import Continuous
from .custom import Custom
from .discrete import Atoms, Lattice, SummedLattice
from .tails import Function, Tails, pivot_within

_ACCEPTED = (
    "Accepted are a frozen scipy.stats distribution such as norm(0, 1), a distribution object "
    "such as scipy.stats.Normal(), a 1-D sample, the result of scipy.stats.ecdf, or an object "
    "with the methods of monoquad.Measure."
)
# SciPy finds a missing CDF with quad, at quad's default tolerance.
_QUAD_TOLERANCE = 1.49e-8


def as_measure(measure: Any) -> BaseMeasure:
    """Return the measure for anything that `measure=` accepts."""
    if measure is None:
        return LEBESGUE
    if isinstance(measure, BaseMeasure):
        return measure
    adapted = _adapt(measure)
    adapted.source = measure
    return adapted


def _adapt(measure: Any) -> BaseMeasure:
    if isinstance(measure, type):
        name = measure.__name__
        raise TypeError(f"{name} is a class: call it, as in {name}(...). {_ACCEPTED}")
    if isinstance(measure, Measure):
        return Custom(measure)
    # If scipy.stats is not loaded, this is not one of its objects, and it need not be loaded.
    if stats := sys.modules.get("scipy.stats"):
        families = (stats.rv_continuous, stats.rv_discrete)
        if isinstance(measure, families):
            return _from_frozen(_freeze(measure), stats)
        if isinstance(getattr(measure, "dist", None), families):
            return _from_frozen(measure, stats)
        if all(hasattr(measure, name) for name in ("ccdf", "icdf", "iccdf", "support")):
            return _from_object(measure)
        if hasattr(getattr(measure, "cdf", None), "quantiles"):
            return _from_ecdf(measure.cdf)
    return _from_sample(measure)


def _freeze(family: Any) -> Any:
    if family.numargs and not hasattr(family, "xk"):
        raise TypeError(
            f"The {family.name} family lacks its shape parameters: freeze it, as in "
            f"{family.name}({family.shapes}). {_ACCEPTED}"
        )
    return family()


def _support(dist: Any) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        start, stop = dist.support()
    if np.ndim(start) or np.ndim(stop):
        raise ValueError(
            f"The distribution has arrays as parameters: pass one at a time. {_ACCEPTED}"
        )
    if not start <= stop:
        raise ValueError(f"The distribution's parameters are invalid. {_ACCEPTED}")
    return float(start), float(stop)


def _quiet(function: Function) -> Function:
    """Silence SciPy about far tails, which we chose to visit and whose answers we check."""

    def quiet(x: Floats) -> Floats:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            return np.asarray(function(x), dtype=float)

    return quiet


def _tails(
    cdf: Function, sf: Function, median: float, support: tuple[float, float], floor: float = 0.0
) -> Tails:
    return Tails(_quiet(cdf), _quiet(sf), pivot_within(median, *support), support, floor)


def _median(inverse: Function) -> float:
    return float(_quiet(inverse)(np.array([0.5]))[0])


def _from_frozen(frozen: Any, stats: Any) -> BaseMeasure:
    family, (start, stop) = frozen.dist, _support(frozen)
    discrete = isinstance(family, stats.rv_discrete)
    generic = stats.rv_discrete if discrete else stats.rv_continuous

    def has_own(hook: str) -> bool:
        return getattr(type(family), hook) is not getattr(generic, hook)

    if not discrete:
        floor = 0.0 if has_own("_cdf") else _QUAD_TOLERANCE
        tails = _tails(frozen.cdf, frozen.sf, _median(frozen.ppf), (start, stop), floor)
        inverses = (_quiet(frozen.ppf), _quiet(frozen.isf))
        return Continuous(tails, inverses if has_own("_ppf") else None)

    shapes, keywords = frozen.args[: family.numargs], dict(frozen.kwds)
    shift = float(keywords.pop("loc", (*frozen.args[family.numargs :], 0.0)[0]))
    if hasattr(family, "xk"):
        return Atoms.of(family.xk + shift, family.pk)
    unshifted = family(*shapes, **keywords)
    start, stop = _support(unshifted)
    if type(family) is type(stats.zipf):
        return _zipf(float((*shapes, *keywords.values())[0]), shift)
    if not has_own("_cdf"):
        return SummedLattice.of(_quiet(unshifted.pmf), start, stop, shift)
    median = _median(unshifted.ppf) - 1
    return Lattice(_tails(unshifted.cdf, unshifted.sf, median, (start - 1, stop)), shift)


def _zipf(exponent: float, shift: float) -> BaseMeasure:
    """SciPy sums this tail term by term, though it is too heavy for that and has a closed form."""
    from scipy.special import zeta

    def sf(k: Floats) -> Floats:
        return np.asarray(zeta(exponent, k + 1) / zeta(exponent))

    return Lattice(_tails(lambda k: 1 - sf(k), sf, 0.0, (0.0, math.inf)), shift)


def _from_object(dist: Any) -> BaseMeasure:
    start, stop = _support(dist)
    # These objects all have both a pdf and a pmf; only the class tells the kind.
    kinds = {kind.__name__ for kind in type(dist).__mro__}
    if "DiscreteDistribution" in kinds:
        return Lattice(_tails(dist.cdf, dist.ccdf, _median(dist.icdf) - 1, (start - 1, stop)), 0.0)
    tails = _tails(dist.cdf, dist.ccdf, _median(dist.icdf), (start, stop))
    inverses = (_quiet(dist.icdf), _quiet(dist.iccdf))
    return Continuous(tails, None if "Mixture" in kinds else inverses)


def _from_ecdf(cdf: Any) -> BaseMeasure:
    levels = np.asarray(cdf.probabilities, dtype=float)
    if not (levels.size and math.isclose(levels[-1], 1.0)):
        raise ValueError(
            "This empirical CDF does not reach 1, as happens when the last observation is "
            "censored, so it is not a distribution. Integrate its survival curve instead: "
            "integrate(result.sf.evaluate, 0, horizon)."
        )
    return Atoms.of(np.asarray(cdf.quantiles, dtype=float), np.diff(levels, prepend=0.0), 2 * EPS)


def _from_sample(measure: Any) -> BaseMeasure:
    try:
        sample = np.ma.filled(measure, np.nan) if np.ma.is_masked(measure) else np.asarray(measure)
        if sample.ndim == 0 or sample.dtype.kind not in "biufO":
            raise TypeError
        sample = sample.astype(float)
    except (TypeError, ValueError):
        kind = type(measure).__name__
        raise TypeError(f"Cannot use this {kind} as a measure. {_ACCEPTED}") from None
    if sample.ndim != 1 or not sample.size:
        raise ValueError(
            f"A sample must be 1-D and not empty, but its shape is {sample.shape}. {_ACCEPTED}"
        )
    if not np.isfinite(sample).all():
        row = int(np.isfinite(sample).argmin())
        raise ValueError(f"The sample has {sample[row]} at index {row}. Drop or replace it.")
    return Atoms.of(sample, np.ones(sample.size))
