"""Choosing what replaces a panel that does not fit, or a box that is too large.

Plain halving is slow at a jump, a kink or a singular end. So the first of these that applies is
done:

1. Where neighbouring nodes have equal values, keep those flats as boxes, and fit between them.
2. If the coefficients show a singular end, lay bent spans towards it.
3. If a known point is off the polynomial, divide the panel there.
4. If the coefficients show one jump or kink, `chase` it, and fit on both sides.
5. Otherwise divide the panel in two or four.

A box is always chased. A gap, here, is the range between two neighbouring nodes.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from operator import eq, lt
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.numerics.floats import Floats, Indices, packed
from .._core.records import BaseMeasure, Ledger, Steps
from .._core.records.panels import DEGREE, NODES, TO_COEFFICIENTS, Panel, rate_of
from .chase import chase
from .records import Box, Span, slope
from .rule import layout

# The later half of the coefficients. One jump or kink leaves a known pattern in them, which is
# different for each gap that it may lie in.
_LATE = slice(DEGREE // 2 + 1, None)
# A panel is taken to have a jump or a kink in a gap between nodes if that gap's pattern explains
# all but this share of the norm of the coefficients in `_LATE`.
_UNEXPLAINED = 0.05
# A panel is taken to have a feature at one end if the pattern of that end's gap explains all but
# this share of the norm of the coefficients in `_LATE`. It is larger than `_UNEXPLAINED`, so as to
# take in a singularity as mild as x ** 1.5, whose pattern is only like that of a kink.
_UNEXPLAINED_AT_AN_END = 0.15
# The first and the last gap between nodes in which a jump or a kink is sought. Each stands for its
# whole end of the panel.
END_GAPS = (1, DEGREE - 2)
# The bend of a single span towards a singular end. It covers all but exp(-10) of the panel's mass.
_BEND = 10.0
# Only a panel with less bend than this gets bent spans. In one that is bent already, a feature at
# the end is more likely a kink nearby, which a chase finds with fewer values.
NEARLY_STRAIGHT = 1.5
# A single bent span gains only a few digits. If the error must fall by more than this factor, a row
# of them is laid at once, which saves rounds.
_GRADE = 2.0**10
# The bends of the row of spans that is laid towards a singular end when the error must fall by more
# than `_GRADE`. They sum to `_BEND`, so the row comes as near to the end as a single span would.
_GRADED_BENDS = (0.7, 1.0, 1.8, 2.5, 4.0)
# Halving a panel divides the error on a smooth f by up to 2 ** 17. If it must fall by more, the
# panel is divided in four, which saves a round. Without that, the fit of a narrow peak would cost
# too much, and be given up.
_FAR_OFF = 2.0**17
# The nodes at which a panel is divided in two.
_HALVES = (0, 8, 16)
# The nodes at which a panel is divided in four: those nearest to its quarters.
_QUARTERS = (0, 5, 8, 11, 16)
# The doubles that a span must hold, so that its nodes are distinct and near their places. A
# narrower part, as beside a pole, stays a box.
_LEAST_DOUBLES = 2**12


def _patterns() -> Floats:
    """Return, for each gap but the outermost, a basis for a step and a ramp that start there."""
    ramps = np.maximum(NODES - NODES[1:-2, None], 0.0)
    shapes = np.stack([np.sign(ramps), ramps], axis=1) @ TO_COEFFICIENTS[:, _LATE]
    return np.concatenate(np.linalg.qr(shapes.transpose(0, 2, 1))[0], axis=1)


_PATTERNS = _patterns()
# The share of a panel's bend up to each node.
_AT: list[float] = ((NODES + 1) / 2).tolist()


class _Part(NamedTuple):
    """A range between known points, over which the known values spread by `rise`.

    It takes its share of its `parent`'s bend, unless its `bend` is known. If `may_fit`, it becomes
    a span where that pays.
    """

    lo: float
    hi: float
    rise: float
    parent: Panel | None = None
    may_fit: bool = True
    bend: float | None = None


class _Chase(NamedTuple):
    """A box in which to locate a jump or a kink, and any panel that is then to be divided there."""

    box: Box
    around: Panel | None = None


# What a panel is replaced by.
_Piece: TypeAlias = Span | _Part | _Chase


def subdivide(
    ledger: Ledger, failed: list[Panel], loose: list[Box], small: float
) -> Steps[tuple[list[Span], list[Box]]]:
    """Return the spans to fit in place of some panels and boxes, and the boxes that are left.

    Parts with a `small` area are not worth a panel.
    """
    pieces: list[_Piece] = [_Chase(box) for box in loose]
    for panel in failed:
        pieces += _replacements(ledger.problem.measure, panel, small)
    parts = [piece for piece in pieces if isinstance(piece, _Part)]
    if chases := [piece for piece in pieces if isinstance(piece, _Chase)]:
        features = yield from chase(ledger, [box for box, _ in chases], small)
        for (box, around), feature in zip(chases, features):
            whole = around or box
            parts += [_within(around, whole.lo, feature.lo), _within(around, feature.hi, whole.hi)]
            parts.append(_Part(feature.lo, feature.hi, 0.0))
    spans, boxes = yield from _sorted_out(ledger, [p for p in parts if p.lo < p.hi], small)
    return [piece for piece in pieces if isinstance(piece, Span)] + spans, boxes


def _replacements(measure: BaseMeasure, panel: Panel, small: float) -> Sequence[_Piece]:
    """Return what replaces a panel, by the steps in this module's docstring."""
    if any(map(eq, panel.y[1:], panel.y)):
        return _around_flats(panel)
    gap = _feature(panel.coefficients)
    if gap in END_GAPS and abs(panel.bend) < NEARLY_STRAIGHT:
        return _graded(measure, panel, gap == END_GAPS[0], small) or _at_nodes(panel, _HALVES)
    if panel.misfit is not None and panel.lo < panel.misfit < panel.hi:
        return [_within(panel, panel.lo, panel.misfit), _within(panel, panel.misfit, panel.hi)]
    if not gap:
        return _at_nodes(panel, _QUARTERS if 2 * panel.deviation > _FAR_OFF * small else _HALVES)
    # A steep end may look like a jump and be none. To divide the panel at what the chase finds
    # would then hardly shorten it, so the end's two gaps are taken off whole.
    if gap == END_GAPS[0]:
        return [
            _Chase(_box_between_nodes(panel, 0, gap + 1)),
            _between_nodes(panel, gap + 1, DEGREE),
        ]
    if gap == END_GAPS[1]:
        return [_Chase(_box_between_nodes(panel, gap, DEGREE)), _between_nodes(panel, 0, gap)]
    return [_Chase(_box_between_nodes(panel, gap, gap + 1), panel)]


