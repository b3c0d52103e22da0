"""Timing and reporting, shared by the benchmarks."""

import os
import subprocess
import sys
import time
from pathlib import Path

AGESTOCK = str(Path(sys.executable).with_name("agestock"))


def seconds(work, before=None):
    """`before` is not timed."""
    if before:
        before()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(repeats, *works, before=None):
    """The shortest time of each. They take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[seconds(work, before) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run(*command, **environment):
    subprocess.run([str(word) for word in command], check=True, capture_output=True, env=os.environ | environment)


def peak_gigabytes(*command):
    """Measured from a small process, because a child's peak starts at its parent's."""
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", watcher, *map(str, command)]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def report(name, value, *, at_least=None, at_most=None):
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"  {name:<62}{shown:>12}  {verdict}".rstrip(), flush=True)
