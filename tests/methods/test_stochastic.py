import numpy as np
import pytest

from monoquad import integrate
from tests.support import square


@pytest.mark.parametrize(
    ("f", "exact"), [(lambda x: x**8, 1 / 9), (lambda x: x + 3 * (x > 0.3), 2.6), (np.sqrt, 2 / 3)]
)
def test_it_is_unbiased_and_within_its_certificate(f, exact):
    results = [
        integrate(f, 0, 1, 0.03, "stochastic", rng=seed, vectorized=True) for seed in range(600)
    ]
    errors = np.array([result.integral - exact for result in results])
    assert abs(errors.mean()) < 3.5 * errors.std() / np.sqrt(errors.size)
    assert np.sqrt((errors**2).mean()) <= results[0].certificate <= 0.03
    assert all(result.lower <= result.integral <= result.upper for result in results)


def test_its_certificate_is_attained_by_a_centred_jump():
    results = [
        integrate(lambda x: x > 0.5, 0, 1, 0.6, "stochastic", rng=seed, probes=0)
        for seed in range(9)
    ]
    assert {result.integral for result in results} == {0, 1}
    assert results[0].certificate == pytest.approx(0.5)


def test_its_cost_grows_as_eps_to_the_minus_two_thirds():
    eps = np.logspace(-4, -8, 5)
    counts = [integrate(square, 0, 1, e, "stochastic", rng=0).nfev for e in eps]
    assert np.polyfit(np.log(eps), np.log(counts), 1)[0] == pytest.approx(-2 / 3, abs=0.02)


@pytest.mark.parametrize("method", ["stochastic", "bernstein", "auto"])
def test_a_seed_repeats_every_bit_however_f_is_called(method):
    def run(**options):
        return integrate(square, 0, 1, 1e-5, method, **options)

    first = run(rng=7)
    for again in (
        run(rng=7, vectorized=False),
        run(rng=np.random.default_rng(7), max_batch=37),
        run(rng=np.random.SeedSequence(7), vectorized=True),
    ):
        assert tuple(again) == tuple(first)
        np.testing.assert_array_equal(again.points, first.points)
    assert len({result.points.sum() for result in (first, run(rng=8), run(), run())}) == 4
