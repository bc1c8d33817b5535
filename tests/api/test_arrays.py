"""Every array argument takes what NumPy can convert."""

import array
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import monoquad


class Convertible:
    def __init__(self, numbers):
        self.numbers = numbers

    def __array__(self, dtype=None, copy=None):
        return np.array(self.numbers, dtype=dtype)


KINDS = {
    "tuple": tuple,
    "Index": pd.Index,
    "Series": lambda numbers: pd.Series(numbers, index=range(len(numbers) + 5, 5, -1)),
    "nullable": lambda numbers: pd.array(numbers, dtype="Float64"),
    "deque": deque,
    "array": lambda numbers: array.array("d", numbers),
    "memoryview": lambda numbers: memoryview(np.array(numbers, dtype=float)),
    "masked": np.ma.array,
    "fractions": lambda numbers: list(map(Fraction, numbers)),
    "decimals": lambda numbers: list(map(Decimal, numbers)),
    "__array__": Convertible,
}
TABLE = monoquad.from_samples([0, 1, 2], [0, 1, 4])


def tent(x):
    return 1 - abs(x - 0.25)


def told(kind):
    job = monoquad.Integrator(0, 1, 0.01)
    while not job.done:
        x = job.ask()
        job.tell(kind(x.tolist()), kind((x * x).tolist()))
    return tuple(job.result())


def studied(kind):
    return monoquad.compare(np.exp, 0, 1, kind([4, 8]), methods=["trapezoid"], reference=0).rmse


USES = {
    "points": lambda kind: tuple(monoquad.integrate(tent, 0, 1, 0.01, points=kind([0.25]))),
    "quad's points": lambda kind: monoquad.quad(tent, 0, 1, (), 0, 0.01, points=kind([0.25, 0.5])),
    "wvar": lambda kind: monoquad.quad(np.exp, 0, 1, (), 0, 0.1, weight="alg", wvar=kind([1, 2])),
    "initial": lambda kind: tuple(
        monoquad.integrate(np.sqrt, 0, 1, 0.01, initial=(kind([0.25, 1]), kind([0.5, 1])))
    ),
    "sample": lambda kind: tuple(monoquad.expect(kind([1, 2, 4]), np.sqrt)),
    "limits": lambda kind: tuple(monoquad.cumulative(np.exp, 0, kind([1, 0.5]), 0.01)),
    "table": lambda kind: tuple(monoquad.from_samples(kind([0, 2, 1]), kind([0, 4, 1])).result),
    "queries": lambda kind: [
        query(kind([0.5, 1.5]))
        for query in (TABLE, TABLE.lower, TABLE.upper, TABLE.cumulative, TABLE.inverse)
    ],
    "tell": told,
    "budgets": studied,
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("kind", KINDS)
def test_any_container_acts_as_a_list_does(kind, use):
    np.testing.assert_equal(USES[use](KINDS[kind]), USES[use](list))


@pytest.mark.parametrize("points", [0.25, {0.25}, [[0.25], [0.5]], pd.DataFrame({"at": [0.25]})])
def test_points_may_have_any_shape(points):
    result = monoquad.integrate(tent, 0, 1, 0.01, points=points)
    assert result.lower <= 11 / 16 <= result.upper
