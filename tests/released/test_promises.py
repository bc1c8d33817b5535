"""Programs keep working, and stored data keeps opening."""

import importlib
import json
import pickle
import pickletools

import numpy as np
import pytest
from scipy import stats

import monoquad
from tests.released.readings import answers, interface, path_of

RELEASED = {n: json.loads(path_of(n, ".json").read_text()) for n in (1, 2)}


def each_released(part):
    cases = [(version, name) for version, facts in RELEASED.items() for name in facts[part]]
    return pytest.mark.parametrize(("version", "name"), cases)


@pytest.fixture(scope="module")
def stored():
    return {n: pickle.loads(path_of(n, ".pkl").read_bytes()) for n in RELEASED}


@each_released("interface")
def test_released_names_and_parameters_are_kept(version, name):
    old, new = RELEASED[version]["interface"][name], interface()[name]
    positional = [p for p in old if isinstance(p, list) and p[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert [item for item in old if item not in new] == []


def test_released_modules_still_import():
    study = importlib.import_module("monoquad.study")
    assert (study.Study, study.compare) == (monoquad.Study, monoquad.compare)
    assert importlib.import_module("monoquad.plot").__all__ == []


@each_released("answers")
def test_every_format_opens_whole(stored, version, name):
    expected = RELEASED[version]["answers"][name]
    np.testing.assert_allclose(answers(stored[version][name]), expected, rtol=1e-12)


def test_format_2_keeps_the_turning_points(stored):
    assert stored[2]["result with a found turn"].turns == pytest.approx([np.pi / 2])


@pytest.mark.parametrize("version", RELEASED)
def test_a_stored_result_resumes_with_its_own_rounding(stored, version):
    earlier = stored[version]["float32 result"]
    resumed = monoquad.integrate(np.float32, 0, 1, 1e-2, initial=earlier)
    assert resumed.nfev == 0
    assert resumed.error == pytest.approx(earlier.error, rel=1e-12)


def under(measure):
    return monoquad.approximate(np.tanh, -np.inf, np.inf, 0.05, measure=measure)


@each_released("answers")
def test_a_new_pickle_is_plain_and_answers_with_the_same_bits(stored, version, name):
    data = pickle.dumps(stored[version][name])
    words = [word for _, word, _ in pickletools.genops(data) if isinstance(word, str)]
    assert "version" in words
    assert [word for word in words if word.startswith("monoquad.")] == []
    assert set(words) & {"_ulp", "_cover"} == set()
    np.testing.assert_array_equal(answers(pickle.loads(data)), answers(stored[version][name]))


@pytest.mark.parametrize(
    "measure",
    [
        stats.norm(1, 2),
        stats.expon,
        stats.poisson(3, loc=0.1),
        stats.zipf(3),
        stats.Normal(mu=1, sigma=2),
        stats.Mixture([stats.Normal(mu=0.0, sigma=1.0), stats.Normal(mu=1.0, sigma=1.0)]),
        stats.ecdf([0.1, 0.5, 2]),
    ],
)
def test_a_distribution_is_stored_with_its_approximation(measure):
    before = under(measure)
    after = pickle.loads(pickle.dumps(before))
    x = np.linspace(before.points[0], min(before.points[-1], 5), 200)
    np.testing.assert_array_equal(after.cumulative(x), before.cumulative(x))
    np.testing.assert_array_equal(after.upper(x), before.upper(x))


def test_a_distribution_that_cannot_be_pickled_leaves_true_brackets():
    before = under(stats.make_distribution(stats.logistic)())
    after = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(before))))
    x = np.linspace(-3, 3, 50)
    np.testing.assert_array_equal(after(x), before(x))
    (low, high), (tight_low, tight_high) = after.cumulative(x), before.cumulative(x)
    assert ((low <= tight_low) & (tight_high <= high) & (high - low < 0.4)).all()


def test_a_later_format_is_refused_with_advice(stored):
    state = {**stored[2]["result"].__getstate__(), "version": 99}
    with pytest.raises(ValueError, match="Upgrade monoquad"):
        object.__new__(monoquad.Result).__setstate__(state)
