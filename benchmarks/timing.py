"""Timing two ways of doing one job."""

import sys
import time

import numpy as np


def side_by_side(ours, theirs, rounds, calls=1):
    """The best time and the answer of each. They take turns, so a busy spell hits both."""
    best, answers = [np.inf, np.inf], [ours(), None]  # the first call loads what is lazy
    for _ in range(rounds):
        for k in [0] * calls + [1] * calls:
            start = time.perf_counter()
            answers[k] = (ours, theirs)[k]()
            best[k] = min(best[k], time.perf_counter() - start)
    return best, answers


def report(case, times, gap, tolerance):
    if not gap < tolerance:
        sys.exit(f"{case}: the answers differ by {gap:.1e}")
    ours, theirs = times
    print(
        f"{case:38} ours {ours * 1e3:9.3f} ms   baseline {theirs * 1e3:10.3f} ms   "
        f"{theirs / ours:6.2f} times as fast   differ by {gap:.0e}",
        flush=True,
    )
