"""The errors of integrals that are read from the runs of their zones."""

import numpy as np
import pytest

from monoquad import quad
from monoquad._compose import pairs


@pytest.fixture
def zones(monkeypatch):
    """The answers of the zones that are read."""
    seen, read = [], pairs.intervals_of
    monkeypatch.setattr(pairs, "intervals_of", lambda *given: seen.append(given[0]) or read(*given))
    return seen


def test_an_integral_within_a_zone_has_its_error_at_both_limits(zones):
    errors = quad(np.exp, [0, 0.25], [0.5, 1], epsrel=1e-4)[1]
    (zone,) = zones
    assert errors == pytest.approx([2 * zone.error] * 2, rel=1e-6)


def test_an_integral_has_the_errors_of_all_its_zones(zones):
    errors = quad(lambda t: np.exp(-t), [0, 1, 0], [1, np.inf, np.inf])[1]
    first, second = (zone.error for zone in zones)
    assert errors == pytest.approx([first, second, first + second], rel=1e-6, abs=0)
    assert errors[2] > first + second  # for the rounding of their sum
