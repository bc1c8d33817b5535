"""The adaptive loop for a whole family: lay panels, sum their errors, and split the worst."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import EPS, NO_POINTS, Floats, Indices, Mask, ragged
from .._core.records.panels import DEGREE, NODES
from .columns import joined, order_of, picked
from .family import Family
from .interpolants import NO_PANELS, NO_ROWS, Interpolants, Spans, nodes_of
from .laying import lay
from .noise import Stalls
from .open_ends import NO_ENDS, OpenEnds, walk
from .review import Probed, compare, distrust_underflow, probe_ends, probe_panels
from .splitting import has_room, split_up


class Ranges(NamedTuple):
    """Intervals with lo < hi, which may be infinite. A member has one, or several that touch."""

    member: Indices
    lo: Floats
    hi: Floats

    def split(self, places: Floats) -> "Ranges":
        """Split the ranges at some places, and drop the empty ones.

        The places have a column for each range, or one for all. NaN is no place.
        """
        if not places.size:
            return picked(self, self.lo < self.hi)
        inner = np.fmin(np.maximum(np.sort(places, axis=0), self.lo), self.hi)
        edges = np.vstack([self.lo, inner, self.hi])
        pieces = Ranges(np.tile(self.member, len(inner) + 1), edges[:-1].ravel(), edges[1:].ravel())
        return picked(pieces, pieces.lo < pieces.hi)


class Fitted(NamedTuple):
    """The panels of the settled members, in order, and what was seen past their open ends."""

    panels: Interpolants
    probed: list[Probed]

    def nodes(self, members: Indices) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield those of some members that have panels, with their ascending nodes and values."""
        firsts = self.panels.member.searchsorted(members)
        counts = self.panels.member.searchsorted(members, "right") - firsts
        _, rows, starts = ragged(firsts, counts)
        own = picked(self.panels, rows)
        # A panel's last node is the next one's first, so each member keeps only its very last.
        is_kept = np.ones((rows.size, DEGREE + 1), dtype=bool)
        is_kept[:-1, -1] = own.member[:-1] != own.member[1:]
        x, y = nodes_of(own).T, own.y.T
        for member, start, count in zip(members.tolist(), starts, counts, strict=True):
            if count:
                part = slice(start, start + count)
                yield member, x[part][is_kept[part]], y[part][is_kept[part]]

    def node_at(self, members: Indices, levels: Floats) -> tuple[Floats, Floats]:
        """Return for some members a node with about a share of the mass below it, and f there."""
        owners, masses = self.panels.member, self.panels.magnitude
        masses = np.nan_to_num(masses / np.bincount(owners, masses)[owners])
        above = masses.cumsum()
        firsts, lasts = owners.searchsorted(members), owners.searchsorted(members, "right") - 1
        wanted = above[firsts] - masses[firsts] + levels
        rows = np.minimum(np.maximum(above.searchsorted(wanted), firsts), lasts)
        within = np.clip(1 - (above[rows] - wanted) / (masses[rows] + EPS), 0.0, 1.0)
        # The ends are left out, since f may be anything at a limit.
        nodes = np.clip(NODES.searchsorted(2 * within - 1), 1, DEGREE - 1), np.arange(rows.size)
        own = picked(self.panels, rows)
        return nodes_of(own)[nodes], own.y[nodes]


def fit_family(
    family: Family,
    ranges: Ranges,
    hints: tuple[Indices, Floats] = (NO_ROWS, NO_POINTS),
) -> Fitted:
    """Work on every member until it meets its aim, can do no better, or turns out to be hard.

    The family then holds the integrals and their errors. f is also asked at the `hints`, which are
    members and points.
    """
    spans, opened = _first_spans(family, ranges, hints)
    working, ends, stalls = NO_PANELS, NO_ENDS, Stalls(family.count)
    waiting, settled, probed = [working], [working], list[Probed]()
    pending: tuple[Indices, Floats] | None = hints
    while True:
        # 1. Lay panels. Where f has no value at a limit, that is a further open end.
        parts = [working]
        while spans.lo.size or opened.sign.size:
            if opened.sign.size:
                further, reached = walk(family, opened)
                spans, ends = joined([spans, further]), joined([ends, reached])
            new, opened, spans = lay(family, spans, pending)
            parts.append(new)
            pending = None
        working = joined(parts)

        # 2. The members whose errors are small enough wait. Once all do, they are reviewed.
        failed, is_busy = _tally(family, working, ends, stalls)
        if not failed.any():
            working = _in_order(family, joined([*waiting, working]))
            waiting, ends = [], picked(ends, ~family.hard[ends.member])
            if working.lo.size:
                probe_panels(family, working)
            if ends.sign.size:
                seen, ends, goes_on = probe_ends(family, ends)
                probed.append(picked(seen, ~goes_on))
                opened, ends = picked(ends, goes_on), picked(ends, ~goes_on)
            if working.lo.size:
                compare(family, working)
            if ends.sign.size:
                distrust_underflow(family, working, ends)
            failed, is_busy = _tally(family, working, ends, stalls)
            is_busy[opened.member] = True
            settled.append(picked(working, ~is_busy[working.member]))
            if not is_busy.any():
                panels = settled[-1] if len(settled) == 2 else _in_order(family, joined(settled))
                return Fitted(panels, probed)
            probed = [picked(seen, ~is_busy[seen.member]) for seen in probed]
            ends = picked(ends, is_busy[ends.member])
            _drop_spare(family, is_busy, picked(working, failed))
        else:
            waiting.append(picked(working, ~is_busy[working.member]))

        # 3. Split the panels that are over their share.
        if failed.any():
            spans = split_up(family, picked(working, failed))
        working = picked(working, is_busy[working.member] & ~failed)


