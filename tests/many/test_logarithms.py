"""`log=True`: f returns a logarithm, and so does the call."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, NotMonotoneError, Status, quad, quad_many
from monoquad._proof.logarithms import log_bracket, log_with_error

INF, FITTED = math.inf, {"method": "chebyshev", "turns": "auto"}
U, V = np.random.default_rng(0).random((2, 24))
N = np.round(10 ** (1 + 4 * U))
WINS = np.round(N * (0.05 + 0.9 * V))


def binomial(p, wins, n):
    return special.xlogy(wins, p) + special.xlog1py(n - wins, -p)


def needles(z, one, other, n):
    return np.logaddexp(-n * (z - one) ** 2, -n * (z - other) ** 2)


# Each has the log of an integrand, its limits, its arguments and the logs of its integrals.
FAMILIES = {
    "a proportion": (binomial, 0, 1, (WINS, N), special.betaln(WINS + 1, N - WINS + 1)),
    "factorials": (lambda x, k: special.xlogy(k, x) - x, 0, INF, (N,), special.gammaln(N + 1)),
    "far tails": (stats.norm.logpdf, 1000 * U, INF, (), special.log_ndtr(-1000 * U)),
    "poles": (lambda x, p: (p - 1) * np.log(x) - 5000, 0, 1, (0.02 + U,), -np.log(0.02 + U) - 5000),
    "needles apart": (needles, -INF, INF, (-1 - 20 * V, 1 + U, N), np.log(4 * np.pi / N) / 2),
    "needles together": (needles, -INF, INF, (100 + V, 101 + 3 * U, N), np.log(4 * np.pi / N) / 2),
    "in metres": (
        lambda x, s: -(((x - 9 * s) / s) ** 2),
        0,
        1,
        (s := 10 ** (-9 - 20 * U),),
        np.log(s * np.pi**0.5),
    ),
    "a window": (
        lambda x, c: np.where(abs(x - c) < 0.004, -3000.0, -INF),
        0,
        1,
        (0.1 + U[:5] / 2,),
        math.log(0.008) - 3000,
    ),
}


def assert_holds(results, exact, slack=0.0):
    slack = slack + 1e-15 * np.abs(exact)
    assert results.success.all()
    assert (results.error <= 1.49e-8).all()
    assert (np.abs(results.integral - exact) <= results.error + slack).all()
    assert ((results.lower <= exact + slack) & (exact - slack <= results.upper)).all()


@pytest.mark.parametrize("name", FAMILIES)
def test_families_of_likelihoods(name):
    *call, exact = FAMILIES[name]
    assert_holds(quad_many(*call, log=True, **FITTED), exact, 1e-15 * N.max())


def test_the_steep_flanks_of_needles_stay_in_the_family():
    results = quad_many(
        lambda z, y: -1e6 * (z - y) ** 2, -INF, INF, (200 * U - 100,), log=True, **FITTED
    )
    assert_holds(results, math.log(math.pi / 1e6) / 2)
    assert results.nfev.max() < 1000


def true_tail(a):
    return mpmath.log(mpmath.sqrt(mpmath.pi / 2) * mpmath.erfc(a / mpmath.sqrt(2)))


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("a", [0, 50, 3000])
@pytest.mark.parametrize("max_nfev", [2, 7, 40, 300, 5000])
@pytest.mark.parametrize("method", ["auto", "greedybox", "multisplit", "bernstein", "chebyshev"])
def test_the_bounds_hold_on_any_budget(method, max_nfev, a):
    calls = set()

    def f(x):
        calls.add(x)
        return -x * x / 2

    options = {"method": method, "max_nfev": max_nfev, "vectorized": False}
    result = quad(f, a, INF, log=True, full_output=1, **options)[2]["result"]
    assert len(calls) <= result.nfev <= max_nfev
    with mpmath.workdps(50):
        assert result.lower <= true_tail(a) <= result.upper
        assert result.error == INF or abs(result.integral - true_tail(a)) <= result.error


def test_a_far_tail_is_proved():
    value, error, info = quad(stats.norm.logpdf, 50, INF, log=True, full_output=1)
    result = pickle.loads(pickle.dumps(info["result"]))
    assert abs(value - special.log_ndtr(-50)) <= error == result.error <= 1.49e-8
    assert (result.guarantee, result.nfev) == ("confidence", info["neval"])
    assert result.uncertified < 1e-3 * result.certificate
    assert value - 0.5 < result.lower < value < result.upper < value + 0.5


@pytest.mark.parametrize("seed", range(3))
def test_the_logarithms_of_bounds_are_rounded_outwards(seed):
    draw = np.random.default_rng(seed)
    integrals, shares = 10 ** draw.uniform([[-9], [-17]], [[9], [0]], (2, 50))
    tops = draw.choice([0, 1, 1e7], 50) * draw.normal(size=50)
    logs, errors = log_with_error(integrals, shares * integrals, tops)
    lower, upper = log_bracket(integrals, integrals, tops)
    with mpmath.workdps(60):
        for k, integral in enumerate(map(mpmath.mpf, integrals)):
            assert lower[k] <= tops[k] + mpmath.log(integral) <= upper[k]
            for sign in (-1, 1):
                truth = tops[k] + mpmath.log(integral + sign * (shares * integrals)[k])
                assert abs(truth - logs[k]) <= errors[k]


@pytest.mark.parametrize("count", [1, 4])
def test_the_rounding_of_a_large_logarithm_is_charged(count):
    # Every value is rounded down by the same 0.9e-9, which no fit could see.
    results = quad_many(lambda x: 1e7 + 0.9e-9 + 0 * x, [0] * count, 1, log=True, **FITTED)
    assert (results.error >= 0.9e-9 + 1e7 * 2**-53).all()
    with pytest.warns(IntegrationWarning, match="Rounding in the logarithms"):
        results = quad_many(lambda x: 1e10 - x, [0] * count, 1, log=True, **FITTED)
    assert (np.abs(results.integral - 1e10 - math.log(1 - 1 / math.e)) <= results.error).all()


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"vectorized": True}, {"max_batch": 50}])
def test_any_way_of_calling_gives_the_same_verdict(options):
    f, a, b, args, exact = FAMILIES["a proportion"]
    assert_holds(quad_many(f, a, b, args, log=True, **FITTED, **options), exact, 1e-10)


def test_scalar_code():
    def f(p, wins, n):
        return wins * math.log(p) + (n - wins) * math.log(1 - p)

    exact = FAMILIES["a proportion"][-1]
    assert_holds(quad_many(f, 0, 1, (WINS, N), log=True, **FITTED), exact, 1e-10)
    value, error = quad(f, 0, 1, (WINS[0], N[0]), log=True, turns=1, epsrel=1e-5)
    assert abs(value - exact[0]) <= error <= 1e-5


@pytest.mark.parametrize("count", [1, 5])
def test_a_value_far_above_the_top_starts_the_run_again(count):
    def f(x):
        return np.where(abs(x - 0.4023) < 0.004, 2000.0, 0.0)

    results = quad_many(f, [0] * count, 1, log=True, probes=2000, **FITTED)
    assert_holds(results, 2000 + math.log(0.008), 1e-13)


def test_a_lone_high_value_at_a_limit_does_not_drown_the_rest():
    value, error = quad(lambda x: -1e4 - x if x else 0, 0, 1, log=True, epsrel=1e-6)
    assert abs(value + 1e4 - math.log(1 - 1 / math.e)) <= error


def test_a_needle_is_refused_without_turns_and_a_rough_point_will_do():
    def f(x):
        return -1e8 * (x - 0.4023) ** 2

    with pytest.raises(NotMonotoneError, match="log=True"):
        quad(f, 0, 1, log=True)
    with pytest.warns(IntegrationWarning, match="4 of 4"):
        results = quad_many(f, [0] * 4, 1, log=True, method="chebyshev")
    assert (results.status == Status.NOT_MONOTONE).all()
    value, error = quad(f, 0, 1, log=True, points=[0.4], epsrel=1e-5)
    assert abs(value - math.log(math.pi / 1e8) / 2) <= error


def test_nothing_has_the_logarithm_minus_infinity():
    assert quad(lambda x: -INF, 0, 1, log=True) == (-INF, 0)
    assert quad(np.negative, 2, 2, log=True) == (-INF, 0)
    value, _, info, _ = quad(lambda x: -INF, 0, 1, log=True, turns="auto", full_output=1)
    assert (value, info["result"].status) == (-INF, Status.ALL_ZERO)
    assert info["neval"] > 4000


def test_an_integrand_that_underflows_is_pointed_to_logarithms():
    with pytest.warns(IntegrationWarning, match="log=True"):
        quad(lambda p: np.exp(binomial(p, 1000, 2000)), 0, 1, turns="auto")


@pytest.mark.parametrize("bad", [math.nan, INF])
def test_values_that_are_not_finite_are_treated_as_from_any_f(bad):
    value, error = quad(lambda x: -x if x else bad, 0, 1, log=True, epsrel=1e-5)
    assert abs(value - math.log(1 - 1 / math.e)) <= error
    with pytest.raises(IntegrandError):
        quad(lambda x: bad if 0.2 < x < 0.6 else -x, 0, 1, log=True)
    with pytest.warns(IntegrationWarning, match="diverge"):
        assert quad(lambda x: -np.log(x), 0, 1, log=True) == (INF, INF)


def test_a_complex_logarithm_is_refused():
    with pytest.raises(IntegrandError, match="real logarithm"):
        quad(lambda x: x + 1j * np.pi, 0, 1, log=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"epsabs": 1.49e-8}, "not epsabs="),
        ({"atol": 1e-3}, "not atol="),
        ({"epsrel": -18}, "above 0"),
        ({"measure": stats.norm()}, "logpdf"),
        ({"noise": 1e-3}, "noise="),
        ({"a": 2}, "Swap"),
    ],
)
@pytest.mark.parametrize("call", [quad, quad_many])
def test_what_has_no_meaning_on_the_log_scale_is_refused(call, options, words):
    with pytest.raises(ValueError, match=words):
        call(np.negative, **{"a": 0, "b": 1, **options}, log=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight": "cos", "wvar": 1}, "weight="),
        ({"complex_func": True}, "real"),
        ({"b": [1, 2]}, "quad_many"),
    ],
)
def test_quad_refuses_more(options, words):
    with pytest.raises(ValueError, match=words):
        quad(np.negative, **{"a": 0, "b": 1, **options}, log=True)


def test_an_exception_carries_the_logarithms_so_far():
    def f(x, k):
        if k == 3 and x > 0.5:
            raise LookupError
        return -k * x - 2000

    with pytest.raises(LookupError) as caught:
        quad_many(f, 0, 1, ([1, 3],), epsrel=1e-4, log=True)
    so_far = caught.value.partial_result.integral[0]
    assert so_far == pytest.approx(math.log(1 - 1 / math.e) - 2000, abs=1e-4)


@pytest.mark.parametrize("log", [np.log, math.log])
@pytest.mark.parametrize("place", [0.1, 0.3, 0.45])
def test_a_pole_at_a_listed_point(log, place):
    value, error = quad(lambda x: -log(abs(x - place)) / 2, 0, 1, points=[place], log=True)
    assert abs(value - math.log(2 * place**0.5 + 2 * (1 - place) ** 0.5)) <= error


def test_large_terms_that_cancel_are_rounding_and_no_turns():
    value, error = quad(lambda p: stats.gamma.logpdf(p, 5e5), 0, INF, log=True, **FITTED)
    assert abs(value) <= error
    with pytest.warns(IntegrationWarning, match="Loosen rtol"):
        value, error = quad(lambda p: stats.poisson.logpmf(1e7, p), 0, INF, log=True, **FITTED)
    assert abs(value) <= error < 1e-5


def test_a_logarithm_that_grows_without_bound_is_not_called_zero():
    with pytest.warns(IntegrationWarning, match="grows without bound"):
        value, _ = quad(lambda x: x + stats.lognorm.logpdf(x, 0.1), 0, INF, log=True, turns="auto")
    assert math.isnan(value)
