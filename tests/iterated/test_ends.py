"""What lies at the very end of a range or of a distribution is not dropped in silence."""

import math

import pytest
from numpy import exp, pi, sin, sqrt
from scipy import special, stats
from scipy.integrate import IntegrationWarning, quad

from monoquad import dblquad, nquad


def along(g, is_inner):
    return (lambda x, _: g(x)) if is_inner else (lambda _, x: g(x))


@pytest.mark.parametrize("is_inner", [False, True])
@pytest.mark.parametrize(
    "g",
    [lambda x: 1 + x + 1e-11 / (1 - x), lambda x: 2 - x + 1e-20 / x**2, lambda x: 2 + 1e-15 / x],
)
def test_a_faint_pole_is_not_taken_for_a_removable_one(g, is_inner):
    with pytest.warns(IntegrationWarning, match="could not be settled"):
        dblquad(along(g, is_inner), 0, 1, 0, 1)


def test_a_faint_pole_that_has_an_integral_is_counted():
    value, error = dblquad(lambda _, x: 1 + x + 1e-6 * (1 - x) ** -0.999, 0, 1, 0, 1, epsrel=1e-3)
    assert abs(value - 1.501) <= error


@pytest.mark.parametrize("is_inner", [False, True])
@pytest.mark.parametrize(
    ("g", "exact"),
    [
        (lambda x: (sqrt(200 + x) ** 2 - 200) / x, 1),
        (lambda x: sin(pi * x) / (1 - x), special.sici(pi)[0]),
        (
            lambda x: (exp(1e-3 * x) - 1) / x,
            sum(1e-3**k / k / math.factorial(k) for k in (1, 2, 3)),
        ),
    ],
)
def test_rounding_beside_a_removable_pole_is_not_taken_for_a_real_one(g, exact, is_inner):
    assert dblquad(along(g, is_inner), 0, 1, 0, 1)[0] == pytest.approx(exact)


@pytest.mark.parametrize("law", [stats.pareto(1), stats.halfcauchy(), stats.levy()])
def test_a_mean_that_does_not_exist_warns(law):
    with pytest.warns(IntegrationWarning, match="diverge"):
        nquad(lambda y, x: x + y, [(0, 1), law], method="chebyshev", rtol=0.1)


@pytest.mark.parametrize(
    ("f", "law", "exact"),
    [
        (lambda x: (1 - x) ** -0.9, stats.uniform(), 10),
        (
            lambda x: (1 - x) ** -0.04,
            stats.beta(2, 0.05),
            special.beta(2, 0.01) / special.beta(2, 0.05),
        ),
    ],
)
def test_the_error_covers_a_pole_past_the_last_double(f, law, exact):
    with pytest.warns(IntegrationWarning, match="cannot be computed"):
        result = nquad(f, [law], method="chebyshev")
    assert abs(result.integral - exact) <= result.error


@pytest.mark.parametrize(
    ("law", "mean"), [(stats.pareto(1.03), 1.03 / 0.03), (stats.beta(2, 0.05), 2 / 2.05)]
)
def test_a_mean_that_only_just_exists_is_found(law, mean):
    result = nquad(lambda x: x, [law], method="chebyshev", rtol=1e-6)
    assert abs(result.integral - mean) <= result.error


def test_a_step_between_the_last_points_is_no_divergence():
    area = stats.norm(10, 2)
    exact = quad(lambda a: area.pdf(a) * special.ndtr(10 - 2 * a), 0, 30)[0]
    inputs = [stats.norm(1000, 100), area]
    result = nquad(lambda load, a: load / a > 200, inputs, method="chebyshev", rtol=1e-6)
    assert abs(result.integral - exact) <= result.error
