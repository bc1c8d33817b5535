import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import Status, integrate, quad
from tests.support import (
    METHODS,
    Counter,
    allowing_failure,
    assert_honest,
    assert_right,
    assert_within,
)

INF = math.inf
# Each kind: f(t, m) for m = math or numpy, its limits, and its integral.
KINDS = {
    "a step next to one end": (lambda t, m: t <= 0, -1, 1e4, 1),
    "a power law over decades": (lambda t, m: t**-3, 1e2, 1e7, 5e-5 - 5e-15),
    "a decay on a wide interval": (lambda t, m: m.exp(-t), 0, 1e5, 1),
    "a jump just inside a limit": (lambda t, m: t + (t >= 1), 0.998, 2, 3 - 0.998**2 / 2),
    "an exponential tail": (lambda t, m: m.exp(-t), 0.14, INF, math.exp(-0.14)),
    "a tiny tail": (lambda t, m: m.exp(-t * t), 9, INF, math.sqrt(math.pi) / 2 * math.erfc(9)),
    "a heavy tail": (lambda t, m: t**-1.5, 1, INF, 2),
    "overflow far out": (lambda t, m: 1 / (1 + m.exp(t)), 0, INF, math.log(2)),
    "overflow before a finite limit": (lambda t, m: 1 / m.cosh(t), 0, 1e4, math.pi / 2),
    "a removable end": (lambda t, m: m.sin(t) / t, 0, 1, special.sici(1)[0]),
    "a removable end that cancels": (lambda t, m: m.log(1 + t) / t, 0, 1, math.pi**2 / 12),
    "a removable end that cancels twice": (
        lambda t, m: (1 - m.cos(t)) / t**2,
        0,
        1,
        special.sici(1)[0] + math.cos(1) - 1,
    ),
    "a removable end and a tail": (lambda t, m: t / (m.exp(t) - 1), 0, INF, math.pi**2 / 6),
    "a removable end and a far limit": (lambda t, m: t / (m.exp(t) - 1), 0, 1e4, math.pi**2 / 6),
    "a logarithm": (lambda t, m: m.log(t), 0, 1, -1),
    "a strong singularity": (lambda t, m: t**-0.9, 0, 1, 10),
    "a singularity and a tail": (lambda t, m: m.exp(-t) / m.sqrt(t), 0, INF, math.sqrt(math.pi)),
    "a tail that ends": (lambda t, m: (t < 5) * 1.0, 0, INF, 5),
    "an odd value at a limit": (lambda t, m: (t > 0) * m.exp(-t), 0, INF, 1),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("module", "scale", "sign"),
    [(np, 1, 1), (math, -1, -1), (np, -1e-12, 1), (math, 1e-12, 1), (np, 1e12, -1), (np, -3e5, 1)],
)
def test_each_kind_at_any_scale_end_and_direction(kind, module, scale, sign):
    f, a, b, exact = KINDS[kind]
    answer = quad(lambda x: sign * f(x / scale, module), a * scale, b * scale)
    assert_right(answer, sign * scale * exact)


@pytest.mark.parametrize("scale", [1e-300, 1e-100, 1e100, 1e300])
def test_the_scale_is_found_in_few_calls(scale):
    counter = Counter(lambda x: np.exp(-x / scale))
    result = integrate(counter, 0, INF, 0, rtol=1e-2, vectorized=True)
    assert result.integral == pytest.approx(scale, rel=1e-2, abs=0)
    assert len(counter.calls) < 50


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["a heavy tail", "a singularity and a tail", "overflow far out"])
def test_every_method_takes_open_ends(method, kind):
    f, a, b, exact = KINDS[kind]
    result = integrate(lambda x: f(x, np), a, b, 1e-3, method, rng=0)
    assert result.lower <= exact <= result.upper
    assert_within(result, exact, 1e-3)
    assert result.nfev < 30_000


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_by_a_fit_alone(kind):
    f, a, b, exact = KINDS[kind]
    value, error, info = quad(lambda x: f(x, np), a, b, full_output=1, method="chebyshev")
    assert_right((value, error), exact)
    assert info["neval"] < 1500


@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (lambda x: x**-1.001, 1, INF, 1000),
        (lambda x: 1 / (x * np.log(x) ** 2), 2, INF, 1 / math.log(2)),
        (lambda x: 1 / (x * np.log(x) ** 1.1), 2, INF, 10 * math.log(2) ** -0.1),
        (lambda x: 1 / (x * math.log(x) ** 2), 0, 0.1, 1 / math.log(10)),
        (lambda x: x**-0.99999999, 0, 1, 1e8),
        (lambda x: x**-0.99, 0, 1, 100),
        (lambda x: 1 / math.sqrt(1 - x), 0, 1, 2),
        (lambda x: (x - 1e6) ** -0.5, 1e6, 1e6 + 1, 2),
        (lambda x: (3 + x) ** -0.9, -3, -2, 10),
        (lambda x: 1 / np.sqrt(1 - x * x), 0, 1, math.pi / 2),
        (lambda x: -np.log(2 - x), 1, 2, 1),
        (lambda x: 0 if x == 1 else (1 - x) ** -0.7, 0, 1, 1 / 0.3),
        (lambda x: np.log(1 + x**-2.0), 1, INF, math.pi / 2 - math.log(2)),
    ],
)
def test_what_doubles_cannot_reach_is_covered(f, a, b, exact):
    assert_honest(lambda: quad(f, a, b), exact)


