"""Recognising what was passed as a measure, and choosing how its masses are computed.

SciPy gives every distribution a CDF, but some come from quadrature or from long sums, and can be
wrong with no warning. So a CDF is used only if it has a formula, and is then checked against the
density. Otherwise the density is fitted, or the pmf summed, here.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .._core.numerics.floats import EPS, Floats
from .._core.records.measure import LEBESGUE, BaseMeasure, Measure
from .continuous import Continuous
from .crosscheck import Subject, crosscheck
from .custom import Custom
from .discrete import Atoms, Lattice, SummedLattice
from .objects import Trusted, cancellation, kinds_of, summed_family, trusted_methods
from .support import support_by_tails
from .tabulated import Tabulator, from_density
from .tails import Function, Tails, pivot_within

# The largest absolute error that rounding may leave in the tails of a truncated distribution. More
# would put the default tolerance out of reach, so the density is then fitted instead.
_MOST_CANCELLATION = 1e-10

_ACCEPTED = (
    "Accepted are a frozen scipy.stats distribution such as norm(0, 1), a distribution object "
    "such as scipy.stats.Normal(), a 1-D sample, the result of scipy.stats.ecdf, or an object "
    "with the methods of monoquad.Measure."
)


def as_measure(measure: Any, tabulate: Tabulator) -> BaseMeasure:
    """Return the measure for anything that `measure=` accepts."""
    if measure is None:
        return LEBESGUE
    if isinstance(measure, BaseMeasure):
        return measure
    adapted = _adapt(measure, tabulate)
    adapted.source = measure
    return adapted


def _adapt(measure: Any, tabulate: Tabulator) -> BaseMeasure:
    if isinstance(measure, type):
        name = measure.__name__
        raise TypeError(f"{name} is a class: call it, as in {name}(...). {_ACCEPTED}")
    if isinstance(measure, Measure):
        return Custom(measure)
    # If scipy.stats is not loaded, this is not one of its objects, and it need not be loaded.
    if stats := sys.modules.get("scipy.stats"):
        families = (stats.rv_continuous, stats.rv_discrete)
        if isinstance(measure, families):
            return _from_family(_without_shapes(measure), (), {}, tabulate)
        if isinstance(getattr(measure, "dist", None), families):
            return _from_family(measure.dist, measure.args, measure.kwds, tabulate)
        if all(hasattr(measure, name) for name in ("ccdf", "icdf", "iccdf", "support")):
            return _from_object(measure, tabulate)
        if hasattr(getattr(measure, "cdf", None), "quantiles"):
            return _from_ecdf(measure.cdf)
    return _from_sample(measure)


def _without_shapes(family: Any) -> Any:
    """Return a family that is a distribution as it stands, and refuse one that needs shapes."""
    if family.numargs and not hasattr(family, "xk"):
        raise TypeError(
            f"The {family.name} family lacks its shape parameters: freeze it, as in "
            f"{family.name}({family.shapes}). {_ACCEPTED}"
        )
    return family


def _support(support: Callable[[], Any]) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        start, stop = support()
    if np.ndim(start) or np.ndim(stop):
        raise ValueError(
            f"The distribution has arrays as parameters: pass one at a time. {_ACCEPTED}"
        )
    if not start <= stop:
        raise ValueError(f"The distribution's parameters are invalid. {_ACCEPTED}")
    return float(start), float(stop)


def _quiet(function: Function) -> Function:
    """Wrap a function so that it gives no NumPy warning, and NaN where its arithmetic fails.

    The user did not ask for the far tails at which that happens. An array that raises is halved
    until the points that fail are found.
    """

    def quiet(x: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(function(x), dtype=float)
        except ArithmeticError:
            parts = np.array_split(x, 2) if x.size > 1 else []
            return np.concatenate([quiet(part) for part in parts] or [x * math.nan])

    return quiet


def _tails(cdf: Function, sf: Function, median: float, support: tuple[float, float]) -> Tails:
    return Tails(_quiet(cdf), _quiet(sf), pivot_within(median, *support), support)


def _median(inverse: Function) -> float:
    return float(_quiet(inverse)(np.array([0.5]))[0])


def _double(parameter: Any) -> Any:
    """Return a parameter in double precision, so that SciPy does not compute in less."""
    kind = getattr(parameter, "dtype", None)
    return parameter.astype(float) if kind is not None and kind.kind == "f" else parameter


def _from_family(
    family: Any, args: Any, keywords: dict[str, Any], tabulate: Tabulator
) -> BaseMeasure:
    """Adapt an `rv_continuous` or an `rv_discrete` with these parameters.

    Its methods are called with the parameters, since freezing it would drop a subclass's state.
    """
    stats = sys.modules["scipy.stats"]
    args, keywords = tuple(map(_double, args)), {k: _double(v) for k, v in keywords.items()}
    discrete = isinstance(family, stats.rv_discrete)
    generic = stats.rv_discrete if discrete else stats.rv_continuous

    def has_own(*hooks: str) -> bool:
        return any(getattr(type(family), hook) is not getattr(generic, hook) for hook in hooks)

    def bound(name: str) -> Function:
        method = getattr(family, name)
        return _quiet(lambda x: method(x, *args, **keywords))

    support = _support(partial(family.support, *args, **keywords))
    loc, scale = (*args[family.numargs :], 0.0, 1.0)[0], (*args[family.numargs + 1 :], 1.0)[0]
    loc, scale = float(keywords.get("loc", loc)), float(keywords.get("scale", scale))
    if not discrete:
        if not has_own("_cdf", "cdf"):  # SciPy would find it by quadrature, which can miss the mass
            pdf = _density(bound("pdf"), partial(_scalar_density, family, args, keywords))
            return from_density(pdf, support, tabulate)
        cdf, sf, median = bound("cdf"), bound("sf"), _median(bound("ppf"))
        inverses = (bound("ppf"), bound("isf")) if has_own("_ppf") else None
        density = bound("pdf") if has_own("_pdf") else None
        # SciPy's own families declare their support, but a user's subclass may not.
        if density and not type(family).__module__.startswith("scipy."):
            support = support_by_tails(density, (cdf, sf), median, support)
        tails = _tails(cdf, sf, median, support)
        return _continuous(tails, inverses, density, loc if (loc, scale) != (0, 1) else None)

    if hasattr(family, "xk"):
        return Atoms.of(family.xk.astype(float) + loc, family.pk.astype(float))
    # SciPy subtracts loc from k, and rounding can then leave a non-integer, which has no mass. So
    # the family is used without loc, and `Lattice` applies the shift.
    args, keywords = args[: family.numargs], {k: v for k, v in keywords.items() if k != "loc"}
    start, stop = _support(partial(family.support, *args, **keywords))
    if type(family) is type(stats.zipf):
        return _zipf(float((*args, *keywords.values())[0]), loc)
    if not has_own("_cdf"):
        return SummedLattice.of(bound("pmf"), start, stop, loc)
    median, cdf = _median(bound("ppf")), bound("cdf")
    if math.isnan(median):  # SciPy's search for a quantile gives up if the mean is huge
        median = math.floor(_solved_median(lambda k: cdf(np.floor(k)), start - 1, stop))
    tails = _tails(cdf, bound("sf"), median - 1, (start - 1, stop))
    return _lattice(tails, bound("pmf") if has_own("_pmf") else None, loc)


def _density(on_arrays: Function, on_scalars: Callable[[float], float]) -> Function:
    """Return a density that takes arrays. SciPy's own quadrature lets `_pdf` be scalar code."""
    takes_arrays = True

    def density(x: Floats) -> Floats:
        nonlocal takes_arrays
        if takes_arrays:
            with suppress(TypeError, ValueError):
                return on_arrays(x)
            takes_arrays = False
        return _quiet(lambda x: np.array([on_scalars(point) for point in x.tolist()]))(x)

    return density


