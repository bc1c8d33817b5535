"""One run of `quad_vec`: its fits, the components that go alone, and its verdict."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._calling.arguments import Arguments
from .._calling.calling import Calling
from .._calling.calls import Caller
from .._calling.watch import outer_watch
from .._core.numerics.floats import EPS, NO_POINTS, Floats, Indices, Mask
from .._core.records.problem import Problem
from .._core.records.result import Status
from .._family import Family, Ranges, fit_family, picked
from .._family.interpolants import Interpolants
from .._family.open_ends import OpenEnds
from .._family.review import compare
from .._many.driver import drive_many
from .._many.elements import Elements, Figures
from .applying import on_panels, past_ends
from .sketch import Sketch
from .table import OutOfValuesError, Table

# A sketch aims at this share of the tolerance, since the norm of the errors may be larger than its
# own error. A second fit would cost more than the few further panels.
_SHARE = 1 / 4
# The most fits in a run. Two nearly always do; the others are for bells that were found late.
_MOST_FITS = 8
# A component is unresolved if its error is over this share of its integral of abs(f), or if that
# integral is under this share of the area around its peak. It may then be the foot of a bell.
_UNRESOLVED = 1 / 64
# The rounding of a component's integral, as a multiple of that of f times the integral of abs(f).
_ROUNDINGS = 12
# Waves that hardly die away are integrated over at most this length, whatever `limit` allows. Their
# error is infinite in any case, and this gives some four digits of a usual one.
_LONGEST_WAVES = 1e4


class _SketchFamily(Family):
    """A family of one. It keeps its `latest` panels and ends, and stops at `limit` panels."""

    latest: tuple[Interpolants, OpenEnds] | None = None
    limit = math.inf

    def on_round(self, panels: Interpolants, ends: OpenEnds, is_busy: Mask) -> None:
        # An end that is about to be taken further is missing from one round.
        if not (self.hard[0] or (self.latest and ends.sign.size < self.latest[1].sign.size)):
            self.latest = panels, ends
        if is_busy[0] and panels.lo.size >= self.limit:
            raise OutOfValuesError


@dataclass
class Run:
    """Holds the `integrals` and `errors` of the components, as far as they are known.

    The `problem` has the limits and tolerances. `norm` takes a flat array, and is `custom` if it is
    the user's own. If the run fails, `status` says why, and `blamed` may name a component.
    """

    table: Table
    problem: Problem
    norm: Callable[[np.ndarray], float]
    custom: bool
    limit: float

    def __post_init__(self) -> None:
        size, self.sketch = self.table.size, Sketch(self.table)
        self.integrals: np.ndarray = np.full(size, math.nan)
        self.errors, self.least_error = np.full(size, math.inf), 0.0
        self.status = Status.STOPPED
        self.panels: Interpolants | None = None
        self.blamed: tuple[int | None, str] = None, ""
        self.family: _SketchFamily | None = None

    @property
    def error(self) -> float:
        error = max(self.norm(self.errors), self.least_error)
        return error if np.isfinite(self.errors).all() else math.inf

    @property
    def target(self) -> float:
        return self.problem.target(self.norm(np.nan_to_num(self.integrals, posinf=0, neginf=0)))

    def finish(self) -> None:
        """Do all the work, and set the status."""
        try:
            if self.problem.lo == self.problem.hi or not self.table.size:
                self.integrals[:] = self.errors[:] = 0.0
            else:
                self._fit_sketches()
            if self.sketch.aside.any():
                self._run_alone(self.sketch.aside.nonzero()[0])
            if self.status is Status.NOT_MONOTONE and self.problem.hi - self.problem.lo == math.inf:
                self._cut_waves_short()
        except OutOfValuesError:
            self.status = Status.BUDGET
            self._salvage()
        else:
            if self.error <= self.target:
                self.status = Status.CONVERGED
            elif self.status is Status.STOPPED:
                self.status = Status.RESOLUTION

    def interrupted(self) -> "Run":
        """Return this run with its best results so far. f is not called again."""
        self.table.max_nfev, self.status = self.table.nfev, Status.STOPPED
        self._salvage()
        return self

    def _salvage(self) -> None:
        """Take the results of a fit that was cut short, unless an earlier one had better."""
        if (family := self.family) and family.latest:
            panels, ends = family.latest
            compare(family, panels := picked(panels, panels.lo.argsort()))
            family.latest = panels, ends
            family.errors[0] = panels.error.sum() + ends.error.sum()
            with suppress(OutOfValuesError):
                if not family.errors[0] > self.error:
                    self._apply(family)

    def _cut_waves_short(self) -> None:
        """Give endless waves their integrals over a finite range, which `limit` can resolve."""
        problem, reach = self.problem, min(self.limit, _LONGEST_WAVES)
        lo, hi = (
            max(problem.lo, min(problem.hi, 0) - reach),
            min(problem.hi, max(problem.lo, 0) + reach),
        )
        part = replace(self, problem=problem._replace(lo=lo, hi=hi, rtol=1 / max(reach, 1)))
        part.finish()
        self.integrals = np.where(np.isnan(self.integrals), part.integrals, self.integrals)

    def _fit_sketches(self) -> None:
        """Fit until the components that are not set aside meet the tolerance, or cannot."""
        sketch, hints, most, best = self.sketch, NO_POINTS, math.inf, math.inf
        sketch.reweigh(1.0)
        for _ in range(_MOST_FITS):
            family = self._fitted(hints, most)
            if family.hard[0]:
                if not (sketch.failed & ~sketch.aside).any() or sketch.failed.all():
                    break
                sketch.aside |= sketch.failed
                sketch.reweigh(1.0)
                continue
            if self.problem.probes and not (sketch.peaks.any() or self._finds_more_than_zeros()):
                self.integrals[:], self.status = 0.0, Status.ALL_ZERO
                return
            magnitudes, at_ends = self._apply(family)
            errors = np.where(sketch.aside, 0.0, self.errors)
            areas = sketch.peaks * np.diff(sketch.around(slice(None)), axis=0)[0]
            faint = (errors > _UNRESOLVED * magnitudes) | (_UNRESOLVED * areas > magnitudes)
            found = sketch.climb((faint & (areas > 0)).nonzero()[0])
            if not magnitudes.any():  # the search has found what the panels lack
                found = np.unique(sketch.places[sketch.peaks > 0])
            error, target = max(self.norm(errors), self.least_error), self.target
            if found.size:
                hints, self.least_error = np.union1d(hints, found), math.inf
                continue
            rounding = self.norm(_ROUNDINGS * self.table.ulp * magnitudes)
            if error <= max(target, 4 * rounding * (rounding > target)):
                return
            if not error < best / 2:
                if self.norm(np.where(sketch.aside, 0.0, at_ends)) < error / 2:
                    return  # what is left is noise in f
                break
            # The user's own norm may give any component a large say, so all get an equal one.
            sketch.reweigh(np.where(self.custom & (magnitudes > 0), magnitudes, 1.0))
            best, most = error, _SHARE * target / error * np.linalg.norm(sketch.weights * errors)
        sketch.aside[:], self.errors[:], self.least_error = True, math.inf, 0.0

    def _fitted(self, hints: Floats, most: float) -> _SketchFamily:
        """Fit the sketch, to the tolerance if it is the first, and else to the error `most`."""
        problem, size = self.problem, self.table.size
        # The sketch's integral is about the 2-norm of all of them, and the largest may be less.
        rtol = problem.rtol * (1.0 if self.custom else self.norm(np.ones(size)) / size**0.5)

        def aim(integrals: Floats, magnitudes: Floats) -> Floats:
            # Small integrals keep their digits, as in `quad`.
            aims = np.maximum(problem.eps * np.minimum(magnitudes, 1.0), rtol * np.abs(integrals))
            return np.maximum(_SHARE * aims if most == math.inf else most, EPS * magnitudes)

        probes = 4 * problem.probes
        self.family = family = _SketchFamily(1, self.sketch.ask, aim, 2**62, probes)
        family.limit, only = self.limit, np.zeros(1, dtype=np.intp)
        ranges = Ranges(only, np.array([problem.lo]), np.array([problem.hi]))
        fit_family(
            family,
            ranges.split(np.array(problem.breaks)[:, None]),
            (only.repeat(hints.size), hints),
        )
        return family

    def _apply(self, family: _SketchFamily) -> tuple[Floats, Floats]:
        """Integrate the components. Return the integrals of abs(f), and the errors at the ends."""
        assert family.latest is not None
        (panels, ends), table, aside = family.latest, self.table, self.sketch.aside
        integrals = np.zeros(table.size, complex if table.is_complex else float)
        errors, magnitudes, at_ends = np.zeros((3, table.size))
        for own in on_panels(table, panels):
            for total, term in zip((integrals, errors, magnitudes), own, strict=True):
                total += term
        for remainders, doubts in past_ends(table, ends):
            integrals += remainders
            at_ends += doubts
        errors += at_ends + _ROUNDINGS * table.ulp * magnitudes
        integrals[aside], errors[aside], magnitudes[aside] = math.nan, math.inf, 0.0
        # The sketch's own error also knows of the points that are not nodes.
        self.least_error = family.errors.item()
        if self.custom:
            shares = np.divide(table.size**-0.5, np.abs(self.sketch.weights))
            self.least_error *= self.norm(np.where(aside | (magnitudes == 0), 0.0, shares))
        self.integrals, self.errors, self.family, self.panels = integrals, errors, None, panels
        return magnitudes, at_ends

    def _finds_more_than_zeros(self) -> bool:
        """Search as `quad` does before it believes that f is zero."""

        def sketched(x: Floats, _: Any) -> Floats:
            return self.sketch.ask(None, x, np.ones(x.size, dtype=bool)).y

        self._one_by_one(sketched, np.zeros(1, dtype=np.intp), self.problem, Figures(1))
        return bool(self.sketch.peaks.any())

    def _run_alone(self, components: Indices) -> None:
        """Integrate some components as `quad_many` does, their real and imaginary parts apart."""
        eps = _SHARE * self.target / self.norm(np.ones(self.table.size))
        problem = self.problem._replace(eps=eps, rtol=_SHARE * self.problem.rtol)
        integrals, errors = np.zeros(components.size, complex), np.zeros(components.size)
        for part, unit in ((np.real, 1), (np.imag, 1j)):
            if unit == 1 or self.table.is_complex:
                figures = Figures(components.size)
                self._one_by_one(partial(self._entries, part), components, problem, figures)
                # Zeros are no cause for doubt in a component, when f as a whole is not zero.
                is_zero = figures.status == Status.ALL_ZERO
                part(integrals)[:] = figures.integral
                errors += np.where(is_zero, 0.0, figures.error)
                self._blame(components, figures, ~is_zero)
        self.integrals = self.integrals.astype(complex if self.table.is_complex else float)
        self.integrals[components] = integrals if self.table.is_complex else integrals.real
        self.errors[components] = errors

    def _blame(self, components: Indices, figures: Figures, counts: Mask) -> None:
        failed = counts & (figures.status != Status.CONVERGED)
        if failed.any():
            row = int(np.where(failed, figures.error, -1.0).argmax())
            self.status, (first, why) = Status(figures.status[row]), figures.failure or (row, "")
            if self.status is Status.RESOLUTION and not figures.error[row] < math.inf:
                self.status = Status.NOT_FINITE  # f, or its integral, has overflowed
            # The other messages advise options that `quad_vec` does not have.
            is_apt = first == row and self.status in (Status.NOT_FINITE, Status.DIVERGENT)
            self.blamed = components.item(row), why * is_apt

    def _entries(self, part: Callable[[Any], Any], x: Floats, components: Indices) -> Floats:
        """Return a part of one component at each point."""
        points, rows = np.unique(x, return_inverse=True)
        y, components = np.empty(rows.size), np.broadcast_to(components, rows.shape)
        for at, block in self.table.blocks(points):
            own = (rows >= at.start) & (rows < at.stop)
            y[own] = part(block[rows[own] - at.start, components[own]])
        if (watch := outer_watch()) and not self.table.overflowed.isdisjoint(points.tolist()):
            watch.overflowed = True
        return y

    def _one_by_one(self, f: Any, components: Indices, problem: Problem, figures: Figures) -> None:
        lo, hi = (np.full(components.size, limit) for limit in (problem.lo, problem.hi))
        arguments, points = Arguments((components,), {0: components}), np.array(problem.breaks)
        elements = Elements(lo, hi, arguments, lambda *_: problem, points, set())
        drive_many(elements, Calling(Caller(f, ()), vectorized=True), figures)
