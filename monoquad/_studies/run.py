"""Carrying out a study, on an f that may not be monotone."""

import math
import re
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np

from .._core.messages.errors import IntegrandError, NotMonotoneError
from .._core.records.problem import AUTO_TURNS
from .._engine.progress import new_bar
from .estimators import NoEstimateError, Subject, Trials, estimator_for, is_certified, spawned
from .reference import integrated, sampled
from .summary import Reference


class Plan(NamedTuple):
    """What `compare` was asked. `reference` is a value and its error, if the user gave one."""

    methods: dict[str, Any]
    budgets: list[int]
    repeats: int
    reference: tuple[float, float] | None
    may_turn: bool
    may_leave_out: bool


class Findings(NamedTuple):
    """The trials of each method at each budget, the reference, and notes for the table."""

    trials: dict[str, list[Trials]]
    reference: Reference
    notes: tuple[str, ...]


def carried_out(plan: Plan, subject: Subject, rng: np.random.Generator, progress: bool) -> Findings:
    """Take f to be monotone. If it is not, run again what assumed so."""
    trials: dict[str, list[Trials]] = {}
    try:
        notes = _fill(trials, plan, subject, rng, progress, (NoEstimateError, IntegrandError))
        return Findings(trials, _reference(plan, subject, trials, rng), notes)
    except NotMonotoneError:
        if not plan.may_turn:
            raise
    notes = ()
    if not subject.problem.variables:  # cells allow for no turns
        subject.problem = subject.problem._replace(turns=AUTO_TURNS)
        notes = ('f is not monotone, so monoquad had turns="auto". The search counts in nfev.',)
    trials = {name: own for name, own in trials.items() if not is_certified(plan.methods[name])}
    excused = (NoEstimateError, IntegrandError, NotMonotoneError)
    notes += _fill(trials, plan, subject, rng, progress, excused)
    trials = {name: trials[name] for name in plan.methods if name in trials}
    can_sample = math.isfinite(subject.mass)
    with suppress(NotMonotoneError) if can_sample else nullcontext():
        reference = _reference(plan, subject, trials, rng)
        if plan.reference or reference.error < math.inf or not can_sample:
            return Findings(trials, reference, notes)
    notes += ("The reference and its error are only estimated, from Sobol' points.",)
    return Findings(trials, sampled(subject, trials, rng), notes)


def _reference(
    plan: Plan, subject: Subject, trials: dict[str, list[Trials]], rng: np.random.Generator
) -> Reference:
    if plan.reference:
        return Reference(*plan.reference, subject.magnitude)
    return integrated(subject, trials, rng)


def _fill(
    trials: dict[str, list[Trials]],
    plan: Plan,
    subject: Subject,
    rng: np.random.Generator,
    progress: bool,
    excused: tuple[type[Exception], ...],
) -> tuple[str, ...]:
    """Add the trials of each method that has none yet, and return notes on what is left out.

    If the plan allows, one of our methods is left out wherever it raises an `excused` error.
    """
    waiting = {name: m for name, m in plan.methods.items() if name not in trials}
    estimators = {name: estimator_for(method, subject) for name, method in waiting.items()}
    notes, total = [], len(waiting) * len(plan.budgets)
    with new_bar(total=total, unit=" budgets") if progress else nullcontext() as bar:
        for name, estimator in estimators.items():
            rows, failed = [], []
            for budget in plan.budgets:
                try:
                    rows.append(subject.repeat(estimator, budget, spawned(rng, plan.repeats)))
                except excused as error:
                    if not (plan.may_leave_out and is_certified(name)):
                        raise
                    rows.append(Trials(*np.full((len(Trials._fields), plan.repeats), np.nan)))
                    failed.append(budget)
                    cause = getattr(error, "cause", str(error))
                if bar is not None:
                    bar.set_description(name, refresh=False)
                    bar.update()
            if is_partly := len(failed) < len(rows):
                trials[name] = rows
            if failed:
                where = f" at {', '.join(map(str, failed))} values" * is_partly
                notes.append(f"{name} is left out{where}: {re.split('[.:] ', cause)[0]}.")
    return tuple(notes)
