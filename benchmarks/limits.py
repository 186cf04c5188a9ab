"""Files that are made to be costly: each must be answered in 2 s and 500 MB. A plain log is the baseline."""

import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import tifffile

from benchmarks.timing import peak_mb, verdict

LOG = "Elapsed,Temp (C){}\n" + "".join(f"{hour}:00:00,{20 + 60 * (hour % 2)}\n" for hour in range(5000))


def far_cell(path):
    book = openpyxl.Workbook()
    book.active.append(["Elapsed", "Temp (C)"])
    book.active["XFD1048576"] = 1
    book.save(path)


def huge_tile(path):
    tifffile.imwrite(path, np.eye(64, dtype=np.uint8), tile=(64, 64), compression="zlib")
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        for name in ("TileWidth", "TileLength"):
            tiff.pages.first.tags[name].overwrite(49_152)


INPUTS = {
    "plain.csv": ("profile", LOG.format("")),
    "trailing-commas.csv": ("profile", LOG.format("," * 16_380)),
    "huge-duration.csv": ("profile", LOG.format("") + "9" * 400 + ":00:00,20"),
    "far-cell.xlsx": ("profile", far_cell),
    "huge-tile.tif": ("inspect", huge_tile),
    "dotted-key.toml": ("assess", "a" + ".a" * 20_000 + "=1"),
    "nested.json": ("assess", '{"a":' * 600 + "1" + "}" * 600),
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        baseline = None
        for name, (command, content) in INPUTS.items():
            path = Path(folder, name)
            content(path) if callable(content) else path.write_text(content)
            start = time.perf_counter()
            peak = peak_mb(command, str(path), "--json", check=False)
            taken = time.perf_counter() - start
            baseline = baseline or taken
            print(
                f"{name:20} {taken:.1f} s, {taken / baseline:.1f} × plain, {peak:.0f} MB: "
                f"{verdict(taken < 2 and peak < 500)}"
            )


if __name__ == "__main__":
    main()
