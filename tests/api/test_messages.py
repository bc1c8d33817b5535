"""Each message is called up from each function that can reach it, and its advice is followed."""
# ruff: noqa: E501

import math
import re
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import monoquad as mq
from tests.api.test_remedies import keywords

INF, AUTO, FITTED = math.inf, {"turns": "auto"}, {"method": "chebyshev"}


def said(call, *args, **options):
    """Return the text of a call's refusal, or of its first warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((ValueError, TypeError, Warning)) as caught:
            call(*args, **options)
    return str(caught.value)


def told(f, a, b, **options):
    job = mq.Integrator(a, b, **options)
    while not job.done:
        with np.errstate(all="ignore"):
            job.tell(x := job.ask(), f(x))
    return job.result()


def first(arrays):
    return [array[0] for array in arrays]


# Each takes f, two limits and options, and returns the integral and its error.
IN_ONE = {
    "integrate": lambda *call, **o: mq.integrate(*call, **{"method": "auto", "rng": 0, **o}),
    "Integrator": lambda *call, **o: told(*call, **{"method": "auto", "rng": 0, **o}),
    "quad": mq.quad,
    "quad on arrays": lambda f, a, b, **o: first(mq.quad(f, a, [b, b], **o)),
    "quad_many": lambda f, a, b, **o: first(mq.quad_many(f, a, [b], **o)),
    "cumulative": lambda f, a, b, **o: first(mq.cumulative(f, a, [b], **o)),
}
ON_UNIT = {
    **IN_ONE,
    "expect": lambda f, a, b, **o: mq.expect(stats.uniform(), f, lb=a, ub=b, **o),
}
IN_TWO = {
    "dblquad": lambda f, a, b, **o: mq.dblquad(f, a, b, 0, 1, **o),
    "tplquad": lambda f, a, b, **o: mq.tplquad(lambda z, *x: f(*x), a, b, 0, 1, 0, 1, **o),
    "nquad": lambda f, a, b, **o: mq.nquad(f, [(0, 1), (a, b)], **{**FITTED, **o}),
}


def spelled(*names):
    return lambda message: keywords(message, *names)


def budget(message):
    return {"max_nfev": float(re.search(r"raise max_nfev to ([-+.\de]*\d)", message)[1])}


def holed(x):
    return np.where(x == 0.5, math.nan, x)


def noisy(x):
    return 1 + x + 1e-5 * np.sin(1e9 * x)


def cancelling(u):
    return (1 - np.exp(-u * u)) / u**3 * u**0.1


def rewritten(u):
    return -np.expm1(-u * u) / u**2.9


# The calls, f, its limits, its options, words of the message, the advice, and the true integral.
# The advice is other options, in which "f" is a rewritten f, or a way to read them off the message.
ADVICE = [
    (ON_UNIT, np.exp, 0, 1, {"max_nfev": 60, "atol": 1e-6}, "is spent", budget, math.e - 1),
    (ON_UNIT, np.exp, 0, 1, {"max_nfev": 3000, "method": "greedybox", "atol": 1e-5}, "use method", spelled("method"), math.e - 1),
    (ON_UNIT, lambda x: np.sin(3 * x), 0, 1, {}, "If it turns", spelled("turns"), (1 - math.cos(3)) / 3),
    (ON_UNIT, lambda x: np.sin(20 * x), 0, 1, {"turns": 2, **FITTED}, "than the 2 times", spelled("turns"), (1 - math.cos(20)) / 20),
    (ON_UNIT, lambda x: 0 * x, 0, 1, AUTO, "truly zero", spelled("turns"), 0),
    (ON_UNIT, holed, 0, 1, {}, "at this point alone", spelled("points"), 0.5),
    (ON_UNIT, noisy, 0, 1, {"method": "greedybox", "atol": 1e-6}, "noisy", lambda m: {**keywords(m, "noise"), "atol": 1e-3}, 1.5),
    (ON_UNIT, lambda x: 1e12 + x, 0, 1, {"atol": 1e-8, "rtol": 0, "max_nfev": 9999}, "a relative one", {"rtol": 1e-8}, 1e12 + 0.5),
    (IN_ONE, lambda x: 1 / (1 + x * x), -INF, INF, {}, "whole line", spelled("turns"), math.pi),
    (IN_ONE, lambda x: np.maximum(np.exp(-x), 1e-12), 0, INF, {}, "remove it", {"f": lambda x: np.exp(-x)}, 1),
    (IN_ONE, lambda x: np.sin(x) ** 2, 0, 500 * math.pi + 3, {**AUTO, **FITTED}, "Raise turns=.*quad_vec", {"turns": 2000}, 250 * math.pi + 1.5 - math.sin(6) / 4),
    (IN_ONE, cancelling, 0, INF, {**AUTO, "atol": 1e-4}, "lost its digits near x = 0.*expm1", {"f": rewritten}, -special.gamma(-0.95) / 2),
    (IN_TWO, lambda y, x: x - y, 0, 1, {"atol": 0}, "above 0, as atol=", {"atol": 1e-9}, 0),
    (IN_TWO, lambda y, x: x * y, 0, 1, {"max_nfev": 50}, "Raise max_nfev", {"max_nfev": 1e6}, 0.25),
    (IN_TWO, lambda y, x: x * y, 0, 1, {"points": [0.5]}, "as opts=", {"points": ..., "opts": {"points": [0.5]}}, 0.25),
    (IN_TWO, lambda y, x: np.sin(3 * x), 0, 1, {"method": "auto"}, "not monotone in", spelled("method"), (1 - math.cos(3)) / 3),
    (IN_TWO, lambda y, x: np.exp(-x), 0, INF, {"method": "auto"}, "needs finite limits", spelled("method"), 1),
    (IN_TWO, lambda y, x: x + 1j * y, 0, 1, {}, r"parts apart\.$", {"f": lambda y, x: x}, 0.5),
    (IN_TWO, lambda y, x: [x, y], 0, 1, {}, "one component at a time", {"f": lambda y, x: x}, 0.5),
]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "call", "row"),
    [
        pytest.param(name, call, row, id=f"{name}: {row[4]}")
        for calls, *row in ADVICE
        for name, call in calls.items()
    ],
)
def test_the_advice_works_from_every_function(name, call, row):
    f, a, b, options, words, advice, exact = row
    message = said(call, f, a, b, **options)
    assert re.search(words, message)
    if name in IN_TWO:
        assert set(re.findall(r"\w*quad\w*|Result", message)) <= {name}
    changed = {**options, **(advice(message) if callable(advice) else advice)}
    changed = {key: value for key, value in changed.items() if value is not ...}
    value, error = call(changed.pop("f", f), a, b, **changed)
    assert abs(value - exact) <= error + 1e-14 < 1e-2 * max(abs(exact), 1)


EVERY = {
    **{name: call for name, call in (ON_UNIT | IN_TWO).items() if " " not in name},
    "inverse_cumulative": lambda f, a, b, **o: mq.inverse_cumulative(f, a, [b], **o),
    "approximate": mq.approximate,
    "covering_number": lambda *call, **o: mq.covering_number(*call, 0.1, **o),
    "compare": lambda *call, **o: mq.compare(*call, [64], **o),
    "replace_scipy": lambda *call, **o: mq.replace_scipy(**o).__enter__(),
}


@pytest.mark.parametrize(("name", "call"), EVERY.items())
def test_an_unknown_keyword_names_the_function_that_was_called(name, call):
    assert said(call, np.exp, 0, 1, tol=1).endswith(f"'tol' for {name}. See help(monoquad.{name}).")


def test_dblquad_and_tplquad_use_their_own_names():
    assert "dblquad takes no full_output=. Use nquad" in said(
        IN_TWO["dblquad"], max, 0, 1, full_output=1
    )
    assert "value of hfun is NaN" in said(mq.dblquad, max, 0, 1, 0, lambda x: math.nan)
    assert "range of y is or" in said(mq.dblquad, max, 0, 1, 0, math.exp, method="auto")
    assert "monotone in y:" in said(
        IN_TWO["tplquad"], lambda y, x: np.sin(3 * y), 0, 1, method="auto"
    )


def test_many_elements_name_the_function_for_one():
    assert "Call expect for each" in said(mq.expect, stats.norm([0, 1]), callback=print)
    assert "Only quad takes it" in said(mq.expect, stats.norm([0, 1]), weight="cos")
    assert "Call quad for each" in said(mq.quad_many, np.exp, 0, [1], weight="cos")


def test_a_stopped_array_of_integrals_is_not_told_to_resume():
    with pytest.raises(KeyError) as caught:
        mq.quad_many(lambda x: {0.0: 0, 1.0: 1}[float(x)], 0, [1], vectorized=False)
    assert caught.value.partial_result.message.endswith("Its run stopped before its end.")


@pytest.mark.parametrize("name", ["integrate", "quad", "quad on arrays", "cumulative", "expect"])
def test_arrays_in_args_are_sent_to_quad_many_and_vectors_to_quad_vec(name):
    args = (np.arange(3.0),)
    assert re.search(
        "quad_many.*measure=.*quad_vec", said(ON_UNIT[name], np.power, 0, 1, args=args)
    )
    values, errors = mq.quad_many(np.power, 0, 1, args, measure=stats.uniform(), atol=1e-4)
    assert (abs(values - [1, 1 / 2, 1 / 3]) <= errors).all()
    assert mq.quad_vec(np.power, 0, 1, args=args)[0] == pytest.approx([1, 1 / 2, 1 / 3])


@pytest.mark.parametrize("f", [np.sin, holed])
def test_covering_number_advises_nothing_that_it_refuses(f):
    assert said(mq.covering_number, f, -1, 2, 0.1).endswith(". Apply it to one piece at a time.")
    assert "needs finite limits" in said(mq.covering_number, f, -INF, INF, 0.1)


@pytest.mark.parametrize(
    "errors",
    [
        lambda f: mq.cumulative(f, 0, [0, 1], **AUTO).error,
        lambda f: np.array([0, mq.approximate(f, 0, 1, **AUTO).error]),
        lambda f: mq.quad(f, [0, 1], [0, 2], **AUTO)[1],
        lambda f: mq.inverse_cumulative(f, 0, [0, 1], 2, **AUTO).error,
    ],
)
def test_after_nothing_but_zeros_no_error_is_bounded(errors):
    with pytest.warns(Warning, match="zero at all"):
        assert errors(lambda x: 0 * x).tolist() == [0, INF]


ENDLESS, DIGITS, MANY = "without end.*weight=.*mpmath.quadosc", "lost its digits", "Raise turns="


@pytest.mark.parametrize(
    ("f", "a", "b", "turns", "words"),
    [
        (lambda x: np.sinc(x) ** 2, -INF, INF, "auto", ENDLESS),
        (lambda x: np.sinc(x) ** 2, 0, INF, 5, ENDLESS),
        (lambda x: np.sin(x) / x, 0, INF, "auto", "towards x = inf"),
        (lambda x: np.sin(x * x), 0, INF, "auto", ENDLESS),
        (lambda x: np.sin(x) ** 2 / (1 + x**4), 0, INF, 100, ENDLESS),
        (lambda x: x % 1 / x**2, 1, INF, "auto", ENDLESS),
        (lambda x: np.sin(1 / x), 0, 1, "auto", "towards x = 0.0.*substitution"),
        (lambda x: np.exp(-x / 2000) * np.sin(x), 0, INF, "auto", MANY),
        (lambda x: x % 1, 0, 1e4, "auto", MANY),
        (lambda x: np.exp(-1e9 * x) * np.sin(1e10 * x), 0, 1, 3, r'allowed\. Pass turns="auto"'),
        (cancelling, 0, INF, 0, DIGITS),
        (lambda x: cancelling(x) * np.exp(-x), 1e-7, 10, 0, DIGITS),
        (lambda x: np.sin(x) + cancelling(x) / (1 + np.log(x) ** 2), 0, 9, "auto", DIGITS),
        (lambda x: (np.exp(x) - 1 - x) / x**3 / np.log(2 + 1 / x) ** 2, 0, 1, "auto", DIGITS),
        (lambda x: -np.expm1(-x * x) / x**3 / (1 + np.log(x) ** 2), 0, 1, 100, DIGITS),
        (lambda x: (np.sqrt(x * x + 1) - x) / np.log(2 + x) ** 2, 0, INF, "auto", "near x = inf"),
        (lambda x: noisy(x) - 1, 0, 1, 0, "If it turns.*noisy"),
        (lambda x: x * (x < 1e-9), 0, 1, 0, "If it turns"),
    ],
)
def test_too_many_turns_are_told_apart(f, a, b, turns, words):
    message = said(mq.quad, f, a, b, turns=turns)
    assert re.search(words, message)
    assert (MANY in message) == (words == MANY)


def test_an_endless_wave_is_integrated_as_advised():
    def envelope(x):  # sinc(x)**2 is this, less this times cos(2 pi x)
        return 0.5 / (math.pi * x) ** 2

    head, tail = mq.quad(lambda x: np.sinc(x) ** 2, 0, 1), mq.quad(envelope, 1, INF)
    wave = mq.quad(envelope, 1, INF, weight="cos", wvar=2 * math.pi)
    assert abs(head[0] + tail[0] - wave[0] - 0.5) <= head[1] + tail[1] + wave[1]


def test_many_turns_are_integrated_as_advised():
    assert "use quad_vec" in said(mq.quad, math.sin, 0, 4000, **AUTO)
    value, error = mq.quad_vec(math.sin, 0, 4000)
    assert abs(value - (1 - math.cos(4000))) <= error < 1e-7


def test_a_wave_is_not_endless_where_the_mass_ends():
    assert MANY in said(mq.expect, stats.norm(), lambda x: np.sin(200 * x), **AUTO)


EXP, BOX, WAVE = (np.exp, 0, 1), [(0, 1)] * 2, {"weight": "cos", "wvar": 2}
# A call with a bad argument, words of its refusal, and the same call as that corrects it.
CORRECTIONS = [
    (partial(mq.nquad, np.add, {0: (0, 1)}), "a list with a range", partial(mq.nquad, np.add, BOX)),
    (partial(mq.nquad, np.add, BOX, opts=[1, 2], **FITTED), "must be a dict", partial(mq.nquad, np.add, BOX, opts=[{}, {}], **FITTED)),
    (partial(mq.nquad, np.add, BOX, initial=([0, 1], [0, 2])), "a row of coordinates", partial(mq.nquad, np.add, BOX, initial=([[0, 0], [1, 1]], [0, 2]))),
    (partial(mq.expect, None, measure=[1, 2]), "first argument", partial(mq.expect, [1, 2])),
    (partial(mq.quad, *EXP, complex_func=True, initial=([0], [1])), "two parts apart", partial(mq.quad, *EXP, initial=([0], [1]))),
    (partial(mq.quad, *EXP, **WAVE, measure=stats.norm()), "not both", partial(mq.quad, *EXP, **WAVE)),
    (partial(mq.quad, *EXP, **WAVE, method="stochastic"), "Use 'bernstein'", partial(mq.quad, *EXP, **WAVE, method="bernstein", atol=1e-4)),
    (partial(mq.quad, *EXP, weight="cos", wvar=INF), "must be finite", partial(mq.quad, *EXP, **WAVE)),
    (partial(mq.quad, abs, 0, 1e300, weight="alg", wvar=(2, 2)), "Rescale x", partial(mq.quad, abs, 0, 1, weight="alg", wvar=(2, 2))),
    (partial(mq.quad, abs, 0, 1e300, weight="alg-log", wvar=(2, 2)), "Rescale x", partial(mq.quad, abs, 0, 1, weight="alg-log", wvar=(2, 2))),
    (partial(mq.quad, lambda x: [x, [x]], 0, 1), "ragged sequence", partial(mq.quad, lambda x: x, 0, 1)),
    (partial(mq.covering_number, np.sin, 0, 3, 0.1, turns=1), "one piece at a time", partial(mq.covering_number, np.sin, 0, 1, 0.1)),
    (partial(mq.covering_number, *EXP, 0.1, p=400, max_nfev=99), "lower p", partial(mq.covering_number, *EXP, 0.1, p=4)),
    (partial(mq.from_samples([0, 1], [0, 1]).inverse, math.nan), "real levels", partial(mq.from_samples([0, 1], [0, 1]).inverse, 0.5)),
]  # fmt: skip


@pytest.mark.parametrize(("bad", "words", "good"), CORRECTIONS, ids=[row[1] for row in CORRECTIONS])
def test_a_bad_argument_is_corrected_as_advised(bad, words, good):
    assert words in said(bad)
    assert np.isfinite(tuple(good())).all()
