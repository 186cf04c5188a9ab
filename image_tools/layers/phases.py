"""What the layer network is given, and what it says of each pixel."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from image_tools.basics import Mask, Pixels

WEIGHTS = Path(__file__).with_name("phases.npz")  # written by `python -m training.layers`

SOLDER = 0
CU6SN5 = 1  # or whichever IMC faces the solder, such as Ni3Sn4
CU3SN = 2
PAD = 3  # with any plating
HOLLOW = 4  # resin, laminate or a crack
PHASES = 5

CHANNELS = 4
DETAIL_PX = 15  # the detail is the brightness less its mean over a square this wide
FAINT = 0.12  # standard deviations; detail stronger than this is compressed, so that faint edges count too
LARGEST_INPUT = 5.0  # standard deviations; lettering on an even field can lie far beyond


def network_input(planes: Pixels, seen: Mask) -> Pixels:
    """Rows × columns × (brightness, red less blue, green less both, detail), from one grey plane or three of colour.

    Each is centred on its mean where the image is `seen`, and is zero elsewhere. All share one unit, so that
    neither exposure nor white balance matters.
    """
    channels = np.zeros((CHANNELS, *seen.shape), dtype=np.float32)
    if len(planes) == 1:
        channels[0] = planes[0]
    else:
        red, green, blue = planes
        channels[:3] = (red + green + blue) / 3, (red - blue) / 2, (2 * green - red - blue) / 3
    used, count = channels[: len(planes)], max(int(seen.sum()), 1)
    used *= seen
    used -= used.sum((1, 2), keepdims=True) / count
    used *= seen
    used /= max(float(np.sqrt(np.square(used).sum() / count)), 1e-20)
    around, weight = (ndimage.uniform_filter(each, DETAIL_PX, np.float32) for each in (channels[0], seen))
    channels[3] = np.arcsinh((channels[0] - around / np.maximum(weight, 0.01)) / FAINT) * seen
    return np.moveaxis(np.clip(channels, -LARGEST_INPUT, LARGEST_INPUT), 0, -1)
