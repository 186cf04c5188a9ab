"""The cracked share on simulated joints that the networks never saw, and pictures without a joint.

Usage: python -m benchmarks.cracks [COUNT]
"""

import csv
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.timing import seconds, verdict
from image_tools.basics import ImageError
from image_tools.cracks.balls import measure_joints
from image_tools.files import read_micrograph
from image_tools.simulate import Imaging, ball_section, layer_section, particle_section
from image_tools.simulate.balls import BACKSCATTER, OPTICAL, random_ball_section

FIRST_SEED = 7000  # lower seeds were looked at while the method was tuned
KINDS = {
    "backscatter": {},
    "optical": {"palette": OPTICAL},
    "pad as bright as the solder": {"palette": replace(BACKSCATTER, copper=0.7, nickel=0.7)},
    "hairline": {"opening_px": 1.0},
    "hairline, 1,400 px wide": {"opening_px": 1.0, "width_px": 1400},
    "arched": {"arch": 0.25},
    "tilted by 20°": {"tilt_deg": 20.0},
    "voids and scratches": {"voids": 4, "scratches": 6},
    "180 px wide": {"width_px": 180, "opening_px": 2.0},
}


def read(pixels):
    """The worst joint's share, its error and whether any joint is doubted; None if the picture is refused."""
    try:
        joints, _ = measure_joints(pixels.astype(np.float32))
    except ImageError:
        return None
    worst = max(joints, key=lambda joint: joint.value)
    return worst.value, worst.se, any(joint.doubts for joint in joints)


def score(name, cases):
    readings = [(read(pixels), truth) for pixels, truth in cases]
    error, se, doubted = np.array([(abs(found[0] - truth), *found[1:]) for found, truth in readings if found]).T
    print(
        f"{name:34} {len(readings):3} images, {len(readings) - len(error)} refused, {doubted.sum():2.0f} doubted; "
        f"median {np.median(error):.3f}, worst {error.max():.3f}, {np.mean(error <= 2 * se):.0%} within 2 se; "
        f"{np.sum(error > 0.1)} over 0.1, of them {np.sum((error > 0.1) & (doubted == 0))} undoubted: "
        + verdict(np.median(error) <= 0.03 and error.max() <= 0.1)
    )


def cracked(seed, settings):
    rng = np.random.default_rng(seed)
    share, split = rng.uniform(0.05, 0.95), rng.choice([0, 1, rng.uniform(0.2, 0.8)])
    side = str(rng.choice(["top", "bottom"]))
    section = ball_section(share * split, share * (1 - split), side=side, seed=seed, **settings)
    return section.pixels, section.cracked


def without_joint(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        return layer_section(rng.uniform(1, 6), imaging=Imaging(scratches=2), seed=seed).pixels
    if seed % 3 == 1:
        return particle_section(rng.uniform(0.8, 3), seed=seed).pixels
    return ndimage.gaussian_filter(rng.standard_normal((480, 640)), rng.uniform(1, 40))


def main(count):
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    for number, (name, settings) in enumerate(KINDS.items()):
        score(name, (cracked(seed + number * count, settings) for seed in seeds))
    whole = [read(ball_section(voids=5, scratches=8, seed=seed + more).pixels) for seed in seeds for more in (0, count)]
    worst = max(found[0] if found else 1 for found in whole)
    print(f"uncracked, with voids and scratches: worst of {len(whole)} reads {worst:.3f}: {verdict(worst < 0.05)}")
    varied = map(random_ball_section, range(FIRST_SEED, FIRST_SEED + 10 * count))
    score("everything at random", ((section.pixels, section.cracked) for section in varied))
    refused = sum(read(without_joint(seed)) is None for seed in range(FIRST_SEED, FIRST_SEED + 3 * count))
    print(f"no joint: {refused} of {3 * count} refused: {verdict(refused == 3 * count)}")
    if folder := os.environ.get("PHM_REFERENCE_DATA"):
        balls = Path(folder) / "micrographs" / "balls"
        rows = csv.DictReader((balls / "truth.csv").read_text().splitlines())
        score(
            "another simulator", ((read_micrograph(balls / row["file"]).pixels, float(row["cracked"])) for row in rows)
        )
    pixels = ball_section(0.3).pixels.astype(np.float32)
    taken, blur = seconds(lambda: measure_joints(pixels), 3), seconds(lambda: ndimage.gaussian_filter(pixels, 5), 3)
    print(f"one ball of 440 px: {taken:.2f} s, {taken / blur:.0f} × a Gaussian blur of the image")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 12)
