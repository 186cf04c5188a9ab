"""The two networks that see joints and cracks: what goes into each, and what comes out.

Both learnt from simulated sections alone. `training/balls.py` trains them, on inputs made by the functions here.
"""

from pathlib import Path

import numpy as np

from image_tools.basics import Mask, Pixels
from image_tools.network import load_network

JOINT_WEIGHTS = Path(__file__).with_name("joints.npz")
CRACK_WEIGHTS = Path(__file__).with_name("cracks.npz")

OTHER, SOLDER, PAD = range(3)  # the classes that both networks give
CONTACT = 3  # the joint network's last: a band along each interface
CRACK, VOID = 3, 4  # the crack network's last two

GAIN = 4.0  # the range of an image's greys becomes this, so that the inputs' spread is about 1
TAIL_PERCENT = 1.0  # of the pixels at each end lie outside that range: lettering, glints and dust
FRAME_STEP_PX = 32  # the joint network's coarsest cell


def grey_range(pixels: np.ndarray) -> tuple[float, float]:
    """The darkest and brightest grey, but for a few pixels. The two always differ."""
    low, high = np.percentile(pixels.ravel()[:: 1 + 2 * (pixels.size // 40_000)], (TAIL_PERCENT, 100 - TAIL_PERCENT))
    return float(low), float(low + max(high - low, 1e-6 * abs(low), 1e-20))


def joint_input(pixels: Pixels, seen: Mask) -> Pixels:
    """The joint network's two channels: the greys, and which pixels lie within the image."""
    low, high = grey_range(pixels[seen])
    grey = np.clip(GAIN * ((pixels - low) / (high - low) - 0.5), -GAIN, GAIN)
    return np.stack([grey * seen, seen], axis=-1).astype(np.float32)


def crack_input(pixels: Pixels, solder: float, spread: float, hint: Pixels | None) -> Pixels:
    """The crack network's two channels: the greys about that of the `solder`, and roughly where the joint is.

    `spread` is the range of greys around the joint. `hint` is the chance that each pixel is joint, if that is known.
    """
    grey = np.clip(GAIN * (pixels - solder) / spread, -1.5 * GAIN, 1.5 * GAIN)
    return np.stack([grey, np.zeros_like(grey) if hint is None else 2 * hint - 1], axis=-1).astype(np.float32)


def see_joints(pixels: Pixels, seen: Mask) -> Pixels:
    """Each pixel's chance of being `OTHER`, `SOLDER`, `PAD` or `CONTACT`, where joints are 25 to 100 pixels wide."""
    height, width = pixels.shape
    padded = np.pad(joint_input(pixels, seen), ((0, -height % FRAME_STEP_PX), (0, -width % FRAME_STEP_PX), (0, 0)))
    return np.asarray(load_network(JOINT_WEIGHTS).probabilities(padded)[:height, :width] * seen[..., None])


def see_cracks(pixels: Pixels, solder: float, spread: float, hint: Pixels | None) -> Pixels:
    """Each pixel's chance of being `OTHER`, `SOLDER`, `PAD`, `CRACK` or `VOID`, where the pads run along the rows."""
    return load_network(CRACK_WEIGHTS).probabilities(crack_input(pixels, solder, spread, hint))
