"""Placing the turning points of f, each with no more values than it needs.

To climb a turn to the last digit takes about a hundred values, and a wave has many turns. So:

1. Find where the known values turn. Without a fit, climb a little until no more turns appear.
2. On a panel, take the root of the polynomial's slope, which costs one value.
3. If the error may be estimated, a rough place will do. A jump that is already narrow enough, or a
   small turn in a wave, then costs no values.
4. Climb any other, since it may be the foot of a peak: to its top, or until it is small and level.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.messages.errors import not_finite
from ..._core.numerics.floats import NO_POINTS, Floats, Indices, Mask, ragged
from ..._core.records import BaseMeasure, Ledger, Noise, Panel, Steps
from .extrema import NO_EXTREMA, WAVE_TURNS, Extrema, as_points, find_extrema, locate
from .roots import turn_of_fit

# In step 1, a turn is not climbed if its area is under this share of the largest. The far tail of a
# damped wave has hundreds of those, which may be only noise.
_LIGHT = 2.0**-30
# The rounds of climbing in each pass of step 1. They are few because an early bracket may hold
# several turns, and a full climb would be spent on only one of them.
_TRIAL_ROUNDS = 2
# Neighbouring turns belong to one wave if their prominences differ by under this factor. Those of
# narrow peaks that have been seen only at their feet differ by more, and must be climbed.
_WAVE_RATIO = 64
# The step between a peak and a valley is taken for a jump if it is this many times the steps on
# both sides of it. The two then need no climb.
_JUMP_RATIO = 16
# The share of the goal that the climbed turns may leave as error. It is divided equally among them.
_SHARE_OF_GOAL = 1 / 8
# A climb that ends in a bracket of at most this many doubles has found no level top. f may have a
# pole there, behind a guard, so the survey must look at it.
_ADJACENT = 8


class Guide(NamedTuple):
    """A fit's resolved `panels`, in order, and the error that rough places may leave."""

    panels: Sequence[Panel]
    goal: float


class Scan(NamedTuple):
    """The known values in some ranges, one after another, and the row at which each `starts`.

    `directions` says whether f rises or falls, at the start and at the stop of each range. At the
    `failures`, f has no value.
    """

    x: Floats
    y: Floats
    starts: Indices
    extrema: Extrema
    directions: Floats
    failures: Floats = NO_POINTS


class Places(NamedTuple):
    """Turning `points`, the `far_sides` of those at jumps, and the `error` if they are rough.

    If they `need_survey`, f may be singular or odd at one, so that a fit cannot go on across it.
    """

    points: Sequence[float] = ()
    far_sides: Sequence[float] = ()
    error: float = 0.0
    need_survey: bool = True


def search(
    ledger: Ledger, ranges: Floats, noise: Noise | None, most: int, guide: Guide | None = None
) -> Steps[tuple[Scan, Places]]:
    """Find the turns within some ranges. If there are over the `most` extrema, place none.

    Either the ranges are the pieces of a domain, and `noise` is what their cover excused. Or
    `noise` is None, and they are the short ranges on both sides of the points that the user gave.
    """
    scan, count = _scan(ledger, ranges, noise, most), 0
    while not guide and count < len(scan.extrema) <= most:
        count, areas = len(scan.extrema), scan.extrema.areas(ledger.problem.measure)
        heavy = ~(areas < _LIGHT * areas.max()) | (noise is None)
        yield from locate(ledger, scan.extrema[heavy], _TRIAL_ROUNDS)
        scan = _scan(ledger, ranges, noise, most)
    if not 0 < len(scan.extrema) <= most:
        return scan, Places(scan.failures.tolist())

    smooth, rough = yield from _on_panels(ledger, scan.extrema, guide.panels if guide else ())
    if not rough.any():
        return scan, Places(smooth, need_survey=False)
    if guide is None:
        tops = yield from locate(ledger, scan.extrema)
        return scan, Places((yield from as_points(ledger, tops)).tolist())
    if not guide.goal:
        return scan, Places()
    places = yield from _roughly(ledger, scan, rough, guide.goal)
    return scan, places._replace(points=[*smooth, *places.points])


def _scan(ledger: Ledger, ranges: Floats, noise: Noise | None, most: int) -> Scan:
    known, failures = ledger.store.table(), NO_POINTS
    first, last = known.x.searchsorted(ranges[:, 0]), known.x.searchsorted(ranges[:, 1], "right")
    _, rows, starts = ragged(first, np.maximum(last - first, 0))
    x, y = known.x[rows], known.y[rows]
    if not (finite := np.isfinite(y)).all():
        failures = _isolated(x, y, finite) if noise else NO_POINTS
        x, y, starts = x[finite], y[finite], np.append(0, finite.cumsum())[starts]
    if x.size < 3 or failures.size:
        return Scan(x, y, starts, NO_EXTREMA, np.zeros((starts.size, 2)), failures)
    allowance = noise._replace(ulp=ledger.ulp) if noise else _noise(ledger, x, y)
    return Scan(x, y, starts, *find_extrema(x, y, starts, allowance, most))


