"""The estimators that `compare` sets side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._calling.integrand import Integrand
from .._cells.stages import SEVERAL_METHODS, in_cells
from .._core.messages.errors import not_finite, point_at
from .._core.numerics.floats import Floats
from .._core.records import Domain, Ledger, Problem, Result, Status, Steps, Table, Variable
from .._core.records.answer import GUARANTEES, Answer
from .._engine.arrays import confirm_table
from .._engine.driver import feed, feed_and_confirm
from .._engine.exchange import Exchange
from .._engine.plan import plan
from .._methods import METHODS, OnBoxes, Solver
from .sampling import Sampler

# A number of points, and the number of variables of each.
Shape: TypeAlias = tuple[int, int]
Streams: TypeAlias = Iterator[np.random.Generator]
Estimator: TypeAlias = Callable[["Subject", int, Streams], Iterator["Trial"]]


# What a claimed error may be, from the strongest to the weakest. None is for one that a user's
# estimator claims without saying what it is.
KINDS = (*GUARANTEES, None)
_TOO_FEW = (
    "The budget is too small to bound the error. Raise the budgets. In one variable, to pass any "
    "turning points as points= saves the search for them."
)


class NoEstimateError(ValueError):
    """One of our methods cannot finish within a budget."""

    def __init__(self, name: str, budget: int, result: Result) -> None:
        # A result's own advice on its budget names arguments that a study does not take.
        self.cause = _TOO_FEW if result.status is Status.BUDGET else result.message
        super().__init__(f"{name!r} gives no estimate from {budget} values. {self.cause}")


class Claimed(NamedTuple):
    """An estimate, the error that it claims, the place of that in `KINDS`, and its risk."""

    estimate: float
    error: float = math.nan
    kind: int = KINDS.index(None)
    risk: float = 0.0

    @classmethod
    def of(cls, result: Result) -> Claimed:
        return cls(result.integral, result.error, KINDS.index(result.guarantee), result.risk)


class Trial(NamedTuple):
    """An estimate with its claim, and the values of f and the time that it took."""

    claimed: Claimed
    nfev: int
    seconds: float


class Trials(NamedTuple):
    """The trials of one method at one budget, in columns. A deterministic method has one row."""

    estimates: Floats
    claims: Floats
    kinds: Floats
    risks: Floats
    nfev: Floats
    seconds: Floats


@dataclass
class Subject:
    """The integral under study, with its `limits` as a user's estimator is to get them."""

    integrand: Integrand
    problem: Problem
    limits: tuple[Any, Any]
    # Whether the next values are to be confirmed by scalar calls. Once for each budget will do.
    confirming: bool = True
    # About the integral of abs(f), which sets the size of rounding errors.
    magnitude: float = 0.0
    # The least and the greatest value that `values` has returned within the limits.
    extremes: Table = field(init=False)

    def __post_init__(self) -> None:
        self.extremes = self.problem.initial

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        problem = self.problem
        return problem.variables or (Variable(problem.lo, problem.hi, problem.measure),)

    @cached_property
    def mass(self) -> float:
        with np.errstate(all="ignore"):
            return math.prod(variable.mass for variable in self.variables)

    def plan(self, ledger: Ledger, start: tuple[Domain, Solver] | None = None) -> Steps[Answer]:
        """Return the steps of a run, which may go on from a shared start."""
        return in_cells(ledger) if self.problem.variables else plan(ledger, start=start)

    def finish(self, ledger: Ledger, steps: Steps[Answer]) -> Exchange:
        """Take a run to its end."""
        exchange = Exchange(ledger, steps)
        (feed_and_confirm if self.confirming else feed)(exchange, self.integrand)
        self.confirming = False
        self.note_magnitude(exchange.answer().magnitude)
        return exchange

    def note_magnitude(self, magnitude: float) -> None:
        if self.magnitude < magnitude < math.inf:
            self.magnitude = magnitude

    def repeat(self, estimator: Estimator, budget: int, streams: Streams) -> Trials:
        """Make an estimate from each stream."""
        trials, self.confirming = [], True
        for trial in estimator(self, budget, streams):
            trials.append((*trial.claimed, trial.nfev, trial.seconds))
            for variable in self.variables:
                variable.measure.forget()  # random points never recur, and would slow each look-up
        return Trials(*np.array(trials).T)

    def values(self, x: Floats) -> Floats:
        """Evaluate f at any points."""
        if (outcome := self.integrand.values(x)).error:
            raise outcome.error
        y = np.asarray(outcome.y)
        if not (finite := np.isfinite(y)).all():
            raise not_finite(point_at(x[~finite], 0), y[~finite][0])
        if self.confirming and self.integrand.on_trust and y.size > 1:
            self.confirming = False
            confirm_table(Table().add(x, y), self.integrand, self.problem)
        self._note_extremes(x, y)
        return y

    def _note_extremes(self, x: Floats, y: Floats) -> None:
        known = self.extremes.y
        rows = [y.argmin(), y.argmax()]
        if known.size and known.min() <= y[rows[0]] and y[rows[1]] <= known.max():
            return
        lo, hi = np.array([variable.support for variable in self.variables]).T
        x, y = x[rows], y[rows]
        inside = ((lo <= x.reshape(2, -1)) & (x.reshape(2, -1) <= hi)).all(axis=1)
        if (both := self.extremes.add(x[inside], y[inside])).y.size:
            rows = sorted({both.y.argmin(), both.y.argmax()})
            self.extremes = Table(both.x[rows], both.y[rows])

    @cached_property
    def samplers(self) -> list[Sampler]:
        """One for each variable. Making them is part of setting up, and is not to be timed."""
        with np.errstate(all="ignore"):
            made = {variable: Sampler.of(variable) for variable in set(self.variables)}
        return [made[variable] for variable in self.variables]


