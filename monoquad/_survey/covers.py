"""The boxes that the known values make on a domain."""

import math

import numpy as np

from .._core.numerics.floats import Floats, all_finite
from .._core.records.cover import Cover
from .._core.records.domain import Domain
from .._core.records.ledger import Ledger
from .._core.records.monotone import ContradictionError
from .._core.records.table import Table


def cover_of(ledger: Ledger, domain: Domain, table: Table | None = None) -> Cover:
    """Return the cover from a table, by default of every known value. Its order is checked."""
    problem = ledger.problem
    if not domain.pieces:
        return Cover(measure=problem.measure)
    x, y = domain.within(table or ledger.store.table())
    check_finite(ledger, domain, x, y)
    noise = ledger.noise(domain.scale, domain.wobble)
    return Cover(x, y, problem.measure, noise, domain.knots, domain.gaps, None, problem.excusable)


def check_finite(ledger: Ledger, domain: Domain, x: Floats, y: Floats) -> None:
    """Raise ContradictionError if f has no value at a point. With `turns`, that may be a pole."""
    if not all_finite(y):
        raise ContradictionError(x, y.copy(), ledger.noise(domain.scale, domain.wobble))


def stays_in_order(cover: Cover, x: Floats, y: Floats) -> bool:
    """Say whether more values leave each piece monotone. Past the cover, f is to be zero."""
    points = np.concatenate([cover.x, x])
    order = points.argsort(kind="stable")
    values = np.concatenate([cover.y, y]).take(order)
    steps = values[1:] - values[:-1]
    if not cover.knots.size:
        ends = cover.y.item(0), cover.y.item(-1)
        backwards = steps > 0 if ends[1] < ends[0] else steps < 0
        return (values.item(0), values.item(-1)) == ends and not np.count_nonzero(
            backwards | (steps != steps)
        )
    starts = points.take(order).searchsorted([-math.inf, *cover.knots.tolist()])
    rises, falls = np.maximum.reduceat(steps, starts), np.minimum.reduceat(steps, starts)
    return bool(((rises <= 0) | (falls >= 0)).all())
