"""Where a fit does not pay: a bracket if that is about as cheap, and else `bernstein`."""

import numpy as np

from .._core.norms import AREA
from .._core.run import Run, Steps
from .bernstein import bernstein, prepare
from .multisplit import multisplit
from .shared.cuts import cut, roughness
from .shared.draws import spare_splits
from .shared.forecast import cost_to_finish, forecast
from .shared.rounds import assess, halve, largest

# A proof without risk is worth this many times the values.
_PREMIUM = 2
# Where f looks smooth, a draw's radius is under this many times the largest area.
_SMOOTH_RADIUS = 9.0
# The last cut is into at most this many cells, of boxes that are no rougher than this.
_MOST_CELLS, _MOST_ROUGHNESS = 24, 0.25


def bracket_or_draw(run: Run) -> Steps[None]:
    """Refine as `bernstein` does; then, in place of drawing, finish the bracket if it is cheap."""
    yield from _level(run)
    if not (yield from prepare(run)):
        yield from multisplit(run)
        return
    count = run.cover.x.size
    allowance = min(
        _PREMIUM * (count + int(np.count_nonzero(run.cover.areas))), count + run.remaining
    )
    while (shortfall := assess(run, AREA)) and shortfall.room:
        if run.cover.x.size + cost_to_finish(run, shortfall) > allowance:
            break
        yield from halve(run, shortfall, largest(run, shortfall, run.remaining))
    yield from bernstein(run)


def _level(run: Run) -> Steps[None]:
    """Cut boxes that look smooth to the size that a draw needs. Halving overshoots that by half."""
    while (left := assess(run, AREA)) and left.room and spare_splits(run, left.sizes) > 0:
        roots = np.sqrt(np.abs(left.sizes) * (_SMOOTH_RADIUS / left.room))
        if roots.max() <= _MOST_CELLS:
            rough = roughness(run.cover)
            # Noise takes more of a draw's room than of a bracket's.
            roots *= (left.room / (forecast(run, left).room or left.room)) ** 0.75
            cells = np.where(rough < _MOST_ROUGHNESS, np.ceil(roots * (1 + rough / 4)), 1.0)
            mostly_smooth = roots[rough < _MOST_ROUGHNESS].sum() > 0.8 * roots.sum()
            if mostly_smooth and cells.sum() < spare_splits(run, left.sizes):
                yield from cut(run, np.maximum(cells, 1.0))
            return
        yield from halve(run, left, largest(run, left, spare_splits(run, left.sizes)))
