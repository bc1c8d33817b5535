"""The CDF and the survival function of a density that has no formula for them.

The density is fitted as by "chebyshev", with its turning points found, and the fit is integrated.
One fit has an absolute error, which would swamp a far tail. So each tail is fitted again from
further and further out, and a point is read from the last fit that holds it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._calling.calling import Calling
from .._calling.calls import Caller
from .._core.numerics.floats import NO_POINTS, Floats
from .._core.records import AUTO_TURNS, Cover, Model, Problem
from .._engine.driver import drive
from .._measures.tabulated import Tabulated
from .._measures.tails import Function

# The relative tolerance of each fit. It is about a hundred roundings, so that the fitted CDF is
# nearly as good as a formula.
_TOLERANCE = 2.0**-45
# The most values of the density for one fit. It only stops a density that cannot be fitted.
_BUDGET = 300_000
# Where the tail has fallen to this share of a fit's mass, the next fit takes over. At that point
# the fit's error still leaves the tail about seven digits.
_HANDOVER = 2.0**-20
# The most fits on each side. They follow a tail down to about 1e-70, and a heavy tail needs several
# of them before its mean is settled.
_MOST_FITS = 12


@dataclass(frozen=True)
class _Fitted:
    """A fit of the density on [lo, hi].

    At an open end, the `model` stops short of the limit. The first row of `outside` estimates the
    mass that it leaves out below and above, and the second row holds the errors of those. `gaps`
    bounds the mass that it leaves out around inner singularities.
    """

    lo: float
    hi: float
    model: Model
    outside: Floats
    gaps: float

    def tail(self, x: Floats, upper: bool) -> Floats:
        """Return the mass above each x if `upper`, and else the mass below it."""
        return self.model.antiderivative(x, upper) + float(self.outside[0, int(upper)])

    def doubt(self, x: Floats, upper: bool) -> Floats:
        """Return the error of `tail`: that of the segment that holds x, and of all beyond it."""
        doubts = self.model.rough_errors(x, upper) + self.outside[1, int(upper)] + self.gaps
        past = x < self.model.edges[0] if not upper else x > self.model.edges[-1]
        return np.asarray(doubts + past * abs(self.outside[0, int(upper)]))


def _fit(density: Function, lo: float, hi: float, hints: Floats) -> _Fitted:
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
        else:  # the mass around an inner singularity is in neither tail, so it counts as an error
            gaps += abs(beyond.estimate) + beyond.uncertified
    return _Fitted(lo, hi, model, outside, gaps)


def tabulate(density: Function, lo: float, hi: float, hints: Floats = NO_POINTS) -> Tabulated:
    """Fit a density on [lo, hi], with break points at the `hints`."""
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


def _outwards(density: Function, whole: _Fitted, upper: bool, hints: Floats) -> list[_Fitted]:
    """Return the whole fit, and then fits of the same tail that start further and further out."""
    fits = [whole]
    while len(fits) < _MOST_FITS:
        last = fits[-1]
        x = last.model.cover.x[:: 1 if upper else -1]
        tails = last.tail(x, upper)
        row = int(np.count_nonzero(tails > _HANDOVER * tails[0]))
        end = last.hi if upper else last.lo
        # Stop if the fit has no point to hand over at, or the rest of the range is too short.
        has_a_point = 0 < row < x.size - 1 and tails[row] > 0
        if not has_a_point or abs(x[row] - end) < 2.0**-20 * abs(x[row]):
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
) -> Function:
    """Return a function that applies `read` to the shortest of the fits that holds each point."""
    starts = np.array([fit.lo if upper else -fit.hi for fit in fits[1:]])

    def function(x: Floats) -> Floats:
        which, values = starts.searchsorted(x if upper else -x), np.empty(x.size)
        for number in np.unique(which).tolist():
            values[which == number] = read(fits[number], x[which == number], bool(upper))
        return values

    return function
