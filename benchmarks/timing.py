"""What the benchmarks share."""

import statistics
import subprocess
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


def peak_mb(*arguments, check=True):
    """The largest resident size among `phm` and its workers. A small parent keeps this one's size out of it."""
    script = (
        f"import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check={check});"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", script, PHM, *map(str, arguments)])) / 1024


def verdict(met):
    return "met" if met else "MISSED"
