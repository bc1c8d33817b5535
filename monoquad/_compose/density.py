"""The tails of a density, from a fit of the density itself with its turning points found."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller
from .._core.numerics.floats import EPS, Floats
from .._core.records.cover import Cover
from .._core.records.model import Model, running_sums
from .._core.records.problem import AUTO_TURNS, Problem
from .._engine.driver import drive
from .._measures import Tabulated

_TOLERANCE, _BUDGET = 2.0**-45, 300_000
# Where a tail has fallen to this share of one fit's mass, another fit takes over, so that it keeps
# its digits. There are at most this many on each side. The mean of a Pareto law with only a pdf
# needs several.
_HANDOVER, _MOST_FITS = 2.0**-20, 12


@dataclass(frozen=True)
class _Fitted:
    """A fit on [lo, hi]. `outside` holds the estimates and errors below and above its boxes."""

    lo: float
    hi: float
    model: Model
    outside: Floats
    gaps: float

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self.model.antiderivative(x, upper) + float(self.outside[0, int(upper)])

    def doubt(self, x: Floats, upper: bool) -> Floats:
        """Sum the errors of the segments out to this side's end, from the one that holds x."""
        errors = self.model.errors + 64 * EPS * np.abs(self.model.integrals)
        rows = self.model.edges.searchsorted(x, "right" if upper else "left")
        sums = running_sums(errors[::-1])[::-1] if upper else running_sums(errors)
        doubts = sums.take(rows - upper, mode="clip") + self.outside[1, int(upper)] + self.gaps
        past = x < self.model.edges[0] if not upper else x > self.model.edges[-1]
        return np.asarray(doubts + past * abs(self.outside[0, int(upper)]))


def _fit(density: Callable[[Floats], Floats], lo: float, hi: float, hints: Floats) -> _Fitted:
    breaks = tuple(hints[(hints > lo) & (hints < hi)].tolist())
    problem = Problem(
        lo, hi, "chebyshev", 0.0, _TOLERANCE, breaks=breaks, turns=AUTO_TURNS, max_nfev=_BUDGET
    )
    basis = drive(problem, Calling(Caller(density, ()), vectorized=True)).answer().basis
    model = basis.model if basis else Model(Cover())
    outside, gaps = np.zeros((2, 2)), 0.0
    for end in basis.domain.remainders if basis else ():
        last, beyond = end.last, end.beyond
        if beyond.end in (lo, hi) and last in model.edges[[0, -1]]:
            outside[:, int(beyond.end == hi)] = beyond.estimate, beyond.uncertified
        else:  # an inner singularity's own mass has no segment
            gaps += abs(beyond.estimate) + beyond.uncertified
    return _Fitted(lo, hi, model, outside, gaps)


def tabulate(
    density: Callable[[Floats], Floats], lo: float, hi: float, hints: Floats | None = None
) -> Tabulated:
    """Fit a density on [lo, hi], with break points at the `hints`."""
    hints = np.empty(0) if hints is None else hints
    with np.errstate(all="ignore"):
        whole = _fit(density, lo, hi, hints)
        edges = whole.model.edges
        total = float(whole.model.integrals.sum() + whole.outside[0].sum())
        if not 0 < total < math.inf:
            return Tabulated(total, math.inf, np.empty(0), np.empty(0), (), ())
        sides = [_outwards(density, whole, upper, hints) for upper in (False, True)]
        x = whole.model.cover.x
        error = float(whole.doubt(edges[-1:], False)[0] + whole.outside[1, 1])
        tails = tuple(_joined(fits, upper, _Fitted.tail) for upper, fits in enumerate(sides))
        doubts = tuple(_joined(fits, upper, _Fitted.doubt) for upper, fits in enumerate(sides))
        return Tabulated(total, error, x, whole.tail(x, False), tails, doubts)


def _outwards(
    density: Callable[[Floats], Floats], whole: _Fitted, upper: bool, hints: Floats
) -> list[_Fitted]:
    """Return ever smaller fits of one tail."""
    fits = [whole]
    while len(fits) < _MOST_FITS:
        last = fits[-1]
        x = last.model.cover.x[:: 1 if upper else -1]
        tails = last.tail(x, upper)
        row = int(np.count_nonzero(tails > _HANDOVER * tails[0]))
        end = last.hi if upper else last.lo
        if (
            not 0 < row < x.size - 1
            or not tails[row] > 0
            or abs(x[row] - end) < 2.0**-20 * abs(x[row])
        ):
            break
        fitted = _fit(density, *((x.item(row), end) if upper else (end, x.item(row))), hints)
        # A fit that misses mass which the last one saw is no improvement.
        start = x[row : row + 1]
        if not fitted.model.edges.size or abs(fitted.tail(start, upper) - tails[row]) > (
            last.doubt(start, upper) + fitted.doubt(start, upper)
        ):
            break
        fits.append(fitted)
    return fits


def _joined(
    fits: list[_Fitted], upper: int, read: Callable[[_Fitted, Floats, bool], Floats]
) -> Callable[[Floats], Floats]:
    """Read each point from the smallest fit that holds it."""
    starts = np.array([fit.lo if upper else -fit.hi for fit in fits[1:]])

    def function(x: Floats) -> Floats:
        which, values = starts.searchsorted(x if upper else -x), np.empty(x.size)
        for number in np.unique(which).tolist():
            values[which == number] = read(fits[number], x[which == number], bool(upper))
        return values

    return function
