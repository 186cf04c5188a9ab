"""`phm evaluate` on one and ten million predictions, beside pandas merely reading the file."""

import tempfile
import time

import numpy as np
import pandas as pd

from benchmarks.timing import peak_mb, verdict

PER_UNIT = 50


def main():
    with tempfile.TemporaryDirectory() as folder:
        path, first = f"{folder}/predictions.csv", None
        for count in (1_000_000, 10_000_000):
            rng = np.random.default_rng(0)
            unit, step = np.divmod(rng.permutation(count), PER_UNIT)
            life = 2000 + unit % 1000
            rul = ((life - 40 * step) * rng.lognormal(0, 0.2, count)).round(2)
            pd.DataFrame({"unit": unit, "time": 40 * step, "rul": rul, "end_of_life": life}).to_csv(path, index=False)
            start = time.perf_counter()
            pd.read_csv(path)
            middle = time.perf_counter()
            peak = peak_mb("evaluate", path, "--json")
            taken = time.perf_counter() - middle
            first = first or taken
            print(
                f"{count:10,} predictions: {taken:.1f} s, {taken / (middle - start):.0f} × reading alone, "
                f"{taken / first:.1f} × the first, peak {peak:.0f} MB; 5 s a million: {verdict(taken < 5e-6 * count)}"
            )


if __name__ == "__main__":
    main()
