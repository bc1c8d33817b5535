"""The command line: ``python -m monoquad audit``."""

import argparse
import os
import sys
from contextlib import ExitStack, suppress

from ._audit.blocks import CHECKS, MAX_NFEV, SECONDS, audit
from ._audit.running import run_program


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    top = argparse.ArgumentParser(prog="python -m monoquad")
    parser = top.add_subparsers(required=True, dest="tool").add_parser(
        "audit",
        help="check a program's calls of scipy.integrate.quad",
        usage="%(prog)s [options] (script.py | -m module) [arguments]",
        description="Run a program unchanged, and check a sample of its calls of "
        "scipy.integrate.quad against a proof. The report goes to stderr.",
        epilog="The exit status is the program's own if that is not 0. Otherwise it is 1 if a call "
        "was wrong, and 0 if none was.",
        allow_abbrev=False,
    )
    parser.add_argument("-m", action="store_true", help="run a module, as in -m pytest")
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
    given, stderr = top.parse_args(), sys.stderr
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
        try:
            status = run_program(given.command, given.m)
        finally:
            with suppress(Exception):  # the program may have closed it
                sys.stdout.flush()
            print(f"\n{report}", file=stderr, flush=True)
    return status or int(bool(report.wrong))


if __name__ == "__main__":
    sys.exit(_main())
