"""`quad_many`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._calling.arguments import Arguments
from .._calling.calls import Caller
from .._calling.compiled import python_callable
from .._calling.values import magnitude
from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.messages.statuses import STOPPED, TOLERANCE_MET, warn
from .._core.numerics.floats import NO_POINTS, Floats
from .._core.records import LIKE_SCIPY, BaseMeasure, Problem, Result, Status, risk_of
from .._engine.driver import attach_partial
from .._many.driver import drive_many
from .._many.elements import Elements, Figures
from .._many.logarithms import ON_THE_SCALE
from .._methods import METHODS
from .arguments.arrays import argument_arrays, broadcast_shape, limits_of, position
from .arguments.own_points import own_points
from .arguments.settings import Settings, checked
from .arguments.signatures import ManyOptions, Method, Seed, Unpack
from .arguments.tolerances import SCIPY_TOLERANCE, pop_quad_tolerances
from .logarithms import refuse_beside_log
from .results import Results

# The most elements in one call. Their results take half a gigabyte, and their proofs hours.
MOST_ELEMENTS = 10**7
_ONLY_FOR_ONE = ("initial", "callback", "weight", "wvar", "complex_func", "full_output")


def quad_many(
    func: Any,
    a: ArrayLike,
    b: ArrayLike,
    args: Any = (),
    epsabs: float = SCIPY_TOLERANCE,
    epsrel: float = SCIPY_TOLERANCE,
    *,
    method: Method = "auto",
    rng: Seed = 0,
    log: bool = False,
    **options: Unpack[ManyOptions],
) -> Results:
    """Integrate a monotone function for each of many parameters or limits.

    By default each element is proved, as by `quad`. An element that fails leaves the others alone,
    and the call warns once.

    With ``method="chebyshev"`` the errors are estimated, and hundreds of elements are fitted at
    once, which is far quicker. Any element that is not plainly ordinary then goes to `quad`. The
    fit takes other points than `quad` does, so the two may miss different narrow bumps.

    Parameters
    ----------
    func : callable
        ``func(x, *args)``. It is fastest if it works elementwise on arrays of x and of each
        argument, but scalar code will do.
    a, b : array_like
        The limits, which may be infinite.
    args : tuple, optional
        Further arguments. Arrays and lists among them broadcast with `a` and `b`, as in
        `scipy.integrate.tanhsinh`, to at most ten million elements. The others are passed as they
        are. Bind an array that every element needs whole to `func` itself. The integers in a list
        stay Python's own, which do not overflow.
    epsabs, epsrel : float, optional
        The tolerances of each element, as in `quad`.
    method : str, optional
        As in `integrate`.
    rng : int, SeedSequence or Generator, optional
        Each element starts from the same seed. Pass a Generator for independent draws.
    log : bool, optional
        Whether `func` returns a logarithm, as in `quad`. So do the results then.
    **options
        Other keywords of `integrate`, such as ``turns``, ``points``, ``measure``, ``workers`` and
        ``progress``. ``max_nfev`` and ``risk`` are for each element. If there are enough elements,
        and no ``measure``, each of the ``workers`` takes whole integrals.

        An array of ``points`` goes whole to every element. A function, ``points(*args)``, gets one
        element's arguments and returns that element's places. NaN is dropped from those.

    Returns
    -------
    Results
        Arrays of the broadcast shape. An exception from `func`, or Ctrl-C, carries those so far as
        its ``partial_result``.

    See Also
    --------
    quad : Many limits of one function cost about as much as one.

    Examples
    --------
    The means of three Weibull distributions, from their survival curves:

    >>> import numpy as np
    >>> from scipy import stats
    >>> import monoquad
    >>> means, errors = monoquad.quad_many(stats.weibull_min.sf, 0, np.inf, args=([0.5, 1, 2],))
    >>> means.round(7)
    array([2.       , 1.       , 0.8862269])
    """
    refuse_single_options(options)
    tolerances = pop_quad_tolerances(options, epsabs, epsrel)
    limits = {"a": limits_of(a, "a", MOST_ELEMENTS), "b": limits_of(b, "b", MOST_ELEMENTS)}
    if log:
        broadcast_shape(limits, MOST_ELEMENTS)
        refuse_beside_log(tolerances, limits["a"], limits["b"], options)
    points_of = options.pop("points") if callable(options.get("points")) else None
    eps = 0.0 if log else tolerances.eps
    settings = checked(eps, method, args=args, rtol=tolerances.rtol, rng=rng, **options)
    return run_many(python_callable(func), limits, settings, points_of=points_of, log=bool(log))


def one_logarithm(func: Callable[..., Any], a: float, b: float, settings: Settings) -> Result:
    """Return the result of `quad` with log=True, which is an element that has all of `args`."""
    calling, figures = settings.calling(func), Figures(1)
    points = NO_POINTS if settings.points is None else settings.points
    arguments, pose = Arguments(settings.args, {}), _Pose.of(settings, None, ())
    elements = Elements(
        np.array([a]), np.array([b]), arguments, pose, points, set(), log=True, is_single=True
    )
    elements.problem(0)
    try:
        drive_many(elements, calling._replace(caller=Caller(func, ())), figures)
    except BaseException as error:
        if isinstance(error, IntegrandError | NotMonotoneError):
            error.args = (f"{error}{ON_THE_SCALE}",)
        attach_partial(error, lambda: _results(figures, (), settings))
        raise
    assert figures.result is not None
    return figures.result


def refuse_single_options(options: Mapping[str, Any], single: str = "quad") -> None:
    """Raise TypeError for a keyword that only a single integral takes."""
    if refused := [name for name in _ONLY_FOR_ONE if name in options]:
        raise TypeError(f"{refused[0]}= is for a single integral. Call {single} for each element.")


def run_many(
    func: Callable[..., Any],
    inputs: dict[str, Any],
    settings: Settings,
    measure_at: Callable[[int, tuple[int, ...]], BaseMeasure] | None = None,
    points_of: Any = None,
    log: bool = False,
) -> Results:
    """Broadcast the named `inputs`, of which the first two are the limits, and run each element.

    `measure_at` gives the measure for a flat index into a shape, in place of the settings' own.
    `points_of` gives an element's points from its arguments. With `log`, f returns logarithms.
    """
    calling = settings.calling(func)
    args = list(calling.caller.args)
    varying = {
        place: forms
        for place, arg in enumerate(args)
        if (forms := argument_arrays(arg, f"args[{place}]", MOST_ELEMENTS))
    }
    inputs = inputs | {f"args[{place}]": forms[0] for place, forms in varying.items()}
    shape = broadcast_shape(inputs, MOST_ELEMENTS)
    a, b, *_ = views = [np.broadcast_to(magnitude(x), shape) for x in inputs.values()]
    own = {}
    for place, forms in varying.items():
        args[place], own[place] = (np.broadcast_to(form, shape, subok=True) for form in forms)

    figures = Figures(count := math.prod(shape))
    if not count:
        return _results(figures, shape, settings)
    extreme = _extremes([*views, np.isinf(a) & np.isinf(b) & (a != b)])
    points = NO_POINTS if settings.points is None else settings.points
    pose = _Pose.of(settings, measure_at, shape)
    elements = Elements(a, b, Arguments(tuple(args), own), pose, points, extreme, log=log)
    if points_of:
        elements = replace(elements, own_points=own_points(points_of, elements.arguments, a, b))
    for element in sorted(extreme):  # what is refused for any element is refused for one of these
        elements.problem(element)
    try:
        # The workers are sent only their own part of the arguments.
        drive_many(elements, calling._replace(caller=Caller(func, ())), figures)
    except BaseException as error:
        attach_partial(error, lambda: _results(figures, shape, settings))
        raise
    results = _results(figures, shape, settings)
    if figures.failure:
        warn(results.message)
    return results


@dataclass(frozen=True)
class _Pose:
    """Makes the problem of an element. It is a class so that it can be sent to a worker."""

    settings: Settings
    measure_at: Callable[[int, tuple[int, ...]], BaseMeasure] | None
    shape: tuple[int, ...]
    entropy: int | None

    @classmethod
    def of(cls, settings: Settings, measure_at: Any, shape: tuple[int, ...]) -> _Pose:
        # With a stream of its own, an element draws the same whichever worker takes it.
        is_stream = isinstance(settings.rng, np.random.Generator)
        entropy = int(settings.rng.integers(2**63)) if is_stream else None
        return cls(settings._replace(args=(), workers=None), measure_at, shape, entropy)

    def __call__(self, element: int, a: float, b: float, points: Floats) -> Problem:
        own = self.settings._replace(keep_points=False)
        if points.size:
            own = own._replace(
                points=points if own.points is None else np.union1d(own.points, points)
            )
        if self.measure_at:
            own = own._replace(measure=self.measure_at(element, self.shape))
        if self.entropy is not None:
            own = own._replace(rng=np.random.default_rng([self.entropy, element]))
        return own.problem(a, b, LIKE_SCIPY)


def _extremes(views: list[Floats]) -> set[int]:
    """Return the elements at which some input is least or greatest."""
    numeric = [np.asarray(view) for view in views if view.dtype.kind in "biuf"]
    return {int(row) for view in numeric for row in (view.argmin(), view.argmax())}


def _results(figures: Figures, shape: tuple[int, ...], settings: Settings) -> Results:
    message = TOLERANCE_MET
    if failed := int(np.count_nonzero(figures.status != Status.CONVERGED)):
        message = f"{failed:,} of {figures.status.size:,} integrals did not succeed."
    if figures.failure:
        element, why = figures.failure
        if why == STOPPED:  # that advises initial=, which an array of integrals does not take
            why = "Its run stopped before its end."
        message += f" The first is{position(element, shape) or ' the only one'}. {why}"
    columns = figures.integral, figures.error, figures.lower, figures.upper
    integral, error, lower, upper = (column.reshape(shape) for column in columns)
    status, nfev = figures.status.reshape(shape), figures.nfev.reshape(shape)
    method, guarantee = settings.method, METHODS[settings.method].guarantee
    risk = risk_of(guarantee, settings.risk)
    return Results(integral, error, lower, upper, status, nfev, message, method, guarantee, risk)
