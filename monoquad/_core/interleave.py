"""Inserting rows into sorted columns, which is where a run with a cheap f spends its time."""

from functools import cache

import numpy as np

from .floats import BLOCK, Floats, Indices


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each round's arrays back to the system, to be faulted in again.

    Those page faults are half the time of a large run. Freeing one untouched block just under
    32 MiB makes malloc keep up to twice that in reserve, as it does after any array of that size.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def interleave(after: Indices, *columns: tuple[Floats, Floats]) -> list[Floats]:
    """For each pair (old, new), put new[k] after old[after[k]]. `after` ascends.

    This is `numpy.insert`, but the columns share their indices, which are made a block at a time
    so that they stay in cache.
    """
    size = columns[0][0].size
    starts, firsts = [0], [0]
    if size > BLOCK:
        _keep_freed_memory()
        starts = list(range(0, size, BLOCK))
        firsts = np.searchsorted(after, starts).tolist()
    merged = [np.empty(size + after.size) for _ in columns]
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
    return merged
