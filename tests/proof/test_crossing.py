"""The bound of `crossing`: each of its factors, and its coverage at every batch of a run."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from monoquad import NotMonotoneError, crossing
from monoquad._proof.crossing import (
    FALLING,
    RISING,
    after_batch,
    after_bet,
    after_comparing_limits,
    hull,
    log_payoff,
    log_thresholds,
    no_evidence,
)

RISK = 0.2
WON = 100.0


def played(*bets, risk=RISK):
    """Return the evidence on [0, 10] after some bets, each as (x, sign, log payoff)."""
    evidence = no_evidence(0.0, 10.0)
    for bet in bets:
        evidence = after_batch(after_bet(evidence, *bet), risk)
    return evidence


@pytest.mark.parametrize("seed", range(20))
def test_the_payoff_is_rounded_down_and_by_little(seed):
    rng = np.random.default_rng(seed)
    low, high = -0.3, 7.1
    level, y = rng.uniform(low, high), np.append(rng.uniform(low, high, 30), [low, high])
    # The second bet all but ruins, which magnifies the rounding of its return.
    for share, allowed in ((rng.random(), 1e-11), (1 - 1e-9, 1e-5)):
        bet = share * (high - low) / (level - (low, high)[seed % 2])
        slope = Fraction(bet) / (Fraction(high) - Fraction(low))
        product = math.prod(1 + slope * (Fraction(one) - Fraction(level)) for one in y)
        with localcontext() as context:
            context.prec = 60
            exact = (Decimal(product.numerator) / product.denominator).ln()
        assert 0 <= exact - Decimal(log_payoff(y, bet, level, (low, high))) < allowed


def test_the_payoff_allows_for_the_rounding_of_the_logarithms():
    # Large returns are not magnified, so only the allowance for the terms covers these.
    for bet in np.arange(1.0, 40) * 2**40:
        exact = (1 + Decimal(bet) * (1 - Decimal(2.0**-50))).ln()
        assert Decimal(log_payoff(np.ones(1), bet, 2.0**-50, (0, 1))) < exact
        assert Decimal(log_payoff(np.ones(999), bet, 2.0**-50, (0, 1))) < 999 * exact


@pytest.mark.parametrize(("bet", "least_factor"), [(2.0, 0.5), (-1.0, 0.25), (0.0, 1.0)])
def test_a_lost_outcome_has_the_least_factor(bet, least_factor):
    payoff = log_payoff(np.array([2.0]), bet, 2.0, (1, 5), lost=3)
    assert 0 <= 3 * math.log(least_factor) - payoff < 1e-13


@pytest.mark.parametrize("bet", [4.0, 5.0, -4 / 3, -2.0, math.nan])
def test_a_bet_that_could_ruin_is_refused(bet):
    with pytest.raises(ValueError, match="all the wealth"):
        log_payoff(np.array([0.25]), bet, 0.25, (0, 1))


def test_wealth_is_summed_downwards():
    evidence = played(*[(5.0, 1, 0.1)] * 100, risk=1e-9)
    assert 0 < 100 * Fraction(0.1) - Fraction(evidence.log_wealth[RISING, -1]) < 1e-12
    # To the nearest double, this sum would round up.
    assert played((5.0, 1, 1.0), (5.0, 1, -1e-20)).log_wealth[RISING, -1] < 1


@pytest.mark.parametrize("risk", [0.2, 0.05, 0.01, 1e-3, 1e-9, 1e-300])
def test_the_thresholds_are_those_of_ville_rounded_up(risk):
    for threshold, odds in zip(log_thresholds(4, risk), (2, 1, 1, 2), strict=True):
        assert 0 < Decimal(threshold) / (odds / Decimal(risk)).ln() - 1 < 1e-14


@pytest.mark.parametrize(("odds", "count"), [(4.99, 0), (5.01, 2), (9.99, 2), (10.01, 4)])
def test_candidates_are_excluded_at_their_thresholds(odds, count):
    assert played((5.0, 1, math.log(odds))).excluded.sum() == count


def test_a_bet_counts_only_against_the_candidates_that_deny_it():
    above, below = played((5.0, 1, WON)).excluded, played((5.0, -1, WON)).excluded
    assert above.tolist() == [[False, False, True, True], [True, True, False, False]]
    assert below.tolist() == (~above).tolist()


def test_losses_count_and_pass_to_both_parts_of_a_gap():
    evidence = played((2.0, 1, -WON), (6.0, -1, 0.0), (1.0, 1, WON))
    assert evidence.points.tolist() == [0, 1, 2, 6, 10]
    assert evidence.excluded[RISING].tolist() == [False, False, True, False, False, False]


def test_an_exclusion_is_final():
    assert played((5.0, 1, WON), (7.0, 1, -2 * WON)).excluded[RISING, 2:].all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("step", "expected"), [(0, (3, 7)), (1, (4, 7)), (-1, (3, 6))])
def test_the_hull_is_closed_but_for_the_integer_before_the_crossing(sign, step, expected):
    assert hull(played((3.0, -sign, WON), (7.0, sign, WON)), step) == expected


def test_the_hull_spans_both_directions_and_what_lies_beyond_the_limits():
    assert hull(played((0.0, 1, WON), (10.0, 1, WON))) == (-math.inf, math.inf)
    assert hull(played((0.0, 1, WON), (4.0, -1, WON))) == (0, 4)
    assert hull(played((0.0, 1, WON), (4.0, -1, WON), (10.0, 1, WON))) is None


@pytest.mark.parametrize(("means", "ruled_out"), [((0, 1), FALLING), ((1, 0), RISING)])
def test_the_limits_show_a_direction_at_the_stated_count(means, ruled_out):
    # At the divide ½, n sure outcomes have the chance 2^-n. That must be under 0.05 / (n + 1)².
    least = next(n for n in range(1, 99) if 2**n >= 20 * (n + 1) ** 2)
    for count in (least - 1, least):
        counts = np.full(2, float(count))
        after = after_comparing_limits(played(), counts, counts * means, np.zeros(2), RISK)
        expected = [[ruled_out, 0], [ruled_out, 2]] if count == least else []
        assert np.argwhere(after.excluded).tolist() == expected


def test_one_limit_alone_shows_no_direction():
    counts, sums = np.array([1e6, 1.0]), np.array([0.0, 1.0])
    after = after_comparing_limits(played(), counts, sums, np.zeros(2), RISK)
    assert not after.excluded.any()


def test_the_risk_of_a_fair_game_is_nearly_reached_and_never_passed():
    # The exact chance that a fair coin ever gets the true candidate excluded, within 400 bets.
    gains = [log_payoff(np.array([y]), 0.4, 0.5, (0, 1)) for y in (0.0, 1.0)]
    threshold, alive = log_thresholds(3, RISK)[1], np.ones(1)
    for tosses in range(1, 401):
        alive, heads = np.convolve(alive, [0.5, 0.5]), np.arange(tosses + 1)
        alive[heads * gains[1] + (tosses - heads) * gains[0] >= threshold] = 0
    assert 0.85 * RISK < 1 - alive.sum() <= RISK


def coin(mean):
    return lambda x, rng: rng.random(x.shape) < mean(x)


def plateau(x):
    return 0.5 + 0.4 * (x >= 7) - 0.4 * (x < 3)


def skewed(x, rng):
    """The mean is x - 2, but nearly all outcomes are below that."""
    return x - 2 + 20 * (rng.beta(0.1, 1.9, x.shape) - 0.05)


# Each has f, the limits, the level, the crossing and further options.
CASES = {
    "nearly flat": (coin(lambda x: 0.5 + 0.02 * (x - 3)), 0, 10, 0.5, 3, {}),
    "flat at the level": (coin(lambda x: 0.5), 0, 10, 0.5, 0, {}),
    "a plateau": (coin(plateau), 0, 10, 0.5, 3, {}),
    "a falling plateau": (coin(lambda x: 1 - plateau(x)), 0, 10, 0.5, 3, {}),
    "a plateau from above": (coin(plateau), 10, 0, 0.5, 7, {}),
    "a plateau of integers": (coin(plateau), 0, 10, 0.5, 3, {"integer": True}),
    "integers from above": (coin(plateau), 10, 0, 0.5, 6, {"integer": True}),
    "skewed": (skewed, 0, 10, 1.0, 3, {"bounds": (-3, 27)}),
    "skewed and falling": (lambda x, rng: -skewed(x, rng), 0, 10, -1.0, 3, {"bounds": (-27, 3)}),
}
RUNS = 25


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_interval_covers_at_every_batch(name):
    f, a, b, level, truth, options = CASES[name]
    options = {"risk": RISK, "max_nfev": 400, "vectorized": True, **options}
    missed = 0
    for seed in range(RUNS):
        seen = []
        try:
            seen.append(crossing(f, a, b, level, rng=seed, callback=seen.append, **options))
        except NotMonotoneError:
            missed += 1
        else:
            missed += not all(found.lower <= truth <= found.upper for found in seen)
    assert missed <= stats.binom.isf(0.01, RUNS, RISK)
