"""The tail of an integral against a wave: where to cut it off, and what lies past the cut.

If f falls to 0 from X on then, by the second mean value theorem, the tail is within |f(X)| / omega
of the first term of an integration by parts.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import EPS, HUGE, Floats, dot
from ..._core.records.answer import Answer, Errors, Stop, summed
from ..._core.records.domain import Beyond, End
from ..._core.records.model import Model
from ..._core.records.request import Steps
from ..._methods import OnBoxes
from ..._methods.shared.mesh import Mesh
from ..._proof.waves import Wave
from ..._survey.ends.enclosure import UNDERFLOW
from ..parts import Parts
from .terms import Sweep

# The share of the tolerance that the tail may take.
_TAIL_SHARE = 1 / 8
# A proof to an error e takes about this times sum(sqrt(area / e)) values.
_COST = 3.5
# Where no proof is affordable, the proved part takes this share of the budget.
_SHARE_OF_BUDGET = 1 / 32
# The rest is then fitted, each stage this many times further out, and within this many values.
_STAGE, _STAGE_BUDGET = 2.0**14, 2000
# On a panel, f - p is thought to rise and fall by at most this many times its largest size.
_VARIATION = 40


@dataclass(frozen=True)
class Tail:
    """The points x of a walk to infinity, from where abs(f) only falls, and the values y there.

    `roots` sums the square roots of the areas before each. If f has no integral of its own, a proof
    may be out of reach, and an estimate may take over from the row `first_waves` on; otherwise that
    is 0.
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

    def beyond_a_cut(self, sweep: Sweep) -> Steps[tuple[float, Answer]]:
        """Return the point at which the proved part should end, and the integral past it."""
        problem, last = self.parts.problem, self.x.size - 1
        tolerance = sweep.tolerance or max(problem.eps, self.parts.as_pilot().rtol * self.magnitude)
        bounds = np.abs(self.y) / self.weight.omega
        needed = min(int(np.count_nonzero(bounds > _TAIL_SHARE * tolerance)), last)
        costs = _COST * self.roots / math.sqrt(tolerance)
        affordable = max(int(costs.searchsorted(problem.max_nfev / 2)) - 1, self.first_waves)
        if needed <= affordable or not self.first_waves:
            # A light tail gives all the digits for next to nothing more.
            cheap = int(costs.searchsorted(1.1 * costs[needed], "right")) - 1
            row = max(needed, min(cheap, int(np.count_nonzero(bounds > EPS * self.magnitude))))
            return self._cut(row)
        row = int(costs.searchsorted(_SHARE_OF_BUDGET * problem.max_nfev)) - 1
        cut, bounded = self._cut(max(row, self.first_waves))
        if sweep.is_pilot and problem.method != "chebyshev":
            return cut, bounded
        fitted = yield from self._fitted(cut, self.x.item(needed))
        if fitted.error < bounds[affordable]:
            return cut, bounded._replace(value=fitted.value, errors=Errors(ends=fitted.error))
        cut, bounded = self._cut(affordable)
        return cut, bounded._replace(stop=Stop.BUDGET)

    def _cut(self, row: int) -> tuple[float, Answer]:
        return self.x.item(row), self._bounded(self.x.item(row), self.y.item(row))

    def _bounded(self, x: float, y: float) -> Answer:
        """Return the tail from x on, by the second mean value theorem."""
        value, size = self.weight.tail(
            x, y, self.toward, self.parts.ledger.ulp, self.parts.problem.noise
        )
        ends = (x, math.inf) if self.toward > 0 else (-math.inf, x)
        at_the_last = x == self.x[-1] and y  # f can be followed no further
        errors = Errors(ends=size) if at_the_last else Errors(boxes=size)
        return Answer.rounded(*ends, value, size)._replace(errors=errors)

    def _fitted(self, start: float, stop: float) -> Steps[Answer]:
        """Estimate the tail from a fit. A smooth error cancels against the wave, as f does."""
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
    """Return how much f less the model rises and falls in each segment, its ends included."""
    variations, panels = 2 * np.abs(np.diff(model.cover.y[model.rows])), model.panels
    least_scale = panels.widths * (panels.rates / panels.growth)
    variations[model.owners >= 0] = _VARIATION * model.panels.deviation / least_scale
    return variations


def _no_splits(mesh: Mesh) -> Steps[Stop]:
    yield from ()
    return Stop.DONE


def walk_tail(parts: Parts, weight: Wave, lo: float, hi: float) -> Steps[Tail | Answer]:
    """Walk to the infinite limit, to see how f falls. If it does not, return the answer."""
    walk = yield from parts.run(parts.as_pilot()._replace(probes=0), lo, hi, OnBoxes(_no_splits))
    if walk.basis is None or walk.stop is Stop.CUT_SHORT:
        return Answer(lo, hi, stop=Stop.BUDGET)
    toward, cover = 1 if math.isinf(hi) else -1, walk.basis.cover
    x, y, areas = (a[::toward] for a in (cover.x, cover.y, cover.areas))
    # The phase of a point further out would overflow.
    count = max(int(np.count_nonzero(toward * x * weight.omega < HUGE / 4)), 1)
    sizes, beyond = np.abs(y), walk.basis.domain.ends[-1 if toward > 0 else 0].beyond
    if beyond.level or UNDERFLOW < sizes[-1] >= sizes[max(x.size - 3, 0)]:
        return Answer(
            lo, hi, beyond=Beyond(math.nan, math.inf, -math.inf, math.inf, end=toward * math.inf)
        )
    corners = toward * np.array(walk.turns.points)
    rising = (sizes[1:] > sizes[:-1]) | (y[1:] * np.sign(y[:-1]) < 0)
    first = int(rising.nonzero()[0].max(initial=-1)) + 1
    first = max(first, int((toward * x).searchsorted(corners.max(initial=-math.inf), "right")))
    rows = slice(min(first, count - 1), count)
    roots = np.append(0.0, np.sqrt(np.abs(areas)).cumsum())
    # If f has no integral of its own, its size is that over the first few waves.
    finite = toward * (lo if toward > 0 else hi)
    reach = finite + 16 * max(abs(finite), 1.0, 1 / weight.omega) if beyond.divergent else math.inf
    widths = np.abs(np.diff(x)) * (toward * x[:-1] < reach) * (areas >= 0)
    magnitude = dot(widths, np.minimum(sizes[:-1], sizes[1:]))
    x, y, roots = x[rows], y[rows], roots[rows]
    first_waves = min(max(int((toward * x).searchsorted(reach)), 1), x.size - 1) * beyond.divergent
    return Tail(parts, weight, toward, x, y, roots, magnitude, first_waves)
