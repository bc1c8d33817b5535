"""Records that hold many items at once, with an array for each field.

The last axis of every array runs over the items.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from .._core.numerics.floats import Floats, Indices, Mask

Record = TypeVar("Record", bound=tuple[Any, ...])


def picked(record: Record, chosen: Mask | Indices) -> Record:
    """Return some of the items."""
    rows = chosen.nonzero()[0] if chosen.dtype == bool else chosen
    if chosen.dtype == bool and rows.size == chosen.size:
        return record
    return type(record)(*[column.take(rows, axis=-1) for column in record])


def joined(records: Sequence[Record]) -> Record:
    """Return the items of one or more records, in their order."""
    filled = [record for record in records if record[0].size] or records[:1]
    if len(filled) == 1:
        return filled[0]
    columns = zip(*filled, strict=True)
    return type(filled[0])(*[np.concatenate(parts, axis=-1) for parts in columns])


def order_of(member: Indices, x: Floats) -> Indices:
    """Return the order by member, and then by x. This is ten times as quick as `numpy.lexsort`."""
    order = x.argsort()
    # NumPy sorts short integers by their digits, in linear time.
    short = member.astype(np.min_scalar_type(member.max(initial=0)))
    return order.take(short.take(order).argsort(kind="stable"))