def _isolated(x: Floats, y: Floats, finite: Mask) -> Floats:
    """Return the points with no value. Each is a singularity, unless its neighbour fails too."""
    if (stretch := ~(finite[:-1] | finite[1:])).any():
        raise not_finite(x[:-1][stretch][0], y[:-1][stretch][0])
    return x[~finite]


def _noise(ledger: Ledger, x: Floats, y: Floats) -> Noise:
    """Return no less noise than a cover of these values will excuse."""
    sizes = np.abs(y)
    least = float(ledger.problem.measure.mass(x[:-1], x[1:]) @ np.minimum(sizes[:-1], sizes[1:]))
    noise = ledger.noise(max(sizes[0], sizes[-1]))
    return noise.at_least(ledger.problem.excusable(least, one_sign=True))


def _on_panels(
    ledger: Ledger, extrema: Extrema, panels: Sequence[Panel]
) -> Steps[tuple[list[float], Mask]]:
    """Return the turning points that panels show, and which of the extrema are left."""
    brackets = extrema.x.tolist()
    roots = [turn_of_fit(ledger.problem.measure, panels, bracket) for bracket in brackets]
    smooth = {row: root for row, root in enumerate(roots) if root is not None}
    if len(smooth) > ledger.remaining:
        smooth = {}
    values, turns = (yield from ledger.look(list(smooth.values()))), []
    for (row, root), value in zip(smooth.items(), values, strict=True):
        is_better = extrema.signs.item(row) * (value - extrema.y.item(row, 1)) >= 0
        turns.append(root if is_better else brackets[row][1])
    return turns, np.array([row not in smooth for row in range(len(roots))])


def _roughly(ledger: Ledger, scan: Scan, rough: Mask, goal: float) -> Steps[Places]:
    """Place the `rough` extrema, each only as finely as the goal needs."""
    measure, extrema, x = ledger.problem.measure, scan.extrema, scan.extrema.x
    small = _SHARE_OF_GOAL * goal / np.count_nonzero(rough)
    jumps = _jumps(measure, extrema, rough, goal)
    in_a_jump = np.zeros(len(extrema), dtype=bool)
    in_a_jump[jumps] = in_a_jump[jumps + 1] = True
    in_a_wave = rough & ~in_a_jump & _in_a_wave(extrema) & (extrema.areas(measure) <= goal)
    climbed = yield from locate(ledger, extrema[rough & ~in_a_jump & ~in_a_wave], small=small)

    lo, top, hi = climbed.x.T
    closed_in = hi - lo <= _ADJACENT * np.spacing(np.abs(top))
    # An odd value at a limit is no turn, and the survey can set it aside.
    at_a_limit = (lo == scan.x[0]) | (hi == scan.x[-1])
    return Places(
        points=np.concatenate([x[jumps, 1], x[in_a_wave, 1], top]).tolist(),
        far_sides=x[jumps + 1, 1].tolist(),
        error=float(extrema[in_a_wave].areas(measure).sum() + climbed.areas(measure).sum()) / 2,
        need_survey=bool((closed_in | at_a_limit).any() or not np.isfinite(climbed.y).all()),
    )


def _jumps(measure: BaseMeasure, extrema: Extrema, rough: Mask, goal: float) -> Indices:
    """Return the extrema that have only a narrow jump between them and the next one."""
    x, y = extrema.x, extrema.y
    drops = np.abs(y[1:, 1] - y[:-1, 1])
    adjacent = rough[:-1] & rough[1:] & (x[:-1, 2] == x[1:, 1])
    beside = np.maximum(np.abs(y[:-1, 1] - y[:-1, 0]), np.abs(y[1:, 2] - y[1:, 1]))
    narrow = drops * measure.mass(x[:-1, 1], x[1:, 1]) <= goal
    rows: Indices = (adjacent & narrow & (drops > _JUMP_RATIO * beside)).nonzero()[0]
    return rows


def _in_a_wave(extrema: Extrema) -> Mask:
    """Say which extrema are among several in a row of about the same height."""
    heights = extrema.prominence
    alike = (heights[1:] < _WAVE_RATIO * heights[:-1]) & (heights[:-1] < _WAVE_RATIO * heights[1:])
    groups = np.append(0, (~alike).cumsum())
    return np.asarray(np.bincount(groups)[groups] >= WAVE_TURNS)
