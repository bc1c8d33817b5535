"""What quad's `weight` and `wvar` ask for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._compose.parts import Parts, in_parts
from .._compose.weighted.cauchy import principal_value
from .._compose.weighted.logarithms import log_weighted
from .._compose.weighted.waves import wave_weighted
from .._core.records import LEBESGUE, Answer, BaseMeasure, Steps, summed
from .._engine.driver import Plan
from .._engine.plan import plan
from .._measures.weights import algebraic
from .arguments.arrays import column
from .arguments.scalars import real
from .arguments.settings import Settings

# For each algebraic weight, whether it has log(x - a) and log(b - x).
_LOGS = {
    "alg": (False, False),
    "alg-loga": (True, False),
    "alg-logb": (False, True),
    "alg-log": (True, True),
}
_NAMES = ("cos", "sin", "cauchy", *_LOGS)


# A weight is a measure for a plain run, or else has steps of its own.
_Weight: TypeAlias = BaseMeasure | Callable[[Parts], Steps[Answer]]


def weighted(settings: Settings, name: Any, wvar: Any, a: Any, b: Any) -> tuple[Settings, Plan]:
    """Check a weight between a and b. Return the settings and the plan of the weighted integral."""
    a, b = real(a, "The limit a"), real(b, "The limit b")
    if settings.measure is not LEBESGUE:
        raise ValueError("Pass either weight= or measure=, not both.")
    weight = _weight_of(name, wvar, a, b, settings.method)
    if isinstance(weight, BaseMeasure):
        return settings._replace(measure=weight), plan
    return settings, partial(in_parts, steps=weight)


def _weight_of(name: Any, wvar: Any, a: float, b: float, method: str) -> _Weight:
    if not (isinstance(name, str) and name in _NAMES):
        raise ValueError(
            f"{name} is not a recognized weight. Choose from {', '.join(map(repr, _NAMES))}."
        )
    lo, hi = min(a, b), max(a, b)
    if name in _LOGS:
        powers = column(wvar if wvar is not None else [], "wvar")
        if powers.size != 2 or not (np.isfinite(powers) & (powers > -1)).all():
            raise ValueError(
                f"weight={name!r} needs wvar=(alpha, beta), both above -1, not {wvar!r}."
            )
    elif not math.isfinite(number := real(wvar, f"With weight={name!r}, wvar")):
        raise ValueError(f"With weight={name!r}, wvar must be finite.")
    if lo == hi:
        return LEBESGUE
    if name in ("cos", "sin"):
        return _wave(number, name == "sin", lo, hi, method)
    if math.isinf(hi - lo):
        raise ValueError(f"weight={name!r} needs finite limits.")
    if name == "cauchy":
        if number in (lo, hi):
            raise ValueError(
                "With weight='cauchy', wvar must not be a limit: there is no principal value."
            )
        return partial(principal_value, c=number)
    alpha, beta = powers.tolist()
    if name == "alg":
        return algebraic(lo, hi, alpha, beta)
    return partial(log_weighted, powers=(alpha, beta), logs=_LOGS[name])


def _wave(omega: float, sine: bool, lo: float, hi: float, method: str) -> _Weight:
    if math.isinf(lo) and math.isinf(hi):
        raise ValueError("A wave cannot be integrated over the whole line. Cut it in two at 0.")
    if omega == 0:
        return _zero if sine else LEBESGUE
    if any(math.isinf(omega * end) for end in (lo, hi) if math.isfinite(end)):
        raise ValueError("The frequency times a finite limit overflows. Rescale x.")
    if method == "stochastic":
        raise ValueError(
            "The error of 'stochastic' does not hold against a wave. Use 'bernstein' or 'auto'."
        )
    return partial(wave_weighted, omega=omega, sine=sine)


def _zero(parts: Parts) -> Steps[Answer]:
    yield from ()
    return summed([Answer.rounded(parts.problem.lo, parts.problem.hi, 0.0, 0.0)])
