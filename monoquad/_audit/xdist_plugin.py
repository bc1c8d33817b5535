"""A pytest plugin that audits the workers of pytest-xdist, and merges what they find.

It has no entry point. The command line names it, so pytest loads it only under an audit.
"""

import pickle
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import pytest

from .blocks import audit
from .report import VERDICTS, AuditReport, Finding
from .stand_in import PATCH, Auditing

_NAME = "monoquad_audit"
_REPORT = pytest.StashKey[AuditReport]()


def _open_audit() -> Auditing | None:
    return next((block for block in PATCH.blocks if isinstance(block, Auditing)), None)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    """In the controller: give a worker the options."""
    if block := _open_audit():
        node.workerinput[_NAME] = {"checks": block.checks, **block.budget._asdict()}
        block.report._unheard += 1


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """In a worker: open an audit."""
    if options := getattr(config, "workerinput", {}).get(_NAME):
        stack = ExitStack()
        config.stash[_REPORT] = stack.enter_context(audit(**options))
        config.add_cleanup(stack.close)


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session: Any) -> None:
    """In a worker: send the report, once the fixtures have been torn down."""
    if (report := session.config.stash.get(_REPORT, None)) is not None:
        for verdict in VERDICTS:
            setattr(report, verdict, list(map(_portable, getattr(report, verdict))))
        session.config.workeroutput[_NAME] = pickle.dumps(report)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: Any) -> None:
    """In the controller: take a worker's report, if it lived to send one."""
    if (sent := getattr(node, "workeroutput", {}).pop(_NAME, None)) and (block := _open_audit()):
        block.merge(pickle.loads(sent))
        block.report._unheard -= 1


def _portable(finding: Finding) -> Finding:
    """Return a finding with plain limits. The controller may not know the tests' own types."""

    def plain(limits: tuple[Any, Any]) -> tuple[Any, Any]:
        a, b = (limit if type(limit) is int else float(limit) for limit in limits)
        return a, b

    inner_limits = tuple(map(plain, finding.inner_limits))
    return replace(finding, limits=plain(finding.limits), inner_limits=inner_limits)
