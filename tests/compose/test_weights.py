import cmath
import math

import numpy as np
import pytest
from scipy import integrate, special
from scipy.integrate import IntegrationWarning

from monoquad import quad
from tests.support import METHODS, allowing_failure, assert_right

INF, PI = math.inf, math.pi


def decay(x):
    return np.exp(-x)


def checked(f, a, b, exact, **options):
    """Return the Result, which must succeed, and hold the truth in its error and its bracket."""
    _, _, info = quad(f, a, b, full_output=1, **options)
    result = info["result"]
    assert abs(result.integral - exact) <= result.error + 4e-16 * abs(exact)
    assert result.lower <= exact <= result.upper
    return result


@pytest.mark.parametrize("omega", [1e-200, 1e-3, -7.0, 700.0, 1e5, -1e11, 1e200])
def test_waves_of_any_frequency_cost_the_same(omega):
    exact = (cmath.exp(1 + 1j * omega) - 1) / (1 + 1j * omega)
    for weight, part in (("cos", exact.real), ("sin", exact.imag)):
        result = checked(np.exp, 0, 1, part, weight=weight, wvar=omega)
        assert result.integral == pytest.approx(part, rel=1e-9, abs=0)
        assert result.uncertified == 0
        assert result.nfev < 35_000


@pytest.mark.parametrize("method", [m for m in METHODS if m != "stochastic"])
def test_waves_on_steps_and_kinks(method):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        (step, kink), omega = rng.random(2), 10 ** rng.uniform(-1, 4)
        exact = (math.sin(omega) - math.sin(omega * step)) / omega
        exact += (1 - kink) * math.sin(omega) / omega
        exact += (math.cos(omega) - math.cos(omega * kink)) / omega**2
        options = {"weight": "cos", "wvar": omega, "method": method, "epsabs": 1e-5}
        checked(lambda x, s=step, k=kink: (x > s) + np.maximum(x - k, 0), 1, 0, -exact, **options)


def test_a_staircase_in_step_with_the_wave():
    # Each of the 2,000 steps adds the same, which the line through them does not.
    omega = 4000 * PI
    options = {"weight": "sin", "wvar": omega, "method": "bernstein", "epsabs": 1e-6}
    result = checked(lambda x: np.floor(2000 * x) / 2000, 0, 1, 0.0, **options)
    assert result.error < 1e-6 < 1 / omega


def test_the_phase_keeps_its_digits_far_from_the_origin():
    a, omega = 2.0**40, 3.0 + 2.0**-30
    turn = cmath.exp(3j * a) * cmath.exp(1024j)
    exact = (turn * (cmath.exp(1j * omega) - 1) / (1j * omega)).real
    assert quad(lambda x: 1, a, a + 1, weight="cos", wvar=omega)[0] == pytest.approx(
        exact, rel=1e-13
    )


@pytest.mark.parametrize(
    ("f", "a", "b", "weight", "omega", "exact"),
    [
        (decay, 0, INF, "sin", -2, -0.4),
        (np.exp, -INF, 0, "sin", 2, -0.4),
        (lambda x: 1e-30 * decay(x), INF, 0, "cos", 2, -2e-31),
        (lambda x: 1e12 * decay(x), 0, INF, "cos", 2, 2e11),
        (lambda x: 1 / (1 + x * x), 0, INF, "cos", 3, PI / 2 * math.exp(-3)),
        (lambda x: 1 / x, 1, INF, "sin", 3, PI / 2 - special.sici(3)[0]),
        (lambda x: -1e-30 / x, 1, INF, "cos", 1e3, 1e-30 * special.sici(1e3)[1]),
        (lambda x: x < 0.3, 0, INF, "cos", 5, math.sin(1.5) / 5),
        (decay, 0, INF, "cos", 0, 1),
        (decay, 0, INF, "sin", 0, 0),
    ],
)
def test_a_tail_against_a_wave_is_proved(f, a, b, weight, omega, exact):
    result = checked(f, a, b, exact, weight=weight, wvar=omega)
    assert_right(result, exact)
    assert result.uncertified == 0


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize(
    ("f", "a", "b", "weight", "exact"),
    [
        (lambda x: x**-0.5, 0, INF, "cos", math.sqrt(PI / 2)),
        (lambda x: 1 / x, 0, INF, "sin", PI / 2),
        (lambda x: (-x) ** -1.5, -INF, 0, "sin", -math.sqrt(2 * PI)),
    ],
)
def test_slow_tails_with_a_singularity(f, a, b, weight, exact, method):
    assert_right(checked(f, a, b, exact, weight=weight, wvar=1, method=method), exact)


def test_a_peak_before_the_tail():
    exact = PI / 2 * math.exp(-3)
    options = {"weight": "sin", "wvar": 3, "turns": 1, "method": "chebyshev"}
    assert checked(lambda x: x / (1 + x * x), 0, INF, exact, **options).turns == pytest.approx([1])


