"""Functions with known integrals, and checks that many tests share."""

import bisect
import warnings
from contextlib import contextmanager
from fractions import Fraction
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st
from scipy.integrate import IntegrationWarning

DETERMINISTIC = ["greedybox", "trapezoid", "greedywidthbox", "multisplit"]
PROVED = [*DETERMINISTIC, "stochastic", "bernstein", "spotcheck", "auto"]
METHODS = [*PROVED, "chebyshev"]
TOLERANCE = 1.49e-8


def square(x):
    return x * x


class Counter:
    """Records every point at which f is called."""

    def __init__(self, f):
        self.f, self.calls = f, []

    def __call__(self, x):
        self.calls.append(np.ravel(x).tolist())
        return self.f(x)

    @property
    def points(self):
        return [x for call in self.calls for x in call]


class Polyline:
    """A monotone function, linear or constant between knots, evaluated exactly and then rounded."""

    def __init__(self, knots, levels, stepped):
        self.knots, self.stepped = knots, stepped
        self.exact_knots, self.levels = list(map(Fraction, knots)), list(map(Fraction, levels))
        self.a, self.b = knots[0], knots[-1]

    def exact(self, x):
        k = bisect.bisect_right(self.knots, x) - 1
        if self.stepped or k == len(self.knots) - 1:
            return self.levels[k]
        share = (Fraction(x) - self.exact_knots[k]) / (
            self.exact_knots[k + 1] - self.exact_knots[k]
        )
        return self.levels[k] + share * (self.levels[k + 1] - self.levels[k])

    def __call__(self, x):
        return float(self.exact(x))

    def integral(self, upto=None):
        upto = self.b if upto is None else upto
        edges = [x for x in self.knots if x < upto] + [upto]
        return sum(
            (Fraction(hi) - Fraction(lo))
            * (self.exact(lo) if self.stepped else (self.exact(lo) + self.exact(hi)) / 2)
            for lo, hi in pairwise(edges)
        )


@st.composite
def polylines(draw, exponents=300):
    scale = st.integers(-exponents, exponents).map(lambda k: 10.0**k)
    unit = st.integers(-(10**9), 10**9).map(lambda k: k / 10**9)
    x_scale, y_scale = draw(scale), draw(scale)
    x_shift, y_shift = (draw(st.sampled_from([0, 0, 1, -1e6])) for _ in range(2))
    knots = sorted(draw(st.sets(unit, min_size=2, max_size=8)))
    levels = sorted(draw(st.lists(unit, min_size=len(knots), max_size=len(knots))))
    sign = draw(st.sampled_from([1, -1]))
    return Polyline(
        [(x + x_shift) * x_scale for x in knots],
        [sign * (y + y_shift) * y_scale for y in levels],
        draw(st.booleans()),
    )


@contextmanager
def allowing_failure():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IntegrationWarning)
        yield


def assert_within(result, exact, eps):
    """The result met eps and holds the truth. One draw may exceed a root mean square error."""
    assert result.lower <= exact <= result.upper
    assert abs(result.integral - exact) <= result.error * (
        4 if result.guarantee == "expected" else 1
    )
    assert result.error <= eps


def assert_right(answer, exact):
    """The answer covers the truth, meets quad's default tolerance, and has seven digits."""
    value, error = answer[:2]
    assert abs(value - exact) <= error + 4e-16 * abs(exact)
    assert error <= TOLERANCE * max(1, abs(value))
    assert abs(value - exact) <= 1e-7 * (abs(exact) or 1)


def assert_honest(call, exact):
    """The call is right, or it warns and its error still covers the truth."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IntegrationWarning)
        answer = call()
    if caught:
        assert abs(answer[0] - exact) <= answer[1]
    else:
        assert_right(answer, exact)
