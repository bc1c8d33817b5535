"""The tail of an integral against a wave: where to cut it off, and what lies past the cut.

If f falls to 0 from X on then, by the second mean value theorem, the tail is within |f(X)| / omega
of the first term of an integration by parts.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._core.beyond import Beyond
from ..._core.estimate import Estimate, summed
from ..._core.floats import EPS, HUGE, Floats, dot
from ..._core.model import Model
from ..._core.oscillation import Wave
from ..._core.run import Run, Steps
from ..._survey.enclosure import UNDERFLOW
from ..._survey.flats import search_flats
from ..modelling import best_model
from ..parts import as_pilot, finish, new_part
from ..plan import after_survey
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
    is 0. If f does not fall to 0, there is a `failure` to report.
    """

    run: Run
    weight: Wave
    toward: float
    x: Floats
    y: Floats
    roots: Floats
    magnitude: float
    first_waves: int = 0
    failure: Beyond | None = None

    @property
    def end(self) -> float:
        return self.toward * math.inf

    def beyond_a_cut(self, sweep: Sweep) -> Steps[tuple[float, Estimate]]:
        """Return the point at which the proved part should end, and the integral past it."""
        settings, last = self.run.settings, self.x.size - 1
        tolerance = sweep.tolerance or max(
            settings.eps, as_pilot(self.run)["rtol"] * self.magnitude
        )
        bounds = np.abs(self.y) / self.weight.omega
        needed = min(int(np.count_nonzero(bounds > _TAIL_SHARE * tolerance)), last)
        costs = _COST * self.roots / math.sqrt(tolerance)
        affordable = max(int(costs.searchsorted(settings.max_nfev / 2)) - 1, self.first_waves)
        if needed <= affordable or not self.first_waves:
            # A light tail gives all the digits for next to nothing more.
            cheap = int(costs.searchsorted(1.1 * costs[needed], "right")) - 1
            row = max(needed, min(cheap, int(np.count_nonzero(bounds > EPS * self.magnitude))))
            return self._cut(row)
        row = int(costs.searchsorted(_SHARE_OF_BUDGET * settings.max_nfev)) - 1
        cut, bounded = self._cut(max(row, self.first_waves))
        if sweep.is_pilot and settings.method != "chebyshev":
            return cut, bounded
        fitted = yield from self._fitted(cut, self.x.item(needed))
        if fitted.error < bounds[affordable]:
            return cut, replace(
                bounded, integral=fitted.integral, certificate=0.0, uncertified=fitted.error
            )
        self.run.exhausted = True
        return self._cut(affordable)

    def _cut(self, row: int) -> tuple[float, Estimate]:
        return self.x.item(row), self._bounded(self.x.item(row), self.y.item(row))

    def _bounded(self, x: float, y: float) -> Estimate:
        """Return the tail from x on, by the second mean value theorem."""
        size = (abs(y) * (1 + 64 * self.run.ulp) + 2 * self.run.settings.noise) / self.weight.omega
        ends = (x, math.inf) if self.toward > 0 else (-math.inf, x)
        bounded = Estimate.rounded(*ends, -self.toward * y * self.weight.antiderivative(x), size)
        if x == self.x[-1] and y:  # f can be followed no further
            return replace(bounded, certificate=0.0, slack=0.0, uncertified=size)
        return replace(bounded, slack=0.0)

    def _fitted(self, start: float, stop: float) -> Steps[Estimate]:
        """Estimate the tail from a fit. A smooth error cancels against the wave, as f does."""
        run, omega, terms = self.run, self.weight.omega, []
        while start != stop:
            reach = _STAGE * max(abs(start - self.x.item(0)), 1 / omega)
            end = stop if abs(stop - start) <= reach else start + self.toward * reach
            options = {"method": "chebyshev", "eps": 0.0, "rtol": 1e-13, "max_nfev": _STAGE_BUDGET}
            part = new_part(
                run, min(start, end), max(start, end), {end: (start, self.end)}, **options
            )
            yield from finish(run, part)
            if not part.surveyed or part.remainders:
                return Estimate(start, stop)
            model = best_model(part).model
            value, rounding = self.weight.against(model)
            error = float(np.minimum(model.errors, _variations(model) / omega).sum()) + rounding
            terms.append(Estimate.rounded(start, end, value, error))
            start = end
        return summed([*terms, self._bounded(stop, (yield from run.look_at(stop)))])


def _variations(model: Model) -> Floats:
    """Return how much f less the model rises and falls in each segment, its ends included."""
    variations, spans = 2 * np.abs(np.diff(model.cover.y[model.rows])), model.spans
    least_scale = spans.widths * (spans.rates / spans.growth)
    variations[model.owners >= 0] = _VARIATION * model.panels.deviation / least_scale
    return variations


def walk_tail(run: Run, weight: Wave, lo: float, hi: float) -> Steps[Tail]:
    """Walk to the infinite limit, to see how f falls."""
    walk = new_part(run, lo, hi, **as_pilot(run))
    yield from finish(run, walk, after_survey(walk, search_flats))
    toward = 1 if math.isinf(hi) else -1
    x, y, areas = (a[::toward] for a in (walk.cover.x, walk.cover.y, walk.cover.areas))
    if not walk.surveyed or walk.cut_short:
        run.exhausted = True
        return Tail(run, weight, toward, x, y, areas, 0.0, failure=Beyond())
    # The phase of a point further out would overflow.
    count = max(int(np.count_nonzero(toward * x * weight.omega < HUGE / 4)), 1)
    sizes, beyond = np.abs(y), walk.remainders.get(x.item(-1), Beyond())
    failure = None
    if beyond.floor or UNDERFLOW < sizes[-1] >= sizes[max(x.size - 3, 0)]:
        failure = Beyond(math.nan, math.inf, -math.inf, math.inf, end=toward * math.inf)
    corners = toward * walk.corners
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
    return Tail(run, weight, toward, x, y, roots, magnitude, first_waves, failure)
