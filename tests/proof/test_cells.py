"""The bounds in several variables: containment, each term, and coverage."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from monoquad import nquad
from monoquad._core.records import cloud
from monoquad._core.records.cells import Axis, Cells
from monoquad._core.records.monotone import Noise, Setback
from monoquad._core.records.problem import Variable
from monoquad._proof import cells as proof
from tests.proof.test_confidence import LAMBDAS
from tests.support import allowing_failure

EPS = 2.0**-52


@st.composite
def orthants(draw):
    """Return a sum of weighted orthants, its ranges, and its exact integral."""
    count, eighths = draw(st.integers(1, 4)), st.integers(0, 8).map(lambda k: k / 8)
    place = st.one_of(eighths, st.floats(0, 1))
    signs = draw(st.lists(st.sampled_from([1, -1]), min_size=count, max_size=count))
    scales = draw(st.lists(st.sampled_from([1, 1e-30, 3e7]), min_size=count, max_size=count))
    # A variable is on a pair of limits, or on a sample whose atoms the orthants may touch.
    samples = [draw(st.none() | st.lists(eighths, min_size=3, max_size=6)) for _ in signs]
    corners = draw(
        st.lists(st.lists(place, min_size=count, max_size=count), min_size=1, max_size=5)
    )
    corners = [np.multiply(corner, scales).tolist() for corner in corners]
    weights, floor = [draw(st.integers(1, 1000)) for _ in corners], draw(st.integers(-1000, 1000))
    ranges = [
        (0, s) if x is None else [s * a for a in x] for x, s in zip(samples, scales, strict=True)
    ]

    def f(*x):
        inside = (
            all(s * a >= s * c for s, a, c in zip(signs, x, corner, strict=True))
            for corner in corners
        )
        return floor + sum(weight for weight, is_in in zip(weights, inside, strict=True) if is_in)

    def mass(entry, sign, start):
        if isinstance(entry, list):
            return Fraction(sum(sign * x >= sign * start for x in entry), len(entry))
        return Fraction(entry[1]) - Fraction(start) if sign > 0 else Fraction(start)

    exact = floor * math.prod(mass(entry, 1, 0) for entry in ranges)
    for weight, corner in zip(weights, corners, strict=True):
        exact += weight * math.prod(map(mass, ranges, signs, corner))
    return f, ranges, exact


@settings(max_examples=150)
@given(orthants(), st.integers(2, 400), st.sampled_from(["greedybox", "auto", "stochastic"]))
def test_the_bracket_contains_a_sum_of_orthants_under_any_budget(case, budget, method):
    f, ranges, exact = case
    with allowing_failure():
        result = nquad(f, ranges, rtol=1e-9, method=method, max_nfev=budget, vectorized=False)
    assert result.nfev <= budget
    assert result.lower <= exact <= result.upper
    if result.error < math.inf and result.guarantee != "expected":
        assert abs(Fraction(result.integral) - exact) <= result.error


def two_cells(measure=None, start=0.0):
    """Return cells with the masses 2 and 6 under length, in which f is in [1, 2] and [-3, 1]."""
    first, second = Axis(Variable(start, start + 4)), Axis(Variable(0, 2))
    first.add(start + np.array([0.0, 1]), start + np.array([1.0, 4]))
    second.add(np.array([0.0]), np.array([2.0]))
    if measure:
        vars(second).update(measure)
    rows = np.array([[0, 1], [0, 0]], dtype=np.int32)
    return Cells([first, second], rows, np.array([2.0, 6]), np.array([1.0, -3]), np.array([2.0, 1]))


@pytest.mark.parametrize(
    ("noise", "setback", "slack"),
    [
        (Noise(), Setback(), 22 * (15 + 2) * EPS),
        (Noise(stated=0.25), Setback(), 8 * 0.25),
        (Noise(ulp=2.0**-23), Setback(), 22 * 2.0**-22),
        (Noise(), Setback(absolute=0.125), 8 * 0.25),
        (Noise(), Setback(relative=0.125), 22 * 0.25),
    ],
)
def test_the_bracket_has_each_term_of_its_slack(noise, setback, slack):
    bracket = proof.enclose_cells(two_cells(), noise, setback)
    assert (bracket.middle, bracket.spread) == (-3, 13)
    assert bracket.slack == pytest.approx(slack, rel=1e-6, abs=0)


class Rough:
    uniform, accuracy = False, 0.5**6

    def blur(self, lo, hi, widths):
        return widths / 64


def test_a_doubtful_mass_is_charged_by_the_size_of_f():
    bracket = proof.enclose_cells(
        two_cells({"measure": Rough(), "doubt": np.array([0.5])}), Noise(), Setback()
    )
    assert bracket.mass_error == pytest.approx(0.5 * (1 * 2 + 3 * 3) + 22 / 64)
    assert bracket.slack > bracket.mass_error


def test_a_point_that_misses_its_level_is_charged_by_the_area():
    assert proof.draw_bias(two_cells({"measure": Rough()}), 0.125) == pytest.approx(
        26 * (0.125 + 1 / 64)
    )
    # The doubles are 2 ** -12 apart there, and the two cells have the rises 1 and 4.
    assert proof.draw_bias(two_cells(start=2.0**40), 0.125) == pytest.approx(2.0**-13 * 2 * 5)


def test_beyond_the_cuts_the_mass_may_be_anything_up_to_its_bound():
    assert proof.beyond_the_cuts(0.25, -2, 8) == pytest.approx((-0.5, 2))
    assert proof.beyond_the_cuts(0.25, 1, 8) == pytest.approx((0, 2))
    assert proof.beyond_the_cuts(0.25, -math.inf, -1) == (-math.inf, 0)


@pytest.mark.parametrize(("centre", "unit"), [(0.25, 4.5), (0.5, 3), (0.875, 5.25)])
def test_a_round_has_every_term(centre, unit):
    cells = two_cells()
    bracket = proof.enclose_cells(cells, Noise(stated=1 / 64), Setback())
    sampling = proof.Sampling.of(cells, np.array([0.0, 4]), centre)
    claim = proof.confidence_claim(cells, bracket, sampling, (0.5, 3.0), 0.01, bias=0.0625)
    odds = math.log(2 / 0.01) + math.log(12)
    radius = unit * min((odds + (-math.log(1 - k) - k) * 3) / k for k in LAMBDAS)
    assert claim.value == pytest.approx(2 * 1.5 + 6 * -3 + centre * 24 + 0.5 * unit)
    assert claim.errors.certificate == pytest.approx(radius + 1 + 0.125 + 0.0625, rel=1e-8)


def test_the_root_mean_square_counts_a_pair_as_one_draw():
    cells = two_cells()
    bracket, sampling = (
        proof.enclose_cells(cells, Noise(), Setback()),
        proof.Sampling.of(cells, np.array([1.0, 4]), 0.5),
    )
    claim = proof.expected_claim(cells, bracket, sampling, 0.0, bias=0.25)
    assert claim.errors.certificate == pytest.approx(math.sqrt(4 + 24**2 / 4) / 2 + 0.25)


def test_each_round_takes_a_fresh_risk(monkeypatch):
    risks, claim = [], proof.confidence_claim
    monkeypatch.setattr(
        proof, "confidence_claim", lambda *given: risks.append(given[4]) or claim(*given)
    )
    # A forecast that is far too hopeful makes the first rounds miss.
    monkeypatch.setattr("monoquad._cells.stages._MARGIN", 0.3)
    with allowing_failure():
        nquad(np.greater, [(0, 1), (0, 3)], risk=0.5, max_nfev=20_000)
    assert len(risks) > 1
    assert risks == [0.5 / 2**k for k in range(1, len(risks) + 1)]


def ball(*x):
    return sum(column * column for column in x) < 1


def test_coverage_at_a_large_risk():
    runs = [nquad(ball, [(0, 1)] * 3, rtol=0.05, risk=0.5, rng=seed) for seed in range(60)]
    assert {run.guarantee for run in runs} == {"confidence"}
    misses = np.array([(run.integral - math.pi / 6) / run.error for run in runs])
    assert np.mean(np.abs(misses) > 1) <= 0.25
    assert misses.std() > 0.05  # so the bound is not idly wide


def test_stochastic_is_unbiased_and_within_its_root_mean_square():
    options = {"rtol": 0, "method": "stochastic", "max_nfev": 100}
    runs = [nquad(ball, [(0, 1)] * 2, rng=seed, **options) for seed in range(150)]
    misses = np.array([run.integral - math.pi / 4 for run in runs])
    assert stats.ttest_1samp(misses, 0).pvalue > 1e-3
    assert runs[0].error / 8 < np.sqrt(np.mean(misses**2)) <= runs[0].error


def test_points_that_share_a_key_keep_their_own_values(monkeypatch):
    options = {"rtol": 0.1, "method": "greedybox"}
    plain, keys = nquad(np.multiply, [(0, 1)] * 2, **options), cloud._keys
    monkeypatch.setattr(cloud, "_keys", lambda x: keys(x) % 64)
    assert tuple(nquad(np.multiply, [(0, 1)] * 2, **options)) == tuple(plain)
