"""Making a panel: interpolating f on a span, and estimating how far f is from the polynomial."""

import math
from functools import lru_cache
from operator import mul, ne, sub
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._core.numerics.floats import EPS, TINY, Floats, all_finite, packed
from .._core.records import BaseMeasure, ContradictionError, Ledger, Steps
from .._core.records.panels import (
    DEGREE,
    DERIVATIVE,
    INTEGRAL,
    NODES,
    TO_COEFFICIENTS,
    Panel,
    rate_of,
)
from .records import Span

# The number of nodes in a panel.
COUNT = DEGREE + 1
# The last coefficients of the polynomial, whose size shows how far it is from f. There are five,
# because a kink in f can cancel in two or three of them.
LATE = slice(COUNT - 5, COUNT)
# The deviation from f is taken to be this many times the largest late coefficient, since those
# understate it: a jump of height J makes each only about J / 16. The error is twice the deviation,
# so it comes to J / 2 times the panel's mass, which is more than the jump can cost.
MULTIPLE = 4
# Guards are extra points at these shares of a panel, measured from a limit. They show a dent that
# lies between the limit and the first node. A dent that ends before the first guard holds under
# 1e-16 of the panel's area, if f is zero at the limit.
GUARD_SHARES = np.array([1e-8, 3e-6, 1e-4, 1.2e-3])
# The number of guards at one end of a panel.
GUARDS = GUARD_SHARES.size
_GUARD_NODES = np.concatenate([2 * GUARD_SHARES - 1, 1 - 2 * GUARD_SHARES])
# A node may miss its place by this much in t. The miss is corrected to first order, so what is
# left of it is below rounding.
_PLACEMENT = 1e-9
# If rounding moves the nodes by less than this share of their panel, they need no correction.
# That matters, because the guards of a corrected panel cannot be compared with its polynomial.
_WELL_PLACED = 8 * EPS

# The weights of the nodes in the integral over t.
WEIGHTS = TO_COEFFICIENTS @ INTEGRAL
_AT_GUARDS = TO_COEFFICIENTS @ chebyshev.chebvander(_GUARD_NODES, DEGREE).T
# All that is read from a panel is linear in its values, so one product with this matrix gives it.
_RULE = np.column_stack([TO_COEFFICIENTS, WEIGHTS, np.zeros(COUNT), _AT_GUARDS])
# The column of `_RULE`, after those of the coefficients, that gives the integral.
_INTEGRAL = COUNT
# The column of `_RULE` that gives the area of the boxes between the nodes. It depends on the bend,
# so `layout` fills it.
_AREA = COUNT + 1
# The first of the columns of `_RULE` that give the polynomial's values at the guards.
_FIRST_GUARD = COUNT + 2
# Takes the values at the nodes to the polynomial's slopes there.
_TO_SLOPES = TO_COEFFICIENTS @ DERIVATIVE @ np.linalg.inv(TO_COEFFICIENTS)
_WEIGHT_LIST = WEIGHTS.tolist()
# The distance in t from a panel's start to each node, and then to each guard.
_ALL_NODES = np.concatenate([NODES, _GUARD_NODES]) + 1


class Layout(NamedTuple):
    """A panel of unit mass.

    `shares` is the mass from its start to each node and then each guard, `scales` is dm/dt there,
    and `steps` the mass between the nodes. The values of f at the nodes, times `rule`, give the
    coefficients, the integral, the area of the boxes if they rise, and the fit at the guards.
    """

    shares: list[float]
    scales: list[float]
    steps: list[float]
    growth: float
    rule: Floats


def grading(
    rate: float | Floats, growth: float | Floats, from_start: Floats
) -> tuple[Floats, Floats]:
    """Return the mass up to each t = from_start - 1 in a panel of unit mass, and dm/dt there."""
    grown = np.expm1(rate * from_start)
    return grown / growth, (1 + grown) * (rate / growth)


@lru_cache(maxsize=512)
def layout(rate: float) -> Layout:
    """Return the layout for a bend with this rate."""
    growth = math.expm1(2 * rate)
    places, scales = grading(rate, growth, _ALL_NODES)
    shares = places.tolist()
    steps = list(map(sub, shares[1:COUNT], shares))
    rule = _RULE * scales[:COUNT, None]
    rule[:, _AREA] = list(map(sub, [0.0, *steps], [*steps, 0.0]))
    return Layout(shares, scales.tolist(), steps, growth, rule)


def cost(spans: list[Span]) -> int:
    """Return the most values that these spans can take."""
    return sum(COUNT + GUARDS * sum(span.guarded) for span in spans)


