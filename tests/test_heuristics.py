"""Inputs that need a heuristic. Without it, each has a worse outcome or passes its ceiling.

The integrals are closed forms, rounded. Heuristics that are not named here fail tests of their own.
"""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import IntegrationWarning

from benchmarks.sweep.outcomes import outcome_of
from monoquad import NotMonotoneError, Status, expect, integrate, quad, quad_many
from tests.support import assert_within

# For each module and name: a call, its integral, and the most values that it may take.
NEEDED = {
    "belief._GROWTH": (
        "quad(lambda t: (t - math.log(1 + t))/t**2, 0, 0.1, method='chebyshev')",
        0.048411977847573465,
        630,
    ),
    "belief._HARMLESS": (
        "quad(lambda t: (1 + t**32)**-(33/32), 2, [2.3, 1000000000000.0], turns='auto', "
        "method='chebyshev', epsabs=1e-6, epsrel=1e-6)",
        7.275957613309923e-12,
        540,
    ),
    "belief._NOISY_RUNGS": (
        "quad(lambda x: np.exp(-2*x)*np.sin(2*x), 2, inf, turns='auto')",
        -0.006458305433953887,
        85_000,
    ),
    "belief._UNDERSTATEMENT walk._LIGHT_DISORDER": (
        "quad(lambda t: (np.exp(t) - 1 - t)/t**2, 0, 2)",
        1.4893434610750869,
        35_000,
    ),
    "breakpoints._BESIDE_ZERO": (
        "quad(lambda x: (x / 1e12 > 0) * np.exp(-x / 1e12), 0, inf, method='chebyshev')",
        1e12,
        420,
    ),
    "cauchy._EARLIEST": (
        "quad(lambda t: 1.0 * (abs(t - 3e-9) < 1e-9), -1, 1, weight='cauchy', wvar=0, "
        "turns='auto')",
        0.6931471805599453,
        11_000,
    ),
    "cauchy._LEAST_USABLE": (
        "quad(lambda t: t**3 / t**2, -1, 1, weight='cauchy', wvar=0)",
        2.0,
        240_000,
    ),
    "chase._DOMINANCE": (
        "quad(lambda x: np.exp(x) + 0.001*(x > 0.25), 0, 1, method='chebyshev')",
        1.7190318284590451,
        150,
    ),
    "confirming._JUMPS": (
        "integrate(lambda t: t + np.floor(5 * t - 0.001 * np.ndim(t)).clip(0), 0, 1, 1e-5, "
        "'multisplit')",
        2.5,
        78_000,
    ),
    "density._HANDOVER density._MOST_FITS": (
        "expect(density(lambda x: np.where(x > 1, 2 / x**3, 0)))",
        2.0,
        80_000,
    ),
    "enclosure.LOST_SHARE": (
        "quad(lambda x: 1*(lambda t: (1 + t**32)**-(33/32))((x - 200000.0)/100000.0), 400000.0,"
        " inf, method='chebyshev', epsabs=1e-4, epsrel=1e-4)",
        7.275957613309923e-07,
        130,
    ),
    "enclosure._ABRUPT": (
        "quad(lambda x: max(1 - x, 0) ** 2, 0, inf, method='chebyshev')",
        1 / 3,
        240,
    ),
    "enclosure._CANCELLED": (
        "quad(lambda t: 1 - np.tanh(t), 12, inf)",
        3.7751345442078393e-11,
        91_000,
    ),
    "enclosure._HELD": (
        "quad(lambda t: np.where(t < 1, 1, 1e-07 * (t < 1e40)), 0, inf)",
        1e33,
        260,
    ),
    "enclosure._LOST_SIZE": (
        "quad(lambda x: -1*(lambda t: t**3*np.exp(-t))((x - -10)/1), 490, inf, turns='auto', "
        "method='chebyshev', epsabs=1e-4, epsrel=1e-4)",
        -8.959368996243953e-210,
        150,
    ),
    "extrema.WAVE_TURNS": (
        "quad(lambda x: np.exp(-2*x)*np.cos(3*x), 2, inf, turns='auto', method='chebyshev')",
        0.0038865603522109863,
        2_700,
    ),
    "extrema._PLATEAU_POINTS": (
        "quad(lambda x: np.exp(-x) * np.sin(3 * x), 0, inf, turns='auto', method='chebyshev')",
        0.3,
        4_000,
    ),
    "extrema._PURE_JUMP": (
        "quad(lambda x: np.floor(5 * x) - 2 * (x > 0.5), 0, 1, turns=1)",
        1.0,
        7_500,
    ),
    "extrema._LEVELLING": (
        "quad(lambda t: sum(np.exp(-(t - c)**2) for c in [300, 320, 590, 830]), 0, 1000, "
        "turns='auto', method='chebyshev')",
        7.0898154036220635,
        5_300,
    ),
    "flat_points.WIDEST": (
        "quad(lambda t: np.floor(300 * t), 0, 1, epsrel=1e-3)",
        149.5,
        1_000,
    ),
    "extrema._CLIMBED": (
        "quad(lambda t: np.exp(-t) + np.exp(-((t - 815) / 0.5)**2), 0, 1000, turns='auto', "
        "method='chebyshev')",
        1.886226925452758,
        1_600,
    ),
    "flats._DENSER": (
        "quad(lambda t: (np.exp(t) - 1 - t)/t**2, 1e-08, 2, turns='auto', method='chebyshev')",
        1.489343456075087,
        340,
    ),
    "flats._FLAT_AREA": (
        "quad(lambda x: np.exp(-0.5*x)*np.cos(1*x), 2, 30, turns='auto', method='chebyshev')",
        -0.32884647032838416,
        290,
    ),
    "flats._FLAT_RISE": (
        "quad(lambda x: np.exp(-2*x)*np.cos(2*x), 3, inf, turns='auto', method='chebyshev')",
        0.0007681564905899647,
        1_800,
    ),
    "flats._MATTERS": (
        "quad(lambda x: np.exp(-1*x)*np.sin(5*x), 5, 30, turns='auto', method='chebyshev')",
        0.0012500608069518297,
        1_800,
    ),
    "flats._SHORT_RUN": (
        "quad(lambda x: 1.0*(0.1 < x < 0.1 + 0.05), 0, 1, turns='auto', method='chebyshev', "
        "epsabs=0, epsrel=1e-6)",
        0.05,
        140,
    ),
    "ladder.FEW_DIGITS": (
        "quad(lambda t: 1e-30 * t**-1.05, 1, inf, epsabs=0, method='chebyshev')",
        2e-29,
        2_200,
    ),
    "ladder._LEAST_MASS": (
        "expect(stats.expon(), lambda t: np.exp(0.95 * t), method='chebyshev')",
        19.999999999999982,
        840,
    ),
    "limits._MATTERS": (
        "quad(lambda x: abs(x - 0.19)**-0.2, 0.18999999999999992, 1, turns='auto', "
        "method='chebyshev')",
        1.0560829425296867,
        440,
    ),
    "ordinary._SLOW_RATE": (
        "quad(lambda x: -1*(lambda t: 1/(1 + t*t))((x - 2)/1), -inf, 4, turns='auto', "
        "method='chebyshev')",
        -2.677945044588987,
        550,
    ),
    "pairs._COST_OF_DIGITS": (
        "quad(lambda t: np.exp(-t), np.linspace(0, 30, 30), np.linspace(0, 30, 30) + 1)",
        5.915145860370198e-14,
        160_000,
    ),
    "pairs._RESOLVED": (
        "quad(lambda t: np.exp(-t**4), [0, 2], [2.3, 50], turns='auto', method='chebyshev', "
        "epsabs=1e-6, epsrel=1e-6)",
        3.367374785123332e-09,
        500,
    ),
    "prefixes.MOST_PILOTS": (
        "quad(lambda t: 1e-4 * np.exp(0.09 * t), 0, np.linspace(1, 1000, 30), method='chebyshev')",
        math.expm1(90) / 900,
        1_800,
    ),
    "prefixes._LOOSEST_FIT": (
        "quad(lambda t: t**3, 0, np.geomspace(1e-6, 1, 50), method='chebyshev', epsabs=0)",
        0.25,
        340,
    ),
    "remainder._AFFORDABLE": (
        "quad(lambda t: (t - np.log(1 + t))/t**2, 0, 1, turns='auto')",
        0.38629436111989063,
        26_000,
    ),
    "remainder._CLEAN_LAW": (
        "quad(lambda x: -1*(lambda t: 1/math.sqrt(1 - t*t))((x - 0.0)/0.0001), -0.0001, 0.0001,"
        " turns='auto', epsabs=0, epsrel=1e-6)",
        -0.00031415926535897936,
        15_000,
    ),
    "remainder._LEAST_LAW_RUNGS walk._follow_the_turn": (
        "quad(lambda t: (t - math.log(1 + t))/t**2, 0, 0.25, turns='auto')",
        0.11571775657104878,
        18_000,
    ),
    "remainder._SHARE_OF_AIM": (
        "quad(lambda x: 250*(lambda t: math.log(t))((x - 200000.0)/100000.0), 200000.0, "
        "300000.0, turns='auto', method='chebyshev', epsabs=0, epsrel=1e-6)",
        -25000000.0,
        220,
    ),
    "rule._WELL_PLACED": (
        "quad(lambda x: 5*x % 1, 0, 1, turns='auto', method='chebyshev')",
        0.5,
        430,
    ),
    "rungs.LARGE_AREA": (
        "quad(lambda x: 1*(lambda t: (1 + t)**-1.25)((x - -5.0)/0.5), 499999999995.0, inf, "
        "epsabs=1e-4, epsrel=1e-4)",
        0.0019999999999995,
        5_000,
    ),
    "search._JUMP_RATIO": (
        "quad(lambda x: np.exp(x) - 0.001*(x > 0.9), 0, 1, turns='auto', method='chebyshev')",
        1.718181828459045,
        180,
    ),
    "search._LIGHT": (
        "quad(lambda x: np.exp(-1*x)*np.sin(2*x), 0, inf, turns='auto', method='chebyshev')",
        0.4,
        14_000,
    ),
    "search._TRIAL_ROUNDS": (
        "quad(lambda x: np.exp(-1*x)*np.sin(5*x), 0, inf, turns='auto', method='chebyshev')",
        0.19230769230769232,
        11_000,
    ),
    "search._WAVE_RATIO": (
        "quad(lambda t: sum(np.exp(-(t - c)**2) for c in [390, 590, 640, 680]), 0, 1000, "
        "turns='auto', method='chebyshev')",
        7.0898154036220635,
        3_900,
    ),
    "start._LEAST_BEND": (
        "quad(lambda x: -1*(lambda t: 1/math.cosh(t))((x - 0)/1), -inf, 0, turns='auto', "
        "method='chebyshev', epsabs=0, epsrel=1e-6)",
        -1.5707963267948966,
        130,
    ),
    "start._NEGLIGIBLE": (
        "quad(lambda x: -1*(lambda t: np.log(t))((x - 0)/12), 0, 0.12, method='chebyshev', "
        "epsabs=1e-4, epsrel=1e-4)",
        0.672620422318571,
        370,
    ),
    "stopping._COST_OF_TURN": (
        "quad(*family('four peaks', 442), epsabs=0, epsrel=0.001, turns='auto')",
        0.19286391899406274,
        5_300,
    ),
    "stopping._FREE_VALUES subdivision._FAR_OFF": (
        "quad(lambda x: 2e-06/((x - 1.9)**2 + 2e-06**2), 1, 2, points=[1.9], epsabs=1e-4, "
        "epsrel=1e-4)",
        3.141570431367574,
        3_900,
    ),
    "stopping._IDLE_ROUNDS": (
        "quad(lambda t: (np.sin(t) - t*np.cos(t))/t**3, 1e-12, 0.1)",
        0.03332222460252636,
        2_700,
    ),
    "stopping._NOISE_LIKE": (
        "integrate(lambda t: t + 1e-11 * np.sin(1e9 * t), 0, 1, 0, 'chebyshev', max_nfev=5000)",
        0.5,
        530,
    ),
    "stopping._ROUNDS_AT_A_POLE": (
        "quad(lambda x: abs(x - 0.68)**-0.5, 0, 1, turns='auto', method='chebyshev')",
        2.78061310014554,
        2_800,
    ),
    "stopping._SHARE_OF_DRAWS": (
        "quad(lambda x: -1*(lambda t: 1/(1 + t*t))((x - 0.0)/0.5), 1.0, 50000000.0, "
        "turns='auto', method='chebyshev')",
        -0.23182379950040305,
        670,
    ),
    "stopping._STALLED_VALUES": (
        "quad(lambda t: (np.exp(t) - 1 - t)/t**2, 1e-08, 1, turns='auto', method='chebyshev')",
        0.5996203179953586,
        3_100,
    ),
    "subdivision._GRADE": (
        "quad(lambda x: np.exp(-0.5*x)*np.cos(5*x), 3, 100, turns='auto', method='chebyshev')",
        -0.03208906108569021,
        3_500,
    ),
    "subdivision._LEAST_DOUBLES": (
        "quad(lambda x: abs(x - 0.1)**-0.5, 0, 0.10000000000000002, turns='auto')",
        0.6324555394842565,
        100_000,
    ),
    "subdivision.NEARLY_STRAIGHT": (
        "quad(lambda x: abs(x - 0.001), 0, 1, turns='auto')",
        0.49900100000000003,
        46_000,
    ),
    "subdivision._UNEXPLAINED_AT_AN_END": (
        "quad(lambda x: np.exp(-0.5*x)*np.sin(3*x), 0, 100, turns='auto', method='chebyshev')",
        0.32432432432432434,
        2_800,
    ),
    "tally._CAUTION": (
        "quad(lambda t: (np.exp(t) - 1)/t, 0, 0.01)",
        0.01002505565988912,
        3_400,
    ),
    "tally._ZIGZAG": (
        "quad(lambda t: (t - np.sin(t))/t**3, 1e-12, 0.01, turns='auto', method='chebyshev')",
        0.0016666638887261906,
        3_900,
    ),
    "terms._MOST_PILOTS": (
        "quad(lambda t: np.exp(-t * t), 0, 10, weight='cos', wvar=5, epsabs=0, epsrel=1e-2)",
        0.0017108204338766423,
        6_300,
    ),
    "turning._ALL_RUNGS": (
        "quad(lambda t: np.floor(t) % 2, 0, 1000, points=range(1, 1000))",
        500.0,
        21_000,
    ),
    "walk._AT_THE_END": (
        "quad(lambda x: 1 / np.sqrt(np.cos(x) - np.cos(0.1)), 0, 0.1, epsrel=1e-4)",
        math.sqrt(2) * special.ellipk(math.sin(0.05) ** 2),
        6_000,
    ),
    "walk._last_to_matter": (
        "quad(lambda t: np.sin(100 * np.pi * t) / (np.pi * t), 0, 1, turns='auto', "
        "method='chebyshev')",
        0.4989868086930455,
        22_000,
    ),
    "wobble._HEADROOM": (
        "quad(lambda t: (t - math.log(1 + t))/t**2, 1e-05, 1)",
        0.3862893611365572,
        46_000,
    ),
}


