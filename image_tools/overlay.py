"""Pictures of what was measured, with a scale bar."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import Mask, Pixels

LONGEST_SIDE_PX = 1600  # about a screen's width; larger images are scaled down, to keep the files small
Colour = tuple[int, int, int]
COLOURS = ((255, 140, 0), (0, 170, 255))  # orange and blue stay apart for colour-blind readers
DRAWN = (255, 255, 0)  # what the analyst drew
CRACK = (255, 0, 200)
FILL = 0.15  # the opacity of a mask's tint, low enough to show the microstructure through it
FOOTER_SHARE = 0.055  # the footer's height over the width, so that the caption scales with the picture


@dataclass(frozen=True)
class Mark:
    """A line through `points` (x, y), or a ring at a lone point. With (ASCII) `text`, a label there instead."""

    points: Sequence[tuple[float, float]]
    colour: Colour = DRAWN
    text: str = ""


def draw_overlay(
    pixels: Pixels,
    masks: Sequence[Mask],
    um_per_px: float | None,
    caption: str,
    marks: Sequence[Mark] = (),
    origin: tuple[int, int] = (0, 0),
) -> Image.Image:
    """The grey or RGB picture with up to two masks outlined, above a footer with the (ASCII) caption and any scale bar.

    `origin` is the picture's first pixel (x, y) in the coordinates of the marks.
    """
    height, width = pixels.shape[:2]
    zoom = min(LONGEST_SIDE_PX / max(height, width), max(1, 900 // width))
    size = (max(1, round(width * zoom)), max(1, round(height * zoom)))
    low, high = np.percentile(pixels[::4, ::4], (0.1, 99.9))
    planes = [Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(np.atleast_3d(pixels), 2, 0)]
    shown = np.dstack([np.asarray(plane.resize(size, Image.Resampling.BILINEAR)) for plane in planes])
    shown = np.clip((shown - low) / max(high - low, 1e-20) * 215 + 15, 0, 255)
    picture = np.repeat(shown.astype(np.uint8), 3 // len(planes), axis=2)
    for mask, colour in zip(masks, COLOURS, strict=False):
        inside = np.asarray(Image.fromarray(mask).resize(size, Image.Resampling.NEAREST))
        picture[inside] = (1 - FILL) * picture[inside] + FILL * np.array(colour)
        picture[inside & ~ndimage.binary_erosion(inside, border_value=1)] = colour

    canvas_width = max(size[0], 640)
    footer = round(FOOTER_SHARE * canvas_width)
    canvas = Image.new("RGB", (canvas_width, size[1] + footer), "white")
    canvas.paste(_with_marks(Image.fromarray(picture), marks, origin, zoom))
    draw, font = ImageDraw.Draw(canvas), ImageFont.load_default(0.45 * footer)
    middle, right = size[1] + footer / 2, canvas_width - footer // 3
    if um_per_px is not None:
        length_um = round_length(0.2 * canvas_width * um_per_px / zoom)
        left = right - round(length_um / um_per_px * zoom)
        draw.rectangle((left, middle - footer / 10, right - 1, middle + footer / 10), fill="black")
        draw.text((left - footer / 4, middle), f"{length_um:g} um", fill="black", font=font, anchor="rm")
    draw.text((footer / 3, middle), caption, fill="black", font=font, anchor="lm")
    return canvas


def _with_marks(picture: Image.Image, marks: Sequence[Mark], origin: tuple[int, int], zoom: float) -> Image.Image:
    draw, pen = ImageDraw.Draw(picture), max(2, round(max(picture.size) / 600))
    for mark in marks:
        points = [((x - origin[0] + 0.5) * zoom, (y - origin[1] + 0.5) * zoom) for x, y in mark.points]
        if mark.text:
            font = ImageFont.load_default(11 * pen)
            draw.text(points[0], mark.text, mark.colour, font, "mm", stroke_width=pen, stroke_fill="black")
        elif len(points) == 1:
            (x, y), radius = points[0], 4 * pen
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), outline=mark.colour, width=pen)
        else:
            draw.line(points, mark.colour, pen, "curve")
    return picture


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
