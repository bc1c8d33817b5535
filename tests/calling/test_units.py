import numpy as np
import pint
import pytest
from astropy import units as astropy_units
from scipy import integrate as scipy_integrate
from scipy import stats

from monoquad import (
    IntegrandError,
    Integrator,
    cumulative,
    expect,
    from_samples,
    integrate,
    inverse_cumulative,
    quad,
    quad_many,
)
from tests.support import assert_within


@pytest.fixture(scope="module", params=["astropy", "pint"])
def u(request):
    return astropy_units if request.param == "astropy" else pint.UnitRegistry()


@pytest.mark.parametrize("vectorized", [None, True, False])
def test_a_scale_without_dimension_is_applied_as_scipy_does(u, vectorized):
    def f(x):
        return x * u.km / u.m

    assert scipy_integrate.quad(f, 0, 1)[0] == pytest.approx(500)
    assert_within(integrate(f, 0, 1, 5, vectorized=vectorized), 500, 5)


@pytest.mark.parametrize("vectorized", [None, True, False])
def test_a_dimension_leaves_the_magnitude(u, vectorized):
    assert_within(integrate(lambda x: x * u.km, 0, 1, 1e-2, vectorized=vectorized), 0.5, 1e-2)


def test_a_plain_zero_goes_with_any_unit(u):
    assert_within(integrate(lambda x: x * u.km if x > 0.5 else 0, 0, 1, 1e-2), 3 / 8, 1e-2)


@pytest.mark.parametrize("plain", [False, True])
def test_a_unit_that_changes_is_refused(u, plain):
    def f(x):
        return x * u.km if x > 0.5 else x if plain else 1000 * x * u.m

    with pytest.raises(IntegrandError, match="unit of f changes"):
        integrate(f, 0, 1)


def test_told_values_may_have_units(u):
    job = Integrator(0, 1, 5)
    while not job.done:
        job.tell(job.ask(), [x * u.km / u.m for x in job.ask().tolist()])
    assert_within(job.result(), 500, 5)
    job = Integrator(0, 1)
    job.tell(1.0, 1 * u.km)
    with pytest.raises(IntegrandError, match="unit of f changes"):
        job.tell(0.0, 1 * u.m)


def test_a_unit_that_is_not_a_factor_is_applied_to_each_value():
    class Decibels(np.ndarray):
        def __float__(self):
            return 10 ** (self.view(np.ndarray).item() / 10)

    result = integrate(lambda x: np.asarray(x).view(Decibels), 0, 10, 0.1, vectorized=True)
    assert_within(result, 90 / np.log(10), 0.1)


def one(x):
    return 1 + 0 * x


TENTHS = np.arange(11) / 10
# Each of these returns the numbers that it is given.
TAKERS = {
    "a scalar limit": lambda given: [quad(one, 0, limit)[0] for limit in given],
    "quad": lambda given: quad(one, 0, given)[0],
    "a list of quantities": lambda given: quad(one, 0, list(given))[0],
    "a list of arrays": lambda given: quad(one, 0, [given, given])[0][1],
    "cumulative": lambda given: cumulative(one, 0, given).integral,
    "quad_many": lambda given: quad_many(one, 0, given).integral,
    "expect": lambda given: expect(stats.uniform(), one, ub=given).integral,
    "inverse_cumulative": lambda given: inverse_cumulative(one, 0, given).x,
    "points": lambda given: quad(one, 0, 1, full_output=1, points=given)[2]["pts"][1:-1],
    "a sample": lambda given: expect(given).points,
    "a sample in a list": lambda given: integrate(one, 0, 1, measure=list(given)).points,
    "an Approximation": lambda given: from_samples([0, 1], [0, 1])(given),
    "its bounds": lambda given: from_samples(TENTHS, TENTHS).lower(list(given)),
    "its integral": lambda given: from_samples([0, 1], [1, 1]).cumulative(given)[0],
    "its inverse": lambda given: from_samples(TENTHS - 1e-9, TENTHS + 1e-9).inverse(given)[1],
}


@pytest.mark.parametrize("name", TAKERS)
def test_arrays_fare_as_scalars_do(u, name):
    np.testing.assert_allclose(TAKERS[name]([50, 70] * u.percent), [0.5, 0.7])
    with pytest.raises(TypeError, match=r"has the unit (km|kilometer).*to_value.*m_as"):
        TAKERS[name]([0.5, 0.7] * u.km)


@pytest.mark.parametrize("form", [lambda q: q, list, lambda q: [q, q], lambda q: q[:, None]])
def test_args_keep_their_units(u, form):
    for f, given in (
        (lambda x, length: x * length / u.m, [5, 7] * u.km),
        (lambda x, share: x * share, [5e5, 7e5] * u.percent),
        (lambda x, length: x * (length.to(u.m) / u.m), [5, 7] * u.km),
    ):
        found = quad_many(f, 0, 1, args=(form(given),), method="chebyshev")
        np.testing.assert_allclose(found.integral.ravel()[:2], [2500, 3500])


def test_each_entry_of_a_list_in_args_keeps_its_own_unit(u):
    lengths = [5 * u.m, 7 * u.km]
    found = quad_many(lambda x, length: x * length / u.m, 0, 1, (lengths,), method="chebyshev")
    np.testing.assert_allclose(found.integral, [2.5, 3500])


def test_a_table_is_read_as_values_of_f_are(u):
    table = from_samples([0, 2] * u.s, [50, 50] * u.percent)
    assert table.result.integral == pytest.approx(1)


def test_told_points_keep_their_units(u):
    job = Integrator(0, 1, 0.1)
    with pytest.raises(TypeError, match="x has the unit"):
        job.tell(job.ask() * u.km, job.ask())
    job.tell([0, 100] * u.percent, [0, 1])
    assert not {0, 1} & set(job.ask().tolist())