def _scalar_density(family: Any, args: Any, keywords: dict[str, Any], x: float) -> float:
    shapes, loc, scale = family._parse_args(*args, **keywords)
    return float(family._pdf((x - loc) / scale, *shapes)) / float(scale)


def _quartiles(measure: BaseMeasure) -> Floats:
    everything = np.full(2, math.inf)
    with np.errstate(all="ignore"):
        return measure.quantile(-everything, everything, np.array([0.25, 0.75]), 0.1)


def _crosscheck(tails: Tails, density: Function | None, quartiles: Floats, lattice: bool) -> None:
    """Add to the doubt in the tails any disagreement with the density or the pmf."""
    if density is None:
        return
    # The density is needed only for this check, so if it raises, the tails stand as they are.
    with np.errstate(all="ignore"), suppress(Exception):
        tails.findings = crosscheck(Subject(tails, density, lattice), quartiles)


def _continuous(
    tails: Tails,
    inverses: tuple[Function, Function] | None,
    density: Function | None,
    loc: float | None,
) -> BaseMeasure:
    measure = Continuous(tails, inverses)
    quartiles = _quartiles(measure)
    if loc is not None:
        tails.rounding = loc, float(np.ptp(quartiles))
    _crosscheck(tails, density, quartiles, lattice=False)
    return measure


