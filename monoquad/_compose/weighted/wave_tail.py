"""The integral of f against a wave, out to an infinite limit.

A run can cover only a finite range, up to some border X. If f falls to 0 from X on then, by the
second mean value theorem, the rest is within |f(X)| / omega of the first term of an integration by
parts. This module chooses X so that this bound is small. If f falls too slowly for a proof to reach
that far within the budget, the rest is estimated from a fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import EPS, HUGE, UNDERFLOW, Floats, dot
from ..._core.records import Answer, Beyond, End, Errors, Model, Steps, Stop, summed
from ..._methods import OnBoxes
from ..._methods.shared.mesh import Mesh
from ..._proof.waves import Wave
from ..parts import Parts
from .terms import Sweep

# The share of the tolerance that the bound on the tail may take. It is small, since moving the
# border out usually costs less than tightening the proof before it.
_TAIL_SHARE = 1 / 8
# A proof to an error e takes about this many values, times the sum of sqrt(area / e) over boxes.
_COST = 3.5
# If no proof can reach far enough, the proved part takes only this share of the budget. The answer
# is then an estimate in any case.
_SHARE_OF_BUDGET = 1 / 32
# Beyond the proved part, the tail is fitted in stages, each of which reaches this many times
# further than the last. One fit over all the decades would have no digits left for the small values
# far out.
_STAGE = 2.0**14
# The most values for the fit of one stage of the tail. A smooth tail needs far fewer.
_STAGE_BUDGET = 2000
# The total variation of f less its polynomial on a panel is taken to be at most this many times
# their largest difference. That difference swings up and down about once for each node.
_VARIATION = 40


@dataclass(frozen=True)
class Tail:
    """What a walk towards infinity has shown of f, from the point where abs(f) only falls.

    `toward` is the sign of the infinite limit. f has the values `y` at the points `x`. `roots` sums
    the square roots of the boxes' areas up to each point, which forecasts the cost of a proof.
    `magnitude` is roughly the integral of abs(f).

    If that integral diverges, `magnitude` covers only the first few waves, and `first_waves` is the
    row at which they end. An estimate may replace the proof from there on. Otherwise it is 0.
    """

    parts: Parts
    weight: Wave
    toward: float
    x: Floats
    y: Floats
    roots: Floats
    magnitude: float
    first_waves: int

    @property
    def end(self) -> float:
        return self.toward * math.inf

    def split(self, sweep: Sweep) -> Steps[tuple[float, Answer]]:
        """Return the point at which the proved part should end, and the integral past it."""
        problem, last = self.parts.problem, self.x.size - 1
        tolerance = sweep.tolerance or max(problem.eps, self.parts.as_pilot().rtol * self.magnitude)
        bounds = np.abs(self.y) / self.weight.omega
        # The first row at which the tail's bound is small enough, and the last that a proof can
        # reach with half the budget.
        needed = min(int(np.count_nonzero(bounds > _TAIL_SHARE * tolerance)), last)
        costs = _COST * self.roots / math.sqrt(tolerance)
        affordable = max(int(costs.searchsorted(problem.max_nfev / 2)) - 1, self.first_waves)
        if needed <= affordable or not self.first_waves:
            # If a tenth more values would take the border further, go on, until the tail is lost in
            # rounding. A quickly falling f then gets all its digits.
            cheap = int(costs.searchsorted(1.1 * costs[needed], "right")) - 1
            row = max(needed, min(cheap, int(np.count_nonzero(bounds > EPS * self.magnitude))))
            return self._split_at(row)
        # No proof reaches far enough. Prove a short range, and estimate the rest if that is better.
        row = int(costs.searchsorted(_SHARE_OF_BUDGET * problem.max_nfev)) - 1
        border, bounded = self._split_at(max(row, self.first_waves))
        if sweep.is_pilot and problem.method != "chebyshev":
            return border, bounded
        fitted = yield from self._fitted(border, self.x.item(needed))
        if fitted.error < bounds[affordable]:
            return border, bounded._replace(value=fitted.value, errors=Errors(ends=fitted.error))
        border, bounded = self._split_at(affordable)
        return border, bounded._replace(stop=Stop.BUDGET)

    def _split_at(self, row: int) -> tuple[float, Answer]:
        return self.x.item(row), self._bounded(self.x.item(row), self.y.item(row))

    def _bounded(self, x: float, y: float) -> Answer:
        """Return the tail from x on, by the second mean value theorem."""
        ledger = self.parts.ledger
        value, size = self.weight.tail(x, y, self.toward, ledger.ulp, self.parts.problem.noise)
        ends = (x, math.inf) if self.toward > 0 else (-math.inf, x)
        # Past the walk's last point, no value shows that f goes on falling, so it is an estimate.
        at_the_last = x == self.x[-1] and y
        errors = Errors(ends=size) if at_the_last else Errors(boxes=size)
        return Answer.rounded(*ends, value, size)._replace(errors=errors)

    def _fitted(self, start: float, stop: float) -> Steps[Answer]:
        """Estimate the tail from `start` on, by fitting f as far as `stop`.

        The fit's error cancels against the wave, as f does. So each segment is charged the total
        variation of its error over omega, if that is less than the error's integral.
        """
        parts, omega, terms = self.parts, self.weight.omega, []
        stage = parts.problem._replace(
            method="chebyshev", eps=0.0, rtol=1e-13, max_nfev=_STAGE_BUDGET
        )
        while start != stop:
            reach = _STAGE * max(abs(start - self.x.item(0)), 1 / omega)
            end = stop if abs(stop - start) <= reach else start + self.toward * reach
            lo, hi = sorted((start, end))
            part = yield from parts.run(stage, lo, hi, leads_to=(End(self.end, start, end),))
            if part.basis is None or part.basis.domain.remainders:
                return Answer(start, stop)
            model = part.basis.model
            value, rounding = self.weight.against(model)
            error = float(np.minimum(model.errors, _variations(model) / omega).sum()) + rounding
            terms.append(Answer.rounded(start, end, value, error))
            start = end
        return summed([*terms, self._bounded(stop, (yield from parts.ledger.look(stop)))])


def _variations(model: Model) -> Floats:
    """Estimate the total variation of f less the model in each segment, with its end values."""
    variations, panels = 2 * np.abs(np.diff(model.cover.y[model.rows])), model.panels
    least_scale = panels.widths * (panels.rates / panels.growth)
    variations[model.owners >= 0] = _VARIATION * model.panels.deviation / least_scale
    return variations


def _no_splits(mesh: Mesh) -> Steps[Stop]:
    """Refine nothing: a run with this method only surveys the range."""
    yield from ()
    return Stop.DONE


def walk_tail(parts: Parts, weight: Wave, lo: float, hi: float) -> Steps[Tail | Answer]:
    """Walk to the infinite limit, to see how f falls.

    If f does not tend to 0, or the budget ends first, return an answer that says so instead.
    """
    walk = yield from parts.run(parts.as_pilot()._replace(probes=0), lo, hi, OnBoxes(_no_splits))
    if walk.basis is None or walk.stop is Stop.CUT_SHORT:
        return Answer(lo, hi, stop=Stop.BUDGET)
    toward, cover = 1 if math.isinf(hi) else -1, walk.basis.cover
    x, y, areas = (a[::toward] for a in (cover.x, cover.y, cover.areas))
    # Keep only the points at which omega * x is far from overflow.
    count = max(int(np.count_nonzero(toward * x * weight.omega < HUGE / 4)), 1)
    sizes, beyond = np.abs(y), walk.basis.domain.ends[-1 if toward > 0 else 0].beyond
    if beyond.level or UNDERFLOW < sizes[-1] >= sizes[max(x.size - 3, 0)]:
        divergent = Beyond(math.nan, math.inf, -math.inf, math.inf, end=toward * math.inf)
        return Answer(lo, hi, beyond=divergent)
    # The theorem applies only past the last turn, rise or change of sign.
    turns = toward * np.array(walk.turns.points)
    rising = (sizes[1:] > sizes[:-1]) | (y[1:] * np.sign(y[:-1]) < 0)
    first = int(rising.nonzero()[0].max(initial=-1)) + 1
    first = max(first, int((toward * x).searchsorted(turns.max(initial=-math.inf), "right")))
    rows = slice(min(first, count - 1), count)
    roots = np.append(0.0, np.sqrt(np.abs(areas)).cumsum())
    # If the integral of abs(f) diverges, take it over the first few waves only.
    finite = toward * (lo if toward > 0 else hi)
    reach = finite + 16 * max(abs(finite), 1.0, 1 / weight.omega) if beyond.divergent else math.inf
    widths = np.abs(np.diff(x)) * (toward * x[:-1] < reach) * (areas >= 0)
    magnitude = dot(widths, np.minimum(sizes[:-1], sizes[1:]))
    x, y, roots = x[rows], y[rows], roots[rows]
    first_waves = min(max(int((toward * x).searchsorted(reach)), 1), x.size - 1) * beyond.divergent
    return Tail(parts, weight, toward, x, y, roots, magnitude, first_waves)
