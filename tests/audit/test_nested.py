"""Whole calls of dblquad, tplquad and nquad."""

import math

import numpy as np
import pytest
from scipy import integrate
from scipy.integrate import dblquad, nquad, tplquad

from monoquad import audit
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")


def corner(y, x):
    return 1.0 * (x + y < 1)


def audited(call, max_nfev=10_000):
    with audit(checks=1, max_nfev=max_nfev, seconds=math.inf) as report:
        value = call()[0]
    findings = report.wrong + report.confirmed + report.undecided
    return value, report, [finding for finding in findings if finding.inner_limits]


@pytest.mark.parametrize(
    ("call", "exact"),
    [
        (lambda: dblquad(corner, 0, 1000, 0, 1000), 0.5),
        (lambda: dblquad(corner, 1000, 0, lambda x: 0, lambda x: 1000), -0.5),
        (lambda: dblquad(lambda y, x, c: y * (x < c), 0, 1e4, 0, 2, args=(3,)), 6),
        (lambda: dblquad(lambda y, x: math.exp(-x - 2 * y), 0, 1e6, 0, 1e5), 0.5),
        (lambda: tplquad(lambda z, y, x: (x < 1) * y * z * z, 0, 1e4, 0, 2, 0, 3), 18),
        (lambda: nquad(lambda x, y: x * (y < 1), [(0, 2), (0, 1e4)], full_output=True), 2),
    ],
)
def test_a_wrong_call_is_found_with_its_variables_in_order(call, exact):
    value, report, (whole,) = audited(call)
    assert value == call()[0] == whole.scipy[0]
    assert whole in report.wrong
    assert_within(whole.result, exact, abs(exact) / 4)


def test_the_finding_gives_all_the_limits_and_a_remedy():
    _, report, (whole,) = audited(lambda: dblquad(corner, 0, 1000, 0, 2000))
    assert (whole.limits, whole.inner_limits, whole.warned) == ((0, 1000), ((0, 2000),), False)
    assert not report.undecided
    assert "from 0 to 1000 and from 0 to 2000" in str(report)
    assert "monoquad.nquad" in str(report)


@pytest.mark.parametrize(
    "call",
    [
        lambda: dblquad(lambda y, x: x * y * y, 0, 2, 0, 1),
        lambda: dblquad(lambda y, x: x - y, 0, 1, 0, 1),
        lambda: dblquad(lambda y, x: np.exp(-x * x - y * y), -30, 30, -30, 30),
        lambda: dblquad(lambda y, x: 1 / math.sqrt(x * y), 0, 1, 0, 1, epsabs=1e-3),
        lambda: dblquad(lambda y, x: 1.0, 0, 2, 0, lambda x: x * x),
        lambda: dblquad(lambda y, x: 1.0, 0, 2, 0, lambda x: 1 if x < 1.5 else 2),
        lambda: dblquad(lambda y, x: math.exp(-x - y), 0, 1, 0, math.inf),
        lambda: nquad(
            lambda x, y: x + y, [(0, 1)] * 2, opts=[{"weight": "cos", "wvar": 3}, {"limit": 9}]
        ),
        lambda: nquad(lambda x, y: 1.0 * (x < 0.3), [(0, 1)] * 2, opts=[{"epsabs": 0.3}, {}]),
    ],
)
def test_a_right_call_raises_no_alarm(call):
    value, report, _ = audited(call, 3000)
    assert value == call()[0]
    assert not report.wrong


def test_a_spike_that_only_scipy_saw_is_no_false_alarm():
    def spiked(x, y):
        return x + y + 1e6 * (abs(x - 0.3) < 1e-4 and abs(y - 0.3) < 1e-4)

    options = {"points": [0.2999, 0.3001]}
    value, _, wholes = audited(lambda: integrate.nquad(spiked, [(0, 1)] * 2, opts=options), 3000)
    assert value == pytest.approx(1.04)
    assert not wholes


