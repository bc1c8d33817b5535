"""The one record of a call's options, from which its problems are made."""

import math
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._calling.calling import Calling
from ..._calling.calls import Caller
from ..._core.messages.entry import called
from ..._core.numerics.floats import EPS, Floats
from ..._core.records import LEBESGUE, NO_VALUES, BaseMeasure, Result, Table
from ..._core.records.problem import ALONE, MOST_TURNS, PLAIN, Goal, Problem, Surroundings
from ..._methods import METHODS
from .initial import between
from .keywords import CHECKS, generator
from .scalars import at_least, real, whole

# The keywords that only `quad` takes.
_OF_QUAD = ("weight", "wvar", "complex_func")


class Settings(NamedTuple):
    """The checked options of a call. The fields are the keywords of `integrate`."""

    eps: float
    method: str
    p: float | None = None
    rtol: float = 0.0
    points: Floats | None = None
    turns: int = 0
    measure: BaseMeasure = LEBESGUE
    rng: Any = None
    risk: float = 1e-9
    max_nfev: int = 10_000_000
    noise: float = 0.0
    probes: int = 16
    initial: tuple[Table, float] | None = None
    keep_points: bool = True
    args: tuple[Any, ...] = ()
    vectorized: bool | None = None
    max_batch: int | None = None
    workers: Any = None
    callback: Callable[[Result], object] | None = None
    progress: bool = False

    def calling(self, f: Any) -> Calling:
        """Check f, and return how it is to be called."""
        if not callable(f):
            raise TypeError(
                f"f must be callable, not {type(f).__name__}. For a table, use from_samples(x, y)."
            )
        return Calling(Caller(f, self.args), **{name: getattr(self, name) for name in _OF_CALLING})

    def problem(self, a: Any, b: Any, goal: Goal = PLAIN) -> Problem:
        """Check two limits, and return the problem between them."""
        a, b = real(a, "The limit a"), real(b, "The limit b")
        # Adding zero turns -0.0 into 0.0, so that f is not asked for its value at both.
        lo, hi = min(a, b) + 0.0, max(a, b) + 0.0
        breaks, surroundings = ((), ALONE) if self.points is None else _placed(self.points, lo, hi)
        if not self.measure.uniform:
            refuse_infinite_atoms(self.measure, lo, hi)
            self.measure.check_limits(lo, hi)
        if (
            lo == -math.inf
            and hi == math.inf
            and not (self.measure.bounded or breaks or self.turns)
        ):
            raise ValueError(
                "No monotone function but zero is integrable over the whole line. Pass "
                'turns="auto" to have the peak of f found, or give it in points=.'
            )
        known = between(self.initial[0], lo, hi) if self.initial else NO_VALUES
        # The functions whose goal is thorough may split an integral into parts, and size those by
        # a cheap first run. That run may draw random points, even if the user's method does not.
        draws = goal.thorough or METHODS[self.method].random
        own = {"reversed": a > b, "breaks": breaks, "goal": goal, "surroundings": surroundings}
        return self.stated(known, draws, lo=lo, hi=hi, **own)

    def stated(self, known: Table, draws: bool, **own: Any) -> Problem:
        """Return a problem with these options, some `known` values, and its `own` other fields."""
        return Problem(
            rng=_stream_of(self.rng, known) if draws else None,
            max_nfev=whole(self.max_nfev, "max_nfev", 0 if known.y.size else 2),
            initial=known,
            initial_ulp=self.initial[1] if self.initial else EPS,
            **{name: getattr(self, name) for name in _PASSED_ON},
            **own,
        )


# The options that a problem takes as they are.
_PASSED_ON = (set(Settings._fields) & set(Problem._fields)) - {"rng", "max_nfev", "initial"}
# The options that say how f is to be called.
_OF_CALLING = set(Settings._fields) & set(Calling._fields)


def checked(eps: Any, method: Any, p: float | None = None, /, **keywords: Any) -> Settings:
    """Check a call's options. `p` is the exponent of an Lp error, for a function that has one."""
    for name, value in keywords.items():
        if name not in CHECKS:
            advice = "Only quad takes it" if name in _OF_QUAD else f"See help(monoquad.{called()})"
            raise TypeError(f"Unexpected keyword argument {name!r} for {called()}. {advice}.")
        keywords[name] = CHECKS[name](value)
    if not (isinstance(method, str) and method in METHODS and (p is None or METHODS[method].lp)):
        known = [name for name, entry in METHODS.items() if p is None or entry.lp]
        raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(map(repr, known))}.")
    return Settings(at_least(eps, "The tolerance eps", 0, False), method, p, **keywords)


def _placed(points: Floats, lo: float, hi: float) -> tuple[tuple[float, ...], Surroundings]:
    """Return the `points` that lie between the limits, and a record of any that equal a limit."""
    at_limits = tuple(limit for limit in (lo, hi) if limit in points and math.isfinite(limit))
    breaks = points[(points > lo) & (points < hi)]
    if breaks.size > MOST_TURNS:
        raise ValueError(
            f"points may hold at most {MOST_TURNS:,} places, but has {breaks.size:,}. List only "
            "those where f turns: a step in its own direction needs none. Or split the range."
        )
    return tuple(breaks.tolist()), Surroundings(listed_limits=at_limits)


def refuse_infinite_atoms(measure: BaseMeasure, *limits: float) -> None:
    """Raise ValueError if the measure has mass at one of these limits that is infinite."""
    for end in () if measure.atomless else filter(math.isinf, limits):
        with np.errstate(all="ignore"):
            mass = float(measure.atom(np.array([end]))[0])
        if mass > 0:
            raise ValueError(
                f"The measure has an atom of mass {mass:g} at {end}, where f cannot be called. "
                "Pass a finite limit, and add that mass times the value that f tends to."
            )


def _stream_of(rng: Any, initial: Table) -> np.random.Generator | int | None:
    """Return the source of a run's random points.

    An integer seed is returned as it is. Making a generator is slow, and many runs never draw.
    """
    if rng is None or (type(rng) is int and rng >= 0 and not initial.x.size):
        return rng
    stream = generator(rng)
    if initial.x.size:
        # The earlier run may have had the same seed, but a confidence bound needs draws that are
        # independent of its points. So a checksum of those points is mixed into the seed.
        return np.random.default_rng([int(stream.integers(2**63)), zlib.crc32(initial.x.tobytes())])
    return stream
