"""An image as a browser can show it."""

from pathlib import Path

import numpy as np
from PIL import Image

from image_tools.files.decode import decode
from image_tools.overlay import as_jpeg
from phm.measuring.sources import naming


def preview_image(path: Path, longest_side: int) -> bytes:
    """A JPEG of the whole frame, data bar included, so that a region drawn on it maps onto the pixels."""
    with naming(path):
        pixels = decode(path).pixels
    low, high = np.percentile(pixels[::4, ::4], (0.1, 99.9))
    grey = np.clip((pixels - np.float32(low)) * np.float32(255 / max(high - low, 1e-20)), 0, 255)
    return as_jpeg(Image.fromarray(grey.astype(np.uint8)), longest_side)
