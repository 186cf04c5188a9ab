"""Automatic IMC measurement on each kind of section: `python -m benchmarks.layers [FIRST_SEED]`.

The sections are whole fields at any tilt, from seeds that neither training nor tuning used. The network was trained
on small, level patches from the same simulator. The outside sections test it on another.
"""

import csv
import os
import sys
from pathlib import Path

import numpy as np

from benchmarks.sections import KINDS, UNMEASURABLE, random_recipe
from benchmarks.timing import verdict
from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.layers import measure_layers
from image_tools.simulate.interfaces import interface_section

FIRST_SEED = 600_000
SECTIONS = 10  # of each kind
TOLERANCE = 0.05
USUAL_UM = 3.0  # each layer is taken to be this thick, which sets the pixel size


def simulated(kind, seed):
    """An image, its pixel size, and its layers' true thicknesses in pixels, upper or left first."""
    recipe = random_recipe(kind, seed)
    section = interface_section(recipe, seed)
    return read_micrograph(section.pixels), USUAL_UM / recipe.thickness_px, section.true_px


def outside(folder, images):
    """The same, for the files that a folder's truth.csv lists."""
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        truth = [float(each) for each in row["true_px"].split()]
        yield read_micrograph(folder / images / row["file"]), USUAL_UM / max(truth, default=30), truth


def outcomes(image, um_per_px, truth):
    """For each true layer: the relative error, the relative standard error, and whether it was flagged or refused."""
    window = image.window()
    try:
        layers = measure_layers(image.pixels[window], um_per_px, None if image.colour is None else image.colour[window])
    except ImageError:
        layers = ()
    if len(layers) != len(truth) or not truth:
        flagged = all(layer.doubts for layer in layers) or len(layers) > max(len(truth), 1)
        return [(np.inf, np.nan, flagged)] * max(len(truth), 1)
    return [
        (layer.value / um_per_px / true - 1, layer.se / um_per_px / true, bool(layer.doubts))
        for layer, true in zip(layers, truth, strict=True)
    ]


def report(name, rows):
    error, se, flagged = np.abs(np.array(rows)).T
    right, passed = error <= TOLERANCE, flagged == 0
    print(
        f"{name:18} {len(rows):3} layers: {right.sum():3} within 5 %, {(~passed).sum():3} flagged, "
        f"{(passed & ~right).sum()} wrong without a flag; median error {np.median(error):.1%}, "
        f"worst unflagged {error[passed].max(initial=0):.1%}, {(error < 2 * se).sum()} within 2 se",
        flush=True,
    )
    return right.mean() >= 0.9 and passed.mean() >= 0.8 and right[passed].all()


def main(first_seed):
    measurable = []
    for index, (name, kind) in enumerate((KINDS | UNMEASURABLE).items()):
        seeds = first_seed + 1000 * index + np.arange(SECTIONS)
        rows = [row for seed in seeds for row in outcomes(*simulated(kind, seed))]
        report(name, rows)
        measurable += rows if name in KINDS else []
    print(f"Nine in ten right, two in ten flagged, none wrong unflagged: {verdict(report('measurable', measurable))}")
    if not os.environ.get("PHM_REFERENCE_DATA"):
        print("Skipping the outside sections: PHM_REFERENCE_DATA is not set.")
        return
    root = Path(os.environ["PHM_REFERENCE_DATA"]) / "micrographs"
    for name, folder, images in (("another simulator", "interfaces", ""), ("real oxide layers", "layers", "images")):
        report(name, [row for case in outside(root / folder, images) for row in outcomes(*case)])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED)
