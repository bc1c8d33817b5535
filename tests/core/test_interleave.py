import numpy as np
import pytest

from monoquad._core.numerics.interleave import interleave

SIZE = 40_000
ORDERS = {
    "none": [],
    "all": np.arange(SIZE - 1),
    "the first": [0],
    "the last": [SIZE - 2],
    "long stretches": np.flatnonzero(np.arange(SIZE - 1) % 9000 < 4000),
    "a stretch with a repeat": np.sort([*range(100, 30_000), 200, 200]),
    "scattered, with repeats": np.sort(np.random.default_rng(0).integers(SIZE - 1, size=SIZE)),
}


@pytest.mark.parametrize("order", ORDERS)
def test_it_agrees_with_numpy(order):
    after = np.array(ORDERS[order], dtype=np.intp)
    old, new = np.arange(float(SIZE)), -1.0 - np.arange(after.size)
    first, second = interleave(after, (old, new), (2 * old, 2 * new))
    np.testing.assert_array_equal(first, np.insert(old, after + 1, new))
    np.testing.assert_array_equal(second, 2 * first)