def _at_nodes(panel: Panel, nodes: Sequence[int]) -> list[_Part]:
    return [_between_nodes(panel, start, stop) for start, stop in pairwise(nodes)]


def _graded(measure: BaseMeasure, panel: Panel, to_start: bool, small: float) -> list[_Piece]:
    """Return bent spans towards one end of a panel and the part left there, if there is room."""
    end, other = panel.x[:: DEGREE if to_start else -DEGREE]
    bends = _GRADED_BENDS if 2 * panel.deviation > _GRADE * small else (_BEND,)
    shares = [math.exp(-reached) for reached in accumulate(bends)]
    x = [other, *measure.along([(end, other, shares)], shares[-1] / 1024)[0], end]
    if not all(map(lt, x, x[1:]) if other < end else map(lt, x[1:], x)):
        return []
    sign = math.copysign(1.0, other - end)
    spans = [Span(min(ends), max(ends), sign * bend) for ends, bend in zip(pairwise(x), bends)]
    return [*spans, _Part(min(x[-2:]), max(x[-2:]), 0.0)]


def _feature(coefficients: list[float]) -> int:
    """Return the gap between nodes that holds a panel's one jump or kink, or 0 if none does."""
    size = math.hypot(*(late := coefficients[_LATE]))
    if not 0 < size < math.inf:
        return 0
    along = (packed(late, len(late)).dot(_PATTERNS) / size).tolist()
    explained = list(map(math.hypot, along[::2], along[1::2]))
    gap = explained.index(best := max(explained)) + 1
    unexplained = _UNEXPLAINED_AT_AN_END if gap in END_GAPS else _UNEXPLAINED
    return gap if best * best > 1 - unexplained**2 else 0


def feature_gaps(coefficients: Floats) -> Indices:
    """Do as `_feature` for many panels at once. Each column holds the coefficients of one."""
    late = coefficients[_LATE] / np.abs(coefficients[_LATE]).max(axis=0)
    along = (_PATTERNS.T @ late) ** 2
    explained = (along[::2] + along[1::2]) / (late * late).sum(axis=0)
    gaps = explained.argmax(axis=0) + 1
    at_an_end = (gaps == END_GAPS[0]) | (gaps == END_GAPS[1])
    unexplained = np.where(at_an_end, _UNEXPLAINED_AT_AN_END, _UNEXPLAINED)
    return np.where(explained.max(axis=0) > 1 - unexplained**2, gaps, 0)


