import ctypes
import math

import numpy as np
import pytest
from scipy import LowLevelCallable, integrate

from monoquad import nquad, quad, quad_many
from tests.support import assert_right, assert_within

DOUBLE, INT, DATA = ctypes.c_double, ctypes.c_int, ctypes.c_void_p
ARRAY = ctypes.POINTER(DOUBLE)
RATE = DOUBLE(3.0)


def rate(data):
    return ctypes.cast(data, ARRAY)[0]


def compiled(function, *types):
    return ctypes.CFUNCTYPE(DOUBLE, *types)(function)


SQUARE = compiled(lambda x: x * x, DOUBLE)
SCALED = compiled(lambda n, xx: xx[0] ** 2 * math.prod(xx[1:n]), INT, ARRAY)
POINTER = ctypes.cast(ctypes.pointer(RATE), DATA)
CASES = {
    "a bare function": (SQUARE, (), 1 / 3),
    "one double": (LowLevelCallable(SQUARE), (), 1 / 3),
    "args that it cannot take": (LowLevelCallable(SQUARE), (5.0,), 1 / 3),
    "a capsule": (LowLevelCallable(tuple.__getitem__(LowLevelCallable(SQUARE), 0)), (), 1 / 3),
    "user data": (
        LowLevelCallable(compiled(lambda x, d: rate(d) * x, DOUBLE, DATA), POINTER),
        (),
        1.5,
    ),
    "an array": (LowLevelCallable(SCALED), (2, 3.0), 2),
    "an array of one": (LowLevelCallable(SCALED), (), 1 / 3),
    "an array and user data": (
        LowLevelCallable(
            compiled(lambda n, xx, d: xx[0] * xx[1] * rate(d), INT, ARRAY, DATA), POINTER
        ),
        4.0,
        6,
    ),
    "an array declared as a double": (
        ctypes.cast(SCALED, ctypes.CFUNCTYPE(DOUBLE, INT, DOUBLE)),
        (6.0,),
        2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_signature_that_scipy_takes(name):
    f, args, exact = CASES[name]
    assert integrate.quad(f, 0, 1, args)[0] == pytest.approx(exact)
    assert_right(quad(f, 0, 1, args, method="chebyshev"), exact)


@pytest.mark.parametrize("kind", [TypeError, ValueError])
def test_another_signature_is_refused(kind):
    declared = CASES["an array declared as a double"][0]
    for f in (LowLevelCallable(declared), ctypes.CFUNCTYPE(INT, DOUBLE)(round)):
        with pytest.raises(kind, match=r"one of the signatures double \(double\)"):
            quad(f, 0, 1)


@pytest.mark.parametrize(
    "signature", ["double (long, double *)", "double (long, double *, void *)"]
)
def test_long_is_taken_only_where_it_is_int(monkeypatch, signature):
    f = LowLevelCallable(SCALED, signature=signature)
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int32)
    assert_right(quad(f, 0, 1, 6.0, method="chebyshev"), 2)
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int64)
    with pytest.raises(TypeError, match="one of the signatures"):
        quad(f, 0, 1, 6.0)


@pytest.mark.parametrize("vectorized", [None, True, False])
def test_further_variables_and_args_may_be_arrays(vectorized):
    f = LowLevelCallable(SCALED)
    assert integrate.nquad(f, [(0, 1), (0, 2)], args=(3,))[0] == pytest.approx(2)
    options = {"rtol": 0.05, "vectorized": vectorized}
    assert_within(nquad(f, [(0, 1), (0, 2)], args=(3,), **options), 2, 0.11)
    many = quad_many(f, 0, 1, ([3, 6], 2), method="chebyshev", vectorized=vectorized)
    np.testing.assert_allclose(many.integral, [2, 4])
