"""The deterministic guarantee where it costs about the same, and `bernstein` otherwise."""

import math

import numpy as np

from .._core.norms import AREA
from .._core.run import Run, Steps
from .bernstein import bernstein, draw_until_met, prepare
from .multisplit import multisplit
from .shared.cuts import roughness
from .shared.forecast import cost_of_bracket
from .shared.rounds import Shortfall, assess, halve, largest

# A proof without risk is worth this many times the values.
_PREMIUM = 2


def auto(run: Run) -> Steps[None]:
    """Refine as `bernstein` does; then, in place of drawing, finish the bracket if it is cheap."""
    if not (yield from prepare(run)):
        yield from multisplit(run)
        return
    prepared = run.cover
    live = int(np.count_nonzero(prepared.areas))
    allowance = min(_PREMIUM * (prepared.x.size + live), prepared.x.size + run.remaining)
    while (shortfall := assess(run, AREA)) and shortfall.room:
        if run.cover.x.size + _cost_to_finish(run, shortfall) > allowance:
            break
        yield from halve(run, shortfall, largest(run, shortfall, run.remaining))
    yield from (draw_until_met(run) if run.cover is prepared else bernstein(run))


def _cost_to_finish(run: Run, shortfall: Shortfall) -> float:
    """Predict the values that GreedyBox still needs."""
    live = shortfall.sizes > 0
    is_jump = roughness(run.cover) > 0.99
    # Each value halves the area at a jump, but not on a slope.
    halvings = math.log2(shortfall.error) - math.log2(shortfall.room)
    slopes = shortfall.sizes[live & ~is_jump]
    return max(cost_of_bracket(slopes, shortfall.room) - slopes.size, 0.0) + max(
        int((live & is_jump).sum()) * halvings, 1.0
    )
