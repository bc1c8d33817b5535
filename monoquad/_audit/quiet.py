"""Silencing one thread, and leaving the others as they are.

`warnings.catch_warnings` would reach every thread, and make the program repeat the warnings that it
has shown already.
"""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._engine.notice import unasked


class _OnlyInAChecksThread(type):
    """A warning filter matches by `issubclass`, so this makes it depend on the thread."""

    def __subclasscheck__(cls, subclass: type) -> bool:
        return unasked.get()


class _AnyWarningOfACheck(Warning, metaclass=_OnlyInAChecksThread):
    """A category that holds every warning while a check runs, and otherwise none."""


_FILTER = ("ignore", None, _AnyWarningOfACheck, None, 0)
_lock = threading.Lock()


class _Muffled:
    """A stream that drops what a check writes. `checks` counts those that are using it."""

    def __init__(self, stream: Any) -> None:
        self.stream, self.checks = stream, 0

    def write(self, text: str) -> Any:
        return len(text) if unasked.get() else self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _muffled(name: str) -> Iterator[None]:
    with _lock:
        stream = getattr(sys, name)
        muffled = stream if isinstance(stream, _Muffled) else _Muffled(stream)
        muffled.checks += 1
        setattr(sys, name, stream and muffled)
    try:
        yield
    finally:
        with _lock:
            muffled.checks -= 1
            if not muffled.checks and getattr(sys, name) is muffled:
                setattr(sys, name, muffled.stream)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop what this thread warns of or prints."""
    # Since Python 3.14, the filters may belong to the context.
    filters: Any = getattr(warnings, "_get_filters", lambda: warnings.filters)()
    token = unasked.set(True)
    filters.insert(0, _FILTER)
    try:
        with _muffled("stdout"), _muffled("stderr"):
            yield
    finally:
        unasked.reset(token)
        with suppress(ValueError):  # f may have reset the filters
            filters.remove(_FILTER)
