"""What polishing, the microscope and the analyst add to a simulated section through a joint."""

import io
from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import Pixels
from image_tools.simulate.balls_shapes import log_uniform
from image_tools.simulate.balls_textures import View, mix

WORDS = ("Crack", "50 um", "(a)", "SAC305", "PCB side", "Cu pad", "15.0kV x250", "IMC", "Package", "L = 312.4")
FINE_PIXEL = 0.008  # marks fade in views coarser than this, as they would when an image is scaled down


def scratched(grey: Pixels, view: View, count: int) -> Pixels:
    """Straight scratches, dark or bright. Some run along the pads, and some end within the view."""
    rng, heading = view.rng, view.rng.uniform(0, np.pi)
    for _ in range(count):
        angle = rng.choice([heading + rng.normal(0, 0.05), rng.uniform(0, np.pi), rng.normal(0, 0.25)])
        at = rng.integers(grey.size)
        du, dv = view.u - view.u.flat[at], view.v - view.v.flat[at]
        across, along = du * np.sin(angle) - dv * np.cos(angle), du * np.cos(angle) + dv * np.sin(angle)
        width = min(view.pixel, FINE_PIXEL) * log_uniform(rng, 0.7, 3)
        fade = np.clip(2 - np.abs(along) / rng.uniform(0.15, 0.6), 0, 1) if rng.random() < 0.25 else 1.0
        depth = log_uniform(rng, 0.04, 0.32) * rng.choice([-1, -1, 1])
        grey = grey + depth * fade * view.line(across, width) * (grey if rng.random() < 0.4 else 1)
        if rng.random() < 0.2:  # the ridge that a scratch throws up
            grey = grey - 0.6 * depth * fade * view.line(across - width, width)
    return np.asarray(grey, dtype=np.float32)


def streaked(grey: Pixels, view: View) -> Pixels:
    """The parallel streaks that ion milling or grinding leaves, most often across the pads."""
    rng = view.rng
    angle = rng.normal(0, 0.15) if rng.random() < 0.6 else rng.uniform(0, np.pi)
    across = (view.u * np.cos(angle) + view.v * np.sin(angle)) / max(view.pixel, log_uniform(rng, 0.004, 0.03))
    streaks = np.interp(across % 499, np.arange(500), rng.laplace(size=500)) * (1 + 0.5 * view.cloud(0.5))
    return np.asarray(grey * (1 + rng.uniform(0.015, 0.07) * streaks), dtype=np.float32)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def lettered(grey: Pixels, view: View) -> Pixels:
    """Words, arrows, frames, rings and scale bars, in black or white."""
    rng, (height, width) = view.rng, grey.shape
    for _ in range(rng.integers(1, 4)):
        ink = Image.new("L", (width, height))
        draw, kind = ImageDraw.Draw(ink), rng.integers(6)
        x, y = rng.uniform(-0.1, 0.9) * width, rng.uniform(0, 0.95) * height
        size, pen = int(np.clip(rng.uniform(0.08, 0.22) / view.pixel, 5, 44)), int(rng.integers(1, 4))
        pen = pen if view.pixel < 2 * FINE_PIXEL else 1
        box = (x, y, x + size * rng.uniform(2, 7), y + size * rng.uniform(1.2, 3))
        shade = float(rng.choice([0, 0.3, 1, 1]))
        if kind < 3:
            word = str(rng.choice(WORDS))
            if kind == 0:
                draw.rectangle(draw.textbbox((x, y), word, _font(size), stroke_width=pen + 1), fill=255)
                grey = mix(grey, 1 - shade, np.asarray(ink, dtype=np.float32) / 255)
                ink.paste(0, (0, 0, width, height))
            draw.text((x, y), word, fill=255, font=_font(size), stroke_width=int(size > 20 and pen > 2))
        elif kind == 3:
            heading = np.exp(1j * rng.choice([0, rng.uniform(0, 7), rng.uniform(0, 7)])) * size
            tail, *head = (complex(x, y) + heading * step for step in (rng.uniform(2, 5), 0, 0.7 + 0.3j, 0.7 - 0.3j))
            draw.line((x, y, tail.real, tail.imag), fill=255, width=pen)
            draw.polygon([(point.real, point.imag) for point in head], fill=255)
        else:
            (draw.rectangle if kind == 4 else draw.ellipse)(box, outline=255, width=pen)
        grey = mix(grey, shade, np.asarray(ink, dtype=np.float32) / 255)
    return grey


def photographed(grey: Pixels, view: View, blur_px: float, noise: float, quality: int | None) -> NDArray[np.uint8]:
    """The 8-bit image, with blur, noise and, if a `quality` is given, JPEG compression."""
    grain = view.rng.standard_normal(grey.shape, dtype=np.float32)
    if view.rng.random() < 0.3:  # as in an image that was enlarged
        grain = 2.5 * ndimage.gaussian_filter(grain, 0.9)
    pixels: NDArray[np.uint8] = (
        np.rint(255 * (ndimage.gaussian_filter(grey, blur_px) + noise * grain)).clip(0, 255).astype(np.uint8)
    )
    if quality is None:
        return pixels
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))


def randomly_imaged(grey: Pixels, view: View) -> NDArray[np.uint8]:
    """The image of a section, with a random choice of all these faults."""
    rng = view.rng
    grey = scratched(grey, view, int(rng.choice([0, 0, 1, 3, 7])))
    if rng.random() < 0.2:
        grey = streaked(grey, view)
    grey = grey * (1 + rng.choice([0, 0.04, 0.12]) * view.cloud(2.5))
    if rng.random() < 0.2:  # sharpened, or lit from one side
        smooth = ndimage.gaussian_filter(grey, rng.uniform(1, 2.5))
        grey = grey + rng.uniform(0.2, 0.9) * (grey - np.roll(smooth, rng.integers(-1, 2, 2), (0, 1)))
    coarse = view.pixel > 2 * FINE_PIXEL
    if rng.random() < (0.35 if coarse else 0.15):
        grey = lettered(grey, view)
    blur = rng.uniform(0.3, 0.8) if coarse else log_uniform(rng, 0.4, 1.4)
    noise = log_uniform(rng, 0.003, 0.02 if coarse else 0.045)
    return photographed(
        grey, view, blur, noise, int(rng.integers(45, 95)) if not coarse and rng.random() < 0.3 else None
    )
