import inspect
import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special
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


@pytest.mark.parametrize(
    ("b", "options"),
    [
        (1, {"points": [0.25]}),
        (1, {"weight": "cos", "wvar": 3}),
        (np.inf, {"weight": "sin", "wvar": 3}),
        (1, {"weight": "cauchy", "wvar": 0.5}),
        (1, {"weight": "alg", "wvar": (0, 1)}),
        (1, {"weight": "alg-loga", "wvar": (0, 1)}),
    ],
)
def test_full_output_has_scipys_keys(b, options):
    call = (lambda x: np.exp(-x), 0, b, (), True, 1e-5)
    (value, _, ours), (_, _, theirs) = quad(*call, **options), integrate.quad(*call, **options)
    assert set(ours) == {*theirs, "result"}
    assert {key: np.ndim(ours[key]) for key in theirs} == {k: np.ndim(v) for k, v in theirs.items()}
    assert ours["rslst" if "lst" in ours else "rlist"].sum() == pytest.approx(value, abs=1e-3)
    assert "pts" not in ours or ours["pts"].tolist() == theirs["pts"].tolist()


def test_full_output_for_an_empty_range():
    expected = {"neval": 0, "last": 0, "iord": np.zeros(7)}
    expected |= dict.fromkeys(["alist", "blist"], np.full(7, np.nan))
    expected |= dict.fromkeys(["rlist", "elist"], np.zeros(7))
    info = quad(np.exp, 2, 2, full_output=1, limit=7)[2]
    np.testing.assert_equal(info, expected)
    assert info["result"].success
    parts = quad(np.exp, 2, 2, full_output=1, limit=7, complex_func=True)[2]
    np.testing.assert_equal(parts, {"real": expected, "imag": expected})
    assert parts["real"][0]["result"].integral == 0


def test_a_failed_transform_is_explained_as_in_scipy():
    *_, info, message, explain = quad(lambda x: 1, 0, np.inf, (), 1, weight="cos", wvar=1)
    assert explain[info["ierlst"].max()] == message


@pytest.mark.parametrize("method", ["auto", "greedybox", "chebyshev"])
def test_the_parts_of_a_complex_function_share_the_budget_and_their_points(method):
    options = {"complex_func": True, "method": method, "vectorized": True, "full_output": 1}
    counter = Counter(lambda x: np.exp(1j * x))
    value, error, info = quad(counter, 0, 1, epsabs=1e-4, **options)
    miss = value - (np.exp(1j) - 1) / 1j
    assert abs(miss.real) <= error.real
    assert abs(miss.imag) <= error.imag
    counts = [info[name][0]["neval"] for name in ("real", "imag")]
    assert sum(counts) == len(counter.points) == len(set(counter.points))
    assert counts[1] < info["imag"][0]["result"].points.size
    counter = Counter(lambda x: np.exp(1j * x))
    quad(counter, 0, 1, epsabs=1e-15, epsrel=0, max_nfev=1000, **options)
    assert len(counter.points) <= 1000


def test_a_complex_function_may_have_a_zero_part_or_a_weight():
    value, _ = quad(lambda x: 1j * x * (1 - x), 0, 1, complex_func=True, turns=1)
    assert value == pytest.approx(1j / 6)
    value, _ = quad(
        lambda x: (1 + 2j) * np.exp(-x), 0, np.inf, complex_func=True, weight="sin", wvar=2
    )
    assert value == pytest.approx(0.4 + 0.8j)


def test_an_overflow_inside_f_is_seen_in_both_parts():
    value, error, _ = quad(
        lambda x: (1 + 1j) * np.cosh(x) ** -0.01, 0, np.inf, full_output=1, complex_func=True
    )
    exact = special.beta(0.005, 0.5) / 2
    assert abs(value.real - exact) <= error.real
    assert abs(value.imag - exact) <= error.imag


def test_a_habitual_tolerance_gets_the_best_that_the_budget_buys():
    with pytest.warns(IntegrationWarning, match="max_nfev") as caught:
        value, error = quad(square, 0, 1, epsabs=1e-13, epsrel=1e-13, max_nfev=100_000)
    assert abs(value - 1 / 3) <= error < 3e-9
    assert caught[0].filename == __file__


def test_small_integrals_keep_their_digits_but_success_is_judged_as_scipy_does():
    assert_right(quad(lambda x: 1e-200 * x, 0, 1), 5e-201)
    assert len(quad(lambda x: 1e-200 * x, 0, 1, full_output=1, max_nfev=20)) == 3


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
