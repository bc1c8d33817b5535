import itertools
import logging
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

from monoquad import integrate, nquad, quad, quad_many
from monoquad._engine import notice


@pytest.fixture
def slow_exp(monkeypatch):
    """Return a function whose every value takes a millisecond on the notice's clock."""
    ticks, clock = itertools.count(), SimpleNamespace(now=0.0)
    monkeypatch.setattr(notice, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(notice, "_told", set())

    def f(x):
        clock.now = next(ticks) / 1000
        return math.exp(x)

    return f


def counts(record):
    return [int(n.replace(",", "")) for n in re.findall(r" ([\d,]+) ", record.getMessage())]


def test_a_slow_proof_logs_once_for_each_line(slow_exp, caplog):
    for _ in range(2):
        total = quad(slow_exp, 0, 1, full_output=1)[2]["neval"]
    (record,) = caplog.records
    assert (record.name, record.levelno, record.pathname) == ("monoquad", logging.WARNING, __file__)
    assert sum(counts(record)) == pytest.approx(total, rel=0.05)
    assert all(words in record.getMessage() for words in ("arrays", "chebyshev", "progress=True"))
    quad(slow_exp, 0, 1)
    assert len(caplog.records) == 2
    assert not logging.getLogger("monoquad").handlers


def test_the_rest_is_predicted_for_boxes_too(slow_exp, caplog):
    total = integrate(slow_exp, 0, 1, 1e-5, "greedybox").nfev
    assert total / 2 < sum(counts(caplog.records[0])) < 2 * total


def test_many_integrals_are_counted_together(slow_exp, caplog):
    total = quad_many(slow_exp, 0, [1] * 20, epsrel=1e-5).nfev.sum()
    assert sum(counts(caplog.records[0])) == pytest.approx(total, rel=0.1)


def test_a_quick_or_watched_run_logs_nothing(slow_exp, caplog):
    quad(slow_exp, 0, 1, epsrel=1e-5)
    quad(slow_exp, 0, 1, progress=True)
    assert not caplog.records


def test_a_run_that_is_nearly_done_logs_nothing(slow_exp, caplog):
    assert 10_000 < quad(slow_exp, 0, 1, epsrel=7e-8, full_output=1)[2]["neval"] < 12_500
    assert not caplog.records


def test_an_f_that_takes_arrays_is_not_told_to(monkeypatch, caplog):
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 0.0)
    quad(np.exp, 0, 1, vectorized=True)
    assert "chebyshev" in caplog.text
    assert "arrays" not in caplog.text


def test_a_slow_nested_quad_points_to_nquad(monkeypatch, caplog):
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 0.0)
    quad(lambda y: quad(lambda x: x * y, 0, 1, method="chebyshev")[0], 0, 1, epsabs=1e-2)
    assert "nquad" in caplog.text
    caplog.clear()
    nquad(np.multiply, [(0, 1)] * 2)
    assert 'loosen the tolerance, or pass method="chebyshev"' in caplog.text
    caplog.clear()
    nquad(lambda *x: sum(x), [(0, 1)] * 5)
    assert "loosen the tolerance" in caplog.text
    assert "chebyshev" not in caplog.text
