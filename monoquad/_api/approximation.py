"""`approximate` and `Approximation`: a stand-in for f, with the band that must contain f."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._compose.density import tabulate
from .._core.messages.statuses import NO_INTEGRAL
from .._core.numerics.floats import Floats, Indices
from .._core.records import LEBESGUE, BaseMeasure, Cover, Noise, Result, Setback, Status, read_only
from .._core.stored.migration import State, upgraded, versioned
from .._engine.driver import drive, finished, reported
from .._engine.exchange import Exchange
from .._engine.judge import lp_certificate
from .._measures.stored import measure_state, restored_measure
from .._proof.approximation import Masses, band_noise, bounds_up_to, envelopes, running_bounds
from ..plot import _draw_boxes, _takes_axes
from .arguments.arrays import array
from .arguments.scalars import at_least
from .arguments.settings import checked
from .arguments.signatures import AllOptions, LpMethod, Unpack
from .arguments.tolerances import Default, pop_tolerances
from .arguments.units import without_units
from .integrals import _OfOneRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# The fields of the cover's Noise that a pickle holds.
_OF_NOISE = ("stated", "ulp", "scale", "relative")
# The fields of the cover's Setback that a pickle holds.
_OF_SETBACK = ("relative", "absolute")
_PUBLIC = ("certificate", "uncertified", "p", "success", "result")


def _shaped(values: Floats, like: ArrayLike) -> Any:
    """Return a float for a scalar argument, and else an array of its shape."""
    shape = np.shape(without_units(like, "x"))
    return values.reshape(shape) if shape else float(values[0])


class Approximation(_OfOneRun):
    """The piecewise-linear interpolant of a monotone function, with certified bounds.

    It is made by `approximate` or `from_samples`. Call it on a scalar or an array, like f. All
    of its bounds hold if f is monotone. A point outside the range of the boxes is refused, unless
    f is known to be constant from there to the limit.

    It can be pickled, and then answers with the same bits. A distribution that cannot be pickled
    itself is left out: `cumulative` then widens by the integral over the box that holds x.

    Attributes
    ----------
    error : float
        The whole Lp distance from f, ``certificate + uncertified``.
    certificate : float
        A bound on the Lp distance from f, over the range that boxes cover.
    uncertified : float
        An estimate of that distance beyond them, at an open end; usually 0.0.
    p : float
        The exponent of the norm.
    points, values : ndarray
        The interpolant's corners; read-only.
    success, status, message, guarantee, risk, method, nfev
        As in `Result`, but for the tolerance on that distance.
    result : Result
        The integral over the same boxes. It may diverge although the approximation succeeds.

    Examples
    --------
    >>> import monoquad
    >>> square = monoquad.from_samples([0, 1, 2], [0, 1, 4])
    >>> square(1.5), square.lower(1.5), square.upper(1.5)
    (2.5, 1.0, 4.0)
    >>> square.inverse(2)
    (1.0, 2.0)
    """

    success = False

    def __init__(self, run: Exchange, result: Result) -> None:
        problem = run.ledger.problem
        self._measure = cast("BaseMeasure | None", problem.measure)
        self._limits, self.p = (problem.lo, problem.hi), problem.p or 1.0
        with np.errstate(all="ignore"):
            answer = run.answer()
            self._cover = answer.basis.cover if answer.basis else Cover()
            self._slack = answer.basis.bracket.slack if answer.basis else 0.0
            self._doubt = float(problem.measure.doubt(self._cover.x).max(initial=0.0))
            self.certificate = lp_certificate(problem, answer)
        # Bounds on the part of the integral at open ends, if there is one.
        beyond = answer.beyond
        self._beyond = None if beyond.end is None else (beyond.lower, beyond.upper)
        self.uncertified = math.inf if result.status is Status.ALL_ZERO else beyond.lp_error
        self.success = result.success
        if result.success and not math.isfinite(result.integral):  # 1 / x has an L2 norm
            result = replace(result, status=Status.DIVERGENT, message=NO_INTEGRAL)
        self.result = result

    def __getstate__(self) -> State:
        cover, length = self._cover, self._measure and self._measure.uniform
        return versioned(
            points=cover.x,
            values=cover.y,
            knots=cover.knots,
            gaps=cover.gaps,
            widths=None if length else cover.widths,
            atoms=None if length else cover.atoms,
            measure=measure_state(self._measure, cover.x, tabulate),
            noise={name: getattr(cover.noise, name) for name in _OF_NOISE},
            setback={name: getattr(cover.setback, name) for name in _OF_SETBACK},
            beyond=self._beyond,
            limits=self._limits,
            slack=self._slack,
            doubt=self._doubt,
            **{name: getattr(self, name) for name in _PUBLIC},
        )

    def __setstate__(self, state: State) -> None:
        state = upgraded("Approximation", state)
        self._measure = restored_measure(state["measure"], tabulate)
        table = state["points"], state["values"], self._measure or LEBESGUE
        # The order of the values was checked when they were made.
        self._cover = cover = Cover(
            *table,
            Noise(**state["noise"]),
            state["knots"],
            state["gaps"],
            Setback(**state["setback"]),
        )
        vars(cover).update({k: state[k] for k in ("widths", "atoms") if state[k] is not None})
        self._beyond, self._limits = state["beyond"], state["limits"]
        self._slack, self._doubt = state["slack"], state["doubt"]
        vars(self).update({name: state[name] for name in _PUBLIC})

    @property
    def points(self) -> Floats:
        """The points that the interpolant passes through, ascending."""
        return read_only(self._cover.x)

    @property
    def values(self) -> Floats:
        """The values at `points`."""
        return read_only(self._cover.y)

    @property
    def error(self) -> float:
        """The whole Lp distance from f, ``certificate + uncertified``."""
        return self.certificate + self.uncertified

    @property
    def status(self) -> Status:  # type: ignore[override]
        """Why the run ended. That of `result` differs if only the integral diverges."""
        return Status.CONVERGED if self.success else self.result.status

    def __repr__(self) -> str:
        answer: dict[str, object] = {"points": self.points.size, "p": f"{self.p:g}"}
        return self._repr(answer, uncertified=f"{self.uncertified:.3g}")

    def _locate(self, at: ArrayLike) -> tuple[Floats, Indices, Indices]:
        """Return the points, and the rows on either side of each; a known point has its own row."""
        x, known = array(at, "x").ravel(), self._cover.x
        if not known.size:
            raise ValueError(f"There are no boxes to read from. {self.result.message}")
        lo, hi = self._limits if self._beyond is None else (known[0], known[-1])
        if (outside := ~((x >= lo) & (x <= hi))).any():
            raise ValueError(
                f"x = {x[outside][0]} is outside [{lo}, {hi}], where f is known. Approximate f on "
                "a wider interval, or clip x."
            )
        left = np.maximum(np.searchsorted(known, x, side="right") - 1, 0)
        return x, left, np.minimum(np.searchsorted(known, x), known.size - 1)

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate the interpolant.

        Parameters
        ----------
        x : array_like
            Points between the limits.

        Returns
        -------
        float or ndarray
            The values, in the shape of `x`.
        """
        at, left, right = self._locate(x)
        xs, ys = self._cover.x, self._cover.y
        with np.errstate(all="ignore"):
            share = np.where(left < right, (at - xs[left]) / (xs[right] - xs[left]), 0.0)
        line = ys[left] * (1 - share) + ys[right] * share
        ends = np.minimum(ys[left], ys[right]), np.maximum(ys[left], ys[right])
        return _shaped(np.clip(line, *ends), x)

    def _band(self, x: Floats, left: Indices, right: Indices, side: float) -> Floats:
        """Return the upper edge if `side` is 1, and the lower if it is -1."""
        cover = self._cover
        edge = np.maximum(side * cover.y[left], side * cover.y[right])
        edge = edge + band_noise(cover, edge)
        unbounded = (left < right) & np.isin(cover.x[left], cover.gaps)
        # Past the outermost points there is no mass, or f is 0 for good. Only the latter bounds f.
        past = (x < cover.x[0]) | (x > cover.x[-1])
        trend = np.where(x < cover.x[0], -1.0, 1.0) * np.sign(cover.y[-1] - cover.y[0])
        if self._measure is None or self._measure.bounded:
            unbounded |= past & ((trend * side >= 0) | (cover.edges.size > 2))
        return side * np.where(unbounded, np.inf, edge)

    def lower(self, x: ArrayLike) -> Any:
        """Return a lower bound on f.

        Parameters
        ----------
        x : array_like
            Points between the limits.

        Returns
        -------
        float or ndarray
            The bounds, in the shape of `x`.
        """
        return _shaped(self._band(*self._locate(x), -1.0), x)

    def upper(self, x: ArrayLike) -> Any:
        """Return an upper bound on f.

        Parameters
        ----------
        x : array_like
            Points between the limits.

        Returns
        -------
        float or ndarray
            The bounds, in the shape of `x`.
        """
        return _shaped(self._band(*self._locate(x), 1.0), x)

    @cached_property
    def _running(self) -> tuple[Floats, Floats, Floats]:
        return running_bounds(self._cover)

    def cumulative(self, x: ArrayLike) -> tuple[Any, Any]:
        """Bracket the integral of f from the lower limit up to and including x.

        Parameters
        ----------
        x : array_like
            Points between the limits.

        Returns
        -------
        low, high : float or ndarray
            The bracket, in the shape of `x`. If a singularity or a tail is not enclosed, a side
            may be infinite.
        """
        at, left, right = self._locate(x)
        cover = self._cover
        with np.errstate(all="ignore"):
            masses = Masses(self._measure, self._slack, self._doubt)
            low, high = bounds_up_to(cover, self._running, at, (left, right), masses)
        if self._beyond is not None:
            # An open end at or before x adds a part that is bounded on one side at most.
            open_start = cover.x[0] > self._limits[0]
            after = at > (-math.inf if open_start else cover.gaps.min(initial=math.inf))
            low[after] += min(self._beyond[0], 0.0)
            high[after] += max(self._beyond[1], 0.0)
        return _shaped(low, x), _shaped(high, x)

    def inverse(self, y: ArrayLike) -> tuple[Any, Any]:
        """Bracket the first point at which f reaches y. For a CDF, that is the quantile.

        Parameters
        ----------
        y : array_like
            Levels.

        Returns
        -------
        low, high : float or ndarray
            The bracket, in the shape of `y`. If f is past the level from the start, `low` is
            -inf; if it never gets there, `high` is inf.
        """
        cover, levels = self._cover, array(y, "y").ravel()
        if np.isnan(levels).any():
            raise ValueError("y contains NaN. Pass real levels.")
        if not cover.x.size:
            raise ValueError(f"There are no boxes to read from. {self.result.message}")
        direction = 1.0 if cover.y[-1] >= cover.y[0] else -1.0
        rising, levels = direction * cover.y, direction * levels
        if cover.edges.size > 2 and (np.diff(rising[cover.edges]) < 0).any():
            raise ValueError("f turns, so it has no inverse. Approximate one piece at a time.")
        at_least, at_most = envelopes(rising, band_noise(cover, rising))
        padded = np.concatenate([[-np.inf], cover.x, [np.inf]])
        low = padded[np.searchsorted(at_most, levels)]
        if cover.x[0] == self._limits[0]:
            low[levels == at_most[0]] = cover.x[0]
        return _shaped(low, y), _shaped(padded[np.searchsorted(at_least, levels) + 1], y)

    @_takes_axes
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the boxes, the interpolant and any turning points. Needs matplotlib."""
        frame = self.result._sketch.frame
        return _draw_boxes(self.points, self.values, self.result.turns, frame, [], ax)


def approximate(
    f: Callable[..., Any],
    a: float,
    b: float,
    eps: float = Default(1e-3),
    method: LpMethod = "greedybox",
    *,
    p: float = 1,
    **options: Unpack[AllOptions],
) -> Approximation:
    """Approximate a monotone function, with a proved error in the Lp norm.

    If f is monotone, then its Lp distance from the result is at most the result's
    ``certificate``. If that is above `eps`, the call warns; if the values seen are not monotone,
    it raises.

    Parameters
    ----------
    f : callable
        The function, as in `integrate`.
    a, b : float
        The limits.
    eps : float, optional
        The Lp error to reach. With 0, the run spends ``max_nfev`` values. If ``rtol`` is passed
        without it, a small f keeps its digits, as in `integrate`.
    method : {"greedybox", "trapezoid", "greedywidthbox"}, optional
        Split the largest box (the paper's Algorithm 1), the widest, or each in turn (Algorithm 3).
        The first gets the smallest certificate for its count; the last often a smaller true error.
    p : float, optional
        The exponent of the norm: finite, and at least 1.
    **options
        Other keywords of `integrate`, such as ``measure``, ``turns``, ``max_nfev`` and ``initial``.

    Returns
    -------
    Approximation
        The piecewise-linear interpolant, with its bounds.

    Notes
    -----
    A box of width w and rise r contributes ``w * r**p``. The certificate is the p-th root of the
    sum, which under Lebesgue measure is first divided by ``1 + p``.

    Examples
    --------
    A certified quantile, from a CDF:

    >>> from scipy.special import ndtr
    >>> import monoquad
    >>> cdf = monoquad.approximate(ndtr, -6, 6, eps=1e-3)
    >>> low, high = cdf.inverse(0.975)
    >>> print(f"{low:.5f} to {high:.5f}")
    1.95996 to 1.96289
    """
    read = pop_tolerances(options, eps=eps)
    settings = checked(read.eps, method, at_least(p, "p", 1), rtol=read.rtol, **options)
    if not settings.keep_points:
        raise ValueError("An approximation is its points. Use integrate for keep_points=False.")
    run = drive(settings.problem(a, b, read.goal), settings.calling(f))
    return Approximation(run, reported(finished(run)))