def test_a_right_call_is_confirmed_although_f_is_zero_on_whole_lines():
    _, report, (whole,) = audited(lambda: dblquad(lambda y, x: y * max(x - 1, 0), 0, 2, 0, 1))
    assert whole in report.confirmed
    assert not report.undecided
    assert_within(whole.result, 0.25, 1e-3)


def test_the_levels_stand_alone_if_f_is_not_monotone():
    _, report, wholes = audited(lambda: dblquad(lambda y, x: max(1 - x * x, 0), -2, 2, 0, 1))
    assert not wholes + report.wrong
    assert report.confirmed
    assert "f was zero" in report.undecided[0].reason


@pytest.mark.parametrize(
    "floor", [lambda x: 0, lambda x: 1, lambda x: (x + 0.1) / 0.1 / (10 * x + 1)]
)
def test_equal_values_give_no_verdict_on_the_whole(floor):
    def bump(y, x):
        return floor(x) + max(1 - (x - 137) ** 2 - (y - 291) ** 2, 0)

    assert not audited(lambda: dblquad(bump, 0, 1000, 0, 1000), 3000)[2]


def plate(y, x):
    return 1 + 100 * ((x - 23) ** 2 + (y - 61) ** 2 < 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dblquad(plate, 0, 100, 0, 100), "is 10314.1"),
        (lambda: dblquad(lambda y, x: x + (58 < y < 64 and 6 < x < 7), 0, 10, 0, 100), "is 5006"),
        (lambda: dblquad(plate, 0, 100, 0, lambda x: 100 + x / 1000), "is 10319.1"),
    ],
)
def test_lines_that_all_pass_beside_a_bump_do_not_confirm_the_call(call, words):
    value, report, wholes = audited(call, 300_000)
    (outermost,) = report.undecided
    assert outermost.scipy[0] == value
    assert outermost.reason.startswith("Only single lines")
    assert words in outermost.reason
    assert not wholes + report.wrong


def test_a_right_call_that_cannot_be_proved_whole_keeps_the_verdicts_of_its_lines():
    _, report, wholes = audited(lambda: dblquad(lambda y, x: x * y, 0, 1, 0, lambda x: x), 300_000)
    assert report.confirmed
    assert not wholes + report.wrong + report.undecided


def test_a_bump_that_nobody_saw_stays_undecided():
    def bump(y, x):
        return math.exp(-((x - 100) ** 2) - (y - 100) ** 2)

    value, report, wholes = audited(lambda: dblquad(bump, 0, 1000, 0, 1000), 3000)
    assert value < 1e-9  # the integral is pi
    assert report.undecided
    assert not wholes


def test_a_weight_on_some_lines_is_no_false_alarm():
    def options(y):
        return {"weight": "alg", "wvar": (1, 0)} if y > 0.75 else {}

    opts = [options, {"points": [0.75]}]
    value, report, wholes = audited(lambda: nquad(lambda x, y: x, [(0, 1)] * 2, opts=opts), 3000)
    assert value == pytest.approx(0.75 / 2 + 0.25 / 3)
    assert not wholes + report.wrong


def test_a_tolerance_on_some_lines_is_no_false_alarm():
    opts = [lambda y: {"epsabs": 1e-9 if y == 0.5 else 5}, {}]
    value, _, wholes = audited(lambda: nquad(lambda x, y: x < 1, [(0, 1e4), (0, 1)], opts=opts))
    assert value == 0  # the integral is 1, which is within what was asked of nearly every line
    assert [whole.verdict for whole in wholes] == ["confirmed"]


def test_a_wrong_call_is_found_although_opts_is_a_function():
    opts = [lambda y: {"limit": 60}, lambda: {}]
    _, report, (whole,) = audited(lambda: nquad(corner, [(0, 1000)] * 2, opts=opts))
    assert whole in report.wrong
    assert whole.result.values.size == 0
