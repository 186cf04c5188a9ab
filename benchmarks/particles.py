"""Hard fields of particles, and cracks in a field, on simulated images from seeds that were not used in tuning.

Usage: python -m benchmarks.particles [automatic] [examples] [cracks]
"""

import sys

import numpy as np

from benchmarks.timing import seconds, verdict
from image_tools.basics import ImageError
from image_tools.cracks.in_field import find_crack
from image_tools.particles import learn_particles, measure_particles
from image_tools.simulate import layer_section
from image_tools.simulate.cracked_fields import CRACKS, LOOK_ALIKES, crack_field
from image_tools.simulate.particle_fields import KINDS, TAUGHT_KINDS, particle_field

AUTOMATIC_SEED = 20_000
FIRST_SEED = 30_000  # of the rest
EACH = 12
CLICKS = 4


def seeds(kinds, kind):
    first = AUTOMATIC_SEED if kinds is KINDS else FIRST_SEED
    return range(start := first + 100 * list(kinds).index(kind), start + EACH)


def clicks(field, rng):
    """Large particles are likelier to be clicked, and no click is quite in the middle."""
    chosen = rng.choice(len(field.centres), CLICKS, replace=False, p=field.diameters_px / field.diameters_px.sum())
    points = field.centres[chosen] + rng.uniform(-0.2, 0.2, (CLICKS, 2)) * field.diameters_px[chosen, None]
    return np.clip(points, 0, np.subtract(field.pixels.shape[1::-1], 1))


def trial(kind, seed, taught):
    """The relative error, whether it is within two standard errors, and whether the field was flagged or refused."""
    field = particle_field(kind, seed)
    pixels = field.pixels.astype(np.float32)
    try:
        lesson = learn_particles(pixels, 1.0, clicks(field, np.random.default_rng(seed))) if taught else None
        found = measure_particles(pixels, 1.0, kind=lesson)
    except ImageError:
        return np.inf, False, True
    error = abs(found.value - field.true_px)
    return error / field.true_px, error < 2 * found.se, any(doubt.code == "needs_review" for doubt in found.doubts)


def sizes(kinds, taught):
    rows = {kind: [trial(kind, seed, taught) for seed in seeds(kinds, kind)] for kind in kinds}
    rows["all"] = [row for each in rows.values() for row in each]
    for kind, each in rows.items():
        error, covered, flagged = np.array(each).T
        print(
            f"{kind:18} {len(each):3} fields: error median {np.median(error):.1%}, worst {error.max():.1%} "
            f"({error[flagged == 0].max(initial=0):.1%} unflagged), within 5 % {np.sum(error <= 0.05)}, "
            f"within 2 se {covered.sum():.0f}, flagged {flagged.sum():.0f}"
        )


def cracks():
    def seen(crack, look_alike, seed):
        return find_crack(crack_field(crack, look_alike, seed)[0].astype(np.float32)) is not None

    false = {kind: sum(seen(None, kind, seed) for seed in seeds(LOOK_ALIKES, kind)) for kind in LOOK_ALIKES}
    total = EACH * len(false)
    print(
        f"sound fields flagged: {sum(false.values())} of {total}: {verdict(sum(false.values()) <= total / 20)} {false}"
    )
    beside = [None, *LOOK_ALIKES]
    found = {kind: sum(seen(kind, beside[n % len(beside)], n + 50) for n in seeds(CRACKS, kind)) for kind in CRACKS}
    print(f"cracks seen: {sum(found.values())} of {EACH * len(found)} {found}")
    pixels = layer_section(3.0, shape=(1000, 1000), crack_um=3).pixels.astype(np.float32)
    taken = seconds(lambda: find_crack(pixels), 3)
    sort = seconds(lambda: np.sort(pixels, axis=None, kind="stable"), 3)
    print(f"one megapixel: {taken:.2f} s, {taken / sort:.1f} × a stable sort of its pixels")


if __name__ == "__main__":
    parts = {"automatic": lambda: sizes(KINDS, False), "examples": lambda: sizes(TAUGHT_KINDS, True), "cracks": cracks}
    for part in sys.argv[1:] or parts:
        parts[part]()
