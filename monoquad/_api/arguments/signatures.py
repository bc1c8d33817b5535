"""The types of the public functions' keywords, for editors and type checkers."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..._core.records.result import Result

if sys.version_info >= (3, 11):
    from typing import Unpack as Unpack
elif TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:
    Unpack = dict  # any generic will do, since only a type checker reads it

LpMethod: TypeAlias = Literal["greedybox", "trapezoid", "greedywidthbox"]
Method: TypeAlias = Literal[
    LpMethod, "multisplit", "stochastic", "bernstein", "chebyshev", "spotcheck", "auto"
]
SeveralMethod: TypeAlias = Literal["greedybox", "stochastic", "auto", "chebyshev"]
WeightName: TypeAlias = Literal["cos", "sin", "cauchy", "alg", "alg-loga", "alg-logb", "alg-log"]
Seed: TypeAlias = int | np.integer | np.random.SeedSequence | np.random.Generator | None
Turns: TypeAlias = int | Literal["auto"]
Initial: TypeAlias = Result | tuple[ArrayLike, ArrayLike] | None
Callback: TypeAlias = Callable[[Result], object] | None
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]


class ToleranceNames(TypedDict, total=False):
    """Those that a function with `eps` and `rtol` also takes."""

    atol: float
    epsabs: float
    epsrel: float


class QuadToleranceNames(TypedDict, total=False):
    """Those that a function with `epsabs` and `epsrel` also takes."""

    atol: float
    eps: float
    rtol: float


class _Everywhere(TypedDict, total=False):
    risk: float
    max_nfev: float
    noise: float
    probes: int
    keep_points: bool
    vectorized: bool | None
    max_batch: int | None
    workers: Any
    progress: bool


class _Common(_Everywhere, total=False):
    turns: Turns
    measure: Any


class _OfOneRun(_Common, total=False):
    initial: Initial
    callback: Callback


class ManyOptions(_Common, QuadToleranceNames, total=False):
    """Those of `quad_many`."""

    points: ArrayLike | Callable[..., Any] | None


class VectorOptions(QuadToleranceNames, total=False):
    """Those of `quad_vec`."""

    max_nfev: float
    probes: int
    progress: bool


class StudyOptions(_Common, total=False):
    """Those of `compare`."""

    points: ArrayLike | None
    args: Any


class Options(StudyOptions, _OfOneRun, ToleranceNames, total=False):
    """Those of `expect` and `cumulative`."""


class AllOptions(Options, total=False):
    """Those of a function that names none of them itself."""

    rtol: float
    rng: Seed


class _InSeveral(_Everywhere, QuadToleranceNames, total=False):
    initial: Initial
    callback: Callback
    method: SeveralMethod
    directions: ArrayLike | None
    rng: Seed


class NquadOptions(_InSeveral, total=False):
    """Those of `nquad`."""

    epsabs: float
    epsrel: float


class IteratedOptions(_InSeveral, total=False):
    """Those of `dblquad` and `tplquad`."""

    opts: Any


class QuadOptions(_OfOneRun, QuadToleranceNames, total=False):
    """Those of `quad` that are seldom passed by position."""

    weight: WeightName | None
    wvar: Any
    wopts: Any
    maxp1: int
    limlst: int
    log: bool
    method: Method
    rng: Seed
