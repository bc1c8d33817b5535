"""`quad_vec`: its answers, its failures, and what it costs."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy import special
from scipy.integrate import IntegrationWarning

from monoquad import IntegrandError, quad_vec
from tests.support import Counter

INF, PI, ROOT = math.inf, math.pi, math.sqrt(2 * math.pi)
ORDERS, RATES, POWERS = np.arange(6), np.logspace(-3, 3, 7), np.linspace(0.1, 0.9, 5)
STEPS = np.array([0.25, 0.3, 1 / 3, 0.9])


def bell(x, centre=0.0, width=1.0):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * ROOT)


def powers(x):
    return x**ORDERS


def only_inside(x):
    if x in (0, 1):
        raise KeyError(x)
    return [x, 1]


CASES = {
    "a number": (math.exp, 0, 1, math.e - 1),
    "a matrix, reversed": (
        lambda x: np.outer([1, x], [1, x]),
        1,
        0,
        [[-1, -1 / 2], [-1 / 2, -1 / 3]],
    ),
    "moments": (lambda x: x**ORDERS * np.exp(-x), 0, INF, special.factorial(ORDERS)),
    "a sum that cancels": (lambda x: np.array([1, -1]) * np.sqrt(x), 0, 1, [2 / 3, -2 / 3]),
    "a wide range": (lambda x: RATES * np.exp(-RATES * x), 0, 1e9, np.ones(7)),
    "a far bell": (lambda x: (x - 100) ** ORDERS[:3] * bell(x, 100), -INF, INF, [1, 0, 1]),
    "a far bell beside a tail": (lambda x: [1 / (1 + x * x), bell(x, 90)], 0, INF, [PI / 2, 1]),
    "a narrow bell beside a slope": (lambda x: [1 + x, bell(x, 0.37, 0.002)], 0, 1, [1.5, 1]),
    "a bell that needs a search": (lambda x: ORDERS[1:3] * bell(x, 0.6173, 2e-5), 0, 1, [1, 2]),
    "SI units": (lambda r: (r / 1e-27) ** ORDERS[1:3] * np.exp(-r / 1e-27), 0, INF, [1e-27, 2e-27]),
    "complex waves": (lambda t: np.exp((1j * ORDERS - 1) * t), 0, INF, 1 / (1 - 1j * ORDERS)),
    "complex in part": (lambda x: [x**0.5, 1], -1, 4, [16 / 3 + 2j / 3, 5]),
    "booleans": (lambda x: x > STEPS, 0, 1, 1 - STEPS),
    "integers": (lambda x: [int(3 * x), 2], 0, 1, [1, 2]),
    "fractions": (lambda x: [Fraction(x) / 3, Fraction(1, 7)], 0, 1, [1 / 6, 1 / 7]),
    "poles at zero": (lambda x: x**-POWERS, 0, 1, 1 / (1 - POWERS)),
    "poles at one": (lambda x: (1 - x) ** -POWERS[:3], 0, 1, 1 / (1 - POWERS[:3])),
    "one weight for all": (
        lambda x: x ** ORDERS[:3] / math.sqrt(1 - x * x),
        -1,
        1,
        [PI, 0, PI / 2],
    ),
    "a complex pole": (lambda x: [(1 - x) ** -0.3 * 1j, (1 - x) ** -0.5], 0, 1, [1j / 0.7, 2]),
    "a pole inside": (lambda x: [x, np.float64(abs(x - 0.5)) ** -0.5, 0], 0, 1, [0.5, 8**0.5, 0]),
    "slow tails": (lambda x: x ** (-1 - POWERS), 1, INF, 1 / POWERS),
    "0/0 at a limit": (lambda x: [math.sin(x) / x, x], 0, 1, [special.sici(1)[0], 0.5]),
    "0/0 inside": (lambda x: [math.sin(x) / x, x], -1, 1, [2 * special.sici(1)[0], 0]),
    "a bug at the limits": (only_inside, 0, 1, [0.5, 1]),
    "another shape at a limit": (lambda x: [x, 1] if x else 0, 0, 1, [0.5, 1]),
    "tiny values": (lambda x: 1e-180 * powers(x), 0, 1, 1e-180 / (ORDERS + 1)),
}


def assert_right(found, exact, rtol=1e-8):
    value, error = found[:2]
    size = np.abs(exact).max()
    assert np.shape(value) == np.shape(exact)
    assert np.linalg.norm(np.ravel((value - np.asarray(exact)) / size)) <= error / size + 1e-15
    assert error / size <= rtol * np.linalg.norm(np.ravel(exact) / size)


@pytest.mark.parametrize("name", CASES)
def test_an_integral_is_within_its_error_and_no_point_is_asked_twice(name):
    f, a, b, exact = CASES[name]
    value, error, info = quad_vec(counted := Counter(f), a, b, full_output=True)
    assert (info.success, info.status) == (True, 0)
    assert_right((value, error), exact)
    assert info.neval == len(counted.points) == len(set(counted.points))
    assert np.iscomplexobj(value) == np.iscomplexobj(exact)
    assert info.integrals.shape == (len(info.intervals), *np.shape(exact))


@pytest.mark.parametrize("name", ["moments", "a pole inside", "a complex pole", "slow tails"])
def test_reversed_limits_negate(name):
    f, a, b, exact = CASES[name]
    assert_right(quad_vec(f, b, a), -np.asarray(exact))


def test_a_mass_of_failures_ends_the_run_early():
    with pytest.warns(IntegrationWarning, match="diverge"):
        value, error = quad_vec(lambda x: np.ones(1000), 0, INF)
    assert (value[0], error) == (INF, INF)
    assert np.isnan(value[-1])


def test_a_smooth_f_takes_fewer_calls_than_scipys_63():
    assert quad_vec(powers, 0, 1, full_output=True)[2].neval < 40


def test_the_intervals_tile_the_range_and_their_integrals_add_up():
    value, _, info = quad_vec(lambda x: np.cos(30 * x) * ORDERS, 2, 0, full_output=True)
    starts, stops = info.intervals.T
    assert (starts[-1], stops[0]) == (2, 0)
    assert np.array_equal(starts[:-1], stops[1:])
    exact = np.outer(np.sin(30 * stops) - np.sin(30 * starts), ORDERS) / 30
    assert (np.linalg.norm(info.integrals - exact, axis=1) <= info.errors + 1e-14).all()
    assert info.integrals.sum(axis=0) == pytest.approx(value, abs=1e-13)


def test_f_may_reuse_its_buffer():
    buffer = np.empty(6)
    assert_right(quad_vec(lambda x: np.power(x, ORDERS, out=buffer), 0, 1), 1 / (ORDERS + 1))


def test_a_norm_of_ones_own_gives_a_faint_component_its_digits():
    scales = np.array([[1.0, 1e-30]])
    value, error = quad_vec(
        lambda x: scales * [x, abs(x - 0.3) ** 0.5], 0, 1, norm=lambda y: np.abs(y / scales).max()
    )
    exact = np.array([[0.5, (0.3**1.5 + 0.7**1.5) / 1.5]])
    assert np.abs(value / scales - exact).max() <= error <= 1e-8


def test_the_max_norm_and_the_other_names_of_the_tolerances():
    value, error = quad_vec(lambda x: x**POWERS, 0, 1, norm="max", atol=1e-3, rtol=0)
    assert np.abs(value - 1 / (1 + POWERS)).max() <= error <= 1e-3


def test_empty_ranges_and_arrays():
    assert quad_vec(lambda x: [x, 1], INF, INF)[0].tolist() == [0, 0]
    assert quad_vec(lambda x: 1 / x, 0, 0) == (0, 0)
    assert quad_vec(lambda x: np.empty((0, 2)), 0, 1)[0].shape == (0, 2)


def test_points_and_probes_find_a_narrow_box():
    def box(x):
        return [x, 0.4312 < x < 0.4322]

    assert_right(quad_vec(box, 0, 1, points=[0.4317]), [0.5, 0.001])
    assert_right(quad_vec(box, 0, 1, probes=4000), [0.5, 0.001])


@pytest.mark.parametrize(
    ("f", "a", "b", "status", "words"),
    [
        (lambda x: [x, np.sqrt(np.float64(x) - 0.3)], 0, 1, 3, r"component is \[1\].*NaN"),
        (lambda x: [[1, x], [1 / x, x]], 0, 1, 3, r"component is \[1, 0\].*diverge"),
        (lambda x: [x**-3.0, 1e-14 / x], 1, INF, 3, r"component is \[1\].*diverge"),
        (lambda x: [x, x**3], -1, 1, 2, "epsabs="),
        (lambda x: [0, 0], 0, 1, 1, "zero at every point"),
    ],
)
def test_a_failure_warns_unless_it_is_reported_in_full(f, a, b, status, words):
    with pytest.warns(IntegrationWarning, match=words):
        value, error = quad_vec(f, a, b)
    info = quad_vec(f, a, b, full_output=True)[2]
    assert (info.success, info.status) == (False, status)
    assert (error == INF) == (status != 2)
    assert np.isfinite(value.flat[0])


def test_the_remedies_work():
    assert quad_vec(lambda x: [0, 0], 0, 1, probes=0)[1] == 0
    assert quad_vec(lambda x: [x, x**3], -1, 1, epsabs=1e-12)[1] < 1e-12


@pytest.mark.parametrize(
    ("f", "exact", "near"),
    [
        (lambda x: np.cos(ORDERS[1:3] * x) / (1 + x * x), PI / 2 * np.exp([-1, -2]), 0.01),
        (lambda x: np.sinc(ORDERS[1:3] * x), [1 / 2, 1 / 4], 0.01),
    ],
)
def test_endless_waves_give_the_best_value_so_far(f, exact, near):
    value, error, info = quad_vec(f, 0, INF, limit=200, full_output=True)
    assert info.status == 1
    assert np.linalg.norm(value - exact) <= min(error, near)
    assert info.neval < 30_000


@pytest.mark.parametrize("cache_size", [1e8, 0])
@pytest.mark.parametrize("budget", [100, 300])
def test_the_budget_is_kept_and_the_error_still_covers(budget, cache_size):
    counted = Counter(lambda x: x > STEPS)
    with pytest.warns(IntegrationWarning, match="max_nfev"):
        value, error = quad_vec(counted, 0, 1, cache_size=cache_size, max_nfev=budget)
    assert len(counted.points) <= budget
    assert np.linalg.norm(value - (1 - STEPS)) <= error < INF


def test_an_exception_carries_the_results_so_far():
    def fails_late(x):
        if len(counted.points) > 150:
            raise KeyboardInterrupt
        return x > STEPS

    with pytest.raises(KeyboardInterrupt) as caught:
        quad_vec(counted := Counter(fails_late), 0, 1)
    value, error, info = caught.value.partial_result
    assert np.linalg.norm(value - (1 - STEPS)) <= error < INF
    assert (info.success, info.neval, len(counted.points)) == (False, 150, 151)


def test_many_components_stay_within_the_cache_and_a_few_copies():
    rates = np.linspace(1, 2, 300_000)
    tracemalloc.start()
    try:
        found = quad_vec(lambda x: np.exp(rates * x), 0, 1, cache_size=15 * rates.nbytes)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_right(found, np.expm1(rates) / rates)
    assert peak < (15 + 10) * rates.nbytes


def test_workers_and_progress_change_no_bit(capsys):
    pytest.importorskip("tqdm")
    value, _, info = quad_vec(powers, 0, 1, full_output=True)
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(quad_vec(powers, 0, 1, workers=pool.map, progress=True)[0], value)
    assert f"{info.neval} values" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("f", "options", "kind", "words"),
    [
        (
            lambda x: [x] * (2 + (x > 0.9)),
            {},
            IntegrandError,
            r"\(2,\) at x = 0.*\(3,\) at x = 0.9",
        ),
        (lambda x: None, {}, IntegrandError, "must return numbers"),
        (lambda x: ["a", "b"], {}, IntegrandError, "must return numbers"),
        (lambda x: [1, [2, 3]], {}, IntegrandError, "ragged"),
        (powers, {"norm": "1"}, ValueError, "Unknown norm"),
        (powers, {"quadrature": "gk7"}, ValueError, "Unknown quadrature"),
        (powers, {"turns": 3}, TypeError, "does not take turns="),
        (powers, {"limit": -1}, ValueError, "limit must be"),
        (powers, {"epsabs": 1e-3, "atol": 1e-3}, TypeError, "same tolerance"),
    ],
)
def test_bad_input_is_refused(f, options, kind, words):
    with pytest.raises(kind, match=words):
        quad_vec(f, 0, 1, **options)


def test_a_bell_is_found_from_its_foot_at_one_node():
    # The middle node lies four widths from the top, and its neighbours see only zeros.
    found = quad_vec(lambda x: [1e6 * x, bell(x, 0.5 + 4e-3, 1e-3)], 0, 1, epsrel=1e-4, probes=0)
    assert_right(found, [5e5, 1], rtol=1e-4)


@pytest.mark.parametrize(
    ("f", "b", "raised"),
    [
        (lambda x: [1 / math.cosh(x), bell(x, 3000, 50)], 1e4, "OverflowError"),
        (lambda x: [1, math.sqrt(0.9 - x)], 1, "ValueError"),
    ],
)
def test_an_exception_that_hides_the_other_components_is_named(f, b, raised):
    with pytest.warns(IntegrationWarning, match=f"f raised {raised}"):
        assert quad_vec(f, 0, b)[1] == INF


def test_components_that_go_alone_work_to_the_norm_of_all():
    # The second has the integral zero, and so no digits of its own.
    value, error, info = quad_vec(
        lambda x: [abs(x - 0.3) ** -0.5, x - 0.5],
        0,
        1,
        full_output=True,
    )
    assert np.linalg.norm(value - [2 * 0.3**0.5 + 2 * 0.7**0.5, 0]) <= error
    assert info.success
    assert info.neval < 10_000


def test_a_norm_that_returns_an_array_is_refused():
    with pytest.raises(ValueError, match="norm must return one number"):
        quad_vec(powers, 0, 1, norm=abs)