def _first_spans(
    family: Family, ranges: Ranges, hints: tuple[Indices, Floats]
) -> tuple[Spans, OpenEnds]:
    """Return a span for each finite range, and an open end for each infinite limit."""
    ends = NO_ENDS
    if not (is_finite := ranges.hi - ranges.lo < np.inf).all():
        # Formulas are centred on zero, so a tail starts there at the earliest.
        tails = picked(ranges, ~is_finite).split(np.zeros((1, 1)))
        ranges = joined([picked(ranges, is_finite), picked(tails, tails.hi - tails.lo < np.inf)])
        member, lo, hi = picked(tails, tails.hi - tails.lo == np.inf)
        origins, signs = np.where(hi == np.inf, lo, hi), np.where(hi == np.inf, 1.0, -1.0)
        # The panels must go past every hint.
        outermost = np.full((2, family.count), -np.inf)
        for side, sign in zip(outermost, (-1, 1), strict=True):
            np.maximum.at(side, hints[0], sign * hints[1])
        needed = 1.5 * (outermost[(signs > 0).astype(np.intp), member] - signs * origins)
        ends = OpenEnds.unexplored(member, origins, signs, origins, needed)
    is_limit = np.ones(ranges.lo.size, dtype=bool)
    return Spans(*ranges, np.zeros(is_limit.size), is_limit, is_limit), ends


def _tally(
    family: Family, panels: Interpolants, ends: OpenEnds, stalls: Stalls
) -> tuple[Mask, Mask]:
    """Sum the panels by their members. Return the panels that must be split, and their members."""
    members = panels.member
    counts = np.bincount(members, minlength=family.count)
    has_panels = (counts > 0) & ~family.hard  # a hard member keeps its last whole tally
    integrals = family.sums(members, panels.integral) + family.sums(ends.member, ends.remainder)
    np.copyto(family.integrals, integrals, where=has_panels)
    np.copyto(family.magnitudes, family.sums(members, panels.magnitude), where=has_panels)

    can_shrink = has_room(panels.lo, panels.hi, gaps=4) & (panels.error > panels.noise)
    loose = family.sums(members, np.where(can_shrink, panels.error, 0.0))
    fixed = family.sums(members, np.where(can_shrink, 0.0, panels.error))
    fixed += family.sums(ends.member, ends.error) + EPS * counts * family.magnitudes / 2
    np.copyto(family.errors, loose + fixed, where=has_panels)
    family.aims = family.aim(family.integrals, family.magnitudes)
    stalls.ease(family, panels, counts)
    family.on_tally()

    # Where the aim is out of reach, the work ends once the rest is small beside the fixed part.
    goals = np.maximum(family.aims - fixed, fixed / 4)
    is_busy = (loose > goals) & ~family.hard
    failed = can_shrink & is_busy[members] & (panels.error * counts[members] >= goals[members])
    is_busy[:] = False
    is_busy[members[failed]] = True
    family.on_round(panels, ends, is_busy)
    return failed, is_busy


def _in_order(family: Family, panels: Interpolants) -> Interpolants:
    """Sort the panels by member and then by x, without those of the hard members."""
    order = order_of(panels.member, panels.lo)
    return picked(panels, order[~family.hard[panels.member[order]]])


def _drop_spare(family: Family, is_busy: Mask, failed: Interpolants) -> None:
    """Drop the spare points of the settled members, and those that are about to become nodes."""
    if family.spare:
        spare = joined(family.spare)
        spare = picked(spare, is_busy[spare.member])
        suspects = picked(failed, ~np.isnan(failed.suspect))
        is_suspect = np.isin(spare.member + 1j * spare.x, suspects.member + 1j * suspects.suspect)
        family.spare = [picked(spare, ~is_suspect)]
