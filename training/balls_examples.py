"""Simulated examples for the two networks of `image_tools.cracks`, each a stack of 8-bit planes."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from image_tools.simulate.balls_marks import randomly_imaged, scratched
from image_tools.simulate.balls_scene import frame, paint
from image_tools.simulate.balls_shapes import BOTTOM, TOP, log_uniform, random_joint, random_outline
from image_tools.simulate.balls_textures import (
    View,
    mix,
    random_palette,
    resin_texture,
    rubble,
    solder_texture,
    substrate_texture,
)

FIRST_SEED = 1_000_000  # the tests and the benchmark use seeds below this
JOINT_FRAME = (128, 128)
CRACK_FRAME = (96, 128)
FINE_PIXEL = 0.005  # sets the openings of cracks in views too coarse to show them


def _planes(pixels: np.ndarray, *shares: np.ndarray) -> np.ndarray:
    return np.stack([pixels, *(np.rint(255 * np.clip(share, 0, 1)) for share in shares)], axis=-1).astype(np.uint8)


def joint_example(index: int) -> np.ndarray:
    """Grey, solder, pad and contact, of a coarse view of a row of joints. Two in five show no joint."""
    rng = np.random.default_rng([FIRST_SEED + index, 0])
    outline, palette = random_outline(rng), random_palette(rng)
    kind = rng.choice(["close-up", "survey", "detail", "board", "clutter"], p=[0.35, 0.25, 0.06, 0.14, 0.2])
    tilt = rng.choice([0, rng.normal(0, 3), rng.normal(0, 10), rng.uniform(0, 180)], p=[0.25, 0.35, 0.25, 0.15])
    width = rng.uniform(52, 84) if kind == "close-up" else rng.uniform(24, 115)
    count, pitch = int(rng.choice([1, 1, 2, 3, 5])), rng.uniform(2.35, 4.5)
    centre = rng.normal(0, 12 if kind == "close-up" else 25, 2) / width + (pitch / 2 * (count == 2), 0)
    if kind == "detail":
        width = log_uniform(rng, 400, 2000)
        centre = (
            rng.uniform(-0.6, 0.6),
            outline.height / 2 * rng.choice([1, rng.random()]) + 50 * rng.normal() / width,
        )
    elif kind == "board":
        width = log_uniform(rng, 150, 900)
        centre = (rng.uniform(-1.5, 1.5), outline.height / 2 + 100 / width + rng.uniform(0, 0.5))
    view = frame(JOINT_FRAME, width, (float(centre[0]), float(centre[1])), tilt, rng)
    labels = (np.zeros(JOINT_FRAME),) * 3
    if kind == "clutter":
        return _planes(randomly_imaged(_clutter(view), view), *labels)
    scene = paint(view, [random_joint(outline, rng, FINE_PIXEL, 0.45) for _ in range(count)], pitch, palette)
    if kind in ("close-up", "survey"):
        labels = (scene.joint, scene.pad, scene.contact)
    return _planes(randomly_imaged(scene.grey, view), *labels)


def _clutter(view: View) -> np.ndarray:
    """A board, a microstructure, or bright lumps and layers that are no joint."""
    rng, palette = view.rng, random_palette(view.rng)
    kind = rng.integers(9)
    if kind > 6:  # a lone bubble, void or grain, where a close-up would have a joint
        ground = resin_texture(view, rng.uniform(0.05, 0.7), palette.glass)
        radius = np.hypot(view.u - view.u.mean(), (view.v - view.v.mean()) * rng.uniform(0.9, 1.3))
        edge = radius * (1 + rng.choice([0, 0.03, 0.12]) * view.cloud(0.7)) - rng.uniform(18, 40) * view.pixel
        return mix(ground, solder_texture(view, rng.uniform(0.05, 0.95)), view.inside(edge))
    if kind > 3:
        ground = solder_texture(view, rng.uniform(0.1, 0.9))
        return rubble(view, rubble(view, ground, log_uniform(rng, 1, 6), 0, 1), log_uniform(rng, 0.5, 4), 0, 1)
    if kind == 0:
        return substrate_texture(view, view.v + rng.uniform(0, 2), palette)
    grey = resin_texture(view, palette.resin if kind > 1 else palette.solder, palette.glass)
    for _ in range(rng.integers(3)):
        size = log_uniform(rng, 0.3, 3)
        shapes = (
            view.discs(size, rng.choice([1, rng.uniform(0.7, 1.6)])),
            view.blobs(size, rng.uniform(0, 1.5)),
            view.line(view.v - rng.normal(), size / 2),
        )
        grey = mix(grey, solder_texture(view, rng.uniform(0.1, 0.95)), shapes[rng.integers(3)])
    return grey


def crack_example(index: int) -> np.ndarray:
    """Grey, solder, pad, crack, void and a rough hint of the joint, of a fine view of part of one.

    A last plane holds the solder's grey in its first row, and the range of the materials' greys in its second.
    """
    rng = np.random.default_rng([FIRST_SEED + index, 1])
    outline = random_outline(rng, rng.uniform(0.1, 0.4) if rng.random() < 0.1 else None)  # as under a chip
    palette, width = random_palette(rng), log_uniform(rng, 230, 900 if rng.random() < 0.85 else 1500)
    if rng.random() < 0.15:  # a pad as bright as the solder, on which the IMC is a thin dark line
        grey = palette.solder
        palette = replace(palette, copper=grey * rng.uniform(0.9, 1.1), nickel=grey, imc=grey * rng.uniform(0.7, 0.95))
    joint, play = random_joint(outline, rng, 2 / width, 0.5), 64 / width
    side, kind = int(rng.choice([TOP, BOTTOM])), rng.random()
    if joint.cracks and kind < 0.5:
        crack = joint.cracks[0]
        open_at = np.flatnonzero(crack.opening)
        tips = np.flatnonzero(np.diff(crack.opening > 0))
        at = rng.choice(tips if len(tips) and rng.random() < 0.5 else open_at)
        u, v = crack.u[at], crack.v[at]
    elif kind < 0.85:
        ends = outline.ends(side, 0.05)
        u, v = rng.choice([*ends, rng.uniform(*ends)]), side * (outline.height / 2 - 0.05)
    else:
        u, v = rng.uniform(-1.1, 1.1), rng.uniform(-0.5, 0.5) * outline.height
    centre = (u + play * rng.uniform(-1.3, 1.3), v + play * rng.uniform(-0.9, 0.9))
    view = frame(CRACK_FRAME, width, centre, rng.normal(0, 20 if rng.random() < 0.1 else 3), rng)
    scene = paint(view, [joint], 4.0, palette)
    pixels = randomly_imaged(scratched(scene.grey, view, int(rng.choice([0, 0, 1, 2]))), view)
    sound = scene.joint * (1 - scene.crack) * (1 - scene.void) > 0.9
    greys = (palette.solder, palette.copper, palette.resin, palette.glass, palette.mask)
    levels = np.zeros(CRACK_FRAME)
    levels[0] = np.median(pixels[sound]) / 255 if sound.sum() > 500 else palette.solder
    levels[1] = max(greys) - min(greys) + 0.05
    return _planes(pixels, scene.joint, scene.pad, scene.crack, scene.void, _rough(scene.joint > 0.5, view), levels)


def _rough(joint: np.ndarray, view: View) -> np.ndarray:
    """The joint as the coarse network might give it: soft, and a little out of place."""
    if joint.all() or not joint.any():
        return joint.astype(float)
    inward = view.pixel * (ndimage.distance_transform_edt(joint) - ndimage.distance_transform_edt(~joint))
    error = view.rng.choice([0.02, 0.04, 0.09]) * view.cloud(0.5)
    return 0.5 + 0.5 * np.tanh((inward + error + 0.015) / view.rng.uniform(0.02, 0.06))
