"""Simulated sections through whole joints, with cracks of known length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from image_tools.simulate.balls_marks import photographed, randomly_imaged, scratched
from image_tools.simulate.balls_scene import frame, paint
from image_tools.simulate.balls_shapes import (
    BOTTOM,
    TOP,
    Joint,
    Pad,
    make_cracks,
    make_outline,
    random_joint,
    random_outline,
    random_voids,
)
from image_tools.simulate.balls_textures import Palette, random_palette

BACKSCATTER = Palette(solder=0.7, copper=0.42, nickel=0.4, imc=0.58, resin=0.08, mask=0.12, glass=0.3, crack=0.06)
"""Greys of a backscatter image."""
OPTICAL = Palette(solder=0.55, copper=0.8, nickel=0.7, imc=0.6, resin=0.25, mask=0.2, glass=0.38, crack=0.1)
"""Greys of a bright-field image in which the copper outshines the solder."""

PITCH = 3.0  # in half-widths of a ball, as 0.5 mm balls at 0.75 mm


@dataclass(frozen=True)
class BallSection:
    """A simulated image, and the true cracked share of each joint in it, from left to right."""

    pixels: NDArray[np.uint8]
    shares: tuple[float, ...]

    @property
    def cracked(self) -> float:
        """The cracked share of the worst joint."""
        return max(self.shares)


def ball_section(
    left: float = 0.0,
    right: float = 0.0,
    *,
    side: str = "top",
    width_px: int = 440,
    opening_px: float = 4.0,
    arch: float = 0.0,
    tilt_deg: float = 0.0,
    voids: int = 0,
    scratches: int = 0,
    neighbours: int = 0,
    palette: Palette = BACKSCATTER,
    seed: int = 0,
) -> BallSection:
    """A ball between two pads, cracked over the shares `left` and `right` of its width from each end of one interface.

    `side` is "top" or "bottom". The cracks are `opening_px` wide at their mouths, and sink into the bulk by `arch`, a
    share of the ball's height. `neighbours` whole balls stand to the right.
    """
    if min(left, right) < 0 or left + right > 1 or side not in ("top", "bottom"):
        raise ValueError("`left` and `right` are shares that add up to 1 at most, and `side` is 'top' or 'bottom'")
    rng, at = np.random.default_rng(seed), TOP if side == "top" else BOTTOM
    outline = make_outline(1.35, Pad(0.74, 0.95, 0.95, 0.1, collar=0.04), Pad(0.78, 0.82, 0.82, 0.13), rng)
    shape = (round(1.15 * width_px), round((1.45 + neighbours * PITCH / 2) * width_px))
    view = frame(shape, width_px, (0.0, 0.0), tilt_deg, rng)
    spans = [(0.0, 1.0)] if left + right == 1 else [at for at in ((0.0, left), (1 - right, 1.0)) if at[0] < at[1]]
    mouth = opening_px * view.pixel
    crack = make_cracks(
        outline, at, spans, rng, depth=0.06, arch=arch * outline.height, roughness=0.008, mouth=mouth, tip=view.pixel
    )
    joints = [Joint(outline, (crack,), tuple(random_voids(outline, rng, voids)), {at: left + right})]
    joints += [Joint(outline, (), (), {at: 0.0})] * neighbours
    tin = palette.solder * (1 + 0.02 * view.cloud(0.3) + 0.15 * view.blobs(0.012, 2.0))
    grey = scratched(paint(view, joints, PITCH, palette, tin).grey, view, scratches)
    return BallSection(photographed(grey, view, 0.7, 0.012, None), tuple(joint.cracked[at] for joint in joints))


def random_ball_section(seed: int) -> BallSection:
    """One whole joint of random shape, materials, cracks and faults of imaging, 250 to 800 pixels wide."""
    rng = np.random.default_rng(seed)
    outline, width_px = random_outline(rng), rng.uniform(250, 800)
    shape = (round((outline.height / 2 + rng.uniform(0.3, 0.6)) * width_px), round(rng.uniform(1.2, 1.7) * width_px))
    view = frame(shape, width_px, (rng.uniform(-0.1, 0.1), rng.uniform(-0.1, 0.1)), rng.normal(0, 4), rng)
    joint = random_joint(outline, rng, view.pixel, 0.5)
    pixels = randomly_imaged(paint(view, [joint], PITCH, random_palette(rng)).grey, view)
    return BallSection(pixels, (max(joint.cracked.values()),))
