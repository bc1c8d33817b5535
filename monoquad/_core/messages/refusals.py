"""The error for a contradiction that nothing explains, with three points that show it."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.floats import Floats
from ..records import NOISE_LIKE, BaseMeasure, ContradictionError, Table
from ..records.problem import AUTO_TURNS, MOST_TURNS, Problem, can_be_iterated
from .entry import advice_on_pieces, called, variable_name
from .errors import IntegrandError, NotMonotoneError, not_finite, point_at

# A message cites a nearer point, if the clearest one is this many times further off. A point near
# the end of the doubles tells the user little.
_FAR = 1e6
# The advised `noise` is this many times the setback that was seen, which is seldom the largest.
NOISE_MARGIN = 10

IF_NOISY = " If its values are noisy, pass noise="


def refusal(seen: ContradictionError, turns: int = 0) -> NotMonotoneError | IntegrandError:
    """Return the exception for a run that was allowed so many `turns`."""
    if not (finite := np.isfinite(seen.y)).all():
        return not_finite(seen.x[~finite][0], seen.y[~finite][0])
    return not_monotone(seen.x, seen.y, turns)


def _witness(x: Floats, heights: Floats) -> int:
    """Return the lowest row on one side of a peak; or one half as deep, if that is far nearer."""
    lowest = int((heights == heights.min()).nonzero()[0][-1 if x[-1] < x[0] else 0])
    near = int((heights <= heights[0] / 2 + heights[lowest] / 2).argmax())
    return (
        near
        if near and abs(x[lowest] - x[0]) > _FAR * max(abs(x[near] - x[0]), abs(x[0]))
        else lowest
    )


def not_monotone(x: Floats, y: Floats, turns: int = 0, extent: float = 0.0) -> NotMonotoneError:
    """Build the error from the point that stands out most from both of its sides.

    `turns` is the number that the run may find. `extent` is the range of f, if y does not show it.
    """
    candidates = []
    for v in (y, -y):
        floor = np.maximum(np.minimum.accumulate(v), np.minimum.accumulate(v[::-1])[::-1])
        turn = int((v - floor).argmax())
        before, after = _witness(x[turn::-1], v[turn::-1]), _witness(x[turn:], v[turn:])
        rows = [turn - before, turn, turn + after]
        candidates.append((float(v[turn] - floor[turn]), rows))
    height, rows = max(candidates)
    remedy = advice_on_pieces(
        'If it turns, pass turns="auto", or list the turning points in points=.'
    )
    if turns:
        remedy = f"It turns more than the {turns} time{'s' * (turns > 1)} allowed. {_more(turns)}"
    if height <= NOISE_LIKE * max(extent, float(np.ptp(y))):
        remedy += _if_noisy(height)
    shown = ", ".join(f"f({float(x[row])!r}) = {float(y[row])!r}" for row in rows)
    return NotMonotoneError(f"f is not monotone: {shown}. {remedy}", x[rows], y[rows])


def _if_noisy(setback: float) -> str:
    return f"{IF_NOISY}{NOISE_MARGIN * setback:.1g}, and a tolerance to match."


def replace_remedy(error: ValueError, remedy: str) -> None:
    """Give a refusal another remedy. It keeps the values that it cites, and any advice on noise."""
    event, _, old = str(error).partition(". ")
    error.args = (f"{event}. {remedy}{''.join(old.partition(IF_NOISY)[1:])}",)


def _more(turns: int) -> str:
    """Return the remedies for an f that has more than so many turns."""
    if turns < AUTO_TURNS:
        return 'Pass turns="auto".'
    more = f"Raise turns=, to at most {MOST_TURNS:,}" if turns < MOST_TURNS else "Split the range"
    return (
        f"{more}, or use quad_vec, which takes any number and estimates its error. For a wave "
        "times a monotone function, use quad's weight=."
    )


def lost_digits(limit: float, turns: int) -> str:
    """Return the remedy for an f whose turns are tiny jumps that crowd at a limit."""
    otherwise = 'pass turns="auto"' if turns < AUTO_TURNS else "use quad_vec"
    return (
        f"f seems to have lost its digits near x = {limit}, as when two terms cancel or one "
        "underflows. Rewrite it there, for example with np.expm1, np.log1p or a series. If its "
        f"jumps there are real, {otherwise}."
    )


def endless_turns(limit: float) -> str:
    """Return the remedy for an f that does not stop turning on the way to a limit."""
    first = "" if math.isinf(limit) else " Move that limit to infinity by a substitution."
    return (
        f"Its turns seem to go on without end towards x = {limit}, so no number is enough.{first} "
        "If f is a sum of terms g(x) * cos(w * x), with g monotone, pass each g to quad with "
        'weight="cos" and wvar=w, and likewise for "sin". For another wave, use mpmath.quadosc.'
    )


def estimate_instead(measures: Sequence[BaseMeasure], case: str) -> str:
    """Return a sentence that advises "chebyshev" in some case, if it takes these variables."""
    if not can_be_iterated(measures):
        return ""
    name = name if (name := called()) in ("dblquad", "tplquad") else "nquad"
    return f' {case}, use {name} with method="chebyshev", whose error is estimated and not proved.'


def not_monotone_in(
    problem: Problem, variable: int, cited: Table, noise_like: float | None, overflowed: bool
) -> NotMonotoneError:
    """Build the error for one of several variables.

    Three `cited` points lie on a line along it. Four are two edges that go different ways, and two
    are an edge that goes against the direction that was given.
    """
    x, y = cited
    shown = [f"f{point_at(x, row)!r} = {y.item(row)!r}".replace(",)", ")") for row in range(y.size)]
    event = ", ".join(shown)
    remedy = (
        "Split its range where f turns, and add the parts. If it turns along a curve, write f as a "
        "difference of two monotone functions."
    ) + estimate_instead([each.measure for each in problem.variables], "Or, for any f")
    if y.size == 4:
        event = f"{' and '.join(shown[:2])}, but {' and '.join(shown[2:])}"
    if y.size == 2:
        remedy = f"That is against directions[{variable}]. Correct that, or leave directions out."
    if noise_like:
        remedy += _if_noisy(noise_like)
    if overflowed:
        remedy += " f also overflows inside. If that makes a value false, rewrite f to avoid it."
    return NotMonotoneError(
        f"f is not monotone in {variable_name(variable)}: {event}. {remedy}", x, y, variable
    )


def far_in_a_tail(tails: Sequence[tuple[int, str, float]]) -> str:
    """Return what to add to a refusal whose points are out of order only far out in some tails.

    Each tail is the number of a variable, "under" or "over", and the place where it begins.
    """
    where = " and ".join(f"x{number} {side} {place:.3g}" for number, side, place in tails)
    return (
        f"These points are out of order only far out in a tail, with {where}. If f is not meant "
        "for some of those values, as when a normal area turns negative, leave them out with a "
        "truncated distribution, such as scipy.stats.truncnorm. Truncate only where f loses its "
        "meaning, as at 0, and not where the tail begins: the tail may hold much of the integral."
    )
