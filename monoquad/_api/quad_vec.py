"""`quad_vec`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._calling.workers import open_workers
from .._core.messages.statuses import warn
from .._core.numerics import floats
from .._core.records import AUTO_TURNS, LIKE_SCIPY, Status
from .._engine.driver import attach_partial
from .._engine.progress import new_bar
from .._vector.report import report_of
from .._vector.run import Run
from .._vector.table import Table
from .arguments.scalars import at_least
from .arguments.settings import checked
from .arguments.signatures import Unpack, VectorOptions
from .arguments.tolerances import Default, pop_tolerances

_EPSABS, _EPSREL = Default(1e-200), Default(1e-8)


def quad_vec(
    f: Callable[..., Any],
    a: float,
    b: float,
    epsabs: float = _EPSABS,
    epsrel: float = _EPSREL,
    norm: Literal["2", "max"] | Callable[[Any], float] | None = "2",
    cache_size: float = 100e6,
    limit: float = 10000,
    workers: Any = 1,
    points: ArrayLike | None = None,
    quadrature: Literal["gk21", "gk15", "trapezoid"] | None = None,
    full_output: bool = False,
    *,
    args: Any = (),
    **options: Unpack[VectorOptions],
) -> Any:
    """Integrate a function that returns an array, as `scipy.integrate.quad_vec` does.

    f need not be monotone. **The error is estimated**, not proved, and a narrow bump that no point
    lands on is missed.

    Parameters
    ----------
    f : callable
        ``f(x, *args)`` gets one float. It returns a number, or an array of the same shape each
        time, real or complex. It may fail at a limit, or at one of `points`.
    a, b : float
        The limits, which may be infinite.
    epsabs, epsrel : float, optional
        The call succeeds if ``error <= max(epsabs, epsrel * norm(integral))``.
    norm : {"2", "max"} or callable, optional
        The norm of the error and of the integral. A callable gets an array of the shape of f.
    cache_size : float, optional
        The bytes in which to keep values of f. Those that do not fit are computed twice.
    limit : float, optional
        No intervals are divided once there are this many.
    workers : int, callable or dask.distributed.Client, optional
        As in `integrate`.
    points : array_like, optional
        Where f jumps, is singular, or has a narrow peak.
    quadrature : {"gk21", "gk15", "trapezoid"}, optional
        Checked, and not used.
    full_output : bool, optional
        Whether to return `info` too. A failure is then reported there, and not by a warning.
    args : tuple, optional
        Further arguments for f. Anything but a tuple is passed as one argument.
    **options
        ``probes``, ``max_nfev`` and ``progress``, and the other names of the tolerances, as in
        `integrate`.

    Returns
    -------
    integral : ndarray or scalar
        It has the shape of f.
    error : float
        The estimated norm of its error.
    info : object
        With `full_output`. It has ``success``, ``message``, ``neval`` and ``status``: 0 for
        success, 1 for a limit reached or only zeros seen, 2 for rounding, and 3 for NaN or a
        divergence. For each row of ``intervals`` it has ``integrals`` and ``errors``. An exception
        from f, or Ctrl-C, carries these three results so far as its ``partial_result``.

    See Also
    --------
    quad_many : For an f that can compute one component without the others.

    Examples
    --------
    The mass, the mean and the second moment of a bell that lies far out:

    >>> import numpy as np
    >>> import monoquad
    >>> def moments(x):
    ...     return x ** np.arange(3) * np.exp(-((x - 100) ** 2) / 2) / np.sqrt(2 * np.pi)
    >>> integral, error = monoquad.quad_vec(moments, -np.inf, np.inf)
    >>> integral.round(4).tolist()
    [1.0, 100.0, 10001.0]
    """
    eps, rtol, *_ = pop_tolerances(options, epsabs=epsabs, epsrel=epsrel)
    _refuse_unknown(norm, quadrature, options)
    cache_size = at_least(cache_size, "cache_size", 0, finite=False)
    limit = at_least(limit, "limit", 0, finite=False)
    given = {"args": args, "points": points, "workers": workers, "turns": AUTO_TURNS, "rng": 0}
    settings = checked(eps, "chebyshev", rtol=rtol, keep_points=False, **given, **options)
    problem, caller = settings.problem(a, b, LIKE_SCIPY), settings.calling(f).caller
    with (
        new_bar(unit=" values", initial=1) if settings.progress else nullcontext() as bar,
        open_workers(caller, settings.workers) as pool,
        np.errstate(all="ignore"),
    ):
        table = Table(caller, problem, cache_size, pool, bool if bar is None else bar.update)
        run = Run(table, problem, partial(_norm, norm, table.shape), callable(norm), limit)
        try:
            run.finish()
        except BaseException as error:
            attach_partial(error, lambda: report_of(run.stop(Status.STOPPED)))
            raise
        report = report_of(run)
    if not (full_output or report.info.success):
        warn(report.info.message)
    return tuple(report) if full_output else report[:2]


def _refuse_unknown(norm: Any, quadrature: Any, options: Any) -> None:
    if not (callable(norm) or norm is None or (isinstance(norm, str) and norm in ("2", "max"))):
        raise ValueError(f'Unknown norm {norm!r}. Pass "2", "max" or a function.')
    if quadrature not in (None, "gk21", "gk15", "trapezoid", "trapz"):  # SciPy 1.15 has the last
        raise ValueError(f'Unknown quadrature {quadrature!r}. Pass "gk21", "gk15" or "trapezoid".')
    for name in options.keys() - VectorOptions.__annotations__.keys():
        raise TypeError(
            f"quad_vec does not take {name}=. Beside SciPy's arguments, it takes probes, max_nfev "
            "and progress."
        )


def _norm(kind: Any, shape: tuple[int, ...], flat: np.ndarray) -> float:
    if callable(kind):
        if np.size(size := kind(flat.reshape(shape)[()])) != 1:
            raise ValueError("norm must return one number, as lambda y: abs(y).max() does.")
        return float(np.ravel(size)[0])
    sizes = np.abs(flat)
    return floats.norm(sizes, 2.0) if kind == "2" else float(sizes.max(initial=0.0))
