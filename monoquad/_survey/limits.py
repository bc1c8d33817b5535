"""Checking, at the end of a run, that f's values at the limits can be trusted.

Every bracket relies on those values. But SciPy never asks for them, so a program may return
anything there. A guard such as `0 if x == 0 else ...` can hide a pole, and an overflow inside f can
give a zero.
"""

import math

import numpy as np

from .._core.records import SKIP, Basis, ContradictionError, Cover, Ledger, Problem, Steps, Table
from .breakpoints import beside
from .ends.opening import SLIVER

# A value beside a limit is a spike if it leaves its box by this many times the largest abs(f) in
# the cover. A smaller excess may be only cancellation in f.
TALL = 2
# A spike or a pole is a contradiction only if its area may exceed this share of the aim. A mild
# pole a few doubles inside a limit holds less, and is not worth a walk.
MATTERS = 1 / 64


def look_beside_limits(ledger: Ledger, basis: Basis) -> Steps[list[float]]:
    """Raise ContradictionError if a spike hides behind the value at a limit, as behind a guard.

    Return the points whose values are out of order, but too little to matter. The caller drops
    them.
    """
    problem, cover = ledger.problem, basis.cover
    if cover.x.size < 2 or ledger.remaining < 2 or not problem.measure.atomless:
        return []
    x, y, asked = cover.x.item, cover.y.item, []
    lo, hi = problem.measure.clip(problem.lo, problem.hi)
    for limit, own, other in ((lo, 0, 1), (hi, -1, -2)):
        point = beside(limit, x(other))
        if x(own) == limit and abs(point - limit) < abs(x(other) - limit):
            asked.append((point, own, other))
    # `brief` has f called on one point at a time, unless it is known to take arrays. To find that
    # out would cost more calls than these two, which are among the last of the run.
    values = yield from ledger.look([point for point, _, _ in asked], SKIP, brief=True)
    spoiled = []
    for (point, own, other), value in zip(asked, values, strict=True):
        least, most = sorted((y(own), y(other)))
        if least <= value <= most:
            continue
        if _matters(problem, basis, own, value, max(value - most, least - value)):
            seen = Table().add(
                np.array([x(own), point, x(other)]), np.array([y(own), value, y(other)])
            )
            raise ContradictionError(seen.x, seen.y, cover.tolerated())
        if math.isfinite(value):
            spoiled.append(point)
    return spoiled


def _matters(problem: Problem, basis: Basis, row: int, value: float, excess: float) -> bool:
    """Say whether the value beside the limit at this row shows a spike, or a pole just inside."""
    cover, limit = basis.cover, basis.cover.x.item(row)
    least = MATTERS * problem.aim(basis.bracket.middle, basis.bracket.magnitude)
    if excess > TALL * cover.height:
        return excess * cover.widths.item(row) > least
    # A pole a hundred doubles inside the limit shows no spike, since f is huge at the limit too. It
    # shows in that f is at its highest there, and yet grows from one double to the next, or fails.
    height = abs(cover.y.item(row))
    grows = not abs(value) <= (1 + 1 / SLIVER) * height + 2 * problem.noise
    stands_out = height == cover.height > TALL * abs(cover.y.item(cover.y.size // 2))
    return grows and stands_out and height * SLIVER * math.ulp(limit) > least


def zeros_are_false(ledger: Ledger, cover: Cover) -> Steps[bool]:
    """Say whether f, which has been zero throughout, overflows inside at both ends of a cover.

    NumPy's overflow flag is set for a whole call, and not for a point. So f is called once more
    beside each end, on a single new point.
    """
    problem, store = ledger.problem, ledger.store
    if not (store.overflowed and cover.x.size and ledger.remaining > 1):
        return False
    # Where another part of the problem has seen f die away, it has judged the zeros that follow.
    if (values := store.table().y).any() and np.isfinite(values).all():
        return False
    first, last = cover.x.item(0), cover.x.item(-1)
    for end, toward in ((first, problem.hi), (last, problem.lo)):
        point = math.nextafter(end, toward)
        while point != toward and not len(store.missing([point])):
            point = math.nextafter(point, toward)
        if problem.lo < point < problem.hi:
            # An overflow in NumPy flags the point. One in Python's own floats raises instead, and
            # the value is then NaN.
            value = yield from ledger.look(point, SKIP)
            if point not in store.flagged and math.isfinite(value):
                return False
    return True
