"""Turning logarithms into the values that a run integrates: exp(f - top), for each element."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._core.numerics.floats import Floats, Indices
from .calls import Outcome, Task

# The logarithms that matter lie within about this distance of their top. Their rounding grows with
# their size, so it is charged as for one that is this much larger than the top.
_SPREAD = 64


class FarAboveError(Exception):
    """The logarithm `y`, at `x`, is so far above all known ones that the run must begin again."""

    def __init__(self, x: float, y: float) -> None:
        self.x, self.y = x, y


@dataclass
class Shifts:
    """The `tops` of some elements, and the `ceilings` that their logarithms are expected under.

    If all the points are those of one `element`, a value above its ceiling is an error. Otherwise
    its element is listed as `exceeded`. An element's logarithms were seen to have as much `noise`
    as a number of that size.
    """

    tops: Floats
    ceilings: Floats
    noise: Floats
    element: int | None = None
    exceeded: list[Indices] = field(default_factory=list)

    def rounding(self, elements: Indices | int) -> Floats:
        """Return how many times the logarithms' own relative rounding that of the values is."""
        return np.asarray(np.maximum(np.abs(self.tops[elements]) + _SPREAD, self.noise[elements]))

    def applied(self, task: Task, outcome: Outcome) -> Outcome:
        """Return an outcome with values in place of its logarithms."""
        logs = np.asarray(outcome.y, dtype=float)
        elements: Indices | int
        if self.element is None:
            assert task.per_point
            elements = np.asarray(task.per_point.elements)[: logs.size]
        else:
            elements = self.element
        if (is_above := (logs > self.ceilings[elements]) & (logs < np.inf)).any():
            if isinstance(elements, int):
                row = np.where(is_above, logs, -np.inf).argmax()
                raise FarAboveError(float(task.points[row]), logs.item(row))
            self.exceeded.append(elements[is_above])
        reader = replace(outcome.reader, booleans=False)
        if isinstance(elements, int):  # a run allows each value two ulps
            reader.ulp *= self.rounding(elements).item() / 2
        return replace(outcome, y=np.exp(logs - self.tops[elements]), reader=reader)
