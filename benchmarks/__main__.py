"""Print every benchmark as Markdown."""

import argparse
import logging

from . import (
    auditing,
    bells,
    costs,
    crossing,
    families,
    inverse,
    iterated,
    lyness_kaganove,
    many,
    misses,
    peers,
    several,
    short_calls,
    stand_in,
    textbook,
    vectors,
)
from .measuring import machine

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that everything runs")
    parser.add_argument("--figure", help="where to save the plot of values against tolerance")
    arguments = parser.parse_args()
    logging.getLogger("monoquad").setLevel(logging.ERROR)  # long runs are meant here
    print(f"Measured on {machine()}")
    for part in (
        misses,
        bells,
        lyness_kaganove,
        stand_in,
        short_calls,
        textbook,
        families,
        vectors,
        many,
        inverse,
        iterated,
        several,
        crossing,
        auditing,
        peers,
        costs,
    ):
        part.report(arguments.tiny)
    if arguments.figure:
        from . import counts  # only the figure needs matplotlib

        counts.draw(arguments.figure, arguments.tiny)
