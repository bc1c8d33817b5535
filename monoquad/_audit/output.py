"""Getting the report out, whatever the audited program has done to the process.

The program may close or redirect stderr, change its directory, or remove the folder of the JSON
file. So both destinations are noted before it runs, and neither depends on the other.
"""

import json
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

from .report import AuditReport

_STDERR = 2


class OriginalStderr:
    """Writes to where stderr led when this was made."""

    def __init__(self) -> None:
        encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
        self._open = partial(open, mode="w", encoding=encoding, errors="backslashreplace")
        self._file = _identity(_STDERR)
        self._copy = os.dup(_STDERR) if self._file else _STDERR
        if self._file and hasattr(os, "register_at_fork"):
            # A child that outlives the program must not keep a pipe open through our copy.
            os.register_at_fork(after_in_child=self._close_copy)

    def write(self, text: str) -> None:
        """Write a paragraph after the program's own output, if there is still a way to."""
        for name in ("stdout", "stderr"):
            with suppress(Exception):  # the program may have closed or replaced it
                getattr(sys, name).flush()
        # The program may have closed our copy too, and opened a file of its own under that number.
        for descriptor in (self._copy, _STDERR):
            if self._file and _identity(descriptor) == self._file:
                with suppress(OSError), self._open(descriptor, closefd=False) as stream:
                    stream.write(f"\n{text}\n")
                return

    def _close_copy(self) -> None:
        if self._copy != _STDERR and _identity(self._copy) == self._file:
            os.close(self._copy)
        self._copy = _STDERR


def _identity(descriptor: int) -> tuple[int, int] | None:
    """Return what tells one open file from another, or None if the descriptor is closed."""
    try:
        status = os.fstat(descriptor)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def write_json(path: Path, report: AuditReport | None) -> str:
    """Write a report, or an empty file for none. Return what went wrong, if anything."""
    text = "" if report is None else json.dumps(report.to_dict(), indent=2) + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    except OSError as error:
        return f"--json cannot write {path}: {error.strerror}; choose another file"
    return ""
