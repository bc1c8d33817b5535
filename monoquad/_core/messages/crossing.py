"""What `crossing` tells the user: the event, the likely cause and the remedy."""

import math
import reprlib
from typing import Any

from .errors import IntegrandError

_USE_RNG = (
    "Draw from the generator rng that f is given, or seed your own from it, with "
    "rng.integers(2**63)."
)
SHARED = (
    "The outcomes do not seem to be independent: those from one call of f are more alike than "
    "those from different calls. f may share one draw across its array, as rng.random() < p(x) "
    "does. Draw for each entry, as in rng.random(x.shape) < p(x), or pass vectorized=False."
)
REPEATED = (
    "The outcomes do not seem to be independent: f repeats them from one call to the next, as if "
    f"it fixed its own seed. {_USE_RNG}"
)
CONSTANT = (
    "f never drew from rng, and always gave the same outcome at the same x. If it fixes its own "
    f"seed, the interval is for that one simulation, not for the mean of all. {_USE_RNG} If f is "
    "not random, use scipy.optimize.bisect."
)
COPIED = (
    "The outcomes may not be independent: f never drew from rng, and it ran in other processes, "
    f"which may each hold a copy of the same generator. {_USE_RNG}"
)
ADJACENT = "The interval cannot shrink, since no double lies inside it."
LOOSEN = " Loosen xtol, or shift x."


def out_of_bounds(x: float, y: float, bounds: tuple[float, float]) -> IntegrandError:
    """Describe an outcome that is NaN, or outside the bounds."""
    if math.isnan(y):
        return IntegrandError(
            f"f returned NaN at x = {x!r}. Decide what a simulation that fails counts as, and "
            "return that outcome. To drop it would bias the mean.",
            x,
        )
    return IntegrandError(
        f"f returned {y!r} at x = {x!r}, outside bounds={bounds!r}. Pass bounds that hold every "
        "possible outcome. If there are none, compare the outcome with a threshold: return "
        "outcome > threshold, with level=0.5, to find where its median crosses that threshold.",
        x,
    )


def not_outcomes(x: float, raw: Any, count: int | None) -> IntegrandError:
    """Describe what f gave in place of one outcome, or of an array with this `count` of them."""
    got = reprlib.repr(raw) + (f", of shape {raw.shape}," if getattr(raw, "ndim", 0) else "")
    remedy = (
        "one real number. If it draws many outcomes at once, return their mean, which is one "
        "outcome within the same bounds."
        if count is None
        else f"a real number for each of the {count} entries of x. If it draws many outcomes for "
        "each, return their mean for each. If it takes only scalars, pass vectorized=False."
    )
    return IntegrandError(f"f returned {got} at x = {x!r}. It must return {remedy}", x)


def many_lost(count: int) -> str:
    """Return what is added to the message of a run in which exceptions cost many outcomes."""
    return (
        f" Exceptions have cut {count:,} outcomes short. Each counts as a lost bet, which keeps "
        "the interval true but wide. If f fails often, let it catch its failures and return the "
        "outcome that they count as, and start afresh."
    )


def all_excluded(risk: float) -> str:
    """Return the message for outcomes that no monotone mean explains."""
    return (
        "The outcomes rule out every place for the crossing. Either the mean of f is not monotone, "
        "or the outcomes are not independent, or f has changed during the run; chance alone does "
        f"this at most {risk:g} of the time. Narrow the limits to where the mean is monotone, draw "
        "every outcome afresh from rng, and leave out any initial= that is of another f. This "
        "error's partial_result.plot() shows the means."
    )


def not_crossed(level: float, is_above: bool, lower: float, upper: float) -> str:
    """Return the message for a mean that stays on one side of the level."""
    side = "The outcomes do not show on which side a crossing would lie. Widen the limits"
    if math.isfinite(lower):
        side = f"Any crossing lies above x = {lower:.15g}. Raise that limit"
    elif math.isfinite(upper):
        side = f"Any crossing lies below x = {upper:.15g}. Lower that limit"
    return (
        f"The level {level:g} is not crossed between the limits if the mean is monotone: it then "
        f"stays {'above' if is_above else 'below'} it. {side}, or check the level. If the mean may "
        "rise and fall, narrow the limits to where it is monotone instead."
    )


def not_shown_to_cross(count: int, is_near_a_bound: bool) -> str:
    """Return the message for a budget that ended while the crossing could be beyond a limit."""
    cause = "A level near a bound, as for a rare event, takes many more. " * is_near_a_bound
    return (
        f"The budget is spent, and {count:,} outcomes have not shown that the level is crossed "
        f"between the limits. {cause}Raise max_nfev, or pass xtol, with which its default is ten "
        "million; initial= keeps this result's outcomes. Widen the limits only if the mean is at "
        "or near the level at a limit."
    )


def too_wide(width: float, xtol: float, count: int) -> str:
    """Return the message for a budget that ended before the tolerance was met."""
    return (
        f"The interval is {width:.3g} wide, above twice xtol={xtol:.3g}, after {count:,} outcomes, "
        "and the budget is spent. Loosen xtol, raise max_nfev, or pass this result as initial= to "
        "go on: half the width usually takes four times the outcomes. If the mean lies at the "
        "level over a range, the interval cannot get narrower than that range."
    )
