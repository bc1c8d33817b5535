"""Each term of the bounds against a wave."""

import math

import mpmath as mp
import numpy as np
import pytest

from monoquad._core.records.cover import Cover
from monoquad._core.records.model import Drawn, Model
from monoquad._proof.waves import Wave, transform, wave

EPS = 2.0**-52


@pytest.mark.parametrize("toward", [1.0, -1.0])
def test_a_tail_that_drops_at_the_worst_phase_takes_all_of_the_error(toward):
    omega, start = 4.0, toward * 0.3
    value, error = Wave(omega, 1.0).tail(start, 2.0, toward, EPS, 0.0)
    for stop in toward * np.array([2.5, 3.5]) * math.pi / omega:  # f is 2 up to there, and then 0
        exact = toward * 2 * (math.sin(omega * stop) - math.sin(omega * start)) / omega
        assert abs(value - exact) == pytest.approx(error, rel=1e-12)


def test_a_tail_allows_for_rounding_and_twice_for_noise():
    error = Wave(4.0, 1.0).tail(1.0, -2.0, 1.0, 2.0**-23, 0.25)[1]
    assert error == (2 * (1 + 2.0**-17) + 0.5) / 4


def test_the_phase_is_that_of_the_exact_product():
    omega, x = 1e5 / 3, 1e9 / 7
    with mp.workdps(50):
        exact = complex(mp.expj(mp.mpf(omega) * x))
    assert abs(wave(omega, np.array([x]))[0] - exact) < 4 * EPS


@pytest.mark.parametrize("omega", [0.5, 100.0, 1e6])
def test_a_chord_is_integrated_to_within_its_rounding(omega):
    found = transform(Model(Cover(np.array([1.0, 3.0]), np.array([1.0, 3.0]))), omega)
    with mp.workdps(50):
        ends = [mp.expj(omega * x) * (x / mp.mpc(0, omega) + mp.mpf(omega) ** -2) for x in (1, 3)]
    assert abs(found.value - complex(ends[1] - ends[0])) <= found.rounding
    # The chord's two terms have the sizes 2 and 1, and the box is 1 wide on each side.
    assert found.rounding == pytest.approx(128 * EPS * 3 * min(1, 512 / omega), rel=1e-9, abs=0)


def test_a_draw_adds_its_shift_and_is_charged_for_the_phase_that_rounding_turns():
    far = 2.0**40  # the doubles are 2 ** -12 apart here
    cover = Cover(np.array([far, far + 2]), np.array([0.0, 3.0]))
    drawn = Drawn(np.array([0]), np.array([far + 1]), np.array([0.25]))
    plain, shifted = transform(Model(cover), 8.0), transform(Model(cover, drawn=drawn), 8.0)
    phase = 8 * (far + 1)
    assert shifted.value - plain.value == pytest.approx(
        complex(math.cos(phase), math.sin(phase)) / 4
    )
    assert shifted.rounding - plain.rounding == pytest.approx(6 * 2 * 8 * 2.0**-12)
