"""Moving a turning point that the user knows roughly to where f really turns."""

import math
from dataclasses import replace

import numpy as np

from .._core.floats import Floats, between
from .._core.monotone import monotone_prefix, not_monotone
from .._core.run import Run, Steps


def _ladder(run: Run, point: float, limit: float, rungs: int) -> Floats:
    """Return points from the next double out to a quarter of the way to the limit."""
    reach = abs(limit / 4 - point / 4) if math.isfinite(limit) else max(abs(point), 1.0)
    adjacent = abs(math.nextafter(point, limit) - point)
    nearest = max(adjacent, 0.0 if point else reach * 2.0**-56)
    distances = np.array([adjacent, 4 * adjacent])
    if reach > nearest:
        count = min(math.ceil((math.log2(reach) - math.log2(nearest)) / 4), rungs)
        distances = np.append(distances, np.geomspace(reach, nearest, count, endpoint=False))
    x = run.measure.snap(point + np.copysign(distances, limit - point), limit)
    return x[np.isfinite(x) & (np.abs(x - point) <= max(reach, adjacent))]


def _monotone_runs(run: Run, y: Floats) -> tuple[int, int]:
    """Return the row at which the run from the left ends, and that from the right starts."""
    allowed = run.noise(float(np.abs(y[[0, -1]]).max()))
    # The boxes will come nearer the turn and see more of it, so be stricter if f is steady enough.
    for noise in (replace(allowed, relative=allowed.relative / 64), allowed):
        left_end = monotone_prefix(y, noise) - 1
        right_start = y.size - monotone_prefix(y[::-1], noise)
        if right_start <= left_end + 1:
            break
    return left_end, right_start


def locate(run: Run, point: float, before: float, after: float, budget: int) -> Steps[float]:
    """Return a point near this one such that f is monotone on either side of it.

    A turn at any distance shows on a geometric ladder. It lies where the longest monotone run
    from the left meets the longest from the right, and that stretch is cut until it is flat or
    has no double inside.
    """
    if run.measure.snap(np.array([point]), after)[0] == point:
        value = yield from run.look_at(point)
        if not math.isfinite(value):
            return point
    rungs = min(budget // 2, 32)
    x = np.unique(np.concatenate([_ladder(run, point, end, rungs) for end in (before, after)]))
    y = yield from run.look(x)
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    while x.size:
        left_end, right_start = _monotone_runs(run, y)
        if left_end >= (x < point).sum() - 1 and right_start <= (x <= point).sum():
            break
        if right_start > left_end + 1:
            raise not_monotone(x, y)
        if left_end - right_start >= 2:
            return float(x[(left_end + right_start) // 2])
        boxes = range(right_start - 1, left_end + 1)
        new = np.concatenate([between(x[box], x[box + 1], 4) for box in boxes])
        new = np.setdiff1d(run.measure.snap(new, after), x)
        if not new.size:
            return float(x[left_end])
        values = yield from run.look(new)
        if not np.isfinite(values).all():
            return float(new[np.isfinite(values).argmin()])
        rows = np.searchsorted(x, new)
        x, y = np.insert(x, rows, new), np.insert(y, rows, values)
    return point
