"""What a run of `crossing` hands to its proof: the risk, the bets, the outcomes and the counts."""

import math

import numpy as np
import pytest

from monoquad._crossing.history import History, Question, Stake
from monoquad._proof.crossing import FALLING, RISING

RISK, LOW, LEVEL, HIGH = 0.2, 1.0, 2.0, 5.0
START = History.empty(Question(0.0, 10.0, LEVEL, (LOW, HIGH), False, RISK))


def stake(x, bet, outcomes, lost=0):
    return Stake(x, len(outcomes) + lost, bet), np.array(outcomes, dtype=float), lost


@pytest.mark.parametrize(("wealth", "count"), [(4.99, 0), (5.01, 2), (9.99, 2), (10.01, 4)])
def test_candidates_are_excluded_at_the_risk_of_the_question(wealth, count):
    # Each of two outcomes at the upper bound multiplies the wealth by 1 + 3 bet / 4.
    bet = (math.sqrt(wealth) - 1) * 4 / 3
    assert START.after([stake(5.0, bet, [HIGH, HIGH])]).evidence.excluded.sum() == count


@pytest.mark.parametrize(
    ("bet", "outcomes", "lost", "wealth"),
    [
        (2.0, [HIGH, 3.0], 0, 2.5 * 1.5),
        (2.0, [LOW, LOW, 1.5], 0, 0.5 * 0.5 * 0.75),
        (-1.0, [HIGH, LOW], 0, 0.25 * 1.25),
        (2.0, [HIGH], 3, 2.5 * 0.5**3),
        (-1.0, [], 2, 0.25**2),
    ],
)
def test_wins_losses_and_lost_outcomes_all_count_in_full(bet, outcomes, lost, wealth):
    history = START.after([stake(5.0, bet, outcomes, lost)])
    found = history.evidence.log_wealth[RISING, 2 if bet > 0 else 1]
    assert 0 < math.log(wealth) - found < 1e-13
    assert (history.total, history.lost.tolist()) == (len(outcomes), [0, lost, 0])


def test_nothing_is_excluded_in_the_middle_of_a_batch():
    won, lost = stake(5.0, 2.0, [HIGH] * 3), stake(5.0, 2.0, [], lost=2)
    assert not START.after([won, lost]).evidence.excluded.any()
    assert START.after([won]).after([lost]).evidence.excluded.any()


def shows_a_direction(count, lost, at_limits):
    batch = [stake(x, 0.0, [y] * count, lost) for x, y in zip((0.0, 10.0), at_limits, strict=True)]
    ruled_out = FALLING if at_limits[0] < at_limits[1] else RISING
    return START.after(batch).evidence.excluded[ruled_out, 0]


@pytest.mark.parametrize("lost", [0, 3])
@pytest.mark.parametrize("at_limits", [(LOW, HIGH), (HIGH, LOW)])
def test_the_limits_show_a_direction_at_the_stated_count(at_limits, lost):
    def is_enough(count):
        # The best divide is ½. The lost outcomes are taken to be on its other side.
        surprise = sum(n * math.log(2 * n / (count + lost)) for n in (count, lost) if n)
        return surprise >= math.log(4 * (count + lost + 1) ** 2 / RISK)

    least = next(filter(is_enough, range(lost + 1, 99)))
    assert shows_a_direction(least, lost, at_limits)
    assert not shows_a_direction(least - 1, lost, at_limits)


def test_limits_that_lost_most_of_their_outcomes_show_no_direction():
    batch = [stake(0.0, 0.0, [LOW] * 100, 1000), stake(10.0, 0.0, [HIGH] * 100, 1000)]
    assert not START.after(batch).evidence.excluded.any()


@pytest.mark.parametrize(
    ("a", "b", "integer", "interval"),
    [(0.0, 10.0, False, (3, 7)), (0.0, 10.0, True, (4, 7)), (10.0, 0.0, True, (3, 6))],
)
def test_only_the_integer_nearer_to_a_is_left_out(a, b, integer, interval):
    history = History.empty(START.question._replace(a=a, b=b, integer=integer))
    batch = [stake(3.0, -1.0, [LOW] * 20), stake(7.0, 1.0, [HIGH] * 20)]
    assert history.after(batch).interval() == interval
