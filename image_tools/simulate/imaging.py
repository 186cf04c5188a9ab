"""What polishing and the microscope do to an ideal section."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import Mask, Pixels


@dataclass(frozen=True)
class Imaging:
    """Faults of preparation and imaging. Grey levels run from 0 to 255, with tin at 140."""

    blur_px: float = 0.8
    noise: float = 3.0
    contrast: float = 1.0
    shading: float = 0.0  # the change in brightness across the field, as a fraction
    scratches: int = 0
    jpeg_quality: int | None = None


@dataclass(frozen=True)
class Section:
    """A simulated image, the exact size that it shows, and where the measured phase is."""

    pixels: NDArray[np.uint8]
    um_per_px: float
    true_um: float
    mask: Mask


def acquire(scene: Pixels, imaging: Imaging, rng: np.random.Generator) -> NDArray[np.uint8]:
    """The 8-bit image of an ideal scene, with the scratches, shading, blur, noise and compression of `imaging`."""
    height, width = scene.shape
    y, x = np.ogrid[:height, :width]
    scene = scene.copy()
    for _ in range(imaging.scratches):
        angle = rng.uniform(0, np.pi)
        across = (x - rng.uniform(0, width)) * np.sin(angle) - (y - rng.uniform(0, height)) * np.cos(angle)
        scene += rng.choice([-1, 1]) * rng.uniform(10, 30) * coverage(np.abs(across) - rng.uniform(0.4, 1.0))
    if imaging.shading:
        angle = rng.uniform(0, 2 * np.pi)
        u, v = x / width - 0.5, y / height - 0.5
        scene *= 1 + imaging.shading * (u * np.cos(angle) + v * np.sin(angle) - 0.6 * (u * u + v * v))
    image = 120 + imaging.contrast * (ndimage.gaussian_filter(scene, imaging.blur_px) - 120)
    image += imaging.noise * rng.standard_normal(image.shape, dtype=np.float32)
    pixels: NDArray[np.uint8] = np.clip(np.rint(image), 0, 255).astype(np.uint8)
    if imaging.jpeg_quality is None:
        return pixels
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=imaging.jpeg_quality)
    return np.array(Image.open(file))


def coverage(distance: np.ndarray) -> Pixels:
    """The share of each pixel inside a shape, from its signed distance (negative inside) to the outline."""
    return np.asarray(np.clip(0.5 - distance, 0.0, 1.0), dtype=np.float32)


def with_data_bar(section: Section, scale_bar_um: float = 10.0, rows: int = 56) -> NDArray[np.uint8]:
    """The section above a black data bar that says it is simulated and carries a scale bar."""
    width = section.pixels.shape[1]
    bar = Image.new("L", (width, rows))
    draw, font = ImageDraw.Draw(bar), ImageFont.load_default(rows // 3)
    length = round(scale_bar_um / section.um_per_px)
    left = width - length - rows // 2
    draw.text((rows // 3, rows // 3), "SIMULATED  BSE  20 kV", fill=255, font=font)
    draw.text((left + length / 2, rows // 8), f"{scale_bar_um:g} um", fill=255, font=font, anchor="ma")
    draw.rectangle((left, rows * 2 // 3, left + length - 1, rows * 2 // 3 + 5), fill=255)
    return np.vstack([section.pixels, np.array(bar)])
