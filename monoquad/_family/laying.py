"""Laying panels on some spans, by one call of f.

Beside the nodes, that call takes points which are only compared with the panels later:

- *guards*, close to each limit, which show a dent before the first node;
- *deep* points, many decades closer to zero, which show a core inside a halo or the whole of a
  formula in SI units; and
- any hints from the caller.
"""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import NO_POINTS, Floats, Indices, Mask
from .._fit.rule import GUARD_SHARES
from .columns import joined, picked
from .family import STANDS_OUT, Family
from .holes import repaired, without_poles
from .interpolants import NO_ROWS, NO_SPANS, Interpolants, Spans, nodes_of, read
from .open_ends import NO_ENDS, OpenEnds

# The shares of a span at which its deep points lie, measured from zero. A core shows over some 16
# octaves, so the first three carry on from the guards at that spacing. Where all else is zero, any
# point below the scale of f shows it, so the last two are far apart.
_DEEP_SHARES = 2.0 ** -np.array([42.0, 58.0, 74.0, 100.0, 200.0])


class _Beside(NamedTuple):
    """Points `x` in the spans at some `rows`. Each is near the `node` 0 or -1 of its span."""

    rows: Indices
    node: Indices
    x: Floats


_NOWHERE = _Beside(NO_ROWS, NO_ROWS, NO_POINTS)


def lay(
    family: Family, spans: Spans, hints: tuple[Indices, Floats] | None
) -> tuple[Interpolants, OpenEnds, Spans]:
    """Return the panels, and the open ends and spans that replace those which lack a value.

    Only the first spans of a fit come with `hints`, and only those get deep points.
    """
    x, guards, deep = nodes_of(spans), _guards(spans), _NOWHERE
    members, points = [spans.member] * len(x), [x.ravel()]
    if hints is not None:
        around_zero = spans.member[(spans.lo < 0) & (spans.hi > 0)]
        members += [hints[0], around_zero]
        points += [hints[1], np.zeros(around_zero.size)]
        deep = _deep(spans, family.looks_deep(spans.member))
    beside = joined([guards, deep])
    asked = np.concatenate([*points, beside.x])
    may_fail = np.ones(asked.size, dtype=bool)
    may_fail[: x.size] = False
    may_fail[: spans.lo.size] = spans.lo_is_limit
    may_fail[x.size - spans.lo.size : x.size] = spans.hi_is_limit
    seen = family.look(np.concatenate([*members, spans.member[beside.rows]]), asked, may_fail)
    nodes, extra = seen.part(slice(x.size)), seen.part(slice(x.size, None))
    if family.allows_holes and guards.x.size:
        nodes = without_poles(family, spans, nodes)
    panels, ends, sides = read(family, spans, nodes), NO_ENDS, NO_SPANS

    is_usable, is_whole = np.isfinite(extra.y), np.isfinite(panels.noise).all()
    if deep.x.size:
        # Many formulas have lost their digits so close to zero, so only a huge value counts.
        heights, own = panels.heights, slice(-deep.x.size, None)
        if not is_whole:
            heights = np.where(np.isfinite(panels.y), np.abs(panels.y), 0.0).max(axis=0)
        is_usable[own] &= np.abs(extra.y[own]) - extra.error[own] > STANDS_OUT * heights[deep.rows]
    if not is_whole:
        missing = ~np.isfinite(panels.y[beside.node, beside.rows])
        panels, ends, sides, filled = repaired(family, spans, nodes, panels)
        is_usable[is_usable.size - missing.size :] &= ~(filled[beside.rows] & missing)
    if extra.x.size:
        family.spare.append(picked(extra, is_usable))
    return panels, ends, sides


def _guards(spans: Spans) -> _Beside:
    parts = [_NOWHERE]
    for is_limit, node, near, far in (
        (spans.lo_is_limit, 0, spans.lo, spans.hi),
        (spans.hi_is_limit, -1, spans.hi, spans.lo),
    ):
        if (rows := is_limit.nonzero()[0]).size:
            parts.append(_at_shares(rows, node, near[rows], far[rows], GUARD_SHARES))
    return joined(parts)


def _deep(spans: Spans, chosen: Mask) -> _Beside:
    """Return the deep points of the chosen spans, on each side of zero that they reach."""
    parts = [_NOWHERE]
    for holds_zero, node, far in (
        ((spans.lo <= 0) & (spans.hi > 0), 0, spans.hi),
        ((spans.lo < 0) & (spans.hi >= 0), -1, spans.lo),
    ):
        if (rows := (holds_zero & chosen).nonzero()[0]).size:
            parts.append(_at_shares(rows, node, 0.0, far[rows], _DEEP_SHARES))
    return joined(parts)


def _at_shares(
    rows: Indices, node: int, near: Floats | float, far: Floats, shares: Floats
) -> _Beside:
    x = (near + shares[:, None] * (far - near)).ravel()
    return _Beside(np.concatenate([rows] * shares.size), np.full(x.size, node), x)
