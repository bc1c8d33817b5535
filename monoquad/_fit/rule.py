"""The rule: interpolating f on a span, and estimating how far it is from the polynomial."""

import math
from functools import lru_cache
from itertools import pairwise
from operator import mul, sub
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._core.floats import EPS, TINY
from .._core.ledger import Ledger, Steps
from .._core.measure import BaseMeasure
from .._core.monotone import ContradictionError
from .._core.panels import DEGREE, DERIVATIVE, INTEGRAL, NODES, TO_COEFFICIENTS, Panel, rate_of
from .records import Span

COUNT = DEGREE + 1
# A step between two nodes adds about a sixteenth of its height to every late coefficient, and a
# kink can cancel in two or three of them. So the deviation is a multiple of the largest of several.
_LATE, _MULTIPLE = slice(COUNT - 5, COUNT), 4
# Summing the series rounds too, so a residual of this share of the panel's height shows nothing.
SERIES_ROUNDING = 16 * EPS
# x * (x > 0.001) agrees with x at every node. Guards at these shares of a panel, from a closed
# end, see such a dent. A narrower one holds under 1e-16 of the panel's area.
_GUARD_SHARES = np.array([1e-8, 3e-6, 1e-4, 1.2e-3])
GUARDS = _GUARD_SHARES.size
_GUARD_NODES = np.concatenate([2 * _GUARD_SHARES - 1, 1 - 2 * _GUARD_SHARES])
# A node may miss its place by this much in t, since that is corrected to first order.
_PLACEMENT = 1e-9
# Nodes that are off by under this share of their panel need no correction.
_WELL_PLACED = 8 * EPS

# One product with the values gives the coefficients, the integral, and h at the guards.
_WEIGHTS = TO_COEFFICIENTS @ INTEGRAL
_AT_GUARDS = TO_COEFFICIENTS @ chebyshev.chebvander(_GUARD_NODES, DEGREE).T
_RULE = np.column_stack([TO_COEFFICIENTS, _WEIGHTS, _AT_GUARDS])
_TO_SLOPES = TO_COEFFICIENTS @ DERIVATIVE @ np.linalg.inv(TO_COEFFICIENTS)
_WEIGHT_LIST, _ALL_NODES = _WEIGHTS.tolist(), np.concatenate([NODES, _GUARD_NODES]) + 1


class Layout(NamedTuple):
    """A panel of unit mass: the mass from its start to each node and then each guard, and dm/dt."""

    shares: list[float]
    scales: list[float]
    steps: list[float]
    growth: float


@lru_cache(maxsize=512)
def layout(rate: float) -> Layout:
    """Return the layout for a bend with this rate."""
    growth, grown = math.expm1(2 * rate), np.expm1(rate * _ALL_NODES)
    shares = (grown / growth).tolist()
    scales = ((1 + grown) * (rate / growth)).tolist()
    return Layout(shares, scales, list(map(sub, shares[1:COUNT], shares)), growth)


def cost(spans: list[Span]) -> int:
    """Return the most values that these spans can take."""
    return sum(COUNT + GUARDS * sum(span.guarded) for span in spans)


def interpolate(
    ledger: Ledger, spans: list[Span], negligible: float, brief: bool = False
) -> Steps[list[Panel]]:
    """Get f at the nodes and guards of every span, in one batch, and read the panels."""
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
    for (start, stop, _), points in zip(paths, places, strict=True):
        points.insert(0, start)
        points.insert(DEGREE, stop)
        x += points
    y = yield from ledger.look(x, ledger.problem.turns > 0, brief)
    if not (math.isfinite(sum(y)) or all(map(math.isfinite, y))):
        raise ContradictionError(np.array(x), np.array(y), ledger.noise(0.0))

    panels, first = [], 0
    masses = measure.masses([span[:2] for span in spans])
    for span, own, rows, points, (mass, jitter) in zip(
        spans, layouts, guards, places, masses, strict=True
    ):
        values, first = y[first : first + len(points)], first + len(points)
        panels.append(_read(ledger, span, own, rows, points, values, mass, jitter, negligible))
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
    negligible: float,
) -> Panel:
    """Make a panel from the values at its nodes, and then at these of its guards."""
    measure, x, y = ledger.problem.measure, points[:COUNT], values[:COUNT]
    # 1. The boxes between the nodes.
    rises = list(map(abs, map(sub, y[1:], y)))
    variation, box_error = sum(rises), mass * sum(map(mul, rises, own.steps)) / 2
    turns = variation > (1 + 2.0**-30) * abs(y[-1] - y[0])

    # 2. The polynomial. A node is a double, or a rough quantile, and so may be off its place.
    misplaced = not measure.uniform or (
        jitter > _WELL_PLACED * mass and jitter * variation > negligible
    )
    if misplaced and mass:
        h = _moved_to_the_nodes(measure, span.bend, mass, x, y)
    else:
        h = [value * (mass * scale) for value, scale in zip(y, own.scales, strict=False)]
    read = np.dot(h, _RULE).tolist()
    least, most = min(h), max(h)
    height, integral = max(most, -least), read[COUNT]
    magnitude = sum(map(mul, map(abs, h), _WEIGHT_LIST)) if least < 0 < most else abs(integral)

    # 3. Its deviation from f: by the late coefficients, or by the guards if they show more.
    deviation, misfit = max(_MULTIPLE * max(map(abs, read[_LATE])), EPS * height + 16 * TINY), None
    if len(points) > COUNT and not misplaced:
        fitted = read[guards.start + 1 : guards.stop + 1]
        seen = zip(fitted, values[COUNT:], own.scales[guards], strict=True)
        residuals = [abs(at - value * (mass * scale)) for at, value, scale in seen]
        if (shown := 2 * (max(residuals) - SERIES_ROUNDING * height)) > deviation:
            deviation, misfit = shown, points[COUNT + residuals.index(max(residuals))]
    noise = _MULTIPLE * (2 * ledger.store.ulp * height + ledger.problem.noise * mass + 16 * TINY)
    noise += jitter * variation / (1 + own.growth)
    return Panel(
        *span[:3],
        mass,
        x,
        y,
        read[:COUNT],
        integral,
        magnitude,
        height,
        deviation if deviation == deviation else math.inf,
        noise,
        misfit,
        box_error,
        _reversals(y) if turns else 0,
        COUNT if misplaced else len(points),
    )


def _moved_to_the_nodes(
    measure: BaseMeasure, bend: float, mass: float, x: list[float], y: list[float]
) -> list[float]:
    """Return h at the true Chebyshev nodes, from its values at points close to them."""
    rate, points = rate_of(bend), np.array(x)
    growth = math.expm1(2 * rate)
    grown = measure.between(points[:1].repeat(COUNT), points) / mass * growth
    h = (1 + grown) * (mass * (rate / growth)) * y
    h -= (h @ _TO_SLOPES) * (np.minimum(np.log1p(grown) / rate - 1, 1.0) - NODES)
    return list(h.tolist())


def _reversals(y: list[float]) -> int:
    rising = [after > before for before, after in pairwise(y) if after != before]
    return sum(one != other for one, other in pairwise(rising))