@pytest.mark.parametrize("end", [1e7, 3e9])
def test_a_jump_far_out_in_a_slow_tail_is_seen(end):
    # Integration by parts gives the part that is cut off.
    exact = math.sqrt(PI / 2) + math.sin(end) / end**0.5 - math.cos(end) / end**1.5 / 2
    with allowing_failure():
        value, error = quad(lambda x: (x < end) * x**-0.5, 0, INF, weight="cos", wvar=1)
    assert abs(value - exact) <= error < 1e-7


@pytest.mark.parametrize("f", [lambda x: 1, lambda x: 1e-12 + 1 / x, np.sqrt, np.exp])
def test_an_f_that_does_not_fall_to_zero_warns(f):
    with pytest.warns(IntegrationWarning, match="diverge"):
        assert quad(f, 1, INF, weight="cos", wvar=2)[1] == INF


def test_a_tail_that_has_an_integral_is_never_left_to_an_estimate():
    with pytest.warns(IntegrationWarning, match="max_nfev"):
        value, error = quad(decay, 0, INF, weight="sin", wvar=2, max_nfev=3000)
    assert abs(value - 0.4) <= error


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
@pytest.mark.parametrize("c", [0, 0.3, -2, 5, 1 - 1e-12])
def test_principal_values(c, method):
    exact = math.exp(c) * (special.expi(1 - c) - special.expi(-1 - c))
    assert_right(checked(np.exp, -1, 1, exact, weight="cauchy", wvar=c, method=method), exact)


@pytest.mark.parametrize(
    ("f", "a", "b", "c", "exact", "options"),
    [
        (lambda x: 1, 2, -1, 0, -math.log(2), {}),
        (lambda x: x > 0.7, 0, 1, 0.5, math.log(2.5), {}),
        (lambda x: x > 0.5 + 2.0**-30, 0, 1, 0.5, 29 * math.log(2), {}),
        (np.cbrt, -1, 1, 0, 6, {}),
        (lambda x: x * x, -1, 1, 0.5, 1 - math.log(3) / 4, {"points": [0]}),
    ],
)
def test_principal_values_of_rough_functions(f, a, b, c, exact, options):
    with allowing_failure():
        value, error = quad(f, a, b, weight="cauchy", wvar=c, **options)
    assert abs(value - exact) <= error < 2e-7 * abs(exact)


@pytest.mark.parametrize("c", [0, 0.5])
def test_a_jump_at_the_pole_has_no_principal_value(c):
    with pytest.warns(IntegrationWarning, match="diverge"):
        assert quad(lambda x: x > c, -1, 1, weight="cauchy", wvar=c)[0] == INF


def log_moment(weight, length, alpha, beta):
    """The weight's own integral: derivatives of a Beta function."""
    p, q = alpha + 1, beta + 1
    at_a, at_b = (math.log(length) + special.psi(r) - special.psi(p + q) for r in (p, q))
    factors = {"a": at_a, "b": at_b, "g": at_a * at_b - special.polygamma(1, p + q)}
    return length ** (p + q - 1) * special.beta(p, q) * factors[weight[-1]]


@pytest.mark.parametrize(
    ("weight", "a", "b", "powers", "method"),
    [
        ("alg-loga", 0, 1, (-0.5, 0), "auto"),
        ("alg-logb", 4.5, 1, (0.3, -0.9), "chebyshev"),
        ("alg-log", 2, 3.5, (2, -0.5), "chebyshev"),
    ],
)
def test_logarithmic_weights(weight, a, b, powers, method):
    exact = math.copysign(1, b - a) * log_moment(weight, abs(b - a), powers[0] + 1, powers[1])
    result = checked(
        lambda x: x - min(a, b), a, b, exact, weight=weight, wvar=powers, method=method
    )
    assert_right(result, exact)
    assert result.uncertified > 0


@pytest.mark.parametrize(
    ("a", "b", "weight", "wvar"),
    [
        (-INF, INF, "cos", 1),
        (0, INF, "cauchy", 1),
        (0, 1, "cauchy", 1),
        (0, INF, "alg-log", (0, 0)),
        (0, 1, "alg-loga", (-2, 0)),
    ],
)
def test_what_scipy_refuses_is_refused(a, b, weight, wvar):
    for function in (quad, integrate.quad):
        with pytest.raises(ValueError, match=r"wvar|[Ii]nf|finite|whole line"):
            function(decay, a, b, weight=weight, wvar=wvar)


def test_a_partial_result_claims_no_unweighted_integral():
    def stop(result):
        seen.append(result)

    seen = []
    quad(np.exp, 0, 1, weight="cos", wvar=30, epsabs=1e-5, callback=stop)
    exact = ((cmath.exp(1 + 30j) - 1) / (1 + 30j)).real
    assert all(result.lower <= exact <= result.upper for result in seen)
    assert math.isfinite(seen[-2].error)
