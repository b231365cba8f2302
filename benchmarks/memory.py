"""The time and working memory of one portfolio, in a process of its own (Linux).

python benchmarks/memory.py 10000000 12
"""

import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lifecopula as lc


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


rows, frequency = int(sys.argv[1]), sys.argv[2]
random = np.random.default_rng(0)
frame = pd.DataFrame({"age_1": random.uniform(25, 75, rows)})
frame["age_2"] = frame["age_1"] - random.normal(2, 2, rows)
frame["frequency"] = pd.Categorical.from_codes(np.zeros(rows, np.int8), [frequency])
model = lc.JointModel([lc.table("tmi-2019-male"), lc.table("tmi-2019-female")], lc.Clayton(2))

Path("/proc/self/clear_refs").write_text("5")  # forget the peak of building the input
before, start = megabytes("VmRSS"), time.perf_counter()
valued = lc.value_portfolio(frame, model, 0.05, progress=False)
seconds = time.perf_counter() - start
shared = np.shares_memory(valued["age_1"], frame["age_1"])
output = valued.memory_usage().sum() - shared * frame.memory_usage().sum()
working = megabytes("VmHWM") - before - output / 1e6
print(
    f"{rows:>10,} policies, frequency {frequency:10} {seconds:7.1f} s from a cold start, "
    f"{working:4.0f} MB beyond input and output (target: under 300)"
)
