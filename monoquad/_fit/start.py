"""Choosing where the first panels go.

A piece with closed ends gets one span. Towards an open end f changes over many decades, so there
the piece gets a row of bent spans, on each of which the variable is the log of the distance or
mass.
"""

import math
from bisect import bisect_left
from itertools import accumulate, pairwise
from operator import add, mul, sub

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records import BaseMeasure, Domain, End, Ledger
from .records import Rest, Span
from .tally import ALL_DIGITS

# The bends of successive spans towards an open end: the range that each covers in the log of the
# distance or mass. The first are small because a light tail dies within them. A power is smooth in
# the log, so later ones are large.
_BENDS = [1.25, 1.25, 1.5, 3.0, 6.0, *[10.0] * 150]
# The range in the log of the distance or mass that has been covered after each span of `_BENDS`.
_REACHED = list(accumulate(_BENDS))
# A last span with less bend than this is joined to the one before it, which saves a panel.
_LEAST_BEND = 0.5
# Boxes at the ends of a piece get no panel if each has an area under this share of the aim. A walk
# goes far closer to an open end than the tolerance needs, and panels need not follow it.
_NEGLIGIBLE = 1 / 64


def first_spans(ledger: Ledger, domain: Domain, all_digits: bool) -> tuple[list[Span], Rest]:
    """Return the spans, and the sums over the boxes that they leave out.

    The aim is taken to be no less than the share `ALL_DIGITS` of the integral of abs(f).
    """
    problem = ledger.problem
    walks = {
        end.last: end
        for end in (*domain.ends, *problem.surroundings.leads_to)
        if end.last != end.anchor
    }
    x, y = ledger.store.between(domain.pieces[0][0], domain.pieces[-1][1])
    if len(x) == 2 and not walks:  # nothing is known inside
        worthwhile = (y[0] != y[1] or problem.turns) and x[1] - x[0] < math.inf
        return [Span(x[0], x[1], 0.0, (True, True))] if worthwhile else [], Rest()

    # 1. An area that cannot matter, from a lower bound on the integral of abs(f).
    pieces = []
    least = 0.0
    for lo, hi in domain.pieces:
        rows = slice(bisect_left(x, lo), bisect_left(x, hi) + 1)
        masses, sizes = problem.measure.widths(x[rows]), list(map(abs, y[rows]))
        least += sum(map(mul, masses, map(min, sizes[1:], sizes)))
        pieces.append((x[rows], y[rows], masses))
    negligible = _NEGLIGIBLE * max(
        0.0 if all_digits else problem.aim(0.0, least), ALL_DIGITS * least
    )

    # 2. In each piece, spans from the first box that matters to the last.
    spans: list[Span] = []
    left_out = [Rest()]
    for points, values, masses in pieces:
        areas = list(map(mul, masses, map(abs, map(sub, values[1:], values))))
        live = [row for row, area in enumerate(areas) if area > negligible]
        first, last = (live[0], live[-1] + 1) if live else (0, 0)
        if problem.turns:
            # One box with equal values may span a symmetric peak, so it is no evidence of a flat.
            if first == 1 and masses[0] * abs(values[0]) > negligible:
                first = 0
            if last == len(areas) - 1 > 0 and masses[-1] * abs(values[-1]) > negligible:
                last += 1
        for start, stop in ((0, first), (last, len(areas))):
            if start < stop:
                left_out.append(_sums(masses[start:stop], values[start : stop + 1]))
        if live:
            spans += _of_piece(problem.measure, points, values, (first, last), walks, negligible)
    return [span for span in spans if span.hi - span.lo < math.inf], Rest(*map(sum, zip(*left_out)))


def _sums(masses: list[float], y: list[float]) -> Rest:
    doubled = list(map(mul, masses, map(add, y[1:], y)))
    return Rest(sum(doubled) / 2, sum(map(abs, doubled)) / 2)


