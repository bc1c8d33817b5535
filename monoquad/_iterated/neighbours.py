"""What the lines of a level have found, so that a new line can look in the same places.

At the tip of a region the chords shrink to nothing, and no scan would hit them. But a line nearby
has crossed the same region. Wherever it needed a very narrow panel, f jumps, kinks or peaks. A new
line asks for f at those places, between each two, and where they seem to be moving.
"""

import numpy as np

from .._core.numerics.floats import NO_POINTS, Floats, Indices
from .._family import Fitted, picked
from .._family.interpolants import UNRESOLVED, nodes_of

# A panel marks a feature if it is narrower than both of its neighbours, and under this share of its
# line. The line's own first nodes are close enough to see anything wider.
_NARROW = 1 / 64
# The most features that are kept of one line. One that has more is covered densely in any case.
_MOST_FEATURES = 12
# The number of lines that are kept, the latest first. Later lines lie where work is still going on.
_KEPT = 8192
# A new line takes the hints of these neighbours, counted from the nearest. The last is far enough
# away for the difference to show how the features move, when the nearest two almost coincide.
_RANKS = [1, 2, 12]
# A line further away than this counts as that far, so that no squared distance overflows.
_FARTHEST = 1e100


class Neighbours:
    """The hints of the lines that had any, by the places of those lines."""

    def __init__(self) -> None:
        self._places: Floats | None = None
        self._hints = np.empty((0, 2 * _MOST_FEATURES - 1))

    def learn(self, places: Floats, fitted: Fitted) -> None:
        """Keep the features of some lines. `places` has a row for each member of their family."""
        panels = fitted.panels
        members, widths, sizes = panels.member, panels.hi - panels.lo, panels.magnitude
        if members.size < 3:
            return
        is_feature = np.zeros(members.size, dtype=bool)
        is_feature[1:-1] = (members[:-2] == members[2:]) & (widths[1:-1] < widths[:-2])
        is_feature[1:-1] &= widths[1:-1] <= widths[2:]
        is_feature &= widths < _NARROW * np.bincount(members, widths)[members]
        # A region that adds too little to be resolved is a feature too. If the lines saw it only
        # by chance, each that did would look like the foot of a bell to the next level.
        is_glimpse = (panels.least == 0) | (panels.most == 0)
        is_glimpse &= panels.error > UNRESOLVED * sizes
        is_glimpse &= 2 * sizes > np.bincount(members, sizes)[members]
        if not (rows := (is_feature | is_glimpse).nonzero()[0]).size:
            return
        own = picked(panels, rows)
        highest = nodes_of(own)[np.abs(own.y).argmax(axis=0), np.arange(rows.size)]
        features = np.where(is_feature[rows], own.lo / 2 + own.hi / 2, highest)
        lines, firsts, owners = np.unique(members[rows], return_index=True, return_inverse=True)
        numbers = np.arange(rows.size) - firsts[owners]
        kept, hints = numbers < _MOST_FEATURES, np.full((lines.size, self._hints.shape[1]), np.nan)
        hints[owners[kept], 2 * numbers[kept]] = features[kept]
        hints[:, 1::2] = hints[:, :-1:2] / 2 + hints[:, 2::2] / 2
        earlier = places[:0] if self._places is None else self._places
        self._places = np.vstack([places[lines], earlier])[:_KEPT]
        self._hints = np.vstack([hints, self._hints])[:_KEPT]

    def hints(self, places: Floats, lo: Floats, hi: Floats) -> tuple[Indices, Floats]:
        """Return rows of some new lines, and for each a point between its limits to ask about."""
        if self._places is None:
            return np.empty(0, dtype=np.intp), NO_POINTS
        from scipy.spatial import KDTree  # it is slow to load, and smooth integrals need none

        # Each outer variable is measured by the spread of the lines, since their units differ.
        spread = np.ptp(self._places, axis=0)
        units = np.where(spread > 0, spread, 1.0)
        known, new = ((each / units).clip(-_FARTHEST, _FARTHEST) for each in (self._places, places))
        ranks = np.minimum(_RANKS, len(known))
        tree = KDTree(known, balanced_tree=False)
        rows = np.asarray(tree.query(new, ranks)[1])
        nearest, width = rows[:, 0], int((~np.isnan(self._hints[rows])).sum(axis=2).max())
        hints = self._hints[:, :width]
        points = [hints[nearest], hints[rows[:, 1]]]
        for other in rows.T[1:]:
            step = known[nearest] - known[other]
            ahead = ((new - known[nearest]) * step).sum(axis=1) / (step * step).sum(axis=1)
            points.append(points[0] + ahead[:, None] * (points[0] - hints[other]))
        x = np.hstack(points)
        is_inside = (lo[:, None] < x) & (x < hi[:, None])
        return is_inside.nonzero()[0], x[is_inside]
