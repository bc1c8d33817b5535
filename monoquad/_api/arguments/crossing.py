"""Checking the arguments that only `crossing` has."""

import inspect
import math
from typing import Any

from ..._crossing.history import Question
from .scalars import real

# Beyond this size, doubles no longer hold every integer.
_LARGEST_INTEGER = 2**53
# The least distance of the level from a bound, as a share of the width of the bounds. It takes the
# inverse of that in outcomes to show that a mean is on the near side, and no run is so long.
_LEAST_MARGIN = 1e-15


def question_of(a: Any, b: Any, level: Any, bounds: Any, integer: Any, risk: Any) -> Question:
    """Check what is asked."""
    a, b, level = real(a, "The limit a") + 0.0, real(b, "The limit b") + 0.0, real(level, "level")
    if not math.isfinite(b - a) or a == b:
        raise ValueError(
            f"The limits must differ by a finite amount, but are {a} and {b}. Pass two between "
            "which the crossing lies: a range that is far too wide costs few outcomes."
        )
    if integer and not all(x.is_integer() and abs(x) < _LARGEST_INTEGER for x in (a, b)):
        raise ValueError(
            f"With integer=True the limits must be whole numbers below 2**53, but are {a} and {b}."
        )
    if not 0 < (risk := real(risk, "risk")) < 1:
        raise ValueError(f"risk must lie strictly between 0 and 1, but is {risk!r}.")
    question = Question(a, b, level, _bounds(bounds), bool(integer), risk)
    if not _LEAST_MARGIN <= question.scaled(level) <= 1 - _LEAST_MARGIN:
        raise ValueError(
            f"level must lie strictly within bounds={question.bounds}, but is {level!r}. Pass the "
            "least and the greatest possible outcome as bounds, and a level clear of both."
        )
    return question


def _bounds(bounds: Any) -> tuple[float, float]:
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (low, high), not {bounds!r}.") from None
    low, high = real(low, "The lower bound"), real(high, "The upper bound")
    if not math.isfinite(high - low):
        raise ValueError(
            f"bounds must be finite, but are {bounds!r}. If the outcome has none, compare it with "
            "a threshold: return outcome > threshold, with level=0.5, to find where its median "
            "crosses that threshold."
        )
    if low >= high:
        raise ValueError(f"bounds must be (low, high) with low < high, but are {bounds!r}.")
    return low, high


def check_simulation(f: Any, args: tuple[Any, ...]) -> None:
    """Raise TypeError unless f can be called as ``f(x, rng, *args)``."""
    if not callable(f):
        raise TypeError(f"f must be callable, not {type(f).__name__}.")
    try:
        inspect.signature(f, follow_wrapped=False).bind(0.0, None, *args)
    except ValueError:  # compiled functions may not tell their signature
        pass
    except TypeError as error:
        raise TypeError(
            f"f is called as f(x, rng, *args), and cannot take that: {error}. Let its second "
            "argument be rng, a numpy.random.Generator, and draw from that."
        ) from None


def check_same(question: Question, earlier: Question) -> None:
    """Raise ValueError unless `initial` is of the same question. Its bets say nothing of others."""
    for name, now, then in zip(Question._fields, question, earlier, strict=True):
        if now != then:
            raise ValueError(
                f"initial is of another problem: it has {name}={then!r}, and this call has "
                f"{name}={now!r}. Pass the same, or leave initial out to start afresh."
            )
