"""The estimators that `compare` sets side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._calling.integrand import Integrand
from .._core.messages.errors import not_finite
from .._core.numerics.floats import Floats
from .._core.records.answer import Answer
from .._core.records.ledger import Ledger
from .._core.records.problem import Problem
from .._core.records.request import Steps
from .._core.records.table import Table
from .._engine.arrays import confirm_table
from .._engine.driver import feed, feed_and_confirm
from .._engine.exchange import Exchange
from .._engine.plan import plan
from .._measures import closed_mass
from .._methods import METHODS, OnBoxes

Streams: TypeAlias = Iterator[np.random.Generator]
Estimator: TypeAlias = Callable[["Subject", int, Streams], Iterator["Trial"]]


class Trial(NamedTuple):
    """An estimate, the values of f and the time that it took, and the error that it claims."""

    estimate: float
    nfev: int
    seconds: float
    claim: float = math.nan


class Trials(NamedTuple):
    """The trials of one method at one budget, in columns. A deterministic method has one row."""

    estimates: Floats
    nfev: Floats
    seconds: Floats
    claims: Floats


@dataclass
class Subject:
    """The integral under study."""

    integrand: Integrand
    problem: Problem
    # Whether the next values are to be confirmed by scalar calls. Once for each budget will do.
    confirming: bool = True
    # About the integral of abs(f), which sets the size of rounding errors.
    magnitude: float = 0.0

    @property
    def limits(self) -> tuple[float, float]:
        """The limits, in the user's order."""
        lo, hi = self.problem.lo, self.problem.hi
        return (hi, lo) if self.problem.reversed else (lo, hi)

    @cached_property
    def mass(self) -> float:
        return closed_mass(self.problem.measure, self.problem.lo, self.problem.hi)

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
            trials.append(trial)
            # Random points never recur, and would only slow each look-up.
            self.problem.measure.forget()
        return Trials(*np.array(trials).T)

    def values(self, x: Floats) -> Floats:
        """Evaluate f at any points."""
        if (outcome := self.integrand.values(x)).error:
            raise outcome.error
        y = np.asarray(outcome.y)
        if not (finite := np.isfinite(y)).all():
            raise not_finite(x[~finite][0], y[~finite][0])
        if self.confirming and self.integrand.on_trust and x.size > 1:
            self.confirming = False
            confirm_table(Table().add(x, y), self.integrand, self.problem)
        return y

    def sample(self, levels: Floats) -> Floats:
        """Return the quantiles of the measure on the closed interval."""
        measure, lo, hi = self.problem.measure, self.problem.lo, self.problem.hi
        ends = np.array([lo, hi])
        with np.errstate(all="ignore"):
            first, inner = measure.atom(ends)[0], measure.mass_of(lo, hi)
            masses = levels * self.mass - first
            x, inside = np.where(masses < 0, lo, hi), (masses >= 0) & (masses < inner)
            lows, highs = np.full(inside.sum(), lo), np.full(inside.sum(), hi)
            tolerance = measure.draw_tolerance / levels.size
            x[inside] = measure.quantile(lows, highs, masses[inside] / inner, tolerance)
        return x


def spawned(parent: np.random.Generator, count: int) -> Streams:
    """Return the streams of `parent.spawn(count)`, each made only when it is reached."""
    parent.spawn(0)  # this refuses a generator that has no seed sequence
    seeds: Any = parent.bit_generator.seed_seq
    own, kind = np.random.SeedSequence(**seeds.state), type(parent.bit_generator)
    # The parent must count them all at once, and its count can be set in no other way.
    seeds.__init__(**seeds.state | {"n_children_spawned": seeds.n_children_spawned + count})
    return (np.random.Generator(kind(own.spawn(1)[0])) for _ in range(count))


def is_random(method: Any) -> bool:
    """Say whether an estimator must be repeated."""
    return not (isinstance(method, str) and method in METHODS) or METHODS[method].random


def _antithetic(count: int, rng: np.random.Generator) -> Floats:
    levels = rng.random(count // 2)
    return np.concatenate([levels, 1 - levels])


def _sobol(count: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    # Sobol' points are balanced only in powers of two. With 30 bits, their bias would show.
    return qmc.Sobol(1, bits=52, rng=rng).random_base2(count.bit_length() - 1).ravel()


_LEVELS: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "montecarlo": lambda count, rng: rng.random(count),
    "antithetic": _antithetic,
    "stratified": lambda count, rng: (np.arange(count) + rng.random(count)) / count,
    "rqmc": _sobol,
}


def _averaging(name: str) -> Estimator:
    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        _LEVELS[name](2, np.random.default_rng(0))  # an import is not to be timed
        for rng in streams:
            start = perf_counter()
            y = subject.values(subject.sample(_LEVELS[name](budget, rng)))
            estimate = (-1 if subject.problem.reversed else 1) * subject.mass * float(y.mean())
            yield Trial(estimate, y.size, perf_counter() - start)
        subject.note_magnitude(subject.mass * float(np.abs(y).mean()))

    return estimator


def _certified(name: str) -> Estimator:
    method = METHODS[name]

    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        began = perf_counter()
        shared, start = Ledger(subject.problem._replace(method=name, max_nfev=budget)), None
        if method.prepare:  # the boxes do not depend on the draws, so all repeats share them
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
            result = subject.finish(ledger, plan(ledger, start=start)).result()
            if not result.success:
                raise ValueError(
                    f"{name!r} gives no estimate from {budget} values. {result.message}"
                )
            seconds = shared_seconds + perf_counter() - began
            yield Trial(result.integral, result.nfev, seconds, result.error)

    return estimator


def _own(function: Callable[..., tuple[float, float]]) -> Estimator:
    def estimator(subject: Subject, budget: int, streams: Streams) -> Iterator[Trial]:
        nfev, y = 0, np.empty(0)

        def counted(x: Any) -> Any:
            nonlocal nfev, y
            at = np.asarray(x, dtype=float)
            nfev += at.size
            y = subject.values(at.ravel()) if at.size else at
            return y.reshape(at.shape) if at.ndim else float(y[0])

        for rng in streams:
            nfev, start = 0, perf_counter()
            # A call of `quad` in the user's estimator is not one inside f.
            with np.errstate(over="ignore", call=None):  # type: ignore[arg-type]
                estimate, claim = function(counted, *subject.limits, budget, rng)
            yield Trial(estimate, nfev or budget, perf_counter() - start, claim)
        if y.size:
            subject.note_magnitude(subject.mass * float(np.abs(y).mean()))

    return estimator


def estimator_for(method: Any, subject: Subject) -> Estimator:
    """Return the estimator that a name or a user's function stands for."""
    if callable(method):
        return _own(method)
    if isinstance(method, str) and method in METHODS:
        return _certified(method)
    if not (isinstance(method, str) and method in _LEVELS):
        known = ", ".join(map(repr, [*_LEVELS, *METHODS]))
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
