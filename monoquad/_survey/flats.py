"""Searching the flats for a bump. No method samples a flat box, so that is where one hides.

1. Find the flats in which a bump as high as f would matter.
2. Look at a few irregular points in the widest. A thorough search adds graded and even ones.
3. If the values are out of order, climb what stands out most: it may be the foot of a bell.
4. Measure how far the values leave their boxes. Much is a contradiction; a little is an error.
"""

import math
from dataclasses import replace

import numpy as np

from .._core.cover import Cover
from .._core.floats import HUGE, Floats, norm
from .._core.measure import LEBESGUE
from .._core.monotone import not_monotone
from .._core.run import Run, Steps
from .._core.table import Table
from .extrema import find_extrema, locate
from .flat_points import Flat, Terrain, even_points, graded_points, irregular_points

# A box is flat if its rise is under this share of f's height, and its area under this of the aim.
_FLAT_RISE, _FLAT_AREA = 2.0**-20, 1 / 32
# Among very many boxes, its rise must also be under this share of the mean rise.
_OF_MEAN_RISE = 1 / 64
# A box is also flat with this share of the mean slope, as between -1 and 1.0001 under a parabola.
_FLAT_SLOPE = 2.0**-10
# A thorough search takes a tenth of the run's cost, or this many values; but a short run, as on a
# step, stays within a hundred in all.
_SHARE, _LEAST, _SHORT_RUN = 0.1, 48, 100
# Its points are at most this many times denser than the run's own.
_DENSER = 4
# Other runs look only into flats of this share of the part where f changes.
_WIDE = 2.0**-9
# If every value is zero, it takes up to this many in each of two passes.
_WHEN_ALL_ZERO = (256, 4096)
# This many possible bumps are climbed, if the budget has the second number to spare.
_CLIMBED, _COST_OF_CLIMBING = 4, 3072
# Values that leave their boxes by more than this share of the aim are a contradiction.
_MATTERS = 1 / 64


def search_flats(run: Run) -> Steps[None]:
    """Raise NotMonotoneError if the flats hold a bump. The boxes are left as they are."""
    settings, cover = run.settings, run.cover
    thorough = settings.search_flats or settings.turns > 0
    if not (cover.x.size and run.remaining and (thorough or settings.probes)):
        return
    if run.beyond.lp_divergent if settings.norm.is_lp else run.beyond.divergent:
        return
    all_zero = not (cover.height or cover.y.any())
    bracket = run.bracket()
    aim = (
        0.0 if all_zero else settings.aim(bracket.middle, bracket.magnitude) or bracket.certificate
    )
    flats, scale = _flats(run, aim)
    terrain = Terrain(run.measure, scale, cover.x.item(0), cover.x.item(-1), run.open_ended)
    counts = (0,) if not thorough else _WHEN_ALL_ZERO if all_zero else (_count(run, flats, scale),)
    for count in counts if flats else ():
        x = _points(run, terrain, flats, count, thorough)
        yield from run.look(x, optional=True)
        yield from _judge(run, flats, aim)
    run.saw_only_zeros = bool(all_zero and settings.turns and run.nfev + run.known.x.size > 2)


def _flats(run: Run, aim: float) -> tuple[list[Flat], float]:
    """Return the flats that matter, the widest first, and the mass over which f changes."""
    settings, cover = run.settings, run.cover
    rises, widths, height = np.abs(cover.rises), cover.widths, cover.height
    mean_slope = height / (widths.sum() or math.inf)
    least_rise = height * min(_FLAT_RISE, _OF_MEAN_RISE / cover.x.size)
    flat = rises <= np.maximum(least_rise, _FLAT_SLOPE * mean_slope * widths)
    scale, spans = 0.0, []
    if np.count_nonzero(flat):
        scale = float(widths[~flat].sum())
        flat &= np.abs(cover.areas) <= _FLAT_AREA * aim
        flat[cover.x.searchsorted(cover.gaps)] = False
        padded = np.concatenate([[False], flat, [False]])
        spans = cover.x[padded[1:] != padded[:-1]].reshape(-1, 2).tolist()
    elif cover.x.size > 1:
        scale = float(widths.sum())
    # A tail that has come to zero is flat from there to infinity.
    if run.measure is LEBESGUE and settings.lo == -math.inf and not cover.y[0]:
        touches = spans and spans[0][0] == cover.x[0]
        spans.insert(0, [-math.inf, spans.pop(0)[1] if touches else cover.x.item(0)])
    if run.measure is LEBESGUE and settings.hi == math.inf and not cover.y[-1]:
        touches = spans and spans[-1][1] == cover.x[-1]
        spans.append([spans.pop()[0] if touches else cover.x.item(-1), math.inf])
    if not spans:
        return [], scale
    masses, root = run.measure.mass(*np.array(spans).T).tolist(), 1 / _power(run)
    flats = [
        Flat(lo, hi, mass)
        for (lo, hi), mass in zip(spans, masses, strict=True)
        if mass > 0 and (mass**root * height > aim or not aim)
    ]
    return sorted(flats, key=lambda flat: -flat.mass), scale


def _power(run: Run) -> float:
    return run.settings.norm.power if run.settings.norm.is_lp else 1.0


