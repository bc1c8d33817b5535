"""What quad's `weight` and `wvar` ask for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._compose.parts import Parts, in_parts
from .._compose.weighted import log_weighted, principal_value, wave_weighted
from .._core.records.answer import Answer, summed
from .._core.records.ledger import Ledger
from .._core.records.measure import BaseMeasure
from .._core.records.request import Steps
from .._engine.plan import plan
from .._measures import algebraic
from .options import column, real

# For each algebraic weight, whether it has log(x - a) and log(b - x).
_LOGS = {
    "alg": (False, False),
    "alg-loga": (True, False),
    "alg-logb": (False, True),
    "alg-log": (True, True),
}
_NAMES = ("cos", "sin", "cauchy", *_LOGS)


@dataclass(frozen=True)
class Weight:
    """A weight is a measure for a plain run, or else has steps of its own."""

    measure: BaseMeasure | None = None
    own_steps: Callable[[Parts], Steps[Answer]] | None = None

    def steps(self, ledger: Ledger) -> Steps[Answer]:
        return plan(ledger) if self.own_steps is None else in_parts(ledger, self.own_steps)


def weight_of(name: Any, wvar: Any, a: float, b: float, method: Any) -> Weight:
    """Check a weight on the range between a and b."""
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
        return Weight()
    if name in ("cos", "sin"):
        return _wave(number, name == "sin", lo, hi, method)
    if math.isinf(hi - lo):
        raise ValueError(f"weight={name!r} needs finite limits.")
    if name == "cauchy":
        if number in (lo, hi):
            raise ValueError(
                "With weight='cauchy', wvar must not be a limit: there is no principal value."
            )
        return Weight(own_steps=partial(principal_value, c=number))
    alpha, beta = powers.tolist()
    if name == "alg":
        return Weight(algebraic(lo, hi, alpha, beta))
    return Weight(own_steps=partial(log_weighted, powers=(alpha, beta), logs=_LOGS[name]))


def _wave(omega: float, sine: bool, lo: float, hi: float, method: Any) -> Weight:
    if math.isinf(lo) and math.isinf(hi):
        raise ValueError("A wave cannot be integrated over the whole line. Cut it in two at 0.")
    if omega == 0:
        return Weight(own_steps=_zero) if sine else Weight()
    if any(math.isinf(omega * end) for end in (lo, hi) if math.isfinite(end)):
        raise ValueError("The frequency times a finite limit overflows. Rescale x.")
    if isinstance(method, str) and method == "stochastic":
        raise ValueError(
            "The error of 'stochastic' does not hold against a wave. Use 'bernstein' or 'auto'."
        )
    return Weight(own_steps=partial(wave_weighted, omega=omega, sine=sine))


def _zero(parts: Parts) -> Steps[Answer]:
    yield from ()
    return summed([Answer.rounded(parts.problem.lo, parts.problem.hi, 0.0, 0.0)])