def _between_nodes(panel: Panel, start: int, stop: int, may_fit: bool = True) -> _Part:
    one, other, y = panel.x[start], panel.x[stop], panel.y[start : stop + 1]
    lo, hi = (one, other) if one < other else (other, one)
    return _Part(lo, hi, max(y) - min(y), panel, may_fit, panel.bend * (_AT[stop] - _AT[start]))


def _within(panel: Panel | None, lo: float, hi: float) -> _Part:
    if panel is None or not panel.reversals:
        return _Part(lo, hi, 0.0, panel)
    y = [value for x, value in zip(panel.x, panel.y) if lo <= x <= hi]
    return _Part(lo, hi, max(y) - min(y) if y else 0.0, panel)


def _around_flats(panel: Panel) -> list[_Part]:
    """Keep the flats as boxes, and so too the gaps in which f starts and stops changing."""
    parts, start = [], 0
    for flat, gaps in groupby(map(eq, panel.y[1:], panel.y)):
        stop = start + len(list(gaps))
        first, last = start + (start > 0), stop - (stop < DEGREE)
        if flat:
            parts.append(_between_nodes(panel, start, stop, may_fit=False))
        elif last - first > 1:
            parts.append(_between_nodes(panel, first, last))
            parts += [
                _between_nodes(panel, *ends, False) for ends in ((start, first), (last, stop))
            ]
        else:
            parts += [_between_nodes(panel, gap, gap + 1, False) for gap in range(start, stop)]
        start = stop
    return parts


def _box_between_nodes(panel: Panel, start: int, stop: int) -> Box:
    """Return the box between two nodes, with the slopes in the gaps beside it."""
    x, y, steps = panel.x, panel.y, layout(rate_of(panel.bend)).steps
    before = start - 1 if start else min(stop, DEGREE - 1)
    after = stop if stop < DEGREE else before
    slopes = [slope(y[gap + 1] - y[gap], panel.mass * steps[gap]) for gap in (before, after)]
    mass = panel.mass * sum(steps[start:stop])
    if panel.bend < 0:  # the nodes run downwards
        return Box(x[stop], x[start], y[stop], y[start], mass, -slopes[1], -slopes[0])
    return Box(x[start], x[stop], y[start], y[stop], mass, *slopes)


def _sorted_out(
    ledger: Ledger, parts: list[_Part], small: float
) -> Steps[tuple[list[Span], list[Box]]]:
    """Make spans of the parts that are worth a panel, and boxes of the others."""
    if not parts:
        return [], []
    measure = ledger.problem.measure
    parts.sort(key=lambda part: part.lo)
    masses = [mass for mass, _ in measure.masses([(part.lo, part.hi) for part in parts])]
    ends = [end for part in parts for end in (part.lo, part.hi)]
    values = yield from ledger.look(ends, ledger.inside)
    spans, boxes = [], []
    for part, mass, left, right in zip(parts, masses, values[::2], values[1::2]):
        lo, hi = part.lo, part.hi
        has_room = _LEAST_DOUBLES * math.ulp(max(-lo, hi) / 2) < hi - lo < math.inf
        if part.may_fit and has_room and mass * max(part.rise, abs(right - left)) > small:
            spans.append(Span(lo, hi, _bend_of(measure, part)))
        else:
            boxes.append(Box(lo, hi, left, right, mass, *_slopes_beside(part)))
    return spans, boxes


def _slopes_beside(part: _Part) -> tuple[float, float]:
    """Return the slopes on both sides of a part that is one gap of its parent, and else zeros."""
    parent = part.parent
    if parent is None or part.may_fit:
        return 0.0, 0.0
    start, stop = sorted((parent.x.index(part.lo), parent.x.index(part.hi)))
    box = _box_between_nodes(parent, start, stop)
    return box.slope_before, box.slope_after


def _bend_of(measure: BaseMeasure, part: _Part) -> float:
    """Return the share of its parent's bend that falls to a part."""
    if part.bend is not None:
        return part.bend
    parent = part.parent
    if parent is None or not (parent.bend and parent.mass):
        return 0.0
    start, growth = parent.x[0], layout(rate_of(parent.bend)).growth
    one, other = measure.masses([(min(start, end), max(start, end)) for end in (part.lo, part.hi)])
    grown = [math.log1p(mass / parent.mass * growth) for mass, _ in (one, other)]
    return math.copysign(grown[1] - grown[0], parent.bend)
