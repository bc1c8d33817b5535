import ctypes
import inspect
import math
from functools import partial

import numpy as np
import pytest
from scipy import LowLevelCallable, integrate, special
from scipy.integrate import IntegrationWarning

from monoquad import quad
from tests.support import Counter, assert_right, square


def test_its_parameters_are_scipys():
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(f).parameters.values()]
        for f in (quad, integrate.quad)
    )
    assert ours[: len(theirs)] == theirs


@pytest.mark.parametrize(
    ("args", "options"),
    [
        ((np.exp, 0, 1), {}),
        ((math.exp, 1, -np.inf), {}),
        ((np.exp, 2, 2), {}),
        ((np.exp, np.inf, np.inf), {}),
        ((lambda x, k: x**k, 0, 1, 3), {}),
        ((lambda x, k, c: c * x**k, 0, 1, (3, 2)), {}),
        ((lambda x, ks: x ** sum(ks), 0, 1, [1, 2]), {}),
        ((abs, -1, 2), {"points": [0, 0, 5, -1]}),
        ((np.exp, 0, 1), {"epsabs": 0, "epsrel": 1e-9, "limit": 5, "maxp1": 3, "limlst": 3}),
        ((np.exp, 0, 1), {"epsabs": -1}),
        ((lambda x: np.exp(1j * x), 0, 1), {"complex_func": True}),
        ((np.exp, 0, 1), {"weight": "alg", "wvar": (-0.5, -0.5)}),
        ((np.exp, 5, 2), {"weight": "alg", "wvar": (-0.9, 3)}),
        ((lambda x: 1, -1, 1), {"weight": "alg", "wvar": (0, -0.95)}),
    ],
)
def test_it_agrees_with_scipy(args, options):
    ours, theirs = quad(*args, **options), integrate.quad(*args, **options)
    assert [type(x) for x in (ours, *ours)] == [type(x) for x in (theirs, *theirs)]
    assert abs(ours[0] - theirs[0]) <= abs(ours[1]) + abs(theirs[1])
    assert abs(ours[1]) <= 2.2e-8 * max(1, abs(ours[0]))


@pytest.mark.parametrize(
    "options",
    [
        {"limit": 0},
        {"epsabs": 0, "epsrel": 1e-15},
        {"weight": "unknown"},
        {"weight": "alg", "wvar": (-2, 0)},
    ],
)
def test_it_refuses_what_scipy_refuses(options):
    for function in (integrate.quad, quad):
        with pytest.raises(ValueError, match="|".join(options) + "|not a recognized"):
            function(np.exp, 0, 1, **options)


@pytest.mark.parametrize("weight", ["cos", "sin", "cauchy", "alg-log"])
def test_other_weights_are_sent_to_scipy(weight):
    with pytest.raises(ValueError, match=r"scipy\.integrate\.quad"):
        quad(np.exp, 0, 1, weight=weight, wvar=1)


def test_where_it_differs_from_scipy():
    with pytest.raises(ValueError, match="NaN"):
        quad(np.exp, 0, np.nan)
    value, _ = quad(lambda x: x + 2j * x, 1, 0, complex_func=True)
    assert value == pytest.approx(-0.5 - 1j)
    counter = Counter(square)
    assert quad(counter, 3, 3) == (0, 0)
    assert not counter.calls


def test_a_weight_leaves_only_f_to_be_monotone():
    exact = special.betainc(0.5, 3, 0.3) * special.beta(0.5, 3)
    assert_right(quad(lambda x: x < 0.3, 0, 1, weight="alg", wvar=(-0.5, 2)), exact)


def test_full_output_describes_the_boxes():
    value, error, info = quad(square, 0, 1, full_output=1, epsabs=1e-2)
    assert set(info) == {*integrate.quad(square, 0, 1, full_output=1)[2], "result"}
    assert (value, error) == tuple(info["result"])
    assert info["neval"] == info["last"] + 1 == info["alist"].size + 1
    exact = (info["blist"] ** 3 - info["alist"] ** 3) / 3
    assert (np.abs(info["rlist"] - exact) <= info["elist"]).all()
    assert (np.diff(info["elist"][info["iord"]]) <= 0).all()


def test_full_output_appends_the_message_in_place_of_a_warning():
    assert "max_nfev" in quad(square, 0, 1, full_output=1, max_nfev=50)[3]
    ours = quad(square, 0, 1, full_output=1, complex_func=True)[2]
    theirs = integrate.quad(square, 0, 1, full_output=1, complex_func=True)[2]
    assert {k: len(v) for k, v in ours.items()} == {k: len(v) for k, v in theirs.items()}


def test_a_habitual_tolerance_gets_the_best_that_the_budget_buys():
    with pytest.warns(IntegrationWarning, match="max_nfev") as caught:
        value, error = quad(square, 0, 1, epsabs=1e-13, epsrel=1e-13, max_nfev=100_000)
    assert abs(value - 1 / 3) <= error < 3e-9
    assert caught[0].filename == __file__


def test_small_integrals_keep_their_digits_but_success_is_judged_as_scipy_does():
    assert_right(quad(lambda x: 1e-200 * x, 0, 1), 5e-201)
    assert len(quad(lambda x: 1e-200 * x, 0, 1, full_output=1, max_nfev=20)) == 3


def test_c_functions():
    double = ctypes.c_double
    plain = ctypes.CFUNCTYPE(double, double)(lambda x: x * x)
    for f in (plain, LowLevelCallable(plain)):
        assert_right(quad(f, 0, 1), 1 / 3)
    capsule = tuple.__getitem__(LowLevelCallable(plain), 0)
    assert_right(quad(LowLevelCallable(capsule), 0, 1), 1 / 3)
    with_data = ctypes.CFUNCTYPE(double, double, ctypes.c_void_p)(lambda x, data: x)
    for f in (with_data, LowLevelCallable(with_data)):
        with pytest.raises(TypeError, match=r"double \(double\)"):
            quad(f, 0, 1)


def test_a_call_always_returns_the_same_bits():
    drawing = partial(quad, square, 0, 1, method="bernstein")
    assert drawing() == drawing() != drawing(rng=1)
    assert quad(square, 0, 1) == quad(square, 0, 1)


@pytest.mark.parametrize(
    ("f", "b", "ceiling"),
    [(square, 1, 45_000), (lambda x: x > 0.3, 1, 100), (lambda x: np.exp(-x), np.inf, 60_000)],
)
def test_counts_at_the_default_tolerance(f, b, ceiling):
    assert quad(f, 0, b, full_output=1)[2]["neval"] <= ceiling


def test_no_random_staircase_is_outside_its_error():
    rng = np.random.default_rng(0)
    for _ in range(200):
        places, heights = rng.random((2, 5))
        answer = quad(lambda x, p=places, h=heights: h @ (x > p[:, None]), 0, 1, vectorized=True)
        assert_right(answer, math.fsum(heights * (1 - places)))
