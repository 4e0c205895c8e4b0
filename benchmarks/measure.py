"""What the benchmarks share: timing on one core, peak memory, and the verdict on a target."""

import math
import multiprocessing
import os
import re
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

JOB_COST = re.compile(r"work ([\d.]+) s, process CPU ([\d.]+) s, peak memory (\d+) MB")
"""The last line of a job's log."""
_missed: list[str] = []


def real_data() -> Path:
    """Return the folder of real EEG."""
    folder = os.environ.get("ICTALFLOW_TEST_DATA")
    if not folder:
        sys.exit("This benchmark uses real EEG: set ICTALFLOW_TEST_DATA to its folder.")
    return Path(folder).resolve()


def cpu_seconds(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each call's least CPU time on one thread. Calls take turns, after one warm-up."""
    best = [math.inf] * len(calls)
    for call in calls:
        call()
    with threadpool_limits(1):
        for _ in range(repeats):
            for index, call in enumerate(calls):
                start = time.process_time()
                call()
                best[index] = min(best[index], time.process_time() - start)
    return best


def children_cpu_seconds() -> float:
    """Return the CPU time of all the processes that this one has started and waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _peak_after(function: Callable[..., object], arguments: tuple[Any, ...]) -> float:
    function(*arguments)
    # Unlike getrusage, this figure does not inherit the parent's peak.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def peak_memory_mb(function: Callable[..., object], *arguments: Any) -> float:
    """Return the peak resident memory of a new process that makes this call (Linux only)."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, function, arguments).result()


def check(
    what: str, value: float, *, at_least: float = -math.inf, at_most: float = math.inf
) -> None:
    """Print a figure beside its target, and remember a miss."""
    target = f"at least {at_least:g}" if math.isfinite(at_least) else f"at most {at_most:g}"
    met = at_least <= value <= at_most
    print(f"{what}: {value:.4g} (target {target}: {'met' if met else 'MISSED'})", flush=True)
    if not met:
        _missed.append(what)


def finish() -> None:
    """End with status 1 if a target was missed."""
    sys.exit(f"Missed: {'; '.join(_missed)}" if _missed else 0)
