import numpy as np
import pytest
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, Integrator, NotMonotoneError, Status, integrate
from tests.support import METHODS, square


def finish(job, f=square):
    while not job.done:
        x = job.ask()
        with np.errstate(all="ignore"):
            job.tell(x, f(x))
    return job.result()


@pytest.mark.parametrize("method", METHODS)
def test_any_order_and_any_parts_give_the_result_of_integrate(method):
    job, shuffle = Integrator(0, 1, 5e-5, method, rng=4), np.random.default_rng(0)
    while not job.done:
        for x in np.array_split(shuffle.permutation(job.ask()), 3):
            partial = job.result()
            assert partial.lower <= 1 / 3 <= partial.upper
            job.tell(x, x * x)
    expected = integrate(square, 0, 1, 5e-5, method, rng=4)
    assert (*job.result(), job.result().nfev) == (*expected, expected.nfev)
    assert job.ask().size == 0


def test_asking_again_gives_what_is_still_awaited():
    job = Integrator(0, 1)
    assert job.result().status is Status.STOPPED
    job.tell(1.0, 1)
    assert list(job.ask()) == list(job.ask()) == [0]
    assert Integrator(0, 1, max_batch=1).ask().size == 1


@pytest.mark.parametrize(
    ("x", "y", "error"),
    [
        ([0.3], [0.09], ValueError),
        ([0.5], [0.25], ValueError),
        ([0.25, 0.25], [0.0625] * 2, ValueError),
        ([0.25], [0.0625, 1], ValueError),
        ([0.25, 0.3], [0.0625, 0.09], ValueError),
        ([0.25], [np.nan], IntegrandError),
        ([0.25], [None], IntegrandError),
        ([0.25], [1j], IntegrandError),
        ([0.25], [0.9], NotMonotoneError),
    ],
)
def test_a_refused_value_changes_nothing(x, y, error):
    job = Integrator(0, 1, 1e-3, "auto", rng=1)
    while 0.25 not in job.ask():
        job.tell(job.ask(), job.ask() ** 2)
    before = job.ask()
    with pytest.raises(error):
        job.tell(x, y)
    np.testing.assert_array_equal(job.ask(), before)
    assert tuple(finish(job)) == tuple(integrate(square, 0, 1, 1e-3, "auto", rng=1))


def test_a_bad_value_on_the_way_to_an_open_end_can_be_corrected():
    def f(x):
        return np.exp(-x)

    job = Integrator(0, np.inf, 1e-3)
    job.tell(0.0, 1.0)
    x = job.ask()
    wrong = np.where(x == x[1], 0.9, f(x))
    for part in (slice(0, 3), slice(3, None)):
        try:
            job.tell(x[part], wrong[part])
        except NotMonotoneError:
            break
    else:
        pytest.fail("the wrong value was accepted")
    assert x[1] in job.ask()
    assert tuple(finish(job, f)) == tuple(integrate(f, 0, np.inf, 1e-3))


def test_nan_at_a_limit_opens_it():
    assert finish(Integrator(0, 1, 1e-3), lambda x: x / x**1.5).integral == pytest.approx(
        2, abs=1e-3
    )


def test_done_is_not_success():
    with pytest.warns(IntegrationWarning, match="budget"):
        assert not finish(Integrator(0, 1, max_nfev=20)).success


def test_options_about_calling_are_refused():
    with pytest.raises(TypeError, match="workers="):
        Integrator(0, 1, workers=2)


def test_an_integrator_prints_its_progress():
    job = Integrator(0, 1, 0.25, probes=0)
    assert "told: 0" in repr(job)
    job.tell([0, 1], [0, 1])
    assert all(words in repr(job) for words in ("error: 0.5,", "told: 2", "awaited: 1", "running"))
    while not job.done:
        job.tell(x := job.ask(), x)
    assert "done, CONVERGED" in repr(job)
