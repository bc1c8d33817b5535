import ctypes
import math

import pytest
from scipy import LowLevelCallable, integrate

from monoquad import quad
from tests.support import assert_right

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
