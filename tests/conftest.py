import gc
import os

import matplotlib
import pytest
from hypothesis import HealthCheck, given, settings, strategies

pytest.register_assert_rewrite("tests.support")
matplotlib.use("Agg")
# The processes that run the tests fill the cores already, so threads in BLAS would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # In its first test, Hypothesis asks the collector who holds its generator. On Python 3.14 it
    # warns if the holder is frozen, so that first test is run here.
    given(strategies.none())(lambda _: None)()
    # Thousands of collected tests would be searched again by every full collection of garbage.
    gc.freeze()
