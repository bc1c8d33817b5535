"""C functions, as SciPy's quad and nquad take them."""

import ctypes
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from scipy import LowLevelCallable

_DOUBLE = ctypes.c_double
_INT = ctypes.c_int
_DATA = ctypes.c_void_p
_ARRAY = ctypes.POINTER(_DOUBLE)
# The base of every ctypes function type, which has no public name.
_CFunction = ctypes.CFUNCTYPE(None).__mro__[1]
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "double (double)": (_DOUBLE,),
    "double (double, void *)": (_DOUBLE, _DATA),
    "double (int, double *)": (_INT, _ARRAY),
    "double (int, double *, void *)": (_INT, _ARRAY, _DATA),
}
# A bare ctypes function may also declare its array as one double, as SciPy once required.
_BARE = {"double (int, double)": "double (int, double *)"}


class SignatureError(TypeError, ValueError):
    """SciPy raises a ValueError for a wrong signature, and programs may expect either."""


def python_callable(func: Any) -> Any:
    """Return a Python function for a C function. Anything else is returned as it is."""
    if not isinstance(func, (LowLevelCallable, _CFunction)):
        return func
    bare = not isinstance(func, LowLevelCallable)
    try:
        held: Any = LowLevelCallable(cast("Any", func))
    except (TypeError, ValueError, AttributeError):
        raise SignatureError("Set restype and argtypes on the C function.") from None
    signature = held.signature
    if ctypes.sizeof(ctypes.c_long) == ctypes.sizeof(_INT):
        # On Windows the two are one type, and ctypes calls it long.
        signature = signature.replace("(long,", "(int,")
    if bare:
        signature = _BARE.get(signature, signature)
    if signature not in _SIGNATURES:
        raise SignatureError(
            f"A C function must have one of the signatures {', '.join(_SIGNATURES)}; this one has "
            f"{held.signature}. Wrap it in a Python function."
        )
    return _wrapped(held, _SIGNATURES[signature])


def _wrapped(held: LowLevelCallable, types: tuple[Any, ...]) -> Callable[..., Any]:
    # A LowLevelCallable is a tuple that starts with a capsule, whose context is the user's data.
    capsule, api = tuple.__getitem__(held, 0), ctypes.pythonapi
    pointer = ctypes.PYFUNCTYPE(_DATA, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )(capsule, held.signature.encode())
    context = ctypes.PYFUNCTYPE(_DATA, ctypes.py_object)(("PyCapsule_GetContext", api))(capsule)
    # This type keeps the interpreter's lock, as SciPy does, and passes on what the function raises.
    function = ctypes.PYFUNCTYPE(_DOUBLE, *types)(pointer)
    data = (_DATA(context),) if types[-1] is _DATA else ()

    def call(x: Any, *others: Any, _alive: object = held) -> Any:
        """Return f at a point or at arrays of points. `others` are further variables, then args."""
        if types[0] is _DOUBLE:  # as in SciPy, such a function sees only the first variable
            if isinstance(x, float):
                return function(x, *data)
            return [function(point, *data) for point in x.tolist()]
        row = (_DOUBLE * (1 + len(others)))()
        if isinstance(x, float):
            row[:] = [x, *others]
            return function(len(row), row, *data)
        values = []
        for point in np.column_stack(np.broadcast_arrays(x, *others)).tolist():
            row[:] = point
            values.append(function(len(row), row, *data))
        return values

    return call
