"""What the random methods hand to their bounds, and that they report all that comes back."""

import numpy as np
from scipy import stats

from monoquad import integrate
from monoquad._methods import spotcheck
from monoquad._proof import confidence, stretches

NOISE = 1e-7


def test_bernstein_counts_its_radius_the_noise_and_the_rough_quantiles(spy):
    rounds, sums = spy(confidence, "bounds"), spy(confidence, "errors")
    options = {"measure": stats.beta(2, 2), "noise": NOISE, "max_nfev": 2000, "rng": 0}
    result = integrate(np.exp, 0, 1, 0, "bernstein", **options)
    (z, noise, _, tolerance), (cover, _, _, radius, slack) = rounds[-1].given, sums[-1].given
    # No draw is further from its chord than its box is high, so the unit is at least that area.
    unit = np.abs(cover.areas).max()
    assert radius >= unit * rounds[-1].result.interval()[1]
    assert z.size == cover.areas.size
    assert (1.01 * unit * noise >= 2 * NOISE * cover.widths).all()
    assert tolerance == cover.measure.draw_tolerance > 0
    assert slack >= NOISE
    assert (result.guarantee, result.error >= radius + 3 * NOISE) == ("confidence", True)


def test_stochastic_counts_the_noise_twice():
    result = integrate(lambda x: 1 + 1e-9 * x, 0, 3, 0, "stochastic", max_nfev=9, noise=0.125)
    assert result.error >= 2 * 3 * 0.125


def test_spotcheck_counts_the_strata_that_it_drew_its_boxes_and_the_noise(spy):
    draws, sums = spy(spotcheck, "_draw"), spy(stretches, "errors")
    reviewed = spy(spotcheck, "_check")
    result = integrate(lambda x: np.exp(x) + (x > 0.3), 0, 1, 1e-5, "spotcheck", noise=NOISE, rng=0)
    _, strata, _, box_error, slack = sums[-1].given
    assert strata.tolist() == draws[-1].given[2].tolist()
    assert box_error == reviewed[-1].given[1].box_error > 0
    assert slack >= NOISE
    assert result.error >= sums[-1].result.total
