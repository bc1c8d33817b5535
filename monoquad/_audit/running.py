"""Running a script or a module as Python itself would."""

import builtins
import os
import pkgutil
import runpy
import sys
import threading
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import ModuleType, TracebackType


def run_program(command: list[str], is_module: bool) -> int:
    """Run a program with its arguments, and return its exit status. Only Ctrl-C is raised."""
    sys.argv = command.copy()
    if (command[0] if is_module else os.path.basename(command[0])) in ("pytest", "py.test"):
        sys.argv[1:1] = "-p", f"{__package__}.xdist_plugin"  # pytest passes that on to its workers
    status = 0
    try:
        if is_module:
            runpy.run_module(command[0], run_name="__main__", alter_sys=True)
        else:
            _run_script(command[0])
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        if not isinstance(stop.code, int | None):
            with suppress(Exception):  # the program may have closed stderr
                sys.stderr.write(f"{stop.code}\n")
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        error.__traceback__ = _from_the_program_on(error.__traceback__)
        sys.excepthook(type(error), error, error.__traceback__)
        status = 1
    # Python waits in this way for the program's threads, whose calls belong in the report.
    getattr(threading, "_shutdown", lambda: None)()
    return status


def _run_script(path: str) -> None:
    if not getattr(sys.flags, "safe_path", False):
        del sys.path[0]  # python -m put the current folder there, which a script would not get
    if pkgutil.get_importer(path):  # a folder or an archive, with a __main__.py
        runpy.run_path(path, run_name="__main__")
        return
    if not getattr(sys.flags, "safe_path", False):
        sys.path.insert(0, os.path.dirname(os.path.realpath(path)))
    # runpy would take the module away again, before its threads and exit handlers have run.
    loader = SourceFileLoader("__main__", path := os.path.abspath(path))
    sys.modules["__main__"] = main = ModuleType("__main__")
    vars(main).update(__file__=path, __loader__=loader, __cached__=None, __builtins__=builtins)
    exec(compile(loader.get_data(path), path, "exec", dont_inherit=True), vars(main))


def _from_the_program_on(trace: TracebackType | None) -> TracebackType | None:
    """Return a traceback without its first frames, which are ours."""
    while trace and trace.tb_frame.f_globals.get("__name__") in (__name__, "runpy"):
        trace = trace.tb_next
    return trace
