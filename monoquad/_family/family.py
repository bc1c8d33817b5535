"""The account that the steps of a fit share: how to get values, and what each member has spent."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.numerics.floats import EPS, Floats, Indices, Mask

# What is neglected at an open end, in a flat or at a jump is at most this share of the aim. It is
# small because a member may neglect many such parts, and because going further costs little.
NEGLIGIBLE = 1 / 1024
# A value that is this many times those around it may be the foot of a bell, however low it is.
STANDS_OUT = 2.0**10


class Values(NamedTuple):
    """Values of the integrands. If they are integrals themselves, they have `errors`.

    `ulp` is their relative rounding, and `overflowed` says whether NumPy saw f overflow inside.
    """

    y: Floats
    errors: Floats | None = None
    ulp: float = EPS
    overflowed: bool = False


class Points(NamedTuple):
    """Points of some members, with the values there and their errors."""

    member: Indices
    x: Floats
    y: Floats
    error: Floats

    def part(self, rows: slice) -> "Points":
        return Points(self.member[rows], self.x[rows], self.y[rows], self.error[rows])


# A function that gives values of f. It takes members, points, and a mask of the points at which f
# may fail in any way.
Ask: TypeAlias = Callable[[Indices, Floats, Mask], Values]
# A function that takes rough integrals of f and of abs(f), and returns the errors to work towards.
Aim: TypeAlias = Callable[[Floats, Floats], Floats]


class Family:
    """`count` integrals. Each may take `most_values`, of which `probes` look for a hidden bump.

    A member is `hard` once the fit has given up on it, as it does if the member is `exhausted`, or
    `diverges_at` a limit. `aims` holds the errors that are being worked towards. The `spare` points
    are known, but are the nodes of no panel; the review compares them with the panels. `chased`
    lists the members in which a jump or a kink was found. `has_core` says that a deep point has
    shown some member to have a core at zero.

    An aim may lie far under the absolute error that the user has `tolerated`, so that a small
    integral keeps its digits. If a member is all noise, `noise_heights` says how high that is.
    """

    # Whether f may lack a value at single points other than the limits. See `holes.py`.
    allows_holes = False

    def __init__(
        self, count: int, ask: Ask, aim: Aim, most_values: int, probes: int, tolerated: float = 0.0
    ) -> None:
        self.count, self.aim, self.most_values, self.probes = count, aim, most_values, probes
        self._ask, self._tolerated = ask, tolerated
        self.nfev, self.hard = np.zeros(count, dtype=np.intp), np.zeros(count, dtype=bool)
        self.exhausted = np.zeros(count, dtype=bool)
        self.diverges_at = np.full(count, np.nan)
        self.integrals, self.errors = np.zeros(count), np.full(count, np.inf)
        self.magnitudes, self.aims = np.zeros(count), np.zeros(count)
        self.noise_heights = np.zeros(count)
        self.spare: list[Points] = []
        self.chased: list[Indices] = []
        self.ulp, self.overflowed, self.has_errors, self.has_core = EPS, False, False, False

    def look(self, members: Indices, x: Floats, may_fail: Mask | bool = False) -> Points:
        """Get values. A member that cannot pay for its own is hard, and gets NaN."""
        if isinstance(may_fail, bool):
            may_fail = np.full(x.size, may_fail)
        spent = self.nfev + np.bincount(members, minlength=self.count)
        if spent.max() > self.most_values:
            self.exhausted |= spent > self.most_values
            self.hard |= self.exhausted
            y, errors, paid = np.full(x.size, np.nan), np.zeros(x.size), ~self.hard[members]
            _, _, y[paid], errors[paid] = self.look(members[paid], x[paid], may_fail[paid])
            return Points(members, x, y, errors)
        values = self._ask(members, x, may_fail) if x.size else Values(x)
        self.nfev, self.ulp, self.overflowed = spent, max(self.ulp, values.ulp), values.overflowed
        self.has_errors |= values.errors is not None
        errors = np.zeros(x.size) if values.errors is None else values.errors
        return Points(members, x, values.y, errors)

    def glance(self, members: Indices, x: Floats) -> Points:
        """Get values that may fail, and that are worth no effort if they are integrals."""
        return self.look(members, x, may_fail=True)

    def sums(self, members: Indices, terms: ArrayLike) -> Floats:
        """Sum some terms by their members."""
        return np.bincount(members, terms, self.count).astype(float, copy=False)

    def on_round(self, panels: Any, ends: Any, is_busy: Mask) -> None:
        """Take note of the `Interpolants` and `OpenEnds` just summed, and of who goes on."""

    def rises(self, y: Floats, errors: Floats) -> Floats:
        """Return the steps down each column of values. Those that noise explains are zero."""
        steps = y[1:] - y[:-1]
        return np.where(np.abs(steps) <= 4 * self.ulp * np.abs(y[1:]) + 2 * errors, 0.0, steps)

    def probes_each(self) -> int:
        """Return how many points each member may now put into its flats."""
        return self.probes

    def probes_on_slopes(self) -> int:
        """Return how many points each member may put where f is not flat."""
        return 0

    def looks_deep(self, members: Indices) -> Mask:
        """Say which members are to get deep points. See `laying.py`."""
        return np.full(members.size, self.probes > 0)

    def offsets(self, members: Indices) -> Floats:
        """Return a level in (0, 1) for each member, by which its probes are shifted."""
        return np.full(members.size, 0.382)

    def take_noise(self, members: Indices, heights: Floats) -> None:
        """Take note that f is only noise, of these heights, in some members."""
        self.noise_heights[members] = np.maximum(self.noise_heights[members], heights)

    def on_tally(self) -> None:
        """Take note that the integrals and their errors have been summed anew."""

    def tolerated(self) -> tuple[Floats, Floats]:
        """Return the errors that the user tolerates, and the sizes beside which digits count."""
        return np.full(self.count, self._tolerated), self.magnitudes