def _of_piece(
    measure: BaseMeasure,
    x: list[float],
    y: list[float],
    rows: tuple[int, int],
    walks: dict[float, End],
    negligible: float,
) -> list[Span]:
    """Return the spans between two rows of a piece: graded along walks, and straight between."""
    (first, last), below, above = rows, walks.get(x[0]), walks.get(x[-1])
    spans = []
    if below and x[first] < below.anchor:
        anchor = min(bisect_left(x, below.anchor), last)
        rungs = x[first : anchor + 1][::-1], y[first : anchor + 1][::-1]
        spans += _graded(measure, *rungs, below.place, negligible)[::-1]
        first = anchor
    outer = []
    if above and x[last] > above.anchor:
        anchor = max(min(bisect_left(x, above.anchor), last - 1), first)
        outer = _graded(
            measure, x[anchor : last + 1], y[anchor : last + 1], above.place, negligible
        )
        last = anchor
    if first < last:
        spans.append(Span(x[first], x[last]))
    spans += outer
    if spans and not below and spans[0].lo == x[0]:
        spans[0] = spans[0]._replace(guarded=(True, False))
    if spans and not above and spans[-1].hi == x[-1]:
        spans[-1] = spans[-1]._replace(guarded=(spans[-1].guarded[0], True))
    return spans


def _graded(
    measure: BaseMeasure, x: list[float], y: list[float], end: float, negligible: float
) -> list[Span]:
    """Return spans along the rungs x, which lead from an anchor towards an open end."""
    if len(x) < 2:
        return []
    if math.isinf(end) and not measure.bounded:
        edges, bends = _by_distance(x, y)
    else:
        edges, bends = _by_mass(measure, np.array(x), abs(y[-1] - y[-2]), end, negligible)
    # A bend is positive if t runs upwards, away from the point from which its log is taken.
    sign = 1.0 if x[-1] > x[0] else -1.0
    return [
        Span(min(one, other), max(one, other), sign * bend)
        for (one, other), bend in zip(pairwise(edges), bends)
        if 0 < abs(bend) < math.inf and one != other
    ]


def _whole_bends(length: float) -> int:
    """Return how many of the usual bends fit into a length in the log, before a last one."""
    return bisect_left(_REACHED, length - _LEAST_BEND)


def _by_distance(x: list[float], y: list[float]) -> tuple[list[float], list[float]]:
    """Return the edges and the bends of the spans on a tail.

    The log is that of the distance plus the tail's own scale: the distance over which it falls by
    half.
    """
    half = max(map(abs, y)) / 2
    row = next(row for row in range(len(y) - 1, -1, -1) if abs(y[row]) >= half)
    scale = x[max(row, 1)] - x[0]
    length = (
        math.log(abs(x[-1] - x[0]) / 2 + abs(scale) / 2) - math.log(abs(scale) / 2)
        if abs(scale) > 1e-320
        else 0.0
    )
    count = _whole_bends(length)
    # The scale is multiplied in as a log, since exp(reached) alone may overflow where it is tiny.
    logs = [math.log(abs(scale)) + reached for reached in _REACHED[:count]]
    edges = [x[0] - scale + math.copysign(math.exp(log), scale) for log in logs]
    return [x[0], *edges, x[-1]], [*_BENDS[:count], length - sum(_BENDS[:count])]


def _by_mass(
    measure: BaseMeasure, x: Floats, last_rise: float, end: float, negligible: float
) -> tuple[list[float], list[float]]:
    """Return the edges and the bends of the spans, in the log of the mass left before the end."""
    toward = 1 if x[-1] > x[0] else -1

    def logs_at(points: Floats) -> Floats:
        return np.log(measure.between(np.full(points.size, end), points))

    # 1. How far the log is to fall. The last box may hold far more decades of mass than matter.
    top, last = logs_at(x[:1]).item(0), x.item(-1)
    length = top - logs_at(x[-1:]).item(0)
    enough = top + float(np.log(last_rise) - np.log(negligible))
    trimmed = 0 < enough < length - 1
    falls = np.array(_REACHED[: _whole_bends(min(length, enough))] + [enough] * trimmed)

    # 2. Place each edge within its box.
    edges = x[:1]
    if falls.size:
        fallen = top - logs_at(x)
        boxes = np.minimum(fallen.searchsorted(falls), x.size - 1) - 1
        shares = np.expm1(fallen[boxes] - falls) / np.expm1(fallen[boxes] - fallen[boxes + 1])
        near, far, tolerance = x[boxes], x[boxes + 1], np.minimum(shares, 1 - shares).min() / 8
        levels = (near, far, shares) if toward > 0 else (far, near, 1 - shares)
        edges = np.append(edges, measure.quantile(*levels, float(tolerance)))
    if not trimmed:
        edges = np.append(edges, last)
    return edges.tolist(), np.diff(logs_at(edges)).tolist()
