"""Clocks, counters and Markdown."""

import os
import platform
import time
import tracemalloc
from importlib import metadata
from pathlib import Path

import numpy as np


def timed(call, patience=0.5):
    """Return the call's answer and its best time, over as many repeats as `patience` allows."""
    best, deadline = float("inf"), time.perf_counter() + patience
    while True:
        start = time.perf_counter()
        answer = call()
        end = time.perf_counter()
        best = min(best, end - start)
        if end > deadline:
            return answer, best


def best_times(calls, patience):
    """Time several calls in turns, so that a slow spell of the machine falls on all alike."""
    turns = [[timed(call, patience / 2)[1] for call in calls] for _ in range(6 if patience else 1)]
    return np.min(turns, axis=0)


def peak_bytes(call):
    """Return the call's answer and the most memory that it held, NumPy's arrays included."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Counted:
    """Counts the calls of f and the points in them."""

    def __init__(self, f):
        self.f, self.calls, self.points = f, 0, 0

    def __call__(self, x, *args):
        self.calls += 1
        self.points += np.size(x)
        return self.f(x, *args)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def print_table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def machine():
    """Describe the hardware and the versions."""
    processor, info = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    versions = [f"Python {platform.python_version()}"]
    for name in ("monoquad", "numpy", "scipy", "qmcpy"):
        try:
            versions.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            versions.append(f"no {name}")
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; {', '.join(versions)}."
