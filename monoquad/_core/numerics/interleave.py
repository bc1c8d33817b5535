"""Inserting rows into sorted columns, which is where a run with a cheap f spends its time."""

from itertools import pairwise

import numpy as np

from .floats import BLOCK, Floats, Indices

# Slices are quicker than index arrays if there are this many rows for each stretch of neighbouring
# insertions.
_STRETCH = 500


def interleave(after: Indices, *columns: tuple[Floats, Floats]) -> list[Floats]:
    """For each pair (old, new), put new[k] after old[after[k]]. `after` ascends.

    This is `numpy.insert`, made quicker for the orders in which boxes are split.
    """
    size = columns[0][0].size
    # Measured: one allocation for all columns faults in far fewer fresh pages than one for each.
    merged = list(np.empty((len(columns), size + after.size)))
    if size > _STRETCH and after.size:
        breaks = (after[1:] - after[:-1] != 1).nonzero()[0]
        if breaks.size < size // _STRETCH:
            for column, (old, new) in zip(merged, columns, strict=True):
                _fill_by_stretches(column, old, new, after, breaks + 1)
            return merged
    _fill_by_blocks(merged, columns, after)
    return merged


def _fill_by_stretches(
    column: Floats, old: Floats, new: Floats, after: Indices, breaks: Indices
) -> None:
    """Where neighbours are split together, as on a smooth f, old and new simply alternate."""
    copied = 0
    for first, last in pairwise([0, *breaks.tolist(), after.size]):
        start = after.item(first) + 1
        stop = start + last - first - 1
        column[copied + first : start + first] = old[copied:start]
        column[start + first : stop + last : 2] = new[first:last]
        column[start + first + 1 : stop + last : 2] = old[start:stop]
        copied = stop
    column[copied + after.size :] = old[copied:]


def _fill_by_blocks(
    merged: list[Floats], columns: tuple[tuple[Floats, Floats], ...], after: Indices
) -> None:
    """The columns share their indices, which are made a block at a time to stay in cache."""
    size = columns[0][0].size
    starts, firsts = [0], [0]
    if size > BLOCK:
        starts = list(range(0, size, BLOCK))
        firsts = np.searchsorted(after, starts).tolist()
    for start, first, last in zip(starts, firsts, [*firsts[1:], after.size], strict=True):
        stop = min(start + BLOCK, size)
        new_rows = np.arange(1 - start, 1 - start + last - first)
        new_rows += after[first:last]
        is_old = np.empty(stop - start + last - first, dtype=bool)
        is_old.fill(True)
        is_old[new_rows] = False
        old_rows = is_old.nonzero()[0]
        for column, (old, new) in zip(merged, columns, strict=True):
            block = column[start + first : stop + last]
            block[old_rows] = old[start:stop]
            block[new_rows] = new[first:last]
