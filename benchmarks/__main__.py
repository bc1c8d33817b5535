"""Print every benchmark as Markdown."""

import argparse

from . import costs, peers
from .measuring import machine

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that everything runs")
    tiny = parser.parse_args().tiny
    print(f"Measured on {machine()}")
    peers.report(tiny)
    costs.report(tiny)
