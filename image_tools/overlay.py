"""Pictures of what was measured, with a scale bar."""

import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import Mask, Pixels

LONGEST_SIDE_PX = 1600  # about a screen's width; larger images are scaled down, to keep the files small
COLOURS = ((255, 140, 0), (0, 170, 255))  # orange and blue stay apart for colour-blind readers
FILL = 0.15  # the opacity of a mask's tint, low enough to show the microstructure through it
FOOTER_SHARE = 0.055  # the footer's height over the width, so that the caption scales with the picture


def draw_overlay(pixels: Pixels, masks: Sequence[Mask], um_per_px: float, caption: str) -> Image.Image:
    """The picture with each mask outlined, above a footer with the (ASCII) caption and a scale bar."""
    height, width = pixels.shape
    zoom = min(LONGEST_SIDE_PX / max(height, width), max(1, 900 // width))
    size = (max(1, round(width * zoom)), max(1, round(height * zoom)))
    low, high = np.percentile(pixels[::4, ::4], (0.1, 99.9))
    grey = np.asarray(Image.fromarray(np.ascontiguousarray(pixels)).resize(size, Image.Resampling.BILINEAR))
    grey = np.clip((grey - low) / max(high - low, 1e-20) * 215 + 15, 0, 255)
    picture = np.repeat(grey.astype(np.uint8)[..., None], 3, axis=2)
    for mask, colour in zip(masks, COLOURS, strict=False):
        inside = np.asarray(Image.fromarray(mask).resize(size, Image.Resampling.NEAREST))
        picture[inside] = (1 - FILL) * picture[inside] + FILL * np.array(colour)
        picture[inside & ~ndimage.binary_erosion(inside, border_value=1)] = colour

    canvas_width = max(size[0], 640)
    footer = round(FOOTER_SHARE * canvas_width)
    canvas = Image.new("RGB", (canvas_width, size[1] + footer), "white")
    canvas.paste(Image.fromarray(picture))
    draw, font = ImageDraw.Draw(canvas), ImageFont.load_default(0.45 * footer)
    middle, right = size[1] + footer / 2, canvas_width - footer // 3
    length_um = round_length(0.2 * canvas_width * um_per_px / zoom)
    left = right - round(length_um / um_per_px * zoom)
    draw.rectangle((left, middle - footer / 10, right - 1, middle + footer / 10), fill="black")
    draw.text((left - footer / 4, middle), f"{length_um:g} um", fill="black", font=font, anchor="rm")
    draw.text((footer / 3, middle), caption, fill="black", font=font, anchor="lm")
    return canvas


def round_length(longest: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that is at most `longest`."""
    power = 10.0 ** math.floor(math.log10(longest))
    return next((step * power for step in (5, 2) if step * power <= longest), power)


def as_jpeg(image: Image.Image, longest_side: int) -> bytes:
    """The bytes of a JPEG copy, at most `longest_side` pixels long, to embed in a page."""
    copy, file = image.copy(), io.BytesIO()
    copy.thumbnail((longest_side, longest_side), Image.Resampling.LANCZOS)
    copy.save(file, "JPEG", quality=80, subsampling=0)
    return file.getvalue()


def as_png(image: Image.Image) -> bytes:
    """The bytes of a PNG file of the image, lightly compressed for speed."""
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=3)
    return file.getvalue()
