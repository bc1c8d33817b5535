"""Searching the flats for a bump. No method samples a flat box, so that is where one hides."""

import math
from dataclasses import replace

import numpy as np

from .._core.floats import HUGE, Floats, distinct, irregular
from .._core.measure import LEBESGUE
from .._core.monotone import not_monotone
from .._core.run import Run, Steps
from .extrema import find_extrema, locate

# A box is flat if its rise is under this share of f's height, and its area under this of the aim.
_FLAT_RISE, _FLAT_AREA = 2.0**-20, 1 / 32
# The search takes a tenth of the run's cost, or this many values; but a short run, as on a step,
# stays within a hundred in all.
_SHARE, _LEAST, _SHORT_RUN = 0.1, 48, 100
# Its points are at most this many times denser than the run's own.
_DENSER = 4
# If every value is zero, it takes up to this many in each of two passes.
_WHEN_ALL_ZERO = (256, 4096)
# This many of the widest flats are graded, with at most this many binades between two points.
_GRADED, _WIDEST_STEP = 6, 3
# A flat is not graded if the part where f changes is this many times wider.
_NARROW = 16
# A grading spans this many binades at most. Past a tail, it spans the second number.
_MOST_BINADES, _PAST_A_TAIL = 44, 20
# This many possible bumps are climbed. One counts if it may hold this share of the aim.
_CLIMBED, _MATTERS = 4, 1 / 64


def search_flats(run: Run) -> Steps[None]:
    """Raise NotMonotoneError if the flats hold a bump. The boxes are left as they are."""
    cover = run.cover
    if not (cover.x.size and run.remaining) or run.beyond.divergent:
        return
    if not cover.height and not cover.y.any():
        for count in _WHEN_ALL_ZERO:
            yield from _examine(run, _flats(run, 0.0), min(count, run.remaining), 0.0, 0.0)
        run.saw_only_zeros = bool(run.settings.turns and run.nfev + run.known.x.size > 2)
        return
    bracket = run.bracket()
    aim = run.settings.aim(bracket.middle, bracket.magnitude) or bracket.certificate
    if (flats := _flats(run, aim)).size:
        # An f that has turned unannounced may well do so again.
        count = max(int(_SHARE * run.nfev), _LEAST * min(1 + run.found.size**2, 32))
        if run.nfev < _SHORT_RUN:
            count = min(count, _SHORT_RUN - run.nfev)
        live = np.abs(cover.rises) > _FLAT_RISE * cover.height
        scale = float(cover.widths[live].sum())
        if scale:  # a narrow flat needs few points
            even = run.nfev * float(run.measure.mass(flats[:, 0], flats[:, 1]).sum()) / scale
            count = int(min(count, _DENSER * even))
        if count > _DENSER:
            yield from _examine(run, flats, min(count, run.remaining), scale, aim)


def _flats(run: Run, aim: float) -> Floats:
    """Return the ends of the runs of flat boxes in which a bump as high as f would matter."""
    cover = run.cover
    flat = np.abs(cover.rises) <= _FLAT_RISE * cover.height
    ends = np.empty((0, 2))
    if np.count_nonzero(flat):
        flat &= np.abs(cover.areas) <= _FLAT_AREA * aim
        flat[cover.x.searchsorted(cover.gaps)] = False
        padded = np.concatenate([[False], flat, [False]])
        ends = cover.x[padded[1:] != padded[:-1]].reshape(-1, 2)
        masses = run.measure.mass(ends[:, 0], ends[:, 1])
        ends = ends[(masses * cover.height > aim) if aim else masses > 0]
    # A tail that has come to zero is flat from there to infinity.
    for row, limit in ((0, run.settings.lo), (-1, run.settings.hi)):
        if math.isinf(limit) and run.measure is LEBESGUE and not cover.y[row]:
            last = cover.x.item(row)
            touching = (ends == last).any(axis=1)
            inner = ends[touching].ravel().tolist() or [last]
            ends = np.vstack([ends[~touching], [min(*inner, limit), max(*inner, limit)]])
    return ends[ends[:, 0].argsort()]


