"""Fitting a block of elements as one family, and keeping the answers that are plainly right."""

from functools import partial

import numpy as np

from .._calling.confirming import ROUNDING_ULPS, ArrayMismatchError, telling_rows
from .._core.numerics.floats import Floats, Indices
from .._core.records.problem import NOISE_SHARE, Problem
from .._core.records.result import Status
from .._family import Family, Fitted, Ranges, brackets, fit_family
from .._proof.disorder import discrepancy_error
from .elements import Elements, Figures
from .ways import Asker

# The most values that an element may take in the family. Few ordinary ones need a quarter of that,
# and it bounds the memory of a block.
_MOST_VALUES = 2000
# With a smaller `max_nfev` than this there is no family. What it spent on a hard element could
# leave too little for `quad`, which starts afresh.
_LEAST_BUDGET = 8 * _MOST_VALUES
# For each of the `probes`, so many points look for a bump. By default that makes 64, which is about
# what `quad` spends on its flats.
_POINTS_PER_PROBE = 4
# Fewer elements than this are quicker one by one, since a round of a family has a fixed cost.
_LEAST_ELEMENTS = 4
# With more `points` than this there is no family, since the first panels alone would take much of
# `_MOST_VALUES`.
_MOST_POINTS = 40
# Scalar calls confirm one element in this many. That costs about as much as their fit.
_CONFIRM_EVERY = 64
# Scalar calls confirm up to this many further elements of a block, from those in which f jumps.
# Faulty array code makes such jumps.
_SUSPECTS = 4
# The elements are charged this many times the difference that was seen between array and scalar
# calls, since most were not compared.
_HEADROOM = 4


def can_be_fitted(elements: Elements) -> bool:
    """Say whether the options of some elements let them go to a family first."""
    problem = elements.problem(0)
    if elements.count < _LEAST_ELEMENTS or elements.points.size > _MOST_POINTS:
        return False
    is_plain = problem.method == "chebyshev" and problem.measure.uniform and not problem.noise
    return is_plain and problem.max_nfev >= _LEAST_BUDGET


def run_together(elements: Elements, ask: Asker, figures: Figures) -> None:
    """Fill in the ordinary elements. Of the others, only note the values that were spent."""
    problem, count = elements.problem(0), elements.count
    lo, hi = np.minimum(elements.a, elements.b) + 0.0, np.maximum(elements.a, elements.b) + 0.0
    breaks = elements.points
    probes = _POINTS_PER_PROBE * problem.probes
    family = Family(count, ask, partial(_aims, problem), _MOST_VALUES, probes)
    with ask.watch.watching():
        fitted = fit_family(family, Ranges(np.arange(count), lo, hi).split(breaks[:, None]))
        lower, upper = brackets(family, fitted, breaks, problem.turns)
        errors = np.where(lo < hi, family.errors, 0.0)
        targets = np.maximum(problem.eps, problem.rtol * np.abs(family.integrals))
        # Zeros alone show nothing, and `quad` searches much harder before it believes them.
        has_area = (family.magnitudes > 0) & (family.magnitudes < np.inf)
        family.hard |= ~(errors <= targets) | ~(has_area | (lo == hi))
        if ask.on_trust:
            errors += _noise_of_arrays(elements, ask, family, fitted)
            family.hard |= errors > targets

        # A bracket that left out the estimate would show that f has a turn which no node saw.
        lower = np.minimum(lower, family.integrals - errors)
        upper = np.maximum(upper, family.integrals + errors)
    rows = (~family.hard).nonzero()[0]
    columns = np.array([family.integrals, lower, upper])[:, rows]
    signed = np.where(elements.a[rows] > elements.b[rows], -columns[[0, 2, 1]], columns)
    figures.integral[rows], figures.lower[rows], figures.upper[rows] = signed
    figures.error[rows], figures.status[rows] = errors[rows], Status.CONVERGED
    figures.nfev[:] = family.nfev


def _aims(problem: Problem, integrals: Floats, magnitudes: Floats) -> Floats:
    """Do as `Problem.aim` for arrays: small integrals keep their digits."""
    return np.maximum(problem.eps * np.minimum(magnitudes, 1.0), problem.rtol * np.abs(integrals))


def _noise_of_arrays(elements: Elements, ask: Asker, family: Family, fitted: Fitted) -> Floats:
    """Return what to add to each error, since arrays differ from scalar calls.

    Raise ArrayMismatchError if the difference is more than noise.
    """
    members, points, values, typical = [], [], [], []
    for member, x, y in fitted.nodes(_to_confirm(elements, family)):
        rows = telling_rows(x[1:] - x[:-1], y, np.ones(x.size, dtype=bool))
        members += [member] * len(rows)
        points += x[rows].tolist()
        values += y[rows].tolist()
        typical += [family.magnitudes[member] / (x[-1] - x[0])] * len(rows)
    seen = members and ask.by_scalars(*map(np.array, (members, points, values, typical)))
    if not seen or seen <= ROUNDING_ULPS * family.ulp:
        return np.zeros(family.count)
    added: Floats = discrepancy_error(_HEADROOM * seen, 1.0) * family.magnitudes
    if not seen < NOISE_SHARE or (added > NOISE_SHARE * family.aims)[~family.hard].any():
        raise ArrayMismatchError
    return added


def _to_confirm(elements: Elements, family: Family) -> Indices:
    """Return the members at which a fault in the array code is likeliest to show."""
    settled = (~family.hard).nonzero()[0]
    if elements.arguments.may_wrap:  # any one of the integers may have overflowed
        return settled
    jumping = np.concatenate([settled[:0], *family.chased])
    extreme = np.array(list(elements.extreme), dtype=np.intp) - elements.start
    extreme = extreme[(extreme >= 0) & (extreme < family.count)]
    chosen = [settled[::_CONFIRM_EVERY], extreme, jumping[~family.hard[jumping]][:_SUSPECTS]]
    members = np.unique(np.concatenate(chosen))
    return members.compress(~family.hard[members])
