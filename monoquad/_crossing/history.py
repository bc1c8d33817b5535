"""The question that a run answers, and all that it remembers of the outcomes.

A run may take millions of outcomes, so only a few sums are kept for each point. The records never
change, so a run that is interrupted at any moment has a whole one to hand back.
"""

from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._proof.crossing import (
    Evidence,
    after_bet,
    after_comparing_limits,
    hull,
    log_payoff,
    no_evidence,
)
from .independence import Signs


class Question(NamedTuple):
    """The arguments of `crossing` that give the evidence its meaning."""

    a: float
    b: float
    level: float
    bounds: tuple[float, float]
    integer: bool
    risk: float

    def scaled(self, y: Any) -> Any:
        """Map outcomes from the bounds to [0, 1]."""
        low, high = self.bounds
        return (y - low) / (high - low)


class Stake(NamedTuple):
    """A plan to draw `size` outcomes at x, with a bet on each. See `log_payoff` for the bet."""

    x: float
    size: int
    bet: float


class History(NamedTuple):
    """A run so far.

    For each point of the evidence it has the number of outcomes, and the sums of the scaled
    outcomes and of their squares. `batches` counts those that were begun, and so were given seeds.
    """

    question: Question
    evidence: Evidence
    counts: Floats
    sums: Floats
    squares: Floats
    batches: int
    signs: Signs

    @classmethod
    def empty(cls, question: Question) -> "History":
        """Return the history before any outcome."""
        evidence = no_evidence(*sorted((question.a, question.b)))
        return cls(question, evidence, np.zeros(2), np.zeros(2), np.zeros(2), 0, Signs())

    @property
    def total(self) -> int:
        """The number of outcomes."""
        return int(self.counts.sum())

    @property
    def may_cross(self) -> bool:
        """Whether any candidate between the limits is left."""
        return not self.evidence.excluded[:, 1:-1].all()

    def interval(self) -> tuple[float, float] | None:
        """Return the bounds on the crossing, or None if every candidate is excluded."""
        question = self.question
        return hull(self.evidence, question.integer * (1 if question.a < question.b else -1))

    def after(self, stake: Stake, outcomes: Floats) -> "History":
        """Return the history with the outcomes of a stake, or with the first few of them."""
        question, row = self.question, int(self.evidence.points.searchsorted(stake.x))
        payoff = log_payoff(outcomes, stake.bet, question.level, question.bounds)
        evidence = after_bet(self.evidence, stake.x, stake.bet, payoff, question.risk)
        totals = np.array([self.counts, self.sums, self.squares])
        if evidence.points.size > self.counts.size:
            totals = np.insert(totals, row, 0.0, axis=1)
        scaled = question.scaled(outcomes)
        totals[:, row] += scaled.size, scaled.sum(), (scaled * scaled).sum()
        counts, sums, squares = totals
        if row in (0, counts.size - 1):
            at_limits = counts[[0, -1]]
            means = sums[[0, -1]] / np.maximum(at_limits, 1)
            evidence = after_comparing_limits(evidence, at_limits, means, question.risk)
        return self._replace(evidence=evidence, counts=counts, sums=sums, squares=squares)

    def stored(self) -> dict[str, Any]:
        """Return the history as numbers and arrays under plain names."""
        parts = ("question", "evidence", "signs")
        return {**self._asdict(), **{name: getattr(self, name)._asdict() for name in parts}}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "History":
        """Invert `stored`."""
        parts: dict[str, Any] = {"question": Question, "evidence": Evidence, "signs": Signs}
        return cls(**{**state, **{name: kind(**state[name]) for name, kind in parts.items()}})