def _examine(run: Run, flats: Floats, count: int, scale: float, aim: float) -> Steps[None]:
    """Look at up to `count` points of the flats, and climb whatever stands out there."""
    if not flats.size:
        return
    cover = run.cover
    x = _points(run, flats, count, scale)
    x = x[~run.table_of_cover().find(x)[1]]
    yield from run.look(x[np.linspace(0, x.size - 1, min(count, x.size)).astype(np.intp)])
    table = run.table_of_cover().add(run.known.x, run.known.y)
    # Each segment takes in the point on either side of its flat, which a bump must pass too.
    first = np.maximum(table.x.searchsorted(flats[:, 0]) - 1, table.x.searchsorted(run.spans[0, 0]))
    first[flats[:, 0] < run.spans[0, 0]] = 0
    bounds = np.column_stack([first, table.x.searchsorted(flats[:, 1], "right")]).ravel()
    inside = np.zeros(table.x.size + 1, dtype=np.intp)
    np.add.at(inside, bounds, np.tile([1, -1], len(flats)))
    rows = (inside.cumsum()[:-1] > 0) & np.isfinite(table.y) & ~np.isin(table.x, run.corners)
    x, y = table.x[rows], table.y[rows]
    if not (np.count_nonzero(y[1:] > y[:-1]) and np.count_nonzero(y[1:] < y[:-1])):
        return
    starts = distinct(np.concatenate([[0.0], x.searchsorted([*table.x[first], *cover.knots])]))
    noise = replace(cover.noise, scale=0.0)
    extrema = find_extrema(x, y, starts.astype(np.intp), noise, most=4096)[0]
    extrema = extrema[np.argsort(-extrema.prominence)[:_CLIMBED]]
    if not len(extrema):
        return
    masses, before = run.measure.mass(extrema.x[:, 0], extrema.x[:, 2]), extrema.y[:, 0]
    if run.remaining > 64 * _LEAST:
        extrema = yield from locate(run, extrema)
    heights = np.nan_to_num(np.abs(extrema.y[:, 1] - before), nan=math.inf)
    clear = heights > 8 * noise.ulp * cover.noise.scale
    if (clear & (heights * masses > _MATTERS * aim)).any():
        # The turns may lie past the last box.
        run.spans[0, 0], run.spans[-1, 1] = min(run.spans[0, 0], x[0]), max(run.spans[-1, 1], x[-1])
        known, row = run.known, int((heights * masses).argmax())
        near = np.isfinite(known.y) & (known.x >= x[max(x.searchsorted(extrema.x[row, 0]) - 1, 0)])
        near &= known.x <= x[min(x.searchsorted(extrema.x[row, 2]), x.size - 1)]
        both = replace(table, x=x, y=y).add(known.x[near], known.y[near])
        raise not_monotone(both.x, both.y, run.settings.turns)


def _points(run: Run, flats: Floats, count: int, scale: float) -> Floats:
    """Return about `count` points: graded from the ends of each wide flat and from 0, and even.

    `scale` is the mass over which f changes, or 0 if it never does.
    """
    measure = run.measure
    zero = (flats[:, 0] < 0) & (flats[:, 1] > 0) & (measure is LEBESGUE)
    if zero.any():
        flats = np.vstack([flats[~zero], [flats[zero][0, 0], 0.0], [0.0, flats[zero][0, 1]]])
    masses = measure.mass(flats[:, 0], flats[:, 1])
    endless = (masses > (2.0**_PAST_A_TAIL * scale or HUGE / 4)) & (measure is LEBESGUE)
    endless &= np.isinf(masses) | bool(run.open_ended)
    graded = [row for row in np.argsort(-masses)[:_GRADED] if masses[row] > scale / _NARROW]
    bounded = int(np.count_nonzero(~endless[graded]))
    each = count // max(2 * len(graded) + bounded, 1)
    own_scale = (0.0, run.cover.x[0], run.cover.x[-1])
    points = [np.zeros(int(zero.any()))]
    for row in graded:
        lo, hi = flats[row].tolist()
        if endless[row]:
            start, sign = (lo, 1.0) if abs(lo) < abs(hi) else (hi, -1.0)
            binades = _binades_past(2 * each, bool(scale))
            points.append(start + sign * (scale or 1.0) * 2.0**binades)
        elif each:
            steps = (np.arange(each) + 0.618) / each
            # Beside the part where f changes, the cover has its own points at the finer scales.
            widest = min(_WIDEST_STEP * each, _MOST_BINADES)
            nearest = (0.0 if end in own_scale else scale for end in (lo, hi))
            spans = [min(widest, max(np.log2(_NARROW * masses[row] / d), 1)) for d in nearest]
            below, above = (2.0 ** -(1 + span * steps) for span in spans)
            points.append(_at(run, lo, hi, np.concatenate([below, 1 - above])))
    if (spare := count - sum(map(len, points))) > 0 and not endless.all():
        flats, totals = flats[~endless], np.append(0.0, masses[~endless].cumsum())
        levels = irregular(spare) * totals[-1]
        rows = np.minimum(totals.searchsorted(levels) - 1, len(flats) - 1)
        shares = (levels - totals[rows]) / np.diff(totals)[rows]
        points.append(measure.quantile(flats[rows, 0], flats[rows, 1], shares, 0.1 / spare))
    x = distinct(np.concatenate(points))
    return x[(x > run.settings.lo) & (x < run.settings.hi)]


def _binades_past(count: int, has_scale: bool) -> Floats:
    """Return where to look in an endless flat. With no scale to go by, that is at every scale."""
    steps = (np.arange(count) + 0.618) / max(count, 1)
    if has_scale:
        return np.asarray(min(_PAST_A_TAIL, 4 + count / 6) * steps**1.5 - 2)
    # Three quarters lie within 40 binades of 1, and the rest reach to the ends of the doubles.
    return np.asarray(np.interp(steps, [0, 1 / 8, 7 / 8, 1], [-1000, -40, 40, 1000]))


def _at(run: Run, lo: float, hi: float, shares: Floats) -> Floats:
    """Return the points that have these shares of a flat's mass below them."""
    if run.measure is LEBESGUE:
        return lo * (1 - shares) + hi * shares
    ends = np.full(shares.size, lo), np.full(shares.size, hi)
    return run.measure.quantile(*ends, shares, float(shares.min()) / 4)
