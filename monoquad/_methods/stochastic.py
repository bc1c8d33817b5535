"""Stochastic GreedyBox (Algorithm 2): GreedyBox's boxes, then one random point in each."""

import numpy as np

from .._core.floats import total
from .._core.norms import SAMPLE
from .._core.run import Run, Sampled, Steps
from .greedybox import greedybox
from .shared.draws import draw, spare_splits
from .shared.rounds import assess, halve, largest


def prepare(run: Run) -> Steps[None]:
    """Split the largest boxes until half the 2-norm of the areas meets the aim."""
    while shortfall := assess(run, SAMPLE):
        limit = spare_splits(run, run.cover.areas)
        if limit < 1:
            run.exhausted = True
            return
        yield from halve(run, shortfall, largest(run, shortfall, limit))


def stochastic(run: Run) -> Steps[None]:
    """Estimate the integral without bias."""
    yield from prepare(run)
    cover, bracket = run.cover, run.bracket()
    boxes = np.flatnonzero(cover.areas)
    if boxes.size > run.remaining or not np.isfinite(bracket.certificate):
        yield from greedybox(run)  # with too little left to sample, only a bracket can be had
        return
    # A value in a box of rise r has a variance of at most r² / 4.
    certificate = SAMPLE.error(cover.areas) + SAMPLE.slack(cover, bracket)
    draws = yield from draw(run, boxes)
    value = bracket.middle + 2 * total(draws.widths * (draws.half_changes - draws.half_rises / 2))
    if run.cover.setback != cover.setback:
        certificate += 2 * run.bracket().slack
    run.sampled = Sampled(value, certificate, "expected")
