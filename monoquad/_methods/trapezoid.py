"""The online trapezoid rule: split the widest box."""

import numpy as np

from .._core.floats import Floats, Indices
from .._core.run import Run, Steps
from .shared.rounds import Shortfall, assess, halve, largest, leading, outranking, refine


def splittable_widths(run: Run) -> Floats:
    """Return the widths, with zero for the boxes that are known to be stuck."""
    widths = run.cover.widths
    if run.met_stuck_box:
        widths = widths.copy()
        widths[run.cover.stuck()] = 0.0
    return widths


def _widest(run: Run, shortfall: Shortfall, limit: int, widths: Floats) -> Indices:
    boxes = outranking(widths, 0.5)
    return leading(run, shortfall, boxes, limit, widths[boxes])


def trapezoid(run: Run) -> Steps[None]:
    """Split the widest boxes at their medians until the error meets its aim."""
    if run.open_ended:
        return _composite(run)
    return refine(run, lambda run, left, limit: _widest(run, left, limit, splittable_widths(run)))


def _composite(run: Run) -> Steps[None]:
    """Give each panel its own step, since no one step suits a range with an open end."""
    while run.remaining and (shortfall := assess(run, run.settings.norm)):
        if shortfall.error <= run.bracket().magnitude / 8:
            break
        yield from halve(run, shortfall, largest(run, shortfall, run.remaining))
    panels = run.cover
    # A step h leaves an area of h * rise, so the best steps go as sqrt(width / rise).
    weights = np.where(panels.areas > 0, np.sqrt(panels.areas) / panels.widths, 0.0)

    def choose(run: Run, shortfall: Shortfall, limit: int) -> Indices:
        panel = np.searchsorted(panels.x, run.cover.x[:-1], side="right") - 1
        scaled = splittable_widths(run) * np.minimum(weights, 1e300)[panel]
        return _widest(run, shortfall, limit, scaled if scaled.any() else shortfall.sizes)

    yield from refine(run, choose)
