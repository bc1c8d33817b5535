"""Means that need the constants of the steering and of the model.

Those decide only what a run costs. So each case has a ceiling, which it passes without any one of
the constants that it is named for.
"""

import numpy as np
import pytest
from scipy.special import expit

from monoquad import crossing

SEEDS = range(4)


def coin(mean):
    return lambda x, rng: rng.random(x.shape) < mean(x)


def runs(f, a, b, level, **options):
    return [crossing(f, a, b, level, vectorized=True, rng=seed, **options) for seed in SEEDS]


# f, its limits and its level; xtol; the crossing; and the most outcomes in an average run.
NEEDED = {
    "_BINS _LAST_NARROWING _SURE _HEIGHTS _KNEES _SYMMETRIC _MISFIT _KELLY _MOST_LOG_ODDS": (
        (coin(expit), -1e3, 1e4, 0.8),
        0.2,
        np.log(4),
        6400,
    ),
    "_NARROWING _OF_THE_NEED _MOST_GROWTH": (
        (coin(lambda x: 0.2 + 0.5 * (x > 0.3712)), 0, 1, 0.5),
        1e-4,
        0.3712,
        1570,
    ),
    "_SYMMETRIC": (
        (coin(lambda x: 0.5 + np.maximum(0.2 * (x - 0.4), 4 * (x - 0.4))), 0, 1, 0.5),
        0.05,
        0.4,
        20_000,
    ),
    "_LEANING": ((coin(lambda x: x), 0, 1, 0.9), 0.5, 0.9, 120),
    "_SUSPICIOUS": ((coin(lambda x: x**3), 0, 1, 0.01), 0.03, 0.01 ** (1 / 3), 35_000),
    "_MOST_LOSS _PRIOR_OUTCOMES": (
        (lambda x, rng: x + rng.uniform(-0.01, 0.01, x.shape), 0.1, 0.9, 0.5),
        0.002,
        0.5,
        6000,  # outcomes of 0 and 1 would need over half a million
    ),
}


@pytest.mark.parametrize("names", NEEDED)
def test_a_mean_that_needs_some_constants(names):
    given, xtol, truth, most = NEEDED[names]
    found = runs(*given, xtol=xtol)
    assert all(one.lower <= truth <= one.upper for one in found)
    assert np.mean([one.nfev for one in found]) < most


def test_a_margin_in_the_budget_lets_the_last_prospect_be_proved():  # _AFFORDABLE
    found = runs(coin(lambda x: x), 0, 1, 0.5, max_nfev=5000)
    assert np.mean([one.error for one in found]) < 0.062


def test_batches_are_few():  # _LEAST_GROWTH
    seen = []
    runs(coin(lambda x: x), 0, 1, 0.5, callback=seen.append)
    assert len(seen) / len(SEEDS) < 44


def test_no_batch_is_huge():  # _MOST_COUNT
    counts = []
    options = {"max_nfev": 10**7, "callback": lambda found: counts.append(found.nfev)}
    crossing(coin(lambda x: x), 0, 1, 0.5, vectorized=True, rng=0, **options)
    assert np.diff(counts).max() < 600_000
