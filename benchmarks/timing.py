"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

IRANLIFE = [str(Path(sys.executable).with_name("iranlife"))]


def best_of(repeats: int, *jobs: Callable[[], object]) -> list[float]:
    """Each job's least time. They take turns, so that a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def peak_megabytes(*command: object) -> float:
    """Run a command to its end and give its peak memory."""
    # A child's peak starts from its parent's size, so a small process stands between.
    between = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-S", "-c", between, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return int(done.stdout) / (1e6 if os.uname().sysname == "Darwin" else 1e3)


def row(what: str, measured: str, target: str) -> None:
    print(f"| {what} | {measured} | {target} |", flush=True)


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
