"""Some lines of one level: where they lie, how accurate they must be, and their limits."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._calling.failures import failure_value
from .._core.numerics.floats import Floats, Mask
from .region import Level, LineOptions, Tolerance

# Under a distribution, panels first reach to this score on each side. The mass beyond is near
# 1e-12, so most lines need no more there than a look.
_BULK = 7.0
# One line may take this many values, however few lines there are. SciPy stops at about a thousand.
_MOST_VALUES = 2**16
# A line may take this many values for each subinterval that the option `limit` allows, if that
# comes to more than `_MOST_VALUES`.
_VALUES_PER_SUBINTERVAL = 64


class Lines(NamedTuple):
    """The last axis runs over lines, which lie at the `outer` values of the outer variables.

    `place` holds the same as the levels see it, with scores for distributions. A `cautious` line is
    only being tried, and may fail in any way.
    Errors under the `floor` do not matter. `cap` is the line's share of the absolute tolerance.
    `along` says how far along its range each outer value lies, from 0 to 1.
    `reach` is about the volume, in the outer variables, that it stands for.
    """

    outer: Floats
    place: Floats
    along: Floats
    cautious: Mask
    floor: Floats
    cap: Floats
    reach: Floats

    @classmethod
    def outermost(cls) -> "Lines":
        """Return the one line that is the whole integral."""
        nowhere, no = np.empty((0, 1)), np.zeros(1, dtype=bool)
        return cls(nowhere, nowhere, nowhere, no, np.zeros(1), np.ones(1), np.ones(1))

    def at(self, row: int) -> tuple[float, ...]:
        return tuple(self.outer[:, row].tolist())


class Extents(NamedTuple):
    """The ordered limits of some lines, and the `sign` that reversed ones give their integrals.

    `breaks` has a column for each line, or one for all. Each may take `most_values`.
    `failures` holds, by row, the exceptions of limits that have no value; those limits are NaN.
    """

    lo: Floats
    hi: Floats
    sign: Floats
    breaks: Floats
    most_values: int
    failures: dict[int, Exception]


def extents_of(level: Level, lines: Lines, tolerance: Tolerance) -> Extents:
    """Read the limits and options of each line. Functions get plain floats, as from SciPy."""
    count, failures = lines.cap.size, dict[int, Exception]()

    def read(given: Any, otherwise: Any) -> list[Any]:
        if not callable(given):
            return [given]
        answers = []
        for row, outer in enumerate(lines.outer.T.tolist()):
            try:
                answers.append(given(*outer))
            except Exception as error:
                if not lines.cautious[row] and failure_value(error) is None:
                    raise
                answers.append(otherwise)
                failures[row] = error
        return answers

    a, b = np.array(read(level.limits, (math.nan, math.nan))).T + np.zeros(count)
    options: list[LineOptions] = read(level.options, LineOptions())
    breaks = np.full((max(each.points.size for each in options), len(options)), np.nan)
    for column, each in enumerate(options):
        breaks[: each.points.size, column] = each.points
        tolerance.heed(each)
    if level.scores:
        bulk = np.tile([[-_BULK], [_BULK]], len(options))
        breaks = np.vstack([level.scores.of(breaks) if breaks.size else breaks, bulk])
    if failures:
        a[list(failures)] = math.nan
    most = max(_MOST_VALUES, *(_VALUES_PER_SUBINTERVAL * each.limit for each in options))
    return Extents(np.minimum(a, b), np.maximum(a, b), np.sign(b - a), breaks, most, failures)


def reaches(x: Floats, lo: Floats, hi: Floats) -> Floats:
    """Return about the length that each point stands for. Beside a limit, f may be singular."""
    return np.asarray(np.minimum(np.minimum(x - lo, hi - x), 1 + np.abs(x)))


def along(x: Floats, lo: Floats, hi: Floats) -> Floats:
    """Return how far along its range each point lies. An infinite range is squeezed to fit."""
    if (is_finite := hi - lo < np.inf).all():
        return (x - lo) / (hi - lo)
    squeezed = x - np.minimum(np.maximum(0.0, lo), hi)
    squeezed = (1 + squeezed / (1 + np.abs(squeezed))) / 2
    return np.where(is_finite, (x - lo) / (hi - lo), squeezed)


def shares(x: Floats, lo: Floats, hi: Floats) -> Floats:
    """Return a density at each point, which integrates to at most 1 between its limits.

    A line's error is shared out among its values in that proportion.
    """
    widths, to_limit = hi - lo, np.minimum(x - lo, hi - x)
    from_centre = 1 + np.abs(x - np.minimum(np.maximum(0.0, lo), hi))
    spread = np.where(widths < np.inf, 1 / widths, _by_octaves(from_centre, 1.0) / 2)
    # Close to a limit a line stands for very little, and f has often lost digits.
    scale = np.where(widths < np.inf, widths, 1.0)
    near = np.where((to_limit > 0) & (to_limit < scale), _by_octaves(to_limit, scale) / 2, 0.0)
    return np.asarray((spread + near) / 2)


def _by_octaves(distances: Floats, scale: Floats | float) -> Floats:
    """Return a density that gives every octave a fair part. Each side of the scale has mass 1."""
    octaves: Floats = np.abs(np.log(distances / scale))
    return 1 / (distances * (1 + octaves) ** 2)
