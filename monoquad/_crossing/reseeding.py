"""Fresh seeds for the global generators of a worker process.

f may draw from `numpy.random` or `random` besides its `rng`, as SciPy's `rvs` does by default.
Forked processes start with copies of those, and would all make the same draws.
"""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_LOCK = threading.Lock()
# The states that the lots under way have replaced. A worker may run several lots in threads. Only
# the last to end puts a state back, the oldest: otherwise the rest would repeat draws.
_replaced: list[tuple[Any, Any]] = []


@contextmanager
def reseeded(seed: np.random.SeedSequence) -> Iterator[None]:
    """Seed both global generators, and afterwards leave them as they were."""
    # A seed sequence gives the same words each time, and the lot's `rng` has taken the first six.
    for_numpy, for_python = seed.generate_state(16)[8:].reshape(2, 4)
    with _LOCK:
        _replaced.append((np.random.get_state(legacy=False), random.getstate()))  # noqa: NPY002
        np.random.seed(for_numpy)  # noqa: NPY002
        random.seed(for_python.tobytes())
    try:
        yield
    finally:
        with _LOCK:
            of_numpy, of_python = _replaced.pop()
            if not _replaced:
                np.random.set_state(of_numpy)  # noqa: NPY002
                random.setstate(of_python)
