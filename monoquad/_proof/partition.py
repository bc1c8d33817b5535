"""The fewest boxes that partition a table within a given total cost. See "Covering numbers"."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass

import numpy as np

from .._core.numerics.floats import Floats, Indices

# The search ends when it knows the count to this share, which is far finer than the table is.
_PRECISION = 1e-3
# The number of prices for a box that are guessed from a power law. Later ones are the slope of a
# chord of the curve of least cost, which converges more slowly but always does.
_GUESSES = 6


@dataclass(frozen=True)
class Edges:
    """Where boxes may meet, as seen by the box on the left (`end`) and on the right (`start`).

    A box from edge i to edge j costs (end_x[j] - start_x[i]) * (end_y[j] - start_y[i]) ** p, with
    negative differences counted as zero. All four arrays ascend. That makes the cost a Monge
    array, so the best previous edge never moves left, and the least cost is convex in the count.
    """

    end_x: Floats
    end_y: Floats
    start_x: Floats
    start_y: Floats
    p: float

    def cost(self, edges: Indices) -> float:
        """Return the cost of the boxes between these ascending edges."""
        widths = np.maximum(self.end_x[edges[1:]] - self.start_x[edges[:-1]], 0.0)
        rises = np.maximum(self.end_y[edges[1:]] - self.start_y[edges[:-1]], 0.0)
        return math.fsum(widths * rises**self.p)

    def cheapest(self, price: float) -> Indices:
        """Return the edges that minimise cost + price * count, in about linear time."""
        end_x, end_y, p, size = self.end_x.tolist(), self.end_y.tolist(), self.p, self.end_x.size
        start_x, start_y = self.start_x.tolist(), self.start_y.tolist()
        best, previous = [0.0] * size, [0] * size

        def total(start: int, end: int) -> float:
            width: float = end_x[end] - start_x[start]
            rise = end_y[end] - start_y[start]
            return best[start] + width * rise**p if width > 0 and rise > 0 else best[start]

        def overtaking(new: int, old: int, behind: int) -> int:
            """Return the first end after `behind` at which the new start is the better."""
            ahead, step = behind + 1, 1
            while ahead < size and total(new, ahead) >= total(old, ahead):
                behind, ahead, step = ahead, ahead + step, 2 * step
            if ahead == behind + 1:
                return ahead
            ends = range(behind + 1, min(ahead, size))
            return ends.start + bisect_left(ends, True, key=lambda e: total(new, e) < total(old, e))

        # Each start in the queue is the best so far, from its end until the next one's.
        queue = deque([(0, 1)])
        for edge in range(1, size):
            if len(queue) > 1 and queue[1][1] <= edge:
                queue.popleft()
            previous[edge] = queue[0][0]
            best[edge] = total(previous[edge], edge) + price
            start, end = queue[-1]
            while end > edge and total(edge, end) < total(start, end):
                queue.pop()
                start, end = queue[-1]
            if (end := overtaking(edge, start, max(end, edge))) < size:
                queue.append((edge, end))
        path = [size - 1]
        while path[-1]:
            path.append(previous[path[-1]])
        return np.array(path[::-1])

    def fewest(self, budget: float, guess: float) -> tuple[int, int] | None:
        """Bracket the least count whose cost is within the budget. Return None if none is."""
        last = self.end_x.size - 1
        few, many = (1, self.cost(np.array([0, last]))), (last, self.cost(np.arange(last + 1)))
        if few[1] <= budget:
            return 1, 1
        if many[1] > budget:
            return None
        # `few` is over the budget and `many` within it. Both lie on the convex curve of least cost,
        # which runs below their chord, and above the tangent that each price gives.
        low, price, guesses = 2, self.p * budget / guess, _GUESSES
        while True:
            chord = (few[1] - many[1]) / (many[0] - few[0])
            high = min(few[0] + math.ceil((few[1] - budget) / chord), many[0])
            low = min(max(low, few[0] + 1), high)
            if high - low <= _PRECISION * low:
                return low, high
            price = price if guesses > 0 else chord
            edges = self.cheapest(price)
            count, cost = edges.size - 1, self.cost(edges)
            low = max(low, math.ceil(min(max(count + (cost - budget) / price, 0), last) - 1e-6))
            if few[0] < count < many[0]:
                few, many = (few, (count, cost)) if cost <= budget else ((count, cost), many)
            elif guesses <= 0:
                return high, high  # nothing lies under the chord, so the curve follows it
            # If the cost falls like count ** -p, this price lands a little past the budget.
            ratio = min(max(budget / cost if cost else math.inf, 1e-6), 1e6)
            price *= ratio ** (1 + 1 / self.p) * (1.02 if cost <= budget else 0.98)
            guesses -= 1
