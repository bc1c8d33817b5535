"""The published algorithms, one value at a time: the reference for tests and benchmarks.

Nothing here comes from the package. Ties go to the leftmost box.
"""

import heapq
import math


def greedybox(f, a, b, eps):
    """Return GreedyBox's estimate and error, with no more work than a heap needs."""
    ya, yb = f(a), f(b)
    total = (b - a) * abs(yb - ya)
    heap = [(-total, a, b, ya, yb)]
    while total > 2 * eps:
        minus_area, lo, hi, y_lo, y_hi = heapq.heappop(heap)
        x = (lo + hi) / 2
        y = f(x)
        left, right = (x - lo) * abs(y - y_lo), (hi - x) * abs(y_hi - y)
        heapq.heappush(heap, (-left, lo, x, y_lo, y))
        heapq.heappush(heap, (-right, x, hi, y, y_hi))
        total += minus_area + left + right
    return sum((hi - lo) * (y_lo + y_hi) for _, lo, hi, y_lo, y_hi in heap) / 2, total / 2


def one_at_a_time(f, a, b, eps, method="greedybox", p=None, max_nfev=math.inf):
    """Return the points in the order in which the method picks them.

    With `p` the error is the Lp certificate for Lebesgue measure, and else that of the integral.
    For "stochastic" these are the points of the boxes, without the random ones.
    """
    points, values = [a, b], {a: f(a), b: f(b)}
    by_size, by_width, terms = [], [], {}

    def add(lo, hi):
        rise = abs(values[hi] - values[lo])
        size = (hi - lo) * rise ** (p or 1)
        terms[lo, hi] = size**2 if method == "stochastic" else size
        heapq.heappush(by_size, (-size, lo, hi))
        heapq.heappush(by_width, (lo - hi, lo, hi))

    def error():
        total = math.fsum(terms.values())
        if method == "stochastic":
            return math.sqrt(total) / 2
        return (total / (1 + (p or 1))) ** (1 / (p or 1))

    add(a, b)
    while error() > eps and len(points) < max_nfev:
        widest = method == "trapezoid" or (method == "greedywidthbox" and len(terms) % 2 == 0)
        box = None
        while box not in terms:  # the other heap may have split it already
            box = heapq.heappop(by_width if widest else by_size)[1:]
        del terms[box]
        x = (box[0] + box[1]) / 2
        points.append(x)
        values[x] = f(x)
        add(box[0], x)
        add(x, box[1])
    return points
