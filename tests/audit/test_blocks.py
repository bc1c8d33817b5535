import importlib
import math
import random
import sys
import threading
import time
import warnings

import numpy as np
import pytest
import scipy.integrate
from scipy import special, stats
from scipy.integrate import IntegrationWarning, quad

from monoquad import audit, replace_scipy

INF = math.inf


def decay(t):
    return math.exp(-t)


def next_line():
    return f"{__file__}:{sys._getframe(1).f_lineno + 1}"


def test_a_silent_miss_is_found_and_described():
    with audit() as report:
        site = next_line()
        assert quad(decay, 0, 1e6) == (0.0, 0.0)
        quad(decay, 0, 1)
    (finding,) = report.wrong
    assert (finding.site, finding.limits, finding.scipy) == (site, (0, 1e6), (0.0, 0.0))
    assert not finding.warned
    assert abs(finding.result.integral - 1) <= finding.result.error < 2e-8
    assert len(report.confirmed) == 1
    assert all(words in str(report) for words in ("WRONG", "no warning", "points=", "sampled"))


def program():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        answers = [quad(lambda t: np.sin(1 / t), 0, 1) for _ in range(3)]
        answers += [
            quad(lambda t, k: t**k, 0, 1, 2, 0, 1e-3, 1e-3),
            quad(func=decay, a=0, b=INF, weight="cos", wvar=2),
            quad(lambda t: t, 0, INF, weight="cos", wvar=2),
            quad(lambda t: t + 1j / t, 0, 1, complex_func=True),
            quad(decay, 1, 1),
            quad(lambda t: 1 / t, 0, 1),
            quad(decay, 0, 1, full_output=1)[2]["neval"],
            quad(lambda t: 1 / t, 0, 1, full_output=1)[3],
            scipy.integrate.dblquad(
                lambda y, x: x * math.sqrt(y), 0, 1, 0, lambda x: x, epsabs=1e-3
            ),
            scipy.integrate.nquad(lambda y, x: x * y, [(0, 1), (0, 2)], full_output=True),
            stats.gamma(3).expect(),
        ]
    return answers, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]


def test_the_program_gets_scipys_own_values_and_warnings():
    expected = program()
    with audit(checks=2, max_nfev=5000) as report:
        assert program() == expected
    assert len(expected[1]) >= 3
    assert len(report.calls) == 12
    assert all(site.startswith(__file__) for site in report.calls)


def test_scipys_exceptions_pass_through():
    with audit() as report:
        with pytest.raises(ZeroDivisionError):
            quad(lambda t: 1 / 0, 0, 1)
        with pytest.raises(ValueError, match="epsabs"):
            quad(decay, 0, 1, epsabs=0, epsrel=0)
        with pytest.raises(IntegrationWarning):
            quad(lambda t: 1 / t, 0, 1)
    assert "diverge" in report.undecided[0].reason


def test_checks_thin_out_but_take_in_calls_that_warn():
    with audit(checks=2) as report:
        for call in range(500):
            quad(math.sqrt, 0, 1, (), 1, 1e-4, limit=1 if 400 < call < 410 else 50)
    assert list(report.calls.values()) == [500]
    assert 6 <= len(report.confirmed) <= 12
    assert sum(finding.warned for finding in report.confirmed) == 2


def test_no_call_is_reported_as_such():
    with audit() as report:
        pass
    assert "No call" in str(report)