@pytest.mark.parametrize(
    ("f", "a", "b", "value"),
    [
        (lambda x: 1 / x, 1, INF, INF),
        (lambda x: 1 / x, -1, 0, -INF),
        (lambda x: 1e-30 / x, 0, 1, INF),
        (lambda x: x**-2, 0, 1, INF),
        (lambda x: 1 / (1 - x), 0, 1, INF),
        (lambda x: 1 / x, INF, 0, -INF),
        (lambda x: 1.0, -INF, 0, INF),
        (lambda x: np.exp(-x) - 1e-30, 0, INF, -INF),
        (math.exp, 0, INF, INF),
        (lambda x: 1 / np.sqrt(1 + x * x), 0, INF, INF),
        (lambda x: x > 1e40, 0, INF, INF),
    ],
)
def test_clear_divergence_gives_infinity(f, a, b, value):
    with pytest.warns(IntegrationWarning, match="diverge"):
        result = integrate(f, a, b)
    assert (result.integral, result.status) == (value, Status.DIVERGENT)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 1 / (x * np.log(x)),
        lambda x: np.log(1 + 1 / x),
        lambda x: 1 - x / (1 + x),
        lambda x: 10 ** -np.floor(np.log10(x)),
    ],
)
def test_a_divergent_tail_that_rounds_to_zero_is_not_enclosed(f):
    with pytest.warns(IntegrationWarning):
        assert integrate(f, 2, INF).upper == INF


@pytest.mark.parametrize("start", [36.5, 37, 37.3, 37.5])
def test_a_tail_that_underflows_at_once_does_not_diverge(start):
    value, error = quad(stats.norm.pdf, start, INF)
    assert value == pytest.approx(special.ndtr(-start), rel=1e-7, abs=0)
    assert error < 1e-7 * value


def test_a_power_tail_that_underflows_is_still_estimated():
    result = integrate(lambda x: x**-3.0, 1, INF, 1e-3)
    assert result.uncertified >= result.points[result.values > 0][-1] ** -2 / 2


@pytest.mark.parametrize("height", [1e-290, 1e-305, 1e-310])
def test_near_underflow_a_step_ends_and_a_harmonic_tail_does_not(height):
    assert_right(quad(lambda x: height * (x < 5e9), 0, INF), 5e9 * height)
    with pytest.warns(IntegrationWarning, match="diverge"):
        quad(lambda x: height / x, 1, INF)


@pytest.mark.parametrize("decades", [200, 300])
def test_first_boxes_that_overflow_do_not_rule_out_drawing(decades):
    value, error = quad(lambda x: 1 / x, 10.0**-decades, 10.0**decades, epsrel=1e-6)
    assert abs(value - 2 * decades * math.log(10)) <= error <= 1e-6 * value


def test_far_points_of_our_choosing_raise_no_numpy_warning():
    assert_right(quad(stats.fisk(3).sf, 0, INF), math.pi / 3 / math.sin(math.pi / 3))


def test_what_is_proved_and_what_is_estimated_stay_apart():
    enclosed = integrate(lambda x: np.exp(-x), 0, INF, 1e-3)
    assert enclosed.uncertified == 0
    assert enclosed.upper < 1.002
    rising, falling = (
        integrate(lambda x, s=s: s * x**-0.99, 0, 1, 1e-3, "bernstein", rng=0) for s in (1, -1)
    )
    assert 0 < rising.uncertified < 1e-4
    assert rising.error == rising.certificate + rising.uncertified
    assert 99 < rising.lower < 100
    assert (rising.upper, falling.lower) == (INF, -INF)


def test_mass_far_beyond_a_quiet_stretch_is_found():
    assert_right(quad(lambda x: np.exp(-x) + 1e-40 * (x < 1e40), 0, INF), 2)
    assert_right(quad(lambda x: np.sin(x) / x + 1e20 * (x < 1e-20), 0, 1), special.sici(1)[0] + 1)


@pytest.mark.parametrize("budget", [2, 3, 5, 9, 20, 60, 200])
@pytest.mark.parametrize("kind", KINDS)
def test_a_starved_walk_is_still_true(kind, budget):
    f, a, b, exact = KINDS[kind]
    if kind == "an odd value at a limit":
        a = 1e-300
    with allowing_failure():
        result = integrate(lambda x: f(x, np), a, b, 1e-2, max_nfev=budget)
    assert result.nfev <= budget
    assert result.lower <= exact <= result.upper
    assert not abs(result.integral - exact) > result.error


def test_the_whole_line_needs_the_peak():
    with pytest.raises(ValueError, match="peak"):
        integrate(lambda x: np.exp(-x * x), -INF, INF)
