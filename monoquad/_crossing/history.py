"""The question that a run answers, and all that it remembers of the outcomes.

A run may take millions of outcomes, so only a few sums are kept for each point. The records never
change, so a run that is interrupted at any moment has a whole one to hand back.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._proof import crossing as proof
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

    For each point of the evidence it has the number of outcomes, the sums of the scaled outcomes
    and of their squares, and the number that were begun but `lost`. `batches` counts those that
    were begun, and so were given seeds.
    """

    question: Question
    evidence: proof.Evidence
    counts: Floats
    sums: Floats
    squares: Floats
    lost: Floats
    batches: int
    signs: Signs

    @classmethod
    def empty(cls, question: Question) -> "History":
        """Return the history before any outcome."""
        evidence = proof.no_evidence(*sorted((question.a, question.b)))
        counts, sums, squares, lost = np.zeros((4, 2))
        return cls(question, evidence, counts, sums, squares, lost, 0, Signs())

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
        return proof.hull(self.evidence, question.integer * (1 if question.a < question.b else -1))

    def after(self, played: Iterable[tuple[Stake, Floats, int]]) -> "History":
        """Return the history after a batch: each stake, its outcomes, and how many were lost."""
        question, evidence = self.question, self.evidence
        totals = np.array([self.counts, self.sums, self.squares, self.lost])
        for stake, outcomes, missing in played:
            row = int(evidence.points.searchsorted(stake.x))
            if evidence.points[row] != stake.x:
                totals = np.insert(totals, row, 0.0, axis=1)
            scaled = question.scaled(outcomes)
            totals[:, row] += scaled.size, scaled.sum(), (scaled * scaled).sum(), missing
            payoff = proof.log_payoff(outcomes, stake.bet, question.level, question.bounds, missing)
            evidence = proof.after_bet(evidence, stake.x, stake.bet, payoff)
        counts, sums, squares, lost = totals
        evidence, ends = proof.after_batch(evidence, question.risk), [0, -1]
        if (counts[ends] > self.counts[ends]).any():
            evidence = proof.after_comparing_limits(
                evidence, counts[ends], sums[ends], lost[ends], question.risk
            )
        return self._replace(
            evidence=evidence, counts=counts, sums=sums, squares=squares, lost=lost
        )

    def since(self, earlier: "History") -> "History":
        """Return the history with only those outcomes in its totals that came after an earlier."""
        totals = np.array([self.counts, self.sums, self.squares])
        rows = self.evidence.points.searchsorted(earlier.evidence.points)
        totals[:, rows] -= earlier.counts, earlier.sums, earlier.squares
        return self._replace(counts=totals[0], sums=totals[1], squares=totals[2])

    def stored(self) -> dict[str, Any]:
        """Return the history as numbers and arrays under plain names."""
        parts = ("question", "evidence", "signs")
        return {**self._asdict(), **{name: getattr(self, name)._asdict() for name in parts}}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "History":
        """Invert `stored`. A history that was stored without `lost` has none on record."""
        state = {"lost": np.zeros_like(state["counts"]), **state}
        parts: dict[str, Any] = {"question": Question, "evidence": proof.Evidence, "signs": Signs}
        return cls(**{**state, **{name: kind(**state[name]) for name, kind in parts.items()}})
