"""`phm evaluate` and `phm profile` on one and ten million rows, beside pandas merely reading the file."""

import tempfile
import time

import numpy as np
import pandas as pd

from benchmarks.timing import peak_mb, verdict

PER_UNIT = 50


def predictions(count, rng):
    unit, step = np.divmod(rng.permutation(count), PER_UNIT)
    life = 2000 + unit % 1000
    rul = ((life - 40 * step) * rng.lognormal(0, 0.2, count)).round(2)
    return pd.DataFrame({"unit": unit, "time": 40 * step, "rul": rul, "end_of_life": life})


def log(count, rng):
    minute = np.arange(count)
    days = pd.date_range("2001-01-01", periods=count // 1440 + 1).strftime("%d/%m/%Y ").to_numpy(object)
    clock = np.array([f"{m // 60:02}:{m % 60:02}:00" for m in range(1440)], dtype=object)
    temp_c = 50 + 40 * np.sin(minute / 50) + rng.normal(0, 0.3, count)
    return pd.DataFrame({"Time": days[minute // 1440] + clock[minute % 1440], "Temp °C": temp_c.round(2)})


def main():
    with tempfile.TemporaryDirectory() as folder:
        for command, make, limit in (("evaluate", predictions, 5), ("profile", log, 3)):
            path, first = f"{folder}/table.csv", None
            for millions in (1, 10):
                make(millions * 1_000_000, np.random.default_rng(0)).to_csv(path, index=False)
                start = time.perf_counter()
                pd.read_csv(path)
                middle = time.perf_counter()
                peak = peak_mb(command, path, "--json")
                taken = time.perf_counter() - middle
                first = first or taken
                print(
                    f"{command} {millions:2} million rows: {taken:.1f} s, {taken / (middle - start):.0f} × reading, "
                    f"{taken / first:.1f} × the first, peak {peak:.0f} MB; "
                    f"{limit} s a million: {verdict(taken < limit * millions)}"
                )


if __name__ == "__main__":
    main()
