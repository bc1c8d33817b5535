"""A part of the sweep, and calls whose counts once fell off a cliff."""

import math

import pytest
from scipy import special

from benchmarks.sweep.calls import OTHER_FAMILIES, QUICK_FAMILIES, calls
from benchmarks.sweep.outcomes import Outcome, outcome_of

TIGHT = "turns='auto', epsabs=0, epsrel=1e-9"


def damped(rate, a):
    """Return the integral of exp(-rate t) sin(t) from a to infinity."""
    return math.exp(-rate * a) * (rate * math.sin(a) + math.cos(a)) / (1 + rate**2)


@pytest.mark.parametrize(
    ("given", "exact", "ceiling"),
    [
        (
            f"2e-6 / ((t - 1.2)**2 + 4e-12), 1, 2, {TIGHT}",
            math.atan(4e5) + math.atan(1e5),
            500_000,
        ),
        (
            f"np.cos(16 * t) / np.sqrt(t * (1 - t)), 0, 1, {TIGHT}",
            math.pi * math.cos(8) * special.j0(8),
            3_000_000,
        ),
        *(
            (f"np.exp(-{rate} * t) * np.sin(t), {a}, inf, turns='auto'", damped(rate, a), 200_000)
            for rate in (0.5, 1)
            for a in range(6)
        ),
        ("np.exp(t) - 1e-6 * (t > 0.1), 0, 1, turns='auto'", math.e - 1 - 9e-7, 30_000),
        (
            "np.where(t < 0.5, np.floor(300 * t) / 300, np.exp(t)), 0, 1",
            149 / 1200 + math.e - math.exp(0.5),
            45_000,
        ),
        (
            "np.where(t < 0.1, np.round(t, 5), np.exp(5 * t)), 0, 1, method='chebyshev'",
            0.005 + (math.exp(5) - math.exp(0.5)) / 5,
            40_000,
        ),
        ("(1 - np.cos(t)) / t**2, 1e-5, 1", special.sici(1)[0] - 1 + math.cos(1) - 5e-6, 10_000),
    ],
)
def test_a_call_stays_under_its_ceiling(given, exact, ceiling):
    outcome = outcome_of(f"quad(lambda t: {given}, max_nfev={2 * ceiling})", exact)
    assert outcome.verdict == "right"
    assert outcome.count <= ceiling


def test_the_first_calls_of_the_sweep_are_right_and_under_their_ceilings():
    for text, exact, _ in calls(0, 200, QUICK_FAMILIES):
        outcome = outcome_of(text, exact)
        # Values cannot tell a zero from a bump that was missed, or from an overflow.
        assert outcome.verdict == "right" or (outcome.verdict, exact) == ("warned", 0), text
        assert outcome.count <= (15_000 if "chebyshev" in text else 1_000_000), text


@pytest.mark.parametrize("family", OTHER_FAMILIES)
def test_the_first_calls_of_each_other_family_are_right(family):
    for call in calls(0, 2, {family: 1}):
        assert outcome_of(*call).verdict == "right", call.text


def test_a_refusal_is_right_only_for_an_f_that_turns():
    for text in ("nquad(lambda x: x * x, [(-1, 1)])", "quad_many(np.square, -1, [1, 1])"):
        assert outcome_of(text, 2 / 3, may_refuse=True) == Outcome("right", 0, "refused")
        assert outcome_of(text, 2 / 3).verdict in ("raised", "warned")
    assert outcome_of("quad(lambda t: t, 0, 1)", 0.6, may_refuse=True).verdict == "wrong"
    assert outcome_of("quad(lambda t: None, 0, 1)", 0.5, may_refuse=True).verdict == "raised"
    assert not Outcome("right", 1000).is_worse_than(Outcome("right", 0, "refused"))


def test_the_sweep_sees_each_kind_of_loss():
    assert outcome_of("quad(lambda t: t, 0, 1)", 0.5001).verdict == "wrong"
    assert outcome_of("quad(lambda t: t, 0, 1, max_nfev=20)", 0.5).verdict == "warned"
    assert outcome_of("quad(lambda t: t * t, -1, 1)", 2 / 3).verdict == "raised"
    assert Outcome("warned", 10).is_worse_than(Outcome("right", 1000))
    assert Outcome("right", 2000).is_worse_than(Outcome("right", 1000))
    assert not Outcome("right", 1100).is_worse_than(Outcome("right", 1000))
