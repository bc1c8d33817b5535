"""Polynomial panels where f is smooth, with an estimated error, and boxes where it is not."""

from .._core.norms import AREA
from .._core.run import Run, Steps
from .fallback import bracket_or_draw
from .shared.fitting import cost_of_draws, fit
from .shared.rounds import assess


def chebyshev(run: Run) -> Steps[None]:
    """Fit. Where that does not pay, or noise spoils it, go on with boxes."""
    if (yield from fit(run, run.remaining)):
        assert run.fit is not None
        error = run.fit.box_error + run.fit.panel_error + run.bracket().slack
        target = run.settings.target(run.fit.value + run.beyond.estimate)
        if error + run.beyond.uncertified <= target or not (shortfall := assess(run, AREA)):
            return
        if cost_of_draws(run, shortfall.room) > run.remaining or run.beyond.uncertified > target:
            return
    yield from bracket_or_draw(run)
