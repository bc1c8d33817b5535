"""Sending f's exception to another process.

Pickle rebuilds an exception by calling its class on its `args`. That fails for many classes, and
inside a pool's own thread it hangs the pool. So exceptions travel as bytes that we load ourselves.
"""

import pickle
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

# The modules that are tried in turn to pickle a value, if they are loaded. The last two also pickle
# a class that was defined in a notebook. Dask and joblib bring them along.
_PICKLERS = ("pickle", "cloudpickle", "joblib.externals.cloudpickle")


class RemoteTracebackError(Exception):
    """Holds the traceback of an exception in a worker, as the cause of that exception."""


@dataclass(frozen=True)
class _Parts:
    """Unpickles as an exception whose `__init__` was never called."""

    kind: type[BaseException]
    args: tuple[Any, ...]
    attributes: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled, (self.kind, self.args), self.attributes


def _assembled(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    return error


@dataclass(frozen=True)
class PackedError:
    """An exception's message and traceback, and several pickles of it, the most faithful first."""

    message: str
    trace: str
    pickles: list[bytes]

    @classmethod
    def of(cls, error: BaseException) -> "PackedError":
        message = ""
        with suppress(Exception):
            message = str(error)
        pickles = list(filter(None, map(_pickled, _versions(error, message))))
        return cls(message, "".join(traceback.format_exception(error)), pickles)

    def unpacked(self) -> BaseException:
        """Return the first version with the same message, or else the first that contains it."""
        versions: list[tuple[BaseException, str]] = []
        for pickled in self.pickles:
            with suppress(Exception):
                version = pickle.loads(pickled)
                versions.append((version, str(version)))
        error = min(versions, key=lambda v: (v[1] != self.message, self.message not in v[1]))[0]
        error.__cause__ = RemoteTracebackError(self.trace)
        return error


def _versions(error: BaseException, message: str) -> Iterator[object]:
    """Yield the exception, and then stand-ins for it that are more likely to survive pickling."""
    kind = type(error)
    attributes = {name: value for name, value in vars(error).items() if _pickled(value)}
    yield error
    yield _Parts(kind, error.args, attributes)
    yield _Parts(kind, (message,), attributes)
    for base in kind.__mro__[1:]:
        if issubclass(base, BaseException):
            yield _Parts(base, (f"{kind.__name__}: {message}",), {})


def _pickled(value: object) -> bytes | None:
    for module in filter(None, map(sys.modules.get, _PICKLERS)):
        with suppress(Exception):
            return bytes(module.dumps(value))
    return None