@pytest.mark.parametrize("name", NEEDED)
def test_the_input_that_needs_it_is_right_and_under_its_ceiling(name):
    text, exact, ceiling = NEEDED[name]
    outcome = outcome_of(text, exact)
    assert outcome.verdict == "right"
    assert outcome.count <= ceiling


def test_a_steep_cusp_is_no_pole():
    result = integrate(lambda x: 1 - abs(x - 0.3) ** 0.05, 0, 1, 1e-3, points=[0.3])
    assert result.uncertified == 0
    assert result.lower < 1 - (0.3**1.05 + 0.7**1.05) / 1.05 < result.upper < 1


def test_an_overflow_near_a_pole_is_a_divergence():
    with pytest.warns(IntegrationWarning, match="diverge"):
        assert integrate(lambda x: np.exp(1 / x), 0, 1).status is Status.DIVERGENT


def test_a_tail_that_may_diverge_is_not_extrapolated():
    with pytest.warns(IntegrationWarning):
        value, error = quad(lambda x: 1 / (x * np.log(x)), 2, np.inf)
    assert error == math.inf
    assert value < math.log(710) - math.log(math.log(2)) + 0.1  # the integral over the doubles


class Capped(stats.rv_continuous):
    """The smaller of 3 and an exponential variable."""

    def _cdf(self, x):
        return np.where(x < 3, -np.expm1(-x), 1)

    def _sf(self, x):
        return np.where(x < 3, np.exp(-x), 0)


