"""Programs keep working, and stored data keeps opening."""

import importlib
import json
import pickle

import numpy as np
import pytest

import monoquad
from tests.released.readings import HERE, answers, interface

RELEASED = json.loads((HERE / "format_1.json").read_text())


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((HERE / "format_1.pkl").read_bytes())


@pytest.mark.parametrize("name", RELEASED["interface"])
def test_released_names_and_parameters_are_kept(name):
    old, new = RELEASED["interface"][name], interface()[name]
    positional = [p for p in old if isinstance(p, list) and p[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert [item for item in old if item not in new] == []


def test_released_modules_still_import():
    study = importlib.import_module("monoquad.study")
    assert (study.Study, study.compare) == (monoquad.Study, monoquad.compare)
    assert importlib.import_module("monoquad.plot").__all__ == []


@pytest.mark.parametrize("name", RELEASED["answers"])
def test_format_1_opens_whole(stored, name, request):
    if name == "noisy table":
        request.applymarker(pytest.mark.xfail(reason="a loaded measure is not known for length"))
    np.testing.assert_allclose(answers(stored[name]), RELEASED["answers"][name], rtol=1e-12)


def test_a_stored_result_resumes_with_its_own_rounding(stored):
    resumed = monoquad.integrate(np.float32, 0, 1, 1e-2, initial=stored["float32 result"])
    assert resumed.nfev == 0
    assert resumed.error == pytest.approx(stored["float32 result"].error, rel=1e-12)
