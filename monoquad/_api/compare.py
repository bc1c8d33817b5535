"""`compare`: estimators side by side, at equal numbers of evaluations."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._calling.calling import Calling
from .._calling.integrand import Integrand
from .._calling.workers import open_workers
from .._cells.stages import SEVERAL_METHODS
from .._core.messages.statuses import warn
from .._core.records import Problem, Result
from .._engine.driver import by_scalars_if_need_be
from .._studies.estimators import Claimed, Subject, is_random
from .._studies.run import Findings, Plan, carried_out
from .._studies.summary import figures
from .arguments.arrays import broadcast_shape, is_one, limits_of
from .arguments.keywords import generator
from .arguments.ranges import (
    MOST_VARIABLES,
    checked_for_several,
    is_list_of_measures,
    problem_in,
    refuse_joint,
)
from .arguments.scalars import at_least, real, whole
from .arguments.settings import Settings, checked
from .arguments.signatures import Seed, StudyOptions, Unpack
from .arguments.tolerances import ABSOLUTE_NAMES, RELATIVE_NAMES
from .study import Study

_DEFAULT_METHODS = ("montecarlo", "antithetic", "stratified", "rqmc", "stochastic", "bernstein")
_DEFAULT_AVERAGES = ("montecarlo", "antithetic", "lhs", "rqmc")
_DEFAULT_CELLS = ("stochastic", "auto")
# The study warns if the reference is not this many times tighter than an error that is measured
# from it, since that spoils the first digit of the error.
_LEAST_MARGIN = 10
# The most budgets in a study. No table or plot could show more.
_MOST_BUDGETS = 10**4
# The largest budget. The points of one estimate are held at once, and more would fill the memory.
_LARGEST_BUDGET = 10**9
# The most repeats. That many give an error to three digits, and each takes some time of its own.
_MOST_REPEATS = 10**6
# The most values of f in a whole study. More would take days.
_MOST_VALUES = 10**11
# The most variables in a study. SciPy has Sobol' points for no more.
_MOST_SAMPLED = 21_201


def compare(
    f: Callable[..., Any],
    a: ArrayLike,
    b: ArrayLike,
    budgets: Iterable[int],
    *,
    methods: Iterable[Any] | Mapping[str, Any] | None = None,
    repeats: int = 200,
    reference: float | Result | None = None,
    rng: Seed = None,
    **options: Unpack[StudyOptions],
) -> Study:
    """Measure the bias, variance and error of estimators at equal numbers of evaluations.

    Parameters
    ----------
    f : callable
        A function as in `integrate`; or one of several variables, as in `nquad`. If it proves not
        to be monotone, our methods get ``turns="auto"``, unless ``turns`` or ``probes=0`` was
        passed. A default method is left out where it gives no estimate, and the table says why.
    a, b : float or array_like
        The limits. For several variables, either has an entry for each, or ``measure`` is a list
        with a distribution for each.
    budgets : iterable of int
        The numbers of values that one estimate may take. "rqmc" takes the largest power of two
        within each, and "antithetic" the largest even number. There may be 10,000 budgets of up
        to 1e9 each, and the whole study may take 1e11 values.
    methods : iterable or mapping, optional
        By default "montecarlo", "antithetic", "stratified", "rqmc" (scrambled Sobol' points),
        "stochastic" and "bernstein". Any method of `integrate` may be named, and so may a function
        ``estimator(f, a, b, n, rng)``. That returns a float, or claims an error too, as
        ``(estimate, error)`` or a `Result`. If it has a parameter ``measure``, it is given the
        object that was passed as ``measure``. A mapping gives each method a label.

        For several variables, "lhs" (a Latin hypercube) is the default in place of "stratified",
        and "auto" in place of "bernstein". The methods of `nquad` may be named. An estimator gets
        arrays as a and b, and calls ``f(x0, ..., xn)``. Beyond 12 variables there are no methods of
        `nquad`, and `reference` must be given.
    repeats : int, optional
        The estimates for each random method and budget, each from its own stream. At most 1e6.
    reference : float or Result, optional
        The true integral. By default it is computed, if possible to a hundredth of the smallest
        error, within ``max_nfev`` values.
    rng : int, SeedSequence or Generator, optional
        The parent of all streams.
    **options
        Other keywords of `integrate`, such as ``measure``, ``args``, ``workers`` and ``progress``.

    Returns
    -------
    Study
        The table of errors.

    Warns
    -----
    scipy.integrate.IntegrationWarning
        If the reference is not ten times tighter than every error that is measured from it,
        except those at the level of rounding; or if its own error has no bound.

    Examples
    --------
    >>> import monoquad
    >>> study = monoquad.compare(
    ...     lambda x: x**2, 0, 1, [64, 1024], methods=["montecarlo", "stratified"], rng=0
    ... )
    >>> {name: round(slope, 1) for name, slope in study.slope.items()}
    {'montecarlo': -0.5, 'stratified': -1.5}
    """
    for name in ("initial", "callback", "method", *ABSOLUTE_NAMES, *RELATIVE_NAMES):
        if name in options:
            raise TypeError(f"compare makes many runs of fixed budgets, so {name}= does not apply.")
    settings, problem, limits = _stated(a, b, options)
    labelled = _labelled(_default_methods(problem) if methods is None else methods)
    repeats = whole(repeats, "repeats", 2, _MOST_REPEATS)
    _refuse_cells_in_too_many(problem, labelled, reference)
    counts, parent = _budgets(budgets, labelled, repeats), generator(rng)
    labelled = {name: _checked(method, options.get("measure")) for name, method in labelled.items()}
    given = None if reference is None else _given(reference)

    # The user may have said how often f turns, or that there is to be no search.
    may_turn = "turns" not in options and problem.probes > 0
    plan = Plan(labelled, counts, repeats, given, may_turn, may_leave_out=methods is None)

    def run_all(way: Calling) -> Findings:
        integrand = Integrand(way)
        with (
            open_workers(way.caller, way.workers) as integrand.workers,
            integrand.overflow.watching(),
        ):
            return carried_out(plan, Subject(integrand, problem, limits), parent, way.progress)

    trials, found, notes = by_scalars_if_need_be(run_all, settings.calling(f))
    value, error, smallest = found.value, found.error, found.smallest_error(trials)
    if error == math.inf and given is None:
        warn(
            "The error of the reference has no bound, as when f has one value at every point "
            "that was tried. Pass the true integral as reference=."
        )
    elif error > max(smallest / _LEAST_MARGIN, 1e-13 * abs(value)):
        warn(
            f"The reference has an error of {error:.2g}, which is not far below the smallest error "
            f"measured, {smallest:.2g}. Pass an exact reference=, or raise max_nfev."
        )
    by_method = figures(trials, repeats, found)
    return Study(
        budgets=np.array(counts), reference=value, reference_error=error, notes=notes, **by_method
    )


def _stated(
    a: Any, b: Any, options: Mapping[str, Any]
) -> tuple[Settings, Problem, tuple[Any, Any]]:
    """Check a study's integral, in one variable or in several. Also return its two limits."""
    measure = options.get("measure")
    refuse_joint(measure, "measure")
    if is_one(a) and is_one(b) and not is_list_of_measures(measure):
        settings = checked(0.0, "auto", **options)._replace(keep_points=False)
        return settings, settings.problem(a, b), (real(a, "a"), real(b, "b"))
    if not (measure is None or is_list_of_measures(measure)):
        raise TypeError("For several variables, measure must be a list with an entry for each.")
    if options.get("turns"):
        raise TypeError("In several variables a study takes any f, and no turns=. Leave it out.")
    given = {
        "a": limits_of(a, "a"),
        "b": limits_of(b, "b"),
        "measure": np.empty(len(measure or [0])),
    }
    if len(shape := broadcast_shape(given)) > 1:
        raise ValueError(f"a and b must have an entry for each variable, not the shape {shape}.")
    if not 0 < shape[0] <= _MOST_SAMPLED:
        raise ValueError(f"A study takes 1 to {_MOST_SAMPLED:,} variables, not {shape[0]:,}.")
    starts, stops = (np.broadcast_to(given[name], shape).copy() for name in "ab")
    measures = list(measure or [None]) * (shape[0] // given["measure"].size)
    others = {name: value for name, value in options.items() if name != "measure"}
    # Scalar calls confirm a run's values, so it keeps them.
    settings = checked_for_several(0.0, "auto", others)
    problem = problem_in(settings, list(zip(starts, stops, measures, strict=True)))
    return settings, problem, (starts, stops)


def _default_methods(problem: Problem) -> tuple[str, ...]:
    if not problem.variables:
        return _DEFAULT_METHODS
    return _DEFAULT_AVERAGES + (_DEFAULT_CELLS if len(problem.variables) <= MOST_VARIABLES else ())


def _refuse_cells_in_too_many(problem: Problem, labelled: dict[str, Any], reference: Any) -> None:
    """Raise ValueError if a method or the reference needs `nquad`, in more than it can take."""
    named = {method for method in labelled.values() if isinstance(method, str)}
    needs_cells = reference is None or not named.isdisjoint(SEVERAL_METHODS)
    if needs_cells and (count := len(problem.variables)) > MOST_VARIABLES:
        raise ValueError(
            f"nquad takes at most {MOST_VARIABLES} variables, but there are {count}. Name none of "
            "its methods, and pass the true integral as reference=."
        )


def _budgets(budgets: Any, labelled: dict[str, Any], repeats: int) -> list[int]:
    """Return the budgets, unless the study is empty or too large."""
    each = budgets if np.iterable(budgets) else np.ravel(budgets).tolist()
    listed = list(islice(each, _MOST_BUDGETS + 1))
    if not listed or not labelled:
        raise ValueError("A study needs at least one budget and one method.")
    if len(listed) > _MOST_BUDGETS:
        raise ValueError(
            f"A study takes at most {_MOST_BUDGETS:,} budgets. Space them out, as powers of two."
        )
    counts = [whole(n, "Each budget", 2, _LARGEST_BUDGET) for n in listed]
    values = sum(counts) * sum(repeats if is_random(m) else 1 for m in labelled.values())
    if values > _MOST_VALUES:
        raise ValueError(
            f"This study needs {values:.2g} values of f, and the limit is {_MOST_VALUES:.0e}. "
            "Lower repeats, or the largest budgets."
        )
    return counts


def _labelled(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        return dict(methods)
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    labelled: dict[str, Any] = {}
    for method in methods:
        label = getattr(method, "__name__", str(method))
        if label in labelled:
            raise ValueError(f"Two methods are called {label!r}. Pass a dict to label them.")
        labelled[label] = method
    return labelled


def _checked(method: Any, measure: Any) -> Any:
    """Make a user's estimator return an estimate and a claim, and pass it the measure."""
    if not callable(method):
        return method
    told = {"measure": measure} if _asks_for(method, measure) else {}
    return lambda *args: _estimate_and_claim(method(*args, **told))


def _asks_for(estimator: Callable[..., Any], measure: Any) -> bool:
    """Say whether an estimator has a free parameter `measure`, after its five usual ones."""
    try:
        signature = inspect.signature(estimator)
        parameter = signature.parameters["measure"]
        signature.bind(*range(5), measure=measure)
    except (KeyError, TypeError, ValueError):
        return False
    if isinstance(estimator, partial) and "measure" in estimator.keywords:
        return False
    return measure is not None or parameter.default is parameter.empty


def _estimate_and_claim(answer: Any) -> Claimed:
    if isinstance(answer, Result):
        return Claimed.of(answer)
    if isinstance(answer, np.ndarray):
        answer = answer.tolist()
    if not (isinstance(answer, tuple | list) and len(answer) == 2):
        return Claimed(real(answer, "An estimator's answer, unless it is (estimate, error),"))
    estimate, error = answer
    claim = error if error != error else at_least(error, "An estimator's error", 0, finite=False)
    return Claimed(real(estimate, "An estimator's estimate"), claim)


def _given(reference: float | Result) -> tuple[float, float]:
    if isinstance(reference, Result):
        return reference.integral, reference.error
    return real(reference, "reference"), 0.0
