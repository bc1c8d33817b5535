"""What boxes need to know about the measure that gives them width."""

import math
from abc import ABC, abstractmethod
from itertools import islice
from operator import sub
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from ..numerics.floats import EPS, Floats, midpoints
from ..stored.migration import State

Interval: TypeAlias = tuple[float, float]
# From one point towards another, with some shares of the mass between them.
Path: TypeAlias = tuple[float, float, list[float]]


@runtime_checkable
class Measure(Protocol):
    """The protocol for a finite measure of your own, to pass as ``measure=``.

    Any object with these three methods will do; it need not inherit from this class. Each gets
    one-dimensional float arrays of equal length, and returns one. Limits may be infinite.

    If `mass` and `atom` are right to a few ulps, then the certificate holds. Every quantile is
    checked against them and corrected, so a rough `quantile` only costs time.

    Examples
    --------
    Half of the mass at 0, and half spread evenly over (0, 1):

    >>> import numpy as np
    >>> import monoquad
    >>> class ZeroInflated:
    ...     def mass(self, lo, hi):
    ...         spread = np.clip(hi, 0, 1) - np.clip(lo, 0, 1)
    ...         return (spread + ((lo < 0) & (0 < hi))) / 2
    ...     def atom(self, x):
    ...         return (x == 0) / 2
    ...     def quantile(self, lo, hi, q):
    ...         at_zero = ((lo < 0) & (0 < hi)) / 2
    ...         return np.clip(lo, 0, 1) + 2 * np.maximum(q * self.mass(lo, hi) - at_zero, 0)
    >>> result = monoquad.expect(ZeroInflated(), lambda x: 1 + x)
    >>> round(result.integral, 7)
    1.25
    """

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        """Return the mass of each open interval (lo, hi).

        Parameters
        ----------
        lo, hi : ndarray
            The ends, which are left out.

        Returns
        -------
        ndarray
            The masses.
        """

    def atom(self, x: Floats) -> Floats:
        """Return the mass of each single point.

        Parameters
        ----------
        x : ndarray
            Finite points.

        Returns
        -------
        ndarray
            The masses: zeros, if the measure has a density.
        """

    def quantile(self, lo: Floats, hi: Floats, q: Floats) -> Floats:
        """Return the q-quantile of the measure conditioned on each open interval (lo, hi).

        Parameters
        ----------
        lo, hi : ndarray
            The ends of intervals of positive mass.
        q : ndarray
            Levels in [0, 1]. At 0 and 1, return where the support within (lo, hi) starts and
            ends. That keeps the calls of f on the support.

        Returns
        -------
        ndarray
            The quantiles.
        """


