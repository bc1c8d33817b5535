"""What the proved `nquad` hands to its bounds, which prove nothing if an input is too small."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

from monoquad import nquad
from monoquad._cells.mesh import CellMesh
from monoquad._cells.outside import Outside
from monoquad._proof import cells

UNIT = (0, 1)


@pytest.mark.parametrize("mass", [0.1, 1 / 3, 0.7, 1e-200])
def test_the_bounds_beyond_a_cut_are_rounded_outwards(mass):
    lower, upper = cells.beyond_the_cuts(mass, -0.3, 0.9)
    for bound, height in ((lower, -0.3), (upper, 0.9)):
        assert 1 < Fraction(bound) / (Fraction(mass) * Fraction(height)) < 1 + 1e-8


@pytest.mark.parametrize(
    ("f", "least", "most"),
    [(lambda x, y: x + y > 3, 0, 1), (lambda x, y: np.clip(x + y, -2, 5), -2, 5)],
    ids=["booleans", "a bounded f"],
)
def test_beyond_a_cut_f_may_have_its_extremes_on_all_of_the_mass(f, least, most, monkeypatch):
    seen, bracket = [], Outside._bracket_beyond

    def noting(outside, cut, mass, small):
        seen.append((cut.toward * cut.place, *bracket(outside, cut, mass, small), mass))
        return seen[-1][1:3]

    monkeypatch.setattr(Outside, "_bracket_beyond", noting)
    nquad(f, [stats.norm(), (0, 3)], rtol=0.01, rng=0)
    assert len(seen) >= 2
    for distance, lower, upper, mass in seen:
        with mpmath.workdps(30):
            exact = 3 * mpmath.ncdf(-distance)
            assert exact < mass < 1.001 * exact
            assert lower <= least * exact < most * exact <= upper


def test_the_bracket_allows_for_all_of_the_stated_noise():
    result = nquad(lambda x, y: 2.0 + 0 * x, [UNIT, (0, 3)], atol=1, noise=0.125)
    assert result.lower <= 3 * 1.875 < 3 * 2.125 <= result.upper


def test_a_round_of_draws_is_judged_by_its_own_risk_terms_and_bias(spy, monkeypatch):
    claims, drawn, shares_at = spy(cells, "confidence_claim"), [], CellMesh.shares_at

    def noting(mesh, owners, levels, tolerance, following=None):
        shares = yield from shares_at(mesh, owners, levels, tolerance, following)
        if following is not None:  # a pilot has none
            drawn.append((owners, shares, tolerance))
        return shares

    monkeypatch.setattr(CellMesh, "shares_at", noting)
    result = nquad(np.add, [stats.beta(2, 2), UNIT], atol=3e-3, risk=0.01, rng=0)
    (claim,), ((owners, shares, tolerance),) = claims, drawn
    in_cells, _, sampling, sums, risk, bias = claim.given
    z = sampling.weights[owners] * (shares - sampling.centre) / sampling.unit
    assert sums == pytest.approx((z.sum(), z @ z))
    assert risk == 0.01 / 2  # the other half is kept for later rounds
    assert bias >= tolerance * in_cells.areas.sum()
    assert result.error >= claim.result.errors.total


def test_an_expected_error_has_the_bias_of_the_quantiles_too(spy):
    claims, biases = spy(cells, "expected_claim"), spy(cells, "draw_bias")
    result = nquad(np.add, [stats.beta(2, 2), UNIT], atol=0.01, method="stochastic", rng=0)
    assert claims[-1].given[-1] == biases[-1].result > 0
    assert result.error >= claims[-1].result.errors.total
