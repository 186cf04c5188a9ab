"""The automatic measurement beside the plain recipe (Gaussian, Otsu, regionprops), on simulated sections.

Usage: python -m benchmarks.imaging [accuracy] [size] [batch]
"""

import csv
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import filters, measure

from benchmarks.timing import peak_mb, seconds, verdict
from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.layers import measure_layer
from image_tools.particles import measure_particles
from image_tools.simulate import Imaging, layer_section, particle_section

SECTIONS = 100
FIRST_SEED = 1000
RULES = {"phase": measure_particles, "imc": measure_layer}


def plain(indicator, pixels, um_per_px):
    smooth = filters.gaussian(pixels, 1.0)
    if indicator == "phase":
        regions = measure.regionprops(measure.label(smooth > filters.threshold_otsu(smooth)))
        return np.mean([region.equivalent_diameter_area for region in regions]) * um_per_px
    low, high = filters.threshold_multiotsu(smooth, 3)
    band = max(measure.regionprops(measure.label((smooth > low) & (smooth < high))), key=lambda region: region.area)
    return band.area / max(band.image.shape) * um_per_px


def random_section(indicator, seed):
    """Each fault is present in some of the sections, at a random strength."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, low, high):
        return rng.uniform(low, high) if rng.random() < chance else 0.0

    imaging = Imaging(
        blur_px=rng.uniform(0.6, 1.4),
        noise=rng.uniform(2, 12),
        contrast=rng.uniform(0.7, 1.1),
        shading=sometimes(0.5, 0.1, 0.4),
        scratches=int(sometimes(0.4, 3, 15)),
        jpeg_quality=int(sometimes(0.3, 60, 90)) or None,
    )
    common = {"seed": seed, "imaging": imaging, "grain_contrast": sometimes(0.4, 5, 13)}
    if indicator == "phase":
        faults = {"voids": int(sometimes(0.4, 1, 6)), "cracks": int(sometimes(0.3, 1, 3))}
        return particle_section(rng.uniform(1.0, 2.0), touching=sometimes(0.4, 0.1, 0.3), **faults, **common)
    nickel = rng.random() < 0.25
    return layer_section(
        np.exp(rng.uniform(np.log(1.2), np.log(8))),
        tilt_deg=rng.uniform(0, 360),
        nickel=nickel,
        cu3sn_share=0.0 if nickel else sometimes(0.5, 0.15, 0.45),
        pad_um=sometimes(0.5, 12, 30) or None,
        crack_um=sometimes(0.3, 0.3, 4) or None,
        loose=rng.integers(0, 10),
        **common,
    )


def own_sections(indicator):
    for seed in range(FIRST_SEED, FIRST_SEED + SECTIONS):
        section = random_section(indicator, seed)
        yield section.pixels.astype(np.float32), section.um_per_px, section.true_um


def outside_sections(indicator):
    folder = Path(os.environ["PHM_REFERENCE_DATA"]) / "micrographs/simulated"
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        if row["indicator"] == indicator:
            image = read_micrograph(folder / row["file"])
            yield image.pixels[image.window()], float(row["um_per_px"]), float(row["true_um"])


def accuracy():
    sources = {"own": own_sections}
    if os.environ.get("PHM_REFERENCE_DATA"):
        sources["outside"] = outside_sections
    else:
        print("Skipping the outside sections: PHM_REFERENCE_DATA is not set.")
    for source, sections in sources.items():
        for indicator, rules in RULES.items():
            rows = []
            for pixels, um_per_px, truth in sections(indicator):
                start = time.perf_counter()
                simple = plain(indicator, pixels, um_per_px)
                middle = time.perf_counter()
                try:
                    found = rules(pixels, um_per_px)
                    value, se, flagged = found.value, found.se, any(d.code == "needs_review" for d in found.doubts)
                except ImageError:
                    value, se, flagged = np.nan, np.nan, True
                times = middle - start, time.perf_counter() - middle
                rows.append((abs(value / truth - 1), se / truth, flagged, abs(simple / truth - 1), *times))
            error, se, flagged, simple, simple_time, own_time = np.array(rows).T
            ratio = own_time.sum() / simple_time.sum()
            print(
                f"{indicator:5} {source:7} {len(rows):3} sections: error median {np.nanmedian(error):.1%}, "
                f"worst {np.nanmax(error):.1%} ({error[flagged == 0].max():.1%} unflagged), "
                f"within 2 se {np.mean(error < 2 * se):.0%}, flagged {flagged.mean():.0%}\n"
                f"      plain recipe: median {np.median(simple):.1%}, worst {simple.max():.0%}; "
                f"{1e3 * own_time.mean():.0f} ms is {ratio:.1f} × its time: {verdict(ratio <= 10)}"
            )


def size():
    """The same microstructure over an ever larger field, which is the hard case: nothing can be binned."""
    with tempfile.TemporaryDirectory() as folder:
        for indicator, rules in RULES.items():
            first = None
            for side in (1000, 2500, 5000):
                if indicator == "phase":
                    pixels, scale = np.tile(particle_section(1.3, shape=(500, 500)).pixels, (side // 500,) * 2), 0.125
                else:
                    pixels, scale = layer_section(2.0, shape=(side, side), tilt_deg=20).pixels, 0.1
                taken = seconds(lambda p=pixels, s=scale, r=rules: r(p.astype(np.float32), s), 2) / pixels.size
                first = first or taken
                Image.fromarray(pixels).save(f"{folder}/a.tif")
                peak = peak_mb("measure", indicator, f"{folder}/a.tif", "--um-per-px", scale, "--overlay", folder)
                print(
                    f"{indicator:5} {pixels.size / 1e6:4.0f} MP: {1e9 * taken:4.0f} ns a pixel, "
                    f"{taken / first:.2f} × that at 1 MP; peak {peak:.0f} MB: {verdict(peak < 2048)}"
                )


def batch():
    with tempfile.TemporaryDirectory() as name:
        folder, first = Path(name), None
        Image.fromarray(layer_section(3.0).pixels).save(folder / "source.png")
        for count in (100, 1000):
            (folder / str(count)).mkdir()
            for number in range(count):
                os.link(folder / "source.png", folder / f"{count}/{number}.png")
            start = time.perf_counter()
            outputs = "--csv", folder / "all.csv", "--report", folder / "all.html"
            peak = peak_mb("measure", "imc", folder / str(count), "--um-per-px", 0.1, *outputs)
            first = first or peak
            print(f"{count:4} images: {time.perf_counter() - start:.0f} s, peak {peak:.0f} MB ({peak / first:.2f} ×)")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "size", "batch"):
        {"accuracy": accuracy, "size": size, "batch": batch}[part]()
