"""One run of `quad_vec`, in the steps that this package's docstring lists."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core.numerics.floats import EPS, NO_POINTS, Floats
from .._core.records import Problem, Status
from .alone import by_components, one_by_one
from .applying import ROUNDINGS, Sums, applied
from .sketch import Sketch, SketchFamily
from .table import OutOfValuesError, Table

# A sketch aims at this share of the tolerance, since the norm of the errors may be larger than its
# own error. A component that goes alone has this share of both the absolute and the relative one.
_SHARE = 0.4
# The most fits in a run. Two nearly always do; the others are for bells that were found late.
_MOST_FITS = 8
# Waves that hardly die away are integrated over at most this length, whatever `limit` allows. Their
# error is infinite in any case, and this gives some four digits of a usual one.
_LONGEST_WAVES = 1e4
# Components that go alone are first integrated to this relative tolerance. That gives the norm, and
# so spares those that are small or cancel the work of finding digits of their own.
_ROUGH = 1e-3
# A component that goes alone may take this many values for each interval that `limit` allows, which
# is what SciPy's rule takes.
_VALUES_PER_INTERVAL = 42


@dataclass
class Run:
    """Holds the `sums` so far, and the norm of their `error`.

    The `problem` has the limits and tolerances. `norm` takes a flat array, and is `custom` if it is
    the user's own. If the run fails, `status` says why, and the `culprit` may be one component.
    """

    table: Table
    problem: Problem
    norm: Callable[[np.ndarray], float]
    custom: bool
    limit: float

    def __post_init__(self) -> None:
        self._sketch, self.status = Sketch(self.table), Status.STOPPED
        self._unapplied: SketchFamily | None = None
        self.culprit: int | None = None
        # The sketch's integral is about the 2-norm of all of them, and the largest may be far less.
        self._ones = self.norm(np.ones(self.table.size)) or 1.0
        share = 1.0 if self.custom else self._ones / max(self.table.size, 1) ** 0.5
        self._rtol = share * self.problem.rtol
        is_empty = self.problem.lo == self.problem.hi or not self.table.size
        unknown = np.broadcast_to(0.0 if is_empty else math.nan, self.table.size)
        self.sums, self.error = Sums(unknown, unknown, unknown, []), 0.0 if is_empty else math.inf

    @property
    def target(self) -> float:
        return self.problem.target(self.norm(self.sums.integrals))

    def finish(self) -> None:
        """Do all the work, and set the status."""
        try:
            status = self._sketched() if self.error else Status.CONVERGED
            self.status = self._alone() if status is None else status
        except OutOfValuesError:
            self.stop(Status.BUDGET)

    def stop(self, status: Status) -> "Run":
        """Take the results of a fit that was cut short, unless an earlier one had better."""
        self.status, family = status, self._unapplied
        if status is Status.STOPPED:
            self.table.max_nfev = self.table.nfev  # f is not to be called again
        with suppress(OutOfValuesError):
            if family and family.latest and not family.review() > self.error:
                self._apply(family)
        return self

    def _sketched(self) -> Status | None:
        """Fit sketches until the tolerance is met or out of reach. Return None if one is hard."""
        sketch, hints, aim, best = self._sketch, NO_POINTS, self._first_aims, math.inf
        for _ in range(_MOST_FITS):
            self._unapplied = family = SketchFamily(sketch, self.problem, aim, self.limit)
            if not family.fit(hints):
                break
            self._apply(family)
            if self.problem.probes and not self.sums.magnitudes.any():
                # Zeros alone show nothing, so search as `quad` does.
                one_by_one(lambda x, _: sketch.look(x), np.arange(1), self.problem)
                if not sketch.peaks.any():
                    self.error = math.inf
                    return Status.ALL_ZERO
            if (found := sketch.missed_peaks(self.sums)).size:
                hints, self.error = np.union1d(hints, found), math.inf
                continue
            if self.error <= self.target:
                return Status.CONVERGED
            rounding = self.norm(ROUNDINGS * self.table.ulp * self.sums.magnitudes)
            if rounding > max(self.target, self.error / 4):
                return Status.RESOLUTION
            if not self.error < best / 2:
                break
            # The user's own norm may give any component a large say, so all get an equal one.
            sizes, best = self.sums.magnitudes, self.error
            sketch.reweigh(np.where(self.custom & (sizes > 0), sizes, 1.0))
            most = _SHARE * self.target / best * np.linalg.norm(sketch.weights * self.sums.errors)
            aim = partial(_fixed_aims, most)
        self.error = math.inf
        return None

    def _first_aims(self, integrals: Floats, magnitudes: Floats) -> Floats:
        """Return the aim of the first sketch. Small integrals keep their digits, as in `quad`."""
        absolute = self.problem.eps * np.minimum(magnitudes, 1.0)
        aims = _SHARE * np.maximum(absolute, self._rtol * np.abs(integrals))
        return _fixed_aims(aims, integrals, magnitudes)

    def _apply(self, family: SketchFamily) -> None:
        assert family.latest is not None
        self.sums, self._unapplied = applied(self.table, *family.latest), None
        # The sketch's own error also knows of the points that are not nodes. It could lie in any
        # component, and so is divided among them for the user's own norm.
        least = family.errors.item()
        if self.custom:
            shares = self.table.size**-0.5 / np.abs(self._sketch.weights)
            least *= self.norm(np.where(self.sums.magnitudes > 0, shares, 0.0))
        self.error = max(self._norm_of(self.sums.errors), least)

    def _norm_of(self, errors: Floats) -> float:
        return self.norm(errors) if np.isfinite(errors).all() else math.inf

    def _alone(self) -> Status:
        """Integrate each component by itself."""
        most = int(min(self.problem.max_nfev, _VALUES_PER_INTERVAL * max(self.limit, 1)))
        for rtol in (max(_ROUGH, self.problem.rtol), self.problem.rtol):
            eps = _SHARE * self.target / self._ones
            problem = self.problem._replace(eps=eps, rtol=_SHARE * rtol, max_nfev=most)
            integrals, errors, statuses = by_components(self.table, problem)
            self.sums, self.error = Sums(integrals, errors, errors, []), self._norm_of(errors)
            self._unapplied = None
            if self.error <= self.target < math.inf:
                return Status.CONVERGED
            if self.error == math.inf:
                break
        self.culprit = int(errors.argmax())
        status = Status(statuses[self.culprit])
        if status is Status.NOT_MONOTONE and problem.hi - problem.lo == math.inf:
            # Endless waves get their integrals over a finite range, which `limit` can resolve.
            reach = min(max(self.limit, 1), _LONGEST_WAVES)
            lo = max(problem.lo, min(problem.hi, 0) - reach)
            hi = min(problem.hi, max(problem.lo, 0) + reach)
            part = replace(self, problem=self.problem._replace(lo=lo, hi=hi, rtol=1 / reach))
            part.finish()
            np.copyto(integrals, part.sums.integrals, where=np.isnan(integrals), casting="unsafe")
        return Status.RESOLUTION if status is Status.CONVERGED else status


def _fixed_aims(aims: Floats | float, _: Floats, magnitudes: Floats) -> Floats:
    """Return some aims, but none that is under the rounding of the integral."""
    return np.maximum(aims, EPS * magnitudes)
