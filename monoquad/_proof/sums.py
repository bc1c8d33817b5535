"""The integrals up to many limits, from runs whose errors hold for any weight.

See "Every limit, and any weight".
"""

import math

import numpy as np

from .._core.numerics.floats import EPS, Floats, Indices
from .._core.numerics.ranges import range_sums
from .._core.records import Answer, Model, Stop, running_sums


def kept_sign(part: Answer) -> float:
    """Return the sign that f has throughout a part, or 0 if it has none."""
    y = part.basis.cover.y if part.basis else np.empty(0)
    return float(y.max(initial=0.0) > 0) - float(y.min(initial=0.0) < 0)


def prefixes_of(part: Answer, x: Floats, downward: bool) -> tuple[Floats, Floats]:
    """Return the integrals from a part's start to each x, and their errors."""
    if part.basis is None:
        return np.full(x.size, math.nan), np.full(x.size, math.inf)
    model, sign = part.basis.model, -1 if downward else 1
    values = model.antiderivative(x[::sign], downward)[::sign]
    is_exact = not (part.basis.domain.remainders or part.basis.cover.noise.stated)
    if is_exact and (kept := kept_sign(part)):
        # Rounding must not give an integral the sign that f never has.
        (np.maximum if kept > 0 else np.minimum)(values, 0.0, out=values)
    errors = np.full(x.size, part.errors._replace(ends=0.0).total + model.rounding)
    return with_open_ends(part, x, downward, values, errors)


def certain_prefixes(part: Answer, downward: bool) -> tuple[Floats, Floats, Floats]:
    """Return the points of a part's boxes from its start on, and the prefixes that those give."""
    assert part.basis is not None
    boxes, sign = Model(part.basis.cover), -1 if downward else 1
    x, values = boxes.edges[::sign], boxes.antiderivative(boxes.edges, downward)[::sign]
    return x, *with_open_ends(part, x, downward, values, _errors_of_boxes(part, boxes, sign))


def bracket_of_prefixes(part: Answer, x: Floats, downward: bool) -> tuple[Floats, Floats]:
    """Bound the integrals from a part's start to each x, by monotonicity and the values alone."""
    if part.basis is None or part.stop is Stop.FALSE_ZEROS:
        return np.full(x.size, -math.inf), np.full(x.size, math.inf)
    boxes, sign = Model(part.basis.cover), -1 if downward else 1
    middles = boxes.antiderivative(x[::sign], downward)[::sign]
    # The box that holds x counts in full: over any part of it, the chord is within its error.
    entered_boxes = (sign * boxes.edges[::sign]).searchsorted(sign * x)
    radii = _errors_of_boxes(part, boxes, sign).take(entered_boxes, mode="clip")
    lower, upper = middles - radii, middles + radii
    for end in part.basis.domain.remainders:
        beyond, (near, far) = end.beyond, sorted((sign * end.last, sign * end.place))
        passed, entered = sign * x >= far, sign * x > near
        # A limit within an open end takes in some of it, which may be as little as nothing.
        lower[entered] += np.where(passed[entered], beyond.lower, min(beyond.lower, 0.0))
        upper[entered] += np.where(passed[entered], beyond.upper, max(beyond.upper, 0.0))
    return outwards(lower, upper)


def outwards(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Widen bounds for the rounding of the sums that made them. A NaN says nothing."""
    lower, upper = lower - 2 * EPS * np.abs(lower), upper + 2 * EPS * np.abs(upper)
    return np.fmax(lower, -math.inf), np.fmin(upper, math.inf)


def _errors_of_boxes(part: Answer, boxes: Model, sign: int) -> Floats:
    """Return the error of the chords from a part's start up to each edge of its boxes."""
    assert part.basis is not None
    fixed = part.basis.bracket.slack + part.errors.disorder + boxes.rounding
    return running_sums(boxes.errors[::sign]) * (1 + 1e-9) + fixed


def with_open_ends(
    part: Answer, x: Floats, downward: bool, values: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """Add what no box covers before each x to the values and the errors, in place."""
    sign = -1 if downward else 1
    for end in part.basis.domain.remainders if part.basis else ():
        beyond, (near, far) = end.beyond, sorted((sign * end.last, sign * end.place))
        passed, entered = sign * x >= far, sign * x > near
        values[passed] += beyond.estimate
        errors[entered] += beyond.uncertified
        values[entered & ~passed] += beyond.estimate / 2
        errors[entered & ~passed] += abs(beyond.estimate) / 2
    errors[~np.isfinite(values) | (part.stop is Stop.FALSE_ZEROS)] = math.inf
    return values, errors


def carried_error(integral: float, error: float) -> float:
    """Return what an integral over earlier zones adds to the errors of later limits."""
    return error + 2 * EPS * (abs(integral) if math.isfinite(integral) else 0.0)


def intervals_of(zone: Answer, edges: Floats) -> tuple[Floats, float]:
    """Return the integral over each interval of a zone, and the error of any range of them."""
    if edges.size == 2:
        return np.array([zone.value]), zone.error
    values, errors = prefixes_of(zone, edges, False)
    return np.diff(values), 2 * float(errors.max())  # a range is the difference of two prefixes


def over_ranges(
    values: Floats,
    intervals: tuple[Indices, Indices],
    errors: Floats,
    zones: tuple[Indices, Indices],
) -> tuple[Floats, Floats]:
    """Sum the values over ranges of `intervals`, and the errors over the `zones` they touch."""
    integrals = range_sums(values, *intervals)
    rounding = 2 * (values.size + 1).bit_length() * EPS * range_sums(np.abs(values), *intervals)
    errors = range_sums(errors, *zones) + rounding
    return integrals, np.where(np.isfinite(integrals), errors, math.inf)
