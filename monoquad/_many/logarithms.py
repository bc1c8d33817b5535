"""`log=True`: the same runs on exp(f - top), with the peaks of f as points, and then their logs."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._calling.logarithms import FarAboveError, Shifts
from .._core.numerics.floats import EPS, NO_POINTS, Floats, Indices
from .._core.records import NO_VALUES, Problem, Result, Status, Table
from .._family import Family, Places, picked
from .._proof.logarithms import log_bracket, log_with_error
from .alone import Resources, run_alone
from .elements import Elements, Figures
from .peaks import Logs, heights_of
from .together import run_together
from .ways import Asker, Way, WayFailedError

# The runs work to this share of the tolerance. The rest is for the rounding of the logarithm.
_RUN_SHARE = 3 / 4
# The most values that the search for peaks may take for one element, which is enough for some
# dozens of them.
_MOST_VALUES = 4000
# The search takes at most one in so many of the values that are left in the budget.
_ONE_IN = 4
# With fewer values than this, the search is too sparse to measure an integral. The highest value
# then serves as the top.
_SPARSE = 400
# A run begins again if it meets a logarithm that is this far above all that the search saw. Its top
# may then be so far off that the values overflow.
_FAR_ABOVE = 100
# The most times that a run begins again. After that, an overflow is refused like any other.
_MOST_RESTARTS = 4
# The tolerance is out of reach if the rounding of the logarithms is over this share of it.
_OUT_OF_REACH = 1 / 3
# Such a run works to this many times that rounding. It would spend its whole budget on less.
_WITHIN_REACH = 16

ON_THE_SCALE = (
    " With log=True, f must return a real logarithm, and any values or errors cited here are those "
    "of exp(f) over a constant."
)
_TOO_NARROW = (
    "f is highest in too narrow a range to be integrated, or grows without bound. If the integral "
    "exists, shift and rescale x so that its peak lies near 0, or raise max_nfev."
)
_TOO_LARGE = (
    "Rounding in the logarithms that f returns makes an error of {:.3g}, which is above the "
    "tolerance {:.3g}. Loosen rtol, or rewrite f without its large terms."
)


@dataclass
class LogRuns:
    """The runs of a block whose f returns logarithms."""

    elements: Elements
    ways: list[Way]
    resources: Resources
    figures: Figures

    def __post_init__(self) -> None:
        count = self.elements.count
        self._shifts = Shifts(np.zeros(count), np.full(count, -np.inf), np.zeros(count))
        self._highest = np.full(count, -np.inf)
        # The peaks of the elements that have more than they are allowed.
        self._unlisted: dict[int, Table] = {}

    def run(self, as_family: bool) -> None:
        """Fill in the figures on the log scale, even if an exception cuts the work short."""
        try:
            posed = self._surveyed(np.arange(self.elements.count), Places())
            if as_family:
                resources = self._shifted(self._shifts)
                run_together(posed, self.ways, resources, self.figures, list(self._unlisted))
            for row in self.figures.unsettled(self.resources.cancelled):
                self._run_alone(posed, row)
        finally:
            with np.errstate(all="ignore"):
                self._take_logs()

    def _run_alone(self, posed: Elements, row: int) -> None:
        seeds = Places()
        for restarts in range(_MOST_RESTARTS + 1):
            if restarts == _MOST_RESTARTS:
                self._shifts.ceilings[row] = np.inf
            try:
                resources = self._shifted(replace(self._shifts, element=row))
                return run_alone(
                    replace(posed, pose=self._within_reach), row, resources, self.figures
                )
            except FarAboveError as above:
                self._highest[row] = above.y
                seeds = seeds.merged(Places(np.full(1, row), np.full(1, above.x)))
                posed = self._surveyed(np.full(1, row), seeds)

    def _shifted(self, shifts: Shifts) -> Resources:
        return replace(self.resources, calling=self.resources.calling._replace(shifts=shifts))

    def _surveyed(self, rows: Indices, seeds: Places) -> Elements:
        """Set the tops of some elements. Return all the elements, with the peaks of those."""
        elements, problem, given = self.elements, self.elements.problem(0), self.elements.places()
        most = min((problem.max_nfev - self.figures.nfev[rows].max()) // _ONE_IN, _MOST_VALUES)
        known = picked(given, np.isin(given.member, rows)).merged(seeds)
        peaks, highest, tops = Logs(*Places(), NO_POINTS), self._highest, self._highest
        for way in self.ways:  # if all fail, the runs will show why
            ask = Asker(elements.arguments, way, self.resources)
            with suppress(WayFailedError), ask.watch.watching():
                family = Family(elements.count, ask, np.minimum, most, 0)
                peaks, highest, tops, noise = heights_of(
                    family, rows, elements.a, elements.b, known
                )
                self._shifts.noise[rows] = noise[rows]
                self.figures.nfev += family.nfev
                break
        self._highest = highest = np.maximum(highest, self._highest)
        tops = np.where(np.isfinite(tops) & (most >= _SPARSE), tops, highest)
        self._shifts.tops[rows] = np.where(np.isfinite(tops), tops, 0.0)[rows]
        self._shifts.ceilings[rows] = highest[rows] + _FAR_ABOVE

        # An element with too many peaks is given their values, from which its run will refuse it.
        counts = [np.bincount(each.member, minlength=elements.count) for each in (peaks, given)]
        is_listed = (counts[0] <= problem.turns + counts[1])[peaks.member]
        for row in np.unique(peaks.member[~is_listed]).tolist():
            _, x, y = picked(peaks, peaks.member == row)
            self._unlisted[row] = NO_VALUES.add(x, np.exp(y - self._shifts.tops[row]))
        own = elements.own_points.merged(Places(peaks.member[is_listed], peaks.x[is_listed]))
        return replace(elements, pose=self._pose, own_points=own)

    def _pose(self, element: int, a: float, b: float, points: Floats) -> Problem:
        problem = self.elements.pose(element, a, b, points)
        initial = self._unlisted.get(element - self.elements.start, NO_VALUES)
        return problem._replace(rtol=_RUN_SHARE * -math.expm1(-problem.rtol), initial=initial)

    def _within_reach(self, element: int, a: float, b: float, points: Floats) -> Problem:
        problem = self._pose(element, a, b, points)
        rounding = EPS * self._shifts.rounding(element - self.elements.start).item()
        is_too_fine = rounding > _OUT_OF_REACH * problem.rtol
        return problem._replace(rtol=_WITHIN_REACH * rounding) if is_too_fine else problem

    def _take_logs(self) -> None:
        figures, tops, rtol = self.figures, self._shifts.tops, self.elements.problem(0).rtol
        # Zeros say nothing of an integral whose logarithms were finite somewhere.
        for row in ((figures.upper <= 0) & (self._highest > -np.inf)).nonzero()[0].tolist():
            figures.error[row] = figures.upper[row] = np.inf
            figures.integral[row], figures.status[row] = np.nan, Status.ALL_ZERO
            figures.note(row, _TOO_NARROW)
        if figures.failure:
            row, message = figures.failure
            figures.failure = row, message + ON_THE_SCALE
        figures.lower, figures.upper = log_bracket(figures.lower, figures.upper, tops)
        integrals = figures.integral
        figures.integral, figures.error = log_with_error(integrals, figures.error, tops)
        is_missed = (figures.status == Status.CONVERGED) & ~(figures.error <= rtol)
        for row in is_missed.nonzero()[0].tolist():
            figures.status[row] = Status.RESOLUTION
            figures.note(row, _TOO_LARGE.format(figures.error[row], rtol))
        if figures.result:
            proved = log_with_error(integrals, np.array([figures.result.certificate]), tops)[1]
            figures.result = _on_log_scale(figures.result, figures, proved.item())


def _on_log_scale(result: Result, figures: Figures, certificate: float) -> Result:
    """Return the result of a single integral, whose figures are on the log scale already."""
    error = figures.error.item()
    return replace(
        result,
        integral=figures.integral.item(),
        certificate=certificate,
        uncertified=0.0 if error == certificate else math.nextafter(error - certificate, math.inf),
        lower=figures.lower.item(),
        upper=figures.upper.item(),
        nfev=figures.nfev.item(),
        status=Status(figures.status.item()),
        message=figures.failure[1] if figures.failure else result.message,
    )
