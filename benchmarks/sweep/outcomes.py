"""Making one call, and saying how it went."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import monoquad

from ..lyness_kaganove import FAMILIES
from ..measuring import Counted

# From the best to the worst. After a warning the error still covers the truth, or it is "wrong".
VERDICTS = ("right", "warned", "raised", "wrong")
# Limits and constants are typed in decimal, so the integral that was meant is a little off.
_TYPING = 1e-11


class Outcome(NamedTuple):
    """How a call went. If it raised, or was rightly refused, its `count` of values is 0."""

    verdict: str
    count: int
    detail: str = ""

    def is_worse_than(self, other):
        """Say whether the verdict is worse, or a right answer took clearly more values."""
        if self.verdict != other.verdict:
            return VERDICTS.index(self.verdict) > VERDICTS.index(other.verdict)
        return self.verdict == "right" and 0 < other.count < (self.count - 100) / 1.5


def _quad(f, a, b, **options):
    if np.ndim(b):
        values, errors = monoquad.quad(counted := Counted(f), a, b, **options)
        return values[-1], errors[-1], counted.points
    value, error, info, *message = monoquad.quad(f, a, b, full_output=1, **options)
    if message:
        warnings.warn(message[0], stacklevel=1)
    return value, error, info["neval"]


def _counting(name):
    """Return a call that gives its last answer, that answer's error, and the count of values."""

    def call(*given, **options):
        result = getattr(monoquad, name)(*given, **options)  # an old commit may lack the name
        return *(np.ravel(column)[-1] for column in result), np.sum(result.nfev)

    return call


def _density(pdf):
    return type("Density", (stats.rv_continuous,), {"_pdf": staticmethod(pdf)})()()


_NAMES = {
    "np": np,
    "math": math,
    "special": special,
    "stats": stats,
    "inf": math.inf,
    "quad": _quad,
    **{
        name: _counting(name)
        for name in ("expect", "integrate", "inverse_cumulative", "nquad", "quad_many")
    },
    "density": _density,
    "family": lambda name, seed: FAMILIES[name](np.random.default_rng(seed))[:3],
}


def outcome_of(text, exact, may_refuse=False):
    """Make the call that some text spells out, whose answer is known.

    If it `may_refuse`, then to say that f is not monotone is as right as to give the answer.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value, error, count = eval(text, dict(_NAMES))
        except Exception as exception:
            if may_refuse and isinstance(exception, monoquad.NotMonotoneError):
                return Outcome("right", 0, "refused")
            return Outcome("raised", 0, f"{type(exception).__name__}: {exception}")
    detail = f"{value:.12g} +- {error:.2g} for {exact:.12g}"
    if not (abs(value - exact) <= error + _TYPING * abs(exact) + 1e-300 or error == math.inf):
        return Outcome("wrong", int(count), detail)
    # SciPy's beta.ppf warns by itself at some levels, although our own solver then takes over.
    ours = [warning for warning in caught if "scipy" not in Path(warning.filename).parts]
    if may_refuse and any("not monotone" in str(warning.message) for warning in ours):
        return Outcome("right", 0, "refused")  # quad_many refuses an element by a warning
    return Outcome("warned" if ours else "right", int(count), detail)
