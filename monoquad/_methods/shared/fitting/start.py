"""The first panels: one for a closed piece, and a graded row on the way to an open end."""

import math
from itertools import pairwise

import numpy as np

from ...._core.floats import Floats, distinct
from ...._core.measure import LEBESGUE
from ...._core.panels import Spans
from ...._core.run import Run

# x * (x > 0.001) agrees with x at every node. Probes at these shares of a panel, from a limit,
# see such a dent. A narrower one holds under 1e-16 of the panel's area.
_PROBES = np.array([1e-8, 3e-6, 1e-4, 1.2e-3])
# The bends of the panels towards an open end. A light tail dies away within the first few.
_BENDS = np.concatenate([[0.0, 1.25, 1.25, 1.5, 3.0, 6.0], np.full(150, 10.0)]).cumsum()
# With more bend than this, a quantile cannot place the nodes.
_MOST_BEND, _REACH = 16.0, 1e-10

Row = tuple[float, float, float]


def first_spans(run: Run, negligible: float) -> tuple[Spans, Floats]:
    """Return the spans, and the probes. Boxes of a `negligible` area at the ends are left out."""
    cover = run.cover
    x, areas = cover.x, cover.areas
    rows: list[Row] = []
    closed = []
    for first, last in pairwise(cover.edges.tolist()):
        corners = x.item(first), x.item(last)
        live = (areas[first:last] > negligible).nonzero()[0]
        if not live.size:
            continue
        lo, hi = x.item(first + live[0]), x.item(first + live[-1] + 1)
        if corners[0] in run.walks and lo < (anchor := min(run.walks[corners[0]][0], hi)):
            rows += _graded(run, anchor, lo, run.walks[corners[0]][1], negligible)
            lo = anchor
        if corners[1] in run.walks and hi > (anchor := max(run.walks[corners[1]][0], lo)):
            rows += _graded(run, anchor, hi, run.walks[corners[1]][1], negligible)
            hi = anchor
        if lo < hi:
            rows.append((lo, hi, 0.0))
        closed += [corner for corner in corners if corner not in run.walks]
    rows.sort()
    spans = Spans(run.measure, *np.array(rows).reshape(-1, 3).T)
    return spans, _probes(spans, set(closed))


def _probes(spans: Spans, corners: set[float]) -> Floats:
    lo, hi, levels = [], [], []
    for start, stop in zip(spans.lo.tolist(), spans.hi.tolist(), strict=True):
        for corner, shares in ((start, _PROBES), (stop, 1 - _PROBES)):
            if corner in corners:
                lo.append(start)
                hi.append(stop)
                levels.append(shares)
    if not levels:
        return np.empty(0)
    ends = np.array([lo, hi]).repeat(_PROBES.size, axis=1)
    return spans.measure.quantile(ends[0], ends[1], np.concatenate(levels), 1e-9)


def _graded(run: Run, anchor: float, last: float, end: float, negligible: float) -> list[Row]:
    """Return panels from the anchor to the last point that matters, on the way to an open end."""
    cover, measure, up = run.cover, run.measure, last > anchor
    rows = slice(*cover.x.searchsorted([min(anchor, last), max(anchor, last)]) + np.array([0, 1]))
    x, y = cover.x[rows][:: 1 if up else -1], cover.y[rows][:: 1 if up else -1]
    outward = math.isinf(end) and measure is LEBESGUE
    # A tail's own scale is the distance over which it falls by half.
    scale = abs(x.item(max(int(np.count_nonzero(np.abs(y) >= abs(y[0]) / 2)) - 1, 1)) - anchor)

    def weights(at: Floats) -> Floats:
        if outward:
            return np.abs(at - anchor) / 2 + scale / 2
        return measure.mass(np.minimum(at, end), np.maximum(at, end))

    d, sign = weights(x), 1.0 if outward else -1.0
    span = sign * (np.log(d[-1]) - np.log(d[0]))
    # The last box may hold a far greater range of masses than matters.
    enough = math.inf if outward else np.log(d[0] * abs(y[-1] - y[-2]) / negligible)
    wanted = _BENDS[1 : max(int(_BENDS.searchsorted(min(span, enough) - 0.5)), 1)]
    if trimmed := 0 < enough < span - 1:
        wanted = np.append(wanted, enough)
    cuts = np.array([anchor])
    while wanted.size:
        logs = sign * (np.log(d) - np.log(d[0]))
        boxes = np.minimum(logs.searchsorted(wanted), x.size - 1) - 1
        shares = np.expm1(sign * (wanted - logs[boxes])) / (d[boxes + 1] / d[boxes] - 1)
        # A quantile cannot reach far into one box, so its cuts then serve as new rungs.
        count = max(int(np.append(shares > 1 - _REACH, True).argmax()), 1)
        near, far, shares = x[boxes[:count]], x[boxes[:count] + 1], shares[:count]
        tolerance = float(np.minimum(shares, 1 - shares).min()) / 8
        new = measure.quantile(*((near, far, shares) if up else (far, near, 1 - shares)), tolerance)
        cuts, wanted = np.append(cuts, new), wanted[count:]
        if wanted.size:
            x = distinct(np.append(x, new))[:: 1 if up else -1]
            d = weights(x)
    if not trimmed:
        cuts = np.append(cuts, last)
    bends = np.diff(np.log(weights(cuts))) * (1 if up else -1)
    return [
        (min(one, other), max(one, other), bend)
        for one, other, bend in zip(
            cuts[:-1].tolist(), cuts[1:].tolist(), bends.tolist(), strict=True
        )
        if 0 < abs(bend) < _MOST_BEND
    ]
