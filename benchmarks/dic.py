"""The correlation engine: beside pyvale, on the DIC Challenge's images, on simulated balls, and at size.

Usage: python -m benchmarks.dic [peer] [challenge] [balls] [size]

`peer` and `challenge` need PHM_REFERENCE_DATA, and `peer` also needs `pip install pyvale`.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.interpolate import interpn

from benchmarks.timing import peak_mb, verdict
from image_tools.basics import ImageError
from image_tools.dic import Options, Reference, joint_shear, strain_field
from image_tools.dic.jit import in_threads
from image_tools.files.decode import decode
from image_tools.simulate import Ball, Load, SpeckledBall

WINDOW = 41
PAIRS = 100
FIRST_SEED = 1000
TOLERANCE = 3e-4


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))


def box_region(shape, roi):
    x, y, width, height = roi
    region = np.zeros(shape, bool)
    region[y : y + height, x : x + width] = True
    return region


def measure_ball(ball, load):
    first, second = ball.frame().astype(np.float32), ball.frame(load).astype(np.float32)
    return joint_shear(Reference(first, box_region(first.shape, ball.roi)).correlate(second), WINDOW)


def is_flagged(joint):
    return any(doubt.code == "needs_review" for doubt in joint.doubts)


def correlate_files(folder, names, subset=31):
    """The field, and which of its points have whole subsets."""
    first, second = (decode(folder / name).pixels for name in names)
    field = Reference(first, options=Options(subset, 5)).correlate(second)
    axes = zip((field.y, field.x), first.shape, strict=True)
    return field, np.outer(*(np.minimum(axis, size - 1 - axis) >= subset // 2 for axis, size in axes))


def shift_errors(data, sample, shift):
    field, whole = correlate_files(data / f"dic/sample{sample}", ("ref.tif", f"shift_{shift}.tif"))
    return np.array([field.u[whole], field.v[whole]]) - shift


def sample14_u(x):
    return np.where(x > 100, 0.1 * np.sin(3.3115549e-6 * (x - 100) ** 2), 0.0)


def sample14_errors(data):
    field, whole = correlate_files(data / "dic/sample14", ("ref.tif", "L1.tif"))
    return np.array([(field.u - sample14_u(field.x))[whole], field.v[whole]])


def sample12_differences(data):
    field, _ = correlate_files(data / "dic/sample12", ("oht_cfrp_00.tiff", "oht_cfrp_04.tiff"), 27)
    dice = np.loadtxt(data / "dic/sample12/DICe_solution_04.txt", delimiter=",", comments=("*", "COORDINATE"))
    return np.array([interpn((field.y, field.x), each, dice[:, 1::-1]) for each in (field.u, field.v)]) - dice[:, 2:4].T


def best_times(actions, repeats):
    """The least time of each action. They take turns, so that a busy spell slows them alike."""
    times = np.zeros((repeats, len(actions)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        actions[index]()
        times[repeat, index] = time.perf_counter() - start
    return times.min(0)


def peer(data):
    try:
        from pyvale import dic
    except ImportError:
        print("pyvale is not installed: .venv/bin/pip install pyvale")
        return
    images = [np.array(Image.open(data / "dic/sample14" / name)) for name in ("ref.tif", "L1.tif")]
    # One pixel more than a whole number of steps puts the engine's points on pyvale's.
    region = box_region(images[0].shape, (0, 0, *((side - 1) // 5 * 5 + 1 for side in images[0].shape[::-1])))

    def ours(threads):
        first, second = (image.astype(np.float32) for image in images)
        return Reference(first, region, Options(31, 5, threads=threads)).correlate(second)

    field = ours(1)
    with tempfile.TemporaryDirectory() as folder:
        options = {"num_threads": 1, "output_basepath": folder, "output_binary": True, "print_level": 0}
        theirs = partial(dic.calculate_2d, *images, np.ones(region.shape, bool), [1025, 295], 31, 5, **options)
        # Two whole jobs side by side share nothing, so they show how much of a second core the machine really gives.
        own = [partial(ours, 1), partial(ours, 2), partial(in_threads, ours, [1, 1], 2)]
        *times, both = np.min([[*best_times([theirs], 1), *best_times(own, 6)] for _ in range(2)], axis=0)
        found = dic.import_2d(f"{folder}/*", ",", binary=True, print_level=0)
    x, y = found.ss_x.ravel(), found.ss_y.ravel()
    same = np.searchsorted(field.y, y), np.searchsorted(field.x, x)
    assert np.array_equal([field.y[same[0]], field.x[same[1]]], [y, x])
    print(f"Sample 14 L1, the same {x.size:,} subsets of 31 pixels, from images in memory")
    rows = (
        ("pyvale, 1 thread", found.u_px.ravel()),
        ("own, 1 thread", field.u[same]),
        ("own, 2 threads", ours(2).u[same]),
    )
    for (name, u), taken in zip(rows, times, strict=True):
        error = rms(u - sample14_u(x))
        print(f"  {name:17} RMS {error:.4f} px, {np.isfinite(u).mean():7.2%} valid, {x.size / taken:8,.0f} points/s")
    lead, gain = times[0] / times[1], times[1] / times[2]
    print(f"  {lead:.1f} times pyvale (7: {verdict(lead >= 7)}; 10: {verdict(lead >= 10)})")
    print(f"  two threads give {gain:.2f} times one (1.7: {verdict(gain >= 1.7)})")
    print(f"  two separate jobs at once give {2 * times[1] / both:.2f}; well under 2 means a busy or shared machine")


def challenge(data):
    def report(name, errors, limit):
        u, v = map(rms, errors)
        bias = np.abs(np.nanmean(errors, axis=1)).max()
        print(
            f"{name}: bias {bias:.4f} px, RMS u {u:.5f} ({verdict(u <= limit)}), v {v:.5f} ({verdict(v <= limit)})",
            end="",
        )
        print(f", both {rms(errors):.5f}; limit {limit}; {np.isfinite(errors).mean():.2%} valid")

    for sample, shift in ((3, 0.1), (3, 0.3), (3, 0.5), (3, 0.8), (5, 0.1)):
        report(f"Sample {sample}, {shift} px", shift_errors(data, sample, shift), 0.004)
    report("Sample 14 L1", sample14_errors(data), 0.014)
    report("Sample 12 less DICe", sample12_differences(data), 0.01)


def random_pair(kind, seed):
    """A ball that shifts by up to 80 pixels each way, turns by up to 5°, and is lit up to 30 % less."""
    uniform = np.random.default_rng(seed).uniform
    exy = uniform(0.001, 0.008) * (-1) ** seed
    load = Load(exy, shift=tuple(uniform(-80, 80, 2)), turn_deg=uniform(-5, 5), light=uniform(0.7, 1))
    ball = Ball()
    if kind == "no strain":
        load = replace(load, exy=0.0)
    elif kind == "top unlike bottom":
        load = replace(load, exy_bottom=exy * uniform(0, 1))
    elif kind == "barrel":  # shear goes inversely with the width, as under a constant force
        load = replace(load, belly=exy * (1 - ball.neck / np.hypot(ball.neck, ball.height)))
    elif kind == "glare":
        spot = 240 + load.shift[0] + uniform(-65, 65), 180 + load.shift[1] + uniform(-60, 60), uniform(5, 15)
        load = replace(load, glare=(spot,), shading=uniform(-0.2, 0.2))
    elif kind == "any specimen":
        height = int(uniform(90, 170))
        paint = {"speckle_px": uniform(2.5, 8), "dots": seed % 3 == 0, "contrast": uniform(20, 50)}
        ball = Ball(height, int(height * uniform(0.9, 1.3)), noise=uniform(1, 4), backdrop=uniform(0, 15), **paint)
    return SpeckledBall(ball, seed), load


def balls():
    for kind in ("usual", "no strain", "glare", "any specimen", "top unlike bottom", "barrel"):
        rows = []
        for seed in range(FIRST_SEED, FIRST_SEED + PAIRS):
            ball, load = random_pair(kind, seed)
            try:
                joint = measure_ball(ball, load)
            except ImageError:
                continue
            bottom = load.exy if load.exy_bottom is None else load.exy_bottom
            scores = (joint.top.shear - load.exy) / joint.top.se, (joint.bottom.shear - bottom) / joint.bottom.se
            rows.append((joint.value - abs(load.exy), joint.se, is_flagged(joint), *scores))
        error, se, flagged, *scores = np.transpose(rows)
        print(
            f"{kind}: RMS {rms(error):.5f}, worst {np.abs(error).max():.5f}, "
            f"{np.mean(np.abs(error) <= TOLERANCE):.0%} within {TOLERANCE}, {np.mean(np.abs(error) <= 2 * se):.0%} "
            f"within 2 se; the lines' errors are {rms(scores):.2f} se RMS; "
            f"{flagged.sum():.0f} flagged and {PAIRS - len(rows)} refused of {PAIRS}"
        )


def flat_pair(shape):
    rng = np.random.default_rng(0)
    paint = ndimage.gaussian_filter(rng.standard_normal(shape, dtype=np.float32), 1.3)
    paint = 120 + 36 * paint / paint.std()
    frames = (paint, ndimage.shift(paint, (3.4, -7.2), output=np.float32, mode="grid-wrap"))
    return [np.clip(np.rint(rng.normal(frame, 1.5)), 0, 255).astype(np.float32) for frame in frames]


def size():
    def whole_job(first, second):
        field = Reference(first, options=Options(31, 5, threads=1)).correlate(second)
        return strain_field(field, WINDOW), joint_shear(field, WINDOW)

    pairs = [flat_pair(shape) for shape in ((1000, 1000), (2000, 2500), (4000, 5000))]
    times = best_times([partial(whole_job, *pair) for pair in pairs], 3)
    each = [1e6 * taken / (pair[0].size / 25) for pair, taken in zip(pairs, times, strict=True)]
    for pair, micro in zip(pairs, each, strict=True):
        print(f"{pair[0].size / 1e6:.0f} megapixels: {micro:.1f} µs a point, {micro / each[0]:.2f} times the first")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [[folder / f"{index}{end}.tif" for end in "ab"] for index in range(len(pairs))]
        for paths, pair in zip(files, pairs, strict=True):
            for path, pixels in zip(paths, pair, strict=True):
                Image.fromarray(pixels.astype(np.uint8)).save(path)
        peak = peak_mb("measure", "strain", *files[-1], "--field", folder / "field.csv", "--overlay", folder)
        print(f"20 megapixels, with the field and the maps: {peak:.0f} MB (2 GB: {verdict(peak < 2000)})")
        few, many = (peak_mb("measure", "strain", files[0][0], *[files[0][1]] * count) for count in (4, 40))
        print(f"40 frames of 1 megapixel: {many:.0f} MB, {many / few:.2f} times the memory of 4")


if __name__ == "__main__":
    folder = os.environ.get("PHM_REFERENCE_DATA")
    for part in sys.argv[1:] or ["peer", "challenge", "balls", "size"]:
        if part in ("balls", "size"):
            {"balls": balls, "size": size}[part]()
        elif folder:
            {"peer": peer, "challenge": challenge}[part](Path(folder))
        else:
            print(f"{part}: skipped, since PHM_REFERENCE_DATA is not set")
