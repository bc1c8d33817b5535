"""However many rounds of draws a call makes, in however many parts, their risks fit in its own."""

import numpy as np
import pytest

from monoquad import cumulative, integrate, quad
from monoquad._core.records.ledger import Ledger
from monoquad._methods import bernstein, spotcheck
from monoquad._proof import confidence, stretches

RISK = 0.01


@pytest.fixture
def shares(monkeypatch):
    """The risk at which each round of draws was made, whether or not it came to a bound."""
    taken, sample, draw, take = [], bernstein._sample, spotcheck._draw, Ledger.take_risk
    rounds = []

    def counted(steps):
        return lambda *given: rounds.append(None) or steps(*given)

    monkeypatch.setattr(Ledger, "take_risk", lambda self: taken.append(take(self)) or taken[-1])
    monkeypatch.setattr(bernstein, "_sample", counted(sample))
    monkeypatch.setattr(spotcheck, "_draw", counted(draw))
    yield taken
    assert len(taken) == len(rounds)


def test_each_round_of_bernstein_has_half_the_risk_of_the_one_before(shares, monkeypatch):
    used, bounds = [], confidence.bounds

    def spy(z, noise, risk, *tolerance):
        used.extend([risk] * len(tolerance))  # a forecast passes none
        return bounds(z, noise, risk, *tolerance)

    monkeypatch.setattr(confidence, "bounds", spy)
    integrate(lambda x: np.floor(x * 2**12) / 2**12, 0, 1, 2e-5, "bernstein", rng=0, risk=RISK)
    assert len(used) > 1
    assert used == shares == [RISK / 2**k for k in range(1, len(used) + 1)]


def test_a_fresh_check_does_not_reuse_the_risk_of_a_failed_one(shares, monkeypatch):
    used, errors = [], stretches.errors
    monkeypatch.setattr(stretches, "errors", lambda *given: used.append(given[2]) or errors(*given))
    dent = lambda x: np.where((x > 0.41234) & (x < 0.41254), 0.41234, x)  # noqa: E731
    integrate(dent, 0, 1, 1e-8, "spotcheck", rng=0, risk=RISK)
    assert shares == [RISK / 2, RISK / 4]
    assert used == [RISK / 4]


CALLS = {
    "zones": lambda: cumulative(np.exp, 0, [-1, 1, 8, 15, 22], 0, rtol=1e-6, risk=RISK),
    "two sides of a pole": lambda: quad(np.exp, -1, 1, weight="cauchy", wvar=0, risk=RISK),
    "a log weight": lambda: quad(np.exp, 0, 3, weight="alg-log", wvar=(0, 0), risk=RISK),
    "a complex f": lambda: quad(lambda x: np.exp(1j * x), 0, 1, complex_func=True, risk=RISK),
}


@pytest.mark.parametrize("name", CALLS)
def test_parts_share_the_risk(shares, name):
    CALLS[name]()
    # A part's first round has half of its share, and later rounds may take all the rest.
    assert len(shares) > 1
    assert 2 * sum(shares) <= RISK * (1 + 1e-12)
