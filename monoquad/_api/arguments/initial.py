"""Checking `initial`: the values of f from earlier work, in one variable or in several."""

from typing import Any

import numpy as np

from ..._core.messages.errors import point_at
from ..._core.numerics.floats import Floats
from ..._core.records import Result, Table, first_rows
from .arrays import array, column, column_ulp


def earlier_values(initial: Any, several: bool = False) -> tuple[Table, float] | None:
    """Return the earlier values, and their rounding. In `several` variables, a point is a row."""
    if initial is None:
        return None
    x, y, ulp = _unpacked(initial, several)
    if several and not (x.size or y.size):
        return None
    if several and (x.ndim != 2 or len(x) != y.size):
        raise ValueError(
            f"initial must have a row of coordinates for each of its {y.size} values, but the "
            f"shape of its points is {x.shape}."
        )
    if not several and x.size != y.size:
        raise ValueError(f"initial has {x.size} points but {y.size} values.")
    if not (is_finite := np.isfinite(x)).all():
        row = np.argwhere(~is_finite)[0, 0]
        raise ValueError(f"initial's point at index {row} is not finite.")
    table = Table().add(x, y)
    kept = y[first_rows(x)] if several else table.find(x)[0]
    if (clash := (kept != y) & np.isfinite(kept + y)).any():
        row = int(clash.argmax())
        raise ValueError(
            f"initial gives both {kept[row]} and {y[row]} at x = {point_at(x, row)}. Keep one of "
            "them."
        )
    return table, ulp


def between(table: Table, lo: float | Floats, hi: float | Floats) -> Table:
    """Return the values at the points within the limits. The others say nothing of the integral."""
    inside = (table.x >= lo) & (table.x <= hi)
    rows = inside.all(axis=1) if inside.ndim > 1 else inside
    return Table(table.x[rows], table.y[rows])


def _unpacked(initial: Any, several: bool) -> tuple[Floats, Floats, float]:
    """Return the points, the values and their rounding, from any form that `initial` may take."""
    # A Cumulative or an Inverse unpacks as a pair too, but its points are in its result.
    if isinstance(result := getattr(initial, "result", None), Result):
        initial = result
    if isinstance(initial, Result):
        return initial.points, initial.values, initial._ulp
    if hasattr(initial, "error"):
        raise TypeError(
            f"initial needs the points of an earlier run, and a {type(initial).__name__} keeps "
            "none. Pass a Result, a Cumulative, an Inverse or a pair (points, values)."
        )
    try:
        points, values = initial
    except (TypeError, ValueError):
        raise TypeError("initial must be a Result or a pair (points, values).") from None
    x = (array if several else column)(points, "initial's points")
    return x, column(values, "initial's values"), column_ulp(values)