def _count(run: Run, flats: list[Flat], scale: float) -> int:
    """Return the values that a thorough search may take."""
    # An f that has turned unannounced may well do so again.
    count = max(_SHARE * run.nfev, _LEAST * min(1 + run.found.size**2, 32))
    if scale:  # a narrow flat needs few points
        count = min(count, _DENSER * run.nfev * sum(flat.mass for flat in flats) / scale)
    return int(count) if count > _DENSER else 0


def _points(run: Run, terrain: Terrain, flats: list[Flat], count: int, thorough: bool) -> Floats:
    """Return new points in the flats: the irregular ones, and up to `count` others."""
    least = terrain.scale * max(_DENSER / run.cover.x.size, 0.0 if thorough else _WIDE)
    wide = [flat for flat in flats if flat.mass > least]
    points = []
    if run.measure is LEBESGUE and (row := _around_zero(flats)) is not None:
        points.append(0.0)  # formulas are centred there, so it also serves as an end
        lo, hi, _ = flats[row]
        flats = [Flat(lo, 0.0, -lo), Flat(0.0, hi, hi), *flats[:row], *flats[row + 1 :]]
        flats.sort(key=lambda flat: -flat.mass)
        wide = flats if math.isinf(lo) and math.isinf(hi) else wide
    points += irregular_points(terrain, wide, max(run.settings.probes // 2, 1))
    if run.nfev < _SHORT_RUN:
        count = min(count, max(_SHORT_RUN - run.nfev - len(points), 0))
    graded = graded_points(terrain, flats, count)
    points += graded + even_points(terrain, flats, count - len(graded))
    x = np.array(points)
    x = x[(x > run.settings.lo) & (x < run.settings.hi)]
    return x[~run.table_of_cover().find(x)[1]][: run.remaining]


def _around_zero(flats: list[Flat]) -> int | None:
    return next((row for row, flat in enumerate(flats) if flat.lo < 0 < flat.hi), None)


def _values_in(run: Run, flats: list[Flat]) -> tuple[Table, Floats]:
    """Return the known values in the flats, and the point at which each flat's values start.

    Each takes in the point before it, and an infinite limit counts as a zero.
    """
    cover = run.cover
    table = run.table_of_cover().add(run.known.x, run.known.y)
    lo, hi, _ = np.array(sorted(flats)).T
    starts = np.minimum(cover.x.take(cover.x.searchsorted(lo) - 1, mode="clip"), lo)
    owners = starts.searchsorted(table.x, "right") - 1
    inside = (owners >= 0) & (table.x <= hi.take(owners)) & np.isfinite(table.y)
    inside &= ~np.isin(table.x, run.corners)
    table = Table(table.x[inside], table.y[inside])
    for row, end in ((0, lo[0]), (-1, hi[-1])):
        if math.isinf(end) and table.y[row]:
            table = table.add(np.array([math.copysign(HUGE, end)]), np.zeros(1))
    return table, starts


def _judge(run: Run, flats: list[Flat], aim: float) -> Steps[None]:
    """Climb what stands out in the flats, and then raise or set `run.disorder`."""
    cover = run.cover
    table, starts = _values_in(run, flats)
    x, y = table.x, table.y
    if not (np.count_nonzero(y[1:] > y[:-1]) and np.count_nonzero(y[1:] < y[:-1])):
        return
    rows = np.unique(x.searchsorted([-math.inf, *starts, *cover.knots]))
    # However low the foot of a bell is, it stands out from a lower background.
    extrema = find_extrema(x, y, rows, replace(cover.noise, scale=0.0), most=4096)[0]
    extrema = extrema[np.argsort(-extrema.prominence)[:_CLIMBED]]
    has_pole = False
    if len(extrema) and run.remaining > _COST_OF_CLIMBING:
        has_pole = not np.isfinite((yield from locate(run, extrema)).y).all()
        table = _values_in(run, flats)[0]
    disorder = _outside_the_boxes(cover, table, _power(run))
    if has_pole or disorder > _MATTERS * aim:
        # The turns may lie past the last box.
        run.spans[0, 0] = min(run.spans[0, 0], table.x[0])
        run.spans[-1, 1] = max(run.spans[-1, 1], table.x[-1])
        raise not_monotone(table.x, table.y, run.settings.turns)
    run.disorder = disorder


def _outside_the_boxes(cover: Cover, table: Table, power: float) -> float:
    """Return the norm of the distance by which some values leave their boxes, beyond noise."""
    x, y = table.x, table.y
    left = cover.y.take(cover.x.searchsorted(x, "right") - 1, mode="clip")
    right = cover.y.take(cover.x.searchsorted(x), mode="clip")
    excess = np.maximum(y - np.maximum(left, right), np.minimum(left, right) - y)
    excess[cover.noise.excuses(excess - 2 * cover.noise.stated, np.abs(y))] = 0.0
    # Each is taken to last as far as the next value, on both sides.
    heights = np.maximum(excess[:-1], excess[1:])
    rows = heights.nonzero()[0]
    masses = np.concatenate([cover.measure.mass(x[rows], x[rows + 1]), cover.measure.atom(x)])
    return norm(masses ** (1 / power) * np.concatenate([heights[rows], excess]), power)
