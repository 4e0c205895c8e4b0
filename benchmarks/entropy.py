"""Sample entropy and all nineteen entropy features against antropy, PyWavelets and SciPy.

The two-thread figure is by the clock, so it needs two idle cores. `--one-core` leaves it out.
"""

import sys
import time
from pathlib import Path

import antropy
import numpy as np

from ictalflow.features.entropy import entropy_features
from ictalflow.features.sample_matches import sample_entropy
from measure import check, cpu_seconds, finish, real_data

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.entropy_peers import peer_features, siena_windows

RATE = 256
WINDOWS_PER_HOUR = 19 * 180


def one_core(x: np.ndarray) -> None:
    ours, peer, ours_all, peer_all = (
        1000 * seconds / len(x)
        for seconds in cpu_seconds(
            lambda: sample_entropy(x),
            lambda: [antropy.sample_entropy(row) for row in x],
            lambda: entropy_features(x, RATE),
            lambda: [peer_features(row, RATE) for row in x],
            repeats=3,
        )
    )
    print(f"Sample entropy: {ours:.3f} ms a window; antropy: {peer:.1f} ms")
    print(f"All features: {ours_all:.3f} ms a window; the peers: {peer_all:.1f} ms")
    print(f"An hour of 19 channels: {ours_all * WINDOWS_PER_HOUR / 1000:.2f} s")
    difference = np.abs(sample_entropy(x) - [antropy.sample_entropy(row) for row in x]).max()
    check("Largest difference from antropy", difference, at_most=1e-9)
    check("Sample entropy, times faster (the aim is 150)", peer / ours, at_least=50)
    check("All features, times faster", peer_all / ours_all, at_least=25)


def two_threads(x: np.ndarray) -> None:
    batch = np.tile(x, (40, 1))
    calls = {
        "Sample entropy": lambda threads: sample_entropy(batch, threads=threads),
        "All features": lambda threads: entropy_features(batch, RATE, threads=threads),
    }
    for name, call in calls.items():
        best = {1: np.inf, 2: np.inf}
        for threads in [1, 2] * 5:
            start = time.perf_counter()
            call(threads)
            best[threads] = min(best[threads], time.perf_counter() - start)
        check(f"{name}, two threads against one", best[1] / best[2], at_least=1.7)


if __name__ == "__main__":
    windows = siena_windows(real_data(), 25)
    one_core(windows)
    if "--one-core" not in sys.argv:
        two_threads(windows)
    finish()
