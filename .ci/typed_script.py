"""A user's script for mypy --strict. An ignore that is not needed fails too, so each is a test."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from typing_extensions import assert_type

import monoquad


def accepted() -> None:
    assert_type(monoquad.quad(math.exp, 0, 1), tuple[float, float])
    assert_type(monoquad.quad(math.exp, 0, np.inf, turns="auto", max_nfev=1e6), tuple[float, float])
    assert_type(monoquad.quad(math.exp, 0, 1, weight="cos", wvar=2), tuple[float, float])
    assert_type(monoquad.quad(np.exp, 0, [1, 2])[0], NDArray[np.float64])
    assert_type(monoquad.quad(np.exp, 0, 1, complex_func=True), tuple[complex, complex])
    print(monoquad.quad(math.exp, 0, 1, full_output=1)[2]["neval"])
    assert_type(monoquad.integrate(math.exp, 0, 1, method="auto").error, float)
    assert_type(monoquad.expect(stats.norm(), lb=0, turns=1), monoquad.Result)
    assert_type(monoquad.quad_many(np.power, 0, 1, args=([1, 2],), workers=2), monoquad.Results)
    with monoquad.audit() as report:
        assert_type(report.wrong[0].site, str)
    box = [(0, 1), (0, 1)]
    assert_type(monoquad.nquad(math.hypot, box, method="chebyshev"), monoquad.Result)
    print(monoquad.nquad(math.hypot, box, full_output=True)[2]["neval"])


def results() -> None:
    running = monoquad.cumulative(math.exp, 0, [1])
    assert_type(running.status, monoquad.Status)
    assert_type(monoquad.inverse_cumulative(math.exp, 0, [1]).message, str)
    assert_type(monoquad.approximate(math.exp, 0, 1).error, float)
    assert_type(monoquad.quad_many(math.exp, 0, [1]).risk, float | None)


def tolerances() -> None:
    assert_type(monoquad.quad(math.exp, 0, 1, atol=0, rtol=1e-6), tuple[float, float])
    monoquad.quad_many(np.power, 0, 1, ([1, 2],), eps=0, rtol=1e-6)
    monoquad.quad_vec(np.exp, 0, 1, atol=0, rtol=1e-6)
    monoquad.dblquad(math.hypot, 0, 1, 0, 1, atol=0, rtol=1e-6)
    monoquad.integrate(math.exp, 0, 1, atol=0, epsrel=1e-6)
    monoquad.Integrator(0, 1, atol=0, rtol=1e-6)
    monoquad.approximate(math.exp, 0, 1, atol=1e-3)
    monoquad.expect(stats.norm(), epsabs=0, epsrel=1e-6)
    monoquad.cumulative(math.exp, 0, [1], atol=0, epsrel=1e-6)
    monoquad.inverse_cumulative(math.exp, 0, [1], atol=1e-6)
    monoquad.nquad(math.hypot, [(0, 1), (0, 1)], atol=0, epsrel=1e-2)


def refused() -> None:
    monoquad.quad(math.exp, 0, 1, trns="auto")  # type: ignore[call-overload]
    monoquad.quad(math.exp, 0, 1, method="greedy")  # type: ignore[call-overload]
    monoquad.integrate(math.exp, 0, 1, trns="auto")  # type: ignore[call-arg]
    monoquad.integrate(math.exp, 0, 1, method="greedy")  # type: ignore[arg-type]
    monoquad.integrate(math.exp, 0, 1, atol="tight")  # type: ignore[arg-type]
    monoquad.nquad(math.exp, [(0, 1)], turns=1)  # type: ignore[call-overload]
    monoquad.cumulative(math.exp, 0, [1], turns="all")  # type: ignore[arg-type]
    monoquad.approximate(math.exp, 0, 1, method="auto")  # type: ignore[arg-type]
    monoquad.quad_many(math.exp, 0, [1], trns="auto")  # type: ignore[call-arg]
