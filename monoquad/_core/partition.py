"""The fewest boxes that partition a table within a given total cost."""

import math
from dataclasses import dataclass

import numpy as np

from .floats import Floats


@dataclass(frozen=True)
class Cuts:
    """Places to cut, each as the box on its left sees it (`end`) and the one on its right does.

    A box from cut i to cut j costs (end_x[j] - start_x[i]) * (end_y[j] - start_y[i]) ** p, with
    negative differences counted as zero. All four arrays ascend. That makes the cost a Monge
    array, so the best previous cut never moves left, and the least cost is convex in the count.
    """

    end_x: Floats
    end_y: Floats
    start_x: Floats
    start_y: Floats
    p: float

    def costs(self, starts: slice | np.ndarray, end: int | np.ndarray) -> Floats:
        widths = np.maximum(self.end_x[end] - self.start_x[starts], 0.0)
        rises = np.maximum(self.end_y[end] - self.start_y[starts], 0.0)
        costs: Floats = widths * (rises if self.p == 1 else rises**self.p)
        return costs

    def cheapest(self, price: float) -> tuple[int, float]:
        """Return the count and cost of the partition that minimises cost + price * count."""
        size = self.end_x.size
        best, previous, first = np.zeros(size), [0] * size, 0
        for end in range(1, size):
            totals = self.costs(slice(first, end), end) + best[first:end]
            offset = int(totals.argmin())
            previous[end] = first = first + offset
            best[end] = totals[offset] + price
        path = [size - 1]
        while path[-1]:
            path.append(previous[path[-1]])
        cuts = np.array(path)
        return cuts.size - 1, math.fsum(self.costs(cuts[1:], cuts[:-1]))

    def fewest(self, budget: float, guess: float) -> int | None:
        """Return the least count whose cost can be within the budget, or None if none can."""
        last = self.end_x.size - 1
        every = np.arange(last)
        few = 1, float(self.costs(every[:1], last)[0])
        many = last, math.fsum(self.costs(every, every + 1))
        if few[1] <= budget:
            return 1
        if many[1] > budget:
            return None
        # `few` is over the budget and `many` within it; both lie on the convex curve of least cost.
        trust_power_law = 4
        while many[0] - few[0] > 1:
            chord = (few[1] - many[1]) / (many[0] - few[0])
            # If the cost falls like count ** -p, this is its slope at the guess.
            count, cost = self.cheapest(self.p * budget / guess if trust_power_law else chord)
            if few[0] < count < many[0]:
                few, many = (few, (count, cost)) if cost <= budget else ((count, cost), many)
            elif not trust_power_law:
                break  # nothing lies under the chord, so the curve follows it
            # Aim a little past the budget, to get a neighbour on its other side.
            guess *= min(max(cost / budget, 1e-3), 1e3) ** (1 / self.p)
            guess *= 0.99 if cost <= budget else 1.01
            trust_power_law = max(trust_power_law - 1, 0)
        share = (few[1] - budget) / (few[1] - many[1])
        return few[0] + math.ceil(share * (many[0] - few[0]))