@pytest.mark.parametrize("block", [audit, replace_scipy])
def test_everything_is_put_back(block, tmp_path, monkeypatch):
    (tmp_path / "imported_inside.py").write_text("from scipy.integrate import quad as q\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "imported_inside", raising=False)
    original, before, kept = quad, (sys.stdout, warnings.filters.copy()), []

    def fail_inside():
        with block():
            with block():
                kept.append(importlib.import_module("imported_inside").q)
            assert quad is scipy.integrate.quad is kept[0] is not original
            quad(decay, 0, 1)
            raise KeyError

    with pytest.raises(KeyError):
        fail_inside()
    assert quad is scipy.integrate.quad is sys.modules["imported_inside"].q is original
    assert (sys.stdout, warnings.filters) == before
    assert kept[0](decay, 0, 1e6) == (0.0, 0.0)


def test_the_innermost_block_gives_the_value_and_every_audit_sees_scipys():
    with audit() as outer, replace_scipy():
        assert quad(decay, 0, 1e6)[0] == pytest.approx(1)
        with audit() as inner:
            assert quad(decay, 0, 1e6)[0] == 0
    assert len(outer.wrong) == len(inner.wrong) == 1


def test_threads_are_audited_and_keep_their_own_warnings_and_output(capsys):
    checking, done = threading.Event(), threading.Event()

    def waits_in_the_check(t):
        if t == 0:
            checking.set()
            done.wait(10)
        return t

    with audit() as report:
        thread = threading.Thread(target=quad, args=(waits_in_the_check, 0, 1))
        thread.start()
        assert checking.wait(10)
        with pytest.raises(UserWarning):
            warnings.warn("mine", stacklevel=1)
        print("mine")
        quad(decay, 0, 1e6)
        done.set()
        thread.join()
    assert (len(report.confirmed), len(report.wrong)) == (1, 1)
    assert capsys.readouterr().out == "mine\n"


def test_nothing_in_a_check_warns_prints_or_raises(capsys):
    scipys = set()
    quad(lambda t: scipys.add(t) or t, 0, 1)

    def noisy(t):
        if t not in scipys:
            print("new point")
            warnings.warn("new point", stacklevel=1)
        return t

    with audit() as report:
        quad(noisy, 0, 1)
        quad(lambda t: t if t in scipys else sys.exit("out of range"), 0, 1)
    assert len(report.confirmed) == 1
    assert "out of range" in str(report)
    assert capsys.readouterr() == ("", "")


def test_ctrl_c_in_a_check_ends_the_program():
    def interrupted(t):
        if t == 0:
            raise KeyboardInterrupt
        return t

    with pytest.raises(KeyboardInterrupt), audit():
        quad(interrupted, 0, 1)


def test_a_function_that_is_too_slow_is_undecided():
    with audit(seconds=1e-3) as report:
        quad(lambda t: time.sleep(1e-3) or math.exp(t), 0, 1)
    assert "too slow" in report.undecided[0].reason


def test_calls_that_f_makes_in_a_check_are_not_counted():
    with audit(max_nfev=5000) as report:
        quad(lambda t: quad(decay, 0, t)[0], 0, 1)
    assert sum(report.calls.values()) == 22
    assert not report.wrong + report.undecided


def test_a_spike_that_only_scipy_saw_is_no_false_alarm():
    node = 0.5 + 0.148874338981631 / 2
    with audit() as report:
        value = quad(lambda x: x + 1e4 * np.exp(-(((x - node) / 1e-7) ** 2)), 0, 1, full_output=1)[
            0
        ]
    exact = 0.5 + 1e-3 * math.sqrt(math.pi)
    for finding in report.wrong:
        assert abs(value - exact) > 1e-7
        assert abs(finding.result.integral - exact) <= finding.result.error
    assert sum(report.calls.values()) == len(report.wrong + report.confirmed) == 1


def test_a_function_that_does_not_repeat_itself_is_undecided():
    calls, draws = [], random.Random(0)

    def drifts(t):
        calls.append(t)
        return float(t) + (len(calls) > 21)

    with audit(max_nfev=5000) as report:
        quad(drifts, 0, 1)
        quad(lambda t: draws.random(), 0, 1, full_output=1)
    assert len(report.undecided) == 2
    assert "asked again" in report.undecided[0].reason


TEXTBOOK = [
    (lambda x: x * x, lambda x: x**3 / 3),
    (abs, lambda x: x * abs(x) / 2),
    (math.cos, math.sin),
    (lambda x: np.exp(-x * x), lambda x: math.sqrt(math.pi) / 2 * special.erf(x)),
    (lambda x: max(1 - abs(x), 0), lambda x: (c := np.clip(x, -1, 1)) - c * abs(c) / 2),
    (lambda x: 0.5 < x < 1, lambda x: np.clip(x, 0.5, 1)),
    (np.vectorize(lambda x: 0 if x < 0.5 else 0.5), lambda x: max(x, 0.5) / 2),
    (lambda x: 1 / (1 + x * x), math.atan),
]


def test_every_call_that_is_called_wrong_is_wrong_by_its_closed_form():
    wrong = 0
    for f, antiderivative in TEXTBOOK:
        for a, b in [(-1, 3), (-2, 2), (0, 100), (-1000, 3000)][: 3 if f is math.cos else 4]:
            with audit(max_nfev=20_000) as report:
                value, error = quad(f, a, b, full_output=1)[:2]
            exact = antiderivative(b) - antiderivative(a)
            if report.wrong:
                wrong += 1
                assert abs(value - exact) > max(error, 1.49e-8 * max(1, abs(exact)))
            elif report.confirmed:
                assert abs(value - exact) <= 1e-3 * max(1, abs(exact))
    assert wrong >= 4


def test_replace_scipy_reaches_scipys_own_callers():
    with replace_scipy(turns="auto", method="chebyshev"):
        assert quad(decay, 0, 1e6)[0] == pytest.approx(1)
        assert quad(decay, 0, 1, (), 1, 1e-3)[2]["result"].method == "chebyshev"
        double = scipy.integrate.dblquad(lambda y, x: x * math.exp(-y), 0, 1, 0, 1e6)[0]
        assert double == pytest.approx(0.5)
        assert stats.gamma(3).expect() == pytest.approx(3)


def test_bad_options_are_refused_on_entry():
    with pytest.raises(TypeError, match="trns"), replace_scipy(trns="auto"):
        pass
    with pytest.raises(ValueError, match="checks"), audit(checks=0):
        pass


def test_the_parts_of_a_complex_integral_are_named():
    with audit() as report:
        quad(lambda t: (1 + 1j) * decay(t), 0, 1e6, complex_func=True)
        quad(lambda t: 1 + 1j * decay(t), 0, 1e6, complex_func=True)
        quad(decay, 0, 1e6)
    assert [finding.part for finding in report.wrong] == ["real", "imaginary", "imaginary", ""]
    assert [finding.part for finding in report.confirmed] == ["real"]
    assert (str(report).count("the real part"), str(report).count("the imaginary part")) == (1, 2)
