"""The lines that their family gave up, by the path of `quad`: slow tails, poles and holes in f."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._calling.integrand import ALL_ROWS
from .._core.messages.errors import IntegrandError, NotMonotoneError, not_finite
from .._core.numerics.floats import TINY
from .._core.records import AUTO_TURNS, LIKE_SCIPY, RAISE, Ledger, Problem, Status
from .._engine.exchange import Exchange
from .._engine.judge import judge
from .._engine.plan import plan
from .._family import Ask, Family
from .iteration import Iteration
from .lines import Extents, Lines
from .troubles import Trouble, UnsettledError

# A line that is only being tried is not worth `quad`'s time if the volume that it stands for is
# beyond this, or under its reciprocal, as on the boundary. The outer level extrapolates instead.
_EXTREME = 1e60
# Nor is one that is closer to a limit than this share of that limit's size. f has only a few digits
# there.
_ROUNDED = 2.0**-40
# A line that missed its aim has failed if its error is over this share of its value. It may well
# run through a pole, and have no integral.
_NO_DIGITS = 1 / 64
# One or two lines may run through a singular point, and be left out. If this many fail in one
# round, the trouble fills a region.
_MANY_FAILURES = 3


class _Found(NamedTuple):
    """What is known of one line. By default that is nothing."""

    integral: float = math.nan
    error: float = math.inf
    trouble: Trouble | None = None


@dataclass(frozen=True)
class HardLines:
    """Some `lines` of the variable `number`, and the way to `ask` for values along them."""

    iteration: Iteration
    number: int
    lines: Lines
    extents: Extents
    ask: Ask

    def settle(self, family: Family) -> None:
        """Redo the hard members. Raise UnsettledError if many of those that are needed fail."""
        cautious, failures = self.lines.cautious, 0
        is_outermost = not self.lines.outer.size
        least_reach = 1 / _EXTREME + _ROUNDED * np.abs(self.lines.outer[:1]).sum(axis=0)
        # The lines that are needed come first, since their failure may end the run.
        for row in sorted(family.hard.nonzero()[0].tolist(), key=cautious.item):
            is_extreme = not least_reach[row] < self.lines.reach[row] < _EXTREME
            if cautious[row] and (is_extreme or self.iteration.is_glancing):
                found = _Found()
            elif not math.isnan(end := family.diverges_at.item(row)):
                found = _Found(trouble=self._trouble(row, Status.DIVERGENT, end))
            else:
                found = self._alone(row, _Found(family.integrals[row], family.errors[row]))
            family.integrals[row] = found.integral if found.error < math.inf else math.nan
            family.errors[row] = found.error
            if found.trouble and not cautious[row]:
                self.iteration.trouble = found.trouble
                failures += found.error == math.inf
                if failures == (1 if is_outermost else _MANY_FAILURES):
                    raise UnsettledError(found.trouble)

    def _alone(self, row: int, rough: _Found) -> _Found:
        """Return the best that can be had of one line, given the `rough` figures of its family."""
        iteration, trouble = self.iteration, partial(self._trouble, row)
        if error := self.extents.failures.get(row):
            return _Found(trouble=trouble(Status.NOT_FINITE, refusal=error))
        rough = rough._replace(trouble=trouble(Status.RESOLUTION))
        if iteration.rough_lines >= _MANY_FAILURES and rough.error < math.inf:
            return rough  # `quad` has done no better on the others
        try:
            found = self._by_quad(row)
        except NotMonotoneError:  # it turns more often than `quad` can follow
            iteration.rough_lines += 1
            return rough
        except IntegrandError as refusal:
            if isinstance(refusal.x, tuple) or refusal.x is None:
                raise  # f returned something that is no number
            if self.number:  # an inner line has failed
                return _Found(trouble=iteration.trouble or trouble(Status.TAIL))
            return _Found(trouble=trouble(Status.NOT_FINITE, refusal=self._at(row, refusal.x)))
        # The family may have seen a feature, by the hint of a neighbour, that `quad` has missed.
        if (missed := abs(found.integral - rough.integral)) > found.error + 2 * rough.error:
            return rough._replace(error=missed + found.error)
        return found

    def _by_quad(self, row: int) -> _Found:
        ledger = Ledger(problem := self._problem(row))
        exchange, seen = Exchange(ledger, plan(ledger)), []
        exchange.start()
        while request := exchange.request:
            may_fail = np.full(request.x.size, request.on_failure is not RAISE)
            values = self.ask(np.full(request.x.size, row), request.x, may_fail)
            if values.errors is not None:
                seen.append([request.x, np.abs(values.y), values.errors])
            exchange.receive(ALL_ROWS, values.y, values.ulp, values.overflowed)
        answer = exchange.answer()
        status, error = judge(problem, answer), answer.error
        if seen:
            error += answer.magnitude * _relative_error(np.hstack(seen))
        if status in (Status.CONVERGED, Status.ALL_ZERO):
            return _Found(answer.value, error)
        trouble = self._trouble(row, status, answer.beyond.end)
        if not error < _NO_DIGITS * abs(answer.value):
            return _Found(trouble=trouble)
        return _Found(answer.value, error, trouble)

    def _trouble(
        self, row: int, status: Status, end: float | None = None, refusal: Exception | None = None
    ) -> Trouble:
        # Under a distribution an end is a normal score, which would mean nothing to the user.
        end = None if self.iteration.levels[self.number].scores else end
        return Trouble(self.number, self.lines.at(row), status, end, refusal)

    def _problem(self, row: int) -> Problem:
        lo, hi, breaks = self.extents.lo.item(row), self.extents.hi.item(row), self.extents.breaks
        own = np.unique(breaks[:, row % breaks.shape[1]])
        tolerance, share = self.iteration.tolerance, self.iteration.share(self.number)
        eps = min(self.lines.cap.item(row), 1.0) * tolerance.eps * share
        return Problem(
            lo=lo,
            hi=hi,
            method="chebyshev",
            eps=max(eps, self.lines.floor.item(row)),
            rtol=tolerance.rtol * share,
            breaks=tuple(own[(lo < own) & (own < hi)].tolist()),
            turns=AUTO_TURNS,
            max_nfev=self.extents.most_values,
            noise=0.0 if self.number else self.iteration.evaluator.noise,
            keep_points=False,
            goal=LIKE_SCIPY,
        )

    def _at(self, row: int, place: float) -> IntegrandError:
        """Return the error for an innermost line on which f has no value, with the whole point."""
        z, scores = np.array([place]), self.iteration.levels[0].scores
        y = self.ask(np.full(1, row), z, np.ones(1, dtype=bool)).y
        x = scores.points(z) if scores else z
        return not_finite((x.item(), *self.lines.at(row)), y.item())


def _relative_error(table: np.ndarray) -> float:
    """Return the errors as a share of the values, from rows of points, sizes and errors."""
    table = table[:, np.isfinite(table).all(axis=0)]
    x, sizes, errors = table[:, table[0].argsort()]
    widths = np.gradient(x) if x.size > 1 else np.ones(x.size)
    return float(widths @ errors / (widths @ sizes + TINY))
