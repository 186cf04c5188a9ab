"""IMC thickness from three unsteady calipers: `python -m benchmarks.calipers [FIRST_SEED]`.

No seed from `FIRST_SEED` on was used in tuning. The tracer has no training, but the real oxide layers and the outside
sections were looked at while it was written.
"""

import csv
import os
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.sections import KINDS, level_section
from benchmarks.timing import seconds, verdict
from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.layers.guided import measure_with_calipers
from image_tools.layers.phases import CU3SN, CU6SN5
from image_tools.simulate import layer_section

FIRST_SEED = 700_000
SECTIONS = 8  # of each kind
HANDS = 3  # sets of calipers on each outside image
SHAKE_PX = 1.5


def drawn_across(mask, rng):
    """Three upright lines, one in each third of the mask's lowest band, from edge to edge but for the hand's shake."""
    columns, lines = np.flatnonzero(mask.sum(0) > 0.4 * np.median(mask.sum(0)[mask.any(0)])), []
    for third in np.array_split(columns, 3):
        x = third[int(rng.uniform(0.2, 0.8) * len(third))]
        rows = np.flatnonzero(mask[:, x])
        lines.append([x, rows[0] - 0.5, x, rows[-1] + 0.5])
    return np.array(lines) + rng.normal(0, SHAKE_PX, (3, 4))


def trial(image, calipers, true_px):
    """The relative error of the trace, its standard error, whether it was flagged, and the error of the lines alone."""
    lines = np.abs(calipers[:, 3] - calipers[:, 1]).mean() / true_px - 1
    try:
        found = measure_with_calipers(image.pixels, 1.0, calipers, image.colour)
    except ImageError:
        return np.inf, np.nan, True, lines
    layer = found.layers[found.meant]
    return layer.value / true_px - 1, layer.se / true_px, bool(layer.doubts), lines


def simulated(kind, seed):
    section = level_section(kind, seed)
    mask = section.shares[CU6SN5] + section.shares[CU3SN] > 0.5
    return trial(read_micrograph(section.pixels), drawn_across(mask, np.random.default_rng(seed)), section.true_px[0])


def report(name, rows, median=0.03, worst=0.08):
    error, se, flagged, lines = np.abs(np.array(rows)).T
    print(
        f"{name:18} {len(rows):3}: median {np.median(error):.1%}, worst {error.max():.1%} "
        f"({error[flagged == 0].max(initial=0):.1%} unflagged), {np.sum(error > worst)} over {worst:.0%}, "
        f"{flagged.sum():.0f} flagged, {np.sum(error < 2 * se)} within 2 se; "
        f"the lines alone {np.median(lines):.1%} and {lines.max():.1%}: "
        + verdict(np.median(error) <= median and error.max() <= worst),
        flush=True,
    )


def outside(root, rng):
    def listed(folder):
        return [row for row in csv.DictReader((root / folder / "truth.csv").read_text().splitlines()) if row["true_px"]]

    rows = []
    for row in listed("interfaces"):
        image, true_px = read_micrograph(root / "interfaces" / row["file"]), float(row["true_px"].split()[-1])
        lines = np.array([line.split(",") for line in row["calipers"].split()], dtype=float)
        rows += [trial(image, lines + rng.normal(0, SHAKE_PX, lines.shape), true_px) for _ in range(HANDS)]
    report("another simulator", rows)
    rows = []
    for row in listed("layers"):
        image = read_micrograph(root / "layers" / "images" / row["file"])
        mask = np.asarray(Image.open(root / "layers" / "masks" / row["file"]).convert("L")) > 0
        rows += [trial(image, drawn_across(mask, rng), float(row["true_px"])) for _ in range(HANDS)]
    report("real oxide layers", rows, 0.05, 0.2)


def main(first_seed):
    every = []
    for index, (name, kind) in enumerate(KINDS.items()):
        if "joint" not in kind:
            report(name, rows := [simulated(kind, first_seed + 1000 * index + n) for n in range(SECTIONS)])
            every += rows
    report("all simulated", every)
    if folder := os.environ.get("PHM_REFERENCE_DATA"):
        outside(Path(folder) / "micrographs", np.random.default_rng(first_seed))
    section = layer_section(3.0, shape=(1000, 1000))
    pixels, lines = section.pixels.astype(np.float32), drawn_across(section.mask, np.random.default_rng(0))
    taken = seconds(lambda: measure_with_calipers(pixels, 0.1, lines), 3)
    sort = seconds(lambda: np.sort(pixels, axis=None, kind="stable"), 3)
    print(f"one megapixel: {taken:.2f} s, {taken / sort:.1f} × a stable sort of its pixels")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED)
