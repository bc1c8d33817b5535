from types import SimpleNamespace

import pytest


@pytest.fixture
def spy(monkeypatch):
    """Record the `given` arguments and the `result` of each call of a module's function."""

    def on(owner, name):
        calls, function = [], getattr(owner, name)

        def recording(*given):
            calls.append(SimpleNamespace(given=given, result=function(*given)))
            return calls[-1].result

        monkeypatch.setattr(owner, name, recording)
        return calls

    return on
