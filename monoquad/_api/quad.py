"""`quad`, with the interface of `scipy.integrate.quad`."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.floats import EPS
from .._core.measure import BaseMeasure
from .._core.result import Result, Status
from .._core.run import Run
from .._engine.driver import drive, reported
from .._measures import algebraic
from .options import LIKE_SCIPY, Seed, at_least, column, new_run, real, take_calling

# The base of every ctypes function type, which has no public name.
_CFunction = ctypes.CFUNCTYPE(None).__mro__[1]


def quad(
    func: Any,
    a: float,
    b: float,
    args: Any = (),
    full_output: int = 0,
    epsabs: float = 1.49e-8,
    epsrel: float = 1.49e-8,
    limit: int = 50,
    points: ArrayLike | None = None,
    weight: str | None = None,
    wvar: Any = None,
    wopts: Any = None,
    maxp1: int = 50,
    limlst: int = 50,
    complex_func: bool = False,
    *,
    method: str = "auto",
    rng: Seed = 0,
    **options: Any,
) -> tuple[Any, ...]:
    """Integrate a monotone function, as a drop-in for `scipy.integrate.quad`.

    If `func` is monotone, or monotone between `points`, then the error returned is a bound: a
    certain one where that is cheap, and otherwise one that fails with probability at most 1e-9.
    Only the part beyond the last computable point of a tail or a singularity is estimated. If the
    tolerance is not met, it warns; if the values seen are not monotone, it raises.

    Parameters
    ----------
    func : callable
        ``func(x, *args)``, on floats or on arrays; or a ctypes function or
        `scipy.LowLevelCallable` with the signature ``double (double)``.
    a, b : float
        The limits, which may be infinite.
    args : tuple, optional
        Further arguments for `func`.
    full_output : int, optional
        If true, also return a dict about the boxes. A failure then adds its message to the tuple
        in place of a warning.
    epsabs, epsrel : float, optional
        Success is ``abserr <= max(epsabs, epsrel * abs(y))``. Where M, the integral of
        ``abs(func)``, is below 1, the run aims at ``epsabs * M``, so small integrals keep their
        digits.
    limit : int, optional
        Must be at least 1, and has no effect: the budget is ``max_nfev``.
    points : array_like, optional
        Turning points, breaks and singularities. Allowed with infinite limits.
    weight : {None, "alg"}, optional
        "alg" multiplies `func` by ``(x - a)**alpha * (b - x)**beta``. Only `func` need be monotone.
    wvar : tuple, optional
        ``(alpha, beta)``, both above -1.
    wopts, maxp1, limlst : optional
        Accepted for compatibility; they have no effect.
    complex_func : bool, optional
        Whether `func` is complex. Each of its two parts must be monotone.
    method : str, optional
        As in `integrate`.
    rng : int, SeedSequence or Generator, optional
        The default is a fixed seed, so that a call always returns the same bits. The risk then
        holds for any `func` that was chosen without regard to that seed.
    **options
        Other keywords of `integrate`, such as ``max_nfev``, ``risk`` and ``workers``.

    Returns
    -------
    y : float or complex
        The integral.
    abserr : float or complex
        The bound on its error.
    infodict : dict
        Only with `full_output`. It has ``"neval"``; the number of boxes, ``"last"``; their ends
        ``"alist"`` and ``"blist"``, integrals ``"rlist"`` and deterministic errors ``"elist"``;
        their indices by falling error, ``"iord"``; and the `Result`, ``"result"``.
    message : str
        Only with `full_output`, after a failure.

    See Also
    --------
    integrate : The native interface.

    Examples
    --------
    >>> import numpy as np
    >>> from monoquad import quad
    >>> value, error = quad(lambda x: np.exp(-x / 2) / 2, 0, 1e5)
    >>> round(value, 7), error < 1.49e-8
    (1.0, True)

    A peak needs its place:

    >>> round(quad(lambda x: np.exp(-x * x), -np.inf, np.inf, points=[0])[0] ** 2, 6)
    3.141593
    """
    for ours, scipys in (("eps", "epsabs"), ("rtol", "epsrel")):
        if ours in options:
            raise TypeError(f"quad takes {scipys}=, as SciPy's does, not {ours}=.")
    at_least(limit, "limit, SciPy's cap on subintervals,", 1, finite=False)
    epsabs, epsrel = real(epsabs, "epsabs"), real(epsrel, "epsrel")
    if epsabs <= 0 and epsrel < 50 * EPS:
        raise ValueError(
            "If 'epsabs'<=0, 'epsrel' must be at least 50 times the machine epsilon. For a fixed "
            "budget, use integrate(f, a, b, eps=0, max_nfev=n)."
        )
    if weight is not None:
        if options.get("measure") is not None:
            raise ValueError("Pass either weight= or measure=, not both.")
        options["measure"] = _weight(weight, wvar, real(a, "The limit a"), real(b, "The limit b"))
    if complex_func and options.get("initial") is not None:
        raise ValueError("initial= holds real values. Integrate the two parts apart to use it.")

    def part(f: Any) -> tuple[Any, ...]:
        rest = {**options, "args": args, "points": points, "rng": rng, "rtol": max(epsrel, 0.0)}
        calling = take_calling(f, rest)
        run = new_run(a, b, max(epsabs, 0.0), method, LIKE_SCIPY, **rest)
        result = drive(run, calling)
        if not full_output:
            return tuple(reported(result))
        failed = result.status not in (Status.CONVERGED, Status.STOPPED)
        return (*result, _infodict(run, result), *([result.message] if failed else []))

    func = _python_callable(func, args)
    if not complex_func:
        return part(func)
    re, im = part(_Part(func, "real")), part(_Part(func, "imag"))
    details = ({"real": re[2:], "imag": im[2:]},) if full_output else ()
    return (complex(re[0], im[0]), complex(re[1], im[1]), *details)


@dataclass(frozen=True)
class _Part:
    """The real or imaginary part of a function; a class, so that it can be sent to workers."""

    f: Callable[..., Any]
    name: str

    def __call__(self, x: Any, *args: Any) -> Any:
        value = self.f(x, *args)
        return getattr(value if hasattr(value, self.name) else np.asarray(value), self.name)


def _python_callable(func: Any, args: Any) -> Any:
    """Unwrap a C function of one double, and refuse other C functions."""
    plain = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
    if type(func).__name__ == "LowLevelCallable":
        signature, pointer = func.signature, func.function
        if signature == "double (double)" and not isinstance(pointer, _CFunction):
            # A capsule, from Cython or cffi. The LowLevelCallable is a tuple that starts with one.
            address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
                ("PyCapsule_GetPointer", ctypes.pythonapi)
            )
            pointer = plain(address(tuple.__getitem__(func, 0), signature.encode()))
        func = pointer if signature == "double (double)" else None
    elif not isinstance(func, _CFunction):
        return func
    types = getattr(func, "restype", None), *(getattr(func, "argtypes", None) or ())
    if types != (ctypes.c_double, ctypes.c_double) or not (isinstance(args, tuple) and not args):
        raise TypeError(
            "A C function must have the signature double (double), with restype and argtypes set, "
            "and no args. Wrap any other in a Python function, or use scipy.integrate.quad."
        )
    return lambda x: func(float(x)) if isinstance(x, float) else [func(t) for t in x.tolist()]


def _weight(weight: str, wvar: Any, a: float, b: float) -> BaseMeasure | None:
    """Return the measure (x - a)^alpha (b - x)^beta dx, which is a multiple of a Beta law."""
    if weight != "alg":
        raise ValueError(
            f"weight={weight!r} is not supported; only 'alg' is. For SciPy's other weights, "
            "use scipy.integrate.quad."
        )
    powers = column(wvar if wvar is not None else [], "wvar")
    if powers.size != 2 or not (np.isfinite(powers) & (powers > -1)).all():
        raise ValueError(f"weight='alg' needs wvar=(alpha, beta), both above -1, not {wvar!r}.")
    if a == b:
        return None
    if math.isinf(b - a):
        raise ValueError("weight='alg' needs finite limits.")
    return algebraic(min(a, b), max(a, b), *powers.tolist())


def _infodict(run: Run, result: Result) -> dict[str, Any]:
    """Describe the boxes under the names that QUADPACK gives its subintervals."""
    cover = run.cover
    with np.errstate(all="ignore"):
        errors = np.abs(cover.areas) / 2
        integrals = cover.widths * (cover.y[:-1] / 2 + cover.y[1:] / 2)
    return {
        "neval": result.nfev,
        "last": errors.size,
        "alist": cover.x[:-1].copy(),
        "blist": cover.x[1:].copy(),
        "rlist": integrals,
        "elist": errors,
        "iord": np.argsort(-errors, kind="stable"),
        "result": result,
    }
