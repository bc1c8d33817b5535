"""An f that draws from the global generators too, in other processes."""

import random

import numpy as np
import pytest

from monoquad import crossing
from monoquad._crossing.reseeding import reseeded


def global_draws():
    return np.random.random(), random.random()  # noqa: NPY002


def noting_its_draws(x, rng, path):
    with path.open("a") as file:
        print(*global_draws(), file=file)
    return rng.random() < x


def test_no_draw_recurs_in_another_worker_or_a_later_call(tmp_path):
    options = {"args": (tmp_path / "draws",), "workers": 2, "rng": 0}
    first = crossing(noting_its_draws, 0, 1, 0.5, xtol=0.3, **options)
    found = crossing(noting_its_draws, 0, 1, 0.5, xtol=0.15, initial=first, **options)
    assert np.unique(np.loadtxt(tmp_path / "draws")).size == 2 * found.counts.sum()


@pytest.fixture
def seed_both():
    def seed():
        np.random.seed(1)  # noqa: NPY002
        random.seed(1)

    with reseeded(np.random.SeedSequence(0)):  # this leaves other tests their own states
        yield seed


def test_in_the_callers_process_the_generators_are_left_alone(seed_both):
    seen = []
    seed_both()
    crossing(lambda x, rng: seen.append(global_draws()) or rng.random() < x, 0, 1, 0.5, xtol=0.3)
    seed_both()
    assert seen == [global_draws() for _ in seen]


def test_lots_that_overlap_in_threads_repeat_nothing_and_leave_the_state_as_it_was():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    one, other = (reseeded(np.random.SeedSequence(seed)) for seed in (1, 2))
    seen = []
    for lot in (one, other):
        lot.__enter__()
        seen += global_draws()
    one.__exit__(None, None, None)
    seen += global_draws()
    other.__exit__(None, None, None)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert len({*seen, *global_draws()}) == 8