def interpolate(ledger: Ledger, spans: list[Span], brief: bool = False) -> Steps[list[Panel]]:
    """Get f at the nodes and guards of every span, in one batch, and read the panels."""
    if not spans:
        return []
    measure = ledger.problem.measure
    layouts, paths, guards = [], [], []
    for lo, hi, bend, guarded in spans:
        at_start, at_stop = guarded[::-1] if bend < 0 else guarded
        rows = slice(COUNT + GUARDS * (not at_start), COUNT + GUARDS * (1 + at_stop))
        layouts.append(own := layout(rate_of(bend)))
        guards.append(rows)
        shares = own.shares[1:DEGREE] + own.shares[rows]
        paths.append((hi, lo, shares) if bend < 0 else (lo, hi, shares))
    places = measure.along(paths, _PLACEMENT / (1 + max([own.growth for own in layouts])))
    x: list[float] = []
    for (start, stop, _), points in zip(paths, places):
        points.insert(0, start)
        points.insert(DEGREE, stop)
        x += points
    y = yield from ledger.look(x, ledger.inside, brief)
    if not all_finite(y):
        raise ContradictionError(np.array(x), np.array(y), ledger.noise(0.0))

    panels, first = [], 0
    masses = measure.masses([(span.lo, span.hi) for span in spans])
    for span, own, rows, points, (mass, jitter) in zip(spans, layouts, guards, places, masses):
        values, first = y[first : first + len(points)], first + len(points)
        panels.append(_read(ledger, span, own, rows, points, values, mass, jitter))
    return panels


def _read(
    ledger: Ledger,
    span: Span,
    own: Layout,
    guards: slice,
    points: list[float],
    values: list[float],
    mass: float,
    jitter: float,
) -> Panel:
    """Make a panel from the values at its nodes, and then at these of its guards.

    `jitter` is the mass by which rounding may move a point of the span.
    """
    measure, x, y = ledger.problem.measure, points[:COUNT], values[:COUNT]
    # 1. The polynomial. A node is rounded to a double, or is an inexact quantile, so its value may
    # have to be corrected.
    ordered = sorted(y)
    least, most = ordered[0], ordered[-1]
    read = (packed(y, COUNT).dot(own.rule) * mass).tolist()
    misplaced = not measure.uniform or (jitter > _WELL_PLACED * mass and least < most)
    if misplaced and mass:
        read[:_AREA] = (
            _moved_to_the_nodes(measure, span.bend, mass, x, y) @ _RULE[:, :_AREA]
        ).tolist()
    sizes = list(map(abs, read[:COUNT]))
    height, integral = sum(sizes), read[_INTEGRAL]
    magnitude = abs(integral)
    if least < 0 < most:
        magnitude = mass * sum(map(mul, map(abs, y), map(mul, own.scales, _WEIGHT_LIST)))

    # 2. The boxes between the nodes.
    variation, area, reversals = most - least, abs(read[_AREA]) if least < most else 0.0, 0
    if y != ordered and y != ordered[::-1]:
        rises = list(map(sub, y[1:], y))
        variation, area = sum(map(abs, rises)), mass * sum(map(mul, map(abs, rises), own.steps))
        rising = [rise > 0 for rise in rises if rise]
        reversals = sum(map(ne, rising[1:], rising))

    # 3. The deviation from f: by the late coefficients, or by the guards if they show more.
    deviation, misfit = MULTIPLE * max(sizes[LATE]), None
    if len(points) > COUNT and not misplaced:
        fitted = read[_FIRST_GUARD + guards.start - COUNT :]
        seen = zip(fitted, values[COUNT:], own.scales[guards])
        residuals = [abs(at - value * (mass * scale)) for at, value, scale in seen]
        if (shown := 2 * max(residuals)) > deviation:
            deviation, misfit = shown, points[COUNT + residuals.index(max(residuals))]
    underflow = 16 * TINY * (1 + mass)
    if deviation < (rounding := EPS * height + underflow):
        deviation = rounding
    noise = MULTIPLE * (2 * ledger.store.ulp * height + ledger.problem.noise * mass + underflow)
    noise += jitter * variation / (1 + own.growth)
    return Panel(
        lo=span.lo,
        hi=span.hi,
        bend=span.bend,
        mass=mass,
        x=x,
        y=y,
        coefficients=read[:COUNT],
        integral=integral,
        magnitude=magnitude,
        height=height,
        deviation=deviation if deviation == deviation else math.inf,
        noise=noise,
        misfit=misfit,
        box_error=area / 2,
        reversals=reversals,
        checked=COUNT if misplaced else len(points),
    )


def _moved_to_the_nodes(
    measure: BaseMeasure, bend: float, mass: float, x: list[float], y: list[float]
) -> Floats:
    """Return h at the true Chebyshev nodes, from its values at points close to them."""
    rate, points = rate_of(bend), np.array(x)
    growth = math.expm1(2 * rate)
    grown = measure.between(points[:1].repeat(COUNT), points) / mass * growth
    h = (1 + grown) * (mass * (rate / growth)) * y
    h -= (h @ _TO_SLOPES) * (np.minimum(np.log1p(grown) / rate - 1, 1.0) - NODES)
    return np.asarray(h)