class BaseMeasure(ABC):
    """A measure, as the library uses it: checked, and aware of its own rounding."""

    atomless = True
    # Whether the mass of an interval is its length. Masses and quantiles are then exact and cheap.
    uniform = False
    # Whether the mass out to an infinite limit is finite.
    bounded = True
    # The relative error of a factor that all masses share.
    accuracy = 0.0
    # Whether the doubt is only an estimate, from a fit of the density.
    estimated = False
    # The share of its box by which a random draw may miss its level.
    draw_tolerance = 1e-6
    # The user's own object, if the measure can be made again from that.
    source: object = None

    @abstractmethod
    def mass(self, lo: Floats, hi: Floats) -> Floats:
        """Return the mass of each open interval."""

    @abstractmethod
    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        """Return points of [lo, hi] whose conditional level is within `tolerance` of q."""

    def median(self, lo: Floats, hi: Floats) -> Floats:
        """Return points to split at. Any gives a valid bracket, so they may be rough."""
        return self.quantile(lo, hi, np.full(lo.shape, 0.5), 0.02 if self.atomless else 0.0)

    def atom(self, x: Floats) -> Floats:
        """Return the mass of each point."""
        return np.zeros(x.shape)

    def snap(self, x: Floats, limit: float) -> Floats:
        """Return the first point of the support at or after each x, on the way to `limit`."""
        return x

    def forget(self) -> None:  # noqa: B027
        """Free whatever was stored about the points so far. No answer changes."""

    def state(self) -> State:
        """Return what a pickle must hold."""
        return {"kind": "distribution", "source": self.source}

    def restore(self, state: State) -> None:  # noqa: B027
        """Take up what `state` holds beside the source."""

    def doubt(self, x: Floats) -> Floats:
        """Bound the error of the cumulative mass at each point."""
        return np.zeros(x.shape)

    def draw_rounding(self, lo: Floats, hi: Floats, widths: Floats) -> Floats:
        """Bound the mass by which rounding to a double moves a draw in each box."""
        spacing = EPS * np.maximum(np.abs(lo), np.abs(hi)) / (hi - lo)
        return widths * np.minimum(2 * spacing, 1.0)

    def mass_of(self, start: float, stop: float) -> float:
        """Return the mass of the open interval between two points, in either order."""
        return float(self.mass(np.array([min(start, stop)]), np.array([max(start, stop)]))[0])

    def closed_mass(self, lo: Floats, hi: Floats) -> Floats:
        """Return the mass of each closed interval."""
        if self.atomless:
            return self.mass(lo, hi)
        return self.mass(lo, hi) + self._finite_atoms(lo) + self._finite_atoms(hi) * (lo < hi)

    def closed_quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        """Do as `quantile`, with the atoms at both ends of each interval counted."""
        if self.atomless:
            return self.quantile(lo, hi, q, tolerance)
        inner, masses = self.mass(lo, hi), q * self.closed_mass(lo, hi) - self._finite_atoms(lo)
        x, inside = np.where(masses < 0, lo, hi), (masses >= 0) & (masses < inner)
        levels = masses[inside] / inner[inside]
        x[inside] = self.quantile(lo[inside], hi[inside], levels, float(np.min(tolerance)))
        return x

    def _finite_atoms(self, x: Floats) -> Floats:
        return np.where(np.isfinite(x), self.atom(x), 0.0)

    def blur(self, lo: Floats, hi: Floats, widths: Floats) -> Floats:
        """Bound the mass by which a point of each interval may be off its level, at best."""
        return self.draw_rounding(lo, hi, widths) + self.doubt(lo) + self.doubt(hi)

    def between(self, start: Floats, x: Floats) -> Floats:
        """Return the mass between points, in either order."""
        return self.mass(np.minimum(start, x), np.maximum(start, x))

    def check_limits(self, lo: float, hi: float) -> None:  # noqa: B027
        """Raise ValueError if the measure cannot be used between these limits."""

    def clip(self, lo: float, hi: float) -> Interval:
        """Return the limits, drawn in to the support. They cross if none of it is between."""
        if lo == hi:
            return lo, hi
        return self.snap(np.array([lo]), hi).item(0), self.snap(np.array([hi]), lo).item(0)

    def centre(self, start: float, stop: float) -> float | None:
        """Return the point between two others around which the mass lies, if there is one."""
        lo, hi = sorted((start, stop))
        if not self.mass_of(lo, hi) > 0:
            return None
        median = self.median(np.array([lo]), np.array([hi])).item(0)
        return median if lo < median < hi else None

    def chord_factor(self, p: float) -> float:
        """Return the largest Lp distance of a monotone f from its chord, in a unit box."""
        return 1.0

    # Panels come in tens, so these take and return plain floats. Each asks for all at once.

    def widths(self, x: list[float]) -> list[float]:
        """Return the masses between neighbouring points."""
        points = np.array(x)
        return list(self.mass(points[:-1], points[1:]).tolist())

    def masses(self, intervals: list[Interval]) -> list[tuple[float, float]]:
        """Return each interval's mass, and the part of its blur that varies between points."""
        lo, hi = np.array(intervals).reshape(-1, 2).T
        masses = self.mass(lo, hi)
        # Nearly all of the doubt is a smooth error, which shifts neighbouring points alike.
        varying = np.maximum(self.doubt(lo), self.doubt(hi)) / 16
        jitter = self.draw_rounding(lo, hi, masses) + varying
        return list(zip(masses.tolist(), jitter.tolist(), strict=True))

    def halves(self, intervals: list[Interval]) -> list[tuple[float, float, float]]:
        """Return each interval's median, and the masses below and above that."""
        lo, hi = np.array(intervals).T
        middle = self.median(lo, hi)
        columns = middle, self.mass(lo, middle), self.mass(middle, hi)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def along(self, paths: list[Path], tolerance: float) -> list[list[float]]:
        """Return the points of each path that have its shares of the mass behind them."""
        counts = [len(shares) for _, _, shares in paths]
        start, stop = np.array([path[:2] for path in paths]).repeat(counts, axis=0).T
        shares = np.concatenate([shares for _, _, shares in paths])
        levels = np.where(start < stop, shares, 1 - shares)
        x = self.quantile(np.minimum(start, stop), np.maximum(start, stop), levels, tolerance)
        points = iter(x.tolist())
        return [list(islice(points, count)) for count in counts]


class Lebesgue(BaseMeasure):
    """Length."""

    uniform = True
    bounded = False
    draw_tolerance = 0.0

    def mass(self, lo: Floats, hi: Floats) -> Floats:
        return hi - lo

    def quantile(self, lo: Floats, hi: Floats, q: Floats, tolerance: float) -> Floats:
        return np.minimum(lo + q * (hi - lo), hi)

    def median(self, lo: Floats, hi: Floats) -> Floats:
        return midpoints(lo, hi)

    def draw_rounding(self, lo: Floats, hi: Floats, widths: Floats) -> Floats:
        # Half a spacing from the sum in `quantile`, and two roundings of the width.
        return 0.5 * np.spacing(np.maximum(np.abs(lo), np.abs(hi))) + 2 * EPS * widths

    def between(self, start: Floats, x: Floats) -> Floats:
        return np.abs(x - start)

    def clip(self, lo: float, hi: float) -> Interval:
        return lo, hi

    def centre(self, start: float, stop: float) -> float | None:
        return None

    def chord_factor(self, p: float) -> float:
        return float((1 + p) ** (-1 / p))

    def state(self) -> State:
        return {"kind": "length"}

    def widths(self, x: list[float]) -> list[float]:
        return list(map(sub, x[1:], x))

    def masses(self, intervals: list[Interval]) -> list[tuple[float, float]]:
        return [
            (hi - lo, math.ulp(hi if hi > -lo else lo) / 2 + 2 * EPS * (hi - lo))
            for lo, hi in intervals
        ]

    def halves(self, intervals: list[Interval]) -> list[tuple[float, float, float]]:
        return [(x := lo / 2 + hi / 2, x - lo, hi - x) for lo, hi in intervals]

    def along(self, paths: list[Path], tolerance: float) -> list[list[float]]:
        return [
            [start + share * (stop - start) for share in shares] for start, stop, shares in paths
        ]


LEBESGUE = Lebesgue()
