"""Make seeded calls on the working tree and on a commit, and list those that got worse.

The exit status is 1 if any call got worse, or is wrong.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scipy import stats

from .calls import calls
from .outcomes import VERDICTS, Outcome

PROJECT = Path(__file__).parents[2]
_SERVE = """
import json, logging, sys
from benchmarks.sweep.outcomes import outcome_of
logging.disable()
json.dump([outcome_of(*call) for call in json.load(sys.stdin)], sys.stdout)
"""


def outcomes_in(folder, chosen):
    """Make the calls with the package in some folder, in a process of its own."""
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", _SERVE],
        input=json.dumps(chosen),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(PROJECT)},
        text=True,
    )
    return [Outcome(*outcome) for outcome in json.loads(printed)]


def outcomes_at(commit, chosen):
    archive = subprocess.check_output(["git", "archive", commit, "monoquad"], cwd=PROJECT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        return outcomes_in(folder, chosen)


def report(chosen, after, before):
    """Print each call that got worse or is wrong, and then the totals. Return their number."""
    losses, ratios = 0, [1.0]
    for call, now, then in zip(chosen, after, before, strict=True):
        if now.verdict == then.verdict == "right" and now.count and then.count:
            ratios.append(now.count / then.count)
        if now.is_worse_than(then) or now.verdict == "wrong":
            losses += 1
            print(f"{call.text}\n    was {then.verdict} from {then.count:,} values")
            print(f"    is {now.verdict} from {now.count:,}: {now.detail}")
    for name, outcomes in (("The commit", before), ("The working tree", after)):
        counts = Counter(outcome.verdict for outcome in outcomes)
        print(f"{name}: " + ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS))
    print(f"Right answers take {stats.gmean(ratios):.3f} times the values. Losses: {losses}.")
    return losses


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("commit", nargs="?", default="HEAD", help="the commit to compare with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--calls", type=int, default=2000)
    asked = parser.parse_args()
    chosen = calls(asked.seed, asked.calls)
    with ThreadPoolExecutor() as pool:
        before = pool.submit(outcomes_at, asked.commit, chosen)
        sys.exit(bool(report(chosen, outcomes_in(PROJECT, chosen), before.result())))
