"""What to try where a panel does not fit, or a box is too large."""

import math
from itertools import pairwise

import numpy as np

from ...._core.floats import Floats, Indices
from ...._core.panels import DEGREE, NODES, TO_COEFFICIENTS, Panels, Spans
from ...._core.run import Run, Steps
from .chase import chase

# One jump or kink leaves a known pattern in the later half of the coefficients, for each gap that
# it may lie in. It is taken to be there if the pattern explains all but this share of them. At
# the ends the share is larger, to take in a singularity as mild as x ** 1.5.
_LATE = slice(DEGREE // 2 + 1, None)
_UNEXPLAINED = np.array([0.15, *[0.05] * (DEGREE - 4), 0.15])
# Towards a singular end, a panel gets this much bend. One with under the second is about straight.
_BEND, _NEARLY_STRAIGHT = 10.0, 1.5
# Halving a panel divides a smooth f's error by up to 2 ** 17. One that is further off than this is
# cut in four, at the nodes nearest its quarters, which saves a round.
_FAR_OFF, _HALVES, _QUARTERS = 2.0**20, (0, 8, 16), (0, 5, 8, 11, 16)
# A span needs this many doubles for its nodes.
_LEAST_DOUBLES = 2**12


def _patterns() -> Floats:
    """Return, for each gap but the outermost, a basis for a step and a ramp that start there."""
    ramps = np.maximum(NODES - NODES[1:-2, None], 0.0)
    shapes = np.stack([np.sign(ramps), ramps], axis=1) @ TO_COEFFICIENTS[:, _LATE]
    return np.linalg.qr(shapes.transpose(0, 2, 1))[0]


_PATTERNS = _patterns()


def _features(coefficients: Floats) -> Indices:
    """Return the gap that holds each panel's feature, or 0. Gap 1 stands for that whole end."""
    late = coefficients[:, _LATE] / np.abs(coefficients[:, _LATE]).max(axis=1, keepdims=True)
    explained = np.square(late @ _PATTERNS).sum(axis=2) / np.square(late).sum(axis=1)
    best = explained.argmax(axis=0)
    return np.where(explained.max(axis=0) > 1 - _UNEXPLAINED[best] ** 2, best + 1, 0)


def subdivide(run: Run, failed: Panels, boxes: Indices, small: float) -> Steps[Spans]:
    """Return the spans to fit next. Parts with a `small` area are left as boxes."""
    cover, spans = run.cover, failed.spans(run.measure)
    # A part is its two ends and its panel, or -1 if it is to be straight.
    parts: list[tuple[float, float, int]] = []
    graded: list[tuple[float, float, float]] = []
    # A gap to chase is its two ends, those of the part around it, and its panel.
    gaps = [(lo, hi, lo, hi, -1) for lo, hi in zip(cover.x[boxes], cover.x[boxes + 1], strict=True)]
    values = cover.y.take(cover.x.searchsorted(failed.nodes))
    flats, features = values[:, 1:] == values[:, :-1], _features(failed.coefficients).tolist()
    for row, x in enumerate(failed.nodes.tolist()):
        gap, misfit = features[row], failed.misfit.item(row)
        at_end = gap in (1, DEGREE - 2) and abs(failed.bend[row]) < _NEARLY_STRAIGHT
        if flats[row].any():
            parts += [(x[start], x[stop], row) for start, stop in _between_flats(flats[row])]
        elif min(x[0], x[-1]) < misfit < max(x[0], x[-1]):
            parts += [(x[0], misfit, row), (misfit, x[-1], row)]
        elif at_end:
            end, other = (x[0], x[-1]) if gap == 1 else (x[-1], x[0])
            cut = _near(run, end, other, math.exp(-_BEND))
            parts.append((end, cut, -1))
            graded.append((min(cut, other), max(cut, other), math.copysign(_BEND, other - end)))
        elif gap:
            start, stop = gap - (gap == 1), gap + 1 + (gap == DEGREE - 2)
            (left, right), (lo, hi) = sorted((x[start], x[stop])), sorted((x[0], x[-1]))
            gaps.append((left, right, lo, hi, row))
        else:
            cuts = _QUARTERS if 2 * failed.deviation[row] > _FAR_OFF * small else _HALVES
            parts += [(x[start], x[stop], row) for start, stop in pairwise(cuts)]
    if gaps:
        ends = np.array(gaps).T
        lo, hi = yield from chase(run, ends[0], ends[1], small)
        for (*_, start, stop, row), left, right in zip(gaps, lo, hi, strict=True):
            parts += [(start, left, row), (left, right, -1), (right, stop, row)]
    return _worth_fitting(run, np.array([*_bent(spans, parts), *graded]).reshape(-1, 3), small)


def _between_flats(flat: np.ndarray) -> list[tuple[int, int]]:
    """Return the runs of nodes over which f rises, less the gaps in which it starts and stops."""
    edges = np.flatnonzero(np.diff(np.concatenate([[True], flat, [True]]))).tolist()
    runs = [(a + (a > 0), b - (b < DEGREE)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    return [(start, stop) for start, stop in runs if stop - start > 1]


def _near(run: Run, end: float, other: float, share: float) -> float:
    """Return the point with this share of the mass between it and `end`."""
    lo, hi, level = (end, other, share) if end < other else (other, end, 1 - share)
    x = run.measure.quantile(np.array([lo]), np.array([hi]), np.array([level]), share / 1024)
    return x.item(0)


def _bent(spans: Spans, parts: list[tuple[float, float, int]]) -> Floats:
    """Give each part the share of its panel's bend that falls to it."""
    table = np.array(parts).reshape(-1, 3)
    ends, owners = np.sort(table[:, :2]), table[:, 2].astype(np.intp)
    bends = np.zeros(owners.size)
    if (rows := (owners >= 0).nonzero()[0]).size and spans.bend.any():
        t = spans.position(owners[rows].repeat(2), ends[rows].ravel())[0]
        bends[rows] = spans.bend[owners[rows]] * np.abs(t[1::2] - t[::2]) / 2
    return np.column_stack([ends, bends])


def _worth_fitting(run: Run, table: Floats, small: float) -> Spans:
    cover = run.cover
    lo, hi = table[:, 0], table[:, 1]
    first, last = cover.x.searchsorted(lo, "right") - 1, cover.x.searchsorted(hi)
    areas = run.measure.mass(lo, hi) * np.abs(cover.y[last] - cover.y[first])
    wide = hi - lo > _LEAST_DOUBLES * np.spacing(np.maximum(np.abs(lo), np.abs(hi)) / 2)
    table = table[(areas > small) & wide]
    return Spans(run.measure, *table[table[:, 0].argsort()].T)
