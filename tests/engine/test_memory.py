"""A run that exhausts memory still leaves a true bracket."""

import subprocess
import sys

import numpy as np
import pytest

from monoquad import Status, integrate
from monoquad._core.records.grid import Grid
from monoquad._methods.shared import mesh
from tests.support import square

CAPPED = """
import resource, monoquad
size = int(open("/proc/self/statm").read().split()[0]) * 4096 + 150 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (size, size))
for method in ("greedybox", "multisplit", "bernstein", "auto"):
    try:
        monoquad.integrate(lambda x: x * x, 0, 1, 1e-15, method, max_nfev=1e12, rng=0)
    except MemoryError as error:
        print(error.partial_result.lower, error.partial_result.upper)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_a_cap_on_memory_leaves_a_tight_bracket_and_frees_the_memory():
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, check=True)
    lower, upper = np.array(done.stdout.split(), dtype=float).reshape(4, 2).T
    assert (lower < 1 / 3).all()
    assert (upper > 1 / 3).all()
    assert (upper - lower < 1e-4).all()


def test_points_that_cannot_be_joined_are_given_up_but_their_bracket_is_not(monkeypatch):
    whole = integrate(square, 0, 1, 1e-6, "multisplit")

    def table(grid, others):
        if grid.blocks:
            raise MemoryError
        return others

    monkeypatch.setattr(Grid, "table", table)
    with pytest.raises(MemoryError) as caught:
        integrate(square, 0, 1, 1e-6, "multisplit")
    partial = caught.value.partial_result
    assert (partial.lower, partial.upper, partial.nfev) == (whole.lower, whole.upper, whole.nfev)
    assert partial.status is Status.STOPPED
    assert f"only {partial.points.size} points" in partial.message
    assert set(partial.points) < set(whole.points)


def test_boxes_that_cannot_be_summed_are_thinned_around_their_turns_and_poles(monkeypatch):
    enclose = mesh.enclose

    def limited(cover, grid):
        if cover.x.size > 100_000:
            raise MemoryError
        return enclose(cover, grid)

    def f(x):
        return np.where(x < 1, 1 - np.abs(x), 0.0) + np.where(x > 1, np.abs(x - 2) ** -0.5, 0.0)

    monkeypatch.setattr(mesh, "enclose", limited)
    with pytest.raises(MemoryError) as caught:
        integrate(f, -1, 3, 1e-5, points=[0, 1, 2])
    partial = caught.value.partial_result
    assert partial.points.size < 100_000 < partial.nfev
    assert partial.lower < 5 <= partial.upper
    assert abs(partial.integral - 5) <= partial.error < 0.01
