"""What stands in for SciPy's quad in a block, how it is put there, and which calls it checks."""

import functools
import inspect
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._api.quad import quad
from .._core.messages.entry import first_outside
from .calls import Budget, Call, inner_calls
from .checking import check
from .nested import is_of_nquad, nest_of
from .replacing import taken_whole
from .report import VERDICTS, AuditReport, Finding

# SciPy's parameters after func, a, b, args and full_output.
_LATER = list(inspect.signature(quad).parameters)[5:15]
# After the first calls, the gap between checks grows by this factor. With a factor of 2, the checks
# would keep landing on the same case of a loop whose length is a power of two.
_THINNING = 1.87
# The findings at the inner levels of the nested call that is under way.
_at_inner_levels: ContextVar[list[Finding] | None] = ContextVar("at_inner_levels", default=None)
Function: TypeAlias = Callable[..., Any]


@dataclass(slots=True)
class _Tally:
    """The state of the sampling at one site.

    `calls` counts its calls, and `due` is the number of the next one to check. `warnings` counts
    the checked calls at which SciPy warned.
    """

    calls: int = 0
    due: int = 1
    warnings: int = 0


@dataclass(eq=False)
class Auditing:
    """An open `audit`. It checks the first `checks` calls at a site, and as many that warn."""

    checks: int
    budget: Budget
    report: AuditReport = field(default_factory=AuditReport)
    process: int = field(default_factory=os.getpid)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def is_due(self, key: tuple[str, int, int], warned: bool) -> bool:
        """Count a call, and say whether to check it."""
        if os.getpid() != self.process:  # what a forked child finds would be lost
            return False
        with self._lock:
            tally = self.report._tallies.get(key) or self.report._tallies.setdefault(key, _Tally())
            tally.calls += 1
            if tally.calls >= tally.due:
                tally.due = int(tally.calls * (1 if tally.calls < self.checks else _THINNING)) + 1
            elif not (warned and tally.warnings < self.checks):
                return False
            tally.warnings += warned
            return True

    def record(self, finding: Finding, at_inner_levels: list[Finding]) -> None:
        """Add a finding. If it is on a whole nested call, drop that call's undecided levels."""
        with self._lock:
            getattr(self.report, finding.verdict).append(finding)
            if finding.inner_limits:
                settled = {id(inner) for inner in at_inner_levels if inner.site == finding.site}
                undecided = self.report.undecided
                undecided[:] = [other for other in undecided if id(other) not in settled]

    def merge(self, other: AuditReport) -> None:
        """Add the calls and the findings of another process."""
        with self._lock:
            for key, tally in other._tallies.items():
                self.report._tallies.setdefault(key, _Tally()).calls += tally.calls
            for verdict in VERDICTS:
                getattr(self.report, verdict).extend(getattr(other, verdict))


@dataclass(eq=False)
class Replacing:
    """An open `replace_scipy`."""

    options: dict[str, Any]


@dataclass
class Patch:
    """One stand-in serves all the open `blocks`, in every thread. The innermost is the last."""

    blocks: tuple[Any, ...] = ()
    _pair: tuple[Function, Function] | None = None
    _namespaces: list[dict[str, Any]] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def applied(self, block: Any) -> Iterator[None]:
        """Open a block. The globals of the code that opens it may be those of no module."""
        import scipy.integrate

        try:
            with self._lock:
                if not self._pair:
                    self._pair = scipy.integrate.quad, _make_stand_in(scipy.integrate.quad)
                self.blocks += (block,)
                self._namespaces.append(first_outside("monoquad", "contextlib")[0].f_globals)
                self._swap(*self._pair)
            yield
        finally:
            with self._lock:
                self.blocks = tuple(other for other in self.blocks if other is not block)
                if self._pair and not self.blocks:
                    self._swap(*self._pair[::-1])
                    self._pair, self._namespaces = None, []

    def _swap(self, old: Function, new: Function) -> None:
        namespaces = self._namespaces.copy()
        for module in sys.modules.copy().values():
            with suppress(AttributeError):  # plain access would load a lazy module
                namespaces.append(object.__getattribute__(module, "__dict__"))
        for namespace in namespaces:
            for name, value in list(namespace.items()):
                if value is old:
                    namespace[name] = new


def _make_stand_in(scipy_quad: Function) -> Function:
    from scipy.integrate import IntegrationWarning

    @functools.wraps(scipy_quad)
    def stand_in(
        func: Any, a: Any, b: Any, args: Any = (), full_output: Any = 0, *rest: Any, **named: Any
    ) -> Any:
        blocks, inner = PATCH.blocks, inner_calls.get()
        if rest:
            named = dict(zip(_LATER, rest, strict=False), **named)
        if blocks and not inner and type(blocks[-1]) is Replacing:
            if whole := taken_whole(func, args, full_output, blocks[-1].options):
                return whole
            scalars = {"vectorized": False} if is_of_nquad(func) else {}
            return quad(func, a, b, args, full_output, **{**blocks[-1].options, **scalars, **named})
        if named.get("complex_func"):  # SciPy calls us again, for each part
            return scipy_quad(func, a, b, args, full_output, **named)

        # With full_output, SciPy returns its warning, so we can issue it from the caller's line.
        at_inner_levels: list[Finding] = []
        token = _at_inner_levels.set(at_inner_levels) if nest_of(func) else None
        try:
            answer = scipy_quad(func, a, b, args, full_output or 1, **named)
        finally:
            if token:
                _at_inner_levels.reset(token)
        warned = len(answer) > 3
        if inner:
            inner.made, inner.warned = True, inner.warned or warned
        elif blocks:
            frame, depth = first_outside("scipy", "monoquad")
            # The levels of a nested call share a line, and are sampled apart.
            key = frame.f_code.co_filename, frame.f_lineno, depth
            for block in blocks:
                if type(block) is Auditing and block.is_due(key, warned):
                    arguments = {"func": func, "a": a, "b": b, "args": args, **named}
                    call = Call(f"{key[0]}:{key[1]}", scipy_quad, arguments, answer[:2], warned)
                    block.record(finding := check(call, block.budget), at_inner_levels)
                    if (of_the_nest := _at_inner_levels.get()) is not None:
                        of_the_nest.append(finding)
        if full_output:
            return answer
        if warned:
            warnings.warn(answer[3], IntegrationWarning, stacklevel=2)
        return answer[:2]

    return stand_in


PATCH = Patch()
