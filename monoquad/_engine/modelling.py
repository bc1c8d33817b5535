"""Choosing the model of a finished run whose error holds for every part of the range."""

import math
from dataclasses import dataclass

from .._core.bracket import enclose
from .._core.cover import Cover
from .._core.model import Model
from .._core.result import Guarantee
from .._core.run import Run
from .._methods import METHODS


@dataclass(frozen=True)
class Modelled:
    """A model, with an error that covers every prefix of the boxes' range, and a weight in [-1, 1].

    `uncertified` is the share of the panels.
    """

    model: Model
    certificate: float
    guarantee: Guarantee = "deterministic"
    uncertified: float = 0.0


def best_model(run: Run) -> Modelled:
    """Return the model with the least error. Call it with NumPy's warnings off."""
    cover, fit, sampled = run.cover, run.fit, run.sampled
    if not run.surveyed:
        return Modelled(Model(Cover()), math.inf)
    if run.grid and not sampled:
        table = run.grid.table(run.table_of_cover())
        cover = Cover(table.x, table.y, cover.measure, cover.noise, cover.knots, cover.gaps)
    bracket = enclose(cover)
    candidates = [Modelled(Model(cover), bracket.certificate)]
    if sampled and sampled.model:
        candidates.append(Modelled(sampled.model, sampled.certificate, sampled.guarantee))
    if fit and len(fit.panels) and METHODS[run.settings.method].estimates:
        model, proved = Model(run.cover, fit.panels), fit.box_error + bracket.slack
        candidates.append(Modelled(model, proved, "estimated", fit.panel_error))
    return min(candidates, key=lambda best: best.certificate + best.uncertified)
