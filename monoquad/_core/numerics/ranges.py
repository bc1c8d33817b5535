"""Sums and minima over many ranges of rows at once, through a binary tree of the rows."""

import math
from collections.abc import Iterator

import numpy as np

from .floats import Floats, Indices


def paired(values: Floats, filler: float) -> Floats:
    """Return the values in rows of two. An odd one out is paired with the filler."""
    return np.append(values, [filler] * (values.size & 1)).reshape(-1, 2)


def _nodes(start: Indices, stop: Indices) -> Iterator[list[tuple[Indices, Indices]]]:
    """For each level of the tree, upwards, yield ranges and the node that each of them takes."""
    ranges = (start < stop).nonzero()[0]
    start, stop = start[ranges], stop[ranges]
    while ranges.size:
        first, last = (start & 1).nonzero()[0], (stop & 1).nonzero()[0]
        yield [(ranges[first], start[first]), (ranges[last], stop[last] - 1)]
        start, stop = (start + 1) >> 1, stop >> 1
        going = start < stop
        ranges, start, stop = ranges[going], start[going], stop[going]


def range_sums(terms: Floats, start: Indices, stop: Indices) -> Floats:
    """Sum each range of terms. Unlike a difference of running sums, it sees no other term."""
    sums = np.zeros(start.size)
    for sides in _nodes(start, stop):
        for ranges, nodes in sides:
            sums[ranges] += terms[nodes]
        terms = paired(terms, 0.0).sum(axis=1)
    return sums


def covering_minima(values: Floats, start: Indices, stop: Indices, count: int) -> Floats:
    """Return, for each of `count` rows, the least value of any range that holds it."""
    minima, rows = np.full(count, math.inf), np.arange(count)
    for level, sides in enumerate(_nodes(start, stop)):
        at_nodes = np.full((count >> level) + 1, math.inf)
        for ranges, nodes in sides:
            np.minimum.at(at_nodes, nodes, values[ranges])
        np.minimum(minima, at_nodes[rows >> level], out=minima)
    return minima