def spawned(parent: np.random.Generator, count: int) -> Streams:
    """Return the streams of `parent.spawn(count)`, each made only when it is reached."""
    parent.spawn(0)  # this refuses a generator that has no seed sequence
    seeds: Any = parent.bit_generator.seed_seq
    own, kind = np.random.SeedSequence(**seeds.state), type(parent.bit_generator)
    # The parent must count them all at once, and its count can be set in no other way.
    seeds.__init__(**seeds.state | {"n_children_spawned": seeds.n_children_spawned + count})
    return (np.random.Generator(kind(own.spawn(1)[0])) for _ in range(count))


def is_certified(method: Any) -> bool:
    """Say whether an estimator is one of the methods of `integrate` or `nquad`."""
    return isinstance(method, str) and method in METHODS


def is_random(method: Any) -> bool:
    """Say whether an estimator must be repeated."""
    return not is_certified(method) or METHODS[method].random


def _antithetic(shape: Shape, rng: np.random.Generator) -> Floats:
    levels = rng.random((shape[0] // 2, shape[1]))
    return np.concatenate([levels, 1 - levels])


def _latin(shape: Shape, rng: np.random.Generator) -> Floats:
    """Put one point in each stratum of each variable. The strata are matched at random."""
    levels = (np.arange(shape[0])[:, None] + rng.random(shape)) / shape[0]
    levels[:, 1:] = rng.permuted(levels[:, 1:], axis=0)
    return levels


def _sobol(shape: Shape, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    # Sobol' points are balanced only in powers of two. With 30 bits, their bias would show.
    return qmc.Sobol(shape[1], bits=52, rng=rng).random_base2(shape[0].bit_length() - 1)


_LEVELS: dict[str, Callable[[Shape, np.random.Generator], Floats]] = {
    "montecarlo": lambda shape, rng: rng.random(shape),
    "antithetic": _antithetic,
    "stratified": _latin,
    "lhs": _latin,
    "rqmc": _sobol,
}


def _averaging(name: str) -> Estimator:
    def points(samplers: list[Sampler], count: int, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            if name == "montecarlo" and any(sampler.draws for sampler in samplers):
                return np.column_stack([sampler.draw(count, rng) for sampler in samplers])
            levels = _LEVELS[name]((count, len(samplers)), rng).T
            pairs = zip(samplers, levels, strict=True)
            return np.column_stack([sampler.quantiles(own) for sampler, own in pairs])

    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        points(subject.samplers, 2, np.random.default_rng(0))  # an import is not to be timed
        for rng in streams:
            start = perf_counter()
            x = points(subject.samplers, budget, rng)
            y = subject.values(x if subject.problem.variables else x.ravel())
            estimate = (-1 if subject.problem.reversed else 1) * subject.mass * float(y.mean())
            yield Trial(Claimed(estimate), y.size, perf_counter() - start)
        subject.note_magnitude(subject.mass * float(np.abs(y).mean()))

    return estimator


def _certified(name: str) -> Estimator:
    method = METHODS[name]

    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        began = perf_counter()
        shared, start = Ledger(subject.problem._replace(method=name, max_nfev=budget)), None
        # The boxes do not depend on the draws, so all repeats share them.
        if method.prepare and not subject.problem.variables:
            basis = (
                subject.finish(shared, plan(shared, method.prepare, search=False)).answer().basis
            )
            if basis and isinstance(method.solve, OnBoxes):
                start = basis.domain, replace(method.solve, cover=basis.cover)
        # An estimate that stood alone would have to do the shared work itself.
        shared_seconds = perf_counter() - began
        for rng in streams if is_random(name) else islice(streams, 1):
            began = perf_counter()
            ledger = shared.continued(rng)
            result = subject.finish(ledger, subject.plan(ledger, start)).result()
            if not result.success:
                raise NoEstimateError(name, budget, result)
            seconds = shared_seconds + perf_counter() - began
            yield Trial(Claimed.of(result), result.nfev, seconds)

    return estimator


def _own(function: Callable[..., Claimed]) -> Estimator:
    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        nfev, y = 0, np.empty(0)

        def counted(*x: Any) -> Any:
            nonlocal nfev, y
            if len(x) != len(subject.variables):
                raise TypeError(f"f takes {len(subject.variables)} variables, not {len(x)}.")
            columns = np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in x))
            points, shape = (
                np.column_stack([column.ravel() for column in columns]),
                columns[0].shape,
            )
            nfev, y = nfev + len(points), np.empty(0)
            if len(points):
                y = subject.values(points if subject.problem.variables else points.ravel())
            return y.reshape(shape) if shape else float(y[0])

        for rng in streams:
            nfev, start = 0, perf_counter()
            # A call of `quad` in the user's estimator is not one inside f.
            with np.errstate(over="ignore", call=None):  # type: ignore[arg-type]
                claimed = function(counted, *subject.limits, budget, rng)
            yield Trial(claimed, nfev or budget, perf_counter() - start)
        if y.size:
            subject.note_magnitude(subject.mass * float(np.abs(y).mean()))

    return estimator


def estimator_for(method: Any, subject: Subject) -> Estimator:
    """Return the estimator that a name or a user's function stands for."""
    if callable(method):
        return _own(method)
    ours = SEVERAL_METHODS if subject.problem.variables else tuple(METHODS)
    if isinstance(method, str) and method in ours:
        return _certified(method)
    if not (isinstance(method, str) and method in _LEVELS):
        known = ", ".join(map(repr, [*_LEVELS, *ours]))
        raise ValueError(
            f"Unknown method {method!r}. Choose from {known}, or pass a function "
            "estimator(f, a, b, n, rng)."
        )
    if math.isinf(subject.mass):
        raise ValueError(
            f"{method!r} cannot sample an infinite interval. Pass a distribution as measure=, or "
            "name only certified methods such as 'stochastic'."
        )
    return _averaging(method)