def _lattice(tails: Tails, pmf: Function | None, shift: float) -> BaseMeasure:
    measure = Lattice(tails, shift)
    _crosscheck(tails, pmf, _quartiles(measure) - shift, lattice=True)
    return measure


def _zipf(exponent: float, shift: float) -> BaseMeasure:
    """Return the Zipf distribution, with the Hurwitz zeta function for its tail.

    SciPy sums that tail term by term, which is slow and inaccurate since it is heavy.
    """
    from scipy.special import zeta

    def sf(k: Floats) -> Floats:
        return np.asarray(zeta(exponent, k + 1) / zeta(exponent))

    return Lattice(_tails(lambda k: 1 - sf(k), sf, 0.0, (0.0, math.inf)), shift)


def _from_object(dist: Any, tabulate: Tabulator) -> BaseMeasure:
    """Adapt one of SciPy's distribution objects, such as `Normal` or a truncation of one."""
    start, stop = _support(dist.support)
    # These objects all have both a pdf and a pmf; only the class tells the kind.
    kinds = kinds_of(dist)
    if "DiscreteDistribution" in kinds:
        if (family := summed_family(dist)) is not None:
            with suppress(ValueError):  # if the support is too wide for our sums, SciPy's must do
                return _from_family(family, (), dist._original_parameters, tabulate)
        tails = _tails(dist.cdf, dist.ccdf, _median(dist.icdf) - 1, (start - 1, stop))
        return _lattice(tails, _quiet(dist.pmf), 0.0)
    trusted = trusted_methods(dist)
    with np.errstate(all="ignore"):
        lost = cancellation(dist) if trusted is Trusted.LOG_TAILS else (0.0, 0.0)
    if trusted is Trusted.DENSITY or max(lost) > _MOST_CANCELLATION:
        return from_density(_quiet(dist.pdf), (start, stop), tabulate, sum(lost))
    cdf, sf = dist.cdf, dist.ccdf
    if trusted is Trusted.LOG_TAILS:
        cdf, sf = _from_logarithm(dist.logcdf), _from_logarithm(dist.logccdf)
    median = _median(dist.icdf)
    if not start < median < stop:  # a truncation far in a tail loses its quantiles
        median = _solved_median(_quiet(cdf), start, stop)
    tails = _tails(cdf, sf, median, (start, stop))
    tails.cancellation = lost
    inverses = None if "Mixture" in kinds else (_quiet(dist.icdf), _quiet(dist.iccdf))
    loc = float(dist.loc) if "ShiftedScaledDistribution" in kinds else None
    return _continuous(tails, inverses, _quiet(dist.pdf), loc)


def _from_logarithm(log_tail: Function) -> Function:
    return lambda x: np.exp(np.real(log_tail(x)))


def _solved_median(cdf: Function, start: float, stop: float) -> float:
    """Find the median from the CDF alone."""
    # With the pivot at the far end, only the CDF is ever called.
    one_sided = Continuous(Tails(cdf, cdf, math.nextafter(stop, start), (start, stop)), None)
    with np.errstate(all="ignore"):
        return float(one_sided.median(np.array([start]), np.array([stop]))[0])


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
