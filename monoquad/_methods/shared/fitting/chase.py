"""Following jumps and kinks by bisection, at one value a halving."""

import numpy as np

from ...._core.floats import Floats
from ...._core.run import Run, Steps

# A half holds the feature if it departs this many times further from its neighbour's slope.
_DOMINANCE = 4


def chase(run: Run, lo: Floats, hi: Floats, small: float) -> Steps[tuple[Floats, Floats]]:
    """Narrow gaps between known points, until each has a `small` area or no feature stands out."""
    cover, measure = run.cover, run.measure
    lo, hi = lo.copy(), hi.copy()
    first, last = cover.x.searchsorted(lo), cover.x.searchsorted(hi)
    slopes = np.nan_to_num(np.diff(cover.y) / cover.widths, posinf=0.0, neginf=0.0)
    before = np.where(first > 0, first - 1, np.minimum(last, slopes.size - 1))
    after = np.where(last < slopes.size, last, before)
    # For each gap that is still followed: its ends, their values, and the slopes beside them.
    x, y = np.array([lo, hi]), np.array([cover.y[first], cover.y[last]])
    beside, rows = np.array([slopes[before], slopes[after]]), np.arange(lo.size)
    while 0 < rows.size <= run.remaining:
        middle = measure.median(x[0], x[1])
        yield from run.split(*run.new_points(middle))
        value = run.cover.y.take(run.cover.x.searchsorted(middle))
        widths = np.array([measure.mass(x[0], middle), measure.mass(middle, x[1])])
        rises = np.array([value - y[0], y[1] - value])
        departures = np.abs(rises - widths * beside)
        flat = (rises == 0).any(axis=0)
        # The feature is in this half, so the end on the other side moves in.
        half = np.where(flat, rises[0] == 0, departures[1] > departures[0]).astype(np.intp)
        each = np.arange(rows.size)
        clear = flat | (departures[half, each] > _DOMINANCE * departures[1 - half, each])
        clear &= (middle > x[0]) & (middle < x[1])
        x[1 - half, each], y[1 - half, each] = middle, value
        beside[1 - half, each] = (rises / widths)[1 - half, each]
        lo[rows[clear]], hi[rows[clear]] = x[:, clear]
        going = clear & (np.abs(rises * widths)[half, each] > small)
        rows, x, y, beside = rows[going], x[:, going], y[:, going], beside[:, going]
    return lo, hi
