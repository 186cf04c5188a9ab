"""What the benchmarks share."""

import statistics
import sys
import time
from pathlib import Path

PHM = str(Path(sys.executable).with_name("phm"))


def seconds(action, repeats):
    """The median time of an action, after one run to warm it up."""
    action()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def verdict(met):
    return "met" if met else "MISSED"
