import gc
import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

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
    # Thousands of collected tests would be searched again by every full collection of garbage.
    gc.freeze()