def test_terms_that_are_turning_over_do_not_diverge():
    assert_within(expect(Capped(a=0)(), lambda x: x**3), 6 - 51 * math.exp(-3), 1e-7)


def test_the_foot_of_a_bell_is_not_excused_as_a_wobble():
    with pytest.raises(NotMonotoneError):
        integrate(lambda x: np.exp(-x) + np.exp(-((x - 54) ** 2)), 0, 100, 1e-3, probes=0)


def test_an_ulp_between_arrays_and_scalars_starts_no_run_again():
    def count(ulps):
        sizes = []

        def f(x, k):
            sizes.append(np.size(x))
            return np.exp(k * x) * (1 + ulps * 2.0**-52 * np.ndim(x) * (k > 1.9))

        quad_many(f, 0, 1, args=(np.linspace(1, 2, 300),), method="chebyshev")
        return sum(sizes)

    assert count(1) == count(0)


@pytest.mark.parametrize(("decades", "keeps_draws"), [(1, True), (100, False)])
def test_only_a_few_zones_keep_their_random_points(decades, keeps_draws):
    edges, results = np.linspace(0, 2.3 * decades, 101), []
    options = {"epsabs": 0, "epsrel": 1e-7, "callback": results.append}
    quad(lambda x: np.exp(-x), edges[:-1], edges[1:], **options)
    assert (results[-1].points.size > results[-1].nfev / 2) == keeps_draws
