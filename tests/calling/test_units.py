import numpy as np
import pint
import pytest
from astropy import units as astropy_units
from scipy import integrate as scipy_integrate

from monoquad import IntegrandError, Integrator, integrate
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
