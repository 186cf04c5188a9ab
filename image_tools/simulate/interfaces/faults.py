"""What preparation, the microscope and an author's pen add to a simulated section."""

import io
from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import Pixels
from image_tools.simulate.imaging import coverage
from image_tools.simulate.interfaces.recipe import Chance, Recipe

WORDS = ("Cu", "Sn", "Cu6Sn5", "Cu3Sn", "IMC", "Solder", "Ni-P", "(a)", "10 um", "SAC305", "2.41 um", "Ag3Sn", "+1")
INKS = (
    (255, 255, 255),
    (255, 255, 255),
    (0, 0, 0),
    (0, 0, 0),
    (255, 30, 30),
    (255, 255, 0),
    (30, 60, 255),
    (0, 220, 0),
)


def photograph(scene: Pixels, contrast: float, recipe: Recipe, chance: Chance) -> NDArray[np.uint8]:
    """The 8-bit image, grey or in colour, of an ideal scene (channels × rows × columns)."""
    scene = _prepared(scene, contrast, recipe, chance)
    contrast = min(contrast, 0.35)
    scene = ndimage.gaussian_filter(scene, (0, recipe.blur_px, recipe.blur_px), truncate=3)
    if chance.odds(0.12):  # sharpened by the camera
        scene += chance.even(0.3, 1.5) * (scene - ndimage.uniform_filter(scene, (1, 5, 5)))
    grain = chance.clouds(chance.even(1.2, 2.5)) * 0.7 if chance.odds(0.3) else chance.clouds(1.0)
    scene += grain * (recipe.noise * contrast)
    if len(scene) > 1:
        scene += chance.rng.standard_normal(scene.shape, dtype=np.float32) * (
            recipe.noise * contrast * chance.even(0, 0.6)
        )
    if chance.odds(0.08):  # scan lines
        scene += chance.rng.standard_normal((recipe.shape[0], 1), dtype=np.float32) * (0.5 * recipe.noise * contrast)
    pixels = (np.clip(scene, 0, 1) * 255 + 0.5).astype(np.uint8)
    image = Image.fromarray(pixels[0] if len(pixels) == 1 else np.dstack(list(pixels)))
    if recipe.lettering:
        image = _annotated(image, recipe.thickness_px, chance)
    if recipe.jpeg_quality is not None:
        image.save(file := io.BytesIO(), "JPEG", quality=recipe.jpeg_quality)
        image = Image.open(file)
    return np.array(image)


def _prepared(scene: Pixels, contrast: float, recipe: Recipe, chance: Chance) -> Pixels:
    """With scratches, an ion beam's curtains and uneven light."""
    if chance.odds(0.35):
        heading, spread = chance.even(0, np.pi), chance.ratio(0.02, 3)
        for _ in range(int(chance.even(1, 7))):
            across = chance.axes(heading + chance.even(-spread, spread))[1] - chance.even(-0.5, 0.5) * recipe.shape[0]
            scene += coverage(np.abs(across) - chance.ratio(0.2, 1.2)) * (contrast * chance.even(-0.9, 0.5))
    if recipe.curtains:
        slant = np.radians(recipe.tilt_deg) + (chance.even(-0.15, 0.15) if chance.odds(0.8) else chance.even(-1.6, 1.6))
        along = chance.axes(slant)[0]
        places = np.arange(0, np.ptp(along) + 1, 0.25, dtype=np.float64)
        streaks = sum(
            chance.curve(places, recipe.thickness_px * chance.ratio(*each)) for each in ((0.05, 0.2), (0.2, 2))
        )
        streaks = np.asarray(streaks, dtype=np.float32)[(4 * (along - along.min())).astype(np.intp)]
        fading = 1 + chance.even(0, 0.4) * chance.clouds(4 * recipe.thickness_px)
        scene += streaks * fading * (min(contrast, 0.25) * chance.ratio(0.1, 0.6))
    if chance.odds(0.5):
        scene *= 1 + chance.ratio(0.01, 0.1) * chance.clouds(max(recipe.shape) * chance.even(0.5, 1.2))
    return scene


@cache
def _word(text: str, height: int, stroke: int) -> Image.Image:
    font = ImageFont.load_default(height)
    stencil = Image.new("L", (int(font.getlength(text)) + 4, int(1.3 * height) + 2))
    ImageDraw.Draw(stencil).text((2, 0), text, fill=255, font=font, stroke_width=stroke)
    return stencil


def _annotated(image: Image.Image, size: float, chance: Chance) -> Image.Image:
    """With words, arrows, dashed lines and a scale bar inside the field."""
    coloured = image.mode == "RGB" or chance.odds(0.25)
    image = image.convert("RGB") if coloured else image
    draw = ImageDraw.Draw(image)
    height = int(np.clip(size * chance.ratio(0.4, 1.6), 6, 0.16 * image.height))
    line = max(1, round(height * chance.even(0.04, 0.15)))
    for _ in range(int(chance.even(2, 6))):
        colour = INKS[chance.rng.integers(len(INKS) if coloured else 4)]
        ink = colour if coloured else colour[0]
        x, y = int(chance.even(-0.05, 0.9) * image.width), int(chance.even(0, 0.95) * image.height)
        word = _word(WORDS[chance.rng.integers(len(WORDS))], height, int(height > 14 and chance.odds(0.3)))
        if chance.odds(0.15):
            panel = tuple(255 - part for part in colour) if coloured else 255 - colour[0]
            draw.rectangle((x - 2, y - 1, x + word.width + 2, y + word.height + 2 * line), fill=panel)
        image.paste(ink, (x, y), word)
        y += word.height
        if chance.odds(0.25):
            draw.rectangle((x - height, y, x + height * chance.even(2, 7), y + line * chance.even(1, 3)), fill=ink)
        elif chance.odds(0.5):
            heading = np.exp(1j * (chance.sign() * np.pi / 2 + chance.even(-1, 1) * chance.odds(0.6)))
            tip = complex(x, y) + heading * height * chance.even(1.5, 5)
            draw.line((x, y, tip.real, tip.imag), fill=ink, width=line)
            head = [tip + heading * 0.5 * height * corner for corner in (0.3, -1 + 0.4j, -1 - 0.4j)]
            draw.polygon([(point.real, point.imag) for point in head], fill=ink)
        elif chance.odds(0.15):
            for start in range(0, image.width, height):
                draw.line((start, y, start + 0.6 * height, y), fill=ink, width=line)
    return image
