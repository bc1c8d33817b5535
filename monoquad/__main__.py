"""The command line: ``python -m monoquad audit``."""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from . import __version__
from ._audit.blocks import CHECKS, MAX_NFEV, SECONDS, audit
from ._audit.output import OriginalStderr, write_json
from ._audit.report import AuditReport
from ._audit.running import run_program


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    top = argparse.ArgumentParser(prog="python -m monoquad")
    top.add_argument("--version", action="version", version=f"monoquad {__version__}")
    parser = top.add_subparsers(required=True, dest="tool").add_parser(
        "audit",
        help="check a program's calls of scipy.integrate.quad",
        usage="%(prog)s [options] (script.py | -m module) [arguments]",
        description="Run a program unchanged, and check a sample of its calls of "
        "scipy.integrate.quad against a proof. The report goes to stderr.",
        epilog="The exit status is the program's own if that is not 0. Otherwise it is 1 if a call "
        "was wrong, --strict fails or the JSON file cannot be written, and else 0.",
        allow_abbrev=False,
    )
    parser.add_argument("-m", action="store_true", help="run a module, as in -m pytest")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the report as JSON")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="also fail if a call was undecided, or none was checked",
    )
    for flag, default, words in (
        ("--checks", CHECKS, "the first calls to check at each site, before checks thin out"),
        ("--max-nfev", MAX_NFEV, "the evaluations of f that one proof may take"),
        ("--seconds", SECONDS, "about how long one proof may take"),
    ):
        parser.add_argument(
            flag, type=float, default=default, metavar="N", help=f"{words} (default {default:,})"
        )
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return top, parser


def _main() -> int:
    top, parser = _parsers()
    given, stderr, process = top.parse_args(), OriginalStderr(), os.getpid()
    if not given.command:
        parser.error("name a script, or a module after -m")
    if not (given.m or os.path.exists(given.command[0])):
        parser.error(f"there is no file {given.command[0]!r}; for a module, put -m before it")
    with ExitStack() as stack:
        try:
            block = audit(checks=given.checks, max_nfev=given.max_nfev, seconds=given.seconds)
            report = stack.enter_context(block)
        except ValueError as error:
            parser.error(str(error))
        if path := given.json and given.json.absolute():  # the program may change its folder
            _start_file(parser, path, given.command[0])
        try:
            status = run_program(given.command, given.m)
        finally:
            # A child that the program forked ends here too, with a stale copy of the report.
            failed = os.getpid() == process and _deliver(report, stderr, path, given.strict)
    # Except on Windows, the system keeps only the low byte of a status, so 256 means success.
    succeeded = not (status if os.name == "nt" else status % 256)
    return 1 if failed and succeeded else status


def _deliver(report: AuditReport, stderr: OriginalStderr, path: Path | None, strict: bool) -> bool:
    """Write the report, and say whether the audit has failed."""
    problem = path and write_json(path, report)
    stderr.write(str(report))
    if problem:
        stderr.write(f"{problem}.")
    if gap := strict and _gap_in(report):
        stderr.write(f"--strict fails, since {gap}.")
    return bool(report.wrong or gap or problem)


def _start_file(parser: argparse.ArgumentParser, path: Path, program: str) -> None:
    """Empty the file, so that a bad path shows before the run and no old report is left there."""
    if path.suffix == ".py" or path == Path(program).absolute():
        parser.error(f"--json would overwrite {path.name}; give it a file such as report.json")
    if problem := write_json(path, None):
        parser.error(problem)


def _gap_in(report: AuditReport) -> str:
    """Return what a strict audit misses, if anything."""
    if report.undecided:
        return "a call was undecided"
    if report._unheard:
        return "a worker's report is missing"
    return "" if report.confirmed or report.wrong else "no call was checked"


if __name__ == "__main__":
    sys.exit(_main())
