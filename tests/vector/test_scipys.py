"""The installed SciPy's own tests of `quad_vec`, with ours in its place."""

import inspect
import itertools

import pytest

import monoquad

scipys = pytest.importorskip("scipy.integrate.tests.test__quad_vec")

# The first counts the calls in the groups of 15 that SciPy's own rule makes. The second, in SciPy
# 1.15, wants a warning about the old name of a rule.
BY_ITS_RULE = {"test_points", "test_trapz_deprecation"}


@pytest.fixture(autouse=True)
def ours_in_its_place(monkeypatch):
    monkeypatch.setattr(scipys, "quad_vec", monoquad.quad_vec)


def _cases():
    """Yield each test with its arguments. From SciPy 1.17 on, they are methods of a class."""
    owner = scipys.TestQuadVec() if hasattr(scipys, "TestQuadVec") else scipys
    for name, test in inspect.getmembers(owner, inspect.isroutine):
        if name.startswith("test_") and name not in BY_ITS_RULE:
            # We do not use `quadrature`, and a pool of ten processes only takes longer.
            choices = {"quadrature": [None], "extra_args": [2, (2,)], "workers": [1]}
            wanted = list(inspect.signature(test).parameters)
            for values in itertools.product(*(choices[parameter] for parameter in wanted)):
                yield pytest.param(test, dict(zip(wanted, values, strict=True)), id=name)


@pytest.mark.parametrize(("test", "arguments"), list(_cases()))
def test_scipys_own(test, arguments):
    test(**arguments)
